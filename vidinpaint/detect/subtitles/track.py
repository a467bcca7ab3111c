"""Following one line through time: when it stands, when it fades, and how it comes and goes."""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum
from itertools import pairwise

import cv2
import numpy as np

from vidinpaint.detect.subtitles.sight import Sight
from vidinpaint.detect.subtitles.spot import Line
from vidinpaint.detect.subtitles.strokes import square
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Floats

_LONGEST_FADE = 1.5  # seconds
_SAMPLES = 12


class Turn(Enum):
    """How a line came or went."""

    UNSEEN = "unseen"
    SWITCH = "switch"  # on the spot, within a shot: only an overlay does that
    CUT = "cut"
    DRIFT = "drift"  # it moved away, as the scene does
    CHANGE = "change"  # part of it stayed


class Pattern:
    """The pixels of a line, to look for in other frames."""

    def __init__(self, line: Line, sight: Sight) -> None:
        self._line = line
        self._picture = plane = sight.plane(line.tone, line.rect).copy()
        ink, letters = line.ink, line.letters.view(np.uint8)
        core = line.letters & (plane > ink.level - 0.3 * ink.contrast)
        watched = core
        beside = cv2.dilate(letters, square(max(5, round(ink.stroke) + 2))) > letters
        if line.outlined:
            # On a ground of its own colour, only the outline shows that a letter has gone.
            watched = core | (beside & (plane < ink.rim + 0.1 * ink.contrast) & (cv2.dilate(letters, square(3)) > 0))
        self._core, self._beside, self._watched = (np.flatnonzero(each) for each in (core, beside, watched))
        self._values = plane.take(self._watched)
        self._cells = self._watched % line.rect.width // line.band.height
        self._cell_sizes = np.bincount(self._cells)
        self._cell_limits = 0.3 * self._cell_sizes + 0.12 * self._cell_sizes.max(initial=0)
        self._near = cv2.dilate(letters, square(2 * round(0.25 * line.band.height) + 3)) > 0
        # Taking out what runs along the rows leaves a template that other words do not match.
        shape = letters.astype(np.float32)
        self._template = shape - cv2.blur(shape, (2 * round(ink.stroke) + 3, 1))
        self._full, self._full_lift = self._response(plane), max(1.0, self._lift(plane))
        self._tolerance = round(0.33 * ink.contrast)

    def standing_lift(self, sight: Sight) -> float:
        """How far the letters stand out, against when they were spotted; 0 if any of them has changed."""
        plane = self._plane(sight).ravel()
        lost = abs(np.subtract(plane.take(self._watched), self._values, dtype=np.int16)) > self._tolerance
        by_cell = np.bincount(self._cells[lost], minlength=len(self._cell_sizes))
        stands = by_cell.sum() < 0.15 * len(lost) and (by_cell <= self._cell_limits).all()
        return self._lift(plane) / self._full_lift if stands else 0.0

    def level(self, sight: Sight) -> float:
        return float(self._plane(sight).take(self._core).mean())

    def strength(self, sight: Sight) -> float:
        """How strongly the whole line shows, from 0 to about 1. It is low if only some of its words do."""
        return self.strengths(sight)[0]

    def strengths(self, sight: Sight) -> tuple[float, float]:
        """The same for the weaker and for the stronger half of the line."""
        if self._full.max() < 0:  # it never stood out along its rows, so it can neither fade nor switch
            return 0.0, 1.0
        parts = self._response(self._plane(sight)) / np.maximum(self._full, 1)
        parts = np.sort(parts[self._full >= 0.3 * self._full.max()])
        return float(parts[: (len(parts) + 1) // 2].mean()), float(parts[len(parts) // 2 :].mean())

    def has_moved(self, sight: Sight) -> bool:
        """Whether the line is found a little way from its place."""
        line = self._line
        height, width = sight.luma.shape
        area = line.rect.grown(line.band.height).overlap(Rect(0, 0, width, height))
        template = self._template - cv2.blur(self._template, (1, 2 * round(line.ink.stroke) + 3))
        found = cv2.matchTemplate(sight.plane(line.tone, area).astype(np.float32), template, cv2.TM_CCORR)
        _, best, _, place = cv2.minMaxLoc(found)
        return bool(place != line.rect.inside(area)[:2] and best > 0.55 * (self._picture * template).sum())

    def stir(self, sight: Sight, other: Sight) -> float:
        """How much the picture around the letters differs between two sights, along most of the line."""
        where = self._line.rect.slices
        around = ~self._near
        before, after = (cv2.blur(each.luma[where], (3, 3)).astype(np.float32) for each in (sight, other))
        # Flicker and a change of exposure are not movement.
        change = abs(after * (before.mean() + 1) / (after.mean() + 1) - before)
        change = np.minimum(change, abs(after - before))
        return float(np.median(self._by_part(change * around) / np.maximum(self._by_part(around), 1)))

    def slip(self, sight: Sight, other: Sight) -> float:
        """How far the letters have moved between two sights, in pixels, when that is under about one."""
        before, after = (cv2.blur(self._plane(each).astype(np.float32), (3, 3)) for each in (sight, other))
        edge = cv2.dilate(self._line.letters.view(np.uint8), square(3)) > 0
        slopes = [cv2.Sobel(before, -1, dx, 1 - dx, ksize=1, scale=0.5)[edge] for dx in (1, 0)]
        terms = np.stack([*slopes, before[edge], np.ones_like(slopes[0])], axis=1).astype(np.float64)
        shift = np.linalg.lstsq(terms.T @ terms, terms.T @ (after - before)[edge], rcond=None)[0]
        return float(np.hypot(shift[0], shift[1]))

    def _plane(self, sight: Sight) -> Array:
        return sight.plane(self._line.tone, self._line.rect)

    def _lift(self, plane: Array) -> float:
        return float(cv2.mean(plane.take(self._core))[0] - cv2.mean(plane.take(self._beside))[0])

    def _response(self, plane: Array) -> Floats:
        return self._by_part(plane * self._template)

    def _by_part(self, values: Array) -> Floats:
        columns = values.sum(axis=0, dtype=np.float32)
        parts = int(np.clip(len(columns) // (2 * self._line.band.height), 1, 6))
        return np.add.reduceat(columns, np.arange(parts) * len(columns) // parts)


class End:
    """One end of a line's life, pushed outwards a frame at a time: first at full strength, then fading."""

    def __init__(self, pattern: Pattern, sight: Sight) -> None:
        self._pattern = pattern
        self.solid = self.faint = sight.index
        self.turn = Turn.UNSEEN
        self.closed = False
        self.time = sight.time  # of the `solid` frame
        self._strength = self._lift = 1.0
        self._held = False

    def push(self, sight: Sight, neighbour: Sight) -> None:
        """Take the next sight outwards. `neighbour` is the one before it."""
        cut = (sight if sight.index > neighbour.index else neighbour).starts_shot
        if self.turn is Turn.UNSEEN:
            # Letters that leave a scene of their own colour behind them change nothing but their ground.
            lift = self._pattern.standing_lift(sight)
            if lift > max(0.1, 0.0 if cut else 0.45 * self._lift):
                self.solid, self.faint, self.time, self._lift = sight.index, sight.index, sight.time, lift
                return
            self._strength = self._pattern.strength(neighbour)
            self.turn = Turn.DRIFT if self._pattern.has_moved(sight) else Turn.CHANGE
        (strength, strongest), starting = self._pattern.strengths(sight), self.faint == self.solid
        falling = strength < self._strength - 0.01
        fading = strength > (0.22 if starting else 0.02) and abs(sight.time - self.time) < _LONGEST_FADE
        fading &= strongest < 2 * strength + 0.15  # a fade is even, unlike something that passes in front
        if fading and self.turn is not Turn.DRIFT and (falling or not (self._held or starting)):
            self.faint, self._strength, self._held = sight.index, min(strength, self._strength), not falling
            return
        self.closed = True
        steps = abs(self.faint - self.solid)
        if steps <= 2 and strength > 0.15:
            self.faint = self.solid  # not a fade, but something else that resembles the line
        elif steps > 1 and self._strength > 0.9 / steps:
            self.faint = sight.index  # at this pace the fade has another frame, too faint to measure
        if self.turn is Turn.CHANGE and strength < 0.25 and strongest < 0.6:
            self.turn = Turn.CUT if cut else Turn.SWITCH


class Track:
    """A line and the frames that it is on."""

    def __init__(self, line: Line, sights: Sequence[Sight], at: int) -> None:
        """`line` was seen in `sights[at]`."""
        self.line = line
        self.pattern = Pattern(line, sights[at])
        self.start, self.end = End(self.pattern, sights[at]), End(self.pattern, sights[at])
        for end, order in ((self.start, sights[at::-1]), (self.end, sights[at:])):
            for neighbour, sight in pairwise(order):
                if end.closed:
                    break
                end.push(sight, neighbour)

    @property
    def standing(self) -> bool:
        return self.end.turn is Turn.UNSEEN

    @property
    def frames(self) -> int:
        return self.end.solid - self.start.solid + 1

    @property
    def fades(self) -> tuple[int, int]:
        """How many frames it takes to come and to go."""
        return self.start.solid - self.start.faint, self.end.faint - self.end.solid

    def fade(self, sight: Sight) -> float:
        """How far the line has faded in, from 0 to 1."""
        coming, going = self.fades
        steady = (
            self.start.solid + coming // 2 + (coming > 0) <= sight.index <= self.end.solid - going // 2 - (going > 0)
        )
        return 1.0 if steady else min(1.0, max(0.0, self.pattern.strength(sight)))

    def best_sights(self, sights: Sequence[Sight]) -> list[Sight]:
        """A sample of the sights that the line stands on, without those in which it has begun to fade."""
        solid = self.solid_sights(sights)
        sample = [solid[round(at)] for at in np.linspace(0, len(solid) - 1, min(len(solid), _SAMPLES))]
        levels = [self.pattern.level(sight) for sight in sample]
        least = sorted(levels)[2 * len(levels) // 3] - 0.06 * self.line.ink.contrast if levels else 0
        return [sight for sight, level in zip(sample, levels, strict=True) if level >= least]

    def shows(self, index: int) -> bool:
        return self.start.faint <= index <= self.end.faint

    def solid_sights(self, sights: Sequence[Sight]) -> list[Sight]:
        return [sight for sight in sights if self.start.solid <= sight.index <= self.end.solid]
