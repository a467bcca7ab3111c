"""Measure one scratch: where it runs, its profile, its opacity on each row and the shade that it tends to."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vidinpaint.detect.scratches.curves import SWELLS, present, smooth, straight, weighted_median
from vidinpaint.detect.scratches.profiles import bell, best_profile
from vidinpaint.detect.scratches.ridges import Line
from vidinpaint.detect.scratches.sampling import Before, add, cut, strip_along
from vidinpaint.detect.scratches.shades import NO_OPINION, choose_shade, extreme_shade
from vidinpaint.detect.scratches.sheet import Sheet
from vidinpaint.detect.scratches.strip import Profile, Rows, Strip
from vidinpaint.model import Floats, Mask

DESTROYED = 0.8  # under this much opacity, too little of the picture is left to bring back
_AFRESH = 6  # a scratch's shade is chosen again after this many frames
_WANDERS = np.array([0.15, 0.6])  # and how far it may leave a straight line, in widths
_WIDEST = 4.0  # in the search plane
_SOFTENING = 0.4  # the variance that the search plane adds to a profile


@dataclass(frozen=True, eq=False)
class Looks:
    """What stays much the same about a scratch from one frame to the next."""

    profile: Profile
    shade: float
    shade_costs: Floats
    frames: int = 0  # on which it has been measured


@dataclass(frozen=True, eq=False)
class Fit:
    """In the coordinates of the fine plane."""

    centre: Floats
    opacity: Floats  # at the centre of each row; 0 where there is no scratch
    ruined: Mask  # rows that must be filled, whatever their opacity
    looks: Looks
    depth: float  # its typical contrast, on the scale of the search plane
    clarity: float  # opacity over its standard error
    line: Line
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
        strip = self.strip
        if len(strip.bases) > 1 and self.carried.any():
            share = (self.carried * (self.opacity > 0))[:, None] * np.minimum(5 * np.abs(self._shape), 1)
            add(fine, strip.lefts, share * (strip.bases[1] - cut(fine, strip.lefts, strip.seen.shape[1])))

    @cached_property
    def _shape(self) -> Floats:
        return self.looks.profile.at((self.strip.lefts - self.centre)[:, None] + np.arange(self.strip.seen.shape[1]))

    @cached_property
    def _repair(self) -> Floats:
        seen, opacity = self.strip.seen, self.opacity[:, None] * self._shape
        true = (seen - opacity * self.looks.shade) / (1 - np.minimum(opacity, DESTROYED))
        return np.where(opacity > DESTROYED, self.strip.bases[0], true) - seen


def fit_line(
    sheet: Sheet, line: Line, before: Before | None, last: Looks | None, roam: float, plain: bool
) -> Fit | None:
    """Fit the scratch within `roam` columns of `line`, or return None if nothing is there.

    `last` is how it looked on the frame before. A `plain` profile is a bell, which cannot swallow a scratch beside it.
    """
    across, height, span = sheet.scale.across, len(sheet.fine), slice(2 * line.top, 2 * line.bottom)
    centre = (np.interp(np.arange(height) / 2 - 0.25, np.arange(line.path.size), line.path) + 0.5) * across - 0.5
    width = max(line.width**2 - _SOFTENING, 0.36) ** 0.5 * across
    # A well-known scratch needs one round of refinement, and any other two.
    known = last if last and last.frames > 1 and last.frames % _AFRESH and not plain else None
    profile = known.profile if known else bell(width)
    if roam:
        centre = _find_again(sheet, centre, profile, line, before, roam * across)
    strip, shade_costs = strip_along(sheet, centre, profile, before), last.shade_costs if last else NO_OPINION
    shade = known.shade if known else extreme_shade(strip.ground[span], line.sign, sheet.limits)
    for rounds_left in range(1 if known else 2, -1, -1):
        rows = strip.rows(centre, profile, shade)
        if rounds_left == 1 and not known:
            shade, shade_costs = choose_shade(strip, rows, centre, shade, span, shade_costs)
            rows = strip.rows(centre, profile, shade)
        level, opacity = _along(rows, span, sheet)
        if np.count_nonzero(opacity[span]) < 8:
            return None
        if rounds_left:
            centre = _centred(centre, rows, opacity, width)
            equations = strip.across(centre, opacity, rows.trust, profile.reach, shade)
            profile = best_profile(*equations, profile.reach, free=rounds_left == 1 and not plain)
    there = opacity > 0
    ground = strip.ground[there]
    under = ground + level * (shade - ground)
    contrast = float(np.abs(under - ground).mean())
    depth = float(np.abs(np.sqrt(np.abs(under)) - np.sqrt(np.abs(ground))).mean()) if sheet.linear else contrast
    if not sheet.area.x <= centre[line.top + line.bottom] / across <= sheet.area.right or _is_edge(
        strip, there, contrast
    ):
        return None
    return Fit(
        centre,
        opacity,
        ruined=np.zeros(height, bool),
        looks=Looks(profile, shade, shade_costs, last.frames + 1 if last else 1),
        depth=depth,
        clarity=float(rows.weight[there] @ rows.opacity[there] / np.sqrt(rows.weight[there].sum() + 1e-9)),
        line=_as_measured(line, centre, there, min(profile.width, width * (1.05 if roam else 1.3)), across),
        strip=strip,
        carried=(2.5 * rows.trust[-1] / rows.trust.sum(axis=0) - 1.3).clip(0, 1),
    )


def _along(rows: Rows, span: slice, sheet: Sheet) -> tuple[float, Floats]:
    """The typical opacity, and that of each row."""
    level = weighted_median(rows.opacity[span], np.sqrt(rows.weight[span]))
    if not level > 0:
        return 0.0, np.zeros_like(rows.opacity)
    there = present(rows.opacity, rows.weight, level, span.start, span.stop)
    there[: 2 * sheet.area.y] = there[2 * sheet.area.bottom :] = False
    weight = rows.weight * there
    swell, _ = smooth(rows.opacity - level, weight / (1 + weight * (0.03 * level) ** 2), level * SWELLS)
    return level, (level + swell).clip(0, 1.05) * there


def _as_measured(line: Line, centre: Floats, there: Mask, width: float, across: int) -> Line:
    rows = np.flatnonzero(there)
    return replace(
        line,
        path=((centre[::2] + centre[1::2] + 1) / (2 * across) - 0.5).astype(np.float32),
        top=int(rows[0]) // 2,
        bottom=int(rows[-1]) // 2 + 1,
        width=min(((width / across) ** 2 + _SOFTENING) ** 0.5, _WIDEST),
        crooked=float((centre - straight(centre, there * 1.0))[there].std()) / across,
    )


def _find_again(
    sheet: Sheet, centre: Floats, profile: Profile, line: Line, before: Before | None, roam: float
) -> Floats:
    strip, span = strip_along(sheet, centre, profile, before, roam), slice(2 * line.top, 2 * line.bottom)
    shade = extreme_shade(strip.ground[span], line.sign, sheet.limits)
    shifts, scores = np.linspace(-roam, roam, 7), []
    for shift in shifts:
        rows = strip.rows(centre + shift, profile, shade)
        scores.append((rows.opacity * np.sqrt(rows.weight))[span].clip(-6, 6).sum())
    return centre + shifts[np.argmax(scores)]


def _is_edge(strip: Strip, rows: Mask, depth: float) -> bool:
    """Whether the two sides differ all the way down by more than a line between them would."""
    steps = np.sort(strip.seen[rows, 0] - strip.seen[rows, -1])
    return bool(max(steps[len(steps) // 4], -steps[3 * len(steps) // 4]) > 1.5 * depth)


def _centred(centre: Floats, rows: Rows, opacity: Floats, width: float) -> Floats:
    shifts = (rows.shift / (opacity + 1e-6)).clip(-1.5 * width, 1.5 * width)
    weights = rows.shift_weight * opacity**2
    weights /= 1 + weights * (0.05 * width) ** 2
    course = straight(centre + shifts, weights)
    return course + smooth(centre + shifts - course, weights, width * _WANDERS)[0]
