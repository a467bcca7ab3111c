"""One step of one file as a unit of work, and what workers of any kind must offer."""

from __future__ import annotations

import gc
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Protocol

from vidinpaint import budget
from vidinpaint.errors import VidinpaintError, foreseen

if TYPE_CHECKING:
    from vidinpaint.chunks.task import Task
    from vidinpaint.model import Listener


@dataclass(frozen=True)
class Step:
    item: int  # the file's place in the batch
    task: Task
    name: Literal["prepare", "finish"] | int  # a number is that of a chunk
    seconds: float = 0.0  # that the file has taken so far


class Done(NamedTuple):
    step: Step
    result: Any  # what the step returns, or a `VidinpaintError`


class Progress(NamedTuple):
    step: Step
    frames: int


class Executor(Protocol):
    def capacity(self) -> int:
        """How many steps to have under way, so that no worker waits."""

    def start(self, step: Step) -> None: ...

    def next_event(self) -> Done | Progress | None:
        """Waits. None means that nothing has happened for a while, and the capacity may have changed."""

    def close(self) -> None: ...


def perform(step: Step, threads: int, listener: Listener | None = None) -> Any:
    """Failures are returned, so that whatever goes wrong with one file leaves the worker fit for the next."""
    import cv2

    from vidinpaint.chunks.chunk import repair_chunk
    from vidinpaint.chunks.finish import finish
    from vidinpaint.chunks.prepare import prepare
    from vidinpaint.model import Listener

    budget.limit_threads(threads)
    cv2.setNumThreads(max(1, threads // 4))
    try:
        if step.name == "prepare":
            return prepare(step.task, Listener())
        if step.name == "finish":
            return finish(step.task, Listener(), step.seconds)
        return repair_chunk(step.task, step.name, listener or Listener())
    except Exception as error:
        return explained(error)
    finally:
        gc.collect()  # PyAV's containers are cycles, which hold their codecs' pictures


def explained(error: BaseException) -> VidinpaintError:
    if known := foreseen(error):
        return known
    cause = " ".join(f"{type(error).__name__}: {error}".split())
    return VidinpaintError(f"Unexpected failure ({cause}): run `vidinpaint remove` on this file to see where.")
