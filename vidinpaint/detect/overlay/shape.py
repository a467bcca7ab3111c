"""Which pixels an overlay covers: by one look at it, and by all the looks together."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import median_low

import cv2
import numpy as np

from vidinpaint.detect.overlay import params
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Floats, Mask
from vidinpaint.ops.morphology import grown, touching

_SIZES = 9  # the latest estimates, of which the middle one counts


def reframed(image: Array, rect: Rect, onto: Rect) -> Array:
    """An image of `rect`, cut and padded with zeros to one of `onto`."""
    if rect == onto:
        return image
    canvas, common = np.zeros((onto.height, onto.width, *image.shape[2:]), image.dtype), rect.overlap(onto)
    if common.area:
        canvas[common.inside(onto).slices] = image[common.inside(rect).slices]
    return canvas


def box_of(mask: Mask, rect: Rect) -> Rect:
    return Rect(*cv2.boundingRect(np.ascontiguousarray(mask).view(np.uint8))).moved(rect.x, rect.y)


def likeness(one: Rect, other: Rect) -> float:
    """Intersection over union."""
    common = one.overlap(other).area
    return common / max(1, one.area + other.area - common)


def squared(mask: Mask, radius: float) -> Mask:
    """Grown by a square, which is quick at any size."""
    return cv2.dilate(mask.view(np.uint8), np.ones((2 * max(1, round(radius)) + 1,) * 2, np.uint8)).view(bool)


@dataclass(frozen=True, eq=False)
class Shape:
    """The networks' chances over `rect`, in pixels of a frame copy."""

    rect: Rect
    graphic: Floats  # any part of it, by the graphics network
    plate: Floats
    cover: Floats  # its letters with their outline and shadow, by the fine network
    ink: Mask  # the more opaque part of those
    size: float  # of the letters, or of the details of an emblem
    cell: float  # the pixels that made one of the graphics network's
    laid: float = 0  # the fine network's log odds that the letters were laid over the picture

    def moved(self, dx: int, dy: int) -> Shape:
        return replace(self, rect=self.rect.moved(dx, dy)) if dx or dy else self

    @cached_property
    def letters(self) -> Mask:
        return self.cover > params.COVERED

    @cached_property
    def solid(self) -> Mask:
        """Plates, emblems, glows, and any letters that the fine network missed."""
        marked, reach = self.graphic > params.MARKED, 2 * self.cell + 0.12 * self.size
        if not self.letters.any():
            return marked
        rest = ~squared((self.graphic < params.SOLID) | squared(self.letters, reach), self.cell)
        return marked & (squared(rest, reach + 3 * self.cell) | (self.plate > params.SEEN))

    @cached_property
    def emblem(self) -> Mask:
        return self.solid & ~squared(self.plate > 0.5, 3 * self.cell)

    @cached_property
    def mask(self) -> Mask:
        return self.letters | self.solid

    @cached_property
    def box(self) -> Rect:
        return box_of(self.mask, self.rect)

    @cached_property
    def is_lettered(self) -> bool:
        """An emblem with a letter or two in it is not."""
        emblem = np.count_nonzero(self.emblem & ~self.letters)
        return bool(np.count_nonzero(self.letters) > 0.25 * emblem and self.ink.any())

    def without(self, scenery: Mask) -> Shape:
        graphic, plate, cover = (each * ~scenery for each in (self.graphic, self.plate, self.cover))
        return replace(self, graphic=graphic, plate=plate, cover=cover, ink=self.ink & ~scenery)

    def seen_in(self, mask: Mask, other: Shape) -> Mask:
        """A mask of `other`, over this one's rectangle."""
        return reframed(mask, other.rect, self.rect)

    def adds_ink_to(self, known: Mask) -> bool:
        new = self.ink & (self.cover > params.SURELY_COVERED) & ~grown(known, 1)
        return bool(np.count_nonzero(new) > params.NEW_INK * self.size**2)


def _terms(shape: Shape) -> Floats:
    return np.dstack([shape.graphic**2, shape.plate**2, shape.cover, shape.ink, shape.cover > params.SURELY_COVERED])


