"""One frame of the window, as something to borrow from."""

from functools import cached_property

import cv2
import numpy as np

from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Floats, Picture
from vidinpaint.ops.mesh_flow import pyramid
from vidinpaint.pipeline.plate import Plate
from vidinpaint.pipeline.sites import Layout, Site

#: Doubt is the expected RMS error of a pixel, stored in bytes of this size. 0 is the real picture.
DOUBT_UNIT = 0.3 / 255
USELESS = 255  # the doubt of a pixel that must not be borrowed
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
    """Its holes always hold a fill, at first a spatial one, and `doubt` says how far to trust each pixel."""

    def __init__(self, plate: Plate, layout: Layout, number: int) -> None:
        self.plate, self.picture, self.layout = plate, plate.picture, layout
        self.number = number  # counts the frames of the shot
        self.extent = layout.extent  # of `doubt`
        self.doubt = np.zeros((layout.extent.height, layout.extent.width), np.uint8)
        self.recovered = 0.0  # the share of its holes that is real picture by now
        self.is_key = False
        self.grain: list[tuple[Rect, Floats]] = []  # added to its fills, and not to be passed on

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
        for place, grain in self.grain if index < lit_channels(self.picture) else ():
            if (common := place.overlap(rect)).area:
                plane[common.inside(rect).slices] -= grain[common.inside(place).slices]
        return plane

    def set_doubt(self, site: Site, doubt: Floats) -> None:
        """Of the site's rectangle. A fill is never taken for the real picture, nor for useless."""
        rounded = np.clip(doubt + np.float32(0.5), 1, USELESS - 1).astype(np.uint8)
        np.copyto(self.doubt[site.rect.inside(self.extent).slices], rounded, where=site.missing)

    def rule_out(self, site: Site) -> None:
        """Never borrow the unmasked pixels of another frame's site from this one."""
        extent = self.extent.union(site.rect) if self.extent.area else site.rect
        if extent != self.extent:
            self.doubt, self.extent = self.doubt_in(extent), extent
        self.doubt[site.rect.inside(extent).slices][site.missing & ~self.layout.blocked(site.rect)] = USELESS

    def doubt_in(self, rect: Rect) -> Array:
        """A copy of the doubt of any part of the picture."""
        extent = self.extent
        common = rect.overlap(extent)
        if not common.area:
            return np.zeros((rect.height, rect.width), np.uint8)
        place = common.inside(rect)
        edges = (place.y, rect.height - place.bottom, place.x, rect.width - place.right)
        return cv2.copyMakeBorder(self.doubt[common.inside(extent).slices], *edges, cv2.BORDER_CONSTANT, value=0)
