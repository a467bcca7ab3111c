"""Repairs one chunk, reading the frames on either side that it needs to come out as in a whole run."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from vidinpaint.api.common import Callbacks
from vidinpaint.api.remove import write_frames
from vidinpaint.batch.order import Order
from vidinpaint.batch.prepare import reopen
from vidinpaint.batch.state import MASKS, OUT, RESULT, Plan, State, chunk_name
from vidinpaint.batch.touched import Stretch, stretches_to_decode, unread_frame
from vidinpaint.job.job import Job
from vidinpaint.masks.export import MaskExport
from vidinpaint.media import open_sink
from vidinpaint.media.pieces.indexed import IndexedClip
from vidinpaint.media.pieces.segment import Recipe, SegmentSink
from vidinpaint.media.pieces.smart import Groups, SmartSegmentSink, matching
from vidinpaint.model import Clip, Listener, Sink
from vidinpaint.pipeline.report import Ledger
from vidinpaint.pipeline.run import Pipeline, Repaired
from vidinpaint.pipeline.timing import StageClock


def repair_chunk(order: Order, number: int, listener: Listener, threaded: bool) -> None:
    state, name = State(order), chunk_name(number)
    state.check_reachable()
    if state.path(RESULT).is_dir() or state.has(name):
        return
    plan, heard = state.plan(), Callbacks(listener.progress, listener.warn)
    chunk = plan.chunks[number]
    with state.making(name) as folder, ExitStack() as stack:
        clip, job, groups = reopen(order, state, plan)
        stack.callback(clip.close)
        ledger = stack.enter_context(closing(Ledger(clip.info, keep_regions=True)))
        source = _Source(job, clip, heard, StageClock(), threaded, plan.bounds[-1] if plan.to_the_end else None)
        stream = source.with_copies(chunk, groups) if groups else source.repaired(Stretch(chunk, chunk))
        frames = stack.enter_context(closing(stream))
        sink = _open_sink(order, plan, clip, job, groups, folder)
        stack.callback(sink.abandon)
        export = MaskExport(folder / MASKS, clip.info, overwrite=False) if order.masks else None
        if head := next(frames, None):
            write_frames(chain([head], frames), sink, ledger, export, source.clock, heard, len(chunk))
        elif plan.is_whole or order.writes_video:  # nothing in it decodes
            sink.finish()
        report = ledger.total()
        report.stage_seconds, report.warnings, report.losses = source.clock.seconds(), heard.warnings, list(clip.losses)
        with (folder / "report.json").open("w", encoding="utf-8") as file:
            ledger.write(file, {})


@dataclass
class _Source:
    job: Job
    clip: Clip
    listener: Listener
    clock: StageClock
    threaded: bool
    end: int | None  # a stretch that stops here reads on, to learn how the file ends

    def repaired(self, stretch: Stretch) -> Repaired:
        frames, marked = stretch
        with closing(Pipeline(self.job, self.clip, self.listener)) as pipeline:
            pipeline.clock = self.clock
            first, stop = frames.start, frames.stop
            if marked:
                first, stop = min(first, marked.start - pipeline.reach), max(stop, marked.stop + pipeline.reach)
            is_last = frames.stop == self.end
            read = self.clip.frames(max(0, first), None if is_last else stop)
            wanted = range(frames.start, sys.maxsize if is_last else frames.stop)
            with closing(pipeline.run(read, wanted, self.threaded)) as repaired:
                yield from (each for each in repaired if each[0].native is not None)  # see `IndexedClip.frames`

    def with_copies(self, chunk: range, groups: Groups) -> Repaired:
        def unread(first: int, stop: int) -> Iterator:
            return ((unread_frame(self.clip, index), []) for index in range(first, stop))

        done = chunk.start
        for stretch in stretches_to_decode(self.job, self.clip, chunk, groups):
            yield from unread(done, stretch.frames.start)
            yield from self.repaired(stretch)
            done = stretch.frames.stop
        yield from unread(done, chunk.stop)


def _open_sink(order: Order, plan: Plan, clip: Clip, job: Job, groups: Groups | None, folder: Path) -> Sink:
    """Its warnings were heard when the plan was made."""
    if groups and isinstance(clip, IndexedClip):
        return SmartSegmentSink(folder, Recipe.of(order.target, clip, matching(job.output, clip, groups)), clip, groups)
    if order.writes_video and not plan.is_whole:
        return SegmentSink(folder, Recipe.of(order.target, clip, job.output))
    (folder / OUT).mkdir()
    return open_sink(order.staged_in(folder / OUT), clip, job.output, overwrite=False, listener=Listener())
