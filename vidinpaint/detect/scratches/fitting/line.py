"""Measure one scratch: where it runs, its profile, its opacity on each row and the shade that it tends to."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vidinpaint.detect.scratches.fitting.curves import VARIATIONS, present, smooth, straight, weighted_median
from vidinpaint.detect.scratches.fitting.profiles import best_profile, gaussian
from vidinpaint.detect.scratches.fitting.sampling import Previous, add, cut, strip_along
from vidinpaint.detect.scratches.fitting.shades import NO_COSTS, choose_shade, extreme_shade
from vidinpaint.detect.scratches.fitting.strip import LineStrip, Profile, RowFits
from vidinpaint.detect.scratches.params import OPAQUE
from vidinpaint.detect.scratches.proxy import ScratchProxy
from vidinpaint.detect.scratches.ridges import ThinLine
from vidinpaint.model import Floats, Mask

_REFIT_FRAMES = 6  # a scratch's shade is chosen again after this many frames
_WANDERS = np.array([0.15, 0.6])  # and how far it may leave a straight line, in widths
_WIDEST = 4.0  # in the search plane
_SOFTENING = 0.4  # the variance that the search plane adds to a profile


@dataclass(frozen=True, eq=False)
class Appearance:
    """What stays much the same about a scratch from one frame to the next."""

    profile: Profile
    shade: float
    shade_costs: Floats
    frames: int = 0  # on which it has been measured


@dataclass(frozen=True, eq=False)
class LineFit:
    """In the coordinates of the fine plane."""

    centre: Floats
    opacity: Floats  # at the centre of each row; 0 where there is no scratch
    unrecoverable: Mask  # rows that must be filled, whatever their opacity
    appearance: Appearance
    depth: float  # its typical contrast, on the scale of the search plane
    snr: float  # opacity over its standard error
    line: ThinLine
    strip: LineStrip
    carried: Floats  # how much better the frame before explains each row than its own sides do, from 0 to 1
    streaks: Floats | None = None  # over the strip: what must still be subtracted once the matte is undone

    def take_out(self, fine: Floats) -> None:
        add(fine, self.strip.lefts, self._repair)

    def put_back(self, fine: Floats) -> None:
        add(fine, self.strip.lefts, -self._repair)

    def predict_under(self, fine: Floats) -> None:
        """Leave in `fine` the best guess of what lies under the scratch, for the next frame to be compared with.

        Where the frame before fits well it is carried on. The repair would feed its own errors back.
        """
        strip = self.strip
        if len(strip.predictions) > 1 and self.carried.any():
            share = (self.carried * (self.opacity > 0))[:, None] * np.minimum(5 * np.abs(self._shape), 1)
            add(fine, strip.lefts, share * (strip.predictions[1] - cut(fine, strip.lefts, strip.seen.shape[1])))

    @cached_property
    def _shape(self) -> Floats:
        return self.appearance.profile.at(
            (self.strip.lefts - self.centre)[:, None] + np.arange(self.strip.seen.shape[1])
        )

    @cached_property
    def _repair(self) -> Floats:
        seen, opacity = self.strip.seen, self.opacity[:, None] * self._shape
        true = (seen - opacity * self.appearance.shade) / (1 - np.minimum(opacity, OPAQUE))
        return np.where(opacity > OPAQUE, self.strip.predictions[0], true) - seen


def fit_line(
    proxy: ScratchProxy,
    line: ThinLine,
    before: Previous | None,
    last: Appearance | None,
    roam: float,
    plain: bool,
) -> LineFit | None:
    """Fit the scratch within `roam` columns of `line`, or return None if nothing is there.

    `last` is how it looked on the frame before. A `plain` profile is a Gaussian, blind to a scratch beside it.
    """
    across, height, span = proxy.scale.across, len(proxy.fine), slice(2 * line.top, 2 * line.bottom)
    centre = (np.interp(np.arange(height) / 2 - 0.25, np.arange(line.path.size), line.path) + 0.5) * across - 0.5
    width = max(line.width**2 - _SOFTENING, 0.36) ** 0.5 * across
    # A well-known scratch needs one round of refinement, and any other two.
    known = last if last and last.frames > 1 and last.frames % _REFIT_FRAMES and not plain else None
    profile = known.profile if known else gaussian(width)
    if roam:
        centre = _find_again(proxy, centre, profile, line, before, roam * across)
    strip, shade_costs = strip_along(proxy, centre, profile, before), last.shade_costs if last else NO_COSTS
    shade = known.shade if known else extreme_shade(strip.background[span], line.sign, proxy.limits)
    for rounds_left in range(1 if known else 2, -1, -1):
        rows = strip.rows(centre, profile, shade)
        if rounds_left == 1 and not known:
            shade, shade_costs = choose_shade(strip, rows, centre, shade, span, shade_costs)
            rows = strip.rows(centre, profile, shade)
        level, opacity = _along(rows, span, proxy)
        if np.count_nonzero(opacity[span]) < 8:
            return None
        if rounds_left:
            centre = _centred(centre, rows, opacity, width)
            equations = strip.across(centre, opacity, rows.precision, profile.reach, shade)
            profile = best_profile(*equations, profile.reach, free=rounds_left == 1 and not plain)
    there = opacity > 0
    background = strip.background[there]
    under = background + level * (shade - background)
    contrast = float(np.abs(under - background).mean())
    depth = float(np.abs(np.sqrt(np.abs(under)) - np.sqrt(np.abs(background))).mean()) if proxy.linear else contrast
    if not proxy.area.x <= centre[line.top + line.bottom] / across <= proxy.area.right or _is_edge(
        strip, there, contrast
    ):
        return None
    return LineFit(
        centre,
        opacity,
        unrecoverable=np.zeros(height, bool),
        appearance=Appearance(profile, shade, shade_costs, last.frames + 1 if last else 1),
        depth=depth,
        snr=float(rows.weight[there] @ rows.opacity[there] / np.sqrt(rows.weight[there].sum() + 1e-9)),
        line=_as_measured(line, centre, there, min(profile.width, width * (1.05 if roam else 1.3)), across),
        strip=strip,
        carried=(2.5 * rows.precision[-1] / rows.precision.sum(axis=0) - 1.3).clip(0, 1),
    )


def _along(rows: RowFits, span: slice, proxy: ScratchProxy) -> tuple[float, Floats]:
    """The typical opacity, and that of each row."""
    level = weighted_median(rows.opacity[span], np.sqrt(rows.weight[span]))
    if not level > 0:
        return 0.0, np.zeros_like(rows.opacity)
    there = present(rows.opacity, rows.weight, level, span.start, span.stop)
    there[: 2 * proxy.area.y] = there[2 * proxy.area.bottom :] = False
    weight = rows.weight * there
    variation, _ = smooth(rows.opacity - level, weight / (1 + weight * (0.03 * level) ** 2), level * VARIATIONS)
    return level, (level + variation).clip(0, 1.05) * there


def _as_measured(line: ThinLine, centre: Floats, there: Mask, width: float, across: int) -> ThinLine:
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
    proxy: ScratchProxy,
    centre: Floats,
    profile: Profile,
    line: ThinLine,
    before: Previous | None,
    roam: float,
) -> Floats:
    strip, span = strip_along(proxy, centre, profile, before, roam), slice(2 * line.top, 2 * line.bottom)
    shade = extreme_shade(strip.background[span], line.sign, proxy.limits)
    shifts, scores = np.linspace(-roam, roam, 7), []
    for shift in shifts:
        rows = strip.rows(centre + shift, profile, shade)
        scores.append((rows.opacity * np.sqrt(rows.weight))[span].clip(-6, 6).sum())
    return centre + shifts[np.argmax(scores)]


def _is_edge(strip: LineStrip, rows: Mask, depth: float) -> bool:
    """Whether the two sides differ all the way down by more than a line between them would."""
    steps = np.sort(strip.seen[rows, 0] - strip.seen[rows, -1])
    return bool(max(steps[len(steps) // 4], -steps[3 * len(steps) // 4]) > 1.5 * depth)


def _centred(centre: Floats, rows: RowFits, opacity: Floats, width: float) -> Floats:
    shifts = (rows.shift / (opacity + 1e-6)).clip(-1.5 * width, 1.5 * width)
    weights = rows.shift_weight * opacity**2
    weights /= 1 + weights * (0.05 * width) ** 2
    course = straight(centre + shifts, weights)
    return course + smooth(centre + shifts - course, weights, width * _WANDERS)[0]
