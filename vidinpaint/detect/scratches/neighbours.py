"""The few frames around the one being classified, and the motion between them."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile

from vidinpaint.analysis.motion.lines import Flow, LineBlindEstimator, MotionFeatures
from vidinpaint.detect.scratches.proxy import ScratchProxy
from vidinpaint.model import Floats

COMPARED = 3  # of the frames on either side, for a line
SPAN = 4  # frames to either side


@dataclass(eq=False)
class Neighbour:
    """Another frame of the shot, seen from the one in hand."""

    proxy: ScratchProxy
    flow: Flow
    distance: int  # in frames

    @cached_property
    def compensated(self) -> Floats:
        return self.flow.compensate(self.proxy.plane)

    @cached_property
    def compensated_restored(self) -> Floats:
        """Of the frame just before."""
        return self.flow.compensate(self.proxy.restored)


class NeighbourWindow:
    def __init__(self) -> None:
        self._estimator = LineBlindEstimator()
        self._features: MotionFeatures | None = None
        self._past: deque[ScratchProxy] = deque(maxlen=SPAN)  # the latest first
        self._coming: deque[ScratchProxy] = deque()

    def add(self, proxy: ScratchProxy, starts_shot: bool) -> None:
        last, self._features = self._features, MotionFeatures.of(proxy.plane)
        if last is not None and not starts_shot and last.detail.shape == proxy.plane.shape:
            proxy.back = self._estimator.between(self._features, last)
        self._coming.append(proxy)

    def advance(self) -> tuple[ScratchProxy, list[Neighbour], list[Neighbour]]:
        """The next proxy, with the frames of its shot before it and after it, nearest first."""
        proxy = self._coming.popleft()
        before = _chain(zip(self._past, (each.back for each in (proxy, *self._past)), strict=False))
        after = _chain((each, each.back and each.back.reversed()) for each in self._coming)
        if len(self._past) > 1:
            self._past[1].drop_fine()
        self._past.appendleft(proxy)
        return proxy, before, after


def in_colour(neighbours: list[Neighbour], which: int) -> list[Neighbour]:
    """The same frames in Cb or Cr, as far out as they were searched in it."""
    searched = takewhile(lambda each: which in each.proxy.colours, neighbours)
    return [Neighbour(each.proxy.colours[which], replace(each.flow, gain=1.0), each.distance) for each in searched]


def _chain(steps: Iterator[tuple[ScratchProxy, Flow | None]]) -> list[Neighbour]:
    neighbours: list[Neighbour] = []
    for proxy, step in steps:
        if step is None:
            break
        neighbours.append(Neighbour(proxy, neighbours[-1].flow.then(step) if neighbours else step, len(neighbours) + 1))
    return neighbours
