"""Notices damage that its mask misses, so that it is not copied back in.

Frames in which a mask falls short, or just outside its range, would be the best sources of all: they match everywhere
around the hole.
"""

from collections import deque
from collections.abc import Sequence
from functools import cached_property

import cv2
import numpy as np

from vidinpaint.geometry import Rect
from vidinpaint.model import Floats, Mask
from vidinpaint.ops.jit import kernel
from vidinpaint.ops.morphology import grown
from vidinpaint.ops.pull_push import pull_push
from vidinpaint.ops.statistics import strongest
from vidinpaint.repair.sites import Site
from vidinpaint.repair.temporal.strays import Lettering
from vidinpaint.repair.temporal.view import View

_RING, _RETAKEN = 8, 8  # pixels round a snapshot; frames between two of one site
_CLEARLY_THERE = 0.25  # the share of the hole's edges that must stand still
_AS_STILL = 0.9  # and how still that must be, against the edges around it
_STANDS_OUT, _UNCHANGED = 0.2, 0.06  # of full scale: a pixel of the mark from the picture round it, and from itself
_LEAST_BARE, _MOSTLY = 8, 0.7  # pixels of a mark that a mask leaves bare; the share of them that must be unchanged
_LONGEST_FADE, _FAINTEST, _STRONG_EDGE = 24, 0.04, 0.15  # frames; of a mark's contrast; of full scale
_LONGEST_SLIDE, _SLOWEST = 24, 1.5  # frames in which a moving mark reaches the picture's edge; pixels a frame
_MOST_LINES, _LINE_MEMORY = 6, 100  # places of text that are watched once it has gone, and for how many frames
_LARGEST_WATCH = 64  # sites; beyond that they are specks, which do not linger


class Snapshot:
    """A site as it looked before it was filled."""

    def __init__(self, site: Site, view: View) -> None:
        picture, self._number = view.picture, view.number
        self.site, self._rect = site, site.rect.grown(_RING).overlap(picture.bounds)
        self._values, self.lettering = picture.read(self._rect), Lettering.of(site, view)
        self._missing, self._hidden = site.within(self._rect), view.layout.blocked(self._rect)
        self.speed = np.zeros(2)  # by which its mask has moved since the frame before
        self.is_first = True  # to have that

    def rule_out_in(self, view: View) -> bool:
        """Whether the mark is still there."""
        hidden, values = view.layout.blocked(self._rect), view.picture.read(self._rect)
        if np.count_nonzero(self._missing & hidden) > self.site.pixels / 2:
            bare = self._mark & ~hidden
            same = bare & (strongest(values - self._values) < _UNCHANGED)
            where = grown(same, 2) if same.sum() > max(_LEAST_BARE, _MOSTLY * bare.sum()) else None
        else:
            inside, around = _stillness(self._values, values, self._missing, hidden)
            lingers = inside > max(_CLEARLY_THERE, _AS_STILL * around) or self._fades_in(view, values, hidden)
            where = self._missing if lingers else None
        if where is not None:
            view.rule_out(self._rect, where)
        return where is not None

    def rule_out_onward(self, view: View) -> bool:
        """Where a moving mark would be, if it is on its way over the picture's edge, where masks seldom follow it."""
        rect, bounds, frames = self.site.rect, view.picture.bounds, view.number - self._number
        last = rect.moved(*np.rint(np.sign(frames) * _LONGEST_SLIDE * self.speed).astype(int).tolist())
        now = rect.moved(*np.rint(frames * self.speed).astype(int).tolist())
        now = now.grown(round(np.hypot(*self.speed) * (1 + abs(frames) / 4))).overlap(bounds)
        is_sliding = np.hypot(*self.speed) > _SLOWEST and last.overlap(bounds).area < rect.area / 2
        if is_sliding := bool(is_sliding and now.area and abs(frames) <= _LONGEST_SLIDE):
            view.rule_out(now, np.ones((now.height, now.width), bool))
        return is_sliding

    @cached_property
    def _mark(self) -> Mask:
        """The pixels of the hole that are like none of the picture near it."""
        planes, known = np.ascontiguousarray(self._values.transpose(2, 0, 1)), (~self._hidden).astype(np.float32)
        ground = pull_push(planes.copy(), known)
        spread = np.sqrt(pull_push(np.square(planes - [cv2.blur(each, (9, 9)) for each in ground]), known))
        return self._missing & (abs(planes - ground) > np.maximum(_STANDS_OUT, 3 * spread)).any(axis=0)

    def _fades_in(self, view: View, values: Floats, hidden: Mask) -> bool:
        """Whether the mark's own edges show faintly."""
        if abs(view.number - self._number) > _LONGEST_FADE:
            return False
        own, seen = (np.diff(each, axis=1) for each in (self._values, values))
        energy = np.square(own).sum(axis=2)
        edges = (
            (energy > _STRONG_EDGE**2) & (self._mark[:, 1:] | self._mark[:, :-1]) & ~(hidden[:, 1:] | hidden[:, :-1])
        )
        shares = (own * seen).sum(axis=2)[edges] / energy[edges]
        return bool(len(shares) > 2 * _LEAST_BARE and np.quantile(shares, 1 - _MOSTLY) > _FAINTEST)


