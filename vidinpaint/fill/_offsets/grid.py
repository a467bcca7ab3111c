"""Overlapping square patches that cover a hole at one scale."""

from functools import lru_cache

import cv2
import numpy as np

from vidinpaint.fill._offsets import kernels
from vidinpaint.model import Array, Floats, Mask
from vidinpaint.ops.quad import LANES

_GUESS_TRUST = 0.4  # how much a filled pixel counts in a match, where a known one counts 1


class Canvas:
    """The pixels that patches are pasted on, and how strongly."""

    def __init__(self, opacity: Floats) -> None:
        self.opacity = opacity
        edges = np.flatnonzero(np.diff(opacity > 0, prepend=False, append=False)).reshape(-1, 2)
        rows, columns = np.divmod(edges, opacity.shape[1] + 1)
        self.spans = np.column_stack([rows[:, 0], columns])
        self.sums = np.zeros((*opacity.shape, LANES), np.float32)

    def paste(
        self, picture: Floats, result: Floats, places: Array, offsets: Array, weights: Floats, scale: int,
        shifts: Floats, gains: Floats,
    ) -> None:  # fmt: skip
        kernels.paste(
            picture, places, offsets, weights, scale, shifts, gains, self.spans, self.opacity, self.sums, result
        )


class Grid:
    """Nodes `spacing` apart, each with the offset to the source of its patch. Coordinates are (y, x)."""

    def __init__(self, wanted: Mask, unknown: Mask, blocked: Mask, patch: int, spacing: int, origin: Array) -> None:
        """Patches that touch `wanted` get a node. `origin` places the arrays in the picture, which fixes the grid."""
        self.patch, self.spacing, self.origin, self.unknown = patch, spacing, origin, unknown
        self._blocked = cv2.integral(blocked.view(np.uint8))
        square = np.ones((patch, patch), np.uint8)
        self.sources = np.flatnonzero(cv2.dilate(blocked.view(np.uint8), square, anchor=(0, 0), borderValue=1) == 0)
        self._trust = np.where(unknown, np.float32(_GUESS_TRUST), np.float32(1))
        self._first = (patch - 1 - origin) % spacing - (patch - 1)
        padded = cv2.copyMakeBorder(wanted.view(np.uint8), patch, 0, patch, 0, cv2.BORDER_CONSTANT, value=0)
        top, left = self._first + patch
        used = cv2.dilate(padded, square, anchor=(0, 0))[top::spacing, left::spacing] > 0
        cells: Array = np.argwhere(used)
        self.places = np.ascontiguousarray(cells * spacing + self._first)
        self.nodes = np.arange(len(cells))
        self._index = np.full((used.shape[0] + 2, used.shape[1] + 2), -1)
        self._index[1:-1, 1:-1][used] = self.nodes
        beside = self._index[cells[:, :1] + [0, 2, 1, 1], cells[:, 1:] + [1, 1, 0, 2]]
        self._neighbours = np.ascontiguousarray(np.where(beside < 0, self.nodes[:, None], beside))
        self.offsets = np.zeros((len(cells), 2), np.int64)  # zero means none yet
        self.costs = np.zeros(len(cells), np.float32)

    def adopt(self, other: "Grid", ratio: int) -> None:
        """Take the offsets of the nearest nodes of a grid whose pixels are `ratio` times as large."""
        corners = (self.places + self.origin + self.patch / 2) / ratio - other.origin - other.patch / 2
        cells = np.floor((corners - other._first) / other.spacing + 1.5).astype(np.int64)
        rows, columns = cells.clip(0, np.subtract(other._index.shape, 1)).T
        nearest = other._index[rows, columns]
        self.offsets = np.where(nearest[:, None] < 0, 0, other.offsets[nearest] * ratio)

    def search(self, source: Floats, target: Floats, nodes: Array, tries: int, seed: int, gain: float = 1.0) -> None:
        """Improve the offsets of `nodes`, or with no `tries` just cost them: infinite if they may not be used."""
        layout = self._trust, self._blocked, self.sources, self.places, self._neighbours, self.patch
        order = nodes[::-1].copy() if seed & 1 else nodes
        kernels.search(source, target, *layout, order, self.offsets, self.costs, tries, gain, seed)


@lru_cache(maxsize=64)
def window(patch: int, spacing: int, sharpness: float = 1) -> Floats:
    """Weights across a patch that sum to one where patches overlap. Sharper ones average less contrast away."""
    weights = np.sin((np.arange(patch) + 0.5) * np.pi / patch) ** sharpness
    phase = np.arange(patch) % spacing
    return (weights / np.bincount(phase, weights)[phase]).astype(np.float32)
