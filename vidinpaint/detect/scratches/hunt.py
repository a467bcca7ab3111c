"""Find, judge and measure the line scratches of each frame in turn."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vidinpaint.detect.scratches.candidates import candidates
from vidinpaint.detect.scratches.cases import Bench, Case
from vidinpaint.detect.scratches.fit import Fit
from vidinpaint.detect.scratches.leftover import leftover
from vidinpaint.detect.scratches.ridges import Line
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
        proven = [track.line for track in self._tracks if track.repaired]
        sightings = link(self._tracks, candidates(judge.sheet, judge.before, judge.sensitivity))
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
            guilty, new = judge.hear(line, track, proven)
            if guilty:
                cases.append(Case(track, line, None, track.clean or new))
            else:
                track.repaired = track.clean = False
            track.line, track.age = line, track.age + 1
        before = Before(judge.before.sheet.fine, judge.before.flow) if judge.before else None
        found, repaired = [], set()
        for case in Bench(judge.sheet, before).measure_all(cases[:_MOST_SCRATCHES]):
            assert case.fit is not None
            if not (
                judge.hear(case.fit.line, case.track, proven)[0]
                if case.expected
                else case.track.label or judge.confirms(case.fit)
            ):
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
