"""Splits a frame's holes into sites: groups of nearby holes that are filled together."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import cv2
import numpy as np

from vidinpaint.geometry import Rect
from vidinpaint.model import Damage, Mask, painted

_LARGE = 6000  # pixels of a site's rectangle, from which its kernels outweigh the Python between them


@dataclass(frozen=True, eq=False)
class Site:
    rect: Rect
    missing: Mask  # the shape of `rect`
    method: str
    kind: str
    rank: int = 0  # sites of one method are filled together, and those of the next continue them, so no seam shows
    _shrunk: dict[int, tuple[Rect, Mask]] = field(default_factory=dict, init=False, repr=False)

    @property
    def is_large(self) -> bool:
        return self.rect.area >= _LARGE

    @cached_property
    def pixels(self) -> int:
        return int(np.count_nonzero(self.missing))

    @cached_property
    def thickness(self) -> int:
        """How far the deepest pixel is from the hole's edge."""
        padded = np.pad(self.missing, 1).view(np.uint8)
        return int(np.ceil(cv2.distanceTransform(padded, cv2.DIST_L2, 3).max()))

    def shrunk(self, shrink: int) -> tuple[Rect, Mask]:
        """The site on a picture that is `shrink` times smaller: every pixel that it touches."""
        if shrink not in self._shrunk:
            rect = self.rect.aligned(shrink)
            small = rect.scaled(1 / shrink, 1 / shrink)
            shares = cv2.resize(self.within(rect).astype(np.float32), small[2:], interpolation=cv2.INTER_AREA)
            self._shrunk[shrink] = small, shares > 0
        return self._shrunk[shrink]

    def within(self, rect: Rect) -> Mask:
        """The missing pixels, on a crop that contains them all."""
        mask = np.zeros((rect.height, rect.width), bool)
        mask[self.rect.inside(rect).slices] = self.missing
        return mask


class Layout:
    """The holes of one frame. Consecutive frames with the same damage share one layout."""

    def __init__(self, holes: Sequence[Damage], bounds: Rect, default_method: str, area: Rect | None = None) -> None:
        """Outside `area` lie bars, which are neither filled nor filled from."""
        self.holes, self.bounds, self.area = tuple(holes), bounds, area or bounds
        self._cell = 8 if max(bounds.width, bounds.height) <= 1400 else 16
        self.extent = _extent(holes).aligned(self._cell)
        self._blocked = np.zeros((self.extent.height, self.extent.width), bool)
        self.sites: list[Site] = []
        self._ranks = np.zeros(self._blocked.shape, np.uint8)
        inside = ~self._in_bars(self.extent)
        # Where methods overlap, a region's own wins over the job's.
        for rank, method in enumerate(sorted({hole.method or "" for hole in holes}, reverse=True)):
            group = [hole for hole in holes if (hole.method or "") == method]
            mask = painted(group, self.extent, holes_only=True) & ~self._blocked & inside
            self._blocked |= mask
            if rank:
                self._ranks[mask] = min(rank, 255)
            self.sites += self._split(mask, group, method or default_method, min(rank, 255))
        self.has_large_sites = any(site.is_large for site in self.sites)
        self.reach = max((hole.traits.reach for hole in holes), default=0)

    @property
    def bars(self) -> list[Rect]:
        (_, _, width, height), area = self.bounds, self.area
        sides = [
            (0, 0, width, area.y),
            (0, area.bottom, width, height),
            (0, 0, area.x, height),
            (area.right, 0, width, height),
        ]
        return [rect for side in sides if (rect := Rect.between(*side)).area]

    def blocked(self, rect: Rect, rank: int = 0) -> Mask:
        """Every pixel of `rect` that is in a bar, or in a hole that is not filled before those of this `rank`."""
        mask = self._in_bars(rect)
        common = rect.overlap(self.extent)
        if common.area:
            part = common.inside(self.extent).slices
            mask[common.inside(rect).slices] |= (
                self._blocked[part] & (self._ranks[part] >= rank) if rank else self._blocked[part]
            )
        return mask

    def _in_bars(self, rect: Rect) -> Mask:
        mask = np.zeros((rect.height, rect.width), bool)
        for bar in self.bars if self.area != self.bounds else ():
            mask[bar.overlap(rect).inside(rect).slices] = True
        return mask

    def _split(self, mask: Mask, holes: Sequence[Damage], method: str, rank: int) -> Iterator[Site]:
        cell = self._cell
        rows = mask.view(np.uint64).reshape(mask.shape[0] // cell, cell, -1).max(axis=1)
        cells = rows.reshape(len(rows), -1, cell // 8).any(axis=2)
        # Widening each cell joins the letters and words of a line into one site.
        joined = cv2.dilate(cells.view(np.uint8), np.ones((2, 3), np.uint8))
        count, labels, stats, _ = cv2.connectedComponentsWithStats(joined)
        kinds = self._kinds(holes, labels.shape)
        for label in range(1, count):
            span = Rect(*map(int, stats[label, :4]))
            own = (labels[span.slices] == label) & cells[span.slices]
            area = span.scaled(cell, cell)
            missing = mask[area.slices] & own.repeat(cell, axis=0).repeat(cell, axis=1)
            tight = Rect(*cv2.boundingRect(missing.view(np.uint8)))
            rect = tight.moved(area.x + self.extent.x, area.y + self.extent.y)
            kind = "+".join(name for name, where in kinds.items() if where[span.slices][own].any())
            yield Site(rect, missing[tight.slices].copy(), method, kind, rank)

    def _kinds(self, holes: Sequence[Damage], shape: tuple[int, ...]) -> dict[str, Mask]:
        """The cells that each kind of damage spans."""
        kinds = {kind: np.zeros(shape, bool) for kind in sorted({hole.kind for hole in holes})}
        for hole in holes:
            cells = hole.rect.inside(self.extent).aligned(self._cell).scaled(1 / self._cell, 1 / self._cell)
            kinds[hole.kind][cells.slices] = True
        return kinds


def _extent(holes: Sequence[Damage]) -> Rect:
    extent = holes[0].rect if holes else Rect(0, 0, 0, 0)
    for hole in holes[1:]:
        extent = extent.union(hole.rect)
    return extent
