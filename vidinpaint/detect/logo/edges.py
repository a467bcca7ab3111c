"""Edge fields: gradients that saturate, so that a faint outline counts as much as a bold one."""

import cv2
import numpy as np

from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Floats, Mask
from vidinpaint.ops.jit import kernel

UNIT = 127  # the length of a clear edge's vector
_FAINT = 2.0 / 255  # a slope of this much a pixel counts half


def edge_field(luma: Floats) -> Array:
    """The int8 (h, w, 2) direction of each pixel's slope, short where the slope is lost in noise."""
    field = np.zeros((*luma.shape, 2), np.int8)
    _edge_field(np.ascontiguousarray(luma, np.float32), field)
    return field


def weighted_mean(fields: Array, weights: Floats, numbers: Array | None = None, rect: Rect | None = None) -> Floats:
    """The mean of (n, h, w, 2) fields, or of a crop of some. Its length is near 1 where an edge runs through all."""
    count, height, width, _ = fields.shape
    rect = rect or Rect(0, 0, width, height)
    total = np.zeros((rect.height, 2 * rect.width), np.float32)
    shares = (weights / (weights.sum() * UNIT)).astype(np.float32)
    numbers = np.arange(count) if numbers is None else numbers
    _add(total, fields.reshape(count, height, -1), numbers, shares, rect.y, 2 * rect.x)
    return total.reshape(rect.height, rect.width, 2)


def probed(fields: Array, numbers: Array, rows: Array, columns: Array) -> Floats:
    """Some pixels of some of the (n, h, w, 2) fields, as one row for each field."""
    found = np.empty((len(numbers), 2 * len(rows)), np.float32)
    _gather(fields.reshape(len(fields), -1), numbers, (2 * (rows * fields.shape[2] + columns)).astype(np.uint32), found)
    return found


def lengths(field: Floats) -> Floats:
    return cv2.magnitude(*cv2.split(field))


def likeness(fields: Array, numbers: Array, rect: Rect, where: Mask, step: int = 1) -> Floats:
    """1 for each pair of the numbered fields that show the same edges, and 0 for unrelated ones. Blank ones are alike.

    They are compared at every `step`th row and column of the mask `where`, which covers `rect`.
    """
    rows, columns = np.nonzero(where[::step, ::step])
    flat = probed(fields, numbers, rect.y + step * rows, rect.x + step * columns)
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
def _add(total: Floats, fields: Array, numbers: Array, weights: Floats, top: int, left: int) -> None:
    for y in range(total.shape[0]):
        sums = total[y]
        for i in range(len(numbers)):
            row, weight = fields[numbers[i], top + y, left:], weights[i]
            for x in range(len(sums)):
                sums[x] += weight * np.float32(row[x])


@kernel
def _gather(fields: Array, numbers: Array, places: Array, found: Floats) -> None:
    for i in range(len(numbers)):
        across, down, out = fields[numbers[i]], fields[numbers[i], 1:], found[i]
        for j in range(len(places)):
            out[2 * j], out[2 * j + 1] = across[places[j]], down[places[j]]
