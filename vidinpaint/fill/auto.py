"""The default: a smooth fill that continues edges, with texture added where the hole calls for it.

Jain observes that a PDE suits thin holes and plain surroundings, and copying suits thick holes in texture. Here the
PDE (`ops.steered`) always supplies the colours and the edges. Where a hole has thick parts and the picture around
them passes the texture test (`ops.texture`), those parts also get the fine detail of matching patches, whose sources
are kept from frame to frame as in `patchmatch`. Taking only the detail keeps a poor match from showing as a blotch.

The choice cannot waver within a shot: a region may go from smooth to textured once, fading in, and never back. It
need not, because the added detail is limited to the strength of the detail around the hole.
"""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from vidinpaint.fill._offsets import OffsetField, Style
from vidinpaint.fill.interface import Filler, Hole, Method, option
from vidinpaint.model import Floats
from vidinpaint.ops.steered import SteeredFill
from vidinpaint.ops.texture import TEXTURED, extrema_density

_THICK = 8  # the depth from which a smooth fill shows as a blur
_SURROUNDINGS = 32  # how far from the thick parts the texture test looks
_RETEST_FRAMES = 12
_RETEST_MARGIN = 1.5  # a change of mind needs clearer evidence than the first choice
_FADE_FRAMES = 12
_FULL_DEPTH = 4  # nearer the rim than this, the smooth fill has detail of its own
_PATCH = 8
_GUIDANCE = 0.5


@dataclass(frozen=True)
class Auto(Method):
    """Continues edges smoothly, and adds texture to thick holes in textured surroundings."""

    texture: float = option(1.0, "strength of the added texture; 0 always fills smoothly", 0, 1)

    def margin(self, thickness: int) -> int:
        return min(36 + thickness // 2, 160) if self.texture and thickness >= _THICK - 1 else 8

    def prepare(self, hole: Hole, previous: Filler | None = None) -> Filler:
        return _AutoFiller(hole, self.texture, previous if isinstance(previous, _AutoFiller) else None)


class _AutoFiller(Filler):
    def __init__(self, hole: Hole, texture: float, previous: _AutoFiller | None) -> None:
        self._hole, self._texture = hole, texture
        self._smooth = SteeredFill(hole.missing)
        self._field: OffsetField | None = None
        self._frame: int = previous._frame if previous else 0
        self._strength: float = previous._strength if previous else 0.0
        missing = np.ascontiguousarray(hole.missing).view(np.uint8)
        # The quick test by a square spares thin holes the distance transform.
        self._thick = bool(texture) and cv2.erode(missing, _square(_THICK * 2 // 3)).any()
        if self._thick:
            self._depth = cv2.distanceTransform(missing, cv2.DIST_L2, 3)
            self._core = (self._depth >= _THICK).view(np.uint8)
            self._thick = self._core.any()
        if self._thick:
            self._surroundings = hole.known & (cv2.dilate(self._core, _square(_THICK + _SURROUNDINGS)) > 0)
            if previous and previous._field:
                self._add_field(previous._field)

    def fill(self, crop: Floats) -> None:
        self._smooth.solve(crop)
        if self._thick and self._field is None and self._frame % _RETEST_FRAMES == 0:
            density = extrema_density(self._hole.colour.luma(crop), self._surroundings)
            if density >= TEXTURED * (_RETEST_MARGIN if self._frame else 1):
                self._add_field(None)
        if self._field is None:
            self._strength = 0.0
        else:
            self._strength = min(1.0, self._strength + 1 / _FADE_FRAMES) if self._frame else 1.0
            self._field.paste(crop, crop, self._strength * self._texture)
        self._frame += self._thick

    def reset(self) -> None:
        self._field, self._frame = None, 0

    def choice(self) -> str:
        return "pde" if self._field is None else "texture"

    def _add_field(self, previous: OffsetField | None) -> None:
        near_core = cv2.blur(cv2.dilate(self._core, _square(_THICK + 4)).astype(np.float32), (9, 9))
        opacity = np.minimum(self._depth * np.float32(1 / _FULL_DEPTH), near_core)
        # Larger holes take larger patches, searched at a coarser scale.
        shift = 1 + int(np.searchsorted([40, 160], self._depth.max()))
        style = Style(shift, _PATCH, 2, _GUIDANCE, detail_only=True, review_every=3)
        field = OffsetField(self._hole, opacity, style, previous)
        self._field = field if field.usable else None
        self._thick = field.usable


def _square(reach: int) -> np.ndarray:
    return np.ones((2 * reach + 1, 2 * reach + 1), np.uint8)


METHOD = Auto
