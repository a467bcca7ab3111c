"""The long tasks: detecting, exporting masks and rendering."""

import shutil
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from vidinpaint.analysis.cuts import with_cuts
from vidinpaint.api.conclude import cues_of, write_subtitles
from vidinpaint.api.detect import find_damage
from vidinpaint.api.remove import remove
from vidinpaint.detect.overlay.follow import damage_of, shape_in
from vidinpaint.detect.upright import upright_clip
from vidinpaint.editor.tasks import Watcher
from vidinpaint.editor.workspace import Workspace
from vidinpaint.errors import DamagedInputError, RequestError
from vidinpaint.geometry import Rect
from vidinpaint.job.follow import Follow
from vidinpaint.job.job import Job
from vidinpaint.job.masks import MaskFile
from vidinpaint.job.region import Region
from vidinpaint.job.times import Span
from vidinpaint.job.track import Finding, Track
from vidinpaint.masks.drawn import stored_box
from vidinpaint.masks.export import MaskExport, mask_png
from vidinpaint.masks.track_file import TrackReader, TrackWriter
from vidinpaint.media.atomic import atomic_file, temporary_name, writing
from vidinpaint.model import Clip
from vidinpaint.pipeline.marking import Marker, marked_frame, search_for, tracks_of
from vidinpaint.pipeline.ranges import shot_start
from vidinpaint.pipeline.survey import surveyed
from vidinpaint.review.cards import cards_of

_ONE_PLACE = 2  # times the area of its own box, over which a mark may move
_MOST_CARDS = 300


def detect(search: Job, clip: Clip, workspace: Workspace, watcher: Watcher) -> dict[str, Any]:
    kind, stem = search.auto[0], workspace.scratch_stem()
    found, log = find_damage(search, clip, stem, watcher)
    detections = log.detections
    watcher.warnings[:] = [each for each in watcher.warnings if not each.startswith("Found no ")]  # the page says so
    return {
        "kind": kind,
        "regions": [region.to_json(workspace.job_folder) for region in found.regions],
        "marks": sum(each.count for each in detections),
        "first_frame": min((each.first_frame for each in detections), default=None),
        "has_subtitle_track": clip.info.has_subtitle_track,
    }


def follow(mark: Follow, clip: Clip, stem: Path, watcher: Watcher) -> Region:
    """With a finding for each stretch in one place, by which the page knows where and when it is."""
    [path] = surveyed(Job((mark,)), clip, stem, watcher).files()
    stretches: list[tuple[Rect, int, int]] = []
    target = stem.with_name(f"{stem.name}.mark0.track")
    with closing(TrackReader(path)) as reader, target.open("wb") as file:
        writer = TrackWriter(file, reader.kind, clip.info.width, clip.info.height)
        for index, damage in ((at, each) for at in range(len(clip.frame_times())) for each in reader.damage(at)):
            box = clip.info.to_shown(damage.rect)
            whole, first, last = stretches[-1] if stretches else (box, 0, -2)
            if index == last + 1 and whole.union(box).area < _ONE_PLACE * box.area:
                stretches[-1] = whole.union(box), first, index
            else:
                stretches.append((box, index, index))
            writer.add(index, [replace(damage, label=len(stretches))])
        writer.finish()
    return Track(target, tuple(Finding(n, box, Span.frames(*its)) for n, (box, *its) in enumerate(stretches, 1)))


def tighten(box: Rect, index: int, clip: Clip, stem: Path, watcher: Watcher) -> Region:
    search, path = search_for(Job(), clip, watcher), stem.with_name(f"{stem.name}.shape.png")
    box = clip.info.to_shown(stored_box(box, clip.info))
    frame, shape = shape_in(upright_clip(clip), search, box, index)
    if not (shape and (damage := damage_of(shape, frame.shrink, box))):
        raise RequestError("No mark stands out in this box: leave some picture on every side of it.")
    path.write_bytes(mask_png([damage], search.info))
    return MaskFile(path)


def shot(clip: Clip, index: int, watcher: Watcher) -> list[int]:
    """The first and the last frame of the one that has frame `index`."""
    first = last = shot_start(clip, index, 0, lambda frame: watcher.check()) or 0
    for frame in with_cuts(clip.frames(first)):
        if frame.starts_shot and frame.index > index:
            break
        watcher.progress("Searching", last := frame.index, None)
    return [first, last]


def export_subtitles(job: Job, clip: Clip, target: Path) -> int:
    """The text of its findings, as the job has it. Returns how many there are."""
    tracks = (track for kind, track in tracks_of(job) if kind in ("subtitles", "text"))
    cues = cues_of((finding for track in tracks for finding in track.findings or ()), clip)
    write_subtitles(target, cues, clip.info.shown_size, -clip.info.picture_start)
    return len(cues)


@contextmanager
def _new_folder(target: Path) -> Iterator[Path]:
    """One to fill, which then takes the place of `target` and of all that is in it."""
    partial, old = temporary_name(target), temporary_name(target)
    try:
        yield partial
        with writing(target.name):
            if target.exists():
                target.rename(old)
            partial.rename(target)
    finally:
        shutil.rmtree(partial, ignore_errors=True)
        if target.exists():
            shutil.rmtree(old, ignore_errors=True)


def render(
    source: Path, target: Path, job: Job, trim: str | None, workspace: Workspace, watcher: Watcher
) -> dict[str, Any]:
    report, is_folder = None, workspace.makes_folder(target.name)
    with _new_folder(target) if is_folder else nullcontext(target) as place:
        try:
            report = remove(
                source, f"{place}/" if is_folder else place, job=job, trim=trim, check=job.check is not False,
                overwrite=workspace.owns(target), on_progress=watcher.progress, on_warning=watcher.warn,
            )  # fmt: skip
        except DamagedInputError as error:  # the output is complete all the same
            watcher.warn(str(error).replace(str(place), target.name))
    watcher.warnings[:] = [each for each in watcher.warnings if not each.startswith("Something is left")]  # listed
    workspace.own(target)
    cards = [card._asdict() for card in cards_of(report)[:_MOST_CARDS]] if report else []
    return {"name": target.name, "report": report and asdict(replace(report, things=[])), "cards": cards}


def export_mask(job: Job, clip: Clip, index: int, target: Path, overwrite: bool, watcher: Watcher) -> None:
    frame = marked_frame(job, clip, index, watcher)
    with atomic_file(target, overwrite=overwrite) as partial:
        partial.write_bytes(mask_png(frame.damage, clip.info))


def export_masks(job: Job, clip: Clip, target: Path, watcher: Watcher) -> None:
    count = len(clip.frame_times())
    with _new_folder(target) as partial, closing(Marker(job, clip, watcher)) as marker:
        export = MaskExport(partial, clip.info, overwrite=False)
        for frame in marker.frames(range(count)):
            export.add(frame)
            watcher.progress("Exporting", frame.index + 1, count)
        export.add_lost(range(count))
