"""Long, thin, nearly upright lines in one plane, whether scratches or scenery."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import cv2
import numpy as np

from vidinpaint.detect.scratches.params import LEAST_LINE_SCORE
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Floats
from vidinpaint.ops.jit import inlined, kernel

_REACHES = (2, 4)  # how far to each side a narrow and a wide line are compared
_MOST_SCORE, _ROW_COST, _STEP_COST = 3.0, 1.0, 2.5  # the most that a band can score, what it costs, and a step sideways
_WIDTHS = np.array([0.7, 0.95, 1.3, 1.8, 2.5, 3.4], np.float32)
_MOST_LINES = 96


@dataclass(frozen=True, eq=False)
class ThinLine:
    """In the coordinates of the search plane."""

    path: Floats  # the centre on every row, carried straight on beyond the ends
    top: int
    bottom: int
    sign: int  # 1 is bright
    width: float  # the standard deviation of its profile
    depth: float  # its typical contrast
    score: float  # how clearly it stands out, summed along it
    crooked: float = 0.0  # its RMS distance from a straight line
    parallel: float = 0.0  # how strong other lines and edges that run beside it are, as a share of itself

    @property
    def rows(self) -> int:
        return self.bottom - self.top

    @property
    def slant(self) -> float:
        """Columns a row."""
        return float(self.path[self.bottom - 1] - self.path[self.top]) / max(1, self.rows - 1)

    def among(self, lines: Iterable[ThinLine], reach: float) -> list[ThinLine]:
        """Those of `lines` that pass within `reach` columns of this one's middle."""
        middle = (self.top + self.bottom) // 2
        place = self.path.item(middle)
        return [line for line in lines if abs(line.path.item(middle) - place) < reach]

    def distance(self, other: ThinLine) -> float:
        """How far apart the two run, along the shorter one."""
        short = self if self.rows < other.rows else other
        first, last = short.top + short.rows // 4, short.bottom - 1 - short.rows // 4
        return (
            abs(self.path.item(first) - other.path.item(first)) + abs(self.path.item(last) - other.path.item(last))
        ) / 2


def find_lines(plane: Floats, area: Rect, grain: float, sensitivity: float) -> list[ThinLine]:
    """The clearest lines in `area`, best first. Each must stand out from the grain and from the texture beside it."""
    rows = plane.shape[0] // 2
    bands = cv2.resize(plane[: 2 * rows], (plane.shape[1], rows), interpolation=cv2.INTER_AREA)
    top, bottom = (area.y + 1) // 2, min(rows, area.bottom // 2)
    inside = np.ascontiguousarray(bands[top:bottom, area.x : area.right])
    if min(inside.shape) < 12:
        return []
    scores = np.full((2, *inside.shape), -1, np.float32)
    for reach in _REACHES:
        # Averaging roots keeps a few strong lines from hiding their neighbours.
        texture = cv2.blur(_root_ridges(inside, reach), (12 * reach + 9, 3))
        _score(inside, texture, reach, np.float32(0.5 * grain), scores)
    lines = []
    for sign, score in ((1, scores[0]), (-1, scores[1])):
        columns, ends, totals = _trace(score, LEAST_LINE_SCORE / sensitivity**0.5)
        for trace, (first, stop), total in zip(columns, ends.tolist(), totals.tolist(), strict=True):
            path = np.empty(plane.shape[0], np.float32)
            width, depth, crooked, parallel = _describe(inside, score, trace, first, stop, sign, area.x, top, path)
            if depth > 0:
                lines.append(
                    ThinLine(path, 2 * (top + first), 2 * (top + stop), sign, width, depth, total, crooked, parallel)
                )
    return sorted(lines, key=lambda line: -line.score)


@kernel
def _root_ridges(bands: Floats, reach: int) -> Floats:
    roots = np.zeros_like(bands)
    for y in range(bands.shape[0]):
        left, middle, right, target = bands[y], bands[y, reach:], bands[y, 2 * reach :], roots[y, reach:]
        for x in range(right.size):
            target[x] = np.sqrt(abs(middle[x] - np.float32(0.5) * (left[x] + right[x])))
    return roots


@kernel
def _score(bands: Floats, texture: Floats, reach: int, floor: float, scores: Floats) -> None:
    for y in range(bands.shape[0]):
        left, middle, right, roots = bands[y], bands[y, reach:], bands[y, 2 * reach :], texture[y, reach:]
        bright, dark = scores[0, y, reach:], scores[1, y, reach:]
        for x in range(right.size):
            ridge = middle[x] - np.float32(0.5) * (left[x] + right[x])
            step = np.float32(0.4) * abs(left[x] - right[x])  # one side of an edge is not a line
            scale = np.float32(1) / max(np.float32(1.3) * roots[x] * roots[x], floor)
            up, down = (ridge - step) * scale, (-ridge - step) * scale
            # Rising on past the limit, slightly, keeps the trace on the crest of a strong line.
            bright[x] = max(
                bright[x], min(up, np.float32(_MOST_SCORE - 0.3) + np.float32(0.1) * min(up, np.float32(12)))
            )
            dark[x] = max(
                dark[x], min(down, np.float32(_MOST_SCORE - 0.3) + np.float32(0.1) * min(down, np.float32(12)))
            )


