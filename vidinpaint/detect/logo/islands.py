"""Groups of steady edges, and whether one is shaped like a logo."""

import math
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Floats, Mask

_FEWEST_PIXELS = 40
_THINNEST = 0.08  # the least share of its box that an island fills


@dataclass(frozen=True)
class Island:
    rect: Rect
    edges: Mask  # the shape of `rect`
    directions: Floats  # (pixels of `edges`, 2): the mean edge field there

    @cached_property
    def pixels(self) -> tuple[Array, ...]:
        """The rows and columns of `edges`."""
        return np.nonzero(self.edges)

    @cached_property
    def coherence(self) -> float:
        """1 when every sample has these very edges."""
        return float(np.hypot(*self.directions.T).mean())

    @property
    def lean(self) -> float:
        """0 when the edges face every way equally, and 1 when they all face the same way."""
        return float(np.hypot(*self.directions.mean(axis=0))) / self.coherence

    def is_drawn(self) -> bool:
        """Outlines close, so their edges face every way and cancel out.

        The scene's steady edges do not: they are those that lie along the camera's motion, like the horizon in a pan.
        """
        (xx, xy), (_, yy) = (self.directions.T @ self.directions).tolist()
        return math.hypot(xx - yy, 2 * xy) < 0.74 * (xx + yy) and self.lean < 0.35


def find_islands(steady: Mask, mean: Floats, gap: int, area: Rect, largest: float) -> list[Island]:
    """Group the `steady` pixels of a mean edge field over `area`, the fullest group first."""
    pixels = np.ascontiguousarray(steady).view(np.uint8)
    if not pixels.size or cv2.countNonZero(pixels) < _FEWEST_PIXELS:
        return []
    # Specks are chance, and would link groups that have nothing to do with each other.
    crowded = cv2.boxFilter(pixels, -1, (5, 5), normalize=False) >= 10
    pixels = pixels & cv2.dilate(crowded.view(np.uint8), np.ones((3, 3), np.uint8))
    linked = cv2.dilate(pixels, np.ones((gap, gap), np.uint8))
    islands = []
    for contour in cv2.findContours(linked, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        box = Rect(*cv2.boundingRect(contour))
        extent = (box.width - gap + 1) * (box.height - gap + 1)
        if extent > largest or cv2.countNonZero(pixels[box.slices]) < max(_FEWEST_PIXELS, _THINNEST * extent):
            continue
        inside = np.zeros((box.height, box.width), np.uint8)
        cv2.drawContours(inside, [contour], 0, 1, cv2.FILLED, offset=(-box.x, -box.y))
        inside &= pixels[box.slices]
        if cv2.countNonZero(inside) >= _FEWEST_PIXELS:
            tight = Rect(*cv2.boundingRect(inside))
            edges, rect = inside[tight.slices] > 0, tight.moved(box.x, box.y)
            islands.append(Island(rect.moved(area.x, area.y), edges, mean[rect.slices][edges]))
    return sorted(islands, key=lambda island: -len(island.directions))
