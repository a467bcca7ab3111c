"""Recognises an overlay on another frame, whatever is behind it."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

import cv2
import numpy as np

from vidinpaint.detect.overlay import params
from vidinpaint.detect.overlay.frames import FrameCopy, Window, resized
from vidinpaint.detect.overlay.shape import Shape, reframed, squared
from vidinpaint.model import Array, Floats, Mask

Shift = complex  # x + iy, in pixels of the frame copy
_PAD, _MOST_POINTS = 3, 1500
_FORESEEN, _FAINT_SLOPE = 2.0, 24  # times its sharpness; levels a pixel
_ALTERED = 0.2  # of the ink of one letter
_SQUARE = np.ones((3, 3), np.uint8)


class Match(NamedTuple):
    shift: Shift
    score: float  # how well the edges' directions agree, 1 at best
    worst: float  # the same for the worst stretch of one letter's width
    gain: float  # the contrast of the edges, as a share of the template's
    top_gain: float  # the same for the strongest stretches
    samples: tuple[Floats, ...]  # levels on its ink, between its parts and round its box


def _points(mask: Mask, most: int) -> Array:
    mask = mask.copy()
    mask[:_PAD] = mask[-_PAD:] = mask[:, :_PAD] = mask[:, -_PAD:] = False
    points = np.flatnonzero(mask)
    return points[:: len(points) // most + 1]


def _unit(gradients: Array) -> Array:
    return gradients / np.sqrt(abs(gradients) ** 2 + params.SOFT_GRADIENT**2)


class Template:
    """The gradients on its edges. Their directions outlast a change of ground, colour or opacity."""

    def __init__(self, frame: FrameCopy, shape: Shape, others: Sequence[FrameCopy] = ()) -> None:
        """With `others`, its edges are those that stay in place on them, since a faint mark's are lost in one frame."""
        self._size, self._shrink = shape.size, max(1, round(shape.size / params.TRACKED_SIZE))
        rect, box = shape.rect, shape.box
        self._shape = tuple(side // self._shrink + 2 * _PAD for side in rect[2:])
        self._corner = corner = complex(rect.x, rect.y) - (1 + 1j) * _PAD * self._shrink
        self._centre = corner + (complex(*self._shape) * self._shrink - 1 - 1j) / 2

        def small(mask: Mask) -> Floats:
            columns, rows = (side - 2 * _PAD for side in self._shape)
            whole = mask[: rows * self._shrink, : columns * self._shrink].astype(np.float32)
            return np.pad(cv2.resize(whole, (columns, rows), interpolation=cv2.INTER_AREA), _PAD)

        def cells(points: Array) -> Array:
            rows, columns = np.divmod(points, self._shape[0])
            top, width = box.y - rect.y + _PAD * self._shrink, 0.7 * self._size
            along, across = columns * self._shrink // width, np.maximum(0, rows * self._shrink - top) // (2 * width)
            return (across * (self._shape[0] * self._shrink // width + 1) + along).astype(int)

        # The scene may show through a plate or a glow, and a plate's outline comes and goes with it.
        emblem = shape.emblem & ~squared(shape.letters, shape.size / 2 * shape.is_lettered)
        own = shape.ink | emblem if (shape.ink | emblem).any() else shape.mask
        image, marks = self._image(frame, 0), small(own)
        self.is_faint = bool(others)
        gradients = _gradients(np.mean([self._image(each, 0) for each in others], axis=0) if others else image)
        on_marks = cv2.dilate(marks, _SQUARE) > 0.5
        share = 60 if shape.is_lettered and not others else 85
        self._on_marks = on_marks
        strong = np.percentile(abs(gradients[on_marks]), share) if on_marks.any() else 0
        self._edges = _points(on_marks & (abs(gradients) > max(1, 0.7 * strong)), _MOST_POINTS)
        self._gradients = gradients.ravel()[self._edges]
        self._units = _unit(self._gradients)
        rows, columns = np.divmod(self._edges, self._shape[0])
        self._places, self._cells = corner + (columns + 1j * rows) * self._shrink, cells(self._edges)
        bare = cv2.dilate(small(shape.mask), _SQUARE) == 0
        boxed = small(reframed(np.ones((box.height, box.width), bool), box, rect)) > 0.5
        inner = small(shape.ink | ~squared(~emblem, 2 * shape.cell)) > 0.9
        ink = inner if inner.sum() > 0.1 * marks.sum() else marks > 0.5
        self._groups = [_points(each, _MOST_POINTS) for each in (ink, bare & boxed, bare & ~boxed)]
        self._ink_cells = cells(self._groups[0])
        rows, columns = np.divmod(self._groups[0], self._shape[0])
        self._ink_places = corner + (columns + 1j * rows) * self._shrink + (1 + 1j) * (self._shrink // 2)
        self.samples = tuple(image.ravel()[each] for each in self._groups)

    @property
    def is_usable(self) -> bool:
        return len(self._edges) >= 8 and len(self._groups[0]) > 0

    @property
    def has_corners(self) -> bool:
        """A rope or a rail seems to stay in place while it slides along itself."""
        return bool(abs(np.sum(self._units**2)) < params.ALIKE * np.sum(abs(self._units) ** 2))

    def sharpness(self, frame: FrameCopy) -> float:
        return float(abs(_gradients(self._image(frame, 0))[self._on_marks]).mean())

    def match(self, frame: FrameCopy, shift: Shift, refine: bool = True) -> Match:
        """Compare at `shift`, or with `refine` at the best place within a pixel or so of it."""
        image = self._image(frame, shift)
        gradients = _gradients(image).ravel()
        if refine and abs(step := self._step(gradients)) > params.STILL_PIXELS:
            return self.match(frame, shift + step, refine=False)
        places = self._places + shift
        inside = (abs(places.real - frame.bounds.width / 2) < frame.bounds.width / 2) & (
            abs(places.imag - frame.bounds.height / 2) < frame.bounds.height / 2
        )
        samples = tuple(image.ravel()[each] for each in self._groups)
        if inside.mean() < 0.25:
            return Match(shift, 0, 0, 0, 0, samples)
        found, cells = gradients[self._edges], self._cells.max() + 1

        def sums(one: Array, other: Array) -> Floats:
            return np.bincount(self._cells, (one * other.conj()).real * inside, cells)

        agreed, possible = sums(_unit(found), self._units), sums(self._units, self._units)
        contrast, full = sums(found, self._units), sums(self._gradients, self._units)
        telling = possible > 0.3 * np.median(possible[possible > 0])
        # Plain letters have no edges on a ground of their own colour, but they are still there.
        change = np.bincount(self._ink_cells, abs(samples[0] - self.samples[0]) > params.SAME_INK, cells)[:cells]
        count = np.bincount(self._ink_cells, minlength=cells)[:cells]
        unchanged = (count > 4) & (change < 0.1 * count)
        # And the outline of an opaque thing is reversed when the ground passes its level.
        either = np.bincount(self._cells, abs((_unit(found) * self._units.conj()).real) * inside, cells)
        scores = np.where(unchanged, np.maximum(either, params.FAINT_MATCH * possible * 1.01), agreed)
        return Match(
            shift, float(scores.sum() / possible.sum()), float((scores[telling] / possible[telling]).min()),
            float(contrast.sum() / full.sum()), float(np.percentile(contrast[telling] / full[telling], 75)),
            samples,
        )  # fmt: skip

    def is_unchanged(self, one: FrameCopy, other: FrameCopy, shift: Shift) -> bool:
        """Whether its ink has the same levels on two frames, which is far quicker to tell than a match."""
        places, (height, width) = self._ink_places + shift, one.luma.shape
        at = places.imag.astype(int).clip(0, height - 1) * width + places.real.astype(int).clip(0, width - 1)
        change = cv2.absdiff(one.luma.take(at), other.luma.take(at))
        return bool(change.mean() < params.SAME_GROUND / 2 and np.count_nonzero(change > 2 * params.SAME_INK) < 2)

    def is_altered(self, one: tuple[Floats, ...], other: tuple[Floats, ...]) -> bool:
        """Whether one stretch has other levels on its ink in two `samples`, and the rest has not."""
        count = np.bincount(self._ink_cells)
        altered = (
            np.bincount(self._ink_cells, abs(one[0] - other[0]) > 4 * params.SAME_INK)[count > 8] / count[count > 8]
        )
        return bool(len(altered) > 2 and altered.max() > _ALTERED and np.median(altered) < _ALTERED / 10)

    def search(self, frame: FrameCopy, shift: Shift) -> Match:
        """The best match as far from `shift` as text moves in a frame."""
        reach = round(params.FASTEST * self._size / self._shrink)
        best = self._peak(self._image(frame, shift, reach)) - reach * (1 + 1j)
        return self.match(frame, shift + best * self._shrink)

    def search_all(self, frame: FrameCopy) -> Match:
        image = resized(frame.luma, (frame.bounds.width // self._shrink, frame.bounds.height // self._shrink))
        margin = max(self._shape) // 2
        padded = cv2.copyMakeBorder(image.astype(np.float32), *[margin] * 4, cv2.BORDER_REPLICATE)
        return self.match(frame, (self._peak(padded) - margin * (1 + 1j)) * self._shrink - self._corner)

    def _peak(self, image: Floats) -> complex:
        """The corner of the place where the directions of the edges agree best."""
        field = np.zeros(self._shape[::-1], np.complex64)
        field.ravel()[self._edges] = self._units
        seen, wanted = (each.view(np.float32).reshape(*each.shape, 2) for each in (_unit(_gradients(image)), field))
        return complex(*cv2.minMaxLoc(cv2.matchTemplate(seen, wanted, cv2.TM_CCORR))[3])

    def _step(self, gradients: Array) -> Shift:
        """The vertex of a parabola through the contrast here and a pixel to either side."""
        offsets = np.array([0, -1, 1, -self._shape[0], self._shape[0]])
        middle, *sides = (gradients[self._edges + offsets[:, None]] * self._units.conj()).real.sum(axis=1)
        x, y = (
            np.clip(0.5 * (after - before) / max(2 * middle - before - after, 1e-3), -1, 1)
            for before, after in (sides[:2], sides[2:])
        )
        return complex(x, y) * self._shrink

    def _image(self, frame: FrameCopy, shift: Shift, margin: int = 0) -> Floats:
        columns, rows = (side + 2 * margin for side in self._shape)
        corner = self._centre + shift - (complex(columns, rows) * self._shrink - 1 - 1j) / 2
        size = (columns * self._shrink, rows * self._shrink)
        x, y = round(corner.real), round(corner.imag)
        if (
            corner == complex(x, y)
            and min(x, y) >= 0
            and (crop := frame.luma[y:, x:][: size[1], : size[0]]).shape[::-1] == size
        ):
            pass
        else:
            matrix = np.array([[1, 0, -corner.real], [0, 1, -corner.imag]])
            crop = cv2.warpAffine(frame.luma, matrix, size, borderMode=cv2.BORDER_REPLICATE)
        return cv2.resize(crop, (columns, rows), interpolation=cv2.INTER_AREA).astype(np.float32)


def template_at(window: Window, position: int, shape: Shape) -> Template | None:
    """Of the frame alone, unless it is the mean of the frames round it that shows something in one place."""
    if not (own := Template(window[position], shape)).is_usable:
        return None
    if own.match(window[window.last], 0, refine=False).score > params.CLEAR_MATCH:
        return own
    sharpness = own.sharpness(window[position])
    if own.sharpness(window[(position + window.last) // 2]) > _FORESEEN * sharpness:
        return None  # the network can mark a thing just before it comes
    for first in dict.fromkeys((window.first, position)) if sharpness < _FAINT_SLOPE else ():
        frames = window.spaced(first, params.AVERAGED)  # half make the template, and half test it
        if len(frames) == params.AVERAGED and (mean := Template(window[position], shape, frames[::2])).is_usable:
            tests = [mean.match(each, 0, refine=False) for each in (*frames[1::2], window[position])]
            is_on_all = all(min(each.score, each.gain) > params.FAINT_MATCH for each in tests)
            alone = (own.match(each, 0, refine=False).score for each in frames[1::2] if each is not window[position])
            ground = abs(tests[0].samples[2] - tests[-2].samples[2])
            is_moving = np.count_nonzero(ground > params.SAME_GROUND) > len(ground) / 2
            if is_on_all and is_moving and mean.has_corners and median(alone) < params.MATCH * 1.1:
                return mean
    return own


def _gradients(image: Floats) -> Array:
    """As x + iy, in levels a pixel."""
    pair = cv2.merge([cv2.Sobel(image, cv2.CV_32F, x, 1 - x, scale=1 / 8) for x in (1, 0)])
    return pair.view(np.complex64)[..., 0]
