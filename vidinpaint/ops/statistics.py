"""Medians, maxima and weighted quantiles."""

from functools import reduce

import numpy as np

from vidinpaint.model import Array, Floats
from vidinpaint.ops.jit import kernel


def median(values: Floats) -> float:
    """The upper median, several times quicker than numpy's on a short array."""
    return float(np.partition(values, values.size // 2, axis=None)[values.size // 2])


def strongest(colours: Array) -> Array:
    """The largest size along the last axis. numpy's own `max` takes ten times as long on so short a one."""
    return reduce(np.maximum, np.moveaxis(abs(colours), -1, 0))


@kernel
def weighted_quantile(values: Floats, weights: Floats, share: float) -> float:
    """The least of 1-D `values` at or below which lies `share` of the weight. NaN values count for nothing.

    It bisects the range of the values, which allocates nothing and compiles far more quickly than a sort.
    """
    low, high, total = np.inf, -np.inf, 0.0
    for index in range(len(values)):
        if values[index] == values[index]:
            low, high, total = min(low, values[index]), max(high, values[index]), total + weights[index]
    while low < high:
        middle = low + (high - low) / 2
        middle = middle if low <= middle < high else low
        weight, below, above = 0.0, low, high
        for index in range(len(values)):
            if values[index] <= middle:
                weight, below = weight + weights[index], max(below, values[index])
            elif values[index] < above:
                above = values[index]
        low, high = (low, below) if weight >= share * total else (above, high)
    return low if low == high else np.nan


@kernel
def weighted_median(values: Floats, weights: Floats) -> float:
    return weighted_quantile(values, weights, 0.5)
