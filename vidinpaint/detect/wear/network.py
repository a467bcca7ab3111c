"""The wear network, and what it sees. That is free of the picture's units; change it, and it must be trained again."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from vidinpaint.detect.wear.plane import Plane, Reference, sparse
from vidinpaint.geometry import Rect
from vidinpaint.model import Floats
from vidinpaint.networks.network import Network, own_model
from vidinpaint.ops.jit import kernel

#: The layers. Each pair holds the difference from an earlier and from a later exposure.
DETAIL, LEVEL, SIDES, EXCESS, NEAR, FAR, BROAD, UNMOVED, LAYERS = 0, 1, 2, 3, 4, 6, 8, 10, 12
_AROUND = (15, 15)
_LEAST_NOISE = 0.003  # of the span
_THIRD = 0.43  # deviations below which a third of Gaussian noise lies; so low a share is clear of motion
_LIGHT_CELL = 20  # pixels; flicker is evened out over seven of these, which a blotch does not fill


class Wear(NamedTuple):
    """Log odds for each pixel."""

    dirt: Floats  # it is covered in this exposure alone
    bright: Floats  # the centre of an upright scratch runs through it
    dark: Floats


def layers_of(plane: Plane, references: Sequence[Reference], rect: Rect | None = None) -> Floats:
    """Of a part of the plane, or of all."""
    rect, span = rect or plane.bounds, plane.span
    sharp, soft = np.ascontiguousarray(plane.sharp[rect.slices]), plane.soft[rect.slices]
    layers = np.zeros((LAYERS, *sharp.shape), np.float32)
    if references:
        near, far = (references[0], references[:2][-1]), references[2:] or references
        others = [*near, far[0], far[-1]]
        moved = [each.moved(each.motion, rect) for each in others]
        lights = [_light(soft, levels, each.gain) for levels, each in zip(moved, others, strict=True)]
        noise = _noise(sparse(sharp) - near[0].gain * sparse(moved[0]) - sparse(lights[0]), span)
        moved += [each.moved(each.broad_motion, rect) for each in near]
        moved += [np.ascontiguousarray(each.plane.sharp[rect.slices]) for each in near]
        for layer, levels, which in zip(layers[NEAR:], moved, (0, 1, 2, 3, 0, 1, 0, 1), strict=True):
            _difference(sharp, levels, others[which].gain, lights[which], 1 / (2 * noise + 0.02 * span), layer)
        first, second = layers[NEAR : NEAR + 2]
        layers[EXCESS] = np.clip(0, cv2.min(first, second), cv2.max(first, second))
        layers[SIDES] = 0.5 if near[0].step * near[1].step < 0 else -0.5
    else:
        noise, layers[SIDES] = _noise(sparse(sharp) - sparse(soft), span), -1.5
    _difference(sharp, cv2.blur(sharp, _AROUND), 1.0, layers[LEVEL], 1 / (2 * noise + 0.06 * span), layers[DETAIL])
    np.clip(2 / span * (sharp - plane.black) - 1, -3, 3, out=layers[LEVEL])
    return layers


def _noise(differences: Floats, span: float) -> float:
    return max(float(np.sort(abs(differences))[len(differences) // 3]) / _THIRD, _LEAST_NOISE * span)


def _light(own: Floats, other: Floats, gain: float) -> Floats:
    cells = np.s_[:: _LIGHT_CELL // 2, :: _LIGHT_CELL // 2]
    level = cv2.medianBlur(cv2.medianBlur(own[cells] - np.float32(gain) * other[cells], 5)[::2, ::2].copy(), 5)
    return cv2.resize(cv2.blur(level, (3, 3)), own.shape[::-1])


@kernel
def _difference(own: Floats, other: Floats, gain: float, light: Floats, scale: float, layer: Floats) -> None:
    """Linear near 0, and a square root beyond 1."""
    for y in range(own.shape[0]):
        for x in range(own.shape[1]):
            value = (own[y, x] - np.float32(gain) * other[y, x] - light[y, x]) * np.float32(scale)
            layer[y, x] = value / np.sqrt(np.float32(1) + abs(value))


class WearNetwork:
    def __init__(self, device: str = "cpu") -> None:
        self._network = Network(own_model("wear"), device)

    def wear(self, layers: Floats) -> Wear:
        return Wear(*self._network.maps_of(layers))
