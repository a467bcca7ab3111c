"""Marks: connected patches that are thin and brighter than their ground, as the parts of letters are."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from vidinpaint.model import Array, Mask
from vidinpaint.ops.jit import kernel

# The columns of `Marks.table`.
LEFT, TOP, RIGHT, BOTTOM, AREA, LEVEL, CONTRAST, EDGE, LEAK, RIM, SLOPE, CHANGE = range(12)
_COLUMNS = 12


@dataclass(frozen=True, eq=False)
class Marks:
    """One row of `table` for each mark.

    LEVEL is its brightest value, and CONTRAST the most that it rises above the ground. EDGE is the length of its
    border, LEAK the share of that border with nothing darker beyond, and RIM the mean of the darkest values just
    beyond. SLOPE is the mean step across the border against the contrast.
    CHANGE is the share of its pixels that are different in the other picture.
    """

    labels: Array  # a pixel holds its mark's row plus 1, or 0
    table: Array

    def mask(self, rows: Array, where: tuple[slice, slice] = (slice(None), slice(None))) -> Mask:
        chosen = np.zeros(len(self.table) + 1, bool)
        chosen[1:][rows] = True
        return chosen.take(self.labels[where])


def relief(plane: Array, width: int) -> Array:
    """How far each pixel stands above its ground, counting only what is thinner than `width`."""
    return cv2.morphologyEx(plane, cv2.MORPH_TOPHAT, square(width))


def square(width: int) -> Array:
    return np.ones((width | 1, width | 1), np.uint8)


def find_marks(plane: Array, rise: Array, width: int, floor: int, cut: float, other: Array | None = None) -> Marks:
    """The marks whose `rise` (see `relief`) is at least `floor`, each cut out at the share `cut` of its height."""
    plane = np.ascontiguousarray(plane)
    other = plane if other is None else np.ascontiguousarray(other)
    step = max(2, width // 4)
    threshold = cv2.max(cv2.convertScaleAbs(cv2.dilate(rise, square(2 * step + 1)), alpha=cut), floor)
    inside = cv2.compare(rise, threshold, cv2.CMP_GE)
    count, labels = cv2.connectedComponents(inside, connectivity=8, ltype=cv2.CV_32S)
    table = np.zeros((count - 1, _COLUMNS), np.float32)
    table[:, [LEFT, TOP]] = np.inf
    _measure(labels, plane, rise, other, step, table)
    table[:, [LEAK, RIM, SLOPE]] /= np.maximum(table[:, EDGE, None], 1)
    table[:, SLOPE] /= table[:, CONTRAST]
    table[:, CHANGE] /= table[:, AREA]
    return Marks(labels, table)


@kernel
def _measure(labels: Array, plane: Array, rise: Array, other: Array, step: int, table: Array) -> None:
    height, width = labels.shape
    for y in range(height):
        for x in range(width):
            label = labels[y, x]
            if label == 0:
                continue
            row, value, lift = label - 1, np.float32(plane[y, x]), np.float32(rise[y, x])
            table[row, LEFT] = min(table[row, LEFT], np.float32(x))
            table[row, TOP] = min(table[row, TOP], np.float32(y))
            table[row, RIGHT] = max(table[row, RIGHT], np.float32(x + 1))
            table[row, BOTTOM] = np.float32(y + 1)
            table[row, AREA] += 1
            table[row, LEVEL] = max(table[row, LEVEL], value)
            table[row, CONTRAST] = max(table[row, CONTRAST], lift)
            if abs(value - np.float32(other[y, x])) > 0.4 * lift:
                table[row, CHANGE] += 1
            if x < step or y < step or x >= width - step or y >= height - step:
                continue
            for side in range(4):
                dx, dy = (side == 0) - (side == 1), (side == 2) - (side == 3)
                if labels[y + dy, x + dx] != 0:
                    continue
                darkest = value
                for distance in range(1, step + 1):
                    darkest = min(darkest, np.float32(plane[y + distance * dy, x + distance * dx]))
                table[row, EDGE] += 1
                table[row, RIM] += darkest
                table[row, SLOPE] += value - np.float32(plane[y + dy, x + dx])
                if value - darkest < 0.25 * lift:
                    table[row, LEAK] += 1
