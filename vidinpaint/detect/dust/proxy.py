"""One exposure of the film, reduced to what the search for dust needs."""

from __future__ import annotations

from dataclasses import dataclass, replace

import cv2
import numpy as np

from vidinpaint.analysis.motion.blocks import pyramid
from vidinpaint.analysis.proxy import proxy_of, shrink_for
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Floats, Mask, Picture

WORKING_SIDE = 1400  # larger scans are searched at a half, a third and so on
_LEAST_SPAN = 0.15  # of the peak: a fade or a fog must not make faint things count as strong


@dataclass(frozen=True, eq=False)
class SoftProxy:
    sharp: Floats  # brightness, one sample for each square of `shrink` pixels
    soft: Floats  # the same, blurred enough to soften grain and errors of under a pixel
    pyramid: list[Array]  # to measure motion on
    black: float  # the picture's shadows
    span: float  # from there to its highlights
    shrink: int
    cleaned: Floats | None = None  # `soft` without its dust, once that is known

    @classmethod
    def of(cls, picture: Picture, window: Rect | None = None, side: int = WORKING_SIDE) -> SoftProxy:
        shrink = min(shrink_for(picture, side), *(window or picture.bounds)[2:])
        soft = cv2.GaussianBlur(sharp := proxy_of(picture, shrink, window), (3, 3), 0)
        levels = np.sort(soft[::9, ::9], axis=None)
        black, white = float(levels[len(levels) // 100]), float(levels[len(levels) * 99 // 100])
        return cls(sharp, soft, pyramid(soft), black, max(white - black, _LEAST_SPAN), shrink)

    def with_cleaned(self, cleaned: Floats) -> SoftProxy:
        return replace(self, cleaned=cleaned)

    def difference(self, other: SoftProxy) -> tuple[float, float]:
        """The mean and the largest difference from another proxy where it lies, as shares of the span."""
        total, largest = (cv2.norm(self.soft, other.soft, norm) / self.span for norm in (cv2.NORM_L1, cv2.NORM_INF))
        return total / self.soft.size, largest

    def blends(self, before: SoftProxy, after: SoftProxy) -> bool:
        """Whether this is a mix of two exposures, which is frame-rate conversion's other way."""
        start = before.soft[::4, ::4]
        part, whole = (self.soft[::4, ::4] - start).ravel(), (after.soft[::4, ::4] - start).ravel()
        part, whole = part - part.mean(), whole - whole.mean()
        share = (part @ whole) / (whole @ whole + 1e-12)
        return bool(0.2 < share < 0.8 and part @ part - share * (part @ whole) < 0.22**2 * (whole @ whole))

    def shows(self, source: SoftProxy, other: SoftProxy, rect: Rect, hole: Mask) -> bool:
        """Whether this blend of `source` and `other` shows a speck that was found in `source`."""
        assert source.cleaned is not None
        clean = source.cleaned[rect.slices][hole]
        speck = source.soft[rect.slices][hole] - clean
        seen = self.soft[rect.slices][hole] - 0.5 * (clean + other.soft[rect.slices][hole])
        return bool(seen @ speck > 0.2 * (speck @ speck))
