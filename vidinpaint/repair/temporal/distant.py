"""Sources from beyond the window: plates, a late frame that uncovers a hole, and what a network has painted.

Each is aligned directly with every keyframe, so none drifts, and memory does not grow with the shot.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import islice
from typing import NamedTuple, Protocol

import numpy as np

from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Floats, Mask, painted
from vidinpaint.ops.morphology import grown
from vidinpaint.repair.stage import WorkFrame
from vidinpaint.repair.temporal import errors
from vidinpaint.repair.temporal.fuse import Fusion
from vidinpaint.repair.temporal.mesh import SiteMesh
from vidinpaint.repair.temporal.sigma import SIGMA_UNIT
from vidinpaint.repair.temporal.target import Target
from vidinpaint.repair.temporal.view import View

HORIZON = 3000  # frames that are searched ahead at a time
_PAINTED_SIGMA = 3 / 255 / SIGMA_UNIT  # enough for a plate to give way to the real picture
_MOST_KEPT = 3  # late frames, and painted ones
_WORTH_SEEKING, _ENOUGH = 0.25, 0.95  # shares of a hole: that the window never shows; of that, shown by a late frame
_SEEK_EVERY, _SETTLE = 32, 12  # frames: between thoughts of a search; after a mask ends, in which a mark may still fade
_ALIGNS = 0.7  # the error of borrowing from the window's end, over that of inventing, under which more is worth having
_DRIFTS = 0.5  # of a hole's depth: how far the picture must move across it within the window
_THINNEST, _LEAST_PAINTED = 4, 0.2  # a hole that a network paints: its depth in pixels, and the share that needs it
_REPAINT_AFTER, _STALE_SIGMA = 48, 10 / 255 / SIGMA_UNIT  # frames; the error from which the view has changed
_LEAST_CONTEXT = 128  # pixels round a hole that a network sees


class Beyond(Protocol):
    """What the clip holds outside the window. Its frames come as the stage's own do."""

    @property
    def masks_change(self) -> bool: ...

    @property
    def paint(self) -> Callable[[Floats, Mask], Floats] | None:
        """Fills a hole in RGB from 0 to 1."""

    def plates(self, index: int) -> Sequence[tuple[WorkFrame, bool]]:
        """Those of a frame's shot, and whether each is the real picture. They are the same objects each time."""

    def later(self, first: int) -> Iterator[WorkFrame]:
        """From this frame to the end of its shot. There are none in a stream."""


class _Kept(NamedTuple):
    view: View
    rect: Rect  # of the hole that it is for


