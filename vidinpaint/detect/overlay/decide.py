"""One verdict for each overlay: from all its showings, and from the others of its style."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from math import log

import numpy as np

from vidinpaint.detect.interface import Search
from vidinpaint.detect.overlay import params
from vidinpaint.detect.overlay.shape import likeness
from vidinpaint.detect.overlay.showing import Showing
from vidinpaint.detect.overlay.timetable import SLACK, Timetable
from vidinpaint.detect.overlay.weights import SUPPORT
from vidinpaint.geometry import Rect
from vidinpaint.model import Candidate, LeftAlone

NEIGHBOURS = 150  # overlays on either side in time, among which a style is sought
_MOST_SUPPORT = 6.0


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


def have_one_look(one: Showing, other: Showing, moved: bool = False) -> bool:
    """Whether the same shape shows in the same place, or anywhere if it may have `moved`."""
    dx, dy = (one.box.x - other.box.x, one.box.y - other.box.y) if moved else (0, 0)
    if not (one.outline and other.outline) or likeness(one.box, other.box.moved(dx, dy)) < params.ALIKE:
        return False
    rect, there = one.outline.rect, one.outline.rect.moved(-dx, -dy)
    pairs = [(one.outline.cover(rect), other.outline.cover(there))]
    if one.is_lettered and other.is_lettered and one.outline.masks.plate.any():
        pairs.append((one.outline.letters(rect), other.outline.letters(there)))
    return all(np.count_nonzero(a & b) > params.ALIKE * np.count_nonzero(a | b) for a, b in pairs)


def _are_one(one: Showing, other: Showing) -> bool:
    """`one` begins first."""
    common = min(one.last, other.last) - other.first + 1
    size, here, there = min(one.size, other.size), one.box_at(other.first), other.box_at(other.first)
    if common <= 1:  # one takes over from the other
        shared = here.overlap(there).area / min(here.area, there.area)
        if common >= 0 and min(one.seconds, other.seconds) < params.BRIEF and shared > params.ALIKE:
            return not (one.is_caption and other.is_caption) or likeness(here, there) > params.ALIKE / 2
        is_near = other.start - one.end < params.LONGEST_GAP and not (one.is_caption or other.is_caption)
        return is_near and (have_one_look(one, other) or (one.changes and other.changes and likeness(here, there) > params.ALIKE))
    if one.travels != other.travels or not here.grown(round(size)).overlap(there).area:
        return False
    lives = sorted(each.last - each.first + 1 for each in (one, other))
    ends_with_it = one.is_lettered and other.is_lettered and one.last == other.last and one.seconds < params.LONGEST_CUE
    return one.travels or common > params.ALIKE * lives[1] or likeness(here, there) > params.ALIKE or (ends_with_it and one.is_caption)


def gathered(showings: Sequence[Showing], prior: float) -> list[Overlay]:
    """The overlays that they make up, in order of time."""
    groups: dict[Showing, list[Showing]] = {}
    recent: list[Showing] = []
    for showing in sorted(showings, key=lambda each: (each.first, each.box)):
        group = groups[showing] = [showing]
        recent = [each for each in recent if showing.start - each.end < params.LONGEST_GAP]
        if showing.odds + prior > params.HOPELESS:
            for other in (each for each in recent if groups[each] is not group and _are_one(each, showing)):
                # A brief stage of an entrance must not tie the cues on either side of it together.
                is_stage = other.last <= showing.first and showing.is_caption and showing.seconds >= params.BRIEF
                if is_stage and any(each.seconds >= params.BRIEF for each in groups[other]):
                    continue
                larger, smaller = sorted((group, groups[other]), key=len, reverse=True)
                larger += smaller
                groups |= dict.fromkeys(smaller, group := larger)
            recent.append(showing)
    return [Overlay(group) for group in {id(each): each for each in groups.values()}.values()]


def _share_a_style(one: Showing, other: Showing) -> bool:
    """One size and colour of lettering in one place, or one mark that returns."""
    if not (one.is_lettered and other.is_lettered):
        return have_one_look(one, other)
    size = max(one.size, other.size)
    if size > params.STYLE_SIZES * min(one.size, other.size) or abs(one.level - other.level) > params.STYLE_LEVELS:
        return False
    # Start, middle or end, across and down.
    apart = [
        min(abs(a + share * long - b - share * other_long) for share in (0, 0.5, 1))
        for a, long, b, other_long in zip(one.box[:2], one.box[2:], other.box[:2], other.box[2:], strict=True)
    ]
    return max(apart) < size / 2 or (one.first <= other.last and other.first <= one.last and have_one_look(one, other, True))


def support_of(style: Sequence[Overlay]) -> float:
    """It grows with their number, up to the odds of the better half."""
    odds = sorted((each.own_odds for each in style), reverse=True)[: (len(style) + 1) // 2]
    return float(np.clip(np.mean(odds), 0, _MOST_SUPPORT)) * (1 - 0.5 ** len(style)) if odds else 0.0


class Judge:
    """Applies the user's settings."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self.timetable = Timetable.read(search.cues, float(search.info.rate) or 25.0) if search.cues else None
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
            overlay.style = [each for each in others if each is not overlay and _share_a_style(main, each.main)]
        overlay.support = support_of(overlay.style)
        kinds = self._kinds(overlay, seconds)
        overlay.kind = next((kind for kind in kinds if kind in search.kinds), kinds[0])
        odds = overlay.own_odds + SUPPORT * overlay.support + params.WITHIN * bool(search.within)
        odds += params.PER_SENSITIVITY * log(search.sensitivity_at(main.first, main.start, overlay.kind))
        is_listed = self.timetable and "subtitles" in kinds and self.timetable.overlaps(main.start, main.end, SLACK)
        overlay.odds = odds = odds + params.LISTED * bool(is_listed)
        overlay.verdict = "scenery" if odds < params.UNSURE else "unsure" if odds < params.REMOVED else "kept"
        if overlay.kind not in search.kinds:
            overlay.verdict = "not asked" if overlay.verdict == "kept" else "scenery"
        elif self.timetable and "subtitles" in kinds and not is_listed and overlay.verdict != "scenery":
            overlay.verdict = "not listed"

    def allows(self, overlay: Overlay, time: float) -> bool:
        """Whether a frame of a kept overlay may be marked."""
        return not (self.timetable and overlay.main.is_caption) or self.timetable.covers(time, SLACK)

    def _kinds(self, overlay: Overlay, seconds: float) -> list[str]:
        """All that it may be called, the best name first."""
        main, search = overlay.main, self._search
        shown = overlay.seconds + sum(each.seconds for each in overlay.style if have_one_look(main, each.main))
        is_permanent = shown > min(params.LONGEST_CUE, params.PERMANENT * seconds) or not seconds
        is_cue = main.is_caption and (main.changes or overlay.seconds < params.LONGEST_CUE)
        is_lettered = any(each.is_lettered for each in overlay.showings)
        is_mark = overlay.is_still and (is_permanent or shown > params.SHORTEST_LOGO)
        is_mark &= not is_cue or (is_permanent and main.cuts > 1)
        names = ["subtitles"] * (is_cue and (not main.is_card or bool(self.timetable)))
        names += ["logo"] * ((is_mark and is_permanent) or not is_lettered) + ["text"] * is_lettered + ["logo"] * is_mark
        # What the user has boxed is what the user says it is.
        return names + (["logo"] * overlay.is_still + ["subtitles"] * is_lettered + ["text"]) * bool(search.within)
