"""Lines followed from frame to frame, with the odds on each."""

from __future__ import annotations

from dataclasses import dataclass

from vidinpaint.detect.scratches.fitting.line import Appearance
from vidinpaint.detect.scratches.params import CLEAR_ODDS, DRIFT, MEMORY, MOST_ODDS
from vidinpaint.detect.scratches.ridges import ThinLine


@dataclass(eq=False)
class LineTrack:
    line: ThinLine  # as last seen
    odds: float | None = None  # the log odds that it is a scratch, over the last few frames
    unseen: int = 0  # frames since it was last seen
    label: int = 0  # given once it is taken for a scratch
    repaired: bool = False  # in the frame before
    clean: bool = False  # and so well that that frame shows what lies under it
    outlasted_cut: bool = False
    depth: float = 0.0  # as last measured
    appearance: Appearance | None = None

    @property
    def is_clear(self) -> bool:
        return (self.odds or 0) > CLEAR_ODDS

    def count(self, odds: float) -> None:
        odds = min(max(odds, -MOST_ODDS), MOST_ODDS)
        self.odds = odds if self.odds is None else MEMORY * self.odds + (1 - MEMORY) * odds

    def gap(self, line: ThinLine) -> float | None:
        """How far `line` is from being this track's next detection; None if it cannot be."""
        last = self.line
        if line.sign != last.sign or min(line.bottom, last.bottom) <= max(line.top, last.top):
            return None
        distance = line.distance(last)
        if distance > DRIFT + 0.5 * self.unseen:
            return None
        return distance + 4 * abs(line.rows - last.rows) / max(line.rows, last.rows) - self.repaired


def link(tracks: list[LineTrack], lines: list[ThinLine]) -> list[tuple[ThinLine, LineTrack]]:
    """Pair each line with the track that it continues, or with a new one."""
    pairs = []
    for line in lines:
        middle = (line.top + line.bottom) // 2
        place = line.path.item(middle)
        for track in tracks:
            if abs(track.line.path.item(middle) - place) < 4 * DRIFT and (gap := track.gap(line)) is not None:
                pairs.append((gap, line, track))
    chosen: dict[ThinLine, LineTrack] = {}
    for _, line, track in sorted(pairs, key=lambda pair: pair[0]):
        if line not in chosen and track not in chosen.values():
            chosen[line] = track
    return [(line, chosen.get(line) or LineTrack(line)) for line in lines]
