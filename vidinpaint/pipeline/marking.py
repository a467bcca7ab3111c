"""Attaches damage to frames: from the job's regions, from known logos and from detectors."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import reduce
from itertools import takewhile
from typing import TYPE_CHECKING

from vidinpaint.analysis import cadence
from vidinpaint.analysis.cuts import with_cuts
from vidinpaint.detect.interface import ADVICE, Detector, Search
from vidinpaint.detect.upright import marked_upright, upright_clip
from vidinpaint.errors import lost_frame
from vidinpaint.geometry import Rect
from vidinpaint.job.follow import Follow
from vidinpaint.job.job import DETECTORS, OVERLAYS, WEAR, Job
from vidinpaint.job.logo import Logo
from vidinpaint.job.masks import Infrared, MaskFile
from vidinpaint.job.shapes import Painting
from vidinpaint.job.times import Span
from vidinpaint.job.track import Track, Words
from vidinpaint.masks.adjust import Adjuster
from vidinpaint.masks.drawn import stored_box
from vidinpaint.masks.layers import may_be_layered
from vidinpaint.masks.regions import RegionMasks
from vidinpaint.masks.track_file import TrackReader
from vidinpaint.model import Clip, ClipInfo, Damage, Frame, LeftAlone, Listener
from vidinpaint.model.damage import traits_of
from vidinpaint.pipeline.ranges import read_around
from vidinpaint.pipeline.threads import Threads
from vidinpaint.repair.spatial.registry import parse_method

if TYPE_CHECKING:
    from vidinpaint.detect.overlay import OverlayDetector


def wear_detector(job: Job, clip: Clip, listener: Listener, kind: str) -> Detector:
    from vidinpaint.detect.wear import DETECTORS

    return DETECTORS[kind](search_for(job, clip, listener, kind))


def seeks_overlays(job: Job) -> bool:
    return any(kind in OVERLAYS for kind in job.auto)


def overlay_detector(job: Job, clip: Clip, listener: Listener) -> OverlayDetector:
    from vidinpaint.detect.overlay import OverlayDetector

    ranges = tuple(each for each in job.sensitivities if each.kind in (None, *OVERLAYS))
    return OverlayDetector(replace(search_for(job, clip, listener), ranges=ranges))


def search_for(job: Job, clip: Clip, listener: Listener, kind: str | None = None) -> Search:
    within = clip.info.to_shown(stored_box(job.within, clip.info)) if job.within else None
    logos = tuple(bound_to_search(region, job) for region in job.regions if isinstance(region, Logo))
    upright = upright_clip(clip)
    own = [each for each in job.sensitivities if each.kind in (None, kind)]
    sensitivity = next((each.value for each in reversed(own) if each.span == Span()), job.sensitivity)
    return Search(
        upright.info, within, step_lookahead(job, clip.info), sensitivity, job.cues, listener, logos, upright,
        job.auto, job.device, tuple(each for each in own if each.span != Span()), job.largest, job.shade,
    )  # fmt: skip


def bound_to_search(logo: Logo, job: Job) -> Logo:
    """A job's `within` is for the logo unless that has its places, and something else is searched for."""
    return logo if logo.within or (logo.at and job.auto) else replace(logo, within=job.within)


def nothing_found(kind: str, info: ClipInfo) -> str:
    soft = kind == "subtitles" and info.has_subtitle_track
    hint = " This file has a subtitle track, so its subtitles may not be burned in." if soft else ""
    return f"Found no {kind}: {ADVICE[kind]}.{hint}"


def stages_that_hold(job: Job) -> int:
    """How many steps of marking would hold frames back if they may."""
    return (
        seeks_overlays(job)
        + len(set(job.auto) - set(OVERLAYS))
        + sum(isinstance(region, Logo) for region in job.regions)
    )


def borrows(job: Job, info: ClipInfo) -> bool:
    """Whether any hole may be filled from other frames."""
    is_possible = info.kind != "still" or job.plates or job.inpainter
    return bool(is_possible) and any(method_borrows(job, each) for each in job.methods())


