"""Fills each site from its own picture, with a method that is prepared once for each shape."""

from __future__ import annotations

from collections.abc import Callable
from hashlib import blake2b
from itertools import groupby

import cv2
import numpy as np

from vidinpaint.errors import RequestError
from vidinpaint.geometry import Rect, RectIndex
from vidinpaint.model import Array, Floats, Mask, Picture
from vidinpaint.ops.jit import kernel
from vidinpaint.ops.parallel import parallel_map
from vidinpaint.repair.bars import paint_bars, picture_within_bars
from vidinpaint.repair.sites import Layout, Site
from vidinpaint.repair.spatial.interface import Filler, Hole, Method
from vidinpaint.repair.spatial.registry import method_name, parse_method
from vidinpaint.repair.stage import Repair, WorkFrame

GuideLoader = Callable[[str], Mask]
_WORTH_INHERITING = 400  # pixels


class SiteFiller:
    """One site's crop, and its method's state from frame to frame."""

    def __init__(
        self, site: Site, crop: Rect, blocked: Mask, picture: Picture, guide: Mask | None, previous: SiteFiller | None,
        device: str,
    ) -> None:  # fmt: skip
        self.site, self.crop = site, crop
        self._method = parse_method(site.method)
        missing = site.within(crop)
        self._missing = np.flatnonzero(missing)
        self._stand_ins = _stand_ins(missing, blocked, picture)
        self._last: tuple[list[Array], Floats] | None = None  # the crop's samples, and their fill
        guide = None if guide is None else guide[crop.slices]
        hole = Hole(missing, ~blocked, picture.colour, (crop.x, crop.y), guide, device)
        self.filler: Filler = self._method.prepare(hole, previous.filler if previous else None)

    def filled(self, picture: Picture) -> Floats:
        """The site's rectangle, filled. The picture is left as it is."""
        samples = picture.samples(self.crop)
        if self._last and all(map(_are_same, samples, self._last[0])):  # a repeated frame, or a still picture
            return self._last[1]
        values = picture.read(self.crop)
        _hide_damage(values.reshape(-1, values.shape[2]), self._missing, *self._stand_ins)
        self.filler.fill(values)
        self._last = [each.copy() for each in samples], values[self.site.rect.inside(self.crop).slices]
        return self._last[1]

    def reset(self) -> None:
        self._last = None
        self.filler.reset()

    def repair(self) -> Repair:
        name, choice = method_name(self._method), self.filler.choice()
        return Repair(self.site.rect, self.site.kind, f"{name}:{choice}" if choice else name, self.site.pixels)


