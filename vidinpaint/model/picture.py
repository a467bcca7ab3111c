"""A picture as views of its native planes, at their own depth and subsampling."""

from __future__ import annotations

from dataclasses import dataclass, replace

import cv2
import numpy as np

from vidinpaint.errors import RequestError
from vidinpaint.geometry import Rect
from vidinpaint.model.colour import ColourSpace, transfer_of
from vidinpaint.model.types import Array, Floats, Mask

PEAKS = {"uint8": 255.0, "uint16": 65535.0, "float16": 1.0, "float32": 1.0, "float64": 1.0}


@dataclass(frozen=True)
class Channel:
    """A writable 2-D view in native byte order. One sample covers 2**shift pixels along each axis."""

    samples: Array
    shift_x: int = 0
    shift_y: int = 0

    def cover(self, rect: Rect) -> Rect:
        """The samples that the pixels of `rect` use."""
        right, bottom = -(-rect.right >> self.shift_x), -(-rect.bottom >> self.shift_y)
        return Rect.between(rect.x >> self.shift_x, rect.y >> self.shift_y, right, bottom)

    def spread(self, values: Array, rect: Rect) -> Array:
        """Repeat one value per sample of `cover(rect)` into one per pixel of `rect`."""
        if not (self.shift_x or self.shift_y):
            return values
        size = (values.shape[1] << self.shift_x, values.shape[0] << self.shift_y)
        return cv2.resize(values, size, interpolation=cv2.INTER_NEAREST)[self._place(rect).slices]

    def gather(self, values: Floats, rect: Rect) -> Floats:
        """Average one value per pixel of `rect` into one per sample of `cover(rect)`."""
        if not (self.shift_x or self.shift_y):
            return values
        cover, place = self.cover(rect), self._place(rect)
        right = (cover.width << self.shift_x) - place.right
        bottom = (cover.height << self.shift_y) - place.bottom
        if place.x or place.y or right or bottom:
            values = cv2.copyMakeBorder(values, place.y, bottom, place.x, right, cv2.BORDER_REPLICATE)
        return cv2.resize(values, (cover.width, cover.height), interpolation=cv2.INTER_AREA)

    def _place(self, rect: Rect) -> Rect:
        return Rect(rect.x % (1 << self.shift_x), rect.y % (1 << self.shift_y), rect.width, rect.height)


