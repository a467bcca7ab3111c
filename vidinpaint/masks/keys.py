"""Masks taken from the picture itself: a key colour."""

from collections.abc import Sequence

import cv2
import numpy as np

from vidinpaint.job.masks import ColourKey
from vidinpaint.masks.drawn import box_of, stored_box
from vidinpaint.masks.source import MaskSource
from vidinpaint.model import ClipInfo, Damage, Frame, Mask


class ColourKeySource(MaskSource):
    def __init__(self, key: ColourKey, info: ClipInfo) -> None:
        self._key, self._info = key, info
        self._rect = stored_box(key.within, info) if key.within else info.bounds
        self._low = tuple(max(0, level - key.tolerance) for level in key.colour)
        self._high = tuple(min(255, level + key.tolerance) for level in key.colour)
        self._mask: Mask | None = None
        self._damage: Damage | None = None

    def damage(self, frame: Frame) -> Sequence[Damage]:
        if (box := box_of(self._key, frame)) and (rect := self._info.to_stored(box)) != self._rect:
            self._rect, self._mask = rect, None
        if not self._rect.area:
            return []
        mask = cv2.inRange(frame.picture.rgb8(self._rect), self._low, self._high) > 0
        if self._mask is None or not np.array_equal(mask, self._mask):
            self._mask, self._damage = mask, Damage.of_mask(mask, "color-key", self._rect.x, self._rect.y)
        return [self._damage] if self._damage else []
