"""Finding the lines of text in one frame."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import cv2

from vidinpaint.detect.subtitles.lines import Ink, find_rows
from vidinpaint.detect.subtitles.look import Look
from vidinpaint.detect.subtitles.sight import Sight, Tone
from vidinpaint.detect.subtitles.strokes import (
    BOTTOM,
    CHANGE,
    CONTRAST,
    EDGE,
    LEAK,
    LEFT,
    RIGHT,
    SLOPE,
    TOP,
    find_marks,
    relief,
)
from vidinpaint.geometry import Rect
from vidinpaint.model import Mask

_MOST_ROWS = 6
_TALLEST = 0.17  # of the picture's short side


@dataclass(frozen=True, eq=False)
class Line:
    """What may be a line of text, as first seen."""

    tone: Tone
    band: Rect
    rect: Rect  # the band, with room for accents and tails
    letters: Mask  # the shape of `rect`
    ink: Ink
    score: float  # see `Look.score`
    look: Look


def spot(
    sight: Sight,
    zone: Rect,
    tone: Tone,
    known: Sequence[Rect],
    sensitivity: float,
    later: Sight | None = None,
    earlier: Sight | None = None,
) -> list[Line]:
    """The lines in `zone` that reach outside the `known` rectangles.

    What has moved by the `later` sight is left out, and so is what stood in the `earlier` one.
    """
    side = min(sight.luma.shape)
    width = max(7, round(0.024 * side))
    plane = sight.plane(tone, zone)
    rise = relief(plane, width)
    if earlier:
        rise = cv2.subtract(rise, relief(earlier.plane(tone, zone), width))
    faintest = (36 if tone is Tone.LIGHT else 60) / sensitivity**0.5
    if rise.max() < faintest:
        return []
    marks = find_marks(plane, rise, width, round(0.6 * faintest), 0.6, later and later.plane(tone, zone))
    table = marks.table
    usable = (table[:, CHANGE] < 0.3) & (table[:, LEAK] < 0.16) & (table[:, CONTRAST] >= faintest)
    worth = table[:, EDGE] * (table[:, CONTRAST] * table[:, SLOPE]) ** 3
    x, y = (table[:, LEFT] + table[:, RIGHT]) / 2 + zone.x, (table[:, TOP] + table[:, BOTTOM]) / 2 + zone.y
    for rect in known:
        worth[(x >= rect.x) & (x < rect.right) & (y >= rect.y) & (y < rect.bottom)] = 0
    lines = []
    for row in islice(find_rows(marks, usable, worth, _TALLEST * side), _MOST_ROWS):
        band = row.band
        if band.width < 0.7 * band.height or band.height < 0.011 * side:
            continue
        look = Look.of(row, marks, plane, rise)
        score = look.score(tone is Tone.VIVID)
        if score * sensitivity > 0.25:
            margin = round(0.5 * band.height)
            rect = Rect(band.x - 3, band.y - margin, band.width + 6, band.height + 2 * margin)
            rect = rect.overlap(zone.inside(zone))
            letters = marks.mask(row.members, rect.slices)
            lines.append(
                Line(tone, band.moved(zone.x, zone.y), rect.moved(zone.x, zone.y), letters, row.ink, score, look)
            )
    return lines
