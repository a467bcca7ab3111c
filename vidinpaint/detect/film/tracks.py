"""Lines followed from exposure to exposure, each with one verdict."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import TYPE_CHECKING

from vidinpaint.detect.film import params
from vidinpaint.detect.film.lines import ThinLine

if TYPE_CHECKING:
    from vidinpaint.detect.film.fitting.line import LineFit


@dataclass(eq=False)
class LineTrack:
    latest: ThinLine
    lines: dict[int, ThinLine] = field(default_factory=dict)  # by the exposures that are yet to be repaired
    unseen: int = 0  # exposures since `latest`
    sightings: int = 0
    evidence: float = 0.0
    slips: float = 0.0
    travel: float = 0.0  # pixels sideways: in all, and to and fro
    wander: float = 0.0
    is_swinging: bool = False
    label: int = 0  # given once it is taken for a scratch, which it then stays
    fit: LineFit | None = None  # in the exposure before

    @property
    def odds(self) -> float:
        """Sightings err alike, so more of them soon count for little."""
        odds = self.evidence / self.sightings * min(self.sightings, params.MOST_SIGHTINGS) ** 0.5
        return min(odds, params.SCENERY_ODDS) if self._is_scenery else odds

    @property
    def _is_scenery(self) -> bool:
        """Whether it keeps its place in the scene, as a pole does, or crosses the picture, as a near one does."""
        is_crossing = self.sightings > 2 and abs(self.travel) > max(
            params.CROSSING * (self.sightings - 1), 0.8 * self.wander
        )
        return self.slips < params.LEAST_SLIP * self.sightings or is_crossing or self.is_swinging

    @property
    def is_new(self) -> bool:
        """Whether the exposure in hand is the first that shows it."""
        return self.sightings == len(self.lines) + 1

    def add(self, number: int, line: ThinLine) -> None:
        middle = (line.top + line.bottom) // 2
        step = float(line.path[middle] - self.latest.path[middle])
        self.travel, self.wander = self.travel + step, self.wander + abs(step)
        self.slips, self.is_swinging = self.slips + min(line.slip, params.FREE_SLIP), False
        self.lines[number] = self.latest = line
        self.unseen, self.sightings = 0, self.sightings + 1
        self.evidence += (line.odds - params.CURVED * (line.bend > params.STRAIGHT)) * min(line.rows / params.FULL_LENGTH, 1) ** 0.5

    def gap(self, line: ThinLine) -> float | None:
        """How far `line` is from being its next sighting; None if it cannot be."""
        last = self.latest
        if line.sign != last.sign or (distance := line.distance(last)) > params.DRIFT + 0.5 * self.unseen:
            return None
        return distance + abs(line.rows - last.rows) / max(line.rows, last.rows) + self.unseen / 2


def _is_the_same_thing(one: ThinLine, other: ThinLine) -> bool:
    is_short = one.rows < len(one.path) / 2 and abs(one.top - other.top) + abs(one.bottom - other.bottom) < one.rows / 4
    return is_short and one.sign == other.sign and one.distance(other) < params.SWING


def linked(tracks: Sequence[LineTrack], lines: Sequence[ThinLine], number: int) -> list[LineTrack]:
    """The tracks, once each line of an exposure has continued one or begun one."""
    alive = [each for each in tracks if each.unseen <= params.MOST_UNSEEN]
    pairs = [(gap, line, track) for line in lines for track in alive if (gap := track.gap(line)) is not None]
    chosen: dict[ThinLine, LineTrack] = {}
    for _, line, track in sorted(pairs, key=lambda pair: pair[0]):
        if line not in chosen and track not in chosen.values():
            chosen[line] = track
    new = {line: LineTrack(line) for line in lines if line not in chosen}
    for track in tracks:
        track.unseen += 1
    for line, track in (chosen | new).items():
        track.add(number, line)
    for track, other in product(new.values(), tracks):  # a rope or a limb goes too far to be followed
        if other.unseen == other.sightings == 1 and _is_the_same_thing(track.latest, other.latest):
            track.is_swinging = other.is_swinging = True
    return [*(each for each in tracks if each.lines or each.unseen <= params.MOST_UNSEEN), *new.values()]
