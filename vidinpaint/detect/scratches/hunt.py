"""Find, judge and measure the line scratches of each frame in turn."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from vidinpaint.detect.scratches.evidence import Comparison, compare, likeness
from vidinpaint.detect.scratches.fit import Before, Fit, fit_line
from vidinpaint.detect.scratches.motion import Flow
from vidinpaint.detect.scratches.ridges import Line, find_lines
from vidinpaint.detect.scratches.sheet import Sheet
from vidinpaint.detect.scratches.tracks import DRIFT, Track, burden, link
from vidinpaint.model import Floats

_LEAST_SCORE = 16.0
_LEAST_CLARITY = 5.0
_PATIENCE = 2  # frames for which an unseen track is kept
_BRIEF = 3.0  # the votes for a line that comes from nowhere


@dataclass(eq=False)
class Neighbour:
    """Another frame of the shot, seen from the one in hand."""

    sheet: Sheet
    flow: Flow

    @cached_property
    def fetched(self) -> Floats:
        return self.flow.fetch(self.sheet.plane)


class Hunt:
    def __init__(self, sensitivity: float) -> None:
        self._sensitivity = sensitivity
        self._tracks: list[Track] = []
        self._labels = 0

    def scratches(
        self, sheet: Sheet, before: Neighbour | None, after: Sequence[Neighbour], limits: tuple[float, float]
    ) -> list[tuple[Fit, int]]:
        """The scratches of a frame and their labels, in the order to undo them. They are taken out of `sheet.fine`."""
        sightings = link(self._tracks, self._candidates(sheet, before))
        seen = {track for _, track in sightings}
        lost = [track for track in self._tracks if track not in seen]
        accepted = []
        for line, track in sightings:
            comparison = compare(line, sheet.plane, before.fetched, before.flow) if before else None
            if self._is_scratch(line, track, comparison, sheet, before, after):
                accepted.append((line, track, track.repaired or bool(comparison and comparison.absent), 0.0))
            track.line, track.age, track.missed, track.repaired = line, track.age + 1, 0, False
        accepted.sort(key=lambda each: (not each[2], -each[0].depth * each[0].rows))
        for track in lost:
            track.missed += 1
            if track.repaired:  # it may be hidden in texture or beside another line
                track.count(-0.5)
                if track.score > 1:
                    accepted.append((track.line, track, True, DRIFT * 0.7))
            track.repaired = False
        earlier = Before(before.sheet.fine, before.flow) if before else None
        found = self._measure(accepted, sheet, earlier, limits)
        self._tracks = [track for track in (*(track for _, track in sightings), *lost) if track.missed <= _PATIENCE]
        return found

    def _candidates(self, sheet: Sheet, before: Neighbour | None) -> list[Line]:
        least = _LEAST_SCORE / self._sensitivity**0.5
        lines = find_lines(sheet.plane, sheet.area, sheet.grain, least)
        if before is not None and not before.flow.repeats:
            # What is new since the repaired frame before shows even where the scene is full of lines.
            news = sheet.plane - before.flow.fetch(before.sheet.repaired_plane())
            for line in find_lines(news, sheet.area, 1.4 * sheet.grain, 2 * least):
                if likeness(line, sheet.plane, 1.0)[0] > 0.5:
                    lines.append(line)
        kept: list[Line] = []
        for line in sorted(lines, key=lambda line: -line.score):
            twin = next((index for index, other in enumerate(kept) if _same(line, other)), None)
            if twin is None:
                kept.append(line)
        return kept

    def _is_scratch(
        self,
        line: Line,
        track: Track,
        comparison: Comparison | None,
        sheet: Sheet,
        before: Neighbour | None,
        after: Sequence[Neighbour],
    ) -> bool:
        need = burden(line, sheet.area.height) / self._sensitivity
        if before and comparison and not before.flow.repeats:
            track.count(_vote(line, comparison, before, 1))
        if track.repaired and track.score > 0.3 * need:
            return True
        score = track.score
        for distance, neighbour in enumerate(after, 1):
            if score > need + 2 or score + len(after) - distance + 2 < need or score < -1.5:
                break
            if not neighbour.flow.repeats:
                score += _vote(line, compare(line, sheet.plane, neighbour.fetched, neighbour.flow), neighbour, distance)
        if score > need:
            track.score = max(track.score, min(score, need + 1))
        return score > need

    def _measure(
        self,
        accepted: list[tuple[Line, Track, bool, float]],
        sheet: Sheet,
        earlier: Before | None,
        limits: tuple[float, float],
    ) -> list[tuple[Fit, int]]:
        found: list[tuple[Fit, Track, Before | None]] = []
        for line, track, was_clean, roam in accepted:
            reference = earlier if was_clean else None
            fit = fit_line(sheet, line, reference, limits, track.shade_costs, roam)
            if fit is None or fit.clarity < _LEAST_CLARITY * (2 if roam else 1):
                continue
            fit.take_out(sheet.fine)
            found.append((fit, track, reference))
        for index, (fit, track, reference) in enumerate(found):
            if any(_touch(fit, other) for other, _, _ in found[index + 1 :]):  # its neighbour was still in the way
                fit.put_back(sheet.fine)
                fit = fit_line(sheet, fit.line, reference, limits, track.shade_costs, 0) or fit
                fit.take_out(sheet.fine)
                found[index] = fit, track, reference
        for fit, track, _ in found:
            if not track.label:
                track.label = self._labels = self._labels + 1
            track.line, track.missed, track.repaired = replace(fit.line), 0, True
            track.shade_costs = 0.8 * track.shade_costs + fit.shade_costs
        return [(fit, track.label) for fit, track, _ in found]


def _vote(line: Line, comparison: Comparison, neighbour: Neighbour, distance: int) -> float:
    vote = comparison.vote()
    if vote <= 0:
        return vote
    near, _, far = likeness(line, neighbour.sheet.plane, DRIFT * distance**0.5)
    if near > 0.4:
        return vote
    if far > 0.4:  # something like it is close by, so it may be a thing that moves
        return 0.0
    return (_BRIEF / 2 if comparison.absent else 0.0) if distance == 1 else 0.0


def _same(line: Line, other: Line) -> bool:
    return line.sign == other.sign and line.distance(other) < 1 + 0.5 * max(line.width, other.width)


def _touch(one: Fit, other: Fit) -> bool:
    both = (one.opacity > 0) & (other.opacity > 0)
    return bool((abs(one.centre - other.centre)[both] < 0.8 * (one.profile.reach + other.profile.reach)).any())
