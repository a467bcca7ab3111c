"""Spreads values from where they are trusted to where they are not, through a pyramid (Gortler et al., 1996)."""

import numpy as np

from vidinpaint.model import Floats
from vidinpaint.ops.jit import kernel


def pull_push(planes: Floats, trust: Floats, eagerness: float = 1.0) -> Floats:
    """Blend (count, h, w) `planes` towards the average of their trusted surroundings, in place.

    `trust` is (h, w): 1 keeps a value and 0 replaces it. A lower `eagerness` averages over a wider area.
    """
    _pull_push(planes, trust, np.float32(eagerness))
    return planes


@kernel
def _pull_push(planes: Floats, trust: Floats, eagerness: float) -> None:
    levels, trusts = [planes], [trust]
    while trusts[-1].size > 1:
        height, width = (trusts[-1].shape[0] + 1) // 2, (trusts[-1].shape[1] + 1) // 2
        coarse, coarse_trust = np.empty((len(planes), height, width), np.float32), np.empty((height, width), np.float32)
        _pull(levels[-1], trusts[-1], coarse, coarse_trust, eagerness)
        levels.append(coarse)
        trusts.append(coarse_trust)
    for level in range(len(levels) - 2, -1, -1):
        _push(levels[level + 1], levels[level], trusts[level])


@kernel
def _pull(planes: Floats, trust: Floats, coarse: Floats, coarse_trust: Floats, eagerness: float) -> None:
    height, width = trust.shape
    pairs = np.zeros(width + 1, np.float32)
    for y in range(coarse_trust.shape[0]):
        below = min(2 * y + 1, height - 1)
        upper, lower, total = trust[2 * y], trust[below], coarse_trust[y]
        for x in range(width):
            pairs[x] = upper[x] + lower[x]
        for x in range(len(total)):
            total[x] = pairs[2 * x] + pairs[2 * x + 1]
        for plane in range(len(planes)):
            first, second, mean = planes[plane, 2 * y], planes[plane, below], coarse[plane, y]
            for x in range(width):
                pairs[x] = upper[x] * first[x] + lower[x] * second[x]
            for x in range(len(total)):
                mean[x] = (pairs[2 * x] + pairs[2 * x + 1]) / (total[x] + np.float32(1e-20))
        for x in range(len(total)):
            total[x] = min(np.float32(1), total[x] * eagerness)


@kernel
def _push(coarse: Floats, planes: Floats, trust: Floats) -> None:
    height, width = trust.shape
    rows, columns = coarse.shape[1:]
    near, far = np.float32(0.75), np.float32(0.25)
    between, spread = np.empty(columns + 2, np.float32), np.empty(2 * columns, np.float32)
    for plane in range(len(planes)):
        for y in range(height):
            own, other = coarse[plane, y // 2], coarse[plane, max(0, min(rows - 1, y // 2 + 2 * (y & 1) - 1))]
            for x in range(columns):
                between[x + 1] = near * own[x] + far * other[x]
            between[0], between[columns + 1] = between[1], between[columns]
            for x in range(columns):
                spread[2 * x] = near * between[x + 1] + far * between[x]
                spread[2 * x + 1] = near * between[x + 1] + far * between[x + 2]
            row, kept = planes[plane, y], trust[y]
            for x in range(width):
                row[x] = spread[x] + kept[x] * (row[x] - spread[x])
