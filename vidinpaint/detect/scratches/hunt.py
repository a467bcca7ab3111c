"""Find, judge and measure the line scratches of each frame in turn."""

from __future__ import annotations

from dataclasses import dataclass, replace

from vidinpaint.detect.scratches.evidence import likeness
from vidinpaint.detect.scratches.fit import Before, Fit, fit_line
from vidinpaint.detect.scratches.ridges import Line, find_lines
from vidinpaint.detect.scratches.tracks import DRIFT, Track, link
from vidinpaint.detect.scratches.verdict import Judge

_LEAST_CLARITY = 5.0
_PATIENCE = 2  # frames for which an unseen track is kept
_MOST_SCRATCHES = 24  # in a frame, which bounds the time that it takes


@dataclass(eq=False)
class _Case:
    """A line that is taken for a scratch."""

    line: Line
    track: Track
    was_clean: bool  # the repaired frame before does not hold it
    unseen: bool = False  # it is only expected here, from the frame before


class Hunt:
    def __init__(self) -> None:
        self._tracks: list[Track] = []
        self._labels = 0

    def scratches(self, judge: Judge, limits: tuple[float, float]) -> list[tuple[Fit, int]]:
        """The scratches of the judge's frame and their labels, in the order to undo them.

        They are also taken out of the sheet's fine plane. `limits` are black and white.
        """
        sightings = link(self._tracks, _candidates(judge))
        seen = {track for _, track in sightings}
        lost = [track for track in self._tracks if track not in seen]
        cases = []
        for line, track in sightings:
            guilty, new = judge.hear(line, track)
            if guilty:
                cases.append(_Case(line, track, track.repaired or new))
            track.line, track.age, track.missed, track.repaired = line, track.age + 1, 0, False
        for track in lost:
            track.missed += 1
            if track.repaired:  # it may be hidden in texture, or beside another line
                track.count(-0.3)
                if track.score > 1:
                    cases.append(_Case(track.line, track, was_clean=True, unseen=True))
            track.repaired = False
        cases.sort(key=lambda case: (case.unseen, not case.was_clean, -case.line.depth * case.line.rows))
        found = _measure(cases[:_MOST_SCRATCHES], judge, limits)
        for fit, case in found:
            track = case.track
            if not track.label:
                track.label = self._labels = self._labels + 1
            track.line, track.depth, track.missed, track.repaired = fit.line, fit.depth, 0, True
            track.shade_costs = 0.8 * track.shade_costs + fit.shade_costs
        self._tracks = [track for track in (*(track for _, track in sightings), *lost) if track.missed <= _PATIENCE]
        return [(fit, case.track.label) for fit, case in found]


def _candidates(judge: Judge) -> list[Line]:
    sheet, before, lines = judge.sheet, judge.before, list(judge.sheet.lines)
    if before is not None and not before.flow.repeats:
        # What has changed since the repaired frame before shows even where the scene is full of lines.
        news = sheet.plane - before.flow.fetch(before.sheet.repaired_plane())
        for line in find_lines(news, sheet.area, 1.4 * sheet.grain, judge.sensitivity / 3):
            share, step = likeness(line, sheet.plane, 2.0)
            if share > 1.5:  # only the fringe of a line that has moved a little
                lines.append(replace(line, path=line.path + step, depth=share * line.depth))
            elif share > 0.5:
                lines.append(line)
    kept: list[Line] = []
    for line in sorted(lines, key=lambda line: -line.score / (1 + line.crooked)):
        middle = (line.top + line.bottom) // 2
        place = line.path.item(middle)
        if not any(abs(other.path.item(middle) - place) < 8 and _is_part_of(line, other) for other in kept):
            kept.append(line)
    return kept


def _is_part_of(line: Line, other: Line) -> bool:
    """The same line again, or the ground beside a stronger one, which looks like a line of the opposite sign."""
    if line.sign == other.sign:
        return line.distance(other) < 1 + 0.5 * max(line.width, other.width)
    return (
        line.distance(other) < 2 * other.width + 2 and line.depth < 0.6 * other.depth and line.score < 0.4 * other.score
    )


def _measure(cases: list[_Case], judge: Judge, limits: tuple[float, float]) -> list[tuple[Fit, _Case]]:
    sheet = judge.sheet
    before = Before(judge.before.sheet.fine, judge.before.flow) if judge.before else None

    def measure(case: _Case, line: Line, roam: float, plain: bool) -> Fit | None:
        fit = fit_line(sheet, line, before if case.was_clean else None, limits, case.track.shade_costs, roam, plain)
        if fit is None or fit.clarity < _LEAST_CLARITY:
            return None
        if case.unseen and (not 0.5 < fit.depth / case.track.depth < 2 or fit.line.rows < 0.5 * case.line.rows):
            return None
        fit.take_out(sheet.fine)
        return fit

    crowded = [case for case in cases if any(other is not case and _touch(case.line, other.line) for other in cases)]
    fits = {case: measure(case, case.line, 0.7 * DRIFT * case.unseen, case in crowded) for case in cases}
    for _ in range(2):  # neighbours stand in each other's way, so each is measured again without the rest
        for case in crowded:
            if (fit := fits[case]) and any(
                fits[other] and _touch(fit.line, other.line) for other in crowded if other is not case
            ):
                fit.put_back(sheet.fine)
                del fits[case]
                fits[case] = measure(case, fit.line, 0, plain=True)
    return [(fit, case) for case, fit in fits.items() if fit]


def _touch(one: Line, other: Line) -> bool:
    rows = slice(max(one.top, other.top), min(one.bottom, other.bottom))
    return bool((abs(one.path[rows] - other.path[rows]) < 2.5 * (one.width + other.width)).any())
