"""Repairs a stream: anything with a URL at either end, and whatever is to be treated as live."""

from __future__ import annotations

import logging
import math
import warnings
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field, replace
from threading import Event, Thread
from time import monotonic
from typing import TypeVar

from vidinpaint.api.conclude import conclude, write_extras
from vidinpaint.errors import InputError, RequestError
from vidinpaint.job.job import Job
from vidinpaint.job.times import Span
from vidinpaint.live.controller import QualityController
from vidinpaint.live.delay import DelayHistogram, default_lookahead, describe_delay
from vidinpaint.live.levels import AdaptivePipeline
from vidinpaint.live.listener import ThrottledListener
from vidinpaint.live.warm_up import warm_up
from vidinpaint.masks.export import MaskExport
from vidinpaint.media import atomic_file
from vidinpaint.media.stream import StreamClip, StreamSink, StreamSource, StreamStopped, due_time, open_destination
from vidinpaint.pipeline.callbacks import REPAIRING, OnProgress, OnWarning
from vidinpaint.pipeline.outcome import warn_of_outcome
from vidinpaint.pipeline.request import Request, refuse_unwritable
from vidinpaint.pipeline.survey import refuse_surveys
from vidinpaint.report import Report
from vidinpaint.report.builder import ReportBuilder
from vidinpaint.report.heading import heading

T = TypeVar("T")

TIMEOUT = 30.0
_TOLERANCE = 3.0  # seconds behind at which frames are dropped
_RECORDING_TOLERANCE = 10.0  # nobody is waiting for a recording
_TIDYING = 0.5  # seconds
_IMPATIENCE = 2.0  # seconds after which a second Ctrl-C is meant, and not an echo of the first


@dataclass
class StreamReport(Report):
    #: Frames that were left out of the output for want of time.
    frames_dropped: int = 0
    frames_by_fill: dict[str, int] = field(default_factory=dict)
    #: How often the source was lost and came back.
    interruptions: int = 0
    #: From reading a frame to having written it: the median, the 99th percentile and the most.
    delay_ms: dict[str, int] = field(default_factory=dict)


def remove_from_stream(
    request: Request,
    live: bool,
    timeout: float | None,
    on_progress: OnProgress | None,
    on_warning: OnWarning | None,
    on_note: Callable[[str], None] | None = None,
) -> StreamReport:
    """A KeyboardInterrupt finishes the output and returns."""
    timeout = TIMEOUT if timeout is None else timeout
    refuse_surveys(request.job)
    if request.review or request.job.output.soft_subtitles:
        raise RequestError(
            "--review and --soft-subtitles need a second pass, which a stream does not allow: use files."
        )
    if request.trim != Span():
        raise RequestError("A stream has no times to jump to: leave out --trim, or use files.")
    if not timeout > 0:
        raise RequestError(f"The timeout cannot be {timeout:g}: give seconds, or inf to wait for ever.")
    listener = ThrottledListener(on_warning or warnings.warn, on_note or logging.getLogger("vidinpaint").info)
    run = _Run(StreamSource(request.source, timeout, Event()), request.job, live, listener, on_progress)
    # The work is done on another thread, so that Ctrl-C never lands in the middle of a write.
    outcome, thread = _in_background("live-run", lambda: run.perform(request), daemon=True)
    interrupted = math.inf
    while not outcome.done():
        try:
            if thread.ident is None:  # started here, since Ctrl-C may come while it starts
                thread.start()
            wait([outcome], 0.2)
        except KeyboardInterrupt:
            run.stop.set()
            interrupted = min(interrupted, monotonic())
            if monotonic() - interrupted > _IMPATIENCE:
                raise
        if run.stop.is_set() and not run.has_joined:  # an attempt to connect cannot be cut short
            run.cleanup.close()
            wait([outcome], _TIDYING)  # the other thread may be part-way through the same clean-up
            run.cleanup.close()  # or may only just have made its temporary file
            raise KeyboardInterrupt
    if isinstance(outcome.exception(), StreamStopped):
        raise KeyboardInterrupt
    return outcome.result()


