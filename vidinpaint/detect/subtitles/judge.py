"""Telling subtitles from the scene, by their look, their place and how they behave."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from vidinpaint.detect.subtitles.sight import Sight
from vidinpaint.detect.subtitles.spot import Line
from vidinpaint.detect.subtitles.track import Track, Turn
from vidinpaint.geometry import Rect

SHORTEST_CUE = 0.2  # seconds


@dataclass(frozen=True)
class Conduct:
    """What the frames at hand show of a line's behaviour."""

    frames: int
    switched: int  # at how many of its ends
    aloof: bool  # it kept still while the picture behind it changed
    moved: bool
    came_with_cut: bool

    @classmethod
    def of(cls, track: Track, sights: Sequence[Sight]) -> Conduct:
        solid, turns = track.solid_sights(sights), (track.start.turn, track.end.turn)
        first, last = solid[0], solid[-1]
        return cls(
            frames=track.end.solid - track.start.solid + 1,
            switched=turns.count(Turn.SWITCH),
            aloof=len(solid) > 1 and track.pattern.stir(first, last) > 7,
            moved=Turn.DRIFT in turns or (len(solid) > 1 and track.pattern.slip(first, last) > 0.3),
            came_with_cut=Turn.CUT in turns,
        )


class Judge:
    """Remembers the lines that it was sure of, and asks less of those in the same style."""

    def __init__(self, bounds: Rect, rate: float, sensitivity: float, confined: bool) -> None:
        self._bounds, self._sensitivity = bounds, sensitivity
        self._confined = confined  # the user said where to look, so any place will do
        self._shortest = max(2, round(SHORTEST_CUE * rate))
        self.styles: deque[Line] = deque(maxlen=8)

    def accepts(self, track: Track, conduct: Conduct, outlined: bool, vouched: bool) -> bool:
        """`vouched` is for lines that a cue file or a neighbouring line speaks for."""
        line = track.line
        familiar = any(same_style(line, style) and self._same_place(line, style) for style in self.styles)
        if conduct.frames < self._shortest and not track.standing and not (familiar and line.score > 0.6):
            return False
        need = self._need(line, conduct, outlined, familiar, vouched)
        if line.score * self._sensitivity**0.5 < need:
            return False
        if line.score > 0.65 and conduct.frames >= self._shortest and (conduct.switched or conduct.aloof):
            self.styles.append(line)
        return True

    def _need(self, line: Line, conduct: Conduct, outlined: bool, familiar: bool, vouched: bool) -> float:
        """The score that this line's look must reach; more than 1 when no look would do."""
        bounds, band = self._bounds, line.band
        off_centre = abs(band.x + band.width / 2 - bounds.width / 2)
        centred = off_centre < 0.025 * bounds.width + 0.5 * band.height
        low = band.y > 0.6 * bounds.height
        overlaid = conduct.switched + conduct.aloof
        if conduct.moved and not conduct.switched:
            return 2.0
        if familiar or vouched:
            need = 0.35 if overlaid else 0.55
        elif self._confined or (centred and low):
            need = 0.42 if overlaid > 1 else 0.52 if overlaid else 0.7
            pure = line.ink.level > 220 or line.ink.rim < 30
            if not (overlaid or outlined or (pure and not conduct.came_with_cut)):
                return 2.0
        elif centred or (band.width > 0.15 * bounds.width and (low or off_centre < band.width / 2)):
            # Logos are aloof too, so only switching counts here.
            need = 0.6 if conduct.switched else 0.75 if outlined and (centred or low) else 2.0
        else:
            return 2.0
        return need + 0.15 * conduct.moved + 0.1 * (conduct.frames < self._shortest)

    def _same_place(self, line: Line, style: Line) -> bool:
        a, b = line.band, style.band
        height = max(a.height, b.height)
        aligned = abs(a.x - b.x) < height or abs(a.x + a.right - b.x - b.right) < 0.1 * self._bounds.width
        return aligned and abs(a.bottom - b.bottom) < 2.5 * height


def same_style(line: Line, other: Line) -> bool:
    a, b = line.ink, other.ink
    heights = sorted((line.band.height, other.band.height))
    return (
        line.tone is other.tone
        and abs(a.level - b.level) < 0.12 * max(a.contrast, b.contrast)
        and abs(a.stroke - b.stroke) < 0.25 * max(a.stroke, b.stroke)
        and heights[1] < 1.7 * heights[0]
    )
