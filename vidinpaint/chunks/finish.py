"""The last step for a file: join its chunks, and move the output into place."""

from __future__ import annotations

import errno
import json
import os
import shutil
from contextlib import closing, suppress
from dataclasses import asdict
from itertools import pairwise
from pathlib import Path
from time import perf_counter

from vidinpaint.chunks.chunk import repair_chunk
from vidinpaint.chunks.handover import follows_on
from vidinpaint.chunks.merge import merged_regions, merged_report
from vidinpaint.chunks.prepare import refuse_outputs, reopen
from vidinpaint.chunks.state import MASKS, OUT, RESULT, State, chunk_name
from vidinpaint.chunks.task import Task
from vidinpaint.errors import InputError, OutputError
from vidinpaint.masks.export import mask_pattern, saved_masks
from vidinpaint.media.atomic import TargetInUseError, atomic_file, refuse_existing, replacing, writing
from vidinpaint.media.listing import list_frames
from vidinpaint.media.segments.join import join_segments
from vidinpaint.media.video.subtitles import Cue
from vidinpaint.model import Listener
from vidinpaint.pipeline.callbacks import Callbacks
from vidinpaint.pipeline.outcome import warn_of_outcome
from vidinpaint.report import Report, write_report
from vidinpaint.report.heading import heading
from vidinpaint.report.subtitles import as_text


def finish(task: Task, listener: Listener, seconds: float) -> Report:
    """`seconds` is how long the run has taken so far."""
    state = State(task)
    state.check_reachable()
    if not state.path(RESULT).is_dir():
        with state.making(RESULT) as folder:
            _seal(task, state, folder, Callbacks(listener.progress, listener.warn), seconds)
    result = state.read(RESULT, "result.json")
    report, steps = Report.from_json(result["report"]), [*result["chunks"], RESULT]
    with writing(task.target):
        if task.masks:
            home = mask_pattern(task.masks).folder
            _deliver(task, state, steps, MASKS, home, result[MASKS])
            for stale in set(saved_masks(task.masks)) - {home / name for name in result[MASKS]}:
                stale.unlink(missing_ok=True)
        _deliver(task, state, steps, OUT, task.folder, result[OUT])
    if task.kind != "file" and (older := len(list_frames(task.target)) - len(result[OUT])) > 0:
        report.warnings.append(f"{older} older frames are still beside the new ones in '{task.folder}'.")
    if task.report:
        _write_report(task, state, report, result["chunks"])
    return report


def _seal(task: Task, state: State, folder: Path, listener: Callbacks, seconds: float) -> None:
    """After this the chunks' files may be moved, so they are checked now."""
    started, plan = perf_counter(), state.plan()
    chunks = [chunk_name(number) for number in range(len(plan.chunks))]
    if not all([state.has(name) for name in chunks]):  # noqa: C419 - each call clears a spoilt one away
        raise OutputError(f"Some chunks in {state.folder} were lost: run the command again to redo them.")
    if not task.is_current():
        raise InputError(f"'{task.source}' or one of its masks changed during the run: run the command again.")
    refuse_outputs(task)
    for number, (previous, name) in enumerate(pairwise(chunks), 1):
        if not follows_on(state.path(name), state.path(previous)):
            state.discard(name)
            repair_chunk(task, number, listener)
    report = merged_report(state.path(name) / "report.json" for name in chunks)
    clip, job, groups = reopen(task, state, plan)
    for warning in plan.warnings + report.warnings:
        listener.warn(warning)
    with closing(clip):
        if task.writes_video and not plan.is_whole:
            (folder / OUT).mkdir()
            target = task.staged_in(folder / OUT)
            segments = [state.path(name) for name in chunks]
            cues = [Cue(each["start"], each["end"], as_text(each)) for each in report.subtitles]
            cues, language = cues if job.output.soft_subtitles else [], next(iter(job.languages), None)
            join_segments(
                segments, target, clip, job.output, groups, listener, cues, language, to_the_end=plan.to_the_end
            )
            report.stage_seconds["join"] = round(perf_counter() - started, 3)
        warn_of_outcome(report, task.job, clip.info, listener)
        report.losses = report.losses or list(clip.losses_in(plan.frames))
    report.warnings, report.seconds = listener.warnings, round(seconds + perf_counter() - started, 3)
    made = [Path(file) for name in chunks for file in state.files(name)] + [
        Path(OUT, p.name) for p in folder.glob("*/*")
    ]
    names = {part: [file.name for file in made if file.parent.name == part] for part in (OUT, MASKS)}
    result = {"report": asdict(report), "chunks": chunks, **names}
    (folder / "result.json").write_text(json.dumps(result), encoding="utf-8")


def _deliver(task: Task, state: State, steps: list[str], part: str, home: Path, names: list[str]) -> None:
    """Move whatever has not been moved yet. A new folder appears at once, complete."""
    gathered = state.path(part)
    gathered.mkdir(exist_ok=True)
    for step in steps:
        for file in list((state.path(step) / part).glob("*")):
            with suppress(FileNotFoundError):  # another attempt took it
                file.replace(gathered / file.name)
    waiting = sorted(file.name for file in gathered.iterdir())
    if not all((home / name).is_file() for name in set(names) - set(waiting)):
        state.remove()
        raise OutputError(f"Part of the finished '{task.target}' was deleted: run the command again to start afresh.")
    if not home.exists():
        home.parent.mkdir(parents=True, exist_ok=True)
        with suppress(OSError):  # as on another disk
            gathered.rename(home)
            return
        home.mkdir(exist_ok=True)
    for name in waiting:
        refuse_existing(home / name, overwrite=task.options.overwrite or not (gathered / name).exists())
    is_one_file = part == OUT and task.kind == "file"
    try:
        for name in waiting:
            kept = replacing(home / name, gathered / name) if is_one_file else replacing(home, gathered)
            with suppress(FileNotFoundError), kept:
                _move(gathered / name, home / name)
    except TargetInUseError:
        state.remove()  # or the next run would take the old output for the new one
        raise


def _move(file: Path, target: Path) -> None:
    try:
        file.replace(os.path.realpath(target))  # through a link, as in a whole run
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        with atomic_file(target, overwrite=True) as staged:
            shutil.copyfile(file, staged)
        file.unlink()


def _write_report(task: Task, state: State, report: Report, chunks: list[str]) -> None:
    assert task.report
    regions = merged_regions([state.path(name) / "report.json" for name in chunks], state.plan().chunks)
    head = heading(str(task.source), str(task.target), task.job, task.report.parent, task.options.checksums)
    with atomic_file(task.report, overwrite=True) as path, path.open("w", encoding="utf-8") as file:
        write_report(file, head, report, map(json.dumps, regions))
