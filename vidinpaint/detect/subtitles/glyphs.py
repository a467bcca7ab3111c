"""The mask of one line, settled from all the frames that it stands on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import cv2
import numpy as np

from vidinpaint.detect.subtitles.lines import run_through
from vidinpaint.detect.subtitles.rim import Rim
from vidinpaint.detect.subtitles.sight import Sight, Tone
from vidinpaint.detect.subtitles.spot import Line
from vidinpaint.detect.subtitles.strokes import (
    AREA,
    BOTTOM,
    CONTRAST,
    LEAK,
    LEFT,
    LEVEL,
    RIGHT,
    RIM,
    SLOPE,
    TOP,
    find_marks,
    relief,
    square,
)
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Mask

_ABOVE, _BELOW = 0.55, 0.6  # how far accents and tails reach beyond the band, in line heights


@dataclass(frozen=True, eq=False)
class Glyphs:
    rect: Rect
    extent: Rect  # of the letters alone
    hole: Mask  # the shape of `rect`: the letters, their outline, their shadow and what compression has smeared
    rim: Rim


def settle(line: Line, sights: Sequence[Sight], bare: Sequence[Sight], area: Rect) -> Glyphs:
    """`sights` show the line at full strength, and `bare` show its place with no subtitle on it."""
    height = line.band.height
    strip = Rect(area.x, line.band.y - height - 4, area.width, 3 * height + 8).overlap(area)
    letters = _Strip(line, strip, sights, bare).letters()
    extent = Rect(*cv2.boundingRect(letters.view(np.uint8))).moved(strip.x, strip.y)
    rect = extent.grown(height // 2 + 6).overlap(strip)
    letters = np.ascontiguousarray(letters[rect.inside(strip).slices])
    insides = _insides(letters)
    # Marks that enclose this much are outlines, and the letters lie inside them.
    hollow = 0.6 * letters.sum() < insides.sum() < 5 * letters.sum()
    if hollow:
        letters |= insides
    light = line.tone is Tone.LIGHT
    mean = np.mean([sight.luma[rect.slices] for sight in sights], axis=0, dtype=np.float32)
    rim = Rim.measure(letters, mean, height, light)
    hole = rim.around(letters)
    if hollow or not light:
        hole = cv2.morphologyEx(hole.view(np.uint8), cv2.MORPH_CLOSE, square(round(1.2 * line.ink.stroke) + 1)) > 0
    return Glyphs(rect, extent, hole, rim)


class _Strip:
    """The marks along a line, right across the picture: spotting may have caught only some of its letters."""

    def __init__(self, line: Line, rect: Rect, sights: Sequence[Sight], bare: Sequence[Sight]) -> None:
        ink, band = line.ink, line.band.inside(rect)
        self._ink, self._band, self._outlined = ink, band, line.outlined
        self._middle = sights[0].luma.shape[1] // 2 - rect.x
        self._seen = np.zeros((rect.height, rect.width), bool)
        self._seen[line.rect.inside(rect).slices] = line.letters
        # Whatever moves behind the letters sinks to its darkest, while they stay.
        low = reduce(cv2.min, (sight.plane(line.tone, rect) for sight in sights))
        level = float(np.percentile(low[self._seen], 90))
        width = max(7, round(3 * ink.stroke) + 1)
        rise = relief(low, width)
        old = np.zeros(low.shape, bool)
        for plane in (sight.plane(line.tone, rect) for sight in bare):
            old |= (relief(plane, width) > 0.6 * rise) & (cv2.absdiff(plane, low) < round(0.2 * ink.contrast))
        rise[rise < cv2.subtract(level, low) // 2] = 0  # less than a third of the way from the ground to the ink
        self._top, self._bottom = band.y - round(_ABOVE * band.height), band.bottom + round(_BELOW * band.height)
        rise[: max(0, self._top)] = rise[self._bottom :] = 0
        if not line.outlined:
            rise[old & ~self._seen] = 0
        self._marks = find_marks(low, rise, width, max(8, round(0.1 * ink.contrast)), 0.45)
        table = self._marks.table
        shortfall = level - table[:, LEVEL]
        self._dimness = shortfall / np.maximum(shortfall + table[:, CONTRAST], 0.25 * ink.contrast)
        self._new = self._share(old) < 0.7
        self._colours = sights[len(sights) // 2].colours(rect)

    def letters(self) -> Mask:
        table, band, ink, dimness = self._marks.table, self._band, self._ink, self._dimness
        height, area, leak = band.height, table[:, AREA], table[:, LEAK]
        sure = self._share(self._seen) > 0.3
        if not sure.any():
            return self._seen
        coloured_alike = self._new & self._is_coloured_like(sure)
        rimmed_alike = table[:, RIM] < np.median(table[sure, RIM]) + 0.22 * ink.contrast
        alike = coloured_alike & (rimmed_alike | (not self._outlined))
        sharp = table[:, SLOPE] > 0.62 * np.median(table[sure, SLOPE])
        level = (table[:, BOTTOM] > band.y + 0.2 * height) & (table[:, TOP] < band.bottom - 0.1 * height)
        clear = (table[:, TOP] > self._top) & (table[:, BOTTOM] < self._bottom)  # else joined to the scene

        bounded = clear | ((table[:, RIGHT] - table[:, LEFT] < 2.5 * height) & (not self._outlined))
        inked = alike & level & bounded & (abs(dimness) < 0.2) & (area > 0.5 * ink.stroke**2)
        firm = inked & sharp & (leak < 0.2)
        body = sure & bounded
        for x in (band.x, band.right - height):
            if (firm | body).any():
                body[run_through(table, np.flatnonzero(firm | body), x, 1.3 * height)] = True
        left, right = int(table[body, LEFT].min(initial=band.x)), int(table[body, RIGHT].max(initial=band.right))
        left, right = self._centred(left, right, inked)

        # Punctuation and hairlines are too thin to reach the full level.
        beside = (table[:, RIGHT] > left - 0.6 * height) & (table[:, LEFT] < right + 0.6 * height)
        slight = alike & sharp & beside & (dimness < np.where(area < 1.5 * ink.stroke * height, 0.45, 0.25))
        slight &= (leak < 0.25) & (level | (area < 0.8 * ink.stroke * height))
        # A letter may have run into the scene, and a word may have a colour of its own.
        odd = clear & (leak < 0.06) & sharp & (table[:, CONTRAST] > 0.6 * ink.contrast)
        between = (table[:, RIGHT] > left) & (table[:, LEFT] < right)
        merged = self._new & between & level & (dimness < 0.2) & (alike | odd)
        column = np.ones((2 * round(0.3 * height) + 1, 1), np.uint8)
        dots = self._share(cv2.dilate(self._marks.mask(body).view(np.uint8), column) > 0) > 0.4
        dots &= (
            coloured_alike
            & (dimness < 0.3)
            & (area < 4 * ink.stroke**2 + 6)
            & (table[:, CONTRAST] > 0.4 * ink.contrast)
        )

        letters = self._marks.mask(sure | body | slight | merged | dots)
        letters[:, : max(0, left - 2 * height)] = letters[:, right + 2 * height :] = False
        return letters | self._seen

    def _centred(self, left: int, right: int, inked: Mask) -> tuple[int, int]:
        """Widen a line that is off centre, if ink of its own runs on to just where a centred line would end."""
        table, height = self._marks.table, self._band.height
        start = min(left, self._middle * 2 - right)
        stop = self._middle * 2 - start
        if not inked.any() or stop - start < right - left + height:
            return left, right
        run = table[run_through(table, np.flatnonzero(inked), (left + right) / 2, 2 * height)]
        if abs(run[:, LEFT].min() - start) < height and abs(run[:, RIGHT].max() - stop) < height:
            return min(left, int(run[:, LEFT].min())), max(right, int(run[:, RIGHT].max()))
        return left, right

    def _share(self, where: Mask) -> Array:
        """How much of each mark lies in `where`."""
        marks = self._marks
        return np.bincount(marks.labels[where], minlength=len(marks.table) + 1)[1:] / marks.table[:, AREA]

    def _is_coloured_like(self, sure: Mask) -> Mask:
        labels, table = self._marks.labels, self._marks.table
        inside = labels > 0
        sums = [np.bincount(labels[inside] - 1, plane) for plane in self._colours[inside][:, 1:].T]
        chroma = np.stack(sums, axis=1) / table[:, AREA, None] - 128
        usual = np.median(chroma[sure], axis=0)
        return np.hypot(*(chroma - usual).T) < 22 + 0.45 * np.hypot(*usual)


def _insides(letters: Mask) -> Mask:
    outside = cv2.copyMakeBorder(letters.view(np.uint8), 1, 1, 1, 1, cv2.BORDER_CONSTANT, value=0)
    cv2.floodFill(outside, None, (0, 0), 1)
    return outside[1:-1, 1:-1] == 0
