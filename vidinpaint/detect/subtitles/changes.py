"""A quick test for where a search is worth its cost: sharp edges that hold still and were not there before."""

from __future__ import annotations

import numpy as np

from vidinpaint.detect.subtitles.sight import Sight
from vidinpaint.geometry import Rect
from vidinpaint.model import Array
from vidinpaint.ops.jit import kernel

_CELLS = 20  # along the picture's short side
_ROWS_PER_CELL = 9  # that are looked at


def changed_cells(sight: Sight, witness: Sight, other: Sight, zone: Rect, least_step: int) -> list[Rect]:
    """Squares of `zone` with edges that `sight` shares with `witness` and that `other` lacks."""
    cell = max(12, min(sight.luma.shape) // _CELLS)
    stride = max(1, cell // _ROWS_PER_CELL)
    rows = np.arange(zone.y, zone.bottom, stride)
    new, restless = np.zeros((2, -(-zone.height // cell), zone.width), np.uint8)
    reach = 2 + cell // 36  # large pictures have softer edges
    _count_edges(
        sight.luma, witness.luma, other.luma, rows, (rows - zone.y) // cell, zone.x, reach, least_step, new, restless
    )
    starts = np.arange(0, zone.width, cell)
    new, restless = (np.add.reduceat(each, starts, axis=1, dtype=np.int32) for each in (new, restless))
    found = np.argwhere((new > 0.05 * cell * cell / stride) & (new > 0.5 * restless)).tolist()
    return [Rect(zone.x + x * cell, zone.y + y * cell, cell, cell) for y, x in found]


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
