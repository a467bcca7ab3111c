"""The frames of the film, which a video may show several times each, and what the network makes of them."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import takewhile
from typing import NamedTuple

import cv2

from vidinpaint import budget
from vidinpaint.analysis.borders import PictureArea
from vidinpaint.analysis.proxy import shrink_for
from vidinpaint.detect.film import params
from vidinpaint.detect.film.lines import ThinLine, lines_in, with_streaks
from vidinpaint.detect.film.network import DETAIL, WearNetwork, layers_of
from vidinpaint.detect.film.plane import Plane, Reference, nearest_steps, planes_of, references
from vidinpaint.detect.film.spots import Spot, spots_in
from vidinpaint.detect.interface import Search
from vidinpaint.geometry import Rect
from vidinpaint.model import Damage, Frame, LeftAlone

_NEIGHBOURS = 3  # the most on one side
_WORKERS = 4


class Seen(NamedTuple):
    references: list[list[Reference]]  # for each of the exposure's planes
    spots: list[Spot]
    lines: list[ThinLine]  # upright, in brightness


@dataclass(eq=False)
class Exposure:
    number: int  # that of the first frame that shows it
    shot: int
    planes: Sequence[Plane]  # brightness; then Cb and Cr, if scratches are sought in colour
    shrink: int
    area: Rect  # the pixels that are picture
    showings: int = 1
    is_photograph: bool = False
    damage: list[Damage] | None = None
    left_alone: list[LeftAlone] = field(default_factory=list)
    looked: Future[Seen] | None = None

    @property
    def seen(self) -> Seen:
        assert self.looked
        return self.looked.result()

    @property
    def small_area(self) -> Rect:
        return self.area.scaled(1 / self.shrink, 1 / self.shrink).overlap(self.planes[0].bounds)


class Reel:
    """Each exposure is looked at, on other threads, as soon as its neighbours are known."""

    def __init__(self, search: Search, held: int) -> None:
        self.network, self._search, self._held = WearNetwork(search.device), search, held
        self._side = params.WORKING_SIDE if search.lookahead is None or search.info.seekable else params.LIVE_SIDE
        self._pool = ThreadPoolExecutor(min(budget.threads(), _WORKERS), "wear")
        self._area, self._bounds, self._shot = PictureArea(), Rect(0, 0, 0, 0), 0
        self._differences = deque([0.01], maxlen=2)  # the mean differences between the last few exposures
        self._past: deque[Exposure] = deque(maxlen=_NEIGHBOURS)
        self._waiting: list[Exposure] = []

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)

    def add(self, frame: Frame) -> Exposure:
        picture = frame.picture
        self._shot += frame.starts_shot or picture.bounds != self._bounds
        self._bounds, shrink = picture.bounds, shrink_for(picture, self._side)
        planes, area = planes_of(picture, shrink, "scratches" in self._search.kinds), self._area.of(frame)
        last = next(reversed(self._waiting or self._past), None)
        if last and last.shot == self._shot and self._repeats(planes[0], last):
            last.showings += 1
            return last
        # A thin bar is seen with the picture, and so is its dirt. It has no room for perforations or sound.
        is_thin = area.grown(round(params.THIN_BAR * picture.width)).overlap(self._bounds) == self._bounds
        self._waiting.append(Exposure(frame.index, self._shot, planes, shrink, self._bounds if is_thin else area))
        for place in range(len(self._waiting) - _NEIGHBOURS):
            self._look_at(place)
        return self._waiting[-1]

    def take(self, exposure: Exposure) -> list[Exposure]:
        """The oldest exposure, with those after it that may bear on it. The very latest are still being looked at."""
        assert self._waiting[0] is exposure
        latest = exposure.number + max(self._held - _NEIGHBOURS - _WORKERS // 2, self._held // 3)
        ahead = list(takewhile(lambda each: each.number <= latest, self._waiting))
        for place in range(len(ahead)):
            self._look_at(place)
        self._past.append(self._waiting.pop(0))
        return ahead

    def _repeats(self, plane: Plane, last: Exposure) -> bool:
        """Whether this is the same exposure shown again, dust and all, as frame-rate conversion does."""
        total, largest = (
            cv2.norm(plane.soft, last.planes[0].soft, n) / plane.span for n in (cv2.NORM_L1, cv2.NORM_INF)
        )
        mean = total / plane.soft.size
        # Compression alters a repeat, but either evenly or far less than a new exposure would.
        is_even = largest < min(params.REENCODED, params.EVEN * mean)
        is_pause = largest < params.PAUSED and mean < params.SUDDEN * min(self._differences)
        is_pause &= last.showings < params.MOST_SHOWINGS - 1
        if largest < params.SAME or (mean < params.QUIET and (is_even or is_pause)):
            return True
        self._differences.append(mean)
        return False

    def _look_at(self, place: int) -> None:
        if not (exposure := self._waiting[place]).looked:
            shot = [each for each in (*self._past, *self._waiting) if each.shot == exposure.shot]
            own = shot.index(exposure)
            others = [(shot[own + step].planes, step) for step in nearest_steps(own, len(shot) - 1 - own)]
            near, kind = [*self._past, *self._waiting[: place + 1 + _NEIGHBOURS]], self._search.info.kind
            are_unrelated = kind == "sequence" and len({each.shot for each in near}) == len(near) > 1
            exposure.is_photograph = kind == "still" or are_unrelated
            exposure.looked = self._pool.submit(self._look, exposure, others)

    def _look(self, exposure: Exposure, others: Sequence[tuple[Sequence[Plane], int]]) -> Seen:
        planes, area = exposure.planes, exposure.small_area
        fitted = references(planes[0], [(its[0], step) for its, step in others])
        # What is alone in a video is no photograph, and its look is too little to go by.
        if not fitted and not exposure.is_photograph:
            return Seen([[] for _ in planes], [], [])
        wear, kinds = self.network.wear(layers := layers_of(planes[0], fitted)), self._search.kinds
        in_colour = [
            [each._replace(plane=its[which], gain=1.0) for each, (its, _) in zip(fitted, others, strict=True)]
            for which in range(1, len(planes))
        ]
        spots = spots_in(wear.dirt, planes[0], fitted, area) if "dust" in kinds else []
        lines = lines_in(with_streaks(wear, layers[DETAIL]), planes[0].sharp, area) if "scratches" in kinds else []
        return Seen([fitted, *in_colour], spots, lines)
