"""Find, judge and measure the line scratches of each frame in turn."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vidinpaint.detect.scratches.cases import Bench, Case
from vidinpaint.detect.scratches.evidence import likeness
from vidinpaint.detect.scratches.fit import Fit
from vidinpaint.detect.scratches.leftover import leftover
from vidinpaint.detect.scratches.ridges import Line, find_lines
from vidinpaint.detect.scratches.sampling import Before, add
from vidinpaint.detect.scratches.tracks import Track, link
from vidinpaint.detect.scratches.verdict import Judge
from vidinpaint.model import Floats

_PATIENCE = 4  # frames for which an unseen track is kept
_MOST_SCRATCHES = 24  # in a frame, which bounds the time that it takes


class Hunt:
    def __init__(self, labels: Iterator[int]) -> None:
        self._tracks: list[Track] = []
        self._labels = labels

    def scratches(self, judge: Judge) -> list[tuple[Fit, int]]:
        """The scratches of the judge's frame and their labels, in the order to undo them.

        They are also taken out of the sheet's fine plane.
        """
        sightings = link(self._tracks, _candidates(judge))
        seen = {track for _, track in sightings}
        lost = [track for track in self._tracks if track not in seen]
        # A scratch that was not seen may be hidden in texture, or beside another line.
        cases = [
            Case(track, None, track.line, track.clean) for track in lost if track.repaired and track.unseen < _PATIENCE
        ]
        for track in lost:
            track.unseen += 1
        for line, track in sightings:
            track.unseen = 0
            if track.repaired and _is_garbled(line, track.line):
                cases.append(Case(track, line, track.line, track.clean))
                continue
            guilty, new = judge.hear(line, track)
            if guilty:
                cases.append(Case(track, line, None, track.clean or new))
            else:
                track.repaired = track.clean = False
            track.line, track.age = line, track.age + 1
        before = Before(judge.before.sheet.fine, judge.before.flow) if judge.before else None
        found, repaired = [], set()
        for case in Bench(judge.sheet, before).measure_all(cases[:_MOST_SCRATCHES]):
            assert case.fit is not None
            if case.expected and not judge.hear(case.fit.line, case.track)[0]:
                case.fit.put_back(judge.sheet.fine)
                continue
            found.append((case.fit, self._record(case.track, case.fit)))
            repaired.add(case.track)
        found = [(_polished(fit, judge.sheet.fine), label) for fit, label in found]
        for fit, _ in found:
            fit.settle(judge.sheet.fine)
        for track in {*lost, *(case.track for case in cases)} - repaired:
            track.repaired = track.clean = False
        self._tracks = [
            track
            for track in (*(track for _, track in sightings), *lost)
            if track.unseen <= (_PATIENCE if track.label else 1)
        ]
        return found

    def _record(self, track: Track, fit: Fit) -> int:
        if not track.label:
            track.label = next(self._labels)
        track.line, track.depth, track.looks = fit.line, fit.depth, fit.looks
        track.repaired, track.clean = True, not fit.ruined.any()
        return track.label


def _polished(fit: Fit, fine: Floats) -> Fit:
    streaks = leftover(fine, fit.strip, fit.centre, (fit.opacity > 0) & ~fit.ruined)
    if streaks is None:
        return fit
    add(fine, fit.strip.lefts, -streaks.astype(np.float64))
    return replace(fit, leftover=streaks)


def _is_garbled(line: Line, last: Line) -> bool:
    """Whether a sighting is only a piece of the scratch, or has strayed on to a line beside it."""
    return line.rows < 0.7 * last.rows or line.crooked > last.crooked + 0.4


def _candidates(judge: Judge) -> list[Line]:
    sheet, before, lines = judge.sheet, judge.before, list(judge.sheet.lines)
    if before is not None and not before.flow.repeats:
        # What has changed since the repaired frame before shows even where the scene is full of lines.
        news = sheet.plane - before.fetched_mended
        for line in find_lines(news, sheet.area, 1.4 * sheet.grain, judge.sensitivity / 3):
            share, step = likeness(line, sheet.plane, 2.0)
            if share > 1.5:  # only the fringe of a line that has moved a little
                lines.append(replace(line, path=line.path + step, depth=share * line.depth))
            elif share > 0.5:
                lines.append(line)
    kept: list[Line] = []
    for line in sorted(lines, key=lambda line: -line.score * line.depth**0.3 / (1 + line.crooked)):
        middle = (line.top + line.bottom) // 2
        place = line.path.item(middle)
        if not any(abs(other.path.item(middle) - place) < 8 and _is_part_of(line, other) for other in kept):
            kept.append(line)
    return kept


def _is_part_of(line: Line, other: Line) -> bool:
    """The same line again, or the ground beside a stronger one, which looks like a line of the opposite sign."""
    if line.sign == other.sign:
        return line.distance(other) < 1 + 0.5 * max(line.width, other.width)
    faint = line.depth < other.depth * (0.6 if line.score < 0.4 * other.score else 0.3)
    return faint and line.distance(other) < 2 * other.width + 2
