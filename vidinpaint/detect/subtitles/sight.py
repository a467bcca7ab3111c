"""Frames as the search sees them: upright, 8 bits deep and of bounded size."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum

import cv2
import numpy as np

from vidinpaint.geometry import Rect
from vidinpaint.model import Array, ClipInfo, ColourSpace, Floats, Frame, Picture

_MAX_SHORT_SIDE = 1200


class Tone(Enum):
    """What sets lettering apart from its ground."""

    LIGHT = "light"
    DARK = "dark"
    VIVID = "vivid"


@dataclass(frozen=True, eq=False)
class Sight:
    """A private copy of one frame, which outlives the frame's repair."""

    index: int
    time: float
    starts_shot: bool
    luma: Array
    chroma: tuple[Array, Array] | None  # Cb and Cr at half the size; None for grey

    def plane(self, tone: Tone, rect: Rect) -> Array:
        """A crop in which lettering of this tone is bright."""
        if tone is Tone.LIGHT:
            return self.luma[rect.slices]
        if tone is Tone.DARK:
            return cv2.bitwise_not(self.luma[rect.slices])
        if self.chroma is None:
            return np.zeros((rect.height, rect.width), np.uint8)
        blue, red = (cv2.convertScaleAbs(plane[_halved(rect).slices], alpha=2, beta=-256) for plane in self.chroma)
        return _doubled(cv2.max(blue, red), rect)

    def colours(self, rect: Rect) -> Array:
        """A crop as (h, w, 3) Y, Cb and Cr."""
        luma = self.luma[rect.slices]
        if self.chroma is None:
            return cv2.merge([luma, *[np.full(luma.shape, 128, np.uint8)] * 2])
        return cv2.merge([luma, *(_doubled(plane[_halved(rect).slices], rect) for plane in self.chroma)])


class Lens:
    """Makes sights of a clip's frames, and takes places and masks between the two."""

    def __init__(self, info: ClipInfo, colour: ColourSpace) -> None:
        self._info = info
        self._colour = ColourSpace("yuv") if colour.model == "rgb" else replace(colour, model="yuv", peak=255.0)
        self.levels = (0, 255) if self._colour.full_range else (16, 235)  # of black and white
        self.shrink = 1
        while min(info.width, info.height) > _MAX_SHORT_SIDE * self.shrink:
            self.shrink *= 2
        width, height = info.shown_size
        self.bounds = Rect(0, 0, width // self.shrink, height // self.shrink)

    def see(self, frame: Frame) -> Sight:
        size = (self.bounds.width, self.bounds.height)
        luma, *chroma = _planes(frame.picture, self.shrink)
        half = _halved(self.bounds)
        blue_red = [self._upright(plane, (half.width, half.height)) for plane in chroma]
        pair = (blue_red[0], blue_red[1]) if blue_red else None
        return Sight(frame.index, frame.time, frame.starts_shot, self._upright(luma, size), pair)

    def to_rgb(self, colour: Floats) -> Floats:
        return self._colour.to_rgb(colour / 255)

    def to_sight(self, stored: Rect) -> Rect:
        return self._info.to_shown(stored).scaled(1 / self.shrink, 1 / self.shrink).overlap(self.bounds)

    def rect_to_stored(self, rect: Rect) -> Rect:
        return self._info.to_stored(rect.scaled(self.shrink, self.shrink))

    def image_to_stored(self, image: Array) -> Array:
        """An array that covers a rectangle of a sight, to cover `rect_to_stored` of that rectangle."""
        return self._info.orientation.to_stored(image.repeat(self.shrink, 0).repeat(self.shrink, 1))

    def _upright(self, plane: Array, size: tuple[int, int]) -> Array:
        plane = self._info.orientation.to_shown(plane)
        return plane if plane.shape[::-1] == size else cv2.resize(plane, size, interpolation=cv2.INTER_AREA)


def mean_of(images: Sequence[Array]) -> Floats:
    total = np.zeros(images[0].shape, np.float32)
    for image in images:
        total += image
    return total / len(images)


def _planes(picture: Picture, shrink: int) -> list[Array]:
    """Fresh 8-bit copies of Y, and of Cb and Cr unless the picture is grey."""
    colour = picture.colour
    planes = [_eight_bits(each.samples, colour.peak, shrink) for each in picture.channels[: colour.colour_channels]]
    if colour.model != "rgb":
        return planes
    luma, red, blue = cv2.split(cv2.cvtColor(cv2.merge(planes), cv2.COLOR_RGB2YCrCb))
    return [luma, blue, red]


def _eight_bits(samples: Array, peak: float, shrink: int) -> Array:
    if samples.dtype.kind == "f":
        samples = np.nan_to_num(samples.astype(np.float32), copy=False).clip(0, peak)
    if shrink > 1:
        samples = cv2.resize(samples, None, fx=1 / shrink, fy=1 / shrink, interpolation=cv2.INTER_AREA)
    return samples.copy() if peak == 255 else cv2.convertScaleAbs(samples, alpha=255 / peak)


def _halved(rect: Rect) -> Rect:
    return Rect(*(value // 2 for value in rect.aligned(2)))


def _doubled(half: Array, rect: Rect) -> Array:
    whole = cv2.resize(half, None, fx=2, fy=2, interpolation=cv2.INTER_LINEAR)
    return whole[rect.inside(rect.aligned(2)).slices]
