"""What every function on files does before and around its own work."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeAlias

from vidinpaint.errors import OutputError, RequestError
from vidinpaint.fill.registry import parse_method
from vidinpaint.job.job import Job
from vidinpaint.job.settings import PathLike
from vidinpaint.job.times import Span, clock
from vidinpaint.model import Clip, Listener
from vidinpaint.pipeline.marking import surveyed
from vidinpaint.pipeline.run import Pipeline

OnProgress: TypeAlias = Callable[[str, int, int | None], None]
OnWarning: TypeAlias = Callable[[str], None]


class Callbacks(Listener):
    """Passes news to the caller, each warning once. Warnings go to Python's `warnings` by default."""

    def __init__(self, on_progress: OnProgress | None = None, on_warning: OnWarning | None = None) -> None:
        self._on_progress, self._on_warning = on_progress, on_warning or warnings.warn
        self.warnings: list[str] = []

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            self._on_warning(message)

    def progress(self, stage: str, done: int, total: int | None) -> None:
        if self._on_progress:
            self._on_progress(stage, done, total)


def check_request(job: Job) -> None:
    """Refuse what is wrong whatever the input."""
    if not job.regions and not job.auto:
        raise RequestError("Nothing is marked for removal: give --mask, --box, --auto or --job.")
    for method in job.methods():
        parse_method(method)


def check_outputs(outputs: Iterable[PathLike | None], inputs: Iterable[PathLike | object]) -> None:
    """Refuse to write one file twice, or over anything that the run reads."""
    taken = [Path(path) for path in inputs if isinstance(path, str | Path) and str(path) != "-"]
    for output in (Path(path) for path in outputs if path is not None and str(path) != "-"):
        if any(_same_file(output, other) for other in taken):
            raise OutputError(f"{output} is already one of this run's files: choose another name.")
        taken.append(output)


@contextmanager
def open_pipeline(job: Job, clip: Clip, listener: Listener) -> Iterator[Pipeline]:
    """Survey the clip if the job asks for that, keeping what is learned for as long as the pipeline runs."""
    with TemporaryDirectory(prefix="vidinpaint-") as folder:
        job = surveyed(job, clip, Path(folder) / "learned", listener)
        with closing(Pipeline(job, clip, listener)) as pipeline:
            yield pipeline


def frame_range(span: Span, clip: Clip) -> tuple[int, int | None]:
    """The first frame of a span and the one after its last."""
    if span == Span():
        return 0, None
    if not clip.info.seekable:
        raise RequestError("A pipe or live stream has no times to jump to: leave out --trim and --at, or use a file.")
    times = clip.frame_times()
    first = span.start.first_frame(times) if span.start else 0
    stop = min(len(times), span.end.first_frame(times) + span.end.in_frames) if span.end else len(times)
    if first >= stop:
        raise RequestError(
            f"There is no frame at {str(span).rstrip('-')}: the last is {len(times) - 1}f, at {clock(times[-1])}."
        )
    return first, stop


def media_name(place: PathLike) -> str | Path:
    """Text stays text, because a Path would lose the slash that marks a folder."""
    return place if isinstance(place, str) else Path(place)


def _same_file(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:
        return one.absolute() == other.absolute()
