"""The mask of one line: its letters and whatever surrounds them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from vidinpaint.detect.subtitles.letters import Strip
from vidinpaint.detect.subtitles.rim import Rim
from vidinpaint.detect.subtitles.sight import Sight, Tone, mean_of
from vidinpaint.detect.subtitles.spot import Line
from vidinpaint.detect.subtitles.strokes import (
    relief,
    square,
)
from vidinpaint.geometry import Rect
from vidinpaint.model import Floats, Mask

_STAIN = 5  # pixels


@dataclass(frozen=True, eq=False)
class Glyphs:
    """All arrays have the shape of `rect`."""

    line: Line
    rect: Rect
    letters: Mask
    luma: Floats  # the mean of the frames that it was settled from
    rim: Rim
    hole: Mask  # the letters, their outline, their shadow and what compression has smeared

    @classmethod
    def settle(cls, line: Line, sights: Sequence[Sight], bare: Sequence[Sight], area: Rect) -> Glyphs:
        """`sights` show the line at full strength, and `bare` show its place with no subtitle on it."""
        height = line.band.height
        strip = Rect(area.x, line.band.y - height - 8, area.width, 3 * height + 16).overlap(area)
        letters = Strip(line, strip, sights, bare).letters()
        rect = _extent(letters, strip).grown(height // 2 + 9).overlap(strip)
        luma = mean_of([sight.luma[rect.slices] for sight in sights])
        return cls._around(line, rect, letters[rect.inside(strip).slices], luma, np.ones(luma.shape, bool))

    @property
    def extent(self) -> Rect:
        return _extent(self.letters, self.rect)

    def confined(self, where: Mask) -> Glyphs:
        """The same line known to lie on a box, whose edge is then not taken for an outline."""
        inner = cv2.erode(where.view(np.uint8), square(5)).view(bool)
        rows = self.line.band.inside(self.rect).slices[0]
        kept = where.copy()
        kept[rows] = True  # if the box was measured too short, its letters must still go
        return self._around(self.line, self.rect, self.letters & kept, self.luma, inner)

    @classmethod
    def _around(cls, line: Line, rect: Rect, letters: Mask, luma: Floats, ground: Mask) -> Glyphs:
        letters = np.ascontiguousarray(letters)
        insides, light = _insides(letters), line.tone is Tone.LIGHT
        # Marks that enclose this much are outlines, and the letters lie inside them.
        hollow = 0.6 * letters.sum() < insides.sum() < 5 * letters.sum()
        solid = letters | insides if hollow else letters
        rim = Rim.measure(solid, luma, ground, line.band.height, light)
        hole = rim.around(solid)
        if line.tone is Tone.DARK and np.ptp(rim.reach) > 1:
            hole = hole | _casters(hole, luma, line.band.height)
        # Slivers between strokes hold more ringing than picture, or else the letters of an outline.
        closed = (
            cv2.morphologyEx(hole.view(np.uint8), cv2.MORPH_CLOSE, square(max(3, round(1.2 * line.ink.stroke)))) > 0
        )
        hole = closed if hollow or not light else hole | (closed & insides)
        hole = hole | _stained_black(hole, luma, ground, line.band.inside(rect).slices[0])
        return cls(line, rect, letters, luma, rim, hole)


def _extent(mask: Mask, rect: Rect) -> Rect:
    return Rect(*cv2.boundingRect(mask.view(np.uint8))).moved(rect.x, rect.y)


def _stained_black(hole: Mask, luma: Floats, ground: Mask, rows: slice) -> Mask:
    """Colour that bleeds into a black bar shows from further out, and a wider hole there loses nothing."""
    near = cv2.dilate(hole.view(np.uint8), square(2 * _STAIN + 1)).view(bool) & ground
    fringe = near & ~hole
    if not fringe[rows].any():
        return hole
    low, high = np.percentile(luma[rows][fringe[rows]], [10, 92])
    if low > 20 or high - low > 9:
        return hole
    # Some black must be left beside the picture, or the fill would draw the picture into the bar.
    lit = ((luma > high + 6) & ~hole).mean(axis=1) > 0.2
    return near & (cv2.dilate(lit.view(np.uint8)[:, None], np.ones((11, 1), np.uint8)) == 0)


def _casters(shadows: Mask, luma: Floats, height: int) -> Mask:
    """Dark marks with a rim on one side only are shadows. These are the light letters that cast them."""
    rise = relief(luma.astype(np.uint8), max(7, height // 2))
    near = cv2.dilate(shadows.view(np.uint8), square(round(0.7 * height))) > 0
    letters = near & (rise > 0.55 * np.percentile(rise[shadows], 90))
    return cv2.dilate(letters.view(np.uint8), square(3)) > 0


def _insides(letters: Mask) -> Mask:
    outside = cv2.copyMakeBorder(letters.view(np.uint8), 1, 1, 1, 1, cv2.BORDER_CONSTANT, value=0)
    cv2.floodFill(outside, None, (0, 0), 1)
    return outside[1:-1, 1:-1] == 0
