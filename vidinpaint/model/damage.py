"""What is wrong with one part of one frame."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import cv2
import numpy as np

from vidinpaint.geometry import Rect
from vidinpaint.model.types import Array, Mask


class Traits(NamedTuple):
    """All that the repair may know of where damage came from."""

    is_speck: bool = False  # it is in this frame alone
    is_overlay: bool = True  # it may be lettering or artwork, of which the check looks for what is left
    rings: bool = False  # it had sharp edges when the picture was compressed
    has_chroma_rim: bool = False  # the outermost pixels of its hole are wrong in colour alone
    keeps_corners: bool = False  # when it is grown
    reach: int = sys.maxsize  # frames within which what it hides shows, if it ever does


_PLAIN = Traits()
# By kind, since that is all that a track file stores.
_TRAITS = {
    "box": Traits(keeps_corners=True),
    "logo": Traits(rings=True, has_chroma_rim=True),
    "subtitles": Traits(has_chroma_rim=True),
    "text": Traits(has_chroma_rim=True),
    "scratches": Traits(is_overlay=False, reach=4),
    "dust": Traits(is_speck=True, is_overlay=False, reach=4),
    "infrared": Traits(is_speck=True, is_overlay=False, reach=4),
}


def traits_of(kind: str) -> Traits:
    return _TRAITS.get(kind, _PLAIN)


@dataclass(frozen=True, eq=False)
class Matte:
    """A translucent layer that can be undone: seen = (1 - alpha) * true + colour.

    `alpha` is (h, w) and `colour` is (h, w, 3) premultiplied RGB, so a matte fits any pixel format. Alpha 0
    with a colour is a plain offset. Both are float16, which a saved job holds exactly.
    """

    alpha: Array
    colour: Array

    def __post_init__(self) -> None:
        object.__setattr__(self, "alpha", self.alpha.astype(np.float16))
        object.__setattr__(self, "colour", self.colour.astype(np.float16))


@dataclass(frozen=True, eq=False)
class Damage:
    """Pixels to fill, a matte to undo, or both, within `rect`, in stored coordinates inside the picture.

    Never change one. Attach the same object to every frame that it fits: caches and saved jobs go by identity.
    """

    rect: Rect
    hole: Mask | None = None  # the shape of `rect`
    matte: Matte | None = None  # the shape of `rect`; undone before the hole is filled
    kind: str = "mask"  # where it came from, for reports: "box", "logo", "dust" and so on
    label: int = 0  # the same on every frame of one cue or one scratch; 0 when there is nothing to follow
    method: str | None = None  # overrides the job's

    @property
    def traits(self) -> Traits:
        return traits_of(self.kind)

    @classmethod
    def of_mask(cls, mask: Mask, kind: str = "mask", x: int = 0, y: int = 0, label: int = 0) -> Damage | None:
        """The tight damage of a mask whose corner is at `x`, `y`; None when the mask is empty."""
        rect = Rect(*cv2.boundingRect(np.ascontiguousarray(mask).view(np.uint8)))
        return cls(rect.moved(x, y), mask[rect.slices].copy(), kind=kind, label=label) if rect.area else None

    def touched(self) -> Mask:
        """Every pixel of `rect` that the repair may change."""
        touched = np.zeros((self.rect.height, self.rect.width), bool) if self.hole is None else self.hole
        if self.matte is not None:
            # As bits, because numpy's float16 arithmetic is very slow. The top bit is only the sign.
            alpha, colour = self.matte.alpha.view(np.uint16), self.matte.colour.view(np.uint16)
            touched = touched | ((alpha | colour[..., 0] | colour[..., 1] | colour[..., 2]) & 0x7FFF > 0)
        return touched

    def limited(self, rect: Rect, spared: Mask | None = None) -> Damage | None:
        """The part inside `rect`, less the pixels of `spared`, which has the shape of `rect`."""
        common = self.rect.overlap(rect)
        if not common.area:
            return None
        if common == self.rect and spared is None:
            return self
        part = common.inside(self.rect).slices
        kept = np.ones((common.height, common.width), bool) if spared is None else ~spared[common.inside(rect).slices]
        hole = None if self.hole is None else self.hole[part] & kept
        matte = self.matte and Matte(self.matte.alpha[part] * kept, self.matte.colour[part] * kept[..., None])
        limited = replace(self, rect=common, hole=hole, matte=matte)
        return limited if limited.touched().any() else None


def painted(damages: Iterable[Damage], rect: Rect, holes_only: bool = False) -> Mask:
    """The pixels of `rect` that any of the damages touches."""
    canvas = np.zeros((rect.height, rect.width), bool)
    for damage in damages:
        common = damage.rect.overlap(rect)
        if common.area and (mask := damage.hole if holes_only else damage.touched()) is not None:
            canvas[common.inside(rect).slices] |= mask[common.inside(damage.rect).slices]
    return canvas
