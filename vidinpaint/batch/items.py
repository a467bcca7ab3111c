"""The files of a batch: what is to be done with each, and how it went."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from vidinpaint.batch.inputs import Input, check_format, find_inputs
from vidinpaint.batch.pairing import Pairing, fixed_paths
from vidinpaint.batch.records import Record, Records
from vidinpaint.chunks.prepare import refuse_outputs
from vidinpaint.chunks.stamps import stamp
from vidinpaint.chunks.state import State
from vidinpaint.chunks.steps import explained
from vidinpaint.chunks.task import Options, Task, key_of
from vidinpaint.errors import OutputError, RequestError, VidinpaintError
from vidinpaint.job.job import Job
from vidinpaint.job.settings import build_job
from vidinpaint.masks.export import mask_pattern, masks_within
from vidinpaint.media import open_clip
from vidinpaint.model import Listener
from vidinpaint.model.damage import traits_of
from vidinpaint.pipeline.marking import Marker, checks, found_kinds
from vidinpaint.pipeline.outcome import why_not_clean
from vidinpaint.pipeline.ranges import frame_count, frame_range
from vidinpaint.pipeline.request import check_job, check_outputs
from vidinpaint.report import Report

Status = Literal["new", "changed", "begun", "done", "skipped", "damaged", "failed"]


@dataclass
class Item:
    source: Input
    target: str
    status: Status = "new"
    task: Task | None = None
    frames: int | None = None
    report: Report | None = None
    error: str | None = None

    @cached_property
    def not_copied(self) -> list[str]:
        return self.source.other_files()

    @property
    def is_waiting(self) -> bool:
        return self.status in ("new", "changed", "begun")

    @property
    def why_not_clean(self) -> str | None:
        return why_not_clean(self.report) if self.report else None

    def fail(self, error: BaseException) -> None:
        self.status, self.error = "failed", self.error or str(explained(error))

    def conclude(self, report: Report, status: Status) -> None:
        self.status, self.report, self.frames = "damaged" if report.losses else status, report, report.frames

    def to_json(self) -> dict[str, Any]:
        entry = {"input": str(self.source.path), "output": os.path.abspath(self.target), "status": self.status}  # noqa: PTH100
        extras = {"repairs": self.task and self.task.report and str(self.task.report), "not_copied": self.not_copied}
        entry |= {key: value for key, value in extras.items() if value}  # type: ignore[misc]
        return entry | {"error": self.error} | (asdict(self.report) if self.report else {})


def list_items(
    arguments: Sequence[str],
    output: Path,
    settings: Mapping[str, Any],
    options: Options,
    masks: Path | None,
    listener: Listener,
) -> list[Item]:
    """Writes nothing. What is wrong for all files is raised, and what is wrong for one is noted in its item."""
    if output.exists() and not output.is_dir():
        raise OutputError(f"The output '{output}' is a file: a batch needs a folder.")
    given = [Path(os.path.abspath(argument)) for argument in arguments]  # noqa: PTH100
    if any(path.is_dir() and path.resolve() == output.resolve() for path in given):
        raise OutputError(f"The output '{output}' is an input folder: choose another.")
    mask_folder = masks and mask_pattern(masks).folder
    others = {Path(os.path.abspath(each)) for each in (output, mask_folder, *fixed_paths(settings)) if each}  # noqa: PTH100
    spared = {path for path in others if not any(each.is_relative_to(path) for each in given)}
    inputs = find_inputs(arguments, spared, listener)
    pairing = Pairing(settings, inputs)
    shared = _shared_job(pairing)
    records, items = Records(output), []
    taken = {source.path.resolve(): "an input" for source in inputs}
    for source in inputs:
        item = Item(source, source.target(output, shared.output.format))
        items.append(item)
        try:
            job = build_job(pairing.settings_for(source)) if pairing else shared
            item.target = source.target(output, job.output.format)
            if owner := taken.get(Path(item.target).resolve()):
                raise OutputError(f"The output '{item.target}' is already {owner}: rename one, or write elsewhere.")
            taken[Path(item.target).resolve()] = f"that of '{source.path}'"
            place = source.place if source.kind != "pattern" else source.bare_place
            its_masks = masks and masks_within(masks, mask_pattern(masks).folder / place)
            is_film = not all(traits_of(kind).is_overlay for kind in found_kinds(job))
            record = (
                f"{output / (place if place.name else source.name)}.repairs.json"
                if is_film or options.checksums
                else None
            )
            _decide(item, Task.of(source.path, item.target, job, options, its_masks, record), records)
            if item.not_copied and item.is_waiting:
                listener.warn(f"{source.place}: beside the frames, and not copied: {', '.join(item.not_copied[:8])}.")
        except (VidinpaintError, OSError) as error:
            item.fail(error)
    return items


def try_out(item: Item) -> None:
    """Find out, without writing, how long a waiting file is and whether it would be refused."""
    task = item.task
    assert task
    try:
        if item.status != "begun":
            refuse_outputs(task)
        with closing(open_clip(task.source, fps=task.job.output.fps, listener=Listener())) as clip:
            Marker(
                replace(task.job.fitted(*clip.info.shown_size, clip.info.numbering), auto=()), clip, Listener()
            ).close()
            item.frames = frame_count(frame_range(task.options.trim, clip), clip)
    except (VidinpaintError, OSError) as error:
        item.fail(error)


def _shared_job(pairing: Pairing) -> Job:
    job = build_job(pairing.shared())
    check_job(replace(job, auto=("dust",)) if pairing else job)  # paired files may say what to remove
    check_format(job.output.format)
    for path in job.files():
        if not path.exists() and "%" not in path.name:
            raise RequestError(f"{path} does not exist: check the path.")
    return job


def _decide(item: Item, task: Task, records: Records) -> None:
    record, has_record = records.of(task), not task.options.checksums or bool(task.report and task.report.is_file())
    if record and _is_of(record, task) and (not task.masks or mask_pattern(task.masks).folder.is_dir()) and has_record:
        item.task = task
        item.conclude(record.report, "skipped")
        return
    # A batch may replace its own output, unless someone has changed it since, and what is left of one.
    is_ours = record is not None or (records.knows(task) and stamp(task.target) is None)
    item.task = replace(task, options=replace(task.options, overwrite=True)) if is_ours else task
    item.status = "begun" if State(task).is_begun() else "changed" if record else "new"


def _is_of(record: Record, task: Task) -> bool:
    """To ask for a check that is made anyway changes nothing."""
    alike = (None, True) if task.job.check is not False and checks(replace(task.job, check=None)) else ()
    keys = (key_of(task.source, task.target, replace(task.job, check=each), task.options, task.masks) for each in alike)
    return record.key == task.key or record.key in keys


def check_reports(reports: Sequence[Path | None], items: Sequence[Item], job_file: object) -> None:
    tasks = [item.task for item in items if item.task]
    files = [path for task in tasks for path in (task.source, task.target, *task.job.files())]
    check_outputs(reports, [job_file, *dict.fromkeys(files)])
