"""Finds damage and saves it as a job."""

from __future__ import annotations

import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO, TextIO, Unpack

from vidinpaint.analysis.thumbnail import thumbnail
from vidinpaint.api.conclude import cues_of, write_subtitles
from vidinpaint.api.detections import Detection, DetectionLog
from vidinpaint.errors import RequestError
from vidinpaint.job.follow import Follow
from vidinpaint.job.job import DETECTORS, OVERLAYS, Job
from vidinpaint.job.logo import Logo
from vidinpaint.job.region import Region
from vidinpaint.job.settings import PathLike, Settings, build_job
from vidinpaint.job.text import readable_json
from vidinpaint.job.times import Span
from vidinpaint.job.track import Finding, Track
from vidinpaint.masks.export import MaskExport
from vidinpaint.masks.track_file import TrackWriter
from vidinpaint.media import atomic_file, open_clip
from vidinpaint.model import Candidate, Clip, ClipInfo, Frame, Listener
from vidinpaint.pipeline.callbacks import Callbacks, OnProgress, OnWarning
from vidinpaint.pipeline.marking import Marker, bound_to_search
from vidinpaint.pipeline.outcome import refuse_losses, warn_of_unfound
from vidinpaint.pipeline.request import Request, check_outputs, given_path
from vidinpaint.pipeline.survey import surveyed, track_path
from vidinpaint.pipeline.threads import Threads
from vidinpaint.report import Entry, entries
from vidinpaint.report.subtitles import reading_warnings, words_entry

_MAX_LISTED = 20_000  # findings of one kind in a job file; beyond that they stay in the track alone


def detect_damage(
    source: PathLike,
    target: PathLike,
    *,
    overwrite: bool = False,
    save_masks: PathLike | None = None,
    save_subtitles: PathLike | None = None,
    scores: PathLike | None = None,
    on_progress: OnProgress | None = None,
    on_warning: OnWarning | None = None,
    **settings: Unpack[Settings],
) -> list[Detection]:
    """Find what the `auto` setting names, and save a job at `target` with its masks in files beside it."""
    listener = Callbacks(on_progress, on_warning)
    return detect(source, target, settings, listener, overwrite, save_masks, save_subtitles, scores).detections


def detect(
    source: PathLike, target: PathLike, settings: Mapping[str, Any], listener: Callbacks, overwrite: bool,
    save_masks: PathLike | None, save_subtitles: PathLike | None, scores: PathLike | None,
) -> DetectionLog:  # fmt: skip
    job, scores = build_job(settings), given_path(scores, "score file")
    if not job.auto and not any(isinstance(region, Logo | Follow) for region in job.regions):
        raise RequestError(f"Nothing to look for: give --auto with any of {', '.join(DETECTORS)}.")
    request = Request.of(
        source, target, settings, overwrite=overwrite, save_masks=save_masks, save_subtitles=save_subtitles
    )
    check_outputs([target, request.subtitles, scores], request.inputs)
    job, target = replace(request.job, read=job.read), Path(target)
    with ExitStack() as stack:
        clip = stack.enter_context(closing(open_clip(request.source, fps=job.output.fps, listener=listener)))
        job_file = stack.enter_context(atomic_file(target, overwrite=overwrite))
        export = MaskExport(request.masks, clip.info, overwrite) if request.masks else None
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="vidinpaint-")))
        if scores:
            staged = stack.enter_context(atomic_file(scores, overwrite=overwrite))
            listener.on_candidate = partial(_write_score, stack.enter_context(staged.open("w", encoding="utf-8")))
        job, log = find_damage(job, clip, folder / target.stem, listener, export)
        made = sorted(folder.iterdir())
        check_outputs([target.with_name(file.name) for file in made], request.inputs)
        for file in made:
            shutil.copyfile(file, stack.enter_context(atomic_file(target.with_name(file.name), overwrite=overwrite)))
        job = replace(job, regions=tuple(_beside(region, folder, target) for region in job.regions))
        job_file.write_text(readable_json(job.to_json(target.parent)) + "\n", encoding="utf-8")
        if request.subtitles:
            cues = _cues(log, clip)
            write_subtitles(request.subtitles, cues, clip.info.shown_size, -clip.info.picture_start)
            for warning in reading_warnings(cues, bool(job.languages)):
                listener.warn(warning)
    refuse_losses(clip.losses, clip.info.name, request.target)
    return log


