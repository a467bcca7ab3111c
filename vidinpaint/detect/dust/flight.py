"""Small fast things, such as a ball or a bird: they look like dust, but the references show them further along."""

import numpy as np

from vidinpaint.detect.dust.compare import Comparison
from vidinpaint.detect.dust.spots import AREA, SIGN, Spots, spots_in
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Floats
from vidinpaint.ops.jit import inlined, kernel

_SPEED = 0.05  # a usual step, as a share of the picture's longer side
_PRIOR = 0.1  # flying things in a frame, before any is looked for


def doubt_from_flight(comparison: Comparison, spots: Spots, chosen: Array, fellows: Floats) -> Floats:
    """By how much to lower the log odds of each chosen spot for having a likeness in line in both references."""
    first, second = comparison.first, comparison.second
    height, width = first.change.shape
    whole, least = Rect(0, 0, width, height), 0.6 * spots.peaks[chosen].min()
    ghosts = []
    for own, other in ((first, second), (second, first)):
        # What one reference alone shows differs from the plate and from the other reference.
        change = own.raw_change
        ghosts.append(_describe(spots_in(comparison, change, change - other.raw_change, change, whole, least, 1)))
        ghosts[-1][:, 2] *= -1
    support = _support(_describe(spots)[chosen], *ghosts, second.step / first.step, width, height)
    return np.log1p(_PRIOR / fellows * support)


def _describe(spots: Spots) -> Floats:
    """Rows of x, y, sign, log area and log contrast."""
    table = spots.table
    centres = 0.5 * (table[:, :2] + table[:, 2:4])
    return np.column_stack([centres, table[:, SIGN], np.log(table[:, AREA] + 4), np.log(spots.peaks)])


@inlined
def _likeness(one: Floats, other: Floats) -> float:
    if one[2] != other[2]:
        return 0.0
    return np.exp(-0.5 * (((one[3] - other[3]) / 0.35) ** 2 + ((one[4] - other[4]) / 0.3) ** 2))


@inlined
def _bell(squared: float, spread: float) -> float:
    return np.exp(-0.5 * squared / spread**2) / (2 * np.pi * spread**2)


@kernel
def _support(spots: Floats, firsts: Floats, seconds: Floats, ratio: float, width: int, height: int) -> Floats:
    """How much likelier the ghosts' places are under a steady flight than by chance."""
    supports, like_second = np.empty(len(spots)), np.empty(len(seconds))
    usual = _SPEED * max(width, height)
    for index in range(len(spots)):
        spot = spots[index]
        crowd_first = crowd_second = 0.5
        for ghost in range(len(firsts)):
            crowd_first += _likeness(spot, firsts[ghost])
        for ghost in range(len(seconds)):
            like_second[ghost] = _likeness(spot, seconds[ghost])
            crowd_second += like_second[ghost]
        rare_first, rare_second, support = width * height / crowd_first, width * height / crowd_second, 0.0
        for ghost in range(len(firsts)):
            like = _likeness(spot, firsts[ghost])
            if like < 0.02:
                continue
            dx, dy = firsts[ghost, 0] - spot[0], firsts[ghost, 1] - spot[1]
            speed, x, y = np.hypot(dx, dy), spot[0] + ratio * dx, spot[1] + ratio * dy
            onward = 0.0 if 0 <= x < width and 0 <= y < height else 1.0  # it would have left the picture
            for other in range(len(seconds)):
                if like_second[other] > 0.02:
                    miss = (seconds[other, 0] - x) ** 2 + (seconds[other, 1] - y) ** 2
                    path = _bell(miss, 2 + 0.12 * speed) + 0.1 * _bell(miss, 3 + 0.8 * speed)  # straight, or a bounce
                    onward += like_second[other] * rare_second * path
            support += like * rare_first * _bell(speed * speed, usual) * onward
        for other in range(len(seconds)):  # it has just come into the picture
            dx, dy = (seconds[other, 0] - spot[0]) / ratio, (seconds[other, 1] - spot[1]) / ratio
            if not (0 <= spot[0] + dx < width and 0 <= spot[1] + dy < height):
                support += like_second[other] * rare_second * _bell(dx * dx + dy * dy, usual)
        supports[index] = support
    return supports
