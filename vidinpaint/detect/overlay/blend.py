"""The opacity and the colour of a plate, from pairs of pixels with it and without it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vidinpaint.detect.logo.params import OPAQUE
from vidinpaint.detect.overlay import params
from vidinpaint.model import Floats

_FEWEST_PAIRS = 4


class Blend(NamedTuple):
    opacity: float
    colour: Floats  # RGB, from 0 to 255

    def over(self, scene: Floats | float) -> Floats:
        return self.opacity * self.colour + (1 - self.opacity) * scene

    def residual(self, pairs: Floats) -> float:
        """In levels, once unblended. `pairs` is (n, 2, RGB): under the plate, then bare."""
        return float(np.percentile(abs(pairs[:, 0] - self.over(pairs[:, 1])).mean(axis=1), 60)) / max(
            1 - self.opacity, 0.05
        )

    def tint(self, pairs: Floats) -> float:
        """The part of that which is the same all along, in the worst colour."""
        return float(abs(np.median(pairs[:, 0] - self.over(pairs[:, 1]), axis=0)).max()) / max(1 - self.opacity, 0.05)

    def explains(self, pairs: Floats, darkest: Floats, brightest: Floats) -> bool:
        """Whether unblending would take the plate's edge away, and clip none of the picture under it."""
        if len(pairs) < _FEWEST_PAIRS or not params.FAINTEST_PLATE < self.opacity < OPAQUE:
            return False
        edge = float(np.percentile(abs(pairs[:, 0] - pairs[:, 1]).mean(axis=1), 60))
        slack = params.PLATE_RESIDUAL
        fits = (darkest > self.over(-slack) - 2).all() and (brightest < self.over(255 + slack) + 2).all()
        fits &= self.tint(pairs) < slack
        return bool(fits and self.residual(pairs) < max(slack / 2, min(2 * slack, params.EDGE_LEFT * edge)))


def fit_blend(pairs: Floats) -> Blend | None:
    if len(pairs) < _FEWEST_PAIRS:
        return None
    inside, outside = pairs[:, 0], pairs[:, 1]
    near, far = (np.median(abs(each - np.median(each, axis=0)), axis=0).sum() for each in (inside, outside))
    through = min(0.95, float(near / far)) if far > params.LEAST_SPREAD else 0.0
    # Least squares from there, without the pairs between which the scene has an edge of its own.
    for _ in range(2 * (far > params.LEAST_SPREAD)):
        errors = abs((rest := inside - through * outside) - np.median(rest, axis=0)).sum(axis=1)
        kept = errors <= np.percentile(errors, 75)
        through = min(0.95, float(inside[kept].std(axis=0).sum() / max(outside[kept].std(axis=0).sum(), 1)))
    best = Blend(1 - through, (np.median(inside - through * outside, axis=0) / (1 - through)).clip(0, 255))
    # Most plates are black or white, which leaves one number to fit instead of four.
    for level in 0, 255:
        near, far = (abs(each - level).sum(axis=1) for each in (inside, outside))
        share = float(np.median((near / np.maximum(far, 1))[far >= np.percentile(far, 30)]))
        plain = Blend(1 - min(share, 1), np.full(3, level, np.float32))
        miss, best_miss = (each.residual(pairs) * max(1 - each.opacity, 0.05) for each in (plain, best))
        best = plain if miss < 1.3 * best_miss + 0.7 and plain.tint(pairs) < params.PLATE_RESIDUAL else best
    return best
