"""Feeds the steps of a batch's files to workers, earliest file first, and keeps the books."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from time import perf_counter
from typing import Any

from vidinpaint.batch.items import Item
from vidinpaint.batch.records import Records
from vidinpaint.chunks.state import State
from vidinpaint.chunks.steps import Done, Executor, Progress, Step
from vidinpaint.chunks.task import Task
from vidinpaint.errors import VidinpaintError
from vidinpaint.media.atomic import writing
from vidinpaint.model import Listener
from vidinpaint.pipeline.callbacks import REPAIRING

_MOST_OPEN = 200  # files at once, since each holds a lock open


@dataclass
class _Open:
    """A file that is under way."""

    item: Item
    task: Task
    state: State
    started: float = field(default_factory=perf_counter)
    running: int = 0
    ready: deque[Any] = field(default_factory=lambda: deque(["prepare"]))
    remaining: dict[int, int] = field(default_factory=dict)  # chunks and their lengths
    partly: dict[Any, int] = field(default_factory=dict)  # frames done of the chunks that are running


class Runner:
    def __init__(
        self, items: Sequence[Item], records: Records, listener: Listener, on_end: Callable[[Item], None]
    ) -> None:
        self._records, self._listener, self._on_end = records, listener, on_end
        self._waiting = deque((number, item) for number, item in enumerate(items) if item.is_waiting)
        self._open: dict[int, _Open] = {}
        self._unmeasured = len(self._waiting)  # files whose length is not known yet
        self._measured = self._frames = self._frames_done = 0

    def run(self, workers: Executor) -> None:
        """Closes the workers. If this is interrupted, finished chunks stay for the next run."""
        try:
            while self._hand_out(workers):
                match workers.next_event():
                    case Done(step, result):
                        self._take(step, result)
                    case Progress(step, frames):
                        self._open[step.item].partly[step.name] = frames
                self._show_progress()
        finally:
            workers.close()
            for file in self._open.values():
                file.item.status = "begun" if file.item.is_waiting else file.item.status
                file.state.release()

    def _hand_out(self, workers: Executor) -> bool:
        """False when all is done."""
        free = workers.capacity() - sum(file.running for file in self._open.values())
        while free > 0:
            number = next((number for number, file in self._open.items() if file.ready), None)
            if number is not None:
                file = self._open[number]
                workers.start(Step(number, file.task, file.ready.popleft(), perf_counter() - file.started))
                file.running, free = file.running + 1, free - 1
            elif self._waiting and len(self._open) < _MOST_OPEN:
                self._begin(*self._waiting.popleft())
            else:
                break
        return bool(self._open)

    def _begin(self, number: int, item: Item) -> None:
        task = item.task
        assert task
        try:
            with writing(task.target):
                (task.folder if task.kind == "file" else task.folder.parent).mkdir(parents=True, exist_ok=True)
            state = State(task)
            if why := state.claim():
                self._listener.warn(f"{item.source.place}: The saved progress {why}, so this file starts afresh.")
        except VidinpaintError as error:
            item.fail(error)
            self._unmeasured -= 1
            self._on_end(item)
        else:
            self._open[number] = _Open(item, task, state)

    def _take(self, step: Step, result: Any) -> None:
        file = self._open[step.item]
        item, file.running = file.item, file.running - 1
        file.partly.pop(step.name, None)
        self._unmeasured -= step.name == "prepare"
        if isinstance(result, VidinpaintError):
            item.fail(result)
            file.ready.clear()
        elif step.name == "finish":
            self._record(file, result)
        elif item.is_waiting:
            self._advance(file, step, result)
        if not item.is_waiting and not file.running:
            self._close(step.item)

    def _advance(self, file: _Open, step: Step, result: Any) -> None:
        if isinstance(step.name, int):
            self._frames_done += file.remaining.pop(step.name)
        else:
            file.item.frames, file.remaining = result.frames, dict(result.remaining)
            file.ready.extend(file.remaining)
            self._measured, self._frames = self._measured + 1, self._frames + result.frames
            self._frames_done += result.frames - sum(file.remaining.values())
            self._warn(file.item, result.warnings)
        if not file.remaining:
            file.ready.append("finish")

    def _record(self, file: _Open, report: Any) -> None:
        self._warn(file.item, report.warnings)
        try:
            self._records.add(file.task, report)
        except VidinpaintError as error:
            file.item.fail(error)
        else:
            file.item.conclude(report, "done")

    def _close(self, number: int) -> None:
        file = self._open.pop(number)
        self._frames -= sum(file.remaining.values())
        if file.item.status == "failed" and file.state.holds_work():
            file.state.release()
        else:
            file.state.remove()
        self._on_end(file.item)

    def _warn(self, item: Item, warnings: Sequence[str]) -> None:
        for warning in warnings:
            self._listener.warn(f"{item.source.place}: {warning}")

    def _show_progress(self) -> None:
        """Files that have not been opened yet are taken to be of the usual length."""
        done = self._frames_done + sum(sum(file.partly.values()) for file in self._open.values())
        total = self._frames + self._frames * self._unmeasured // self._measured if self._measured else None
        self._listener.progress(REPAIRING, done, total)


def tidy(items: Sequence[Item], output: Path) -> None:
    """Clear away the state of files that were finished just before a crash, and folders made for files that failed."""
    for item in items:
        if item.task and item.report and (state := State(item.task)).is_begun():
            with suppress(VidinpaintError):
                state.claim()
                state.remove()
        if item.status == "failed":
            for folder in Path(item.target).parents:
                if folder == output or not folder.is_relative_to(output):
                    break
                with suppress(OSError):
                    folder.rmdir()
