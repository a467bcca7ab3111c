"""One frame of the window, as something to borrow from."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from vidinpaint.analysis.motion.mesh import pyramid
from vidinpaint.geometry import Rect, RectIndex
from vidinpaint.model import Floats, Mask, Picture
from vidinpaint.repair.sites import Layout
from vidinpaint.repair.stage import WorkFrame
from vidinpaint.repair.temporal.sigma import SigmaMap

_LARGEST_GUIDE = 1100
_MOST_PARTS = 64  # that are kept; a plate's view lasts for a whole shot
_SPARE = 12  # pixels round a part of the guide, so that it serves the neighbouring frames too


def guide_shrink(picture: Picture) -> int:
    """Motion is measured on a guide this many times smaller, so that its cost hardly grows with the picture."""
    shrink = 1
    while max(picture.width, picture.height) > _LARGEST_GUIDE * shrink:
        shrink *= 2
    return shrink


def lit_channels(picture: Picture) -> int:
    """How many of the first channels follow brightness."""
    return 3 if picture.colour.model == "rgb" else 1


def bytes_per_view(picture: Picture) -> int:
    area = picture.width * picture.height
    return picture.nbytes + area // 4 + 4 * area // (3 * guide_shrink(picture) ** 2)


class View:
    """Its holes always hold a fill, at first a spatial one, and `sigma` says how far to trust each pixel."""

    def __init__(self, frame: WorkFrame, layout: Layout, number: int) -> None:
        self.frame, self.picture, self.layout = frame, frame.picture, layout
        self.number = number  # counts the frames of the shot
        self.sigma = SigmaMap(layout.bounds, [site.rect for site in layout.sites])
        for bar in layout.bars:
            self.sigma.set_useless(bar, np.ones((bar.height, bar.width), bool))
        self.recovered = 0.0  # the share of its holes that is real picture by now
        self.is_key = False
        self._guide_parts: list[tuple[Floats, Rect]] = []
        self.searched: list[Rect] = []  # for stray lettering
        self.grain: RectIndex[Floats] = RectIndex()  # added to its fills, and not to be passed on

    @property
    def guide_bounds(self) -> Rect:
        shrink = guide_shrink(self.picture)
        return Rect(0, 0, max(1, self.picture.width // shrink), max(1, self.picture.height // shrink))

    def guide(self, rect: Rect) -> Floats:
        """The reduced brightness, with NaN in the holes. The whole takes too much memory to keep."""
        shrink = guide_shrink(self.picture)
        guide = self.picture.small_luma(shrink, rect.scaled(shrink, shrink).overlap(self.picture.bounds))
        for site in self.layout.sites:
            place, hidden = site.shrunk(shrink)
            if (common := place.overlap(rect)).area:
                np.copyto(guide[common.inside(rect).slices], np.nan, where=hidden[common.inside(place).slices])
        return guide

    def guide_round(self, rect: Rect) -> tuple[Floats, Rect]:
        """A part of the guide that holds as much of `rect` as there is, and its place."""
        rect = rect.overlap(self.guide_bounds) if rect.overlap(self.guide_bounds).area else Rect(0, 0, 1, 1)
        if not (part := next((each for each in self._guide_parts if each[1].overlap(rect) == rect), None)):
            rect = rect.grown(_SPARE).overlap(self.guide_bounds)
            self._guide_parts = [*self._guide_parts[1 - _MOST_PARTS :], part := (self.guide(rect), rect)]
        return part

    @cached_property
    def coarse_guides(self) -> list[Floats]:
        """The halvings of the whole guide."""
        return pyramid(self.guide(self.guide_bounds))[1:]

    def plane(self, index: int, rect: Rect) -> Floats:
        """One channel of any part of the picture, without the grain that was added to it."""
        plane = self.picture.load(self.picture.channels[index], rect)
        for place, grain in self.grain.overlapping(rect) if index < lit_channels(self.picture) else ():
            common = place.overlap(rect)
            plane[common.inside(rect).slices] -= grain[common.inside(place).slices]
        return plane

    def rule_out(self, rect: Rect, where: Mask) -> None:
        """Never borrow these pixels, unless they are masked."""
        self.sigma.set_useless(rect, where & ~self.layout.blocked(rect))