@dataclass(frozen=True)
class Picture:
    channels: tuple[Channel, ...]
    colour: ColourSpace

    @classmethod
    def from_array(cls, image: Array, peak: float | None = None) -> Picture:
        """View, without copying, a grey, grey and alpha, RGB or RGBA array of shape (h, w) or (h, w, c)."""
        layers = image[..., None] if image.ndim == 2 else image
        if layers.ndim != 3 or not 1 <= layers.shape[2] <= 4 or image.dtype.name not in PEAKS or not image.size:
            raise RequestError(
                f"Cannot use a {image.dtype} array of shape {image.shape} as a picture: "
                "give (height, width) or (height, width, 1 to 4) of uint8, uint16 or float."
            )
        count, peak = layers.shape[2], peak or PEAKS[image.dtype.name]
        transfer = transfer_of(image.dtype.kind == "f")
        colour = ColourSpace("grey" if count < 3 else "rgb", peak, count % 2 == 0, transfer=transfer)
        return cls(tuple(Channel(layers[..., index]) for index in range(count)), colour)

    @property
    def width(self) -> int:
        return int(self.channels[0].samples.shape[1])

    @property
    def height(self) -> int:
        return int(self.channels[0].samples.shape[0])

    @property
    def bounds(self) -> Rect:
        return Rect(0, 0, self.width, self.height)

    @property
    def nbytes(self) -> int:
        return sum(channel.samples.nbytes for channel in self.channels)

    def copy(self, rect: Rect | None = None) -> Picture:
        """A `rect` must begin on whole chroma samples."""
        parts = (each.samples[each.cover(rect or self.bounds).slices].copy() for each in self.channels)
        return Picture(tuple(replace(each, samples=next(parts)) for each in self.channels), self.colour)

    def field(self, parity: int) -> Picture:
        """A view of the even (0) or odd (1) lines of an interlaced picture."""
        return Picture(tuple(replace(c, samples=c.samples[parity::2]) for c in self.channels), self.colour)

    def sparse(self, step: int) -> Picture:
        """A view of one pixel in `step` along each axis."""
        return Picture(tuple(replace(c, samples=c.samples[::step, ::step]) for c in self.channels), self.colour)

    def samples(self, rect: Rect) -> list[Array]:
        """Views of each channel's samples that cover `rect`."""
        return [_covered(each, rect) for each in self.channels]

    def read(self, rect: Rect | None = None) -> Floats:
        """A crop: contiguous float32 (h, w, channels) at full resolution, samples divided by the peak."""
        rect = rect or self.bounds
        # Samples are interleaved while they are still small. OpenCV has no half floats.
        planes = [
            channel.spread(each.astype(np.float32) if each.dtype == np.float16 else each, rect)
            for channel, each in zip(self.channels, self.samples(rect), strict=True)
        ]
        return self._scaled(planes[0][..., None] if len(planes) == 1 else cv2.merge(planes))

    def write(self, rect: Rect, values: Floats, where: Mask) -> None:
        """Store a crop in those samples, and no others, that cover a pixel of `where`."""
        chosen = {(0, 0): where}
        for channel, plane in zip(self.channels, cv2.split(values), strict=True):
            shifts = (channel.shift_x, channel.shift_y)
            if shifts not in chosen:
                chosen[shifts] = channel.gather(where.view(np.uint8) * np.uint8(255), rect) > 0
            self.store(channel, rect, channel.gather(plane, rect), chosen[shifts])

    def load(self, channel: Channel, rect: Rect) -> Floats:
        """One value per sample of `channel.cover(rect)`, on the scale of `read`."""
        return self._scaled(_covered(channel, rect))

    def store(self, channel: Channel, rect: Rect, values: Floats, where: Mask) -> None:
        """Store one value per sample of `channel.cover(rect)`, rounded to the channel's depth."""
        target = channel.samples[channel.cover(rect).slices]
        if self.colour.peak == 255 and target.dtype == np.uint8:  # OpenCV rounds and clips in one pass
            values = cv2.addWeighted(values, 255, values, 0, 0, dtype=cv2.CV_8U)
        elif target.dtype.kind != "f":
            values = np.clip(np.rint(values * np.float32(self.colour.peak)), 0, self.colour.peak)
        rows = target.shape[0]  # a field of a 4:2:0 picture can be one chroma row short
        if values.dtype == target.dtype and target.strides[1] == target.itemsize and min(target.shape) > 1:
            cv2.copyTo(values[:rows], where[:rows].view(np.uint8), target)  # several times as fast
        else:
            np.copyto(target, values[:rows], casting="unsafe", where=where[:rows])

    def luma(self, rect: Rect | None = None) -> Floats:
        """Brightness as contiguous float32 (h, w), on the scale of `read`."""
        rect = rect or self.bounds
        if self.colour.model == "rgb":
            return self.colour.luma(self.read(rect))
        return self._scaled(self.channels[0].samples[rect.slices])

    def small_luma(self, shrink: int, rect: Rect | None = None) -> Floats:
        """`luma` averaged over blocks of `shrink` pixels a side. To judge a picture, use `analysis.proxy`."""
        rect = rect or self.bounds
        size = (max(1, rect.width // shrink), max(1, rect.height // shrink))
        whole = Rect(rect.x, rect.y, size[0] * shrink, size[1] * shrink).overlap(rect)
        samples = self.channels[0].samples
        if samples.dtype.kind == "f":
            return _shrink(self.luma(whole), size)
        if self.colour.model == "rgb":
            planes = [_shrink(np.ascontiguousarray(each.samples[whole.slices]), size) for each in self.channels[:3]]
            return self.colour.luma(self._scaled(cv2.merge(planes)))
        return self._scaled(_shrink(samples[whole.slices], size))

    def small_channels(self, shrink: int, count: int) -> list[Floats]:
        """The first few colour channels, each reduced as in `small_luma`."""
        size = (max(1, self.width // shrink), max(1, self.height // shrink))
        whole, planes = Rect(0, 0, size[0] * shrink, size[1] * shrink).overlap(self.bounds), []
        for channel in self.channels[: min(count, self.colour.colour_channels)]:
            samples = _covered(channel, whole)
            if samples.dtype.kind == "f" or samples.shape[1] < size[0]:
                planes.append(cv2.resize(self._scaled(samples), size, interpolation=_filter(samples, size)))
            else:
                planes.append(self._scaled(_shrink(np.ascontiguousarray(samples), size)))
        return planes

    def rgb8(self, rect: Rect | None = None) -> Array:
        """8-bit RGB, for people to look at."""
        return np.clip(self.colour.to_rgb(self.read(rect)) * 255 + 0.5, 0, 255).astype(np.uint8)

    def _scaled(self, samples: Array) -> Floats:
        values = np.multiply(samples, np.float32(1 / self.colour.peak), dtype=np.float32, order="C")
        return np.nan_to_num(values, copy=False, posinf=1, neginf=0) if samples.dtype.kind == "f" else values


def _covered(channel: Channel, rect: Rect) -> Array:
    cover = channel.cover(rect)
    samples = channel.samples[cover.slices]
    if samples.shape[0] < cover.height:  # see `store`
        return channel.samples[np.arange(cover.y, cover.bottom).clip(max=len(channel.samples) - 1)][
            :, cover.x : cover.right
        ]
    return samples


def _filter(plane: Array, size: tuple[int, int]) -> int:
    return cv2.INTER_LINEAR if plane.shape[1] < size[0] else cv2.INTER_AREA


def _shrink(plane: Array, size: tuple[int, int]) -> Array:
    # OpenCV halves with SIMD and is several times slower at any other ratio.
    while plane.shape[1] % (2 * size[0]) == 0 and plane.shape[0] % (2 * size[1]) == 0:
        plane = cv2.resize(plane, (plane.shape[1] // 2, plane.shape[0] // 2), interpolation=cv2.INTER_AREA)
    return plane if plane.shape[::-1] == size else cv2.resize(plane, size, interpolation=cv2.INTER_AREA)
