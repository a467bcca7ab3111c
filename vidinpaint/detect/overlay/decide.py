"""One verdict for each overlay: from all its showings, and from the others of its style."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from math import log

import numpy as np

from vidinpaint.detect.interface import Search
from vidinpaint.detect.overlay import params
from vidinpaint.detect.overlay.shape import likeness, reframed, squared
from vidinpaint.detect.overlay.showing import Showing
from vidinpaint.detect.overlay.timetable import SLACK, Timetable
from vidinpaint.detect.overlay.weights import SUPPORT
from vidinpaint.geometry import Rect
from vidinpaint.model import Candidate, LeftAlone

NEIGHBOURS = 150  # overlays on either side in time, among which a style is sought
_MOST_SUPPORT = 6.0
_LEAST_PART = 0.15  # of a mark's box, by which it can be known


@dataclass(eq=False)
class Overlay:
    """One thing for as long as it shows: all its parts, on all its frames."""

    showings: list[Showing]
    odds: float = 0.0
    support: float = 0.0
    kind: str = ""
    verdict: str = ""  # "kept", "unsure", "scenery", "not asked" or "not listed"
    style: list[Overlay] = field(default_factory=list)  # the others of it

    @cached_property
    def main(self) -> Showing:
        return max(self.showings, key=_weight)

    @cached_property
    def first(self) -> int:
        return min(each.first for each in self.showings)

    @cached_property
    def last(self) -> int:
        return max(each.last for each in self.showings)

    @cached_property
    def seconds(self) -> float:
        return max(each.end for each in self.showings) - min(each.start for each in self.showings)

    @cached_property
    def box(self) -> Rect:
        boxes = (each.box.moved(*offset) for each in self.showings for offset in {(0, 0), *each.offsets.values()})
        return reduce(Rect.union, boxes)

    @cached_property
    def own_odds(self) -> float:
        return float(np.average([each.odds for each in self.showings], weights=list(map(_weight, self.showings))))

    @cached_property
    def is_still(self) -> bool:
        """It is one picture in one place."""
        lasting = sum(_weight(each) for each in self.showings if each.seconds > params.BRIEF or each is self.main)
        is_entrance = lasting > params.CLEAR_MATCH * sum(map(_weight, self.showings))
        return is_entrance and not (self.main.travels or self.main.changes)

    def left_alone(self, bounds: Rect) -> LeftAlone | None:
        """If it is worth a word."""
        is_named = self.verdict in ("unsure", "not asked") and (self.seconds > params.BRIEF or not self.first)
        return LeftAlone(self.kind, self.box.overlap(bounds), self.verdict == "unsure") if is_named else None

    def candidate(self, bounds: Rect) -> Candidate:
        values = self.main.values | {"support": self.support}
        return Candidate(self.kind, (self.first, self.last), self.box.overlap(bounds), self.verdict, self.odds, values)


def _weight(showing: Showing) -> int:
    return showing.box.area * (showing.last - showing.first + 1)


def have_one_look(one: Showing, other: Showing) -> bool:
    """Whether the same edges show in the same place. Either may be only a part, since some grounds hide the rest."""
    if one.box.overlap(other.box).area < params.ALIKE * min(one.box.area, other.box.area):
        return False
    first, second = sorted((one, other), key=lambda each: each.box.area)
    if first.box.area < _LEAST_PART * second.box.area:
        return False
    if not (first.outline and first.outline.edges and second.outline and second.outline.edges):
        return False
    (rect, step, field), (other_rect, other_step, other_field) = first.outline.edges, second.outline.edges
    # Plates of one style differ only in their words.
    mask = first.outline.letters if first.is_lettered and first.outline.plates else first.outline.cover
    where = mask(rect.scaled(step, step))[step // 2 :: step, step // 2 :: step]
    a, b = (each[where].astype(np.float32).ravel() for each in (field, reframed(other_field, other_rect, rect)))
    return bool(step == other_step and a @ b > params.MATCH * np.sqrt((a @ a) * (b @ b)))


def have_one_shape(one: Showing, other: Showing) -> bool:
    """Wherever each is."""
    dx, dy = one.box.x - other.box.x, one.box.y - other.box.y
    if not (one.outline and other.outline) or likeness(one.box, other.box.moved(dx, dy)) < params.CLEAR_MATCH:
        return False
    a, b = one.outline.cover(one.box), other.outline.cover(one.box.moved(-dx, -dy))
    return bool(np.count_nonzero(a & b) > params.ALIKE * np.count_nonzero(a | b))


def _are_one(one: Showing, other: Showing) -> bool:
    """`one` begins first."""
    common = min(one.last, other.last) - other.first + 1
    size, here, there = min(one.size, other.size), one.box_at(other.first), other.box_at(other.first)
    if common <= 1:  # one takes over from the other
        shared = here.overlap(there).area / min(here.area, there.area)
        if common >= 0 and (one.is_brief or other.is_brief) and shared > params.ALIKE:
            is_same_ink = one.is_lettered == other.is_lettered and abs(one.level - other.level) < params.STYLE_LEVELS
            return is_same_ink and likeness(here, there) > params.ALIKE / 2
        is_near = other.start - one.end < params.LONGEST_GAP and not (one.is_caption or other.is_caption)
        return is_near and (
            have_one_look(one, other) or (one.changes and other.changes and likeness(here, there) > params.ALIKE)
        )
    if one.travels != other.travels or not here.grown(round(size)).overlap(there).area:
        return False
    if one.outline and other.outline and not (one.offsets or other.offsets):  # the boxes of slanted marks overlap
        near = here.grown(round(size)).overlap(there.grown(round(size)))
        if not (squared(one.outline.cover(near), size) & other.outline.cover(near)).any():
            return False
    lives = sorted(each.last - each.first + 1 for each in (one, other))
    ends_with_it = one.is_lettered and other.is_lettered and one.last == other.last and one.seconds < params.LONGEST_CUE
    is_inside = other.last <= one.last and here.grown(round(one.size / 2)).overlap(there) == there
    return (
        one.travels
        or common > params.ALIKE * lives[1]
        or (not (one.is_caption or other.is_caption) and have_one_look(one, other))
        or likeness(here, there) > params.ALIKE
        or ((ends_with_it or is_inside) and one.is_caption)
    )


def gathered(showings: Sequence[Showing], prior: float) -> list[Overlay]:
    """The overlays that they make up, in order of time."""
    ordered = sorted(showings, key=lambda each: (each.first, each.box))
    groups = {each: [each] for each in ordered}
    # A brief stage is the entrance of the cue after it, or else the exit of the one before: it must not tie the two.
    pairs = sorted(_pairs(ordered, prior), key=lambda pair: not pair[0].is_brief and pair[0].last <= pair[1].first)
    for one, other in pairs:
        larger, smaller = sorted((groups[one], groups[other]), key=len, reverse=True)
        is_next = one.last <= other.first and one.is_caption and other.is_caption
        if larger is not smaller and not (
            is_next and all(any(not each.is_brief for each in its) for its in (smaller, larger))
        ):
            larger += smaller
            groups |= dict.fromkeys(smaller, larger)
    return [Overlay(group) for group in {id(each): each for each in groups.values()}.values()]


def _pairs(ordered: Sequence[Showing], prior: float) -> Iterator[tuple[Showing, Showing]]:
    recent: list[Showing] = []
    for showing in (each for each in ordered if each.odds + prior > params.HOPELESS):
        recent = [each for each in recent if showing.start - each.end < params.LONGEST_GAP]
        yield from ((each, showing) for each in recent if _are_one(each, showing))
        recent.append(showing)


def share_a_style(one: Showing, other: Showing) -> bool:
    """One size and colour of lettering in one place, or one mark that returns."""
    if (is_same := have_one_look(one, other)) or not (one.is_lettered and other.is_lettered):
        return is_same
    size = max(one.size, other.size)
    if size > params.STYLE_SIZES * min(one.size, other.size) or abs(one.level - other.level) > params.STYLE_LEVELS:
        return False
    # Start, middle or end, across and down.
    apart = [
        min(abs(a + share * long - b - share * other_long) for share in (0, 0.5, 1))
        for a, long, b, other_long in zip(one.box[:2], one.box[2:], other.box[:2], other.box[2:], strict=True)
    ]
    return max(apart) < size / 2 or (one.first <= other.last and other.first <= one.last and have_one_shape(one, other))


def support_of(style: Sequence[float]) -> float:
    """From the log odds of the others of a style. It grows with their number, up to that of the better half."""
    odds = sorted(style, reverse=True)[: (len(style) + 1) // 2]
    return float(np.clip(np.mean(odds), 0, _MOST_SUPPORT)) * (1 - 0.5 ** len(style)) if odds else 0.0


def _verdict(odds: float) -> str:
    return "scenery" if odds < params.UNSURE else "unsure" if odds < params.REMOVED else "kept"


class Judge:
    """Applies the user's settings."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self.timetable = Timetable.read(search.cues, search.info, search.listener) if search.cues else None
        #: The most that they add to any overlay's log odds.
        self.prior = params.PER_SENSITIVITY * log(search.most_sensitivity) + params.WITHIN * bool(search.within)
        self.prior += params.LISTED * bool(self.timetable)

    def decided(self, overlays: Sequence[Overlay], seconds: float) -> Iterator[Overlay]:
        """Those of so many `seconds` of a clip."""
        for number, overlay in enumerate(overlays):
            self.decide(overlay, overlays[max(0, number - NEIGHBOURS) : number + NEIGHBOURS], seconds)
            yield overlay

    def decide(self, overlay: Overlay, others: Sequence[Overlay], seconds: float) -> None:
        search, main = self._search, overlay.main
        if overlay.own_odds + self.prior > params.HOPELESS:
            overlay.style = [each for each in others if each is not overlay and share_a_style(main, each.main)]
        overlay.support = support_of([each.own_odds for each in overlay.style])
        kinds = self._kinds(overlay, seconds)
        overlay.kind = next((kind for kind in kinds if kind in search.kinds), kinds[0])
        odds = overlay.own_odds + SUPPORT * overlay.support + params.WITHIN * bool(search.within)
        odds += params.PER_SENSITIVITY * log(search.sensitivity_at(main.first, main.start, overlay.kind))
        odds += params.SEEN_THROUGH * main.is_faint
        is_young = max(each.seconds for each in overlay.showings) < min(params.BRIEF, seconds / 2)
        odds += params.FLEETING * (is_young and (main.is_brief or not main.is_caption))
        is_listed = self.timetable and "subtitles" in kinds and self.timetable.overlaps(main.start, main.end, SLACK)
        overlay.odds = odds = odds + params.LISTED * bool(is_listed)
        overlay.verdict = _verdict(odds)
        if overlay.kind not in search.kinds:
            overlay.verdict = "not asked" if overlay.verdict == "kept" else "scenery"
        elif self.timetable and "subtitles" in kinds and not is_listed and overlay.verdict != "scenery":
            overlay.verdict = "not listed"

    def pool(self, returns: Sequence[Overlay]) -> None:
        """Give all the returns of one mark the kind of the first, and one verdict."""
        odds = float(np.average([each.odds for each in returns], weights=[_weight(each.main) for each in returns]))
        for overlay in returns:
            overlay.odds, overlay.kind, overlay.verdict = odds, returns[0].kind, _verdict(odds)

    def allows(self, overlay: Overlay, time: float) -> bool:
        """Whether a frame of a kept overlay may be marked."""
        return not (self.timetable and overlay.main.is_caption) or self.timetable.covers(time, SLACK)

    def _kinds(self, overlay: Overlay, seconds: float) -> list[str]:
        """All that it may be called, the best name first."""
        main, search = overlay.main, self._search
        shown = overlay.seconds + sum(
            each.seconds for each in overlay.style if not main.is_caption and have_one_look(main, each.main)
        )
        is_permanent = shown >= min(seconds, params.LONGEST_CUE, max(params.SHORTEST_LOGO, params.PERMANENT * seconds))
        is_cue = main.is_caption and (main.changes or overlay.seconds < params.LONGEST_CUE)
        is_lettered = any(each.is_lettered for each in overlay.showings)
        is_mark = overlay.is_still and (is_permanent or shown > params.SHORTEST_LOGO)
        is_mark &= not is_cue or (is_permanent and main.cuts > 1)
        names = ["subtitles"] * (is_cue and (not main.is_card or bool(self.timetable)))
        names += (
            ["logo"] * ((is_mark and is_permanent) or not is_lettered) + ["text"] * is_lettered + ["logo"] * is_mark
        )
        # What the user has boxed is what the user says it is.
        return names + (["logo"] * overlay.is_still + ["subtitles"] * is_lettered + ["text"]) * bool(search.within)
