"""Measure all the scratches of a frame, which may run beside and across each other."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from vidinpaint.detect.film.fitting.line import LineFit, fit_line
from vidinpaint.detect.film.fitting.sampling import Previous, add
from vidinpaint.detect.film.fitting.streaks import remaining_streaks
from vidinpaint.detect.film.lines import ThinLine
from vidinpaint.detect.film.params import DRIFT, LEAST_FILLED_DEPTH, LEAST_SNR
from vidinpaint.detect.film.sheet import Sheet
from vidinpaint.detect.film.tracks import LineTrack
from vidinpaint.model import Floats, Mask

_NEAR, _OVERLAPPING = 3.5, 1.6  # distances between two lines, as multiples of their summed widths
_MOST_OF_IT = 0.7


@dataclass(eq=False)
class LineCandidate:
    """A line that is taken for a scratch."""

    track: LineTrack
    seen: ThinLine | None  # as found in this frame
    fit: LineFit | None = None

    @property
    def expected(self) -> ThinLine | None:
        """As measured in the frame before. It is tried first where the scratch shows only in part."""
        last = self.track.fit and self.track.fit.line
        return last if last and not (self.seen and self.seen.rows > _MOST_OF_IT * last.rows) else None

    @property
    def line(self) -> ThinLine:
        line = self.fit.line if self.fit else self.expected or self.seen
        assert line is not None
        return line

    def give_up(self, rows: Mask) -> None:
        assert self.fit is not None
        self.fit = replace(self.fit, unrecoverable=self.fit.unrecoverable | rows)


def measured(candidates: list[LineCandidate], sheet: Sheet, before: Previous | None) -> list[tuple[LineTrack, LineFit]]:
    """Those that fit, in the order to undo them. The sheet is left with the best guess of what lies under them."""
    done = _JointFitter(sheet, before).fit_all(candidates)
    fits = {each.track: _with_streaks(each.fit, sheet.fine) for each in done if each.fit}
    for fit in fits.values():
        fit.predict_under(sheet.fine)
    for each in candidates:
        each.track.fit = fits.get(each.track)
    return list(fits.items())


def _with_streaks(fit: LineFit, fine: Floats) -> LineFit:
    streaks = remaining_streaks(fine, fit.strip, fit.centre, (fit.opacity > 0) & ~fit.unrecoverable)
    if streaks is None:
        return fit
    add(fine, fit.strip.lefts, -streaks.astype(np.float64))
    return replace(fit, streaks=streaks)


@dataclass(frozen=True)
class _JointFitter:
    sheet: Sheet
    before: Previous | None

    def fit_all(self, candidates: list[LineCandidate]) -> list[LineCandidate]:
        """Fit each candidate and take it out of the sheet. Returns those that fit, in the order to undo them."""
        ranked = sorted(candidates, key=lambda each: (not each.track.fit, -each.line.depth * each.line.rows**0.5))
        # The background beside a line looks like a line of the opposite sign, until the real one has gone.
        doubtful = [
            each
            for index, each in enumerate(ranked)
            if any(other.line.sign != each.line.sign and _near(each, other) for other in ranked[:index])
        ]
        sure = [each for each in ranked if each not in doubtful]
        crowded = [each for each in sure if any(_near(each, other) for other in ranked)]
        done = [each for each in sure if self._fit(each, 0.25, plain=each in crowded)]
        for _ in range(2):
            self._refit(done)
        if late := [each for each in doubtful if self._fit(each, 0.45, plain=True)]:
            done += late
            self._refit(done)
            deep = [each for each in done if each.line.depth > LEAST_FILLED_DEPTH * self.sheet.grain]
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
                each.fit.put_back(self.sheet.fine)
                if self._accept(each, self._attempt(each, each.line, 0.0, plain=True)):
                    done.append(each)

    def _fit(self, candidate: LineCandidate, least_share: float, plain: bool) -> bool:
        """A fit that is far weaker or stronger than the line that was classified is of something else."""
        seen, expected = candidate.seen, candidate.expected
        fit = expected and self._attempt(candidate, expected, 0.7 * DRIFT * self.sheet.shrink, plain)
        if expected and fit and 0.5 < fit.line.depth / expected.depth < 2.5 and fit.line.rows > expected.rows / 2:
            return self._accept(candidate, fit)
        if seen and (fit := self._attempt(candidate, seen, 0.0, plain)):
            narrowing = min(1.0, fit.appearance.profile.width / seen.width)
            if fit.line.depth > least_share * seen.depth and fit.line.depth * narrowing < 3 * seen.depth:
                return self._accept(candidate, fit)
        return self._accept(candidate, None)

    def _attempt(self, candidate: LineCandidate, line: ThinLine, roam: float, plain: bool) -> LineFit | None:
        # The frame before helps only if this scratch is not in it, or has been taken out.
        last = candidate.track.fit
        is_clean = not last.unrecoverable.any() if last else candidate.track.is_new
        before, appearance = self.before if is_clean else None, last.appearance if last else None
        fit = fit_line(self.sheet, line, before, appearance, roam, plain)
        return fit if fit and fit.snr > LEAST_SNR else None

    def _accept(self, candidate: LineCandidate, fit: LineFit | None) -> bool:
        candidate.fit = fit
        if fit:
            fit.take_out(self.sheet.fine)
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
    if a is None or b is None or a.line.sign == b.line.sign or not 0.3 < a.line.depth / b.line.depth < 3.3:
        return np.zeros(0, bool)
    close = np.abs(a.centre - b.centre) < _OVERLAPPING * (a.appearance.profile.width + b.appearance.profile.width)
    return close & (a.opacity > 0) & (b.opacity > 0)
