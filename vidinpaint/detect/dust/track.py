"""Small fast objects, such as a ball or a bird: they look like dust, but the references show them further along."""

import cv2
import numpy as np

from vidinpaint.analysis.motion.blocks import warp_blocks
from vidinpaint.detect.dust.params import LEAST_OBJECT_CONTRAST, OBJECTS_PER_FRAME
from vidinpaint.detect.dust.propose import AREA, SIGN, Spots, spots_in
from vidinpaint.detect.dust.residuals import Reference, Residuals
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Floats
from vidinpaint.ops.jit import inlined, kernel


def trajectory_penalty(residuals: Residuals, spots: Spots, chosen: Array, similar: Floats) -> Floats:
    """By how much to lower the log odds of each chosen spot for having similar spots in line in both references."""
    first, second = residuals.first, residuals.second
    height, width = first.residual.shape
    least = max(0.6 * spots.peaks[chosen].min(), LEAST_OBJECT_CONTRAST * residuals.proxy.span)
    unmatched = [_unmatched(residuals, each, least) for each in (first, second)]
    own, ratio = _describe(spots)[chosen], second.step / first.step
    ratios = _likelihood_ratios(own, *unmatched, ratio, width, height)
    # The path may be steady in the scene instead, when the camera jerks or the film weaves.
    for found, each in zip(unmatched, (first, second), strict=True):
        found[:, :2] -= np.median(each.motion[::4, ::4], axis=(0, 1))
    ratios = np.maximum(ratios, _likelihood_ratios(own, *unmatched, ratio, width, height))
    return np.log1p(OBJECTS_PER_FRAME / similar * ratios)


def _unmatched(residuals: Residuals, reference: Reference, least: float) -> Floats:
    """What a reference shows and the proxy lacks. The proxy is moved, since matching steers round such a spot."""
    height, width = reference.raw.shape
    moved = warp_blocks(residuals.proxy.soft, -reference.motion, Rect(0, 0, width, height))
    residual = cv2.addWeighted(reference.raw, reference.gain, moved, -1, 0)
    residual -= cv2.resize(cv2.medianBlur(residual[::16, ::16].copy(), 5), (width, height))
    return _describe(spots_in(residuals, residual, residual, residual, Rect(0, 0, width, height), least, 1))


def _describe(spots: Spots) -> Floats:
    """Rows of x, y, sign, log area and log contrast."""
    table = spots.table
    centres = 0.5 * (table[:, :2] + table[:, 2:4])
    return np.column_stack([centres, table[:, SIGN], np.log(table[:, AREA] + 4), np.log(spots.peaks)])


@inlined
def _similarity(one: Floats, other: Floats) -> float:
    if one[2] != other[2]:
        return 0.0
    apart = ((one[3] - other[3]) / 0.35) ** 2 + ((one[4] - other[4]) / 0.3) ** 2
    return np.exp(-0.5 * apart) + 5 * np.exp(-6 * apart)  # a bird changes its shape, and a ball does not


@inlined
def _gaussian(squared: float, spread: float) -> float:
    return np.exp(-0.5 * squared / spread**2) / (2 * np.pi * spread**2)


@inlined
def _speed_density(squared: float, side: int) -> float:
    """How common a step of some length is, in a picture whose longer side is given."""
    return 0.6 * _gaussian(squared, 0.04 * side) + 0.4 * _gaussian(squared, 0.12 * side)


@kernel
def _likelihood_ratios(spots: Floats, firsts: Floats, seconds: Floats, ratio: float, width: int, height: int) -> Floats:
    """How much likelier the unmatched spots' places are under a steady trajectory than by chance."""
    found, like_second = np.empty(len(spots)), np.empty(len(seconds))
    side, area = max(width, height), width * height
    for index in range(len(spots)):
        spot = spots[index]
        chance_first = chance_second = 0.4  # of similar spots, which might line up by chance
        for first in range(len(firsts)):
            chance_first += _similarity(spot, firsts[first])
        for other in range(len(seconds)):
            like_second[other] = _similarity(spot, seconds[other])
            chance_second += like_second[other]
        for other in range(len(seconds)):
            like_second[other] *= area / (chance_second - like_second[other])
        total = 0.0
        for first in range(len(firsts)):
            like = _similarity(spot, firsts[first])
            if like < 0.02:
                continue
            dx, dy = firsts[first, 0] - spot[0], firsts[first, 1] - spot[1]
            speed, x, y = np.hypot(dx, dy), spot[0] + ratio * dx, spot[1] + ratio * dy
            onward = 0.0 if 0 <= x < width and 0 <= y < height else 1.0  # it would have left the picture
            for other in range(len(seconds)):
                if like_second[other] > 10:
                    miss = (seconds[other, 0] - x) ** 2 + (seconds[other, 1] - y) ** 2
                    path = _gaussian(miss, 2 + 0.12 * speed) + 0.1 * _gaussian(
                        miss, 3 + 0.8 * speed
                    )  # straight, or a bounce
                    onward += like_second[other] * path
            total += like * area / (chance_first - like) * _speed_density(speed * speed, side) * onward
        for other in range(len(seconds)):  # it has just come into the picture
            dx, dy = (seconds[other, 0] - spot[0]) / ratio, (seconds[other, 1] - spot[1]) / ratio
            if not (0 <= spot[0] + dx < width and 0 <= spot[1] + dy < height):
                total += like_second[other] * _speed_density(dx * dx + dy * dy, side)
        found[index] = total
    return found
