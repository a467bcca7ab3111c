"""A found overlay's mask is wide enough for its colour, which bleeds further in subsampled video than its brightness.

So the mask's rim keeps its brightness and gets only its colour mended, and a smaller hole is left to fill.
"""

from dataclasses import replace
from weakref import WeakKeyDictionary

import cv2
import numpy as np

from vidinpaint.geometry import Rect
from vidinpaint.model import Damage, Floats, Mask, Picture, painted
from vidinpaint.ops.morphology import grown
from vidinpaint.ops.pull_push import pull_push

_AROUND = 6  # pixels from which the rim's colour is taken
_MOST_TAINT, _PLAIN_TAINT = 1.5 / 255, 3 / 255  # of the whole rim; of one pixel on a plain ground
_OUTLIER = 8  # times the rim's usual difference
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
            narrow = _narrowed(picture.luma(rect), wide)
            tight = None if narrow is None else Damage.of_mask(narrow, x=rect.x, y=rect.y)
            tight = tight and replace(damage, rect=tight.rect, hole=tight.hole, matte=None)
            self._known[damage] = tight, rect, chroma[0].gather(wide.astype(np.float32), rect) > 0
        tight, rect, tainted = self._known[damage]
        if not tight:
            return damage
        planes = pull_push(np.array([picture.load(each, rect) for each in chroma]), (~tainted).astype(np.float32))
        for channel, plane in zip(chroma, planes, strict=True):
            picture.store(channel, rect, plane, tainted)
        return tight


def _narrowed(luma: Floats, hole: Mask) -> Mask | None:
    """Less the parts of its rim that are as bright as the picture beside them. None if a glow reaches over it all."""
    inner = cv2.erode(hole.view(np.uint8), _CROSS).view(bool)
    rim, taint = hole & ~inner, luma - pull_push(luma[None].copy(), (~hole).astype(np.float32))[0]
    if not rim.any() or abs(taint[rim].mean()) >= _MOST_TAINT:
        return None
    stands_out = rim & (abs(taint) > max(_PLAIN_TAINT, _OUTLIER * np.median(abs(taint[rim]))))
    return inner | hole & grown(stands_out, 1)
