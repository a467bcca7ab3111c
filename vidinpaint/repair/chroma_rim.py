"""A found overlay's mask is wide enough for its colour, which bleeds further in subsampled video than its brightness.

So the mask's rim keeps its brightness and gets only its colour mended, and a smaller hole is left to fill.
"""

from dataclasses import replace
from weakref import WeakKeyDictionary

import cv2
import numpy as np

from vidinpaint.geometry import Rect
from vidinpaint.model import Damage, Floats, Mask, Picture, painted
from vidinpaint.ops.pull_push import pull_push

_AROUND = 6  # pixels from which the rim's colour is taken
_MOST_TAINT = 1.5 / 255
_CROSS = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))


class ChromaRims:
    def __init__(self) -> None:
        self._known: WeakKeyDictionary[Damage, tuple[Damage | None, Rect, Mask]] = WeakKeyDictionary()

    def mended(self, picture: Picture, damage: Damage) -> Damage:
        """The damage that is left."""
        chroma = picture.channels[1:3]
        if damage.hole is None or not damage.traits.has_chroma_rim or not any(each.shift_x for each in chroma):
            return damage
        if damage not in self._known:
            rect = damage.rect.grown(_AROUND).aligned(4).overlap(picture.bounds)
            wide = painted([damage], rect, holes_only=True)
            tight = Damage.of_mask(cv2.erode(wide.view(np.uint8), _CROSS).view(bool), x=rect.x, y=rect.y)
            tight = tight and replace(damage, rect=tight.rect, hole=tight.hole, matte=None)
            tight = tight if tight and _is_clean(picture.luma(rect), wide) else None
            self._known[damage] = tight, rect, chroma[0].gather(wide.astype(np.float32), rect) > 0
        tight, rect, tainted = self._known[damage]
        if not tight:
            return damage
        planes = pull_push(np.array([picture.load(each, rect) for each in chroma]), (~tainted).astype(np.float32))
        for channel, plane in zip(chroma, planes, strict=True):
            picture.store(channel, rect, plane, tainted)
        return tight


def _is_clean(luma: Floats, hole: Mask) -> bool:
    """Whether the rim is as bright as the picture beside it. A soft edge or a glow reaches further than was found."""
    rim = hole & ~cv2.erode(hole.view(np.uint8), _CROSS).view(bool)
    beside = pull_push(luma[None].copy(), (~hole).astype(np.float32))[0]
    return bool(not rim.any() or abs((luma - beside)[rim].mean()) < _MOST_TAINT)
