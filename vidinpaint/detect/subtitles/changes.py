"""A quick test for where a search is worth its cost: sharp edges that hold still and were not there before."""

from __future__ import annotations

from collections.abc import Iterable
from copy import copy

import numpy as np

from vidinpaint.detect.subtitles.sight import Sight
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Floats, Mask
from vidinpaint.ops.jit import kernel

_CELLS = 20  # along the picture's short side
_ROWS_PER_CELL = 9  # that are looked at


class Changes:
    """The squares of a zone in which `sight` has edges that it shares with `witness` and that `other` lacks."""

    def __init__(self, sight: Sight, witness: Sight, other: Sight, zone: Rect, least_step: int) -> None:
        self._zone, self._least_step = zone, least_step
        self._cell = max(12, min(sight.luma.shape) // _CELLS)
        new, doubt = self._count(sight, witness, other)
        if witness is sight:
            # Nothing shows what holds still, but movement takes away as many edges as it brings.
            doubt = 4 * self._count(other, other, sight)[0]
        self._marked = (new > 0.05) & (new > 0.5 * doubt)

    def marked(self, rects: Iterable[Rect], changed: bool) -> Changes:
        """A copy in which the squares that touch `rects` count as changed, or as unchanged."""
        result = copy(self)
        result._marked = self._marked.copy()
        for rect in rects:
            part = rect.overlap(self._zone).inside(self._zone)
            if part.area:
                result._marked[Rect(*(value // self._cell for value in part.aligned(self._cell))).slices] = changed
        return result

    def strip(self, run: int) -> Rect | None:
        """The rows of the zone that hold `run` changed squares side by side, with room for a line of text."""
        runs = self._marked
        for _ in range(run - 1):
            runs = runs[:, 1:] & runs[:, :-1]
        rows, zone, cell = np.flatnonzero(runs.any(axis=1)).tolist(), self._zone, self._cell
        if not rows:
            return None
        return (
            Rect(zone.x, zone.y + rows[0] * cell, zone.width, (rows[-1] - rows[0] + 1) * cell)
            .grown(2 * cell)
            .overlap(zone)
        )

    def at(self, x: Array, y: Array) -> Mask:
        return self._marked[(y - self._zone.y) // self._cell, (x - self._zone.x) // self._cell]

    def _count(self, sight: Sight, witness: Sight, other: Sight) -> list[Floats]:
        """The share of each square's pixels that are on new edges, and on edges that do not hold still."""
        zone, cell = self._zone, self._cell
        stride = max(1, cell // _ROWS_PER_CELL)
        rows = np.arange(zone.y, zone.bottom, stride)
        counts = np.zeros((2, -(-zone.height // cell), zone.width), np.uint8)
        reach = 2 + cell // 36  # large pictures have softer edges
        bins = (rows - zone.y) // cell
        _count_edges(sight.luma, witness.luma, other.luma, rows, bins, zone.x, reach, self._least_step, *counts)
        sums = np.add.reduceat(counts, np.arange(0, zone.width, cell), axis=2, dtype=np.int32)
        return list(sums * np.float32(stride / cell**2))


@kernel
def _count_edges(
    luma: Array,
    witness: Array,
    other: Array,
    rows: Array,
    bins: Array,
    left: int,
    reach: int,
    least: int,
    new: Array,
    restless: Array,
) -> None:
    right = left + new.shape[1]
    for at in range(len(rows)):
        y = rows[at]
        # Slices that start at 0 let the compiler drop its index checks and use vectors.
        a, b, c = luma[y, left:right], witness[y, left:right], other[y, left:right]
        next_a, next_b, next_c = a[reach:], b[reach:], c[reach:]
        new_row, restless_row = new[bins[at]], restless[bins[at]]
        for x in range(len(next_a)):
            step = np.int32(next_a[x]) - np.int32(a[x])
            size = abs(step)
            steady = 4 * abs(np.int32(next_b[x]) - np.int32(b[x]) - step) < size
            absent = 2 * abs(np.int32(next_c[x]) - np.int32(c[x]) - step) > size
            new_row[x] += (size >= least) & steady & absent
            restless_row[x] += (size >= least) & (not steady)
