"""The last word on each frame's damage: `grow` widens it and `protect` cuts it back."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from vidinpaint.geometry import Rect, RectIndex
from vidinpaint.model import Damage, Matte, Picture, painted


class Adjuster:
    def __init__(self, grow: int) -> None:
        self._grow = grow
        self._protected: Sequence[Damage] = ()
        self._places: RectIndex[Damage] = RectIndex()
        self._adjusted: dict[Damage, Damage | None] = {}

    def adjust(self, damages: Sequence[Damage], protected: Sequence[Damage], picture: Picture) -> list[Damage]:
        if not self._grow and not protected:
            return list(damages)
        if list(protected) != list(self._protected):
            self._protected, self._adjusted = protected, {}
            self._places = RectIndex((each.rect, each) for each in protected)
        known = self._adjusted
        self._adjusted = {each: known[each] if each in known else self._adjust(each, picture) for each in damages}
        return [damage for damage in self._adjusted.values() if damage]

    def _adjust(self, damage: Damage, picture: Picture) -> Damage | None:
        if not (resized := (grown if self._grow >= 0 else shrunk)(damage, abs(self._grow), picture.bounds)):
            return None
        damage = resized
        # A chroma sample serves several pixels, and may change only if none of them is protected.
        step = 1 << max(max(channel.shift_x, channel.shift_y) for channel in picture.channels)
        rect = damage.rect.aligned(step)
        spared = painted((each for _, each in self._places.overlapping(rect)), rect)
        if not spared.any():
            return damage
        blocks = spared.reshape(rect.height // step, step, rect.width // step, step).any(axis=(1, 3))
        return damage.limited(rect, blocks.repeat(step, axis=0).repeat(step, axis=1))


def shrunk(damage: Damage, distance: int, bounds: Rect) -> Damage | None:
    """A hole does not draw back from the picture's edge."""
    if damage.hole is None:
        return damage
    rect = damage.rect.grown(1).overlap(bounds)
    depth = cv2.distanceTransform(
        painted([damage], rect, holes_only=True).view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE
    )
    hole = depth[damage.rect.inside(rect).slices] > distance + 0.5
    if damage.matte:
        return replace(damage, hole=hole if hole.any() else None)
    tight = Damage.of_mask(hole, x=damage.rect.x, y=damage.rect.y)
    return tight and replace(damage, rect=tight.rect, hole=tight.hole)


def grown(damage: Damage, distance: int, bounds: Rect) -> Damage:
    """Boxes keep their corners; other holes gain a round rim."""
    if not distance or damage.hole is None:
        return damage
    rect = damage.rect.grown(distance).overlap(bounds)
    if damage.traits.keeps_corners and damage.hole.all():
        return replace(damage, rect=rect, hole=np.ones((rect.height, rect.width), bool))
    outside = (~painted([damage], rect, holes_only=True)).view(np.uint8)
    hole = cv2.distanceTransform(outside, cv2.DIST_L2, cv2.DIST_MASK_PRECISE) < distance + 0.5
    matte = damage.matte
    if matte is not None:
        place = damage.rect.inside(rect)
        padding = ((place.y, rect.height - place.bottom), (place.x, rect.width - place.right))
        matte = Matte(np.pad(matte.alpha, padding), np.pad(matte.colour, (*padding, (0, 0))))
    return replace(damage, rect=rect, hole=hole, matte=matte)
