"""What follows a finished output: the files that are made from its report, and the verdict."""

from collections.abc import Iterable
from contextlib import closing
from pathlib import Path

from vidinpaint.errors import LeftoverError
from vidinpaint.job.job import Job
from vidinpaint.job.settings import PathLike
from vidinpaint.job.times import Span
from vidinpaint.media import atomic_file, open_clip
from vidinpaint.model import Listener
from vidinpaint.pipeline.outcome import refuse_losses, why_not_clean
from vidinpaint.pipeline.ranges import frame_range
from vidinpaint.pipeline.request import Request
from vidinpaint.report import Entry, Report
from vidinpaint.report.subtitles import subtitle_file, subtitle_format


def write_extras(request: Request, report: Report) -> None:
    if request.subtitles or request.review:
        first_frame, start = origin(request.source, request.job, request.trim)
        if request.subtitles:
            write_subtitles(request.subtitles, report.subtitles, start)
        if request.review:
            from vidinpaint.review import Reviewed, write_review

            write_review(request.review, [Reviewed(request.source, request.target, report, first_frame)])


def conclude(request: Request, report: Report, source: str, target: str, minds_losses: bool = True) -> None:
    """`source` and `target` are the names to print."""
    if minds_losses:
        refuse_losses(report.losses, source, target, report.frames)
    if request.strict and (why := why_not_clean(report)):
        raise LeftoverError(f"{target} is written, but {why}: look at it before you use it.")


def origin(source: PathLike, job: Job, trim: Span) -> tuple[int, float]:
    """The number and the time of the source's frame with which the output begins."""
    if trim == Span():
        return 0, 0.0
    with closing(open_clip(Path(source), fps=job.output.fps, listener=Listener())) as clip:
        first = frame_range(trim, clip).start
        return first, clip.frame_times()[first]


def write_subtitles(path: Path, cues: Iterable[Entry], start: float = 0.0) -> None:
    with atomic_file(path, overwrite=True) as staged:
        staged.write_text(subtitle_file(cues, subtitle_format(path), start), encoding="utf-8")
