"""A frame reduced to the planes that the search works on, which are of much the same size for any scan."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from vidinpaint.detect.scratches.motion import Flow, Landmarks
from vidinpaint.detect.scratches.ridges import Line, find_lines
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Floats, Picture
from vidinpaint.ops.grain import measure_grain
from vidinpaint.ops.jit import kernel

_FINE_ROWS = 540
_SEARCH_COLUMNS = 1000
_RIM = 0.015  # of the width at each side, where the edge of the gate and its ringing look like lines
_LEAST_GRAIN = 0.002
_SOFTEN = np.array([0.2, 0.6, 0.2], np.float32)  # lets a one-pixel line be moved by a fraction of a pixel


@dataclass(frozen=True)
class Scale:
    """How many pixels make a column of the search plane, and a row of the fine plane."""

    across: int
    down: int

    @classmethod
    def of(cls, picture: Picture) -> Scale:
        return cls(max(1, round(picture.width / _SEARCH_COLUMNS)), max(1, round(picture.height / _FINE_ROWS)))

    def to_search(self, rect: Rect) -> Rect:
        """The samples of the search plane that lie wholly in a rectangle of pixels."""
        across, down = self.across, 2 * self.down
        return Rect.between(-(-rect.x // across), -(-rect.y // down), rect.right // across, rect.bottom // down)


@dataclass(eq=False)
class Sheet:
    """Lines are thin and tall, so rows are averaged more freely than columns."""

    scale: Scale
    linear: bool  # samples may be linear light
    limits: tuple[float, float]  # black and white
    fine: Floats  # brightness at full width; each scratch is taken out of it once measured
    plane: Floats  # for the search: half the rows of `fine`, roughly perceptual, and never repaired
    landmarks: Landmarks
    area: Rect  # the part of `plane` that is picture
    grain: float  # in `plane`
    lines: list[Line]
    back: Flow | None = None  # to the frame before, unless a cut lies between

    @classmethod
    def of(cls, picture: Picture, area: Rect, sensitivity: float) -> Sheet:
        scale, linear = Scale.of(picture), picture.channels[0].samples.dtype.kind == "f"
        fine = _brightness(picture, scale.down)
        plane = _search_plane(fine, scale, linear)
        grain = measure_grain(plane, spacing=2, floor=_LEAST_GRAIN).typical
        inside = scale.to_search(area)
        rim = int(_RIM * plane.shape[1]) + 1
        inside = Rect.between(inside.x + rim, inside.y, inside.right - rim, min(inside.bottom, len(plane)))
        lines = find_lines(plane, inside, grain, sensitivity)
        black, white = picture.colour.from_rgb(np.array([[0, 0, 0], [1, 1, 1]], np.float32))[:, 0].tolist()
        return cls(scale, linear, (black, white), fine, plane, Landmarks.of(plane), inside, grain, lines)

    @cached_property
    def mended(self) -> Floats:
        """The search plane without its scratches. Only to be asked for once they are out of `fine`."""
        return _search_plane(self.fine, self.scale, self.linear)


def _search_plane(fine: Floats, scale: Scale, linear: bool) -> Floats:
    plane = _shrink(fine, scale.across)
    if linear:
        plane = cv2.sqrt(cv2.max(plane, 0.0))
    return cv2.sepFilter2D(plane, -1, _SOFTEN, np.ones(1, np.float32))


def _brightness(picture: Picture, down: int) -> Floats:
    colour = picture.colour
    red, blue = colour.red_blue
    shares = (red, 1 - red - blue, blue) if colour.model == "rgb" else (1.0,)
    fine = np.zeros((picture.height // down // 2 * 2, picture.width), np.float32)
    for channel, share in zip(picture.channels, shares, strict=False):
        add_rows(fine, channel.samples, down, share / colour.peak)
    return fine


def add_rows(total: Floats, samples: Array, down: int, weight: float) -> None:
    """Add to `total` the mean of each `down` rows of `samples`, times `weight`."""
    if samples.dtype.kind == "f":
        samples = np.nan_to_num(samples.astype(np.float32), copy=False, posinf=1, neginf=0)
    _add_rows(total, samples, down, np.float32(weight / down))


@kernel
def _add_rows(total: Floats, samples: Array, down: int, weight: float) -> None:
    for y in range(total.shape[0] * down):
        target, source = total[y // down], samples[y]
        for x in range(total.shape[1]):
            target[x] += weight * np.float32(source[x])


@kernel
def _shrink(fine: Floats, across: int) -> Floats:
    plane = np.zeros((fine.shape[0] // 2, fine.shape[1] // across), np.float32)
    weight = np.float32(0.5 / across)
    for y in range(plane.shape[0]):
        target, upper, lower = plane[y], fine[2 * y], fine[2 * y + 1]
        if across == 1:
            for x in range(plane.shape[1]):
                target[x] = weight * (upper[x] + lower[x])
            continue
        for step in range(across):
            for x in range(plane.shape[1]):
                target[x] += weight * (upper[x * across + step] + lower[x * across + step])
    return plane
