"""Finding the lines of text in one frame."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import cv2
import numpy as np

from vidinpaint.detect.subtitles.changes import Changes
from vidinpaint.detect.subtitles.lines import Ink, Row, find_rows, overhang, run_through
from vidinpaint.detect.subtitles.look import Look
from vidinpaint.detect.subtitles.sight import Sight, Tone
from vidinpaint.detect.subtitles.strokes import (
    AREA,
    BOTTOM,
    CHANGE,
    CONTRAST,
    EDGE,
    LEAK,
    LEFT,
    RIGHT,
    RIM,
    SLOPE,
    TOP,
    Marks,
    find_marks,
    relief,
)
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Mask

_MOST_ROWS = 6
_SHORTEST, _TALLEST = 0.011, 0.17  # of the picture's short side
_LEAST_SCORE = 0.33
_CUT = 0.6
_BLACK = 48  # an outline is at least this dark, even after compression


@dataclass(frozen=True, eq=False)
class Line:
    """What may be a line of text, as first seen."""

    tone: Tone
    band: Rect
    rect: Rect  # the band, with room for accents and tails
    letters: Mask  # the shape of `rect`
    ink: Ink
    score: float  # see `Look.score`

    @classmethod
    def of(cls, row: Row, marks: Marks, zone: Rect, tone: Tone, score: float) -> Line:
        band, margin = row.band, overhang(row.band.height, row.ink.stroke)
        rect = Rect(band.x - 3, band.y - margin, band.width + 6, band.height + 2 * margin).overlap(zone.inside(zone))
        letters = marks.mask(row.members, rect.slices)
        return cls(tone, band.moved(zone.x, zone.y), rect.moved(zone.x, zone.y), letters, row.ink, score)

    @property
    def outlined(self) -> bool:
        """Whether the letters are light and have black all round them, be it an outline or the scene."""
        return self.tone is Tone.LIGHT and self.ink.rim < _BLACK

    def is_plain_colour(self, sight: Sight) -> bool:
        if self.tone is Tone.VIVID or self.outlined:
            return False
        return bool(sight.plane(Tone.VIVID, self.rect)[self.letters].mean() > 60)


def spot(
    sight: Sight,
    witness: Sight,
    scenery: Sight | None,
    zone: Rect,
    tone: Tone,
    known: Sequence[Rect],
    changes: Changes | None,
    sensitivity: float,
) -> list[Line]:
    """The lines in `zone` that are the same in `witness`, once the strokes of `scenery` are taken away.

    They reach outside the `known` rectangles, and into the `changes` if those are given.
    """
    side, width = min(sight.luma.shape), _widest_stroke(sight)
    plane = sight.plane(tone, zone)
    rise = relief(plane, width)
    if scenery:
        rise = cv2.subtract(rise, relief(scenery.plane(tone, zone), width))
    faintest = (36 if tone is Tone.LIGHT else 60) / sensitivity**0.5
    if rise.max() < faintest:
        return []
    marks = find_marks(plane, rise, width, round(_CUT * faintest), _CUT, witness.plane(tone, zone))
    table = marks.table
    usable = (table[:, CHANGE] < 0.3) & (table[:, LEAK] < 0.16) & (table[:, CONTRAST] >= faintest)
    promising = (table[:, LEAK] < 0.09) & (table[:, SLOPE] > 0.16) & ~_within(table, known, zone)
    if changes:
        promising &= changes.at(*_middles(table, zone))
    worth = promising * table[:, EDGE] * (table[:, CONTRAST] * table[:, SLOPE]) ** 3
    lines = []
    for row in islice(find_rows(marks, usable, worth, _TALLEST * side), _MOST_ROWS):
        cut_off = (row.band.y == 0 < zone.y) or (row.band.bottom == zone.height and zone.bottom < len(sight.luma))
        if not cut_off and row.band.width >= 0.7 * row.band.height and row.band.height >= _SHORTEST * side:
            score = Look.of(row, marks, plane, rise).score(soft=tone is Tone.VIVID)
            if score * sensitivity**0.5 > _LEAST_SCORE:
                lines.append(Line.of(row, marks, zone, tone, score))
    return lines


def spot_beside(line: Line, sight: Sight, witness: Sight, zone: Rect, known: Sequence[Rect]) -> Iterator[Line]:
    """Marks in the ink of `line` just above and below it. They may be a line too short or too odd to know alone."""
    band, ink, height = line.band, line.ink, line.band.height
    area = band.grown(round(2.6 * height)).overlap(zone)
    plane, width = sight.plane(line.tone, area), _widest_stroke(sight)
    marks = find_marks(
        plane, relief(plane, width), width, round(0.3 * ink.contrast), _CUT, witness.plane(line.tone, area)
    )
    table, inner = marks.table, band.inside(area)
    alike = ink.fits(table) & (table[:, CHANGE] < 0.2) & (table[:, LEAK] < 0.1) & ~_within(table, known, area)
    alike &= (table[:, BOTTOM] - table[:, TOP] < 1.5 * height) & (table[:, RIM] < ink.rim + 0.25 * ink.contrast)
    for side in (table[:, BOTTOM] <= inner.y, table[:, TOP] >= inner.bottom):
        rows = np.flatnonzero(alike & side)
        if not len(rows):
            continue
        own = table[rows]
        middle = np.average(own[:, TOP] + own[:, BOTTOM], weights=own[:, AREA]) / 2
        rows = rows[abs(own[:, TOP] + own[:, BOTTOM] - 2 * middle) < 1.3 * height]
        if table[rows, AREA].sum() < 0.6 * height * ink.stroke:
            continue
        rows = run_through(table, rows, table[rows[table[rows, AREA].argmax()], LEFT], 1.4 * height)
        left, right = int(table[rows, LEFT].min()), int(table[rows, RIGHT].max())
        place = Rect(left, round(middle - height / 2), right - left, height).overlap(area.inside(area))
        yield Line.of(Row(place, rows, ink), marks, area, line.tone, 0.4)


def _widest_stroke(sight: Sight) -> int:
    return max(7, round(0.024 * min(sight.luma.shape)))


def _within(table: Array, rects: Sequence[Rect], zone: Rect) -> Mask:
    """The marks of `zone` whose middles lie in any of `rects`."""
    x, y = _middles(table, zone)
    within = np.zeros(len(table), bool)
    for rect in rects:
        within |= (x >= rect.x) & (x < rect.right) & (y >= rect.y) & (y < rect.bottom)
    return within


def _middles(table: Array, zone: Rect) -> tuple[Array, Array]:
    x, y = (table[:, LEFT] + table[:, RIGHT]) / 2, (table[:, TOP] + table[:, BOTTOM]) / 2
    return x.astype(int) + zone.x, y.astype(int) + zone.y