def _cues(log: DetectionLog, clip: Clip) -> list[Entry]:
    seen = [each for each in log.detections if each.kind == "subtitles"]
    if clip.info.seekable:
        return cues_of(map(_finding, seen), clip)
    step = 1 / float(clip.info.rate)
    return [{"start": c.start, "end": c.end + step, "box": list(c.box)} | words_entry(c.words) for c in seen]


def _write_score(file: TextIO, candidate: Candidate) -> None:
    file.write(json.dumps(candidate._asdict(), default=float) + "\n")


def find_damage(
    job: Job, clip: Clip, stem: Path, listener: Listener, export: MaskExport | None = None
) -> tuple[Job, DetectionLog]:
    """The job with regions in place of `auto`, their files written as `stem` plus a suffix; and what was seen."""
    asked, job = job, surveyed(job, clip, stem, listener)
    paths = {kind: track_path(stem, kind) for kind in DETECTORS if kind in job.auto}
    log = DetectionLog(clip.info, ("logo", "tracked", *asked.auto))
    for left in job.left_alone:
        entries.add_left_alone(log.left_alone, entries.left_alone(*left, clip.info.shown_size))
    with ExitStack() as stack:
        marker = stack.enter_context(closing(Marker(job, clip, listener)))
        files = {kind: stack.enter_context(path.open("wb")) for kind, path in paths.items()}
        threads = stack.enter_context(Threads())
        found = marker.find(threads.ahead(clip.frames(), 2, "read"), threads)
        if lettered := {"subtitles", "text"} & set(asked.auto):
            from vidinpaint.detect.reading import with_texts

            found = with_texts(found, clip.info, lettered, {}, -1, job)
        for frame in marker.adjust(_recorded(found, files, log, clip.info)):
            if export:
                export.add(frame)
            listener.progress("Searching", frame.index + 1, clip.info.frame_count)
    warn_of_unfound({each.kind for each in log.detections}, asked, clip.info, listener)

    def listed(kind: str) -> tuple[Finding, ...] | None:
        findings = tuple(_finding(each) for each in log.detections if each.kind == kind and each.label)
        return findings if 0 < len(findings) <= _MAX_LISTED else None

    tracks = []
    for kind, path in paths.items():
        # An empty one still takes its share of the lookahead.
        if any(each.kind == kind for each in log.detections) or job.lookahead is not None:
            tracks.append(Track(path, listed(kind), job.within, name=kind))
        else:
            path.unlink()
    surveys = {track_path(stem, kind): listed(kind) for kind in OVERLAYS}
    found_regions = (
        replace(each, findings=surveys[each.file]) if isinstance(each, Track) and each.file in surveys else each
        for each in job.regions
    )
    regions = (bound_to_search(each, job) if isinstance(each, Logo) else each for each in found_regions)
    kept = tuple(each for each in job.sensitivities if each.kind == "logo")  # a logo is still sought in each frame
    searched = replace(job, auto=(), within=None, cues=None, sensitivities=kept, largest=None, shade=None)
    return replace(searched, regions=(*regions, *tracks)), log


def _finding(seen: Detection) -> Finding:
    return Finding(seen.label, seen.box, Span.frames(seen.first_frame, seen.last_frame), seen.words)


def _recorded(
    frames: Iterator[Frame], files: Mapping[str, BinaryIO], log: DetectionLog, info: ClipInfo
) -> Iterator[Frame]:
    writers = {kind: TrackWriter(file, kind, info.width, info.height) for kind, file in files.items()}
    for frame in frames:
        picture = thumbnail(frame.picture) if writers and frame.damage else b""
        for kind, writer in writers.items():
            writer.add(frame.index, [damage for damage in frame.damage if damage.kind == kind], picture)
        log.add(frame)
        yield frame
    for writer in writers.values():
        writer.finish()


def _beside(region: Region, folder: Path, target: Path) -> Region:
    if isinstance(region, Logo | Track) and region.file.parent == folder:
        return replace(region, file=target.with_name(region.file.name))
    return region
