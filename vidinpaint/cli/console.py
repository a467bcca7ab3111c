"""All that is printed. Messages and the progress bar go to standard error, which leaves standard output for results."""

from __future__ import annotations

import os
import sys
from time import monotonic
from typing import TYPE_CHECKING, TextIO
from unicodedata import category

from vidinpaint.errors import OutputError

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID


def printable(text: str) -> str:
    """One line in which file names and tags cannot act as terminal commands."""
    return "".join(each if each.isprintable() or category(each) == "Zs" else ascii(each)[1:-1] for each in text)


def say(message: str) -> None:
    try:
        print(printable(message), file=sys.stderr, flush=True)
    except OSError:  # a run must not be lost because nobody is listening
        _silence(sys.stderr)


def show(text: str) -> None:
    """Print a command's result."""
    try:
        print(text, flush=True)
    except OSError as error:
        _silence(sys.stdout)
        raise OutputError(f"Cannot write to standard output ({error.strerror}): check where it goes.") from None


def _silence(stream: TextIO) -> None:
    """Or Python's last flush would fail again, and change the exit status."""
    void = os.open(os.devnull, os.O_WRONLY)
    os.dup2(void, stream.fileno())
    os.close(void)


class Display:
    """Shows a run's progress on a terminal. Warnings are shown everywhere, even when `quiet`."""

    def __init__(self, quiet: bool = False) -> None:
        self._quiet = quiet
        self._bar: Progress | None = None
        self._tasks: dict[str, tuple[TaskID, float, int]] = {}

    def __enter__(self) -> Display:
        from vidinpaint.cli.first_run import FirstRun

        self._first_run = FirstRun(None if self._quiet else say)
        if not self._quiet and sys.stderr.isatty():
            self._bar = _progress_bar()
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()
        self._first_run.close()

    def warn(self, message: str) -> None:
        say(f"Warning: {message}")

    def progress(self, stage: str, done: int, total: int | None) -> None:
        if not self._bar:
            return
        if stage not in self._tasks:
            task = self._bar.add_task(printable(stage), total=total, completed=done, fps=0.0)
            self._tasks[stage] = (task, monotonic(), done)
        task, started, before = self._tasks[stage]  # a resumed run does not start at 0
        total = None if total is None else max(total, done)
        self._bar.update(task, completed=done, total=total, fps=(done - before) / max(monotonic() - started, 0.1))


def _progress_bar() -> Progress:
    from rich import progress
    from rich.console import Console

    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TextColumn("{task.fields[fps]:.1f} fps"),
        progress.TimeRemainingColumn(),
        progress.TextColumn("left"),
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=4,
        redirect_stdout=False,
    )
