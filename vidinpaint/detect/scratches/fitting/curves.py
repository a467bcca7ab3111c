"""Curves along a scratch from noisy measurements on each row."""

import numpy as np

from vidinpaint.model import Floats, Mask
from vidinpaint.ops.jit import kernel

_BIN = 3  # rows
_LENGTHS = (3.0, 9.0, 27.0)  # in bins: how quickly a curve may vary
VARIATIONS = np.array([0.06, 0.18, 0.5])  # how much opacity may vary along a scratch, as a share of itself
_SWITCH = 7.0  # the log odds against a scratch starting or stopping on a given row


@kernel
def smooth(values: Floats, weights: Floats, spreads: Floats) -> tuple[Floats, float]:
    """The likeliest smooth curve about zero through `values`, whose variances are 1 / `weights`, and its cost.

    The curve is a Matérn process. Its length and its spread, one of `spreads` or none at all, are chosen by
    marginal likelihood, so it follows a clear scratch closely and runs straight through busy picture. The cost is twice
    the negative log likelihood.
    """
    count = max(3, (values.size + _BIN - 1) // _BIN)
    rhs, precisions, flat_cost = np.zeros(count), np.zeros(count), 0.0
    for y in range(values.size):
        rhs[y // _BIN] += weights[y] * values[y]
        precisions[y // _BIN] += weights[y]
        flat_cost += weights[y] * values[y] ** 2
    best, trial, nothing, least = np.zeros(count), np.zeros(count), np.zeros(count), flat_cost - 4
    for length in _LENGTHS:
        prior = _solve(nothing, nothing, length, 1.0, trial)
        for spread in spreads:
            stiffness = length**3 / (4 * spread**2)
            cost = flat_cost + _solve(precisions, rhs, length, stiffness, trial) - prior - count * np.log(stiffness)
            for index in range(count):
                cost -= rhs[index] * trial[index]
            if cost < least:
                least, best, trial = cost, trial, best
    curve = np.empty(values.size)
    for y in range(values.size):
        place = min(max((y + 0.5) / _BIN - 0.5, 0), count - 1.001)
        curve[y] = best[int(place)] + (place - int(place)) * (best[int(place) + 1] - best[int(place)])
    return curve, least


@kernel
def _solve(precisions: Floats, rhs: Floats, length: float, stiffness: float, curve: Floats) -> float:
    """Solve (precisions + stiffness * (1 / length**2 - Laplacian)**2) curve = rhs; return the log determinant."""
    count, inner = precisions.size, 2 + 1 / length**2
    pivots, nexts, seconds = np.ones(count + 2), np.zeros(count + 2), np.zeros(count + 2)
    forward, determinant = np.zeros(count + 4), 0.0
    for index in range(count):
        at, end = index + 2, index == 0 or index == count - 1
        diagonal = precisions[index] + stiffness * ((inner - 1) ** 2 + 1 if end else inner**2 + 2)
        beside = -stiffness * (2 * inner - (1 if index == 0 or index == count - 2 else 0))
        pivots[at] = diagonal - nexts[at - 1] ** 2 * pivots[at - 1] - seconds[at - 2] ** 2 * pivots[at - 2]
        nexts[at] = (beside - nexts[at - 1] * seconds[at - 1] * pivots[at - 1]) / pivots[at]
        seconds[at] = stiffness / pivots[at]
        forward[at] = rhs[index] - nexts[at - 1] * forward[at - 1] - seconds[at - 2] * forward[at - 2]
        determinant += np.log(pivots[at])
    for at in range(count + 1, 1, -1):
        forward[at] = forward[at] / pivots[at] - nexts[at] * forward[at + 1] - seconds[at] * forward[at + 2]
        curve[at - 2] = forward[at]
    return determinant


@kernel
def present(values: Floats, weights: Floats, level: float, top: int, bottom: int) -> Mask:
    """The rows on which a scratch of about `level` is there. It is expected from `top` to `bottom`."""
    switched = np.zeros((values.size, 2), np.bool_)
    off = on = 0.0
    for y in range(values.size):
        noise = 1 / (weights[y] + 1e-9)
        without, within = noise + (0.08 * level) ** 2, noise + (0.3 * level) ** 2
        odds = values[y] ** 2 / without - (values[y] - level) ** 2 / within + np.log(without / within)
        odds = min(max(0.5 * odds, -3), 3) + (0.03 if top <= y < bottom else -0.03)
        switched[y, 0], switched[y, 1] = on - _SWITCH > off, off - _SWITCH > on
        off, on = max(off, on - _SWITCH), max(on, off - _SWITCH) + odds
    rows, state = np.empty(values.size, np.bool_), on > off
    for y in range(values.size - 1, -1, -1):
        rows[y] = state
        state = state != switched[y, 1 if state else 0]
    return rows


def weighted_median(values: Floats, weights: Floats) -> float:
    order = values.argsort()
    running = weights[order].cumsum()
    return float(values[order[running.searchsorted(running[-1] / 2)]])


def straight(values: Floats, weights: Floats) -> Floats:
    """The straight line that best fits `values`, level where they say little."""
    rows = np.arange(values.size)
    weights = weights + 1e-6
    total = weights.sum()
    rows = rows - weights @ rows / total
    tilted = weights * rows
    return weights @ values / total + rows * (tilted @ values / (tilted @ rows + 1e3))