class ShapeSum:
    """Each ground hides other parts of an overlay, and adds other scenery to it; the mean has neither fault."""

    def __init__(self, first: Shape) -> None:
        self.rect, self._first = first.rect, first
        self._sums = _terms(first)
        self.zone = first.mask  # all that was ever taken for a part of it
        self._looks = self._close_looks = 1
        self._sizes = deque([first.size], maxlen=_SIZES)
        self._scenery: tuple[Rect, Mask] | None = None
        self._fringe: tuple[Rect, Mask] | None = None
        self._mean: Shape | None = first

    def add_part(self, part: Shape, is_sure: bool = False) -> None:
        """One that was not noticed before. Unless it `is_sure`, it stays only if the mean of the looks bears it out."""
        self._make_room(part)
        terms = reframed(_terms(part), part.rect, self.rect)
        self._sums[..., :2] = np.maximum(self._sums[..., :2], terms[..., :2] * (self._looks if is_sure else 1))
        self._scenery = None if is_sure else self._scenery

    def _make_room(self, shape: Shape) -> None:
        before, self.rect, self._mean = self.rect, self.rect.union(shape.rect), None
        self._sums = reframed(self._sums, before, self.rect)
        self.zone = reframed(self.zone, before, self.rect) | reframed(shape.mask, shape.rect, self.rect)

    def add_marks(self, graphic: Floats, plate: Floats) -> None:
        self._sums[..., 0] += graphic**2
        self._sums[..., 1] += plate**2
        self._looks, self._mean = self._looks + 1, None

    def add(self, shape: Shape) -> None:
        self._make_room(shape)
        self._sizes.append(shape.size)
        self._sums += reframed(_terms(shape), shape.rect, self.rect)
        self._looks, self._close_looks = self._looks + 1, self._close_looks + 1

    def trim(self) -> None:
        """Give up the parts of the zone that the looks have not borne out."""
        self.zone &= (self._sums[..., 0] > (params.MARKED / 2) ** 2 * self._looks) | (self._sums[..., 4] > 0)

    def witness(self, rect: Rect, unchanged: Mask) -> None:
        """What stayed the same when the overlay came, and when it went, is no part of it."""
        before = unchanged if self._scenery is None else reframed(self._scenery[1], self._scenery[0], rect)
        self._scenery, self._mean = (rect, unchanged & before), None

    def add_fringe(self, rect: Rect, fringe: Mask) -> None:
        self._fringe, self._mean = (rect, fringe) if fringe.any() else self._fringe, None

    def mean(self, changes: bool, is_caption: bool = False) -> Shape:
        """Of a thing that `changes`, as a clock does, all the letters that it ever showed."""
        if not self._mean:
            counts = np.array([self._looks] * 2 + [self._close_looks] * 3, np.float32)
            *squares, cover, ink, sure = cv2.split(self._sums / counts)
            graphic, plate = map(np.sqrt, squares)  # a part that some looks are sure of outweighs a doubt in all
            marked = (graphic > params.MARKED / 2) | (cover > params.COVERED)
            graphic = np.where(plate > 0.5, graphic, graphic**2) if is_caption else graphic  # but few have an emblem
            size = median_low(self._sizes)
            near = squared(marked, size / (1 if changes else 4))
            graphic = np.sqrt(graphic) if changes and not self._first.is_lettered else graphic  # it may turn
            cover = np.where(near, np.maximum(cover, sure >= params.SURE_SHARE / (10 if changes else 1)), np.float32(0))
            if self._fringe:
                cover = np.maximum(cover, reframed(self._fringe[1], self._fringe[0], self.rect))
            graphic *= touching(marked, self.zone)
            self._mean = Shape(self.rect, graphic, plate, cover, ink > 0.4, size, self._first.cell, self._first.laid)
            if self._scenery and not changes:
                self._mean = self._mean.without(reframed(self._scenery[1], self._scenery[0], self.rect))
        return self._mean
