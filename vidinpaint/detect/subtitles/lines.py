"""Rows of marks that are alike, which may be lines of text."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vidinpaint.detect.subtitles.strokes import (
    AREA,
    BOTTOM,
    CONTRAST,
    EDGE,
    LEFT,
    LEVEL,
    RIGHT,
    RIM,
    SLOPE,
    TOP,
    Marks,
)
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Mask
from vidinpaint.ops.jit import kernel

MIN_HEIGHT = 5
_WORD_GAP = 1.4  # in line heights; Chinese and Japanese set a whole square between phrases


@dataclass(frozen=True)
class Ink:
    """What the marks of one line have in common."""

    level: float
    contrast: float
    rim: float
    slope: float
    stroke: float  # width in pixels

    @classmethod
    def of(cls, table: Array) -> Ink:
        weights = table[:, EDGE] + 1
        level, contrast, rim, slope = (quantile(table[:, c], weights, 0.5) for c in (LEVEL, CONTRAST, RIM, SLOPE))
        return cls(level, contrast, rim, slope, float(2.4 * table[:, AREA].sum() / weights.sum()))

    def fits(self, table: Array) -> Mask:
        alike = abs(table[:, LEVEL] - self.level) <= 0.2 * np.minimum(self.contrast, 1.5 * table[:, CONTRAST])
        return alike & (table[:, CONTRAST] > 0.3 * self.contrast) & (table[:, SLOPE] > 0.65 * self.slope)


@dataclass(frozen=True, eq=False)
class Row:
    band: Rect  # from the first mark to the last, and from the height of capitals to about the baseline
    members: Array  # rows of the table
    ink: Ink


def overhang(height: float, stroke: float) -> int:
    """How far letters may reach beyond a band. Heavy strokes suggest that it spans only the small letters."""
    return round(min(0.95 * height, max(0.58 * height, 4.2 * stroke)))


def quantile(values: Array, weights: Array, share: float) -> float:
    order = values.argsort()
    total = weights[order].cumsum()
    return float(values[order[total.searchsorted(share * total[-1])]])


def find_rows(marks: Marks, usable: Mask, worth: Array, tallest: float) -> Iterator[Row]:
    """The rows among the `usable` marks, those with the most `worth` first. No mark is in two rows."""
    table = marks.table
    heights = table[:, BOTTOM] - table[:, TOP]
    free = usable & (heights <= tallest)
    letters = np.flatnonzero(free & (heights >= MIN_HEIGHT - 1))
    letters = letters[table[letters, LEFT].argsort()]
    chains = np.arange(len(letters))
    _link(table[letters], chains)
    totals = np.bincount(chains, worth[letters])
    for chain in np.argsort(-totals)[: np.count_nonzero(totals)]:
        seeds = letters[chains == chain]
        if free[seeds].mean() > 0.5 and (row := _grow(table, seeds, free)):
            free[row.members] = False
            yield row


def _one_line(table: Array, seeds: Array) -> Array:
    """A tall mark can chain two lines together. Keep the seeds that are level with the middling one."""
    own = table[seeds]
    middles, weights = (own[:, TOP] + own[:, BOTTOM]) / 2, own[:, EDGE] + 1
    height = quantile(own[:, BOTTOM] - own[:, TOP], weights, 0.6)
    return seeds[abs(middles - quantile(middles, weights, 0.5)) < 0.65 * height]


def _grow(table: Array, seeds: Array, free: Mask) -> Row | None:
    """Settle the band that the seeds lie in, and take every mark of their ink along it."""
    members, row = seeds, None
    for _ in range(2):
        own = table[_one_line(table, members)]
        ink, weights = Ink.of(own), own[:, EDGE] + 1
        top, bottom = quantile(own[:, TOP], weights, 0.15), quantile(own[:, BOTTOM], weights, 0.7)
        height = bottom - top
        room = overhang(height, ink.stroke) - 0.1 * height
        level = (table[:, TOP] >= top - room) & (table[:, BOTTOM] <= bottom + room)
        shared = np.minimum(table[:, BOTTOM], bottom) - np.maximum(table[:, TOP], top)
        level &= shared > 0.4 * np.minimum(height, table[:, BOTTOM] - table[:, TOP])
        sizeable = table[:, AREA] >= 0.25 * ink.stroke * height
        found = np.flatnonzero(level & free & sizeable & ink.fits(table))
        if height < MIN_HEIGHT or not len(found):
            return None
        before, members = members, run_through(table, found, quantile(own[:, LEFT], weights, 0.5), _WORD_GAP * height)
        left, right = table[members, LEFT].min(), table[members, RIGHT].max()
        row = Row(Rect.between(int(left), int(top), int(right), int(bottom)), members, ink)
        if len(members) == len(before):
            break
    return row


def run_through(table: Array, rows: Array, x: float, gap: float) -> Array:
    """Those of `rows` that can be reached from column `x` without crossing more than `gap`."""
    rows = rows[table[rows, LEFT].argsort()]
    lefts, rights = table[rows, LEFT], np.maximum.accumulate(table[rows, RIGHT])
    runs = np.concatenate([[0], (lefts[1:] - rights[:-1] > gap).cumsum()])
    return rows[runs == runs[abs(lefts - x).argmin()]]


@kernel
def _link(table: Array, chains: Array) -> None:
    """Give neighbours of one size and ink the same number in `chains`. `table` is sorted by LEFT."""
    count = len(table)
    for a in range(count):
        height = table[a, BOTTOM] - table[a, TOP]
        for b in range(a + 1, count):
            if table[b, LEFT] - table[a, RIGHT] > 1.2 * height:
                break
            shared = min(table[a, BOTTOM], table[b, BOTTOM]) - max(table[a, TOP], table[b, TOP])
            if shared < 0.5 * max(height, table[b, BOTTOM] - table[b, TOP]):
                continue
            contrast = min(table[a, CONTRAST], table[b, CONTRAST])
            if abs(table[a, LEVEL] - table[b, LEVEL]) > 0.18 * contrast:
                continue
            if min(table[a, SLOPE], table[b, SLOPE]) < 0.7 * max(table[a, SLOPE], table[b, SLOPE]):
                continue
            first, second = a, b
            while chains[first] != first:
                first = chains[first]
            while chains[second] != second:
                second = chains[second]
            chains[max(first, second)] = min(first, second)
    for a in range(count):
        chains[a] = chains[chains[a]]
