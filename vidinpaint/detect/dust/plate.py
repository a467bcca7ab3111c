"""One exposure of the film, reduced to what the search for dust needs."""

from __future__ import annotations

from dataclasses import dataclass, replace

import cv2
import numpy as np

from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Floats, Picture
from vidinpaint.ops.block_motion import pyramid

_WORKING_SIDE = 1400  # larger scans are searched at a half, a third and so on
_LEAST_SPAN = 0.15  # of the peak: a fade or a fog must not make faint things count as strong


def shrink_for(picture: Picture) -> int:
    return min(-(-max(picture.width, picture.height) // _WORKING_SIDE), picture.width, picture.height)


@dataclass(frozen=True, eq=False)
class Plate:
    sharp: Floats  # brightness, one sample for each square of `shrink` pixels
    soft: Floats  # the same, blurred enough to calm grain and errors of under a pixel
    pyramid: list[Array]  # to measure motion on
    span: float  # from the picture's shadows to its highlights
    shrink: int
    cleaned: Floats | None = None  # `soft` without its dust, once that is known

    @classmethod
    def of(cls, picture: Picture, window: Rect | None = None) -> Plate:
        shrink = shrink_for(picture)
        sharp = picture.small_luma(shrink, window)
        if picture.channels[0].samples.dtype.kind == "f":  # linear light hides the shadows and has no ceiling
            sharp = np.sqrt(np.log1p(np.maximum(sharp, 0)))
        soft = cv2.GaussianBlur(sharp, (3, 3), 0)
        levels = np.sort(soft[::9, ::9], axis=None)
        span = float(levels[len(levels) * 99 // 100] - levels[len(levels) // 100])
        return cls(sharp, soft, pyramid(soft), max(span, _LEAST_SPAN), shrink)

    def with_cleaned(self, cleaned: Floats) -> Plate:
        return replace(self, cleaned=cleaned)

    def repeats(self, other: Plate) -> bool:
        """Whether this is the same exposure shown again, as frame-rate conversion does, dust and all."""
        largest = cv2.norm(self.soft, other.soft, cv2.NORM_INF) / self.span
        if largest < 0.015 or largest > 0.12:
            return largest < 0.015
        # Compression changes a repeat a little everywhere, where a new speck on a still picture stands alone.
        usual = cv2.norm(self.soft, other.soft, cv2.NORM_L1) / self.soft.size / self.span
        return usual < 0.005 and largest < 60 * usual
