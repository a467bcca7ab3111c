"""Rough motion between two whole pictures: quick, and blind to flicker and to the tone curve."""

import threading
from typing import Any, NamedTuple

import cv2
import numpy as np

from vidinpaint.model import Array, Floats, Mask, Picture

_GUIDE_SIDE = 320
_LEAST_SIDE = 32  # OpenCV's flow rejects, or crashes on, tiny pictures
_local = threading.local()


class Guide(NamedTuple):
    """A small 8-bit picture to measure motion on, and the pixels that each of its own stands for."""

    image: Array
    scale_x: float
    scale_y: float


def guide_of(picture: Picture, holes: Mask) -> Guide:
    """A guide with the holes painted over, made from a sparse reading of one channel."""
    step = max(1, max(picture.width, picture.height) // (2 * _GUIDE_SIDE))
    samples = picture.channels[1 if picture.colour.model == "rgb" else 0].samples[::step, ::step]
    plane = samples.astype(np.float32)
    if samples.dtype.kind == "f":
        plane = np.sqrt(np.fmin(np.fmax(plane, 0), 16))
    size = (max(_LEAST_SIDE, plane.shape[1] // 2), max(_LEAST_SIDE, plane.shape[0] // 2))
    small = cv2.resize(plane, size, interpolation=cv2.INTER_LINEAR)
    shown = cv2.resize((~holes[::step, ::step]).view(np.uint8) * np.uint8(255), size) == 255
    if not shown.all():
        weight = shown.astype(np.float32)
        around = cv2.blur(small * weight, (7, 7)) / (cv2.blur(weight, (7, 7)) + np.float32(1e-4))
        np.copyto(small, around, where=~shown)
    return Guide(levelled(small), picture.width / size[0], picture.height / size[1])


def levelled(plane: Floats) -> Array:
    """8 bits with a fixed mean and spread."""
    mean, spread = (float(value[0, 0]) for value in cv2.meanStdDev(plane))
    gain = 45 / max(spread, 0.01 * abs(mean), 1e-9)
    return cv2.addWeighted(plane, gain, plane, 0, 120 - gain * mean, dtype=cv2.CV_8U)


def flow_between(first: Array, second: Array) -> Floats:
    """(h, w, 2): where each pixel of one 8-bit image is in the other, as steps in x and y."""
    height, width = first.shape
    if min(height, width) < _LEAST_SIDE:
        return np.zeros((height, width, 2), np.float32)
    return _matcher(first.shape).calc(first, second, None)


def _matcher(shape: tuple[int, ...]) -> Any:
    # A matcher keeps buffers, and settings that it derives from the size, so threads and sizes cannot share one.
    if getattr(_local, "shape", None) != shape:
        _local.shape, _local.matcher = shape, cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_ULTRAFAST)
        _local.matcher.setFinestScale(1 if min(shape) >= 4 * _LEAST_SIDE else 0)
    return _local.matcher


class Drift:
    """How far each part of one picture has moved in another."""

    def __init__(self, first: Guide, second: Guide) -> None:
        self._flow, self._guide = flow_between(first.image, second.image), first

    def at(self, x: int, y: int) -> tuple[int, int]:
        _, scale_x, scale_y = self._guide
        step_x, step_y = self._flow[int(y / scale_y), int(x / scale_x)].tolist()
        return round(step_x * scale_x), round(step_y * scale_y)
