"""The first pass over a file: finds its overlays and follows marks, and puts what it finds into the job."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

from vidinpaint import budget
from vidinpaint.analysis import cadence
from vidinpaint.analysis.cuts import with_cuts
from vidinpaint.analysis.thumbnail import thumbnail
from vidinpaint.detect.upright import stored_damage, upright_clip, upright_picture
from vidinpaint.errors import RequestError
from vidinpaint.job.follow import Follow
from vidinpaint.job.job import OVERLAYS, Job
from vidinpaint.job.region import Region
from vidinpaint.job.times import Span
from vidinpaint.job.track import Track
from vidinpaint.masks.drawn import stored_box
from vidinpaint.masks.track_file import TrackWriter
from vidinpaint.model import EVERY_FRAME, Clip, Frame, Listener
from vidinpaint.pipeline.marking import Marker, matches_fields, overlay_detector, search_for, seeks_overlays
from vidinpaint.pipeline.ranges import frame_range, read_around
from vidinpaint.pipeline.threads import Threads

_CONTEXT = 45.0  # seconds on either side of the frames that are wanted, in which their overlays are looked at
_NAMED = 6  # stretches on which a mark was lost


def needs_survey(job: Job) -> bool:
    return seeks_overlays(job) or any(isinstance(region, Follow) for region in job.regions)


def refuse_surveys(job: Job) -> None:
    if any(isinstance(region, Follow) for region in job.regions):
        raise RequestError("--track goes backwards too, which a pipe or live stream does not allow: use a recording.")


def surveyed(job: Job, clip: Clip, stem: Path, listener: Listener, wanted: range = EVERY_FRAME) -> Job:
    """The job with findings in place of the searches that take a first pass. A stream is searched as it passes."""
    job = job.fitted(*clip.info.shown_size, clip.info.numbering)
    for warning in job.warnings():
        listener.warn(warning)
    if not clip.info.seekable:
        refuse_surveys(job)
        return job
    if needs_survey(job):  # it can take minutes, so whatever else is wrong is refused first
        Marker(job, clip, Listener()).close()
    if seeks_overlays(job):
        job = _with_overlays(job, clip, stem, listener, wanted)
    regions = list(job.regions)
    for number, region in enumerate(regions):
        if isinstance(region, Follow):
            regions[number] = _followed(region, job, clip, track_path(stem, f"mark{number + 1}"), listener)
    return replace(job, regions=tuple(regions))


@contextmanager
def surveying(job: Job, clip: Clip, listener: Listener, wanted: range = EVERY_FRAME) -> Iterator[Job]:
    """`surveyed`, keeping what is learned only for as long as the block lasts."""
    with TemporaryDirectory(prefix="vidinpaint-") as folder:
        yield surveyed(job, clip, Path(folder) / "learned", listener, wanted)


def _with_overlays(job: Job, clip: Clip, stem: Path, listener: Listener, wanted: range) -> Job:
    info, margin = clip.info, round(_CONTEXT * clip.info.rate)
    around = range(max(0, wanted.start - margin), min(wanted.stop + margin, EVERY_FRAME.stop))
    thumbnails = defaultdict[int, bytes](bytes)

    def upright(frames: Iterator[Frame]) -> Iterator[Frame]:
        total = min(around.stop, info.frame_count) - around.start if info.frame_count else None
        for done, frame in enumerate(frames, 1):
            listener.progress("Finding overlays", done, total)
            thumbnails[frame.index] = thumbnail(frame.picture)
            yield replace(frame, picture=upright_picture(frame.picture, info.orientation))

    with Threads() as threads:
        frames = read_around(clip, wanted, around)
        frames = with_cuts(cadence.film_frames(frames) if matches_fields(job, info) else frames)
        frames = threads.ahead(frames, 4, "read") if budget.threads() > 1 else frames
        found = overlay_detector(job, clip, listener).survey(upright(frames), stem)
    to_stored, writers = stored_damage(info), dict[str, TrackWriter]()
    with ExitStack() as stack:
        for index, damages in found.damage:
            for kind in {each.kind for each in damages} - writers.keys():
                file = stack.enter_context(track_path(stem, kind).open("wb"))
                writers[kind] = TrackWriter(file, kind, info.width, info.height)
            for kind, writer in writers.items():
                writer.add(index, [to_stored(each) for each in damages if each.kind == kind], thumbnails[index])
        for writer in writers.values():
            writer.finish()
    tracks = [Track(track_path(stem, kind), None, job.within, name=kind) for kind in OVERLAYS if kind in writers]
    return replace(
        job,
        regions=(*job.regions, *found.logos, *tracks),
        auto=tuple(kind for kind in job.auto if kind not in OVERLAYS),
        left_alone=tuple((frames[0], frames[-1], *each) for frames, each in found.left_alone),
    )


def track_path(stem: Path, name: str) -> Path:
    return stem.with_name(f"{stem.name}.{name}.track")


def _followed(region: Follow, job: Job, clip: Clip, path: Path, listener: Listener) -> Region:
    from vidinpaint.detect.overlay.follow import follow

    info, frames = clip.info, frame_range(region.span, clip)
    box, key = info.to_shown(stored_box(region.rect, info)), frame_range(Span(region.at), clip).start
    to_stored, shown = stored_damage(info), [frames.start - 1]
    with path.open("wb") as file:
        writer = TrackWriter(file, "tracked", info.width, info.height)
        for index, damage in follow(upright_clip(clip), search_for(job, clip, listener), box, key, frames):
            writer.add(index, [to_stored(damage)])
            shown.append(index)
        writer.finish()
    if len(shown) == 1:
        raise RequestError(
            f"No mark stands out in the box {region.rect} at {region.at}: check the time, and leave some picture "
            "on every side of the mark; or use --box."
        )
    pairs = pairwise([*shown, min(frames.stop, len(clip.frame_times()))])
    if lost := [f"{seen + 1}f-{again - 1}f" for seen, again in pairs if again > seen + 1]:
        more = f" and {len(lost) - _NAMED} more" if len(lost) > _NAMED else ""
        listener.warn(
            f"The mark in {region.rect} was not found on {', '.join(lost[:_NAMED])}{more}: "
            "if it shows there, add a --track at such a time."
        )
    return Track(path, span=region.span, method=region.method, name=region.name or "tracked", erased=region.erased)
