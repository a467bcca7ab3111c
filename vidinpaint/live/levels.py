"""A pipeline whose fill can be swapped for a cheaper one between two frames."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace

from vidinpaint.job.job import Job
from vidinpaint.model import Clip, Damage, Listener
from vidinpaint.pipeline.marking import borrows
from vidinpaint.pipeline.run import Pipeline
from vidinpaint.repair.spatial.stage import SpatialFill
from vidinpaint.repair.stage import Stage, WorkFrame, flush_through, push_through

CHEAPEST = "telea"


class AdaptivePipeline(Pipeline):
    """`levels` names the quality levels, best first. Set `choose` to say which of them the next frame gets."""

    MOST_QUEUED = 1  # whatever waits between two threads is delay

    def __init__(self, job: Job, clip: Clip, listener: Listener) -> None:
        super().__init__(job, clip, listener)
        methods = job.methods()
        self._is_temporal, self._has_cheaper = borrows(job, clip.info), methods != {CHEAPEST}
        self.levels = ["the full fill"]
        self.levels += ["filling each frame from itself"] * self._is_temporal + [
            "the cheapest fill"
        ] * self._has_cheaper
        self.choose: Callable[[], int] = lambda: 0

    def _stages(self, parity: int | None, lead: int, stack: ExitStack) -> Sequence[Stage]:
        levels = [super()._stages(parity, lead, stack)]
        if self._is_temporal:
            levels.append([self._spatial(self._job.method, parity)])
        if self._has_cheaper:
            levels.append([_WithoutMethods(self._spatial(CHEAPEST, parity))])
        return [_LevelSwitch(levels, lambda: self.choose())]


class _LevelSwitch:
    """Every frame goes through one whole level, and a level finishes what it holds before the next takes over."""

    def __init__(self, levels: Sequence[Sequence[Stage]], choose: Callable[[], int]) -> None:
        self._levels, self._choose, self._level = levels, choose, 0

    @property
    def reach(self) -> int:
        return sum(stage.reach for stage in self._levels[0])

    def push(self, frame: WorkFrame) -> list[WorkFrame]:
        released = []
        if (level := self._choose()) != self._level:
            released, self._level = self.flush(), level
            frame.starts_shot = True  # what this level remembers is stale
        return released + push_through(self._levels[self._level], frame)

    def flush(self) -> list[WorkFrame]:
        return flush_through(self._levels[self._level])


class _WithoutMethods:
    """Fills with one method, whichever a region asks for."""

    reach = 0

    def __init__(self, fill: SpatialFill) -> None:
        self._fill = fill
        self._plain: dict[Damage, Damage] = {}  # the same objects on each frame, so that the fill's plans are reused

    def push(self, frame: WorkFrame) -> list[WorkFrame]:
        self._plain = {hole: self._plain.get(hole) or replace(hole, method=None) for hole in frame.holes}
        frame.holes = tuple(self._plain.values())
        return self._fill.push(frame)

    def flush(self) -> list[WorkFrame]:
        return []
