"""Measure all the scratches of a frame, which may run beside and across each other."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from vidinpaint.detect.scratches.fitting.line import LineFit, fit_line
from vidinpaint.detect.scratches.fitting.sampling import Previous
from vidinpaint.detect.scratches.params import DRIFT, LEAST_FILLED_DEPTH, LEAST_SNR
from vidinpaint.detect.scratches.proxy import ScratchProxy
from vidinpaint.detect.scratches.ridges import ThinLine
from vidinpaint.detect.scratches.track import LineTrack
from vidinpaint.model import Mask

_NEAR, _OVERLAPPING = 3.5, 1.6  # distances between two lines, as multiples of their summed widths


@dataclass(eq=False)
class LineCandidate:
    """A line that is taken for a scratch."""

    track: LineTrack
    seen: ThinLine | None  # as found in this frame
    expected: ThinLine | None  # as measured in the frame before; tried first
    was_clean: bool  # the repaired frame before does not hold it
    fit: LineFit | None = None

    @property
    def line(self) -> ThinLine:
        line = self.fit.line if self.fit else self.expected or self.seen
        assert line is not None
        return line

    def give_up(self, rows: Mask) -> None:
        assert self.fit is not None
        self.fit = replace(self.fit, unrecoverable=self.fit.unrecoverable | rows)


@dataclass(frozen=True)
class JointFitter:
    proxy: ScratchProxy
    before: Previous | None

    def fit_all(self, candidates: list[LineCandidate]) -> list[LineCandidate]:
        """Fit each candidate and take it out of the proxy. Returns those that fit, in the order to undo them."""
        ranked = sorted(candidates, key=lambda each: (not each.track.repaired, -each.line.depth * each.line.rows**0.5))
        # The background beside a line looks like a line of the opposite sign, until the real one has gone.
        doubtful = [
            each
            for index, each in enumerate(ranked)
            if any(other.line.sign != each.line.sign and _near(each, other) for other in ranked[:index])
        ]
        sure = [each for each in ranked if each not in doubtful]
        likely = sure + [each for each in doubtful if each.track.label]
        crowded = [each for each in sure if any(_near(each, other) for other in likely)]
        done = [each for each in sure if self._fit(each, 0.25, plain=each in crowded)]
        for _ in range(2):
            self._refit(done)
        if late := [each for each in doubtful if self._fit(each, 0.45, plain=True)]:
            done += late
            self._refit(done)
            deep = [each for each in done if each.fit and each.fit.depth > LEAST_FILLED_DEPTH * self.proxy.grain]
            for one, other in combinations(deep, 2):
                if (rows := _overlap(one, other)).any():
                    one.give_up(rows)
                    other.give_up(rows)
        return done

    def _refit(self, done: list[LineCandidate]) -> None:
        """Neighbours disturb each other's fit, so each is measured once more with the rest taken out."""
        for each in list(done):
            near = [other for other in done if _near(each, other)]
            if each.fit and near and not any(_overlap(each, other).any() for other in near):
                done.remove(each)
                each.fit.put_back(self.proxy.fine)
                if self._accept(each, self._attempt(each, each.line, 0.0, plain=True)):
                    done.append(each)

    def _fit(self, candidate: LineCandidate, least_share: float, plain: bool) -> bool:
        """A fit that is far weaker or stronger than the line that was classified is of something else."""
        seen, expected = candidate.seen, candidate.expected
        fit = expected and self._attempt(candidate, expected, 0.7 * DRIFT, plain)
        if expected and fit and 0.5 < fit.depth / candidate.track.depth < 2.5 and fit.line.rows > expected.rows / 2:
            return self._accept(candidate, fit)
        if seen and (fit := self._attempt(candidate, seen, 0.0, plain)):
            narrowing = min(1.0, fit.appearance.profile.width / (seen.width * self.proxy.scale.across))
            if fit.depth > least_share * seen.depth and fit.depth * narrowing < 3 * seen.depth:
                return self._accept(candidate, fit)
        return self._accept(candidate, None)

    def _attempt(self, candidate: LineCandidate, line: ThinLine, roam: float, plain: bool) -> LineFit | None:
        before = self.before if candidate.was_clean else None
        fit = fit_line(self.proxy, line, before, candidate.track.appearance, roam, plain)
        return fit if fit and fit.snr > LEAST_SNR else None

    def _accept(self, candidate: LineCandidate, fit: LineFit | None) -> bool:
        candidate.fit = fit
        if fit:
            fit.take_out(self.proxy.fine)
        return fit is not None


def _near(one: LineCandidate, other: LineCandidate) -> bool:
    a, b = one.line, other.line
    reach, rows = _NEAR * (a.width + b.width), slice(max(a.top, b.top), min(a.bottom, b.bottom))
    if one is other or rows.start >= rows.stop or abs(a.path.item(rows.start) - b.path.item(rows.start)) > 6 * reach:
        return False
    return bool((abs(a.path[rows] - b.path[rows]) < reach).any())


def _overlap(one: LineCandidate, other: LineCandidate) -> Mask:
    """Rows where a bright and a dark scratch overlap. Either can be traded for the other, so neither can be undone."""
    a, b = one.fit, other.fit
    if a is None or b is None or a.line.sign == b.line.sign or not 0.3 < a.depth / b.depth < 3.3:
        return np.zeros(0, bool)
    close = np.abs(a.centre - b.centre) < _OVERLAPPING * (a.appearance.profile.width + b.appearance.profile.width)
    return close & (a.opacity > 0) & (b.opacity > 0)