class SpatialFill:
    """A stage that holds nothing back."""

    reach = 0

    def __init__(self, default_method: str, load_guide: GuideLoader, device: str = "cpu") -> None:
        self._default_method, self._load_guide, self._device = default_method, load_guide, device
        self.layout: Layout | None = None
        self._fillers: dict[bytes, SiteFiller] = {}

    def push(self, frame: WorkFrame) -> list[WorkFrame]:
        self.fill(frame, self.fillers_for(frame))
        return [frame]

    def fill(self, frame: WorkFrame, fillers: list[SiteFiller]) -> None:
        for _, group in groupby(fillers, lambda each: each.site.rank):
            alike = list(group)
            fills = parallel_map(lambda each: each.filled(frame.picture), alike, any(f.site.is_large for f in alike))
            for filler, values in zip(alike, fills, strict=True):
                frame.picture.write(filler.site.rect, values, filler.site.missing)
                frame.repairs.append(filler.repair())

    def flush(self) -> list[WorkFrame]:
        return []

    def fillers_for(self, frame: WorkFrame) -> list[SiteFiller]:
        if frame.starts_shot:
            for each in self._fillers.values():
                each.reset()
        area = self._within_bars(frame)
        if self.layout is None or self.layout.holes != frame.holes or self.layout.area != area:
            self.layout = Layout(frame.holes, frame.picture.bounds, self._default_method, area)
            earlier = RectIndex((each.site.rect, each) for each in self._fillers.values())
            self._fillers = dict(self._filler(site, self.layout, frame, earlier) for site in self.layout.sites)
        return list(self._fillers.values())

    def _within_bars(self, frame: WorkFrame) -> Rect:
        """Fills what lies in the bars, and returns the rest of the picture."""
        picture, holes, layout = frame.picture, frame.holes, self.layout
        if not holes or all(each.traits.is_speck for each in holes):
            return picture.bounds
        area = (
            layout.area
            if layout and layout.holes == holes and not frame.starts_shot
            else picture_within_bars(picture, holes)
        )
        if area == picture.bounds or (painted := paint_bars(picture, holes, area)) is None:
            return picture.bounds
        frame.repairs += (Repair(hole.rect, hole.kind, "bar", pixels, 1.0) for hole, pixels in painted)
        return area

    def _filler(
        self, site: Site, layout: Layout, frame: WorkFrame, earlier: RectIndex[SiteFiller]
    ) -> tuple[bytes, SiteFiller]:
        method = parse_method(site.method)
        crop, blocked = _crop_for(site, method, layout)
        parts = (repr((site.rect, site.method, site.kind)).encode(), np.packbits(site.missing), np.packbits(blocked))
        key = blake2b(b"".join(map(bytes, parts)), digest_size=16).digest()
        if key in self._fillers:
            return key, self._fillers[key]
        guide_file = method.guide_file()
        guide = self._load_guide(guide_file) if guide_file else None
        previous = None if frame.starts_shot else _predecessor(site, earlier)
        return key, SiteFiller(site, crop, blocked, frame.picture, guide, previous, self._device)


def _are_same(one: Array, other: Array) -> bool:
    return np.array_equal(one[:1], other[:1]) and np.array_equal(one, other)  # most differ in the first row


def _predecessor(site: Site, earlier: RectIndex[SiteFiller]) -> SiteFiller | None:
    if site.pixels < _WORTH_INHERITING:
        return None
    alike = (each for _, each in earlier.overlapping(site.rect) if each.site.method == site.method)
    return max(alike, key=lambda each: each.site.rect.overlap(site.rect).area, default=None)


def _crop_for(site: Site, method: Method, layout: Layout) -> tuple[Rect, Mask]:
    margin = max(2, method.margin(site.thickness))
    while True:
        crop = site.rect.grown(margin).aligned(4).overlap(layout.bounds)
        blocked = layout.blocked(crop, site.rank)
        if not blocked.all():
            return crop, blocked
        if crop == layout.bounds:
            raise RequestError("The mask covers the whole picture, leaving nothing to fill from: white is removed.")
        margin *= 2


def _stand_ins(missing: Mask, blocked: Mask, picture: Picture) -> tuple[Array, Array, Array]:
    """Pixels around the site that hold damage, the nearest clean pixel to each, and its first damaged channel.

    They belong to other sites, or share a chroma sample with a hole.
    """
    tainted = blocked
    chroma = picture.channels[min(1, len(picture.channels) - 1)]
    if chroma.shift_x or chroma.shift_y:
        whole = Rect(0, 0, blocked.shape[1], blocked.shape[0])  # crops start on whole chroma samples
        shared = chroma.spread((chroma.gather(blocked.astype(np.float32), whole) > 0).view(np.uint8), whole) > 0
        tainted = blocked if shared.all() else shared
    targets = np.flatnonzero(tainted & ~missing)
    if not len(targets):
        return targets, targets, targets
    _, nearest = cv2.distanceTransformWithLabels(tainted.view(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL)
    sources = np.flatnonzero(~tainted)[nearest.ravel()[targets] - 1]
    return targets, sources, (~blocked.ravel()[targets]).astype(np.int64)


@kernel
def _hide_damage(pixels: Floats, missing: Array, targets: Array, sources: Array, first_channels: Array) -> None:
    for pixel in missing:
        for channel in range(pixels.shape[1]):
            pixels[pixel, channel] = 0
    for i in range(len(targets)):
        for channel in range(first_channels[i], pixels.shape[1]):
            pixels[targets[i], channel] = pixels[sources[i], channel]
