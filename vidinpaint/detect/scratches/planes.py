"""Brightness and colour differences of a picture in any format, with rows averaged."""

import cv2
import numpy as np

from vidinpaint.model import Array, Floats, Picture
from vidinpaint.ops.jit import kernel

BRIGHTNESS, BLUE, RED = range(3)


def component(picture: Picture, which: int, down: int, skip: int = 1) -> Floats:
    """Y, Cb or Cr at full width, from one row in `skip`, averaged `down` rows at a time into an even number of rows."""
    colour = picture.colour
    plane = np.zeros((picture.height // skip // down // 2 * 2, picture.width), np.float32)
    if colour.model == "rgb":
        red, blue = colour.red_blue
        shares = np.array([red, 1 - red - blue, blue])
        if which != BRIGHTNESS:
            primary = np.eye(3)[2 if which == BLUE else 0]
            shares = (primary - shares) / (2 - 2 * primary @ shares)
            plane += 0.5
        for channel, share in zip(picture.channels, shares, strict=False):
            _add(plane, channel.samples[::skip], down, share / colour.peak)
        return plane
    channel = picture.channels[which]
    if not (channel.shift_x or channel.shift_y):
        _add(plane, channel.samples[::skip], down, 1 / colour.peak)
        return plane
    rows = np.minimum(np.arange(len(plane) * down) * skip >> channel.shift_y, len(channel.samples) - 1)
    narrow = np.zeros((len(plane), channel.samples.shape[1]), np.float32)
    _add(narrow, channel.samples[rows], down, 1 / colour.peak)
    return np.ascontiguousarray(cv2.resize(narrow, None, fx=1 << channel.shift_x, fy=1)[:, : picture.width])


def _add(total: Floats, samples: Array, down: int, weight: float) -> None:
    if samples.dtype.kind == "f":
        samples = samples.astype(np.float32)
    _add_rows(total, samples, down, np.float32(weight / down))


@kernel
def _add_rows(total: Floats, samples: Array, down: int, weight: float) -> None:
    for y in range(total.shape[0] * down):
        target, source = total[y // down], samples[y]
        for x in range(total.shape[1]):
            value = np.float32(source[x])
            target[x] += weight * (value if abs(value) < np.float32(1e5) else np.float32(0))  # not NaN or infinite


@kernel
def shrink(fine: Floats, across: int) -> Floats:
    """Average pairs of rows, and `across` columns at a time."""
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
