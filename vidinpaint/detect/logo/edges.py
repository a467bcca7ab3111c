"""Edge fields: gradients that saturate, so that a faint outline counts as much as a bold one."""

import cv2
import numpy as np

from vidinpaint.model import Array, Floats, Mask
from vidinpaint.ops.jit import kernel

UNIT = 127  # the length of a clear edge's vector
_FAINT = 2.0 / 255  # a slope of this much a pixel counts half


def edge_field(luma: Floats) -> Array:
    """The int8 (h, w, 2) direction of each pixel's slope, short where the slope is lost in noise."""
    field = np.zeros((*luma.shape, 2), np.int8)
    _edge_field(np.ascontiguousarray(luma, np.float32), field)
    return field


def weighted_mean(fields: Array, weights: Floats) -> Floats:
    """The mean of (n, h, w, 2) fields. Its length is near 1 where one edge runs through them all."""
    total = np.zeros(fields[0].size, np.float32)
    for field, weight in zip(fields, weights / (weights.sum() * UNIT), strict=True):
        _add(total, field.ravel(), np.float32(weight))
    return total.reshape(fields.shape[1:])


def lengths(field: Floats) -> Floats:
    return cv2.magnitude(*cv2.split(field))


def likeness(fields: Array, where: Mask) -> Floats:
    """(n, n): 1 for samples that show the same edges and 0 for unrelated ones. Blank samples are all alike."""
    pairs = np.ascontiguousarray(fields.view(np.int16)[..., 0][:, where])  # numpy moves one value faster than two
    flat = pairs.view(np.int8).astype(np.float32)
    products = flat @ flat.T + (0.002 * UNIT**2 * flat.shape[1] + 1)
    sizes = np.sqrt(np.diag(products))
    return np.clip(products / np.outer(sizes, sizes), 0, 1)


def novelty(alike: Floats) -> Floats:
    """Weights under which a view counts once, however many samples show it."""
    return 1 / np.square(alike).sum(axis=1)


def count_views(alike: Floats, weights: Floats) -> float:
    """How many unrelated views the samples are worth."""
    return float(weights.sum() ** 2 / (weights @ alike @ weights))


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


@kernel
def _add(total: Floats, field: Array, weight: float) -> None:
    for i in range(len(total)):
        total[i] += weight * np.float32(field[i])
