"""From one image of a cue to its words, by the recogniser that has the language's letters."""

from __future__ import annotations

import re
from collections.abc import Sequence

import cv2
import numpy as np

from vidinpaint.detect.overlay.frames import FrameCopy
from vidinpaint.detect.overlay.lines import Line, find_lines
from vidinpaint.detect.reading.ink import Ink
from vidinpaint.detect.reading.spelling import spelled
from vidinpaint.geometry import Rect
from vidinpaint.job.track import Words
from vidinpaint.model import Array, Frame, Mask, Picture
from vidinpaint.networks import tesseract
from vidinpaint.networks.lines import LineDetector
from vidinpaint.networks.reader import LineReader, Reading, can_spell

_SCANNED_PIXELS = 200_000
_READ_COVER = 0.25  # the share of a line's box that the cue's mask must cover
_READABLE, _READABLE_BY_TESSERACT = 0.75, 0.4  # their mean confidence
_SHORTEST_ITALIC = 4  # letters; fewer have too few upright strokes to tell by
_SMALLEST = 20  # pixels: a font size for a cue of one level stroke


def words_in(rgb: Array, mask: Mask, languages: Sequence[str], device: str) -> Words:
    """Without text if it cannot be read."""
    rows = _rows(rgb, mask, device)
    ink = Ink.of(rgb, mask, float(np.median([row.size for row in rows])), device)
    if ink and not all(map(can_spell, languages)):
        reading, least = tesseract.read(ink.page(), languages, len(rows) == 1), _READABLE_BY_TESSERACT
    else:
        reading, least = _built_in(rgb, rows, ink, device), _READABLE
    text = _with_opening_marks(reading.text) if reading.confidence > least else ""
    is_italic = bool(
        ink and len(text) >= _SHORTEST_ITALIC and not re.search("[\u0590-\u08ff]", text) and ink.is_italic
    )  # these scripts lean anyway
    return Words(text, round(reading.confidence, 2) * bool(text), is_italic, ink.colour if ink else None)


def _built_in(rgb: Array, rows: Sequence[Line], ink: Ink | None, device: str) -> Reading:
    turn = np.rot90 if rows[0].vertical else np.asarray
    lines: list[str] = []
    chances: list[float] = []
    for row in rows:
        letters = LineReader(device).letters(turn(rgb[row.rect.slices]))
        amount = turn(ink.within(row.rect) if ink else np.zeros(row.rect[:1:-1], np.float32))
        if (line := spelled(letters, amount, row.size)) is None:
            return Reading("", 0.0)
        lines, chances = [*lines, line], chances + [each.chance for each in letters]
    return Reading("\n".join(filter(None, lines)), float(np.mean(chances or [0])))


def _with_opening_marks(text: str) -> str:
    """Recognisers take Spanish's inverted exclamation mark for a letter."""
    return re.sub(r"(?<!\w)[ij](?=[A-ZÁÉÍÓÚÑ][^A-Z!][^!]*!)", "¡", text)


def _rows(rgb: Array, mask: Mask, device: str) -> list[Line]:
    """In the order of reading, with the pieces of one row joined. Columns run from right to left."""
    copy = FrameCopy(Frame(Picture.from_array(rgb), 0, 0))
    found = find_lines(LineDetector(device), copy, copy.bounds, _SCANNED_PIXELS)
    scaled = (Line(each.rect.scaled(copy.shrink, copy.shrink), each.size * copy.shrink) for each in found)
    lines = [each for each in scaled if mask[each.rect.slices].mean() > _READ_COVER]
    box, bounds = Rect(*cv2.boundingRect(mask.view(np.uint8))), Rect(0, 0, *mask.shape[::-1])
    if len(lines) > 0 and all(line.vertical for line in lines):
        return sorted(lines, key=lambda line: (-line.rect.x, line.rect.y))
    if not lines or box.width < 1.5 * max(box.height, _SMALLEST):  # the line detector misses a single character
        side = max(box.height, min(box.width, 2 * _SMALLEST))
        square = Rect(box.x, box.y - (side - box.height) // 2, box.width, side)
        return [Line(square.grown(side // 5).overlap(bounds), side)]
    rows: list[Line] = []
    for line in sorted(lines, key=lambda each: each.rect.y + each.rect.bottom):
        rect, last = line.rect, rows[-1].rect if rows else None
        if last and abs(rect.y + rect.bottom - last.y - last.bottom) < min(rect.height, last.height):
            rows[-1] = Line(last.union(rect), max(line.size, rows[-1].size))
        else:
            rows.append(line)
    return [row._replace(rect=_with_ends(row.rect, mask)) for row in rows]


def _with_ends(row: Rect, mask: Mask) -> Rect:
    """The line detector cuts off a dash or a note at either end."""
    quarter = row.height // 4
    columns = np.flatnonzero(mask[row.y + quarter : row.bottom - quarter].any(axis=0))
    return row.union(Rect(int(columns[0]), row.y, int(np.ptp(columns)) + 1, row.height)) if len(columns) else row
