"""Levels borrowed pixels so that they meet the rim of the hole."""

from collections.abc import Sequence

import cv2
import numpy as np

from vidinpaint.model import Floats, Mask
from vidinpaint.ops.steered import SteeredFill

_OUTLIER, _ALWAYS_LEVELLED = 10, 2 / 255  # times the rim's usual difference; of full scale
_SAMPLES = 200


class Seam:
    def __init__(self, blocked: Mask, coarse: bool) -> None:
        """`coarse` works at half size, which is as fine as a large picture's motion is known."""
        height, width = blocked.shape
        self._size = (-(-width // 2), -(-height // 2)) if coarse else (width, height)
        self._unknown = cv2.resize(blocked.astype(np.float32), self._size, interpolation=cv2.INTER_AREA) > 0
        self._idle: list[SteeredFill] = []  # each has buffers, so threads must not share one
        self._rim = np.flatnonzero(cv2.dilate(self._unknown.view(np.uint8), None).view(bool) & ~self._unknown)

    def level(self, differences: Sequence[Floats]) -> None:
        """Take from each plane, in place, the smooth continuation of what it holds around the hole."""
        if len(self._rim):
            levels = np.atleast_3d(cv2.merge([_resized(plane, self._size) for plane in differences]))
            # A line that misses by a pixel is no change of light, and spread inwards it would build up as a haze.
            rim = levels.reshape(-1, levels.shape[2])[self._rim[:: 1 + len(self._rim) // _SAMPLES]]
            usual = np.median(rim, axis=0)
            limit = _OUTLIER * np.median(abs(rim - usual), axis=0) + _ALWAYS_LEVELLED
            low, high = (tuple(np.resize(each, 4).tolist()) for each in (usual - limit, usual + limit))
            cv2.min(cv2.max(levels, low), high, levels)
            try:
                fill = self._idle.pop()
            except IndexError:
                fill = SteeredFill(self._unknown, rough=True)
            fill.solve(levels)
            self._idle.append(fill)
            for plane, level in zip(differences, cv2.split(levels), strict=True):
                plane -= _resized(level, plane.shape[::-1])


def _resized(plane: Floats, size: tuple[int, ...]) -> Floats:
    if plane.shape[::-1] == size:
        return plane
    return cv2.resize(plane, size, interpolation=cv2.INTER_AREA if size[0] < plane.shape[1] else cv2.INTER_LINEAR)
