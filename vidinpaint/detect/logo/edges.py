"""Edge fields, whose gradients saturate so that a faint outline counts as much as a bold one."""

import cv2
import numpy as np

from vidinpaint.model import Array, Floats
from vidinpaint.ops.jit import kernel

UNIT = 127  # the length of a clear edge's vector
_FAINT = 2.0 / 255  # a slope of this much a pixel counts half


def edge_field(luma: Floats) -> Array:
    """The int8 (h, w, 2) direction of each pixel's slope, short where the slope is lost in noise."""
    field = np.zeros((*luma.shape, 2), np.int8)
    _edge_field(np.ascontiguousarray(luma, np.float32), field)
    return field


def weighted_mean(fields: Array, weights: Floats) -> Floats:
    """The mean of (n, h, w, 2) fields. Its length is near 1 where an edge runs through all."""
    return np.tensordot((weights / (weights.sum() * UNIT)).astype(np.float32), fields.astype(np.float32), 1)


def lengths(field: Floats) -> Floats:
    return cv2.magnitude(*cv2.split(field))


@kernel
def _edge_field(luma: Floats, field: Array) -> None:
    faint = np.float32((8 * _FAINT) ** 2)
    for y in range(1, luma.shape[0] - 1):
        above, row, below, out = luma[y - 1], luma[y], luma[y + 1], field[y]
        for x in range(luma.shape[1] - 2):
            across = row[x + 2] - row[x]
            down = below[x + 1] - above[x + 1]
            rising, falling = above[x + 2] - below[x], below[x + 2] - above[x]
            dx, dy = across + across + rising + falling, down + down + falling - rising
            square = dx * dx + dy * dy
            scale = np.float32(UNIT) * np.sqrt(square) / (square + faint)
            out[x + 1, 0], out[x + 1, 1] = np.int32(dx * scale), np.int32(dy * scale)
