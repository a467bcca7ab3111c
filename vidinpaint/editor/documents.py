"""Turns what the page edits into a job and back, and saves it.

A document is `{"job": ..., "barriers": {"strokes": ...}}`. Its methods say `barriers=drawn` to use those strokes.
"""

from __future__ import annotations

import filecmp
import os
import shutil
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import lru_cache
from itertools import count
from pathlib import Path
from typing import Any

from vidinpaint.editor.barriers import read_barriers, write_barriers
from vidinpaint.editor.workspace import SCRATCH_STEM, Workspace
from vidinpaint.errors import OutputError
from vidinpaint.job.fields import Fields
from vidinpaint.job.job import Job
from vidinpaint.job.logo import Logo
from vidinpaint.job.masks import MaskFile
from vidinpaint.job.method import method_file, with_files_moved
from vidinpaint.job.region import Region
from vidinpaint.job.shapes import Painting
from vidinpaint.job.strokes import Stroke
from vidinpaint.job.text import readable_json
from vidinpaint.job.track import Track
from vidinpaint.media import atomic_file
from vidinpaint.model import ClipInfo
from vidinpaint.pipeline.marking import bound_to_search
from vidinpaint.repair.spatial.registry import parse_method

_BARRIERS = ".barriers.png"


class Documents:
    def __init__(self, workspace: Workspace, info: ClipInfo) -> None:
        self._workspace, self._size, self._numbering = workspace, info.shown_size, info.numbering
        self._folder = workspace.job_folder
        self._drawn = self._folder / "drawn"
        self._barrier_file = lru_cache(maxsize=32)(self._draw_barriers)

    def job_of(self, fields: Fields) -> Job:
        """The checked job of a request from the page."""
        job = Job.from_json(fields.need("job", fields.get("job", dict, "an object")), self._folder, "The job")
        barriers = fields.child("barriers", Painting.from_json)
        strokes = barriers.strokes if barriers else ()
        return self._checked(_moved(job, lambda path: self._barrier_file(strokes) if path == self._drawn else path))

    def opened(self, job: Job) -> dict[str, Any]:
        """The document of a job file."""
        job, strokes = self._checked(job), None
        if not job.auto:  # the page keeps its search area apart from the job
            regions = (bound_to_search(each, job) if isinstance(each, Logo) else each for each in job.regions)
            job = replace(job, regions=tuple(regions), within=None)
        for file in sorted({Path(name) for text in job.methods() if (name := method_file(text))}):
            if (strokes := read_barriers(file, self._size)) is not None:
                self._workspace.own(file)
                job = _moved(job, lambda path, file=file: self._drawn if path == file else path)  # type: ignore[misc]
                break
        return {"job": job.to_json(self._folder), "barriers": Painting(strokes or ()).to_json(self._folder)}

    def save(self, job: Job, name: str) -> Path:
        """Write the job, and beside it the files that so far exist only for this run."""
        workspace = self._workspace
        is_first = name == workspace.job_path.name
        target = workspace.claim(self._folder, name if is_first or name.lower().endswith(".json") else f"{name}.json")
        if not target.exists() and target.resolve() in {path.resolve() for path in job.files()}:
            raise OutputError(f"'{target.name}' is one of the job's own files: use another name.")
        copies: dict[Path, Path] = {}
        for path in dict.fromkeys(job.files()):
            if path.resolve().is_relative_to(workspace.scratch):
                copies[path] = self._place_for(path, target, set(copies.values()))
        saved = _moved(job, lambda path: copies.get(path, path))
        with ExitStack() as stack:
            job_file = stack.enter_context(atomic_file(target, overwrite=workspace.owns(target)))
            for path, copy in copies.items():
                if not self._holds(copy, path):
                    shutil.copyfile(path, stack.enter_context(atomic_file(copy, overwrite=workspace.owns(copy))))
            job_file.write_text(readable_json(saved.to_json(self._folder)) + "\n", encoding="utf-8")
        for path in (target, *copies.values()):
            workspace.own(path)
        workspace.job_path = target
        return target

    def _checked(self, job: Job) -> Job:
        self._workspace.check(job)
        for text in job.methods():
            parse_method(text)
        return job.fitted(*self._size, self._numbering)

    def _draw_barriers(self, strokes: tuple[Stroke, ...]) -> Path:
        path = self._workspace.scratch_stem().with_name(SCRATCH_STEM + _BARRIERS)
        write_barriers(path, strokes, self._size)
        return path

    def _place_for(self, file: Path, target: Path, taken: set[Path]) -> Path:
        suffix = file.name.removeprefix(SCRATCH_STEM)
        places = (target.with_name(f"{target.stem}{f'-{n}' if n > 1 else ''}{suffix}") for n in count(1))

        def fits(place: Path) -> bool:
            # Only barriers are replaced: a step that can still be undone may refer to an earlier track.
            replaceable = suffix == _BARRIERS and self._workspace.owns(place)
            return place not in taken and (replaceable or not os.path.lexists(place) or self._holds(place, file))

        return next(filter(fits, places))

    def _holds(self, place: Path, file: Path) -> bool:
        return self._workspace.owns(place) and filecmp.cmp(place, file, shallow=False)


def _moved(job: Job, move: Callable[[Path], Path]) -> Job:
    def method(text: str) -> str:
        return with_files_moved(text, lambda name: str(move(Path(name))))

    def region(each: Region) -> Region:
        each = replace(each, file=move(each.file)) if isinstance(each, Logo | MaskFile | Track) else each
        return replace(each, method=each.method and method(each.method))

    regions, protect = tuple(map(region, job.regions)), tuple(map(region, job.protect))
    plates = tuple(replace(each, image=each.image and move(each.image)) for each in job.plates)
    return replace(job, regions=regions, protect=protect, plates=plates, method=method(job.method))
