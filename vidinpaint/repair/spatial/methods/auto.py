"""The default: a smooth fill that continues edges, with texture added where the hole calls for it.

Jain observes that a PDE suits thin holes and plain surroundings, and copying suits thick holes in texture. Here the
PDE (`ops.steered`) always supplies the colours and the edges. Where a hole has thick parts and the picture around
them passes the texture test (`ops.texture`), those parts also get the fine detail of matching patches, whose sources
are kept from frame to frame as in `patchmatch`. Taking little but detail keeps a poor match from showing as a blotch.
In plain surroundings the thick parts get only the picture's faint grain; in rough ones, thin strokes get fine detail.
Where the picture repeats, in a pattern or along a straight edge, it is continued in phase instead (`pattern`).

The choice cannot waver within a shot: a region may go from smooth to textured once, fading in, and never back. It
need not, because the added detail is limited to the strength of the detail around the hole.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from vidinpaint.model import Array, Floats, Mask
from vidinpaint.ops.steered import SteeredFill
from vidinpaint.ops.texture import TEXTURED, extrema_density
from vidinpaint.repair.spatial.grain import TEXTURE, GrainCopier
from vidinpaint.repair.spatial.interface import Filler, Hole, Method, option
from vidinpaint.repair.spatial.offsets import OffsetField, OffsetParams
from vidinpaint.repair.spatial.pattern import Pattern

_THICK = 8  # the depth from which a smooth fill shows as a blur
_THIN = 4  # strokes no deeper than this get no patches
_ROUGH, _THIN_STRENGTH = 2, 1.0  # but fine detail, in a picture with so many times the least texture
_THINNEST = 3  # holes less deep are too fine for a smooth fill to show
_FEWEST_PIXELS = 150
_PATTERN_FRAMES = 16  # between searches for a pattern
_SURROUNDINGS = 32  # how far from the thick parts the texture test looks
_RETEST_FRAMES = 12
_RETEST_MARGIN = 1.5  # a later change needs clearer evidence than the first choice
_FADE_FRAMES = 12
_FULL_DEPTH = 3  # nearer the rim than this, the smooth fill has detail of its own
_PATCH = 8  # at half size
_LARGER_PATCHES = (40, 160)  # the depths at which patches double
_GUIDANCE = 0.4
_KEPT = 0.8  # of the smooth fill's broad colours


@dataclass(frozen=True)
class Auto(Method):
    """Continues edges smoothly, and adds texture to thick holes in textured surroundings."""

    REMEMBERS = BORROWS = True

    texture: float = option(1.0, "strength of the added texture and grain; 0 always fills smoothly", 0, 1)

    def margin(self, thickness: int) -> int:
        return min(36 + thickness // 2, 160) if self.texture and thickness >= _THINNEST else 8

    def prepare(self, hole: Hole, previous: Filler | None = None) -> Filler:
        return _AutoFiller(hole, self.texture, previous if isinstance(previous, _AutoFiller) else None)


class _AutoFiller(Filler):
    def __init__(self, hole: Hole, texture: float, previous: _AutoFiller | None) -> None:
        self._hole, self._texture = hole, texture
        self._smooth = SteeredFill(hole.missing)
        depth = _depth(hole) if texture else None
        deepest = 0.0 if depth is None else float(depth.max())
        self._thick = _ThickParts(hole, depth) if depth is not None and deepest >= _THICK else None
        self._pattern = Pattern(hole.missing, hole.known, deepest) if deepest > _THINNEST - 0.5 else None
        self._thin = _ThinParts(hole, depth, self._thick) if depth is not None and self._pattern else None
        self._since_search = 0
        self._field: OffsetField | None = None
        self._frame, self._strength = 0, 0.0
        if self._thick and previous and previous._thick:
            self._frame, self._strength = previous._frame, previous._strength
            if previous._field:
                self._field = self._thick.field(previous._field)

    def fill(self, crop: Floats) -> None:
        self._smooth.solve(crop)
        if self._pattern is None:
            return
        if self._since_search % _PATTERN_FRAMES == 0:
            self._pattern.search(self._hole.colour.luma(crop))
        self._since_search += 1
        smooth = crop[self._pattern.area.slices].copy() if self._pattern.is_found else None
        self._add_texture(crop)
        if smooth is not None:
            self._pattern.paste(crop, smooth, self._hole.colour, self._texture)

    def _add_texture(self, crop: Floats) -> None:
        if self._thin:
            self._thin.roughen(crop, self._texture)
        if self._thick is None:
            return
        if self._field is None and self._frame % _RETEST_FRAMES == 0:
            density = extrema_density(self._hole.colour.luma(crop), self._thick.surroundings())
            if density >= TEXTURED * (_RETEST_MARGIN if self._frame else 1):
                self._field = self._thick.field(None)
        if self._field is None:
            self._strength = 0.0
        else:
            self._strength = min(1.0, self._strength + 1 / _FADE_FRAMES) if self._frame else 1.0
            self._field.paste(crop, crop, self._strength * self._texture)
        if self._strength < 1:
            self._thick.grain.add(crop, (1 - self._strength) * self._texture)
        self._frame += 1

    def reset(self) -> None:
        self._field, self._frame, self._since_search = None, 0, 0
        if self._thin:
            self._thin.is_textured = None

    def choice(self) -> str:
        return "pde" if self._field is None else "texture"


class _ThinParts:
    """Strokes get fine detail where the picture is rough, or a line of text could still be made out."""

    def __init__(self, hole: Hole, depth: Floats, thick: _ThickParts | None) -> None:
        self._hole, self._depth, self._thick = hole, depth, thick
        self.is_textured: bool | None = None  # decided on a shot's first frame

    def roughen(self, crop: Floats, strength: float) -> None:
        if self.is_textured is None:
            self.is_textured = extrema_density(self._hole.colour.luma(crop), self._hole.known) >= _ROUGH * TEXTURED
        if self.is_textured:
            self._copier.add(crop, _THIN_STRENGTH * strength, TEXTURE)

    @cached_property
    def _copier(self) -> GrainCopier:
        opacity = np.minimum(self._depth * np.float32(1 / _FULL_DEPTH), 1) - (self._thick.opacity if self._thick else 0)
        return GrainCopier(opacity, np.ascontiguousarray(self._hole.known))


class _ThickParts:
    def __init__(self, hole: Hole, depth: Floats) -> None:
        self._hole, self._depth = hole, depth
        wide = cv2.dilate((depth > _THIN).view(np.uint8), _square(_THIN + 3))
        self.opacity = np.minimum(depth * np.float32(1 / _FULL_DEPTH), cv2.blur(wide.astype(np.float32), (7, 7)))

    def surroundings(self) -> Mask:
        near = cv2.dilate((self._depth >= _THICK).view(np.uint8), _square(_THICK + _SURROUNDINGS))
        return self._hole.known & near.view(bool)

    @cached_property
    def grain(self) -> GrainCopier:
        return GrainCopier(self.opacity, np.ascontiguousarray(self._hole.known))

    def field(self, previous: OffsetField | None) -> OffsetField | None:
        """None if there is no whole patch to copy."""
        shift = 1 + int(np.searchsorted(_LARGER_PATCHES, self._depth.max()))
        field = OffsetField(self._hole, self.opacity, OffsetParams(shift, _PATCH, 2, _GUIDANCE, _KEPT), previous)
        return field if field.usable else None


def _depth(hole: Hole) -> Floats | None:
    """None for a speck."""
    missing = np.ascontiguousarray(hole.missing).view(np.uint8)
    return cv2.distanceTransform(missing, cv2.DIST_L2, 3) if cv2.countNonZero(missing) >= _FEWEST_PIXELS else None


def _square(reach: int) -> Array:
    return np.ones((2 * reach + 1, 2 * reach + 1), np.uint8)


METHOD = Auto
