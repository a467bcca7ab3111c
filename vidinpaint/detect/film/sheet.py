"""One component of an exposure, turned so that its scratches stand upright, at its full width."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from vidinpaint.analysis.grain import measure_grain
from vidinpaint.detect.film.plane import BRIGHTNESS, Plane, mix_of
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Channel, Floats, Picture
from vidinpaint.ops.jit import kernel

_LEAST_GRAIN = 0.002


class Aspect(NamedTuple):
    """A way of looking for scratches."""

    which: int = BRIGHTNESS  # or Cb or Cr: a scratch through some of the dye layers may be as bright as the picture
    is_level: bool = False  # as on film that runs sideways

    def array(self, values: Array) -> Array:
        return np.ascontiguousarray(values.swapaxes(0, 1)) if self.is_level else values

    def rect(self, rect: Rect) -> Rect:
        return Rect(rect.y, rect.x, rect.height, rect.width) if self.is_level else rect

    def picture(self, picture: Picture) -> Picture:
        turned = (Channel(self.array(each.samples), each.shift_y, each.shift_x) for each in picture.channels)
        return Picture(tuple(turned), picture.colour) if self.is_level else picture


@dataclass(frozen=True, eq=False)
class Sheet:
    fine: Floats  # with the rows of the searched plane; each scratch is taken out of it once measured
    shrink: int
    linear: bool  # samples may be linear light
    limits: tuple[float, float]  # black and white
    area: Rect  # the part of the searched plane that is picture
    grain: float

    @classmethod
    def of(cls, picture: Picture, which: int, plane: Plane, shrink: int, area: Rect) -> Sheet:
        colour, fine = picture.colour, np.zeros((picture.height // shrink, picture.width), np.float32)
        shares, offset = mix_of(colour, which)
        for channel, share in zip(picture.channels, shares, strict=False):
            if share:
                samples = channel.samples.astype(np.float32) if channel.samples.dtype.kind == "f" else channel.samples
                if channel.shift_x or channel.shift_y:
                    samples = cv2.resize(samples, None, fx=1 << channel.shift_x, fy=1 << channel.shift_y)
                _add_rows(fine, samples, shrink, np.float32(share / colour.peak / shrink))
        fine += offset
        black, white = colour.from_rgb(np.array([[0, 0, 0], [1, 1, 1]], np.float32))[:, 0].tolist()
        grain = measure_grain(plane.soft, spacing=2, floor=_LEAST_GRAIN).typical
        is_bright = which == BRIGHTNESS
        return cls(
            fine,
            shrink,
            colour.transfer == "linear" and is_bright,
            (black, white) if is_bright else (0, 1),
            area,
            grain,
        )


@kernel
def _add_rows(total: Floats, samples: Array, down: int, weight: float) -> None:
    for y in range(total.shape[0] * down):
        target, source = total[y // down], samples[y]
        for x in range(total.shape[1]):
            value = np.float32(source[x])
            target[x] += weight * (value if abs(value) < np.float32(1e5) else np.float32(0))  # not NaN or infinite
