"""Which pixels are the letters of a line, judged from all the frames that it stands on."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import cv2
import numpy as np

from vidinpaint.detect.subtitles.lines import overhang, run_through
from vidinpaint.detect.subtitles.sight import Sight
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
)
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Mask


class Strip:
    """The marks along a line, right across the picture: spotting may have caught only some of its letters."""

    def __init__(self, line: Line, rect: Rect, sights: Sequence[Sight], bare: Sequence[Sight]) -> None:
        ink, band = line.ink, line.band.inside(rect)
        self._ink, self._band, self._outlined = ink, band, line.outlined
        self._middle = sights[0].luma.shape[1] // 2 - rect.x
        self._seen = np.zeros((rect.height, rect.width), bool)
        self._seen[line.rect.inside(rect).slices] = line.letters
        # Whatever moves behind the letters sinks to its darkest, while they stay.
        planes = [sight.plane(line.tone, rect) for sight in sights]
        low = reduce(cv2.min, planes)
        level = float(np.percentile(low[self._seen], 90))
        width = max(7, round(3 * ink.stroke) + 1)
        rise = relief(low, width)
        old = np.zeros(low.shape, bool)
        for plane in (sight.plane(line.tone, rect) for sight in bare):
            old |= (relief(plane, width) > 0.6 * rise) & (cv2.absdiff(plane, low) < round(0.2 * ink.contrast))
        rise[rise < cv2.subtract(level, low) // 2] = 0  # less than a third of the way from the ground to the ink
        room = overhang(band.height, ink.stroke) + 1
        self._top, self._bottom = band.y - room, band.bottom + room
        rise[: max(0, self._top)] = rise[self._bottom :] = 0
        if not line.outlined:
            rise[old & ~self._seen] = 0
        self._marks = find_marks(low, rise, width, max(8, round(0.1 * ink.contrast)), 0.45)
        table = self._marks.table
        shortfall = level - table[:, LEVEL]
        self._dimness = shortfall / np.maximum(shortfall + table[:, CONTRAST], 0.25 * ink.contrast)
        self._new = self._share(old) < 0.7
        if line.outlined:  # so even the rims of its letters are the same in every frame
            self._new &= self._share(cv2.subtract(reduce(cv2.max, planes), low) > 0.18 * ink.contrast) < 0.7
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
        column = np.ones((2 * round(0.45 * height) + 1, 1), np.uint8)
        dots = self._share(cv2.dilate(self._marks.mask(body).view(np.uint8), column) > 0) > 0.4
        dots &= (
            self._new
            & (coloured_alike | (area < 30))  # small ones lose their colour to subsampling
            & (dimness < 0.36)
            & (area < 5 * ink.stroke**2 + 8)
            & (table[:, CONTRAST] > 0.25 * ink.contrast)
        )

        letters = self._marks.mask(sure | body | slight | merged | dots)
        tangled = self._marks.mask(~bounded) & letters
        if tangled.any():
            letters &= ~_rulings(tangled, height)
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


def _rulings(mask: Mask, height: int) -> Mask:
    """Straight runs that are too long for letters: railings, tiles, the frames of windows."""
    image, across, down = mask.view(np.uint8), round(2.5 * height) | 1, round(1.8 * height) | 1
    runs = [cv2.morphologyEx(image, cv2.MORPH_OPEN, np.ones(shape, np.uint8)) for shape in ((1, across), (down, 1))]
    return (runs[0] | runs[1]) > 0
