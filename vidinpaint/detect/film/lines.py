"""The lines along which the network sees scratches."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf

import cv2
import numpy as np

from vidinpaint.analysis.motion.blocks import BLOCK
from vidinpaint.detect.film import params
from vidinpaint.detect.film.fitting.curves import smooth, straight
from vidinpaint.detect.film.network import Wear
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Floats
from vidinpaint.ops.jit import kernel

_BAND = 4  # rows that are traced as one
_STEP_COST = 0.25  # of a step sideways, against 1 for a band that is sure
_RIM = 0.01  # of the width at each side, where the edge of the gate and its ringing look like lines
_ACROSS, _PROFILE = np.arange(-2, 3), np.arange(-12, 13)
_CORE, _STILL_THERE, _TINY = np.s_[8:16], 0.5, 1e-12  # of the slopes of a profile; the share of them that is alike
_RIDGE = 2.0  # the sum of the chances across a scratch that is sure
_STREAK, _THIN = 40, 9  # pixels
_SUREST = 0.98
_WIDTHS = np.array([0.5, 0.7, 0.95, 1.3, 1.8, 2.5, 3.4])
_SLOPES = np.diff(np.exp(-0.5 * (_PROFILE / _WIDTHS[:, None]) ** 2))
_BENDS = np.array([0.3, 1.0, 3.0])  # pixels


@dataclass(frozen=True, eq=False)
class ThinLine:
    path: Floats  # the centre on every row, carried straight on beyond the ends
    top: int
    bottom: int
    sign: int  # 1 is bright
    width: float  # the standard deviation of its profile
    depth: float  # its typical contrast
    odds: float = 0.0  # that it is a scratch, on its average row
    slip: float = inf  # pixels by which it moves against the scene

    @property
    def rows(self) -> int:
        return self.bottom - self.top

    @property
    def bend(self) -> float:
        """How far it strays from a straight line."""
        path = self.path[self.top : self.bottom]
        return float(np.std(path - straight(path, np.ones(len(path)))))

    def distance(self, other: ThinLine) -> float:
        """How far apart the two run, along the shorter one."""
        short = self if self.rows < other.rows else other
        rows = [short.top + short.rows // 4, short.bottom - 1 - short.rows // 4]
        return float(abs(self.path[rows] - other.path[rows]).mean())

    def widened(self, factor: float) -> ThinLine:
        """On a plane with so many times the columns."""
        return replace(self, path=(self.path + 0.5) * factor - 0.5, width=self.width * factor)

    def profile(self, levels: Floats, motion: Floats | None = None) -> Floats:
        """The mean levels across it; or across where the `motion` of blocks takes it."""
        rows, path = np.arange(self.top, self.bottom), self.path[self.top : self.bottom]
        if motion is not None:
            steps = motion[rows // BLOCK, (path.astype(int) // BLOCK).clip(0, motion.shape[1] - 1)]
            path, rows = path + steps[:, 0], rows + steps[:, 1]
        rows, across = rows.astype(np.float32), (path[:, None] + _PROFILE).astype(np.float32)
        down = np.ascontiguousarray(np.broadcast_to(rows[:, None], across.shape))
        return cv2.remap(levels, across, down, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE).mean(axis=0)

    def with_slip(self, levels: Floats, others: Sequence[tuple[Floats, Floats]]) -> ThinLine:
        """`others` are the levels of other exposures, each with the scene's motion to it."""
        own, slips = np.diff(self.profile(levels))[_CORE], []
        bends = np.gradient(own)
        for other, motion in others:
            its = np.diff(self.profile(other, motion))[_CORE]
            if (shown := its @ own / (own @ own + _TINY)) < _STILL_THERE:
                slips.append(params.FREE_SLIP)
            else:
                slips.append(
                    min(abs(its @ bends - shown * own @ bends) / (shown * bends @ bends + _TINY), params.FREE_SLIP)
                )
        return replace(self, slip=float(np.mean(slips))) if slips else self

    def depth_in(self, levels: Floats) -> float:
        slopes = _SLOPES[np.abs(_WIDTHS - self.width).argmin()]
        return abs(float(slopes @ np.diff(self.profile(levels)) / (slopes @ slopes)))


def with_streaks(wear: Wear, detail: Floats) -> Wear:
    """A scratch that lasts one exposure is dirt to the network. Such dirt is a line if it is upright and thin."""
    marked = (wear.dirt > params.SURE_SPECK / 2).view(np.uint8)
    if not (upright := cv2.morphologyEx(marked, cv2.MORPH_OPEN, np.ones((_STREAK, 1), np.uint8))).any():
        return wear
    thin = upright > cv2.dilate(cv2.morphologyEx(marked, cv2.MORPH_OPEN, np.ones((1, _THIN), np.uint8)), None)
    crests = (
        (detail * sign >= 0.7 * cv2.dilate(detail * sign, np.ones((1, _THIN)))) & (detail * sign > 0)
        for sign in (1, -1)
    )
    bright, dark = (
        np.where(thin & crest, np.maximum(each, wear.dirt), each) for each, crest in zip(wear[1:], crests, strict=True)
    )
    return Wear(wear.dirt, bright, dark)


