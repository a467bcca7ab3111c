"""Scratch or scenery? A line's shape sets how much evidence it needs, and other frames supply the evidence."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import exp

from vidinpaint.detect.scratches.colours import is_coloured
from vidinpaint.detect.scratches.curves import median
from vidinpaint.detect.scratches.evidence import Comparison, compare, likeness
from vidinpaint.detect.scratches.fit import DESTROYED, Fit
from vidinpaint.detect.scratches.ridges import Line
from vidinpaint.detect.scratches.sheet import Sheet
from vidinpaint.detect.scratches.tracks import DRIFT, Track
from vidinpaint.detect.scratches.window import Neighbour

_SUDDEN = 1.6  # the vote for a line that comes from nowhere, or goes nowhere
_ESCORT = 13  # columns
_LEAP = 48  # columns that a line of the scene may move by itself between frames


@dataclass(frozen=True)
class Shape:
    """How much a line looks like a scratch, each from 0 to 1. Film runs lengthwise, so scratches do too."""

    long: float
    regular: float  # upright, straight and thin; a long line is allowed more lean and more wander
    perfect: bool  # a fine, true line down the whole picture
    escorted: bool  # it runs beside a known scratch

    @classmethod
    def of(cls, line: Line, sheet: Sheet, escorted: bool) -> Shape:
        share, lean = line.rows / sheet.area.height, abs(line.slant) * sheet.scale.across / (2 * sheet.scale.down)
        faults = (lean / (0.03 + 0.12 * share**2)) ** 2 + (line.crooked / (0.5 + 3 * share**3)) ** 2
        faults += (max(0.0, line.width - 1.8) / (0.8 + 3.5 * share**3)) ** 2
        faults += max(0.0, line.width - 1.8) * (30 / max(line.score, 1)) ** 2  # a wide, vague line is only shading
        perfect = share > 0.8 and lean < 0.015 and line.crooked < 0.5 and line.width < 2
        return cls(min(max((share - 0.25) / 0.25, 0.0), 1.0), exp(-faults), perfect, escorted)


@dataclass(frozen=True)
class Judge:
    """Judges the lines of one frame."""

    sheet: Sheet
    past: Sequence[Neighbour]  # nearest first
    after: Sequence[Neighbour]
    sensitivity: float
    by_shape: bool  # a perfect shape is enough

    @property
    def before(self) -> Neighbour | None:
        return self.past[0] if self.past else None

    def hear(self, line: Line, track: Track, proven: list[Line]) -> tuple[bool, bool]:
        """Count this frame towards `track`. Returns whether `line` is a scratch, and whether it is new.

        `proven` are the scratches of the frame before.
        """
        escorted = any(each is not track.line for each in line.among(proven, _ESCORT))
        shape, new = Shape.of(line, self.sheet, escorted), False
        need = (2.5 - 1.8 * shape.long * shape.regular) / self.sensitivity
        if shape.regular < 0.3:  # nothing like a scratch; if the track was on one, it has slid off
            track.score = min(track.score, 0.0)
            return False, False
        if self.before is None:  # no scenery outlasts a cut
            lasts = track.age > 1 and shape.long == 1 and shape.regular > 0.7 and (track.repaired or shape.perfect)
            track.score = max(track.score, 3.0) if lasts and (track.repaired or _is_twin(line, track.line)) else 0.0
        elif not self.before.flow.repeats:
            comparison = compare(line, self.sheet.plane, self.before.fetched, self.before.flow)
            vote = self._vote(line, shape, comparison, self.before)
            if abs(vote) < 0.7 and shape.long * shape.regular > 0.3 and len(self.past) > 2 and track.age > 2:
                far = self.past[-1]  # a slow slip adds up over several frames
                vote = (
                    vote + self._vote(line, shape, compare(line, self.sheet.plane, far.fetched, far.flow), far)
                ) * 0.7
            track.count(vote, track.repaired and line.crooked < 0.8)
            new = comparison.absent
            if comparison.deeper:  # the scratch has ended, and what is left must be judged afresh
                track.score = min(track.score, 0.0)
        if shape.perfect and self.by_shape:
            return True, new
        if track.repaired and track.score > 0.4 * need:
            return True, new
        score = track.score
        if self.before and not shape.long and score < 0.3 * need:
            return False, new
        for neighbour in self.after:
            if (
                (score > need + 2 and not new)
                or score < -1.5
                or score + len(self.after) - neighbour.distance + 2 < need
            ):
                break
            if not neighbour.flow.repeats:
                comparison = compare(line, self.sheet.plane, neighbour.fetched, neighbour.flow)
                vote = self._vote(line, shape, comparison, neighbour)
                score += vote if vote > 0 else vote * (1 - shape.long * shape.regular / 2)
                if score > need + 2:
                    break
        if score > need:
            track.score = max(track.score, min(score, need + 1))
        return score > need, new

    def confirms(self, fit: Fit) -> bool:
        """A last look at a new scratch, now that it is measured."""
        line = replace(fit.line, depth=fit.depth)
        if self.sheet.brightness is not None:
            return is_coloured(line, self.sheet.brightness)
        if line.sign > 0 or line.width < 1.1 or median(fit.opacity[fit.opacity > 0]) < DESTROYED:
            return True
        # Dark, solid and thick is how a passing pole looks, so it must also stay where it is.
        nearest = [*self.past[:1], *self.after[:1]]
        return self.by_shape or any(likeness(line, each.sheet.plane, 0.6 * DRIFT)[0] > 0.35 for each in nearest)

    def _vote(self, line: Line, shape: Shape, comparison: Comparison, neighbour: Neighbour) -> float:
        vote = 0.0 if comparison.muddled else comparison.vote()
        if vote < -0.3 or comparison.muddled:
            return vote * (1 - 0.6 * shape.long * shape.regular)  # a scratch, too, can lie still for a frame
        # Short lines are everywhere on things that move, so they count only where all else is accounted for.
        quiet = max(2.2 * self.sheet.grain, 0.12 * line.depth)
        calm = min(max(2 - max(comparison.stir / quiet, comparison.slip_doubt / 1.1), 0.0), 1.0)
        credit = shape.regular * max(shape.long, calm)
        if not (shape.perfect or shape.escorted):  # a post has two sides, but scratches come side by side too
            credit /= 1 + (comparison.company / 0.5) ** 4 + shape.long * (line.company / 0.6) ** 4
        vote = min(vote, 1 + calm * shape.long)
        there, step = likeness(line, neighbour.sheet.plane, DRIFT * neighbour.distance**0.5)
        if there < 0.4:
            if not comparison.absent or neighbour.distance > 1:
                return 0.0
            if self._has_leapt(line, neighbour):
                return -_SUDDEN
            return _SUDDEN * credit * (1 + shape.perfect) / (1 + (line.crooked / 0.6) ** 4)
        step -= likeness(line, self.sheet.plane, DRIFT)[1]
        flutters = calm == 1 and comparison.flutter > 1.3 * comparison.flutter_doubt and abs(comparison.loss) < 0.4
        if abs(step - neighbour.flow.camera_step) < 0.1 and not shape.perfect and not flutters:
            return min(vote, 0.0)  # it stands in front of something that moves
        if abs(comparison.scene_step) > 0.3 and 0.8 < step / comparison.scene_step < 10 and not flutters:
            # Whatever is nearer to a moving camera outruns the background.
            return min(vote, -1.0 if abs(step) > 1.3 * neighbour.distance else 0.0)
        credit /= 1 + (step / (0.8 * DRIFT * neighbour.distance**0.5)) ** 6
        if shape.perfect and not calm:
            vote = max(vote, 0.4)  # it holds its place while all about it changes
        return vote * credit - 0.4 * (1 - credit)

    def _has_leapt(self, line: Line, neighbour: Neighbour) -> bool:
        """Whether the other frame has a similar line nearby that this one lacks, as a swinging rope would."""
        sheet, least = self.sheet, line.rows * (0.45 + 0.25 * line.rows / self.sheet.area.height)
        if any(
            other.sign == line.sign
            and 0.5 < other.depth / line.depth < 2
            and other.rows < 2.5 * line.rows
            and min(other.bottom, line.bottom) - max(other.top, line.top) > least
            and likeness(other, sheet.plane, 1.5)[0] < 0.5
            for other in line.among(neighbour.sheet.lines, _LEAP)
        ):
            return True
        others = (neighbour.sheet.plane, neighbour.fetched)  # it must be gone from the frame and from the scene
        return all(likeness(line, other - sheet.plane, _LEAP)[0] > 0.7 for other in others)


def _is_twin(line: Line, other: Line) -> bool:
    return line.distance(other) < 1.5 and 0.7 < line.width / other.width < 1.4 and other.rows > 0.8 * line.rows
