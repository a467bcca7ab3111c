"""The first pass over a file: finds its overlays, decides on each, and saves those that are to go."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from vidinpaint import budget
from vidinpaint.detect.interface import Search
from vidinpaint.detect.overlay import params
from vidinpaint.detect.overlay.decide import Judge, Overlay, gathered, have_one_look, have_one_shape
from vidinpaint.detect.overlay.features import own_odds
from vidinpaint.detect.overlay.marks import Mark, learn_mark
from vidinpaint.detect.overlay.showing import Showing, outline_of, showing_of
from vidinpaint.detect.overlay.track import Track
from vidinpaint.detect.overlay.tracker import Tracker
from vidinpaint.detect.overlay.treatment import Painter, Treatment, treatment_of
from vidinpaint.job.logo import Logo
from vidinpaint.model import Damage, Frame, LeftAlone

_MOST_LOGOS = 16  # each is measured on every frame; the others go into a track


def find_showings(frames: Iterator[Frame], search: Search, prior: float) -> tuple[list[Showing], dict[int, float]]:
    """Also the time of each frame."""
    showings: list[Showing] = []
    times: dict[int, float] = {}

    def keep(tracks: Iterable[Track]) -> None:
        for track in tracks:
            track.complete()
            showings.append(showing := showing_of(track))
            if own_odds(track) + prior > params.HOPELESS or showing.odds + prior > params.HOPELESS:
                showing.outline = outline_of(track)
                showing.crops = None if showing.travels or showing.changes else track.full_crops
                _within_budget(showings)

    if not (first := next(frames, None)):
        return showings, times
    with closing(Tracker(search, first, prior)) as tracker:
        for frame in chain([first], frames):
            times[frame.index] = frame.time
            tracker.add(frame)
            keep(tracker.take_ended(tracker.position))
        tracker.finish()
    keep(tracker.tracks)
    return showings, times


def _within_budget(showings: Sequence[Showing]) -> None:
    """Crops serve to learn the marks that last, so the briefest give theirs up."""
    total = 0
    for showing in sorted((each for each in showings if each.crops), key=lambda each: (each.is_caption, -each.seconds)):
        total += sum(crop.picture.nbytes for crop in showing.crops or ())
        if total > budget.DETECTOR // 4:
            showing.crops = None


class Survey(NamedTuple):
    logos: list[Logo]
    damage: Iterator[tuple[int, list[Damage]]]  # of the rest that is to go, by frame number
    left_alone: list[tuple[range, LeftAlone]]


def survey(frames: Iterator[Frame], search: Search, judge: Judge, stem: Path) -> Survey:
    """The logos' files are written as `stem` plus a suffix."""
    showings, times = find_showings(frames, search, judge.prior)
    seconds = max(times.values(), default=0) - min(times.values(), default=0)
    overlays = list(judge.decided(gathered(showings, judge.prior), seconds))
    marks = _marks(overlays, search, judge)
    logos = [mark for mark in marks if mark.is_logo][:_MOST_LOGOS]
    whole = {overlay for mark in marks for overlay in mark.overlays}
    overlays = [each for each in overlays if each in whole or not any(mark.includes(each) for mark in marks)]
    roaming = {mark for mark in logos for overlay in overlays if _is_visit(mark, overlay)}
    for overlay in (each for each in overlays if any(_is_visit(mark, each) for mark in roaming)):
        overlay.kind, overlay.verdict = "logo", "kept"
    for overlay in overlays:
        search.listener.weighed(overlay.candidate(search.info.bounds))
    measured = {each for mark in logos for each in mark.overlays}
    rest = [each for each in overlays if each.verdict == "kept" and each not in measured]
    saved = [
        mark.saved(stem.with_name(f"{stem.name}.logo{number}.png"), search, mark in roaming)
        for number, mark in enumerate(logos, 1)
    ]
    left = [
        (range(each.first, each.last + 1), named) for each in overlays if (named := each.left_alone(search.info.bounds))
    ]
    return Survey(saved, _damage(rest, marks, times, search, judge), left)


def _is_visit(mark: Mark, overlay: Overlay) -> bool:
    """Whether the mark has gone there, for too short a time to be learned."""
    is_away = not any(each.first <= overlay.last and overlay.first <= each.last for each in mark.showings)
    is_other = overlay.verdict != "scenery" and not overlay.main.is_caption and overlay.seconds < params.SHORTEST_LOGO
    return is_away and is_other and have_one_shape(mark.overlays[0].main, overlay.main)


def _marks(overlays: Sequence[Overlay], search: Search, judge: Judge) -> list[Mark]:
    """The still overlays that are to go, each with all its returns, the longest first. These share one verdict."""
    families: list[list[Overlay]] = []
    still = (each for each in overlays if each.is_still and each.main.outline and each.main.outline.edges)
    for overlay in sorted(still, key=lambda each: (each.verdict != "kept", -each.seconds)):
        if family := next((each for each in families if have_one_look(each[0].main, overlay.main)), None):
            family.append(overlay)
        elif overlay.verdict == "kept" and (overlay.kind == "logo" or overlay.seconds > params.SHORTEST_LOGO):
            families.append([overlay])
    for family in families:
        judge.pool(family)
    marks: list[Mark] = []
    for family in (each for each in families if each[0].verdict == "kept"):
        if not any(each.includes(family[0]) for each in marks) and (mark := learn_mark(family, search)):
            marks.append(mark)
    return marks


def _damage(
    overlays: Sequence[Overlay], marks: Sequence[Mark], times: dict[int, float], search: Search, judge: Judge
) -> Iterator[tuple[int, list[Damage]]]:
    whole = {overlay for mark in marks for overlay in mark.overlays}
    # The copies of a tiled watermark are one overlay, but are learned one by one.
    spread = (each for each in overlays if each not in whole and each.is_still and len(each.showings) > 1)
    parts = (Overlay([part]) for each in spread for part in each.showings if part.seconds > params.SHORTEST_LOGO)
    marks = [*marks, *filter(None, (learn_mark([each], search) for each in parts))]
    learned = {showing: mark.treatment for mark in marks if mark.treatment for showing in mark.showings}
    waiting = sorted(overlays, key=lambda each: each.first)[::-1]
    active: dict[Overlay, tuple[Painter, dict[Showing, Treatment]]] = {}
    for index, time in times.items():
        while waiting and waiting[-1].first <= index:
            _bridge(overlay := waiting.pop())
            active[overlay] = Painter(overlay.kind, len(overlays) - len(waiting), search.area), {}
        damages = []
        for overlay, (painter, before) in list(active.items()):
            style, shown = (
                [each.main for each in overlay.style],
                (each for each in overlay.showings if each.first <= index <= each.last),
            )
            its = {each: before.get(each) or learned.get(each) or treatment_of(each, style) for each in shown}
            active[overlay] = painter, its
            if its and judge.allows(overlay, time):
                damages.append(painter.damage(index, list(its.items())))
            if index >= overlay.last:
                del active[overlay]
        yield index, [each for each in damages if each]


def _bridge(overlay: Overlay) -> None:
    """A mark that is lost from sight on some frames, and seen just before and after them, is in those too."""
    reached, *later = sorted(overlay.showings, key=lambda each: each.first)
    for showing in later:
        if showing.first > reached.last + 1 and not reached.vanishes:
            reached.last, reached.strengths = showing.first - 1, {}
        reached = max(reached, showing, key=lambda each: each.last)