def lines_in(wear: Wear, levels: Floats, area: Rect) -> list[ThinLine]:
    """They do not depend on the sensitivity, so that more of it never repairs less."""
    rim, lines = int(_RIM * levels.shape[1]) + len(_ACROSS) // 2, list[ThinLine]()
    inside = Rect(area.x + rim, area.y, area.width - 2 * rim, area.height // _BAND * _BAND)
    for sign, logits in ((1, wear.bright), (-1, wear.dark)) if min(inside[2:]) >= params.SHORTEST_LINE else ():
        chances = cv2.divide(1.0, cv2.exp(-logits[inside.y : inside.bottom].clip(-20, 20)) + 1)
        bands = cv2.resize(chances, (levels.shape[1], inside.height // _BAND), interpolation=cv2.INTER_AREA)
        gains = np.ascontiguousarray(bands[:, inside.x : inside.right]) - np.float32(params.FAINTEST_LINE)
        for trace, (first, stop) in zip(
            *_trace(gains, params.SHORTEST_LINE / _BAND / 2, params.MOST_SCRATCHES), strict=True
        ):
            line = _line(
                bands[first:stop], inside.x + trace[first:stop], inside.y + _BAND * int(first), len(levels), sign
            )
            lines += filter(None, [_measured(line, levels)])
    return _joined(lines)


def _line(bands: Floats, columns: Array, top: int, height: int, sign: int) -> ThinLine:
    chances = np.take_along_axis(bands, columns[:, None] + _ACROSS, axis=1)
    totals, bottom = chances.sum(axis=1) + 1e-6, top + _BAND * len(bands)
    centres, weights = np.zeros((2, height))
    centres[top:bottom] = (columns + chances @ _ACROSS / totals).repeat(_BAND)
    weights[top:bottom] = totals.repeat(_BAND) ** 2
    course = straight(centres, weights)
    chance = float(np.clip(np.minimum(totals / _RIDGE, 1).mean(), 1 - _SUREST, _SUREST))
    path = course + smooth((centres - course) * (weights > 0), weights, _BENDS)[0]
    return ThinLine(path, top, bottom, sign, 1.0, 0.0, float(np.log(chance / (1 - chance))))


def _measured(line: ThinLine, levels: Floats) -> ThinLine | None:
    matches, norms = line.sign * _SLOPES @ np.diff(line.profile(levels)), np.square(_SLOPES).sum(axis=1)
    best = (matches / np.sqrt(norms)).argmax()
    return (
        replace(line, width=float(_WIDTHS[best]), depth=float(matches[best] / norms[best]))
        if matches[best] > 0
        else None
    )


def _joined(lines: list[ThinLine]) -> list[ThinLine]:
    """A scratch shows in pieces where the picture has its shade. The longest piece stands for all."""
    whole: list[ThinLine] = []
    for line in sorted(lines, key=lambda each: -each.rows):
        alike = (place for place, each in enumerate(whole) if each.sign == line.sign)
        place = next((place for place in alike if whole[place].distance(line) < len(_ACROSS) / 2), None)
        if place is None:
            whole.append(line)
        else:
            own, path = whole[place], whole[place].path.copy()
            beyond = [row for row in range(line.top, line.bottom) if not own.top <= row < own.bottom]
            path[beyond] = line.path[beyond]
            whole[place] = replace(own, path=path, top=min(own.top, line.top), bottom=max(own.bottom, line.bottom))
    return whole


@kernel
def _trace(gains: Floats, least: float, most: int) -> tuple[Array, Array]:
    """The best runs down the plane that do not touch, by local alignment (Smith and Waterman, 1981)."""
    height, width = gains.shape
    totals = np.zeros((height + 1, width + 2), np.float32)
    peaks, peak_rows = np.zeros(width, np.float32), np.zeros(width, np.int32)
    for y in range(height):
        above, row = totals[y], totals[y + 1]
        for x in range(width):
            best = max(above[x + 1], max(above[x], above[x + 2]) - np.float32(_STEP_COST))
            row[x + 1] = max(np.float32(0), best + gains[y, x])
        for x in range(width):
            peak_rows[x] = y if row[x + 1] > peaks[x] else peak_rows[x]
            peaks[x] = max(peaks[x], row[x + 1])
    taken = np.zeros((height, width + 2), np.bool_)
    columns, ends, count = np.zeros((most, height), np.int32), np.zeros((most, 2), np.int32), 0
    while count < most and peaks.max() >= least:
        x = int(np.argmax(peaks))
        peaks[x] = 0
        y, total, best, first = peak_rows[x] + 0, 0.0, 0.0, 0
        stop = y + 1
        while y >= 0 and totals[y + 1, x + 1] > 0 and not taken[y, x + 1]:
            columns[count, y] = x
            total += gains[y, x]
            if total > best:
                best, first = total, y
            on, left, right = totals[y, x + 1], totals[y, x] - _STEP_COST, totals[y, x + 2] - _STEP_COST
            if max(left, right) > on:
                x += -1 if left > right else 1
                total -= _STEP_COST
            y -= 1
        if best >= least:
            for y in range(first, stop):
                for x in range(columns[count, y], columns[count, y] + 3):
                    taken[y, x] = True
            ends[count, 0], ends[count, 1] = first, stop
            count += 1
    return columns[:count], ends[:count]