class _Run:
    def __init__(
        self, source: StreamSource, job: Job, live: bool, listener: ThrottledListener, on_progress: OnProgress | None
    ) -> None:
        self._source, self._job, self._listener, self._on_progress = source, job, listener, on_progress
        self._live = live or source.cannot_wait
        self.stop, self.has_joined, self.cleanup = source.stop, False, ExitStack()

    def perform(self, request: Request) -> StreamReport:
        overwrite, report = request.overwrite, request.report
        source, job, listener, live = self._source, self._job, self._listener, self._live
        with self.cleanup as stack:
            destination = open_destination(
                request.target, job.output, live=live, timeout=source.timeout, overwrite=overwrite
            )
            stack.callback(destination.close)
            if report:
                refuse_unwritable(report, overwrite)
            warm = self._begin_warming()
            listener.note(f"Waiting for '{source.name}'.")
            clip = stack.enter_context(closing(StreamClip(source, listener, live=live)))
            self.has_joined = True
            if live and job.lookahead is None:
                job = replace(job, lookahead=default_lookahead(clip.info))
            job = job.fitted(*clip.info.shown_size, clip.info.numbering)
            job = replace(job, check=bool(job.check)) if live else job  # it would add to the delay
            pipeline = stack.enter_context(closing(AdaptivePipeline(job, clip, listener)))
            export = MaskExport(request.masks, clip.info, overwrite) if request.masks else None
            sink = StreamSink(destination, clip, job.output, listener, self.stop, live=live, timeout=source.timeout)
            stack.callback(sink.abandon)
            controller = self._control(clip, pipeline, job, destination.is_file)
            while not wait([warm], 0.1).done:
                if self.stop.is_set():
                    raise StreamStopped
            sink.connect()
            if live:
                listener.note(describe_delay(clip.info, job.lookahead or 0))
            builder = stack.enter_context(closing(ReportBuilder(clip.info, report)))
            builder.report = result = StreamReport()
            failure = self._play(clip, pipeline, controller, sink, builder, export, result)
            if not result.frames:
                raise failure or StreamStopped
            with suppress(StreamStopped):
                sink.finish()
            warn_of_outcome(builder.total(), job, clip.info, listener)
            result.warnings = list(listener.warnings)
            if report:
                with atomic_file(report, overwrite=overwrite) as path, path.open("w", encoding="utf-8") as file:
                    builder.write(file, heading(source.name, destination.name, job, report.parent, request.checksums))
        if isinstance(failure, InputError) and destination.is_file:
            raise InputError(f"{failure} The {result.frames} frames until then are in {destination.name}.")
        if failure:
            raise failure
        write_extras(request, result, request.job)
        conclude(request, result, source.name, destination.name, minds_losses=not live)
        return result

    def _begin_warming(self) -> Future[None]:
        """Kernels load while the source is awaited."""
        cancelled = Event()
        self.cleanup.callback(cancelled.set)
        job = replace(self._job, lookahead=3 if self._job.lookahead is None else min(self._job.lookahead, 6))
        warm, thread = _in_background("live-warm-up", lambda: warm_up(job, cancelled) if self._live else None, False)
        thread.start()
        return warm

    def _control(self, clip: StreamClip, pipeline: AdaptivePipeline, job: Job, is_recording: bool) -> QualityController:
        """Start receiving. Between a source that can wait and a recording, nothing is ever dropped."""
        keeps_pace = self._live and not (is_recording and clip.connection.is_recorded)
        tolerance = _RECORDING_TOLERANCE if is_recording else _TOLERANCE
        if not keeps_pace or (is_recording and self._source.is_pipe):
            tolerance = math.inf
        clip.receive(paced=not is_recording, most_late=2 * tolerance)
        levels = pipeline.levels if keeps_pace else pipeline.levels[:1]
        controller = QualityController(
            levels,
            float(clip.info.rate),
            job.lookahead or 0,
            tolerance,
            self._listener,
            lambda: pipeline.clock.seconds().get("repair", 0),
        )
        pipeline.choose = lambda: controller.level
        return controller

    def _play(
        self,
        clip: StreamClip,
        pipeline: AdaptivePipeline,
        controller: QualityController,
        sink: StreamSink,
        builder: ReportBuilder,
        export: MaskExport | None,
        result: StreamReport,
    ) -> BaseException | None:
        """Returns what ended it early, so that the frames until then can still be kept."""
        started, delays, failure = monotonic(), DelayHistogram(), None
        admitted = (frame for frame in clip.frames() if controller.admit(due_time(frame)))
        try:
            with closing(pipeline.run(admitted)) as frames:
                for frame, repairs in frames:
                    with pipeline.clock.running("write"):
                        sink.write(frame)
                    controller.sent()
                    delays.add(monotonic() - due_time(frame))
                    builder.add(frame, repairs)
                    if export:
                        export.add(frame)
                    if self._on_progress:
                        self._on_progress(REPAIRING, result.frames, None)
        except StreamStopped:
            pass
        except BaseException as error:
            failure = error
        result.seconds, result.stage_seconds = round(monotonic() - started, 3), pipeline.clock.seconds()
        result.frames_dropped, result.frames_by_fill = (
            controller.dropped + clip.skipped,
            dict(controller.frames_by_level),
        )
        result.interruptions, result.delay_ms, result.losses = clip.interruptions, delays.summary(), list(clip.losses)
        return failure or clip.failure


def _in_background(name: str, work: Callable[[], T], daemon: bool) -> tuple[Future[T], Thread]:
    future: Future[T] = Future()

    def perform() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    return future, Thread(target=perform, name=name, daemon=daemon)
