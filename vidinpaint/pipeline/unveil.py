"""Undoes translucent damage in the native planes."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import cv2
import numpy as np

from vidinpaint.geometry import Rect
from vidinpaint.model import Damage, Floats, Mask, Picture
from vidinpaint.pipeline.ringing import Deringer

_MIN_TRANSMISSION = 0.05  # below this there is only noise left to amplify
_RINGING_KINDS = ("logo",)  # laid over the picture with sharp edges, before it was compressed
_SURROUNDINGS = 8  # pixels from which the scene's own detail is judged
_EDGE = 0.02  # the step in opacity or tint that can ring


class _Inverse(NamedTuple):
    """Of one colour channel."""

    rect: Rect
    tint: Floats
    gain: Floats
    where: Mask
    deringer: Deringer | None


class Unveiler:
    def __init__(self) -> None:
        self._inverses: WeakKeyDictionary[Damage, list[_Inverse]] = WeakKeyDictionary()

    def unveil(self, picture: Picture, damage: Damage) -> None:
        if damage not in self._inverses:
            self._inverses[damage] = _inverses(picture, damage)
        for channel, inverse in zip(picture.channels, self._inverses[damage], strict=False):
            seen = channel.samples[channel.cover(inverse.rect).slices].astype(np.float32)
            true = (seen * np.float32(1 / picture.colour.peak) - inverse.tint) * inverse.gain
            picture.store(
                channel, inverse.rect, inverse.deringer.calm(true) if inverse.deringer else true, inverse.where
            )


def _inverses(picture: Picture, damage: Damage) -> list[_Inverse]:
    assert damage.veil is not None
    rings = damage.kind in _RINGING_KINDS
    # Pad to whole chroma samples: the part of one that is outside the veil counts as clear.
    rect = damage.rect.grown(_SURROUNDINGS * rings).aligned(4).overlap(picture.bounds)
    place = damage.rect.inside(rect)
    padding = ((place.y, rect.height - place.bottom), (place.x, rect.width - place.right))
    opacity = np.pad(damage.veil.opacity.astype(np.float32), padding)
    tints = np.pad(damage.veil.channel_tint(picture.colour), (*padding, (0, 0)))
    veiled = np.pad((damage.veil.opacity != 0) | damage.veil.tint.any(axis=2), padding)
    hole = np.zeros_like(veiled) if damage.hole is None else np.pad(damage.hole, padding)
    edges = veiled & _near_edges(opacity, tints[..., 0]) if rings else veiled
    masks = [each.astype(np.float32) for each in (veiled, edges, hole)]
    inverses = []
    for index, channel in enumerate(picture.channels[: picture.colour.colour_channels]):
        tint, mean_opacity = (channel.gather(np.ascontiguousarray(each), rect) for each in (tints[..., index], opacity))
        touched, ringing, filled = (channel.gather(each, rect) > 0 for each in masks)
        gain = 1 / np.maximum(1 - mean_opacity, _MIN_TRANSMISSION)
        inverses.append(_Inverse(rect, tint, gain, touched, Deringer(ringing, ~filled, gain) if rings else None))
    return inverses


def _near_edges(opacity: Floats, tint: Floats) -> Mask:
    reach = np.ones((7, 7), np.uint8)
    steps = [cv2.morphologyEx(np.ascontiguousarray(each), cv2.MORPH_GRADIENT, reach) for each in (opacity, tint)]
    return np.maximum(*steps) > _EDGE
