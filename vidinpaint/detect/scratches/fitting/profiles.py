"""The shape of a scratch from side to side: a Gaussian unless the picture clearly says otherwise."""

import numpy as np

from vidinpaint.detect.scratches.fitting.strip import KNOTS, Profile
from vidinpaint.model import Floats

_PLACES = np.linspace(-1, 1, KNOTS)
_FREEDOMS = np.array([0.03, 0.1, 0.3])[:, None] ** 2  # how far the shape may depart from a Gaussian
_LEAST_GAIN = 30.0  # the fall in cost that departing must bring


def _gaussians(widths: Floats, power: float = 2) -> Floats:
    """Gaussians, or flatter tops with steeper sides at a higher power."""
    return np.exp(-0.5 * np.abs(_PLACES / widths[:, None]) ** power) - np.exp(-0.5 / widths[:, None] ** power)


_GAUSSIANS = np.vstack(
    [
        _gaussians(np.geomspace(0.035, 0.36, 80)),
        *(_gaussians(np.geomspace(0.08, 0.45, 36), power) for power in (3.5, 8)),
    ]
)
_PENALTIES = np.repeat([1, 0.996], [80, 72])
_AREAS = _GAUSSIANS.sum(axis=1) / (KNOTS - 1)
_BUMPS = np.exp(-0.5 * ((_PLACES[:, None] - np.linspace(-0.84, 0.84, 19)) / 0.06) ** 2) * (1 - _PLACES[:, None] ** 4)


def gaussian(width: float) -> Profile:
    """A Gaussian, with room to either side for the true shape."""
    reach = 4 * width + 1.5
    return Profile(_gaussians(np.array([width / reach]))[0], reach)


def best_profile(matrix: Floats, rhs: Floats, reach: float, free: bool) -> Profile:
    """Solve the normal equations of the knots."""
    matches, norms = _GAUSSIANS @ rhs, ((_GAUSSIANS @ matrix) * _GAUSSIANS).sum(axis=1) + 1e-9
    wide_enough = _AREAS * reach > 0.5  # narrower ones would fall between pixels
    best = int(np.argmax(np.where(wide_enough, _PENALTIES * matches / np.sqrt(np.abs(norms)), -np.inf)))
    if matches[best] <= 0:
        return Profile(_GAUSSIANS[best], reach)
    values = _GAUSSIANS[best] * matches[best] / norms[best]
    if free:
        strengths, modes = np.linalg.eigh(_BUMPS.T @ matrix @ _BUMPS)
        left = modes.T @ (_BUMPS.T @ (rhs - matrix @ values))
        moves = left / (np.maximum(strengths, 0) + 1 / _FREEDOMS)
        gains = (moves * left - np.log1p(np.maximum(strengths, 0) * _FREEDOMS)).sum(axis=1)
        if gains.max() > _LEAST_GAIN:
            values = values + _BUMPS @ (modes @ moves[gains.argmax()])
    return Profile(values / max(float(values.max()), 1e-6), reach)
