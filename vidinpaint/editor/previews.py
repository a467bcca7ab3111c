"""Runs the pipeline on a few remembered frames."""

from __future__ import annotations

from contextlib import closing, suppress
from dataclasses import replace
from threading import Lock
from typing import Any

import numpy as np

from vidinpaint.editor.frames import CachedClip, writable
from vidinpaint.editor.pictures import patch
from vidinpaint.editor.tasks import Watcher
from vidinpaint.editor.workspace import Workspace
from vidinpaint.errors import VidinpaintError, lost_frame
from vidinpaint.geometry import Rect
from vidinpaint.job.follow import Follow
from vidinpaint.job.job import Job
from vidinpaint.job.shapes import Box
from vidinpaint.model import Clip, Frame, Picture
from vidinpaint.pipeline.callbacks import REPAIRING
from vidinpaint.pipeline.marking import borrows, stages_that_hold
from vidinpaint.pipeline.run import Pipeline
from vidinpaint.pipeline.survey import needs_survey, surveyed
from vidinpaint.repair.spatial.registry import parse_method

_RUN_UP = 150  # frames; someone is waiting


class Previews:
    def __init__(self, clip: CachedClip, uncached: Clip, workspace: Workspace) -> None:
        self._clip, self._uncached, self._workspace = clip, uncached, workspace
        self._refining = Watcher()
        self._one_at_a_time = Lock()
        self._surveys: dict[tuple[Any, ...], Job] = {}

    def draft(self, job: Job, index: int) -> dict[str, Any]:
        """One frame filled from itself alone, at once. `final` says that refining would do the same."""
        self.interrupt()
        watcher, info = Watcher(), self._clip.info
        frame = self._alone(job, writable(self._clip.frame(index)), watcher)
        remembers = index > 0 and any(parse_method(text).REMEMBERS for text in job.methods())
        final = (
            not stages_that_hold(job)
            and not needs_survey(job)
            and not (frame.damage and (remembers or borrows(job, info)))
        )
        return {**patch(frame, info), "final": final, "warnings": watcher.warnings}

    def refined(self, job: Job, index: int) -> dict[str, Any]:
        """One frame as a render makes it, or only `near` that, late in a long shot. A later preview cancels it."""
        self.interrupt()
        watcher = self._refining = Watcher()
        with self._one_at_a_time:
            patches = self.stretch(job, range(index, index + 1), watcher)
        return {**patches[0], "final": True, "warnings": watcher.warnings}

    def interrupt(self) -> None:
        self._refining.cancelled.set()

    def stretch(self, job: Job, wanted: range, watcher: Watcher) -> list[dict[str, Any]]:
        watcher.check()
        patches = []
        with closing(Pipeline(self.surveyed(job, watcher), self._clip, watcher)) as pipeline:
            pipeline.on_read = lambda frame: watcher.check()
            with closing(pipeline.render(wanted, wanted.start - _RUN_UP, threaded=False)) as repaired:
                for frame, repairs in repaired:
                    pixels = max(1, sum(repair.pixels for repair in repairs))
                    recovered = sum(repair.pixels * repair.recovered for repair in repairs) / pixels
                    patches.append({**patch(frame, self._clip.info), "recovered": round(float(recovered), 3)})
                    watcher.progress(REPAIRING, len(patches), len(wanted))
        if not patches:
            raise lost_frame(self._clip.info.name, wanted.start)
        return [{**each, "near": not pipeline.is_exact} for each in patches]

    def surveyed(self, job: Job, watcher: Watcher) -> Job:
        """As `survey.surveyed`, remembering the outcome, because a survey reads the whole clip."""
        if not needs_survey(job):
            return job
        marks = tuple(region for region in job.regions if isinstance(region, Follow))
        search = replace(job, regions=marks, protect=())
        key = (marks, job.auto, job.within, job.sensitivity, job.sensitivities, job.cues)
        if key not in self._surveys:
            self._surveys[key] = surveyed(search, self._uncached, self._workspace.scratch_stem(), watcher)
        found = self._surveys[key]
        return replace(
            job, regions=(*(each for each in job.regions if each not in marks), *found.regions), auto=found.auto
        )

    def warm_up(self) -> None:
        """Load the default method's compiled code while the user is still looking around."""
        info = self._clip.info
        if min(info.width, info.height) >= 128:
            noise = np.random.default_rng(0).integers(64, 192, (128, 128, 3), np.uint8)
            job = Job((Box(info.to_shown(Rect(48, 48, 32, 32))),))
            with suppress(VidinpaintError):
                self._alone(job, Frame(Picture.from_array(noise), 0, 0.0), Watcher())

    def _alone(self, job: Job, frame: Frame, watcher: Watcher) -> Frame:
        with closing(
            Pipeline(replace(job, preset="fast", auto=(), check=False, read=False), self._clip, watcher)
        ) as pipeline:
            return list(pipeline.run(iter([frame]), threaded=False))[0][0]  # noqa: RUF015
