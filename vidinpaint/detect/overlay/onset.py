"""Where something may have been switched on: a test cheap enough for the frames that the networks do not see."""

from __future__ import annotations

from collections.abc import Iterable

import cv2
import numpy as np

from vidinpaint.detect.overlay import params
from vidinpaint.detect.overlay.frames import FrameCopy
from vidinpaint.geometry import Rect

_SQUARE, _WORDS = np.ones((3, 3), np.uint8), np.ones((5, 17), np.uint8)


def onset(before: FrameCopy, frame: FrameCopy, after: FrameCopy, known: Iterable[Rect]) -> tuple[int, Rect]:
    """The most new edges in one patch outside those `known`, and its box. They came since `before`, and stay."""
    earlier, edges = (cv2.morphologyEx(each.proxy, cv2.MORPH_GRADIENT, _SQUARE) for each in (before, frame))
    is_steady = cv2.dilate(cv2.absdiff(frame.proxy, after.proxy), _SQUARE) < edges // 3
    sharper = (cv2.subtract(edges, cv2.dilate(earlier, _SQUARE, iterations=2)) > params.ONSET_LEVELS) & is_steady
    for box in known:
        sharper[box.scaled(frame.zoom, frame.zoom).grown(2).overlap(Rect(0, 0, *sharper.shape[::-1])).slices] = False
    contours = cv2.findContours(cv2.dilate(sharper.view(np.uint8), _WORDS), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    boxes = [Rect(*cv2.boundingRect(each)) for each in contours[0]]
    count, box = max(((np.count_nonzero(sharper[each.slices]), each) for each in boxes), default=(0, frame.bounds))
    return int(count), box.scaled(1 / frame.zoom, 1 / frame.zoom).overlap(frame.bounds)
