"""The exact pixels of lettering, by the fine network, at the lettering's own scale."""

from __future__ import annotations

from dataclasses import replace

import cv2
import numpy as np

from vidinpaint.detect.overlay import params
from vidinpaint.detect.overlay.frames import Window
from vidinpaint.detect.overlay.shape import Shape, squared
from vidinpaint.model import Array, Floats, Mask
from vidinpaint.networks.matte import FRAMES_APART, MOST_ZOOM, TEXT_SIZE, Logits, MatteNetwork
from vidinpaint.networks.network import STRIDE
from vidinpaint.ops.statistics import strongest

_SEEN_SIZE = 1.18 * TEXT_SIZE  # letters that the network sees too small get a halo
_SIZE_OF_STROKES = 1.5  # a font's size is about so many times the height of its letters
_INK = 0.6  # of the letters' full opacity


def is_vertical(lettered: Mask) -> bool:
    """A column of short words is not."""
    _, _, width, height = cv2.boundingRect(lettered.view(np.uint8))
    return height > 2 * width and _longest_run(np.count_nonzero(lettered, axis=1)) > width / 2


def font_size(lettered: Mask, step: float, luma: Array, vertical: bool) -> float:
    """Of a block of text, level or slanted: from its marks, `step` pixels apart, and from a crop of it."""
    slanted = min(cv2.minAreaRect(cv2.findNonZero(lettered.view(np.uint8)))[1]) + 1
    size = step * min(1.2 * _longest_run(np.count_nonzero(lettered, axis=int(not vertical))), slanted)
    # Lines with heavy outlines run together in the marks, but their upright strokes do not.
    strokes = np.square(cv2.Sobel(luma, cv2.CV_32F, 1, 0)).sum(axis=1)
    return min(size, _SIZE_OF_STROKES * _longest_run(strokes)) if strokes.any() and not vertical else size


def _longest_run(rows: Array) -> float:
    edges = np.flatnonzero(np.diff(rows > 0.35 * rows.max(), prepend=False, append=False))
    return float(np.max(edges[1::2] - edges[::2]))


def with_letters(
    network: MatteNetwork, window: Window, position: int, shape: Shape, where: Mask, vertical: bool
) -> Shape:
    """The shape, with the letters that stand near `where`."""
    rect, zoom = shape.rect, min(MOST_ZOOM, _SEEN_SIZE / shape.size)
    columns, rows = (_net_side(side * zoom) for side in rect[2:])
    later = position + FRAMES_APART if position < window.last else position - 2 * FRAMES_APART
    crops = [window[each].rgb(rect, (columns, rows)) for each in (position - FRAMES_APART, position, later)]
    turn = cv2.transpose if vertical else np.asarray  # the network knows level lines best
    logits, size = Logits(*map(turn, network.logits(list(map(turn, crops))))), shape.size * zoom
    near = squared(cv2.resize(where.view(np.uint8), (columns, rows)).view(bool), size / 3)
    cover, opacity = _chance(logits.cover) * near, _chance(logits.opacity)
    if not (letters := cover > params.COVERED).any():
        return shape
    opacity *= letters / np.percentile(opacity[letters], 90)
    ink = opacity > _INK
    # Dark or bright scenery passes for a shadow or a glow, so an uneven one needs the word of both networks.
    marked = cv2.resize(shape.graphic, (columns, rows))
    if np.median(marked[ink]) > params.SEEN:
        cover *= np.maximum(marked, _even_fringe(crops[1], ink, letters, size))
    laid = float(logits.overlay[ink].clip(-6, 6).mean())
    return replace(shape, cover=cv2.resize(cover, rect[2:]), ink=cv2.resize(opacity, rect[2:]) > _INK, laid=laid)


def _even_fringe(rgb: Array, ink: Mask, covered: Mask, size: float) -> Mask:
    """The strokes, and as far out from them as nearly all is `covered`."""
    contrast = strongest(cv2.morphologyEx(rgb, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)))
    strokes = covered & (contrast > _INK / 2 * np.percentile(contrast[ink], 85))
    distance = cv2.distanceTransform((~strokes).view(np.uint8), cv2.DIST_L2, 3).clip(0, size).astype(int).ravel()
    is_even = np.bincount(distance, covered.ravel()) > params.ALIKE * np.bincount(distance)
    reach = np.logical_and.accumulate(is_even).sum()
    return (distance <= max(size / 10, reach if reach < size / 5 else size)).reshape(ink.shape)


def _chance(logits: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(logits / 2)


def _net_side(side: float) -> int:
    nearest = round(side / STRIDE) * STRIDE
    return nearest if abs(nearest - side) < 0.15 * side else max(1, round(side))
