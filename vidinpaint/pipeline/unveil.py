"""Undoes translucent damage in the native planes."""

from weakref import WeakKeyDictionary

import numpy as np

from vidinpaint.model import Damage, Floats, Mask, Picture

_MIN_TRANSMISSION = 0.05  # below this there is only noise left to amplify

_Inverse = list[tuple[Floats, Floats, Mask]]  # for each colour channel: tint, gain, where


class Unveiler:
    def __init__(self) -> None:
        self._inverses: WeakKeyDictionary[Damage, _Inverse] = WeakKeyDictionary()

    def unveil(self, picture: Picture, damage: Damage) -> None:
        if damage not in self._inverses:
            self._inverses[damage] = _inverse(picture, damage)
        for channel, (tint, gain, where) in zip(picture.channels, self._inverses[damage], strict=False):
            seen = channel.samples[channel.cover(damage.rect).slices] * np.float32(1 / picture.colour.peak)
            picture.store(channel, damage.rect, (seen - tint) * gain, where)


def _inverse(picture: Picture, damage: Damage) -> _Inverse:
    assert damage.veil is not None
    # Pad to whole chroma samples: the part of one that is outside the veil counts as clear.
    rect = damage.rect.aligned(4).overlap(picture.bounds)
    place = damage.rect.inside(rect)
    padding = ((place.y, rect.height - place.bottom), (place.x, rect.width - place.right))
    opacity = np.pad(damage.veil.opacity.astype(np.float32), padding)
    tints = damage.veil.channel_tint(picture.colour)
    veiled = np.pad(((damage.veil.opacity != 0) | damage.veil.tint.any(axis=2)).astype(np.float32), padding)
    inverse = []
    for index, channel in enumerate(picture.channels[: picture.colour.colour_channels]):
        part = channel.cover(damage.rect).inside(channel.cover(rect)).slices
        layers = (np.pad(tints[..., index], padding), opacity, veiled)
        tint, mean_opacity, touched = (channel.gather(layer, rect)[part] for layer in layers)
        inverse.append((tint, 1 / np.maximum(1 - mean_opacity, _MIN_TRANSMISSION), touched > 0))
    return inverse
