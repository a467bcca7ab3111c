"""Measure all the scratches of a frame, which may run beside and across each other."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from vidinpaint.detect.scratches.fit import Fit, fit_line
from vidinpaint.detect.scratches.ridges import Line
from vidinpaint.detect.scratches.sampling import Before
from vidinpaint.detect.scratches.sheet import Sheet
from vidinpaint.detect.scratches.tracks import DRIFT, Track
from vidinpaint.model import Mask

_LEAST_CLARITY = 5.0
_RUINOUS = 8.0  # times the grain; fainter lines do too little harm to be worth filling
_NEAR, _TANGLED = 3.5, 1.6  # distances between two lines, as multiples of their summed widths


@dataclass(eq=False)
class Case:
    """A line that is taken for a scratch."""

    track: Track
    seen: Line | None  # as found in this frame
    expected: Line | None  # as measured in the frame before; tried first
    was_clean: bool  # the repaired frame before does not hold it
    fit: Fit | None = None

    @property
    def line(self) -> Line:
        line = self.fit.line if self.fit else self.expected or self.seen
        assert line is not None
        return line

    @property
    def depth(self) -> float:
        return self.fit.depth if self.fit else 0.0

    def ruin(self, rows: Mask) -> None:
        assert self.fit is not None
        self.fit = replace(self.fit, ruined=self.fit.ruined | rows)


@dataclass(frozen=True)
class Bench:
    sheet: Sheet
    before: Before | None

    def measure_all(self, cases: list[Case]) -> list[Case]:
        """Fit each case and take it out of the sheet. Returns those that fit, in the order to undo them."""
        cases = sorted(cases, key=lambda case: (not case.track.repaired, -case.line.depth * case.line.rows**0.5))
        # The ground beside a line looks like a line of the opposite sign, until the real one has gone.
        doubtful = [
            case
            for index, case in enumerate(cases)
            if any(other.line.sign != case.line.sign and _near(case, other) for other in cases[:index])
        ]
        sure = [case for case in cases if case not in doubtful]
        rivals = sure + [case for case in doubtful if case.track.label]
        crowded = [case for case in sure if any(_near(case, other) for other in rivals)]
        done = [case for case in sure if self._measure(case, 0.25, plain=case in crowded)]
        for _ in range(2):
            self._measure_again(done)
        if late := [case for case in doubtful if self._measure(case, 0.45, plain=True)]:
            done += late
            self._measure_again(done)
            for one, other in combinations(done, 2):
                if (tangled := _tangled(one, other)).any() and min(
                    one.depth, other.depth
                ) > _RUINOUS * self.sheet.grain:
                    one.ruin(tangled)
                    other.ruin(tangled)
        return done

    def _measure_again(self, done: list[Case]) -> None:
        """Neighbours stand in each other's way, so each is measured once more with the rest taken out."""
        for case in list(done):
            near = [other for other in done if _near(case, other)]
            if case.fit and near and not any(_tangled(case, other).any() for other in near):
                done.remove(case)
                case.fit.put_back(self.sheet.fine)
                if self._attempt(case, case.line, 0.0, plain=True) and self._accept(case):
                    done.append(case)

    def _measure(self, case: Case, least_share: float, plain: bool) -> bool:
        """A fit that is far weaker or stronger than the line that was judged is of something else."""
        if case.expected and self._attempt(case, case.expected, 0.7 * DRIFT, plain):
            assert case.fit is not None
            if 0.5 < case.fit.depth / case.track.depth < 2.5 and case.fit.line.rows > case.expected.rows / 2:
                return self._accept(case)
        if case.seen and self._attempt(case, case.seen, 0.0, plain):
            assert case.fit is not None
            narrowing = min(1.0, case.fit.looks.profile.width / (case.seen.width * self.sheet.scale.across))
            if case.fit.depth > least_share * case.seen.depth and case.fit.depth * narrowing < 3 * case.seen.depth:
                return self._accept(case)
        case.fit = None
        return False

    def _attempt(self, case: Case, line: Line, roam: float, plain: bool) -> bool:
        fit = fit_line(self.sheet, line, self.before if case.was_clean else None, case.track.looks, roam, plain)
        case.fit = fit if fit and fit.clarity > _LEAST_CLARITY else None
        return case.fit is not None

    def _accept(self, case: Case) -> bool:
        assert case.fit is not None
        case.fit.take_out(self.sheet.fine)
        return True


def _near(one: Case, other: Case) -> bool:
    a, b = one.line, other.line
    reach, rows = _NEAR * (a.width + b.width), slice(max(a.top, b.top), min(a.bottom, b.bottom))
    if one is other or rows.start >= rows.stop or abs(a.path.item(rows.start) - b.path.item(rows.start)) > 6 * reach:
        return False
    return bool((abs(a.path[rows] - b.path[rows]) < reach).any())


def _tangled(one: Case, other: Case) -> Mask:
    """Rows where a bright and a dark scratch overlap. Either can be traded for the other, so neither can be undone."""
    a, b = one.fit, other.fit
    if a is None or b is None or a.line.sign == b.line.sign or not 0.3 < a.depth / b.depth < 3.3:
        return np.zeros(0, bool)
    close = np.abs(a.centre - b.centre) < _TANGLED * (a.looks.profile.width + b.looks.profile.width)
    return close & (a.opacity > 0) & (b.opacity > 0)