def method_borrows(job: Job, method: str) -> bool:
    if job.borrow is not None:
        return job.borrow
    return bool(job.plates or job.inpainter) or (job.preset != "fast" and parse_method(method).BORROWS)


def tracks_of(job: Job) -> list[tuple[str, Track]]:
    """Each with the kind of damage that it holds."""
    tracks = []
    for track in (region for region in job.regions if isinstance(region, Track)):
        with closing(TrackReader(track.file)) as reader:
            tracks.append((reader.kind, track))
    return tracks


def found_kinds(job: Job) -> set[str]:
    """What is, or has been, searched for."""
    named = {Infrared: "infrared", Logo: "logo"}
    regions = (named[type(region)] for region in job.regions if type(region) in named)
    return {*job.auto, *regions, *(kind for kind, _ in tracks_of(job))}


def matches_fields(job: Job, info: ClipInfo) -> bool:
    """Whether telecine is undone. Never for a given mask, which is for one frame of the video."""
    is_found = bool(job.auto or job.regions) and all(isinstance(region, Logo | Track) for region in job.regions)
    return is_found and job.lookahead is None and cadence.may_be_telecined(info)


def has_specks(job: Job) -> bool:
    saved = (region.file for region in job.regions if isinstance(region, MaskFile))
    return any(map(may_be_layered, saved)) or any(traits_of(kind).is_speck for kind in found_kinds(job))


def checks(job: Job) -> bool:
    return any(traits_of(kind).is_overlay for kind in found_kinds(job)) if job.check is None else job.check


def checked_area(job: Job) -> Rect | None:
    """Round all the areas in which overlays were searched for; None if one is the whole picture."""
    areas = [track.within for kind, track in tracks_of(job) if traits_of(kind).is_overlay]
    areas += [job.within] if job.auto or job.within else []
    return reduce(Rect.union, filter(None, areas)) if areas and all(areas) else None


def known_texts(job: Job) -> dict[tuple[str, int], Words]:
    """What a saved job says that its cues say, which the user may have corrected."""
    return {
        (kind, each.label): each.words for kind, its in tracks_of(job) for each in its.findings or () if each.words.text
    }


def fill_lookahead(job: Job, info: ClipInfo) -> int | None:
    """What marking leaves of the allowance."""
    share = step_lookahead(job, info)
    return None if job.lookahead is None or share is None else job.lookahead - _marking_steps(job) * share


def step_lookahead(job: Job, info: ClipInfo) -> int | None:
    """Each step that looks ahead adds to the delay, so the steps of marking and the fill share the allowance."""
    return None if job.lookahead is None else job.lookahead // max(1, _marking_steps(job) + borrows(job, info))


def _marking_steps(job: Job) -> int:
    """A track takes the share of the detector that made it, so that a saved job repeats the run."""
    return stages_that_hold(job) + sum(isinstance(region, Track) for region in job.regions) + job.steadies


def _erased_from_logos(job: Job) -> Iterator[Painting]:
    """A logo is marked by a detector, so what is erased from it is protected instead."""
    for logo in (region for region in job.regions if isinstance(region, Logo)):
        yield from (
            Painting((each.stroke,), span=logo.span if each.span == Span() else each.span) for each in logo.erased
        )


