"""What is left of an exposure once its two nearest references, moved and levelled, are taken from it."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from vidinpaint.detect.film.network import noise_of
from vidinpaint.detect.film.plane import Plane, Reference, sparse
from vidinpaint.model import Floats

_CELL = 4  # levels are evened out over five of these; a blotch may be twenty wide


class Residuals(NamedTuple):
    plane: Plane
    references: tuple[Reference, Reference]  # the same twice, if there is only one
    first: Floats
    second: Floats
    noise: float

    @classmethod
    def of(cls, plane: Plane, references: Sequence[Reference]) -> "Residuals":
        near, (height, width) = (references[0], references[:2][-1]), plane.soft.shape
        moved = (each._replace(plane=Plane(each.plane.soft)).moved(each.motion) for each in near)
        residuals = [cv2.scaleAdd(levels, -each.gain, plane.soft) for levels, each in zip(moved, near, strict=True)]
        # Uneven flicker goes, and so does whatever broad thing covers one reference alone.
        size = (-(-width // _CELL), -(-height // _CELL))
        levels = [cv2.medianBlur(cv2.resize(each, size), 5) for each in residuals]
        blotch = excess(
            *(each - cv2.resize(cv2.medianBlur(cv2.medianBlur(each[::5, ::5].copy(), 5), 3), size) for each in levels)
        )
        first, second = (
            each - cv2.resize(level - blotch, (width, height)) for each, level in zip(residuals, levels, strict=True)
        )
        return cls(plane, near, first, second, noise_of(sparse(first), plane.span))

    @property
    def is_one_sided(self) -> bool:
        return self.references[0].step * self.references[1].step > 0


def excess(first: Floats, second: Floats) -> Floats:
    """The smaller of two residuals where they have the same sign, and 0 elsewhere."""
    return np.clip(0, np.minimum(first, second), np.maximum(first, second))
