"""Finds damage and saves it as a job."""

from __future__ import annotations

import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO, Unpack

from vidinpaint.api.common import Callbacks, OnProgress, OnWarning, check_outputs, check_request, media_name
from vidinpaint.errors import DamagedInputError, RequestError
from vidinpaint.geometry import Rect
from vidinpaint.job.job import DETECTORS, Job
from vidinpaint.job.logo import Logo
from vidinpaint.job.region import Region
from vidinpaint.job.settings import PathLike, Settings, build_job
from vidinpaint.job.text import readable_json
from vidinpaint.job.times import Span
from vidinpaint.job.track import Finding, Track
from vidinpaint.masks.export import MaskExport
from vidinpaint.masks.track_file import TrackWriter
from vidinpaint.media import atomic_file, open_clip
from vidinpaint.model import Clip, ClipInfo, Damage, Frame, Listener
from vidinpaint.pipeline.marking import Marker, marking_lookahead, nothing_found, surveyed
from vidinpaint.pipeline.threads import Threads

_MAX_LISTED = 20_000  # findings of one kind in a job file; beyond that they stay in the track alone
_LOGO_GAP = 12  # frames


@dataclass
class Sighting:
    """One cue, one scratch, one appearance of a logo, or all the dust."""

    kind: str
    box: Rect  # as shown
    first_frame: int
    last_frame: int
    start: float
    end: float
    count: int = 1  # how many times it was marked, over all frames
    label: int = field(default=0, repr=False)


def detect_damage(
    source: PathLike,
    target: PathLike,
    *,
    overwrite: bool = False,
    save_masks: PathLike | None = None,
    on_progress: OnProgress | None = None,
    on_warning: OnWarning | None = None,
    **settings: Unpack[Settings],
) -> list[Sighting]:
    """Find what the `auto` setting names, and save a job at `target` with its masks in files beside it."""
    job, listener, target = build_job(settings), Callbacks(on_progress, on_warning), Path(target)
    if not job.auto and not any(isinstance(region, Logo) for region in job.regions):
        raise RequestError(f"Nothing to look for: give --auto with any of {', '.join(DETECTORS)}.")
    check_request(job)
    inputs = [source, settings.get("job"), *job.files()]
    check_outputs([target, save_masks], inputs)
    with ExitStack() as stack:
        clip = stack.enter_context(closing(open_clip(media_name(source), fps=job.output.fps, listener=listener)))
        job_file = stack.enter_context(atomic_file(target, overwrite=overwrite))
        export = MaskExport(Path(save_masks), clip.info, overwrite) if save_masks else None
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="vidinpaint-")))
        job, sightings = find_damage(job, clip, folder / target.stem, listener, export)
        made = sorted(folder.iterdir())
        check_outputs([target.with_name(file.name) for file in made], inputs)
        for file in made:
            shutil.copyfile(file, stack.enter_context(atomic_file(target.with_name(file.name), overwrite=overwrite)))
        job = replace(job, regions=tuple(_beside(region, folder, target) for region in job.regions))
        job_file.write_text(readable_json(job.to_json(target.parent)) + "\n", encoding="utf-8")
    if clip.losses:
        raise DamagedInputError(
            f"{clip.info.name} is damaged: {'; '.join(clip.losses[:3]).rstrip('.')}. "
            f"{target} covers the frames that decode; get a sound copy for the rest."
        )
    return sightings


def find_damage(
    job: Job, clip: Clip, stem: Path, listener: Listener, export: MaskExport | None = None
) -> tuple[Job, list[Sighting]]:
    """The job with regions in place of `auto`, their files written as `stem` plus a suffix; and what was seen."""
    job = surveyed(job, clip, stem, listener)
    paths = {kind: stem.with_name(f"{stem.name}.{kind}.track") for kind in DETECTORS if kind in job.auto}
    log = _SightingLog(clip.info, ("logo", *paths))
    with ExitStack() as stack:
        marker = stack.enter_context(closing(Marker(job, clip, listener, marking_lookahead(job, clip.info))))
        files = {kind: stack.enter_context(path.open("wb")) for kind, path in paths.items()}
        source = stack.enter_context(Threads()).ahead(clip.frames(), 2, "read")
        for frame in marker.adjust(_recorded(marker.find(source), files, log, clip.info)):
            if export:
                export.add(frame)
            listener.progress("Searching", frame.index + 1, clip.info.frame_count)
    tracks = []
    for kind, path in paths.items():
        seen = [each for each in log.sightings if each.kind == kind]
        listed = tuple(Finding(s.label, s.box, Span.frames(s.first_frame, s.last_frame)) for s in seen if s.label)
        if seen:
            tracks.append(Track(path, listed if 0 < len(listed) <= _MAX_LISTED else None, name=kind))
        else:
            path.unlink()
            listener.warn(nothing_found(kind, clip.info))
    return replace(job, regions=(*job.regions, *tracks), auto=(), within=_still_needed(job), cues=None), log.sightings


def _still_needed(job: Job) -> Rect | None:
    return job.within if any(isinstance(region, Logo) for region in job.regions) else None


def _recorded(
    frames: Iterator[Frame], files: Mapping[str, BinaryIO], log: _SightingLog, info: ClipInfo
) -> Iterator[Frame]:
    writers = {kind: TrackWriter(file, kind, info.width, info.height) for kind, file in files.items()}
    for frame in frames:
        for kind, writer in writers.items():
            writer.add(frame.index, [damage for damage in frame.damage if damage.kind == kind])
        log.add(frame)
        yield frame
    for writer in writers.values():
        writer.finish()


def _beside(region: Region, folder: Path, target: Path) -> Region:
    if isinstance(region, Logo | Track) and region.file.parent == folder:
        return replace(region, file=target.with_name(region.file.name))
    return region


class _SightingLog:
    def __init__(self, info: ClipInfo, kinds: Sequence[str]) -> None:
        self._info, self._kinds = info, kinds
        self.sightings: list[Sighting] = []
        self._labelled: dict[tuple[str, int], Sighting] = {}
        self._logos: list[Sighting] = []

    def add(self, frame: Frame) -> None:
        self._logos = [logo for logo in self._logos if frame.index - logo.last_frame <= _LOGO_GAP]
        for damage in frame.damage:
            if damage.kind in self._kinds:
                self._note(damage, frame)

    def _note(self, damage: Damage, frame: Frame) -> None:
        box, key = self._info.to_shown(damage.rect), (damage.kind, damage.label)
        if damage.kind == "logo":
            seen = next((logo for logo in self._logos if logo.box.overlap(box).area), None)
        else:
            seen = self._labelled.get(key)
        if seen:
            seen.box, seen.last_frame, seen.end, seen.count = (
                seen.box.union(box),
                frame.index,
                frame.time,
                seen.count + 1,
            )
            return
        seen = Sighting(damage.kind, box, frame.index, frame.index, frame.time, frame.time, label=damage.label)
        self.sightings.append(seen)
        if damage.kind == "logo":
            self._logos.append(seen)
        else:
            self._labelled[key] = seen
