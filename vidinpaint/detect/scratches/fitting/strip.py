"""The pixels beside one line, and least-squares sums for the model seen = true + opacity * (shade - true).

The true picture is unknown, so there are up to two predictions for it: a blend across the line, and the repaired frame
before. Each counts, row by row, by how well it explains what is seen. Everything is compared by its slope across
the line, which takes out the shading that the predictions get wrong.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vidinpaint.model import Array, Floats
from vidinpaint.ops.jit import inlined, kernel

KNOTS = 41  # of a profile, which is straight between them
_POOL = 2  # rows above and below that share in a row's measure of noise


@dataclass(frozen=True, eq=False)
class Profile:
    """Opacity across a scratch, 1 at its deepest and 0 at both ends."""

    values: Floats
    reach: float  # pixels from the middle knot to either end

    def at(self, offsets: Floats) -> Floats:
        return _sampled(self.values, self.reach, offsets)

    @cached_property
    def width(self) -> float:
        """The standard deviation of a Gaussian of the same area."""
        return float(np.abs(self.values).sum()) * 2 * self.reach / (KNOTS - 1) / 2.507


@dataclass(frozen=True, eq=False)
class RowFits:
    """What each row says by itself. Weights are inverse variances."""

    opacity: Floats
    weight: Floats
    shift: Floats  # times opacity
    shift_weight: Floats
    precision: Floats  # (predictions, rows)


@dataclass(frozen=True, eq=False)
class LineStrip:
    lefts: Array  # the first column of each row
    seen: Floats  # (rows, columns)
    predictions: Floats  # (predictions, rows, columns)
    lag: int  # slopes are taken over this many columns
    floor: float  # the least noise to assume

    @property
    def background(self) -> Floats:
        """The brightness that the sides suggest for the middle of each row."""
        return self.predictions[0, :, self.seen.shape[1] // 2]

    def rows(self, centre: Floats, profile: Profile, shade: float) -> RowFits:
        sums = _rows(
            self.seen, self.predictions, centre - self.lefts, profile.values, profile.reach, shade, self.lag, self.floor
        )
        return RowFits(*sums)

    def across(
        self, centre: Floats, opacity: Floats, precision: Floats, reach: float, shade: float
    ) -> tuple[Floats, Floats]:
        """The normal equations for the knots of the profile."""
        return _across(self.seen, self.predictions, centre - self.lefts, opacity, precision, reach, shade, self.lag)


@inlined
def _knot(offset: float, reach: float) -> tuple[int, float]:
    place = min(max((offset / reach + 1) * (KNOTS - 1) / 2, 0), KNOTS - 1.000001)
    return int(place), place - int(place)


@kernel
def _sampled(profile: Floats, reach: float, offsets: Floats) -> Floats:
    values = np.zeros(offsets.shape)
    for y in range(offsets.shape[0]):
        for x in range(offsets.shape[1]):
            if abs(offsets[y, x]) < reach:
                knot, part = _knot(offsets[y, x], reach)
                values[y, x] = profile[knot] + part * (profile[knot + 1] - profile[knot])
    return values


@kernel
def _rows(
    seen: Floats,
    predictions: Floats,
    centre: Floats,
    profile: Floats,
    reach: float,
    shade: float,
    lag: int,
    floor: float,
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    layers, height, columns = predictions.shape
    count = min(int(1.4 * reach) + lag + 2, columns - lag)
    sums, residuals = np.zeros((layers, height, 5)), np.zeros((layers, height + 2 * _POOL, count))
    shape, slope, model = np.empty(count + lag), np.empty(count + lag), np.empty(count)
    spacing = 2 * reach / (KNOTS - 1)
    for y in range(height):
        first = min(max(int(centre[y] - (count + lag) / 2 + 1), 0), columns - count - lag)
        for x in range(count + lag):
            knot, part = _knot(first + x - centre[y], reach)
            rise = profile[knot + 1] - profile[knot]
            shape[x], slope[x] = profile[knot] + part * rise, -rise / spacing
        for layer in range(layers):
            row, base, residual = seen[y, first:], predictions[layer, y, first:], residuals[layer, y + _POOL]
            mm = md = ss = sd = sm = 0.0
            for x in range(count):
                near, far = shade - base[x], shade - base[x + lag]
                model[x], moved = shape[x + lag] * far - shape[x] * near, slope[x + lag] * far - slope[x] * near
                residual[x] = row[x + lag] - base[x + lag] - row[x] + base[x]
                mm, md = mm + model[x] ** 2, md + model[x] * residual[x]
                ss, sd, sm = ss + moved**2, sd + moved * residual[x], sm + moved * model[x]
            own, energy = md / (mm + 1e-12), 0.0
            for x in range(count):
                residual[x] -= model[x] * own
                energy += residual[x] ** 2
            target = sums[layer, y]
            target[0], target[1], target[2], target[3], target[4] = mm, md, ss, sd - sm * own, energy
    opacity, weight, shift, shift_weight = np.zeros(height), np.zeros(height), np.zeros(height), np.zeros(height)
    precision = np.empty((layers, height))
    for y in range(height):
        first, stop = max(0, y - _POOL), min(height, y + _POOL + 1)
        for layer in range(layers):
            # Misfit that runs down several rows does not average out, so it counts once for each of them.
            scattered = upright = 0.0
            for other in range(first, stop):
                scattered += sums[layer, other, 4]
            for x in range(count):
                column = 0.0
                for other in range(2 * _POOL + 1):
                    column += residuals[layer, y + other, x]
                upright += column**2
            noise = max(sums[layer, y, 4], max(scattered, upright) / (stop - first)) / (count - 1)
            precision[layer, y] = 1 / ((noise + floor**2) * np.sqrt(lag * layers))
            opacity[y] += precision[layer, y] * sums[layer, y, 1]
            weight[y] += precision[layer, y] * sums[layer, y, 0]
            shift[y] += precision[layer, y] * sums[layer, y, 3]
            shift_weight[y] += precision[layer, y] * sums[layer, y, 2]
        opacity[y], shift[y] = opacity[y] / (weight[y] + 1e-9), shift[y] / (shift_weight[y] + 1e-9)
    return opacity, weight, shift, shift_weight, precision


@kernel
def _across(
    seen: Floats,
    predictions: Floats,
    centre: Floats,
    opacity: Floats,
    precision: Floats,
    reach: float,
    shade: float,
    lag: int,
) -> tuple[Floats, Floats]:
    matrix, rhs = np.zeros((KNOTS, KNOTS)), np.zeros(KNOTS)
    knots, terms = np.empty(4, np.int64), np.empty(4)
    for layer in range(predictions.shape[0]):
        for y in range(layer, seen.shape[0], predictions.shape[0]):  # the predictions take turns
            if opacity[y] <= 0:
                continue
            row, base, weight = seen[y], predictions[layer, y], precision[layer, y] * predictions.shape[0]
            for x in range(max(0, int(centre[y] - reach) - lag + 1), min(row.size - lag, int(centre[y] + reach) + 1)):
                for side in range(2):
                    at = x + side * lag
                    knot, part = _knot(at - centre[y], reach)
                    contrast = (2 * side - 1) * opacity[y] * (shade - base[at])
                    knots[2 * side], knots[2 * side + 1] = knot, knot + 1
                    terms[2 * side], terms[2 * side + 1] = contrast * (1 - part), contrast * part
                change = row[x + lag] - base[x + lag] - row[x] + base[x]
                for one in range(4):
                    rhs[knots[one]] += weight * terms[one] * change
                    for two in range(4):
                        matrix[knots[one], knots[two]] += weight * terms[one] * terms[two]
    return matrix, rhs