@kernel
def _trace(score: Floats, least: float) -> tuple[Array, Array, Floats]:
    """The best runs down the plane that do not touch, by local alignment (Smith and Waterman, 1981)."""
    height, width = score.shape
    totals = np.zeros((height + 1, width + 2), np.float32)
    peaks, peak_rows = np.zeros(width, np.float32), np.zeros(width, np.int32)
    for y in range(height):
        above, row, gains = totals[y], totals[y + 1], score[y]
        for x in range(width):
            best = max(above[x + 1], max(above[x], above[x + 2]) - np.float32(_STEP_COST))
            row[x + 1] = max(np.float32(0), best + max(gains[x], np.float32(0.2)) - np.float32(_ROW_COST))
        for x in range(width):
            peak_rows[x] = y if row[x + 1] > peaks[x] else peak_rows[x]
            peaks[x] = max(peaks[x], row[x + 1])
    taken = np.zeros((height, width + 4), np.bool_)
    columns, ends = np.zeros((_MOST_LINES, height), np.int32), np.zeros((_MOST_LINES, 2), np.int32)
    found, count = np.zeros(_MOST_LINES, np.float32), 0
    while count < _MOST_LINES:
        x = 0
        for column in range(width):
            if peaks[column] > peaks[x]:
                x = column
        if peaks[x] < least:
            break
        peaks[x] = 0
        y, total, best, first = peak_rows[x] + 0, 0.0, 0.0, 0
        stop = y + 1
        while y >= 0 and totals[y + 1, x + 1] > 0 and not taken[y, x + 2]:
            columns[count, y] = x
            total += max(score[y, x], 0.2) - _ROW_COST
            if total > best:
                best, first = total, y
            straight, left, right = totals[y, x + 1], totals[y, x] - _STEP_COST, totals[y, x + 2] - _STEP_COST
            if max(left, right) > straight:
                x += -1 if left > right else 1
                total -= _STEP_COST
            y -= 1
        if best >= least:
            for y in range(first, stop):
                for x in range(columns[count, y], columns[count, y] + 5):
                    taken[y, x] = True
            ends[count, 0], ends[count, 1], found[count] = first, stop, best
            count += 1
    return columns[:count], ends[:count], found[:count]


@inlined
def _ridge(row: Floats, x: int, reach: int) -> float:
    last = row.size - 1
    return row[min(max(x, 0), last)] - 0.5 * (row[max(x - reach, 0)] + row[min(x + reach, last)])


@kernel
def _describe(
    bands: Floats, score: Floats, trace: Array, first: int, stop: int, sign: int, left: int, top: int, path: Floats
) -> tuple[float, float, float, float]:
    """Fill in the path of a trace, and return its width, depth, crookedness and parallel structure."""
    count, middle = stop - first, (first + stop - 1) / 2
    places, weights = np.empty(count), np.empty(count)
    for index in range(count):
        row, x = bands[first + index], trace[first + index] + 0
        if sign * _ridge(row, x + 1, 3) > sign * _ridge(row, x, 3):
            x += 1
        elif sign * _ridge(row, x - 1, 3) > sign * _ridge(row, x, 3):
            x -= 1
        before, at, after = sign * _ridge(row, x - 1, 3), sign * _ridge(row, x, 3), sign * _ridge(row, x + 1, 3)
        places[index] = x + min(max(0.5 * (after - before) / max(2 * at - before - after, 1e-9), -0.5), 0.5)
        weights[index] = max(score[first + index, trace[first + index]], 0.1) ** 2
    centre = slope = 0.0
    for attempt in range(4):
        total = mean = moment = spread = tilt = 0.0
        for index in range(count):
            along = first + index - middle
            off = places[index] - centre - slope * along if attempt else 0.0
            weight = weights[index] / (1 + (off / 0.5) ** 2)
            total, mean, moment = total + weight, mean + weight * places[index], moment + weight * along
            spread, tilt = spread + weight * along * along, tilt + weight * along * places[index]
        slope = (tilt - mean * moment / total) / (spread - moment * moment / total + 300)
        centre = (mean - slope * moment) / total
    bends, crooked, total = np.empty(count), 0.0, 0.0
    for index in range(count):
        bend = near = 0.0
        for other in range(max(0, index - 4), min(count, index + 5)):
            bend += weights[other] * (places[other] - centre - slope * (first + other - middle))
            near += weights[other]
        bends[index] = bend / (near + 4)
        crooked, total = crooked + weights[index] * bends[index] ** 2, total + weights[index]
    crooked = np.sqrt(crooked / total)
    for y in range(path.size):
        band = (y - 0.5) / 2 - top
        bend = bends[min(max(int(band + 0.5) - first, 0), count - 1)] if crooked > 0.5 else 0.0
        path[y] = left + centre + slope * (band - middle) + bend
    profile = np.zeros(25)
    for index in range(count):
        row, place = bands[first + index], path[2 * (top + first + index)] + slope / 4 - left
        start = int(np.floor(place))
        for x in range(25):
            near, far = row[min(max(start + x - 12, 0), row.size - 1)], row[min(max(start + x - 11, 0), row.size - 1)]
            profile[x] += sign * weights[index] / total * (near + (place - start) * (far - near))
    width = depth = best = 0.0
    for sigma in _WIDTHS:
        match = norm = 0.0
        for x in range(24):
            shape = np.exp(-0.5 * ((x - 11) / sigma) ** 2) - np.exp(-0.5 * ((x - 12) / sigma) ** 2)
            match, norm = match + shape * (profile[x + 1] - profile[x]), norm + shape * shape
        if match / np.sqrt(norm) > best:
            width, depth, best = sigma, match / norm, match / np.sqrt(norm)
    side = min(int(2.5 * width + 2), 11)
    if abs(profile[11 - side] + profile[12 - side] - profile[12 + side] - profile[13 + side]) > 2.4 * depth:
        depth = 0.0  # the halo of an edge
    parallel = 0.0
    for x in range(22):
        if abs(x - 11) >= 2.5 * width + 2:
            parallel = max(parallel, abs(profile[x + 2] - profile[x]))
    return width, depth, crooked, parallel / max(depth, 1e-9)
