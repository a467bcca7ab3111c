"""Work that takes a while: it runs on a thread, outlives a reload of the page, and can be cancelled."""

from __future__ import annotations

import logging
from collections.abc import Callable
from itertools import count
from threading import Event, Lock, Thread
from time import monotonic
from typing import Any

from vidinpaint.editor.wording import without_flags
from vidinpaint.errors import RequestError, VidinpaintError, is_out_of_memory
from vidinpaint.pipeline.callbacks import Callbacks

_WRITERS = ("render", "export")  # once cancelled, they must be given time to remove what they have half written


class Cancelled(Exception):
    pass


class Watcher(Callbacks):
    """Records progress and warnings, and ends the work at its next step once cancelled."""

    def __init__(self) -> None:
        super().__init__(on_warning=lambda message: None)
        self.cancelled = Event()
        self.position: dict[str, Any] = {"stage": "Starting", "done": 0, "total": None, "rate": 0.0}
        self._stage_began = (monotonic(), 0)

    def warn(self, message: str) -> None:
        super().warn(without_flags(message))

    def check(self) -> None:
        if self.cancelled.is_set():
            raise Cancelled

    def progress(self, stage: str, done: int, total: int | None) -> None:
        self.check()
        if stage != self.position["stage"] or not self.position["done"]:
            self._stage_began = (monotonic(), done)
        rate = (done - self._stage_began[1]) / max(monotonic() - self._stage_began[0], 0.1)
        self.position = {"stage": stage, "done": done, "total": total and max(total, done), "rate": rate}


Work = Callable[[Watcher], dict[str, Any]]


class Task:
    def __init__(self, number: int, kind: str, title: str, work: Work) -> None:
        self.number, self.kind, self.title, self.watcher = number, kind, title, Watcher()
        self._outcome: dict[str, Any] = {"state": "running"}
        self.thread = Thread(target=self._run, args=(work,), name=kind, daemon=True)

    def describe(self) -> dict[str, Any]:
        heading = {
            "id": self.number,
            "kind": self.kind,
            "title": self.title,
            "stopping": self.watcher.cancelled.is_set(),
        }
        return {**heading, **self._outcome, **self.watcher.position, "warnings": list(self.watcher.warnings)}

    @property
    def running(self) -> bool:
        return self._outcome["state"] == "running"

    def _run(self, work: Work) -> None:
        try:
            self._outcome = {"state": "done", "result": work(self.watcher)}
        except Cancelled:
            self._outcome = {"state": "cancelled"}
        except Exception as error:
            self._outcome = {"state": "failed", "error": in_plain_words(error)}


class Tasks:
    """One task of each kind at a time. A task is kept until the page has dealt with its outcome."""

    def __init__(self) -> None:
        self._tasks: dict[int, Task] = {}
        self._numbers, self._lock = count(1), Lock()

    def start(self, kind: str, title: str, work: Work) -> dict[str, Any]:
        with self._lock:
            for task in self._tasks.values():
                if task.kind == kind and task.running and not task.watcher.cancelled.is_set():
                    raise RequestError(f"{task.title} is still under way: wait for it, or cancel it.")
            task = Task(next(self._numbers), kind, title, work)
            self._tasks[task.number] = task
        task.thread.start()
        return task.describe()

    def describe(self) -> list[dict[str, Any]]:
        with self._lock:
            return [task.describe() for task in self._tasks.values()]

    def dismiss(self, number: int) -> None:
        """Forget a task that has ended."""
        with self._lock:
            if number in self._tasks and not self._tasks[number].running:
                del self._tasks[number]

    def cancel(self, number: int) -> None:
        if task := self._tasks.get(number):
            task.watcher.cancelled.set()

    def cancel_all(self) -> None:
        for task in list(self._tasks.values()):
            task.watcher.cancelled.set()

    def close(self) -> None:
        self.cancel_all()
        for task in list(self._tasks.values()):
            task.thread.join(None if task.kind in _WRITERS else 1)


def in_plain_words(error: Exception) -> str:
    if isinstance(error, VidinpaintError):
        return without_flags(str(error))
    if is_out_of_memory(error):
        return "Out of memory: choose the Fast quality, or mark a smaller area."
    if isinstance(error, OSError):
        return f"{error.strerror or error}. Check the disk and the folder's permissions."
    logging.getLogger("vidinpaint").error("Unexpected failure", exc_info=error)
    return f"vidinpaint failed unexpectedly ({type(error).__name__}). Your work is kept; the terminal has the details."
