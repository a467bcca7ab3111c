"""A frame, or one field of it, on its way through the repair."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from vidinpaint.geometry import Rect
from vidinpaint.model import Damage, Frame, Picture


class Repair(NamedTuple):
    """What was done to one region of one frame."""

    rect: Rect
    kind: str
    method: str
    pixels: int
    recovered: float = 0.0  # the share that is the real picture, from other frames or from under a matte
    sigma: float = 0.0  # the expected RMS error, as a share of full scale; 0 when not estimated


Repaired = Iterator[tuple[Frame, list[Repair]]]


@dataclass(eq=False)
class WorkFrame:
    picture: Picture
    holes: tuple[Damage, ...]
    index: int
    starts_shot: bool
    parity: int | None = None  # of a field
    avoided: tuple[Damage, ...] = ()
    repairs: list[Repair] = field(default_factory=list)

    @property
    def seed(self) -> int:
        """For grain, which must be the same in every run and differ between the two fields."""
        return self.index + (1 << 30 if self.parity else 0)


class Stage(Protocol):
    """Work frames leave in the order they came, but may be held for a while."""

    @property
    def reach(self) -> int:
        """How many frames before or after a frame can affect it."""

    def push(self, frame: WorkFrame) -> list[WorkFrame]: ...

    def flush(self) -> list[WorkFrame]: ...


def push_through(stages: Sequence[Stage], frame: WorkFrame) -> list[WorkFrame]:
    """The frames that leave the last of the stages when one enters the first."""
    frames = [frame]
    for stage in stages:
        frames = [out for each in frames for out in stage.push(each)]
    return frames


def flush_through(stages: Sequence[Stage]) -> list[WorkFrame]:
    frames: list[WorkFrame] = []
    for stage in stages:
        frames = [out for each in frames for out in stage.push(each)] + stage.flush()
    return frames
