"""Scratch or scenery? A network gives each line its log odds on each frame, and a track remembers them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import log

from vidinpaint.detect.scratches import params
from vidinpaint.detect.scratches.chroma import is_coloured
from vidinpaint.detect.scratches.features import lean_of, match_line, strips_of
from vidinpaint.detect.scratches.fitting.line import LineFit
from vidinpaint.detect.scratches.neighbours import Neighbour
from vidinpaint.detect.scratches.proxy import ScratchProxy
from vidinpaint.detect.scratches.ridges import ThinLine
from vidinpaint.detect.scratches.track import LineTrack
from vidinpaint.model import Floats
from vidinpaint.networks.network import Network


@dataclass(frozen=True)
class ScratchClassifier:
    """Classifies the lines of one frame."""

    network: Network
    proxy: ScratchProxy
    past: Sequence[Neighbour]  # nearest first
    after: Sequence[Neighbour]
    sensitivity: float
    by_shape: bool  # a perfect shape is enough
    rain: float = 0.0  # how heavy it is, from 0 to 1; faint lines are better taken with it
    is_worn: bool = False  # the last few frames had a clear scratch, so others are likelier

    @property
    def before(self) -> Neighbour | None:
        return self.past[0] if self.past else None

    def update(self, seen: Sequence[tuple[ThinLine, LineTrack]]) -> list[bool]:
        """Count this frame towards the track of each line, and say which are scratches."""
        if seen and any(not each.flow.repeats for each in (*self.past, *self.after)):
            strips = strips_of([line for line, _ in seen], self.proxy, self.past, self.after)
            for (line, track), odds in zip(seen, self.network.outputs(strips).tolist(), strict=True):
                track.outlasted_cut |= track.repaired and not self.past
                if track.outlasted_cut and track.repaired and self._is_perfect(line):  # as no scenery does
                    odds = max(odds, params.NEW_ODDS)
                track.count(odds)
        is_worn = self.is_worn or any(track.is_clear and self._passes(line, track, 0) for line, track in seen)
        prior = params.WORN_ODDS * is_worn * (1 - self.rain)
        return [(self.by_shape and self._is_perfect(line)) or self._passes(line, track, prior) for line, track in seen]

    def _passes(self, line: ThinLine, track: LineTrack, prior: float) -> bool:
        odds = (track.odds or params.UNSEEN_ODDS) + params.ODDS_PER_SENSITIVITY * log(self.sensitivity) + prior
        if track.repaired:
            return odds > params.KEPT_ODDS
        drawn = 0 if prior or self.rain else params.DRAWN_DOUBT * min(1, (line.crooked / params.DRAWN_CROOKED) ** 2)
        return odds - drawn > params.NEW_ODDS and odds - self._doubt(line) > params.NEW_ODDS

    def is_new(self, line: ThinLine) -> bool:
        """Whether the frame before shows what lies under it."""
        if not self.before:
            return False
        planes = (self.before.proxy.plane, self.before.compensated)
        if all(match_line(line, each, params.DRIFT)[0] < params.LEAST_MATCH for each in planes):
            return True
        change = self.proxy.plane - self.before.compensated  # beside a line of the scene, only this tells
        return match_line(line, change, 1)[0] > params.ALL_NEW > 1.5 * match_line(line, -change, params.DRIFT)[0]

    def confirms(self, fit: LineFit) -> bool:
        """A last check on a new scratch, now that it is measured."""
        return self.proxy.brightness is None or is_coloured(replace(fit.line, depth=fit.depth), self.proxy.brightness)

    def _doubt(self, line: ThinLine) -> float:
        """Things in the scene keep their speed from frame to frame, while a scratch jitters about its place."""
        others = [(-each.distance, each) for each in self.past] + [(each.distance, each) for each in self.after]
        others = sorted((each for each in others if not each[1].flow.repeats), key=lambda each: abs(each[0]))
        if len(others) < 2:
            return params.ONE_WITNESS
        own_share, own_step = match_line(line, self.proxy.plane, params.DRIFT)
        least = params.STEADY_COLUMNS * min(self.proxy.area.height / line.rows, 3)  # a short line is placed less surely

        def keeps(speed: float, planes: Sequence[tuple[int, Floats]]) -> bool:
            misses = 0.0
            for time, plane in planes:
                share, step = match_line(replace(line, path=line.path + speed * time), plane, params.DRIFT)
                slack = least + params.STEADY_SHARE * abs(speed) * abs(time) ** 0.5
                absent = 1 + 0.4 / abs(time)  # further off, what passes behind a pole may hide it
                misses += min(abs(step - own_step) / slack, 3) if share > params.SAME_LINE * own_share else absent
            return misses < len(planes)

        (first, nearest), planes = others[0], [(time, each.proxy.plane) for time, each in others]
        speeds = [(match_line(line, planes[0][1], drift)[1] - own_step) / first for drift in params.SPEEDS_SOUGHT]
        # Only a scratch stands still, right down the picture, while the scene goes by.
        is_steady = (
            keeps(0, [(time, each.compensated) for time, each in others])
            or (keeps(0, planes) and not (abs(nearest.flow.camera_step) > least and self._is_perfect(line)))
            or any(abs(speed) > 2 * least and keeps(speed, planes[1:]) for speed in speeds)
        )
        return params.STEADY_DOUBT * is_steady

    def _is_perfect(self, line: ThinLine) -> bool:
        """A fine, true line down the whole picture."""
        length, lean, crooked, width = params.PERFECT
        is_long = line.rows > length * self.proxy.area.height
        return is_long and lean_of(line, self.proxy) < lean and line.crooked < crooked and line.width < width
