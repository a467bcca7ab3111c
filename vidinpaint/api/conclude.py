"""What follows a finished output: the files that are made from its report, and the verdict."""

from collections.abc import Iterable, Sequence
from contextlib import closing
from pathlib import Path

from vidinpaint.api.findings import kept_findings
from vidinpaint.errors import LeftoverError
from vidinpaint.job.job import Job
from vidinpaint.job.settings import PathLike
from vidinpaint.job.times import Span
from vidinpaint.job.track import Finding
from vidinpaint.media import atomic_file, open_clip
from vidinpaint.model import Clip, Listener
from vidinpaint.pipeline.outcome import refuse_losses, why_not_clean
from vidinpaint.pipeline.ranges import frame_range
from vidinpaint.pipeline.request import Request
from vidinpaint.report import Entry, Report
from vidinpaint.report.subtitles import add_subtitle, subtitle_file, subtitle_format, words_entry


def write_extras(request: Request, report: Report, surveyed: Job) -> None:
    if request.subtitles or request.review:
        first_frame, start = origin(request.source, request.job, request.trim)
        if request.subtitles:
            write_subtitles(
                request.subtitles, report.subtitles, report.size, start if first_frame else -report.picture_start
            )
        if request.review:
            from vidinpaint.review import Reviewed, write_review

            job, saved = kept_findings(request, surveyed, report, request.review)
            run = Reviewed(request.source, request.target, report, job, request.trim, first_frame, saved)
            write_review(request.review, [run])


def conclude(request: Request, report: Report, source: str, target: str, minds_losses: bool = True) -> None:
    """`source` and `target` are the names to print."""
    if minds_losses:
        refuse_losses(report.losses, source, target, report.frames)
    if request.strict and (why := why_not_clean(report)):
        raise LeftoverError(f"{target} is written, but {why}: look at it before you use it.")


def cues_of(findings: Iterable[Finding], clip: Clip) -> list[Entry]:
    times, cues = [*clip.frame_times(), clip.frame_times()[-1] + 1 / float(clip.info.rate)], list[Entry]()
    for frames, finding in sorted(
        ((frame_range(each.span, clip), each) for each in findings), key=lambda each: each[0].start
    ):
        stop = min(frames.stop, len(times) - 1)
        when = {"first_frame": frames.start, "last_frame": stop - 1, "start": times[frames.start], "end": times[stop]}
        add_subtitle(cues, when | {"id": finding.label, "box": list(finding.rect)} | words_entry(finding.words))
    return cues


def origin(source: PathLike, job: Job, trim: Span) -> tuple[int, float]:
    """The number and the time of the source's frame with which the output begins."""
    if trim == Span():
        return 0, 0.0
    with closing(open_clip(Path(source), fps=job.output.fps, listener=Listener())) as clip:
        first = frame_range(trim, clip).start
        return first, clip.frame_times()[first]


def write_subtitles(path: Path, cues: Iterable[Entry], size: Sequence[int], start: float) -> None:
    with atomic_file(path, overwrite=True) as staged:
        staged.write_text(subtitle_file(cues, subtitle_format(path), size, start), encoding="utf-8")
