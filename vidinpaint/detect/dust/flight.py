"""Small fast things, such as a ball or a bird: they look like dust, but the references show them further along."""

import cv2
import numpy as np

from vidinpaint.detect.dust.compare import Comparison, Reference
from vidinpaint.detect.dust.spots import AREA, SIGN, Spots, spots_in
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Floats
from vidinpaint.ops.block_motion import warp_blocks
from vidinpaint.ops.jit import inlined, kernel

_FAINTEST = 0.06  # of the span
_PRIOR = 0.1  # flying things in a frame, before any is looked for


def doubt_from_flight(comparison: Comparison, spots: Spots, chosen: Array, fellows: Floats) -> Floats:
    """By how much to lower the log odds of each chosen spot for having a likeness in line in both references."""
    first, second = comparison.first, comparison.second
    height, width = first.change.shape
    least = max(0.6 * spots.peaks[chosen].min(), _FAINTEST * comparison.plate.span)
    ghosts = [_ghosts(comparison, each, least) for each in (first, second)]
    own, ratio = _describe(spots)[chosen], second.step / first.step
    support = _support(own, *ghosts, ratio, width, height)
    # The path may be steady in the scene instead, when the camera jerks or the film weaves.
    for found, each in zip(ghosts, (first, second), strict=True):
        found[:, :2] -= np.median(each.motion[::4, ::4], axis=(0, 1))
    support = np.maximum(support, _support(own, *ghosts, ratio, width, height))
    return np.log1p(_PRIOR / fellows * support)


def _ghosts(comparison: Comparison, reference: Reference, least: float) -> Floats:
    """What a reference shows and the plate lacks. The plate is moved, since matching steers round a ghost."""
    height, width = reference.raw.shape
    moved = warp_blocks(comparison.plate.soft, -reference.motion)[:height, :width]
    change = cv2.addWeighted(reference.raw, reference.gain, moved, -1, 0)
    change -= cv2.resize(cv2.medianBlur(change[::16, ::16].copy(), 5), (width, height))
    return _describe(spots_in(comparison, change, change, change, Rect(0, 0, width, height), least, 1))


def _describe(spots: Spots) -> Floats:
    """Rows of x, y, sign, log area and log contrast."""
    table = spots.table
    centres = 0.5 * (table[:, :2] + table[:, 2:4])
    return np.column_stack([centres, table[:, SIGN], np.log(table[:, AREA] + 4), np.log(spots.peaks)])


@inlined
def _likeness(one: Floats, other: Floats) -> float:
    if one[2] != other[2]:
        return 0.0
    apart = ((one[3] - other[3]) / 0.35) ** 2 + ((one[4] - other[4]) / 0.3) ** 2
    return np.exp(-0.5 * apart) + 5 * np.exp(-6 * apart)  # a bird changes its shape, and a ball does not


@inlined
def _bell(squared: float, spread: float) -> float:
    return np.exp(-0.5 * squared / spread**2) / (2 * np.pi * spread**2)


@inlined
def _pace(squared: float, side: int) -> float:
    """How common a step of some length is, in a picture whose longer side is given."""
    return 0.6 * _bell(squared, 0.04 * side) + 0.4 * _bell(squared, 0.12 * side)


@kernel
def _support(spots: Floats, firsts: Floats, seconds: Floats, ratio: float, width: int, height: int) -> Floats:
    """How much likelier the ghosts' places are under a steady flight than by chance."""
    supports, like_second = np.empty(len(spots)), np.empty(len(seconds))
    side, area = max(width, height), width * height
    for index in range(len(spots)):
        spot = spots[index]
        crowd_first = crowd_second = 0.4  # of likenesses, which might line up by chance
        for ghost in range(len(firsts)):
            crowd_first += _likeness(spot, firsts[ghost])
        for ghost in range(len(seconds)):
            like_second[ghost] = _likeness(spot, seconds[ghost])
            crowd_second += like_second[ghost]
        for ghost in range(len(seconds)):
            like_second[ghost] *= area / (crowd_second - like_second[ghost])
        support = 0.0
        for ghost in range(len(firsts)):
            like = _likeness(spot, firsts[ghost])
            if like < 0.02:
                continue
            dx, dy = firsts[ghost, 0] - spot[0], firsts[ghost, 1] - spot[1]
            speed, x, y = np.hypot(dx, dy), spot[0] + ratio * dx, spot[1] + ratio * dy
            onward = 0.0 if 0 <= x < width and 0 <= y < height else 1.0  # it would have left the picture
            for other in range(len(seconds)):
                if like_second[other] > 10:
                    miss = (seconds[other, 0] - x) ** 2 + (seconds[other, 1] - y) ** 2
                    path = _bell(miss, 2 + 0.12 * speed) + 0.1 * _bell(miss, 3 + 0.8 * speed)  # straight, or a bounce
                    onward += like_second[other] * path
            support += like * area / (crowd_first - like) * _pace(speed * speed, side) * onward
        for other in range(len(seconds)):  # it has just come into the picture
            dx, dy = (seconds[other, 0] - spot[0]) / ratio, (seconds[other, 1] - spot[1]) / ratio
            if not (0 <= spot[0] + dx < width and 0 <= spot[1] + dy < height):
                support += like_second[other] * _pace(dx * dx + dy * dy, side)
        supports[index] = support
    return supports
