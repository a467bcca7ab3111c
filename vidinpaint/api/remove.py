"""Repairs a file."""

from __future__ import annotations

from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Unpack

from vidinpaint import budget
from vidinpaint.api.conclude import conclude, write_extras
from vidinpaint.errors import RequestError
from vidinpaint.job.address import is_url
from vidinpaint.job.settings import PathLike, Settings
from vidinpaint.masks.export import MaskExport
from vidinpaint.media import atomic_file, open_clip, open_sink
from vidinpaint.model import Listener
from vidinpaint.pipeline.callbacks import Callbacks, OnProgress, OnWarning
from vidinpaint.pipeline.outcome import warn_of_outcome
from vidinpaint.pipeline.output import write_frames
from vidinpaint.pipeline.ranges import frame_count, frame_range, trimmed
from vidinpaint.pipeline.request import Request
from vidinpaint.pipeline.run import Pipeline
from vidinpaint.pipeline.survey import surveying
from vidinpaint.report import Report
from vidinpaint.report.builder import ReportBuilder
from vidinpaint.report.heading import heading

_LONG = 2000  # frames, from which starting processes and joining their work costs little
_SHOTS_PER_WORKER = 4
_BYTES_PER_PIXEL = {"video": 2, "sequence": 6, "still": 6}


def remove(
    source: PathLike,
    target: PathLike,
    *,
    live: bool = False,
    timeout: float | None = None,
    resume: bool = False,
    workers: int | None = None,
    threads: int | None = None,
    trim: str | None = None,
    overwrite: bool = False,
    report: PathLike | None = None,
    save_masks: PathLike | None = None,
    save_subtitles: PathLike | None = None,
    review: PathLike | None = None,
    strict: bool = False,
    checksums: bool = False,
    on_progress: OnProgress | None = None,
    on_warning: OnWarning | None = None,
    **settings: Unpack[Settings],
) -> Report:
    """Repair a video, frame sequence or image, and write the result to `target`.

    The keywords are the flags of `vidinpaint remove`. `on_progress(stage, done, total)` may raise to cancel.
    With `live` or a URL it is run as a stream (see docs/live.md), and Ctrl-C then finishes the output.

    >>> remove("in.mp4", "out.mp4", mask="logo.png", preset="fast")  # doctest: +SKIP
    """
    request = Request.of(
        source, target, settings, trim=trim, overwrite=overwrite, report=report, save_masks=save_masks,
        save_subtitles=save_subtitles, review=review, strict=strict, checksums=checksums,
    )  # fmt: skip
    how = Execution(live, timeout, resume, workers, threads)
    return perform(request, how, on_progress, on_warning)


@dataclass(frozen=True)
class Execution:
    """How a request is carried out."""

    live: bool = False
    timeout: float | None = None
    resume: bool = False
    workers: int | None = None
    threads: int | None = None
    copy_untouched: bool = False
    chunk_frames: int | None = None

    def __post_init__(self) -> None:
        for name, count in (("workers", self.workers), ("threads", self.threads)):
            if count is not None and not (isinstance(count, int) and count >= 1):
                raise RequestError(f"The number of {name} cannot be {count!r}: give 1 or more.")


def perform(
    request: Request,
    how: Execution,
    on_progress: OnProgress | None,
    on_warning: OnWarning | None,
    on_note: OnWarning | None = None,
) -> Report:
    in_chunks = how.resume or how.copy_untouched or how.chunk_frames is not None
    with budget.threads_limited(how.threads):
        if _is_stream(request, how):
            from vidinpaint.api.stream import remove_from_stream

            if in_chunks:
                raise RequestError("A stream cannot be worked on in chunks: leave out --resume and --copy-untouched.")
            return remove_from_stream(request, how.live, how.timeout, on_progress, on_warning, on_note)
        listener, share = Callbacks(on_progress, on_warning), _share(request, how)
        if not in_chunks and share.workers == 1 and not request.job.output.soft_subtitles:
            return _remove_whole(request, listener)
        from vidinpaint.chunks.run import remove_in_chunks
        from vidinpaint.chunks.task import Options

        shots = None if in_chunks else _SHOTS_PER_WORKER * share.workers
        options = Options(
            request.trim, how.copy_untouched, how.chunk_frames, request.overwrite, shots, request.checksums
        )
        report = remove_in_chunks(request, listener, options, share, how.resume, partial(write_extras, request))
    conclude(request, report, request.source, request.target)
    return report


def _is_stream(request: Request, how: Execution) -> bool:
    source, target = request.source, request.target
    waits = how.timeout is not None and source == "-"
    return how.live or waits or is_url(source) or is_url(target) or target.lower().endswith(".m3u8")


def _share(request: Request, how: Execution) -> budget.Share:
    """Several processes pay only for a long file, and need files at both ends."""
    alone, ends = budget.Share(1, budget.threads()), (request.source, request.target)
    is_piped = any(
        end == "-" or (Path(end).exists() and not Path(end).is_file() and not Path(end).is_dir()) for end in ends
    )
    if is_piped or budget.share_for_file(how.workers, how.threads, 0).workers == 1:
        return alone
    with closing(open_clip(request.source, fps=request.job.output.fps, listener=Listener())) as clip:
        info, frames = clip.info, frame_count(frame_range(request.trim, clip), clip) or 0
    if how.workers is None and frames < _LONG:
        return alone
    return budget.share_for_file(how.workers, how.threads, _BYTES_PER_PIXEL[info.kind] * info.width * info.height)


def _remove_whole(request: Request, listener: Callbacks) -> Report:
    started, job, overwrite = perf_counter(), request.job, request.overwrite
    with ExitStack() as stack:
        clip = stack.enter_context(closing(open_clip(request.source, fps=job.output.fps, listener=listener)))
        wanted = trimmed(request.trim, clip)
        report_file = stack.enter_context(atomic_file(request.report, overwrite=overwrite)) if request.report else None
        export = MaskExport(request.masks, clip.info, overwrite, wanted.start) if request.masks else None
        sink = open_sink(request.target, clip, job.output, overwrite=overwrite, listener=listener)
        stack.callback(sink.abandon)
        builder = stack.enter_context(closing(ReportBuilder(clip.info, report_file, wanted)))
        surveyed = stack.enter_context(surveying(job, clip, listener, wanted))
        pipeline = stack.enter_context(closing(Pipeline(surveyed, clip, listener)))
        frames = stack.enter_context(closing(pipeline.render(wanted)))
        write_frames(frames, sink, builder, export, pipeline.clock, listener, frame_count(wanted, clip))
        pipeline.warn_if_inexact()
        report = builder.total()
        warn_of_outcome(report, job, clip.info, listener)
        report.seconds, report.stage_seconds = round(perf_counter() - started, 3), pipeline.clock.seconds()
        report.warnings, report.losses = list(listener.warnings), list(clip.losses_in(wanted))
        if report_file:
            with report_file.open("w", encoding="utf-8") as file:
                builder.write(file, heading(clip.info.name, request.target, job, report_file.parent, request.checksums))
        write_extras(request, report, surveyed)
    conclude(request, report, clip.info.name, request.target)
    return report
