"""Lines followed from exposure to exposure, each with one verdict."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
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
    label: int = 0  # given once it is taken for a scratch, which it then stays
    fit: LineFit | None = None  # in the exposure before

    @property
    def odds(self) -> float:
        """Sightings err alike, so more of them soon count for little."""
        return self.evidence / self.sightings * min(self.sightings, params.MOST_SIGHTINGS) ** 0.5

    @property
    def is_new(self) -> bool:
        """Whether the exposure in hand is the first that shows it."""
        return self.sightings == len(self.lines) + 1

    def add(self, number: int, line: ThinLine) -> None:
        self.lines[number] = self.latest = line
        self.unseen, self.sightings = 0, self.sightings + 1
        self.evidence += line.odds * min(line.rows / params.FULL_LENGTH, 1) ** 0.5

    def gap(self, line: ThinLine) -> float | None:
        """How far `line` is from being its next sighting; None if it cannot be."""
        last = self.latest
        if line.sign != last.sign or (distance := line.distance(last)) > params.DRIFT + 0.5 * self.unseen:
            return None
        return distance + abs(line.rows - last.rows) / max(line.rows, last.rows) + self.unseen / 2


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
    return [*(each for each in tracks if each.lines or each.unseen <= params.MOST_UNSEEN), *new.values()]
