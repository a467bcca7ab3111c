"""The few frames around the one being judged, and the motion between them."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile

from vidinpaint.detect.scratches.motion import Flow, Landmarks, MotionMeter
from vidinpaint.detect.scratches.sheet import Sheet
from vidinpaint.model import Floats

SPAN = 4  # frames to either side


@dataclass(eq=False)
class Neighbour:
    """Another frame of the shot, seen from the one in hand."""

    sheet: Sheet
    flow: Flow
    distance: int  # in frames

    @cached_property
    def fetched(self) -> Floats:
        return self.flow.fetch(self.sheet.plane)

    @cached_property
    def fetched_mended(self) -> Floats:
        """Of the frame just before."""
        return self.flow.fetch(self.sheet.mended)


class Window:
    def __init__(self) -> None:
        self._meter = MotionMeter()
        self._landmarks: Landmarks | None = None
        self._past: deque[Sheet] = deque(maxlen=SPAN)  # the latest first
        self._coming: deque[Sheet] = deque()

    def add(self, sheet: Sheet, starts_shot: bool) -> None:
        last, self._landmarks = self._landmarks, Landmarks.of(sheet.plane)
        if last is not None and not starts_shot and last.detail.shape == sheet.plane.shape:
            sheet.back = self._meter.between(self._landmarks, last)
        self._coming.append(sheet)

    def advance(self) -> tuple[Sheet, list[Neighbour], list[Neighbour]]:
        """The next sheet, with the frames of its shot before it and after it, nearest first."""
        sheet = self._coming.popleft()
        before = _chain(zip(self._past, (each.back for each in (sheet, *self._past)), strict=False))
        after = _chain((each, each.back and each.back.reversed()) for each in self._coming)
        if len(self._past) > 1:
            self._past[1].retire()
        self._past.appendleft(sheet)
        return sheet, before, after


def in_colour(neighbours: list[Neighbour], which: int) -> list[Neighbour]:
    """The same frames in Cb or Cr, as far out as they were searched in it."""
    searched = takewhile(lambda each: which in each.sheet.colours, neighbours)
    return [Neighbour(each.sheet.colours[which], replace(each.flow, gain=1.0), each.distance) for each in searched]


def _chain(steps: Iterator[tuple[Sheet, Flow | None]]) -> list[Neighbour]:
    neighbours: list[Neighbour] = []
    for sheet, step in steps:
        if step is None:
            break
        neighbours.append(Neighbour(sheet, neighbours[-1].flow.then(step) if neighbours else step, len(neighbours) + 1))
    return neighbours
