"""Boxes and brush strokes as damage."""

from bisect import bisect_right
from collections.abc import Sequence
from functools import lru_cache
from math import ceil, floor

import cv2
import numpy as np

from vidinpaint.errors import RequestError
from vidinpaint.geometry import Rect
from vidinpaint.job.shapes import MovingBox, Stroke
from vidinpaint.masks.source import MaskSource
from vidinpaint.model import ClipInfo, Damage, Frame, Mask

_SUBPIXEL_BITS = 4


def stored_box(rect: Rect, info: ClipInfo) -> Rect:
    """A user's box in stored coordinates, refused when none of it is in the picture."""
    stored = info.to_stored(rect)
    if not stored.area:
        width, height = info.shown_size
        raise RequestError(f"The box {rect} lies outside the {width}x{height} picture: give X,Y,W,H from its top left.")
    return stored


@lru_cache(maxsize=64)
def solid(rect: Rect) -> Damage:
    return Damage(rect, np.broadcast_to(np.True_, (rect.height, rect.width)), kind="box")


def painted_strokes(strokes: Sequence[Stroke], width: int, height: int) -> Mask:
    canvas = np.zeros((height, width), np.uint8)
    for stroke in strokes:
        # Points count from the picture's corner, and OpenCV's from the first pixel's centre.
        points = np.clip(np.reshape(stroke.points, (-1, 2)) - 0.5, -30_000, 30_000)
        line = np.rint(np.vstack([points[:1], points]) * (1 << _SUBPIXEL_BITS)).astype(np.int32)
        thickness = max(1, min(round(2 * stroke.radius), 30_000))
        cv2.polylines(canvas, [line], False, int(not stroke.erase), thickness, cv2.LINE_8, _SUBPIXEL_BITS)
    return canvas.view(bool)


class MovingBoxSource(MaskSource):
    def __init__(self, box: MovingBox, info: ClipInfo) -> None:
        self._info = info
        self._in_frames = box.keyframes[0][0].in_frames
        self._moments = [at.value for at, _ in box.keyframes]
        self._edges = np.array([(r.x, r.y, r.right, r.bottom) for _, r in box.keyframes], float)

    def damage(self, frame: Frame) -> Sequence[Damage]:
        now = frame.index if self._in_frames else frame.time
        following = bisect_right(self._moments, now)
        before, after = max(following - 1, 0), min(following, len(self._moments) - 1)
        gap = self._moments[after] - self._moments[before]
        share = (now - self._moments[before]) / gap if gap else 0.0
        left, top, right, bottom = np.round((1 - share) * self._edges[before] + share * self._edges[after], 2)
        rect = self._info.to_stored(Rect.between(floor(left), floor(top), ceil(right), ceil(bottom)))
        return [solid(rect)] if rect.area else []
