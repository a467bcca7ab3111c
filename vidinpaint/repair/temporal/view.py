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
    return picture.nbytes + area + 16 * area // (3 * guide_shrink(picture) ** 2)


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
        self.searched: list[Rect] = []  # for stray lettering
        self.grain: RectIndex[Floats] = RectIndex()  # added to its fills, and not to be passed on

    @cached_property
    def guides(self) -> list[Floats]:
        """A pyramid of the brightness, with NaN in the holes."""
        shrink = guide_shrink(self.picture)
        base = self.picture.small_luma(shrink)
        bounds = Rect(0, 0, base.shape[1], base.shape[0])
        for site in self.layout.sites:
            rect, hidden = site.shrunk(shrink)
            common = rect.overlap(bounds)
            np.copyto(base[common.slices], np.float32(np.nan), where=hidden[common.inside(rect).slices])
        return pyramid(base)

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
