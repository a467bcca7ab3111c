"""Finds repairs that jump from one frame to the next while the picture round them does not."""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np

from vidinpaint.analysis.proxy import proxy_of, shrink_for
from vidinpaint.check import params
from vidinpaint.detect.overlay.shape import squared
from vidinpaint.geometry import Rect
from vidinpaint.model import ClipInfo, Damage, Frame, Leftover, Mask, Picture, painted

_PROXY_SIDE = 320
_RING, _PATCH = 6, 9  # pixels of the proxy


class PopCheck:
    def __init__(self, info: ClipInfo) -> None:
        self._info = info
        self._previous: Picture | None = None
        self._overlays: Sequence[Damage] = ()
        self._avoided: Sequence[Damage] = ()
        self._places: dict[Damage, tuple[Rect, Mask, Mask]] = {}

    def look(self, frame: Frame, overlays: Sequence[Damage]) -> list[Leftover]:
        """A repair may also pop as it begins or ends."""
        previous, both = self._previous, [*self._overlays, *overlays]
        self._previous, self._overlays, found = frame.picture, overlays, []
        # Where the user has spared some frames, the jump is theirs.
        spared, self._avoided = [*self._avoided, *frame.avoided], frame.avoided
        both = [
            each for each in both if not any(2 * each.rect.overlap(its.rect).area > each.rect.area for its in spared)
        ]
        shrink = shrink_for(frame.picture, _PROXY_SIDE)
        self._places = {each: self._places.get(each) or _place(each, frame.picture, shrink) for each in both}
        for damage, (area, inside, ring) in self._places.items() if previous and not frame.starts_shot else ():
            if previous and inside.any() and ring.any():
                change = proxy_of(frame.picture, shrink, area) - proxy_of(previous, shrink, area)
                jump = abs(cv2.blur(change * inside, (_PATCH, _PATCH))).max()
                if jump > params.POP and jump > params.POP_STANDS_OUT * np.percentile(abs(change[ring]), 95):
                    found.append(Leftover("pop", self._info.to_shown(damage.rect), frame.index, frame.time))
        return found


def _place(damage: Damage, picture: Picture, shrink: int) -> tuple[Rect, Mask, Mask]:
    area = damage.rect.grown(_RING * shrink).overlap(picture.bounds)
    height, width = proxy_of(picture, shrink, area).shape
    inside = np.ascontiguousarray(painted([damage], area)[::shrink, ::shrink][:height, :width])
    return area, inside, squared(inside, _RING) & ~squared(inside, 1)
