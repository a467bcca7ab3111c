"""The few frames around the one being judged, and the motion between them."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vidinpaint.detect.scratches.motion import Flow, MotionMeter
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
        self._past: deque[Sheet] = deque(maxlen=SPAN)  # the latest first
        self._coming: deque[Sheet] = deque()

    def add(self, sheet: Sheet, starts_shot: bool) -> None:
        last = self._coming[-1] if self._coming else self._past[0] if self._past else None
        if last is not None and not starts_shot and last.fine.shape == sheet.fine.shape:
            sheet.back = self._meter.between(sheet.landmarks, last.landmarks)
        self._coming.append(sheet)

    def advance(self) -> tuple[Sheet, list[Neighbour], list[Neighbour]]:
        """The next sheet, with the frames of its shot before it and after it, nearest first."""
        sheet = self._coming.popleft()
        before = _chain(zip(self._past, (each.back for each in (sheet, *self._past)), strict=False))
        after = _chain((each, each.back and each.back.reversed()) for each in self._coming)
        if self._past:  # only the frame just before is ever wanted at full width
            self._past[0] = replace(self._past[0], fine=np.empty((0, 0), np.float32))
        self._past.appendleft(sheet)
        return sheet, before, after


def _chain(steps: Iterator[tuple[Sheet, Flow | None]]) -> list[Neighbour]:
    neighbours: list[Neighbour] = []
    for sheet, step in steps:
        if step is None:
            break
        neighbours.append(Neighbour(sheet, neighbours[-1].flow.then(step) if neighbours else step, len(neighbours) + 1))
    return neighbours
