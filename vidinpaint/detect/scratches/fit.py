"""Measure one scratch: where it runs, its profile, its opacity on each row and the shade that it tends to."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vidinpaint.detect.scratches.curves import present, smooth, straight, weighted_median
from vidinpaint.detect.scratches.motion import CELL_COLUMNS, CELL_ROWS, Flow
from vidinpaint.detect.scratches.profiles import bell, best_profile
from vidinpaint.detect.scratches.ridges import Line
from vidinpaint.detect.scratches.sheet import Sheet
from vidinpaint.detect.scratches.strip import Profile, Rows, Strip, add, cut
from vidinpaint.model import Floats, Mask

DESTROYED = 0.8  # under this much opacity, too little of the picture is left to bring back
# Where the shade may lie, as multiples of the way to black or white. A scratch in a print tends to one of those,
# one in a log scan or a duplicate acts like an offset, and 0 stands for an opaque line of any shade.
_REACHES = np.array([1.0, 0.7, 1.6, 8.0, 0.0])
_REACH_COSTS = np.array([0.0, 5.0, 4.0, 4.0, 10.0])
_SWELLS = np.array([0.06, 0.18, 0.5])  # how much opacity may vary along a scratch, as a share of itself
_WANDERS = np.array([0.15, 0.6])  # and how far it may leave a straight line, in widths
_WIDEST = 4.0  # in the search plane
_SOFTENING = 0.4  # the variance that the search plane adds to a profile


@dataclass(frozen=True, eq=False)
class Fit:
    """In the coordinates of the fine plane."""

    centre: Floats
    opacity: Floats  # at the centre of each row; 0 where there is no scratch
    ruined: Mask  # rows that must be filled, whatever their opacity
    profile: Profile
    shade: float
    depth: float  # its typical contrast
    clarity: float  # opacity over its standard error
    line: Line
    shade_costs: Floats
    strip: Strip
    carried: Floats  # how much better the frame before explains each row than its own sides do, from 0 to 1
    leftover: Floats | None = None  # over the strip: what must still be subtracted once the veil is undone

    def take_out(self, fine: Floats) -> None:
        add(fine, self.strip.lefts, self._repair)

    def put_back(self, fine: Floats) -> None:
        add(fine, self.strip.lefts, -self._repair)

    def settle(self, fine: Floats) -> None:
        """Leave in `fine` the best guess of what lies under the scratch, for the next frame to be compared with.

        Where the frame before fits well it is carried on. The repair would feed its own errors back.
        """
        if len(self.strip.bases) > 1:
            share = self.carried[:, None] * np.minimum(5 * np.abs(self._shape), 1) * (self.opacity > 0)[:, None]
            add(
                fine,
                self.strip.lefts,
                share
                * (
                    self.strip.bases[1]
                    - cut(fine, self.strip.lefts, self.strip.seen.shape[1], np.zeros((len(fine), 2)))
                ),
            )

    @cached_property
    def _shape(self) -> Floats:
        return self.profile.at((self.strip.lefts - self.centre)[:, None] + np.arange(self.strip.seen.shape[1]))

    @cached_property
    def _repair(self) -> Floats:
        seen, opacity = self.strip.seen, self.opacity[:, None] * self._shape
        true = (seen - opacity * self.shade) / (1 - np.minimum(opacity, DESTROYED))
        return np.where(opacity > DESTROYED, self.strip.bases[0], true) - seen


@dataclass(frozen=True)
class Before:
    """The repaired frame before, and the way to it."""

    fine: Floats
    flow: Flow


def fit_line(
    sheet: Sheet, line: Line, before: Before | None, known: Floats | float, roam: float, plain: bool
) -> Fit | None:
    """Fit the scratch within `roam` columns of `line`, or return None if nothing is there.

    `known` adds what earlier frames said of the shade, as their `shade_costs`.
    A `plain` profile is a bell, which cannot swallow a scratch beside it.
    """
    across, height = sheet.scale.across, len(sheet.fine)
    width = max(line.width**2 - _SOFTENING, 0.36) ** 0.5 * across
    centre = (np.interp(np.arange(height) / 2 - 0.25, np.arange(line.path.size), line.path) + 0.5) * across - 0.5
    top, bottom = 2 * line.top, 2 * line.bottom
    profile = bell(width)
    if roam:
        centre = _find_again(sheet, centre, profile, line, before, roam * across)
    strip = _strip(sheet, centre, profile, before)
    ground = strip.bases[0, :, strip.seen.shape[1] // 2]
    shade = _extreme(ground[top:bottom], line.sign, sheet.limits)
    inside = np.zeros(height, bool)
    inside[2 * sheet.area.y : 2 * sheet.area.bottom] = True
    shade_costs = np.zeros(len(_REACHES))
    for attempt in range(3):
        rows = strip.rows(centre, profile, shade)
        if attempt == 1:
            shade, shade_costs = _choose_shade(strip, rows, centre, ground, shade, top, bottom, known)
            rows = strip.rows(centre, profile, shade)
        level = weighted_median(rows.opacity[top:bottom], np.sqrt(rows.weight[top:bottom]))
        there = present(rows.opacity, rows.weight, level, top, bottom) & inside
        if level <= 0 or there[top:bottom].sum() < 8:
            return None
        weight = rows.weight * there
        swell, _ = smooth(rows.opacity - level, weight / (1 + weight * (0.03 * level) ** 2), level * _SWELLS)
        opacity = (level + swell).clip(0, 1.05) * there
        if attempt == 2:
            break
        centre = _centred(centre, rows, opacity, width)
        matrix, pulls = strip.across(centre, opacity, rows.trust, profile.reach, shade)
        profile, _ = best_profile(matrix, pulls, profile.reach, free=attempt == 1 and not plain)
    depth = level * float(np.abs(shade - ground[there]).mean())
    if not sheet.area.x <= centre[(top + bottom) // 2] / across <= sheet.area.right or _is_edge(strip, there, depth):
        return None
    first, last = np.flatnonzero(there)[[0, -1]]
    found = Line(
        ((centre[::2] + centre[1::2] + 1) / (2 * across) - 0.5).astype(np.float32),
        int(first) // 2,
        int(last) // 2 + 1,
        line.sign,
        min(((profile.width / across) ** 2 + _SOFTENING) ** 0.5, line.width * (1.05 if roam else 1.2), _WIDEST),
        line.depth,
        line.score,
        float((centre - straight(centre, there * 1.0))[there].std()) / across,
        line.company,
    )
    clarity = float(weight @ rows.opacity / np.sqrt(weight.sum() + 1e-9))
    carried = (2.5 * rows.trust[-1] / rows.trust.sum(axis=0) - 1.3).clip(0, 1)
    return Fit(
        centre, opacity, np.zeros(height, bool), profile, shade, depth, clarity, found, shade_costs, strip, carried
    )


def _strip(sheet: Sheet, centre: Floats, profile: Profile, before: Before | None, slack: float = 0) -> Strip:
    lag = max(1, round(0.8 * profile.width))
    half = int(profile.reach + slack) + lag + 2
    lefts, columns = np.rint(centre).astype(np.int64) - half, 2 * half + 1
    seen = cut(sheet.fine, lefts, columns, np.zeros((len(centre), 2)))
    side = min(half - 1, int(2.5 * profile.width + slack + 1.5))
    left = seen[:, half - side - 1 : half - side + 1].mean(axis=1, keepdims=True)
    right = seen[:, half + side : half + side + 2].mean(axis=1, keepdims=True)
    # Half the slope: an edge beside the line would otherwise tilt the whole row.
    bases = [(left + right) / 2 + (right - left) * np.linspace(-0.25, 0.25, columns)]
    if before is not None:
        earlier = cut(before.fine, lefts, columns, _steps(before.flow, centre, sheet.scale.across))
        bases.append(before.flow.gain * earlier)
        bases[1] += np.median((seen - bases[1])[:, [0, -1]])
    level = float(np.abs(left).mean())
    return Strip(lefts, seen, np.array(bases), lag, sheet.grain * (2 * level**0.5 if sheet.linear else 1))


def _steps(flow: Flow, centre: Floats, across: int) -> Floats:
    """The scene's motion on each row of a line, in the fine plane."""
    cells = np.arange(len(flow.field))
    middles = (2 * cells + 1) * CELL_ROWS
    columns = (centre[middles] // (across * CELL_COLUMNS)).astype(np.intp).clip(0, flow.field.shape[1] - 1)
    along, rows = flow.field[cells, columns], np.arange(len(centre))
    return np.stack([np.interp(rows, middles, along[:, 0]) * across, np.interp(rows, middles, along[:, 1]) * 2], axis=1)


def _find_again(
    sheet: Sheet,
    centre: Floats,
    profile: Profile,
    line: Line,
    before: Before | None,
    roam: float,
) -> Floats:
    strip, rows = _strip(sheet, centre, profile, before, roam), slice(2 * line.top, 2 * line.bottom)
    shade = _extreme(strip.bases[0, rows, 0], line.sign, sheet.limits)
    shifts, scores = np.linspace(-roam, roam, 7), []
    for shift in shifts:
        each = strip.rows(centre + shift, profile, shade)
        scores.append((each.opacity * np.sqrt(each.weight))[rows].clip(-6, 6).sum())
    return centre + shifts[np.argmax(scores)]


def _is_edge(strip: Strip, rows: Mask, depth: float) -> bool:
    """Whether the two sides differ all the way down by more than a line between them would."""
    steps = np.sort(strip.seen[rows, 0] - strip.seen[rows, -1])
    return bool(max(steps[len(steps) // 4], -steps[3 * len(steps) // 4]) > 1.5 * depth)


def _extreme(ground: Floats, sign: int, limits: tuple[float, float]) -> float:
    """White for a bright line and black for a dark one, or beyond when the picture itself goes that far."""
    if sign > 0:
        return max(limits[1], float(np.median(ground)) * 1.1)
    return min(limits[0], float(np.median(ground)) * 0.8)


def _centred(centre: Floats, rows: Rows, opacity: Floats, width: float) -> Floats:
    shifts = (rows.shift / (opacity + 1e-6)).clip(-1.5 * width, 1.5 * width)
    weights = rows.shift_weight * opacity**2
    weights /= 1 + weights * (0.05 * width) ** 2
    course = straight(centre + shifts, weights)
    return course + smooth(centre + shifts - course, weights, width * _WANDERS)[0]


def _choose_shade(
    strip: Strip,
    rows: Rows,
    centre: Floats,
    ground: Floats,
    extreme: float,
    top: int,
    bottom: int,
    known: Floats | float,
) -> tuple[float, Floats]:
    """The shade that makes opacity steadiest as the picture changes, and that explains how much detail shows through."""
    span = slice(top, bottom)
    ground, weight = ground[span], rows.weight[span]
    depth, level = rows.opacity[span] * (extreme - ground), float(np.median(ground))
    weight = weight / ((extreme - ground) ** 2 + 1e-9)
    weight /= 1 + weight * (0.05 * np.median(np.abs(depth))) ** 2
    shades = level + _REACHES * (extreme - level)
    shades[-1] = np.median(ground + depth)
    through, doubt = _showing_through(strip, centre, span)
    costs = np.empty(len(shades))
    for index, shade in enumerate(shades):
        contrast = np.where(np.abs(shade - ground) < 1e-6, 1e-6, shade - ground)
        opacity, sure = depth / contrast, weight * contrast**2
        usual = max(weighted_median(opacity, np.sqrt(sure)), 1e-6)
        costs[index] = 0.5 * smooth(opacity - usual, sure, usual * _SWELLS)[1]
        costs[index] += min((through - np.hypot(1 - 0.93 * usual, 0.15)) ** 2 / doubt**2, 50) + 50 * (usual > 1.1)
    costs -= costs.min()
    return float(shades[np.argmin(costs + known + _REACH_COSTS)]), costs


def _showing_through(strip: Strip, centre: Floats, span: slice) -> tuple[float, float]:
    """Fine detail under the line as a share of that beside it, and the doubt in that figure."""
    seen, rows = strip.seen[span], np.arange(span.stop - span.start - 2)
    columns = np.rint(centre - strip.lefts)[span][1:-1].astype(np.intp).clip(0, seen.shape[1] - 1)
    detail = np.abs(seen[:-2] - 2 * seen[1:-1] + seen[2:])
    lefts = strip.lefts[span]
    steady = (lefts[:-2] == lefts[2:]) if len(rows) else rows
    under, beside = detail[rows, columns][steady], detail[steady][:, [0, 1, -2, -1]].mean(axis=1)
    if under.size < 16:
        return 1.0, 10.0
    share = float((under / (under + beside + 1e-9)).mean())
    return 1.2 * share / (1 - share + 1e-3), 0.08 + 2 / under.size**0.5 + float(
        strip.floor / (8 * beside.mean() + 1e-9)
    ) ** 2