class Distant:
    """Of one shot."""

    def __init__(self, beyond: Beyond, viewed: Callable[[WorkFrame], View]) -> None:
        self._beyond, self._viewed = beyond, viewed
        self._plates: dict[WorkFrame, View] = {}
        self._late: list[_Kept] = []
        self._painted: list[_Kept] = []
        self._searched: list[tuple[Rect, int]] = []  # and until when that holds

    def sources(self, view: View, mesh: SiteMesh) -> list[View]:
        kept = (each.view for each in (*self._late, *self._painted) if each.rect.overlap(mesh.site.rect).area)
        return [*self._plates.values(), *kept]

    def advance(self, view: View) -> None:
        """To a keyframe."""
        index, known = view.frame.index, self._plates
        self._plates = {
            each: known.get(each) or self._plate(each, is_real) for each, is_real in self._beyond.plates(index)
        }
        self._late = [each for each in self._late if each.view.frame.index > index]
        self._searched = [each for each in self._searched if each[1] > index]

    def seek(self, window: Sequence[View], position: int, mesh: SiteMesh, paths: Callable[[], Floats]) -> None:
        """Look on through the shot for what a keyframe's hole hides throughout the window."""
        view, last, rect = window[position], window[-1], mesh.site.rect
        if any(2 * rect.overlap(each).area > rect.area for each, _ in self._searched):
            return
        self._searched.append((rect, (view.frame.index // _SEEK_EVERY + 1) * _SEEK_EVERY))
        cells, probes = np.split(paths(), [len(mesh.coarse_centres)], axis=1)
        probes = probes[
            :, ~np.any([_is_real(each, places) for each, places in zip(window, probes, strict=True)], axis=0)
        ]
        if probes.shape[1] < _WORTH_SEEKING * (len(mesh.points) - cells.shape[1]):
            return
        moved = probes[-1, :, :2] - probes[position, :, :2]
        drifts = np.median(np.hypot(*moved.T)) > _DRIFTS * mesh.site.thickness
        if not (self._beyond.masks_change or drifts) or not _aligns(Target(view, mesh), last, cells[-1]):
            return
        frame = self._uncovering(last.frame.index, probes[-1, :, :2], drifts * moved / (last.number - view.number))
        self._searched.append((rect, (frame.index if frame else view.frame.index + HORIZON // 2)))
        if frame:
            self._late = [*self._late[1 - _MOST_KEPT :], _Kept(self._viewed(frame), rect)]

    def paint(self, view: View, mesh: SiteMesh, fusion: Fusion | None) -> bool:
        """Have the network paint what a keyframe's `fusion` only invents, unless it has for this view of the scene."""
        site, paint = mesh.site, self._beyond.paint
        if not paint or site.thickness < _THINNEST:
            return False
        hole = mesh.missing & grown(mesh.missing & (fusion.real < 0.5), 2) if fusion else mesh.missing
        ages = [
            view.number - each.view.number
            for each in self._painted
            if each.rect.overlap(site.rect).area > site.rect.area / 2
        ]
        needed = hole & (fusion.sigma > _STALE_SIGMA) if ages and fusion else hole
        if (
            np.count_nonzero(needed) < _LEAST_PAINTED * site.pixels
            or min(ages, default=_REPAINT_AFTER) < _REPAINT_AFTER
        ):
            return False
        picture, colour = view.picture.copy(), view.picture.colour
        if fusion:
            fusion.store(picture)
        rect = _round(mesh.crop, picture.bounds)
        where, values = np.zeros((rect.height, rect.width), bool), picture.read(rect)
        where[mesh.crop.inside(rect).slices] = hole
        gamma = 2.2 if colour.transfer == "linear" else 1
        values[..., : colour.colour_channels] = colour.from_rgb(
            paint(colour.to_rgb(values).clip(0, 1) ** (1 / gamma), where) ** gamma
        )
        picture.write(rect, values, where)
        plate = self._plate(replace(view.frame, picture=picture, holes=(), repairs=[]), False)
        plate.number = view.number
        others = [each for each in self._painted if not each.rect.overlap(site.rect).area]
        self._painted = [*others[1 - _MOST_KEPT :], _Kept(plate, site.rect)]
        return True

    def _plate(self, frame: WorkFrame, is_real: bool) -> View:
        view = self._viewed(frame)
        if not is_real:
            view.sigma.set_least(view.picture.bounds, _PAINTED_SIGMA)
        return view

    def _uncovering(self, index: int, places: Floats, speeds: Floats) -> WorkFrame | None:
        """The first later frame that shows nearly all the `places`, or else the one that shows most."""
        best, most, settled = None, _WORTH_SEEKING, 0
        with closing(self._beyond.later(index + 1)) as frames:  # type: ignore[type-var]
            for frame in islice(frames, HORIZON):
                share = float(_is_bare(frame, places + (frame.index - index) * speeds).mean())
                if share < most and most >= _ENOUGH:
                    break
                if share >= most:
                    best, most, settled = frame, min(share, _ENOUGH), settled + (share >= _ENOUGH)
                if settled > _SETTLE:
                    break
        return best


def _pixels(places: Floats, bounds: Rect) -> tuple[Array, Array, Mask]:
    x, y = np.rint(places[:, :2]).astype(int).T
    is_inside = (x >= 0) & (x < bounds.width) & (y >= 0) & (y < bounds.height)
    return y * is_inside, x * is_inside, is_inside


def _is_real(view: View, places: Floats) -> Mask:
    y, x, is_inside = _pixels(places, view.picture.bounds)
    return is_inside & (view.sigma.lines[view.sigma.line_of_row[y], x] == 0)


def _is_bare(frame: WorkFrame, places: Floats) -> Mask:
    y, x, is_inside = _pixels(places, frame.picture.bounds)
    if not is_inside.any():
        return is_inside
    rect = Rect.between(x[is_inside].min(), y[is_inside].min(), x.max() + 1, y.max() + 1)
    hidden = painted([*frame.holes, *frame.avoided], rect, holes_only=True)
    return is_inside & ~hidden[(y - rect.y) * is_inside, (x - rect.x) * is_inside]


def _aligns(target: Target, other: View, path: Floats) -> bool:
    mesh = target.mesh
    borrowing = mesh.to_pixels(errors.rms_error(target.align(other, path, 1).features, errors.BORROWING_WEIGHTS))
    inventing = target.view.sigma.within(mesh.crop) * SIGMA_UNIT
    return bool(np.median(borrowing[mesh.missing]) < _ALIGNS * np.median(inventing[mesh.missing]))


def _round(rect: Rect, bounds: Rect) -> Rect:
    """As square a part of the picture as holds `rect` with room about it."""
    side = max(2 * max(rect[2:]), max(rect[2:]) + 2 * _LEAST_CONTEXT)
    width, height = min(side, bounds.width), min(side, bounds.height)
    x = min(max(rect.x + (rect.width - width) // 2, 0), bounds.width - width)
    return Rect(x, min(max(rect.y + (rect.height - height) // 2, 0), bounds.height - height), width, height)
