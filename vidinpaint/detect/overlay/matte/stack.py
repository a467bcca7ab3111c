"""Full-size crops of the samples that show one logo, and robust statistics across them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import cv2
import numpy as np

from vidinpaint.detect.logo.edges import UNIT, edge_field
from vidinpaint.detect.overlay.matte.solver import LinkGrid
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, ColourSpace, Floats, Mask, Picture
from vidinpaint.ops.membrane import Membrane
from vidinpaint.ops.morphology import grown

LEVEL = 1 / 255
_NOISE = 1.5 * LEVEL  # no step between pixels is known better than this

#: Logos are learned in this space whatever the clip's: luma from 0 to 1, and two colour differences.
WORKING = ColourSpace("yuv", 1.0)
NEUTRAL = WORKING.from_rgb(np.zeros(3, np.float32))


def read_working(picture: Picture, rect: Rect) -> Floats:
    """A crop as (3, h, w) planes of the working space, with grey at zero in the colour differences."""
    values = picture.read(rect)
    # The conversion is affine, so it is worked out on a few colours and applied in one step.
    *axes, origin = rgb_to_working(picture.colour.to_rgb(np.eye(values.shape[2] + 1, values.shape[2])[None]))[:, 0].T
    return np.array(cv2.split(cv2.transform(values, np.column_stack([*(axes - origin), origin]))))


def rgb_to_working(rgb: Floats) -> Floats:
    return np.moveaxis(WORKING.from_rgb(rgb) - NEUTRAL, 2, 0)


def working_to_rgb(planes: Floats) -> Floats:
    return WORKING.to_rgb(np.moveaxis(planes, 0, 2) + NEUTRAL)


@dataclass(frozen=True)
class CropStack:
    rect: Rect
    crops: Floats  # (n, 3, h, w)
    weights: Floats  # (n,); those of samples that show the same surroundings add up to about 1
    views: float = 1.0  # how many unrelated backgrounds they are worth

    @classmethod
    def weighed(cls, rect: Rect, crops: Floats, cover: Mask) -> CropStack:
        """By the edges round `cover`, so that a view counts once however many crops show it. Blank ones are alike."""
        around = np.flatnonzero(~grown(cover, 3))
        edges = np.array([edge_field(crop[0]).reshape(-1, 2).take(around, 0).ravel() for crop in crops], np.float32)
        products = edges @ edges.T + (0.002 * UNIT**2 * edges.shape[1] + 1)
        sizes = np.sqrt(np.diag(products))
        alike = np.clip(products / np.outer(sizes, sizes), 0, 1)
        weights = 1 / np.square(alike).sum(axis=1)
        return cls(rect, crops, weights, float(weights.sum() ** 2 / (weights @ alike @ weights)))

    def only(self, chosen: Array) -> CropStack:
        return replace(self, crops=self.crops[chosen], weights=self.weights[chosen])

    def thinned(self, most: int) -> CropStack:
        """An even choice of the samples, which keeps their total weight."""
        if len(self.crops) <= most:
            return self
        chosen = self.only(np.linspace(0, len(self.crops) - 1, most).round().astype(int))
        return replace(chosen, weights=np.minimum(chosen.weights * len(self.crops) / most, 1))

    def mean(self, values: Floats) -> Floats:
        """The weighted mean along the first axis."""
        return np.tensordot((self.weights / self.weights.sum()).astype(np.float32), values, 1)

    def spread(self, crops: Floats) -> Floats:
        """(h, w): how far each pixel's colour deviates from its mean."""
        mean, total = self.mean(crops), np.zeros(crops.shape[2:], np.float32)
        for crop, weight in zip(crops, (self.weights / self.weights.sum()).tolist(), strict=True):
            total += weight * np.sqrt(np.einsum("chw,chw->hw", deviation := crop - mean, deviation))
        return total

    def backgrounds(self, hidden: Mask) -> Floats:
        """The crops with `hidden` filled smoothly from around it."""
        planes = np.ascontiguousarray(self.crops.reshape(-1, *hidden.shape).transpose(1, 2, 0))
        Membrane(hidden).solve(planes, tolerance=0.03)
        return np.ascontiguousarray(planes.transpose(2, 0, 1)).reshape(self.crops.shape)

    def shared(self, grid: LinkGrid, steps: Floats) -> tuple[Floats, Floats]:
        """The robust mean of (n, channels, links) steps, and its inverse variance for each link."""
        shared = self.mean(steps)
        for _ in range(3):
            errors = steps - shared
            precision = self.precision(grid, np.einsum("kcl,kcl->kl", errors, errors))
            total = precision.sum(axis=0)
            shared = np.einsum("kl,kcl->cl", precision, steps) / total
        return shared, total

    def precision(self, grid: LinkGrid, errors: Floats) -> Floats:
        """(n, links): the inverse variance of each step, given the squared `errors` that a model leaves in them.

        Steps seen over sky say far more about a logo than steps seen over foliage.
        """
        shape = grid.free.shape
        counts = _nearby(np.bincount(grid.first, minlength=grid.free.size), shape) + 1e-6
        local = np.empty_like(errors)
        for index, each in enumerate(errors):
            local[index] = (_nearby(np.bincount(grid.first, each, grid.free.size), shape) / counts)[grid.first]
        return self.weights[:, None].astype(np.float32) / (0.7 * local + 0.3 * errors + np.float32(_NOISE**2))


def _nearby(values: Array, shape: tuple[int, ...]) -> Floats:
    return np.maximum(cv2.blur(values.astype(np.float32).reshape(shape), (7, 7)), 0).ravel()
