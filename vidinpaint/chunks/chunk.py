"""The middle step for a file: repair one chunk and store the result."""

from __future__ import annotations

from contextlib import ExitStack, closing
from itertools import chain
from pathlib import Path

from vidinpaint.chunks.handover import Handover, carries_in
from vidinpaint.chunks.prepare import reopen
from vidinpaint.chunks.source import ChunkSource
from vidinpaint.chunks.state import MASKS, OUT, RESULT, Plan, State, chunk_name
from vidinpaint.chunks.task import Task
from vidinpaint.job.job import Job
from vidinpaint.masks.export import MaskExport, masks_within
from vidinpaint.media import open_sink
from vidinpaint.media.segments.indexed import IndexedClip
from vidinpaint.media.segments.segment import SegmentSink, encoding_for
from vidinpaint.media.segments.smart import GopIndex, SmartSegmentSink, matching
from vidinpaint.model import Clip, Listener, Sink
from vidinpaint.pipeline.callbacks import Callbacks
from vidinpaint.pipeline.output import write_frames
from vidinpaint.report.builder import ReportBuilder


def repair_chunk(task: Task, number: int, listener: Listener) -> None:
    state, name = State(task), chunk_name(number)
    state.check_reachable()
    if state.path(RESULT).is_dir() or state.has(name):
        return
    plan, heard = state.plan(), Callbacks(listener.progress, listener.warn)
    chunk = plan.chunks[number]
    with state.making(name) as folder, ExitStack() as stack:
        clip, job, groups = reopen(task, state, plan)
        stack.callback(clip.close)
        builder = stack.enter_context(closing(ReportBuilder(clip.info, folder / "report.json", chunk)))
        handover = Handover(chunk, carries_in(state.path(chunk_name(number - 1))))
        source = ChunkSource(job, clip, plan, handover, heard)
        frames = stack.enter_context(closing(source.frames(chunk, groups)))
        sink = _open_sink(task, plan, clip, job, groups, folder, heard if plan.is_whole else Listener())
        stack.callback(sink.abandon)
        masks = masks_within(task.masks, folder / MASKS) if task.masks else None
        export = MaskExport(masks, clip.info, False, plan.bounds[0]) if masks else None
        if head := next(frames, None):
            write_frames(chain([head], frames), sink, builder, export, source.clock, heard, len(chunk))
        elif plan.is_whole or task.writes_video:  # nothing in it decodes
            sink.finish()
        if export:
            export.add_lost(chunk)
        handover.save(folder)
        report = builder.total()
        report.stage_seconds, report.warnings = source.clock.seconds(), heard.warnings
        report.losses = list(clip.losses_in(plan.frames))
        with (folder / "report.json").open("w", encoding="utf-8") as file:
            builder.write(file, {})


def _open_sink(
    task: Task, plan: Plan, clip: Clip, job: Job, groups: GopIndex | None, folder: Path, listener: Listener
) -> Sink:
    if groups and isinstance(clip, IndexedClip):
        return SmartSegmentSink(
            folder, encoding_for(task.target, clip, matching(job.output, clip, groups)), clip, groups
        )
    if task.writes_video and not plan.is_whole:
        return SegmentSink(folder, encoding_for(task.target, clip, job.output))
    (folder / OUT).mkdir()
    return open_sink(task.staged_in(folder / OUT), clip, job.output, overwrite=False, listener=listener)
