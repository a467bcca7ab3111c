"""Cuts the strip along a line from a frame, and from the one before."""

from dataclasses import dataclass

import numpy as np

from vidinpaint.analysis.motion.lines import CELL_COLUMNS, CELL_ROWS, Flow
from vidinpaint.detect.scratches.fitting.strip import LineStrip, Profile
from vidinpaint.detect.scratches.proxy import ScratchProxy
from vidinpaint.model import Array, Floats
from vidinpaint.ops.jit import kernel
from vidinpaint.ops.statistics import median


@dataclass(frozen=True)
class Previous:
    """The repaired frame before, and the way to it."""

    fine: Floats
    flow: Flow


def strip_along(
    proxy: ScratchProxy, centre: Floats, profile: Profile, before: Previous | None, slack: float = 0
) -> LineStrip:
    """Wide enough for `profile`, and for the line to turn out `slack` pixels to either side."""
    lag = max(1, round(0.8 * profile.width))
    half = int(profile.reach + slack) + lag + 2
    lefts, columns = np.rint(centre).astype(np.int64) - half, 2 * half + 1
    seen, predictions = cut(proxy.fine, lefts, columns), np.empty((2 if before else 1, len(centre), columns))
    _blend_across(seen, min(half - 1, int(2.5 * profile.width + slack + 1.5)), predictions[0])
    if before:
        _compensate(before.fine, lefts, before.flow.field, proxy.scale.across, before.flow.gain, predictions[1])
        predictions[1] += median((seen - predictions[1])[:, :: columns - 1])
    floor = proxy.grain * (2 * abs(median(seen[:, 0])) ** 0.5 + 0.01 if proxy.linear else 1)
    return LineStrip(lefts, seen, predictions, lag, floor)


@kernel
def cut(plane: Floats, lefts: Array, columns: int) -> Floats:
    strip = np.empty((plane.shape[0], columns))
    for y in range(plane.shape[0]):
        for x in range(columns):
            strip[y, x] = plane[y, min(max(lefts[y] + x, 0), plane.shape[1] - 1)]
    return strip


@kernel
def add(plane: Floats, lefts: Array, strip: Floats) -> None:
    for y in range(plane.shape[0]):
        for x in range(max(0, -lefts[y]), min(strip.shape[1], plane.shape[1] - lefts[y])):
            plane[y, lefts[y] + x] += strip[y, x]


@kernel
def _blend_across(seen: Floats, side: int, blend: Floats) -> None:
    half = seen.shape[1] // 2
    for y in range(seen.shape[0]):
        left = (seen[y, half - side - 1] + seen[y, half - side]) / 2
        right = (seen[y, half + side] + seen[y, half + side + 1]) / 2
        for x in range(seen.shape[1]):  # half the slope: an edge beside the line would otherwise tilt the whole row
            blend[y, x] = (left + right) / 2 + (right - left) * (x - half) / (4 * half)


@kernel
def _compensate(plane: Floats, lefts: Array, field: Floats, across: int, gain: float, strip: Floats) -> None:
    """Follow the flow from the middle of each row of the strip. Cubic across, linear down."""
    (height, width), columns = plane.shape, strip.shape[1]
    span = np.empty(columns + 3)
    for y in range(height):
        place = min(max((y + 0.5) / (2 * CELL_ROWS) - 0.5, 0), field.shape[0] - 1)
        cell = min(max((lefts[y] + columns // 2) // (across * CELL_COLUMNS), 0), field.shape[1] - 1)
        above, below = field[int(place), cell], field[min(int(place) + 1, field.shape[0] - 1), cell]
        part = place - int(place)
        from_x = lefts[y] + across * (above[0] + part * (below[0] - above[0]))
        from_y = min(max(y + 2 * (above[1] + part * (below[1] - above[1])), 0), height - 1)
        x0, y0 = int(np.floor(from_x)), int(from_y)
        upper, lower, t = plane[y0], plane[min(y0 + 1, height - 1)], from_x - x0
        for x in range(columns + 3):
            at = min(max(x0 - 1 + x, 0), width - 1)
            span[x] = gain * (upper[at] + (from_y - y0) * (lower[at] - upper[at]))
        a, d = -0.6 * t * (1 - t) ** 2, -0.6 * t * t * (1 - t)
        b, c = 1 - t - 2 * a + d, t - 2 * d + a
        for x in range(columns):
            strip[y, x] = a * span[x] + b * span[x + 1] + c * span[x + 2] + d * span[x + 3]