class Marker:
    """Marks one run of frames for a surveyed job. Whatever is wrong with its masks is refused on construction."""

    def __init__(self, job: Job, clip: Clip, listener: Listener) -> None:
        self._clip, self.matches_fields = clip, matches_fields(job, clip.info)
        self._detectors: list[Detector] = []
        if any(isinstance(region, Logo) for region in job.regions):
            from vidinpaint.detect.logo import LogoDetector

            self._detectors.append(LogoDetector(search_for(job, clip, listener, "logo")))
        self._detectors += [overlay_detector(job, clip, listener)] if seeks_overlays(job) else []
        self._detectors += [wear_detector(job, clip, listener, kind) for kind in WEAR if kind in job.auto]
        self._left_alone, self._rejected = job.left_alone, job.rejected
        self._adjuster = Adjuster(job.grow)
        with ExitStack() as stack:
            drawn = [region for region in job.regions if not isinstance(region, Logo | Follow)]
            self._regions = RegionMasks(drawn, clip, listener, job.sensitivity, repairing=True)
            stack.callback(self._regions.close)
            self._protected = RegionMasks(
                [*job.protect, *_erased_from_logos(job)], clip, listener, job.sensitivity, protecting=True
            )
            stack.callback(self._protected.close)
            self.close = stack.pop_all().close

    @property
    def reach(self) -> int:
        """Frames before and after a stretch that are needed to mark it as a whole run would."""
        return max((detector.REACH for detector in self._detectors), default=0) + cadence.REACH * self.matches_fields

    def find(self, frames: Iterator[Frame], threads: Threads | None = None) -> Iterator[Frame]:
        """Attach the damage as it is given and found. Given `threads`, the detectors work side by side."""

        def detect(frames: Iterator[Frame]) -> Iterator[Frame]:
            for number, detector in enumerate(self._detectors):
                frames = detector.mark(threads.ahead(frames, 2, "mark") if threads and number else frames)
            return frames

        frames = self._with_regions(with_cuts(cadence.film_frames(frames) if self.matches_fields else frames))
        return marked_upright(detect, frames, self._clip.info) if self._detectors else frames

    def adjust(self, frames: Iterator[Frame]) -> Iterator[Frame]:
        """Apply `grow` and `protect` to what `find` attached."""
        for frame in frames:
            # One order, however the damage was found, so that a saved job repeats a run exactly.
            damage = sorted(dict.fromkeys(frame.damage), key=lambda each: each.kind)
            vetoed = self._vetoed(damage, frame) if self._rejected else []
            damage, protected = [each for each in damage if each not in vetoed], self._protected.damage(frame)
            frame.avoided += [Damage(each.rect, each.touched()) for each in vetoed]
            frame.avoided += protected
            frame.damage = self._adjuster.adjust(damage, protected, frame.picture)
            frame.analysis.clear()
            yield frame

    def _vetoed(self, damages: Sequence[Damage], frame: Frame) -> list[Damage]:
        """Overlays of any kind yield to a rejected overlay, and wear to rejected wear."""
        now = [each for each in self._rejected if each.span.contains(frame.index, frame.time)]
        return [
            damage
            for damage in damages
            for each in (now if damage.kind in DETECTORS else ())
            if (damage.kind in WEAR) == (each.kind in WEAR)
            and 2 * self._clip.info.to_stored(each.rect).overlap(damage.rect).area > damage.rect.area
        ]

    def frames(self, wanted: range) -> Iterator[Frame]:
        """Some of the clip's frames, marked as a whole run would mark them."""
        around = range(max(0, wanted.start - self.reach), wanted.stop + self.reach)
        marked = self.adjust(self.find(read_around(self._clip, wanted, around)))
        return (frame for frame in takewhile(lambda frame: frame.index < wanted.stop, marked) if frame.index in wanted)

    def _with_regions(self, frames: Iterator[Frame]) -> Iterator[Frame]:
        for frame in frames:
            frame.damage += self._regions.damage(frame)
            frame.left_alone += (LeftAlone(*each[2:]) for each in self._left_alone if each[0] <= frame.index <= each[1])
            frame.avoided += [Damage(each.rect, each.touched()) for each in self._regions.rejected()]
            yield frame


def marked_frame(job: Job, clip: Clip, index: int, listener: Listener) -> Frame:
    with closing(Marker(job, clip, listener)) as marker:
        for frame in marker.frames(range(index, index + 1)):
            return frame
    raise lost_frame(clip.info.name, index)
