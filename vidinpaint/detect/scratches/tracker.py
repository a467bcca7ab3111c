"""Find, classify and measure the line scratches of each frame in turn."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vidinpaint.detect.scratches.classify import ScratchClassifier
from vidinpaint.detect.scratches.fitting.joint import JointFitter, LineCandidate
from vidinpaint.detect.scratches.fitting.line import LineFit
from vidinpaint.detect.scratches.fitting.sampling import Previous, add
from vidinpaint.detect.scratches.fitting.streaks import remaining_streaks
from vidinpaint.detect.scratches.params import MOST_SCRATCHES, MOST_UNSEEN, WEAR_FRAMES
from vidinpaint.detect.scratches.propose import propose
from vidinpaint.detect.scratches.ridges import ThinLine
from vidinpaint.detect.scratches.track import LineTrack, link
from vidinpaint.model import Floats


class ScratchTracker:
    def __init__(self, labels: Iterator[int]) -> None:
        self._tracks: list[LineTrack] = []
        self._labels = labels
        self._clear: deque[bool] = deque(maxlen=WEAR_FRAMES)  # whether each of the last frames had a clear scratch

    def scratches(self, classifier: ScratchClassifier) -> list[tuple[LineFit, int]]:
        """The frame's scratches and their labels, in the order to undo them. They are taken out of its fine plane."""
        classifier = replace(classifier, is_worn=any(self._clear))
        proxy, before = classifier.proxy, classifier.before
        detections = link(self._tracks, propose(proxy, before, classifier.sensitivity))
        seen = [track for _, track in detections]
        lost = [track for track in self._tracks if track not in seen]
        candidates = []
        for track in lost:  # a scratch that was not seen may be hidden in texture, or beside another line
            if track.repaired and track.unseen < MOST_UNSEEN:
                candidates.append(LineCandidate(track, None, track.line, track.clean))
            track.unseen += 1
        whole = []
        for line, track in detections:
            track.unseen = 0
            if track.repaired and _is_partial(line, track.line):
                candidates.append(LineCandidate(track, line, track.line, track.clean))
            else:
                whole.append((line, track))
        for (line, track), is_scratch in zip(whole, classifier.update(whole), strict=True):
            if is_scratch:
                candidates.append(LineCandidate(track, line, None, track.clean or classifier.is_new(line)))
            else:
                track.repaired = track.clean = False
            track.line = line
        fitter = JointFitter(proxy, Previous(before.proxy.fine, before.flow) if before else None)
        found, repaired = [], set()
        for each in fitter.fit_all(candidates[:MOST_SCRATCHES]):
            fit, track = each.fit, each.track
            assert fit is not None
            if each.expected:
                [is_scratch] = classifier.update([(fit.line, track)])
            else:
                is_scratch = bool(track.label) or classifier.confirms(fit)
            if is_scratch:
                found.append((fit, self._record(track, fit)))
                repaired.add(track)
            else:
                fit.put_back(proxy.fine)
        found = [(_with_streaks(fit, proxy.fine), label) for fit, label in found]
        for fit, _ in found:
            fit.predict_under(proxy.fine)
        for track in {*lost, *(each.track for each in candidates)} - repaired:
            track.repaired = track.clean = False
        self._tracks = [track for track in (*seen, *lost) if track.unseen <= (MOST_UNSEEN if track.label else 1)]
        self._clear.append(any(track.is_clear for track in repaired))
        return found

    def _record(self, track: LineTrack, fit: LineFit) -> int:
        if not track.label:
            track.label = next(self._labels)
        track.line, track.depth, track.appearance = fit.line, fit.depth, fit.appearance
        track.repaired, track.clean = True, not fit.unrecoverable.any()
        return track.label


def _with_streaks(fit: LineFit, fine: Floats) -> LineFit:
    streaks = remaining_streaks(fine, fit.strip, fit.centre, (fit.opacity > 0) & ~fit.unrecoverable)
    if streaks is None:
        return fit
    add(fine, fit.strip.lefts, -streaks.astype(np.float64))
    return replace(fit, streaks=streaks)


def _is_partial(line: ThinLine, last: ThinLine) -> bool:
    """Whether a detection is only a piece of the scratch, or has strayed on to a line beside it."""
    return line.rows < 0.7 * last.rows or line.crooked > last.crooked + 0.4