class LeftoverWatch:
    def __init__(self) -> None:
        self._current: dict[Site, Snapshot] = {}
        self._ended: list[Snapshot] = []
        self._leaving: list[Snapshot] = []
        self._lettering: deque[tuple[int, Lettering]] = deque(maxlen=_MOST_LINES)  # with the frames that it ended on

    def look(self, view: View, sites: Sequence[Site]) -> list[Snapshot]:
        """Call before `view` is filled. Rules out its places that still hold damage, and returns its new sites."""
        last, watched = self._current, sites if len(sites) <= _LARGEST_WATCH else ()
        self._current = {
            site: (view.frame.index % _RETAKEN and last.get(site)) or Snapshot(site, view) for site in watched
        }
        gone = [snapshot for site, snapshot in last.items() if site not in self._current]
        new, moved = [snapshot for site, snapshot in self._current.items() if site not in last], []
        for after, before in ((after, before) for after in new for before in gone):
            if _has_moved(before.site.rect, after.site.rect):
                after.speed = np.subtract(after.site.rect[:2], before.site.rect[:2])
                after.is_first = not before.speed.any()
                moved.append(before)
        self._lettering.extend((view.number, each.lettering) for each in gone if each.lettering)
        for number, lettering in self._lettering:
            if view.number - number < _LINE_MEMORY:
                lettering.rule_out_in(view)
        self._ended = [each for each in (*self._ended, *gone) if each.rule_out_in(view)][-_LARGEST_WATCH:]
        leaving = (*self._leaving, *(each for each in gone if each not in moved))
        self._leaving = [each for each in leaving if each.rule_out_onward(view)]
        return new


def rule_out_before(snapshot: Snapshot, views: Sequence[View]) -> None:
    """Go back through `views` for as long as the damage is there."""
    for rule_out in (snapshot.rule_out_in, *[snapshot.rule_out_onward] * snapshot.is_first):
        for view in reversed(views):
            if not rule_out(view):
                break
    if snapshot.lettering:
        for view in views:
            snapshot.lettering.rule_out_in(view)


def _has_moved(before: Rect, after: Rect) -> bool:
    is_alike = abs(before.width - after.width) + abs(before.height - after.height) <= 4
    return is_alike and before.overlap(after.grown(max(after[2:]) // 2)).area > 0


@kernel
def _stillness(one: Floats, other: Floats, missing: Mask, hidden: Mask) -> tuple[float, float]:
    """How far the two pictures have the same edges in the same places, from 0 to 1: in the hole, and around it."""
    shared, energy = np.zeros(2), np.full(2, 1e-6)
    for y in range(one.shape[0] - 1):
        for x in range(one.shape[1] - 1):
            if not (hidden[y, x] or hidden[y, x + 1] or hidden[y + 1, x]):
                part = 0 if missing[y, x] or missing[y, x + 1] or missing[y + 1, x] else 1
                for c in range(one.shape[2]):
                    across, down = one[y, x + 1, c] - one[y, x, c], one[y + 1, x, c] - one[y, x, c]
                    other_across, other_down = other[y, x + 1, c] - other[y, x, c], other[y + 1, x, c] - other[y, x, c]
                    shared[part] += 2 * (across * other_across + down * other_down)
                    energy[part] += across**2 + down**2 + other_across**2 + other_down**2
    return shared[0] / energy[0], shared[1] / energy[1]
