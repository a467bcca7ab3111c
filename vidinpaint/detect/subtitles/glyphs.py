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
    Marks,
    find_marks,
    relief,
    square,
)
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Mask


@dataclass(frozen=True, eq=False)
class Glyphs:
    rect: Rect
    letters: Mask  # the shape of `rect`
    hole: Mask  # the letters with their outline, their shadow and what compression has smeared
    rim: Rim

    @property
    def extent(self) -> Rect:
        return Rect(*cv2.boundingRect(self.letters.view(np.uint8))).moved(self.rect.x, self.rect.y)


def settle(line: Line, sights: Sequence[Sight], bare: Sequence[Sight], zone: Rect) -> Glyphs:
    """`sights` show the line at full strength, and `bare` show its place with no subtitle on it."""
    height = line.band.height
    rect = Rect(zone.x, line.band.y - height - 4, zone.width, 3 * height + 8).overlap(zone)
    # Whatever moves behind the letters sinks to its darkest, while they stay.
    low = reduce(cv2.min, (sight.plane(line.tone, rect) for sight in sights))
    letters = _letters(line, rect, low, [sight.plane(line.tone, rect) for sight in bare], sights[len(sights) // 2])
    tight = Rect(*cv2.boundingRect(letters.view(np.uint8))).grown(height // 2 + 6).overlap(rect.inside(rect))
    rect, letters = tight.moved(rect.x, rect.y), np.ascontiguousarray(letters[tight.slices])
    insides = _insides(letters)
    hollow = insides.sum() > 0.6 * letters.sum()  # the marks are outlines, and the letters lie inside them
    if hollow:
        letters |= insides
    mean = np.mean([sight.luma[rect.slices] for sight in sights], axis=0, dtype=np.float32)
    rim = Rim.measure(letters, mean, height, line.tone is Tone.LIGHT)
    hole = rim.around(letters)
    if hollow or line.tone is not Tone.LIGHT:
        hole = cv2.morphologyEx(hole.view(np.uint8), cv2.MORPH_CLOSE, square(round(1.2 * line.ink.stroke) + 1)).view(
            bool
        )
    return Glyphs(rect, letters, hole, rim)


def _letters(line: Line, rect: Rect, low: Array, bare: Sequence[Array], sight: Sight) -> Mask:
    ink, band = line.ink, line.band.inside(rect)
    height = band.height
    width = max(7, round(3 * ink.stroke) + 1)
    rise = relief(low, width)
    seen = np.zeros(low.shape, bool)
    seen[line.rect.inside(rect).slices] = line.letters
    level = float(np.percentile(low[seen], 90))
    old = np.zeros(low.shape, bool)
    for plane in bare:
        old |= (relief(plane, width) > 0.6 * rise) & (cv2.absdiff(plane, low) < 0.2 * ink.contrast)
    rise[rise < 0.5 * (level - low)] = 0  # less than a third of the way from the ground to the ink
    rise[: max(0, band.y - round(0.55 * height))] = rise[band.bottom + round(0.6 * height) :] = 0
    if not line.outlined:
        rise[old & ~seen] = 0
    marks = find_marks(low, rise, width, max(8, round(0.1 * ink.contrast)), 0.45)
    table = marks.table
    sure = _share(marks, seen) > 0.3
    if not sure.any():
        return seen
    new = _share(marks, old) < 0.7
    dimness = (level - table[:, LEVEL]) / np.maximum(level - table[:, LEVEL] + table[:, CONTRAST], 0.25 * ink.contrast)
    slope = np.median(table[sure, SLOPE])
    alike = new & _colour_fits(marks, sure, sight.colours(rect), ink.contrast)
    if line.outlined:
        alike &= table[:, RIM] < np.median(table[sure, RIM]) + 0.22 * ink.contrast
    within = (table[:, BOTTOM] > band.y + 0.2 * height) & (table[:, TOP] < band.bottom - 0.1 * height)
    firm = alike & within & (abs(dimness) < 0.2) & (table[:, SLOPE] > 0.6 * slope) & (table[:, LEAK] < 0.2)
    firm &= table[:, AREA] > 0.5 * ink.stroke**2
    body = np.zeros(len(table), bool)
    for x in (band.x, band.right - height):
        body[run_through(table, np.flatnonzero(firm | sure), x, 1.3 * height)] = True
    body |= sure
    left, right = table[body, LEFT].min(), table[body, RIGHT].max()
    between = (table[:, LEFT] >= left) & (table[:, RIGHT] <= right)
    # Dots, accents and hairlines are too thin to reach the full level; a word may have a colour of its own.
    beside = (table[:, RIGHT] > left - 0.6 * height) & (table[:, LEFT] < right + 0.6 * height)
    thin = table[:, AREA] < 1.5 * ink.stroke * height
    slight = alike & beside & (dimness < np.where(thin, 0.45, 0.25)) & (table[:, LEAK] < 0.25)
    slight &= table[:, SLOPE] > 0.65 * slope
    slight &= within | (table[:, AREA] < 0.8 * ink.stroke * height)
    inner = (table[:, TOP] >= band.y - 0.3 * height) & (table[:, BOTTOM] <= band.bottom + 0.45 * height)
    merged = new & between & within & (dimness < 0.2) & (alike | (inner & (table[:, CONTRAST] > 0.6 * ink.contrast)))
    reach = np.ones((2 * round(0.3 * height) + 1, 1), np.uint8)
    dots = _share(marks, cv2.dilate(marks.mask(body).view(np.uint8), reach).view(bool)) > 0.4
    dots &= new & (dimness < 0.3) & (table[:, AREA] < 4 * ink.stroke**2 + 6) & (table[:, CONTRAST] > 0.4 * ink.contrast)
    return seen | marks.mask(body | slight | merged | dots)


def _share(marks: Marks, where: Mask) -> Array:
    return np.bincount(marks.labels[where], minlength=len(marks.table) + 1)[1:] / marks.table[:, AREA]


def _colour_fits(marks: Marks, sure: Mask, colours: Array, contrast: float) -> Mask:
    inside = marks.labels > 0
    labels, chroma = marks.labels[inside] - 1, colours[inside][:, 1:]
    means = np.stack([np.bincount(labels, plane) / marks.table[:, AREA] for plane in chroma.T], axis=1) - 128
    usual = np.median(means[sure], axis=0)
    return np.hypot(*(means - usual).T) < 22 + 0.45 * np.hypot(*usual)


def _insides(letters: Mask) -> Mask:
    outside = cv2.copyMakeBorder(letters.view(np.uint8), 1, 1, 1, 1, cv2.BORDER_CONSTANT, value=0)
    cv2.floodFill(outside, None, (0, 0), 1)
    return outside[1:-1, 1:-1] == 0
