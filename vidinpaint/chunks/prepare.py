"""The first step for a file: refuse what cannot work, survey the clip once, and fix the chunks."""

from __future__ import annotations

import json
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from vidinpaint.chunks.split import split, split_at_cuts
from vidinpaint.chunks.state import OUT, PLAN, RESULT, Plan, State, chunk_name
from vidinpaint.chunks.task import Task
from vidinpaint.errors import RequestError
from vidinpaint.geometry import Rect
from vidinpaint.job.job import Job
from vidinpaint.masks.export import MaskExport
from vidinpaint.media import open_clip, open_sink
from vidinpaint.media.atomic import refuse_existing, refuse_inputs
from vidinpaint.media.images.clip import ImageClip
from vidinpaint.media.segments.indexed import IndexedClip, index_of
from vidinpaint.media.segments.segment import encoding_for
from vidinpaint.media.segments.smart import GopIndex, why_not_copied
from vidinpaint.media.video.clip import VideoClip
from vidinpaint.media.video.containers import choose_format
from vidinpaint.media.video.encoder import Encoding
from vidinpaint.media.video.subtitles import subtitle_codec
from vidinpaint.model import Clip, Listener
from vidinpaint.pipeline.callbacks import Callbacks
from vidinpaint.pipeline.ranges import trimmed
from vidinpaint.pipeline.run import Pipeline
from vidinpaint.pipeline.survey import surveyed


@dataclass(frozen=True)
class Prepared:
    frames: int
    chunks: int
    remaining: dict[int, int]  # the chunks still to do, and their lengths
    warnings: list[str]


def prepare(task: Task, listener: Listener) -> Prepared:
    state = State(task)
    state.check_reachable()
    is_sealed = state.path(RESULT).is_dir()
    if is_sealed and not state.has(PLAN):
        return Prepared(0, 0, {}, [])  # only the clearing up was cut short
    if state.has(PLAN):
        if not is_sealed:
            refuse_outputs(task)
    else:
        with state.making(PLAN) as folder:
            plan = _make_plan(task, folder, Callbacks(listener.progress, listener.warn))
            (folder / "plan.json").write_text(json.dumps(vars(plan)), encoding="utf-8")
    plan = state.plan()
    chunks = plan.chunks
    remaining = {n: len(chunk) for n, chunk in enumerate(chunks) if not (is_sealed or state.has(chunk_name(n)))}
    return Prepared(sum(map(len, chunks)), len(chunks), remaining, plan.warnings)


def refuse_outputs(task: Task) -> None:
    if task.kind == "file":
        refuse_inputs([task.target], [task.source])
        refuse_existing(task.target, overwrite=task.options.overwrite)
    if task.report:
        refuse_existing(task.report, overwrite=task.options.overwrite)
        if not task.report.parent.is_dir():
            raise RequestError(f"There is no folder for the report '{task.report}': create it first.")


def reopen(task: Task, state: State, plan: Plan) -> tuple[VideoClip | ImageClip, Job, GopIndex | None]:
    """The clip and what `prepare` learned about it, without scanning it again."""
    left_alone = tuple((first, last, kind, Rect(*box), unsure) for first, last, kind, box, unsure in plan.left_alone)
    job = replace(Job.from_json(plan.job, state.path(PLAN)), left_alone=left_alone)
    if plan.is_whole or not (state.path(PLAN) / "index.json").is_file():
        clip = open_clip(task.source, fps=job.output.fps, listener=Listener())
    else:
        clip = IndexedClip(task.source, job.output.fps, state.read(PLAN, "index.json"))
    clip.describe(plan.frames)
    return clip, job, GopIndex(**state.read(PLAN, "groups.json")) if plan.copies else None


def _make_plan(task: Task, folder: Path, listener: Callbacks) -> Plan:
    job, options = task.job, task.options
    with closing(open_clip(task.source, fps=job.output.fps, listener=listener)) as clip:
        if not clip.info.seekable:
            raise RequestError(f"'{clip.info.name}' can be read only once, so not in chunks: save it to a file first.")
        wanted = trimmed(options.trim, clip)
        if job.output.soft_subtitles:
            subtitle_codec(choose_format(task.target, job.output.format) if task.writes_video else None)
        _try_outputs(task, clip, folder / OUT, listener)
        total = len(clip.frame_times())
        frames = range(wanted.start, min(wanted.stop, total))
        job = surveyed(job, clip, folder / "learned", listener, wanted)
        with closing(Pipeline(job, clip, listener)) as pipeline:
            reach = pipeline.reach
        encoding = encoding_for(task.target, clip, job.output) if task.writes_video else None
        groups = _copyable(task, clip, frames, encoding, listener) if options.copy_untouched else None
        can_split = encoding.can_be_joined if encoding else task.kind != "file"
        bounds = [frames.start, frames.stop]
        if can_split and options.shots:
            bounds = split_at_cuts(clip, frames, options.shots)
        elif can_split:
            bounds = split(clip, frames, reach, options.chunk_frames, groups)
        soft = job.output.soft_subtitles
        plan = Plan(
            bounds,
            frames.stop == total,
            job.to_json(folder),
            bool(groups),
            listener.warnings,
            soft,
            list(job.left_alone),
        )
        if isinstance(clip, VideoClip) and not plan.is_whole:
            _save(folder / "index.json", index_of(clip))
        if groups:
            _save(folder / "groups.json", vars(groups))
    return plan


def _try_outputs(task: Task, clip: Clip, scratch: Path, listener: Listener) -> None:
    """Hear now what the writer would refuse or warn about at the very end."""
    refuse_outputs(task)
    if task.masks:
        MaskExport(task.masks, clip.info, task.options.overwrite)
    scratch.mkdir()
    target = {"file": task.staged_in(scratch), "folder": f"{task.target}/", "pattern": task.target}[task.kind]
    open_sink(target, clip, task.job.output, overwrite=task.options.overwrite, listener=listener).abandon()  # type: ignore[arg-type]
    scratch.rmdir()


def _copyable(task: Task, clip: Clip, frames: range, encoding: Encoding | None, listener: Listener) -> GopIndex | None:
    if isinstance(clip, VideoClip):
        clip = IndexedClip(task.source, task.job.output.fps, index_of(clip))
    with closing(clip):
        why_not = why_not_copied(clip, encoding)
        if isinstance(clip, IndexedClip) and not why_not:
            groups = GopIndex.scan(clip, frames.start, frames.stop)
            if groups.breaks:
                return groups
    listener.warn(f"--copy-untouched has no effect, because {why_not or 'there is no closed group of pictures'}.")
    return None


def _save(path: Path, value: Any) -> None:
    path.write_text(json.dumps(value, separators=(",", ":")), encoding="utf-8")
