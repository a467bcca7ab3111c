"""Private 8-bit copies of the frames, which outlive their repair."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property
from typing import Generic, TypeVar

import cv2
import numpy as np

from vidinpaint.detect.overlay import params
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, ColourSpace, Floats, Frame, Picture
from vidinpaint.networks.graphics import AREA

T = TypeVar("T")


def reduction(width: int, height: int) -> int:
    """How many pixels of the picture make one of a frame copy, each way."""
    shrink = 1
    while min(width, height) > params.MOST_SHORT_SIDE * shrink and min(width, height) >= 2 * shrink:
        shrink *= 2
    return shrink


def resized(image: Array, size: tuple[int, int]) -> Array:
    # OpenCV halves with SIMD and is several times slower at any other ratio.
    while image.shape[1] >= 2 * size[0] and image.shape[0] >= 2 * size[1] and not (image.shape[0] | image.shape[1]) & 1:
        image = cv2.resize(image, (image.shape[1] // 2, image.shape[0] // 2), interpolation=cv2.INTER_AREA)
    return cv2.resize(image, size, interpolation=cv2.INTER_AREA if image.shape[1] > 1.6 * size[0] else cv2.INTER_LINEAR)


def zoomed(rect: Rect, zoom: float) -> tuple[int, int]:
    """Its size, in even numbers."""
    return max(2, 2 * round(rect.width * zoom / 2)), max(2, 2 * round(rect.height * zoom / 2))


class FrameCopy:
    def __init__(self, frame: Frame) -> None:
        picture, colour = frame.picture, frame.picture.colour
        self.index, self.time, self.starts_shot = frame.index, frame.time, frame.starts_shot
        self.original: Picture | None = picture  # until the repair may change it
        self.shrink = reduction(picture.width, picture.height)
        self.bounds = bounds = Rect(0, 0, picture.width // self.shrink, picture.height // self.shrink)
        #: From its pixels to the cells of the graphics network.
        self.zoom = min((AREA / bounds.area) ** 0.5, params.LONGEST_SIDE / max(bounds[2:]), params.MOST_ZOOM)
        planes = [_eight_bits(each.samples, colour) for each in picture.channels[: colour.colour_channels]]
        if colour.model == "rgb":
            planes = [cv2.split(cv2.cvtColor(cv2.merge(planes), cv2.COLOR_RGB2YCrCb))[i] for i in (0, 2, 1)]
        self._to_rgb = _rgb_matrix(colour)
        self.luma = resized(planes[0], self.bounds[2:])
        self._chroma = [resized(plane, _halved(self.bounds)[2:]) for plane in planes[1:]]

    @cached_property
    def proxy(self) -> Array:
        """The whole of `grey`, in cells."""
        return self.grey(self.bounds, zoomed(self.bounds, self.zoom))

    @cached_property
    def view(self) -> Array:
        """The whole of `rgb`, in cells."""
        return self.rgb(self.bounds, zoomed(self.bounds, self.zoom))

    def grey(self, rect: Rect, size: tuple[int, int]) -> Array:
        """As `rgb` would give it, from black at 0 to white at 255."""
        gain, black = self._to_rgb[1, 0], self._to_rgb[1, 3] + 128 * self._to_rgb[1, 1:3].sum()
        gain, black = (gain, black) if self._chroma else (self._to_rgb[1, :3].sum(), self._to_rgb[1, 3])
        return cv2.LUT(
            resized(self.luma[rect.slices], size), (np.arange(256) * gain + black + 0.5).clip(0, 255).astype(np.uint8)
        )

    def rgb(self, rect: Rect, size: tuple[int, int] | None = None) -> Array:
        """A crop, scaled to `size`. Its colour is exactly in place when the corners of `rect` are even."""
        crops = [self.luma[rect.slices], *(plane[_halved(rect).slices] for plane in self._chroma)]
        planes = [resized(crop, size or rect[2:]) for crop in crops]
        return cv2.transform(cv2.merge(planes if self._chroma else planes * 3), self._to_rgb)


class Window:
    """The latest frame copies, by their position in the run. Unlike frame numbers, positions have no gaps."""

    def __init__(self, length: int) -> None:
        self._frames: deque[FrameCopy] = deque(maxlen=length)
        self.length, self.last = length, -1

    @property
    def first(self) -> int:
        return self.last - len(self._frames) + 1

    def append(self, frame: FrameCopy) -> None:
        self._frames.append(frame)
        self.last += 1

    def spaced(self, first: int, count: int) -> list[FrameCopy]:
        """At most so many, from a position to the last."""
        return list(dict.fromkeys(self[round(each)] for each in np.linspace(max(first, self.first), self.last, count)))

    def __contains__(self, position: int) -> bool:
        return self.first <= position <= self.last

    def __getitem__(self, position: int) -> FrameCopy:
        """The frame at `position`, or the nearest that is kept."""
        return self._frames[min(max(position, self.first), self.last) - self.first]


class Spread(Generic[T]):
    """At most `most` evenly spaced items of a series of any length."""

    def __init__(self, most: int) -> None:
        self.items: list[T] = []
        self._most, self._stride, self._count = most, 1, 0

    def offer(self, make: Callable[[], T]) -> None:
        if self._count % self._stride == 0:
            self.items.append(make())
        if len(self.items) > self._most:
            self.items, self._stride = self.items[::2], 2 * self._stride
        self._count += 1


def _eight_bits(samples: Array, colour: ColourSpace) -> Array:
    peak = colour.peak
    if samples.dtype.kind == "f":
        samples = colour.perceptual(np.nan_to_num(samples.astype(np.float32), copy=False).clip(0, peak))
    return samples if peak == 255 else cv2.convertScaleAbs(samples, alpha=255 / peak)


def _halved(rect: Rect) -> Rect:
    return Rect(*(value // 2 for value in rect.aligned(2)))


@cache
def _rgb_matrix(colour: ColourSpace) -> Floats:
    stored = ColourSpace("yuv") if colour.model == "rgb" else replace(colour, peak=255.0)
    black, *units = stored.to_rgb(np.vstack([np.zeros(3), np.eye(3)]).astype(np.float32))
    return np.column_stack([*(units - black), 255 * black])
