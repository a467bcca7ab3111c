"""Repairs a file."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import ExitStack, closing
from pathlib import Path
from time import perf_counter
from typing import Any, Unpack

from vidinpaint.api.common import (
    Callbacks,
    OnProgress,
    OnWarning,
    check_outputs,
    check_request,
    frame_range,
    media_name,
    open_pipeline,
)
from vidinpaint.errors import DamagedInputError
from vidinpaint.job.address import is_url
from vidinpaint.job.job import Job
from vidinpaint.job.settings import PathLike, Settings, build_job
from vidinpaint.job.times import Span
from vidinpaint.masks.export import MaskExport
from vidinpaint.media import atomic_file, open_clip, open_sink
from vidinpaint.model import Clip, ClipInfo, Frame, Listener, Sink
from vidinpaint.pipeline.marking import detector_class, nothing_found
from vidinpaint.pipeline.plate import Repair
from vidinpaint.pipeline.report import Ledger, Report
from vidinpaint.pipeline.timing import StageClock


def remove(
    source: PathLike,
    target: PathLike,
    *,
    live: bool = False,
    timeout: float | None = None,
    trim: str | None = None,
    overwrite: bool = False,
    report: PathLike | None = None,
    save_masks: PathLike | None = None,
    on_progress: OnProgress | None = None,
    on_warning: OnWarning | None = None,
    **settings: Unpack[Settings],
) -> Report:
    """Repair a video, frame sequence or image, and write the result to `target`.

    The keywords are the flags of `vidinpaint remove`. `on_progress(stage, done, total)` may raise to cancel.
    With `live` or a URL it is run as a stream (see docs/live.md), and Ctrl-C then finishes the output.

    >>> remove("in.mp4", "out.mp4", mask="logo.png", preset="fast")  # doctest: +SKIP
    """
    if is_stream(source, target, live, timeout):
        from vidinpaint.api.stream import remove_from_stream

        files = {"trim": trim, "overwrite": overwrite, "report": report, "save_masks": save_masks}
        rest: dict[str, Any] = files | {"on_progress": on_progress, "on_warning": on_warning, **settings}
        return remove_from_stream(source, target, live=live, timeout=timeout, **rest)
    started = perf_counter()
    job, listener = build_job(settings), Callbacks(on_progress, on_warning)
    check_request(job)
    check_outputs([target, report, save_masks], [source, settings.get("job"), *job.files()])
    span = Span.parse(trim) if trim else Span()
    with ExitStack() as stack:
        clip = stack.enter_context(closing(open_clip(media_name(source), fps=job.output.fps, listener=listener)))
        first, stop = frame_range(span, clip)
        report_file = stack.enter_context(atomic_file(Path(report), overwrite=overwrite)) if report else None
        export = MaskExport(Path(save_masks), clip.info, overwrite) if save_masks else None
        sink = open_sink(media_name(target), clip, job.output, overwrite=overwrite, listener=listener)
        stack.callback(sink.abandon)
        pipeline = stack.enter_context(open_pipeline(job, clip, listener))
        ledger = stack.enter_context(closing(Ledger(clip.info, keep_regions=bool(report))))
        frames = stack.enter_context(closing(pipeline.frames(first, stop)))
        total = clip.info.frame_count if stop is None else stop - first
        write_frames(frames, sink, ledger, export, pipeline.clock, listener, total)
        result = conclude(ledger, job, clip, listener, pipeline.clock, perf_counter() - started)
        if report_file:
            with report_file.open("w", encoding="utf-8") as file:
                ledger.write(file, {"input": clip.info.name, "output": str(target), "preset": job.preset})
    refuse_losses(result, clip.info.name, target)
    return result


def is_stream(source: PathLike, target: PathLike, live: bool, timeout: float | None) -> bool:
    waits = timeout is not None and str(source) == "-"
    return live or waits or is_url(source) or is_url(target) or str(target).lower().endswith(".m3u8")


def refuse_losses(report: Report, source: str, target: PathLike) -> None:
    if report.losses:
        raise DamagedInputError(
            f"{source} is damaged: {'; '.join(report.losses[:3]).rstrip('.')}. "
            f"The {report.frames} frames that decode are repaired in {target}; get a sound copy for the rest."
        )


def write_frames(
    frames: Iterable[tuple[Frame, list[Repair]]],
    sink: Sink,
    ledger: Ledger,
    export: MaskExport | None,
    clock: StageClock,
    listener: Listener,
    total: int | None,
) -> None:
    listener.progress("Repairing", 0, total)
    for done, (frame, repairs) in enumerate(frames, 1):
        with clock.running("write"):
            sink.write(frame)
            if export:
                export.add(frame)
        ledger.add(frame, repairs)
        listener.progress("Repairing", done, total)
    with clock.running("write"):
        sink.finish()


def conclude(ledger: Ledger, job: Job, clip: Clip, listener: Callbacks, clock: StageClock, seconds: float) -> Report:
    """Warn about what the run did not find, and complete the report."""
    report = ledger.total()
    warn_if_idle(report, job, clip.info, listener)
    report.seconds, report.stage_seconds = round(seconds, 3), clock.seconds()
    report.warnings, report.losses = list(listener.warnings), list(clip.losses)
    return report


def warn_if_idle(report: Report, job: Job, info: ClipInfo, listener: Listener) -> None:
    for kind in job.auto:
        if kind not in report.frames_by_kind and not detector_class(kind).SURVEYS:
            listener.warn(nothing_found(kind, info))
    if not report.frames_changed:
        advice = ": check that masks are white where to remove, and that times are inside the clip" * bool(job.regions)
        listener.warn(f"Nothing was changed{advice}.")
