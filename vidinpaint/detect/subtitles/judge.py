"""Telling subtitles from the scene, by their look, their place and how they behave."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf

from vidinpaint.detect.subtitles.glyphs import Glyphs
from vidinpaint.detect.subtitles.sight import Sight, Tone
from vidinpaint.detect.subtitles.spot import Line
from vidinpaint.detect.subtitles.timetable import Timetable
from vidinpaint.detect.subtitles.track import Track, Turn
from vidinpaint.geometry import Rect

_SHORTEST_CUE = 0.2  # seconds


@dataclass(frozen=True)
class Conduct:
    """What the frames at hand show of a line's behaviour."""

    switched: int  # at how many of its ends
    aloof: bool  # it kept still while the picture behind it changed
    moved: bool
    bound_to_shot: bool  # it came or went with a cut

    @classmethod
    def of(cls, track: Track, sights: Sequence[Sight]) -> Conduct:
        best, turns = track.best_sights(sights), (track.start.turn, track.end.turn)
        first, others = best[0], best[:0:-6]
        switched = turns.count(Turn.SWITCH)
        # Most dark and coloured lettering is on signs, so it must show more.
        least_stir = 5 if track.line.tone is Tone.LIGHT else 14
        return cls(
            switched=switched,
            aloof=any(track.pattern.stir(first, other) > least_stir for other in others),
            moved=(Turn.DRIFT in turns and not switched)
            or any(track.pattern.slip(first, other) > 0.3 for other in others),
            bound_to_shot=Turn.CUT in turns,
        )


class Judge:
    """Remembers the lines that it was sure of, and asks less of those in the same style."""

    def __init__(
        self, bounds: Rect, rate: float, sensitivity: float, confined: bool, timetable: Timetable | None
    ) -> None:
        self._bounds, self._sensitivity = bounds, sensitivity
        self._confined = confined  # the user said where to look, so any place will do
        self._timetable = timetable
        self._shortest = max(2, round(_SHORTEST_CUE * rate))
        self._styles: deque[tuple[Line, Rect]] = deque(maxlen=12)

    @property
    def usual_tone(self) -> Tone:
        return self._styles[-1][0].tone if self._styles else Tone.LIGHT

    def may_accept(self, track: Track, conduct: Conduct, glyphs: Glyphs | None, vouched: bool) -> bool:
        """Without `glyphs`, whether settling them is worth while. Another line may have `vouched`."""
        line = track.line
        if self._is_on_time(track):
            conduct = replace(conduct, switched=conduct.switched + 1)
        place = glyphs.extent if glyphs else line.band
        familiar = any(same_style(line, style) and self._same_place(place, where) for style, where in self._styles)
        brief = track.frames < self._shortest
        if brief and not track.standing and not (familiar and line.score > 0.6):
            return False
        if conduct.moved and not conduct.switched:
            return False
        if glyphs is None and line.score > 0.6:
            return True  # the part that was spotted may not be the whole line
        outlined = glyphs is None or glyphs.rim.outlined
        need = self._need(line, place, conduct, outlined)
        if familiar or vouched:
            need = min(need, 0.35 if vouched else 0.42 if conduct.switched else 0.6)
        return line.score * self._sensitivity**0.5 >= need + 0.15 * conduct.moved + 0.1 * (brief and not vouched)

    def learn(self, track: Track, conduct: Conduct, glyphs: Glyphs) -> None:
        if track.line.score > 0.65 and track.frames >= self._shortest and (conduct.switched or conduct.aloof):
            self._styles.append((track.line, glyphs.extent))

    def _need(self, line: Line, place: Rect, conduct: Conduct, outlined: bool) -> float:
        """The score that the look of a line in a new style must reach."""
        bounds, light = self._bounds, line.tone is Tone.LIGHT
        off_centre = abs(place.x + place.width / 2 - bounds.width / 2)
        centred = off_centre < 0.025 * bounds.width + 0.5 * line.band.height
        low = place.y > 0.6 * bounds.height
        if self._confined or (centred and low):
            if conduct.switched > 1 and line.band.width > 5 * line.band.height:
                return 0.35
            if signs := conduct.switched + conduct.aloof:
                return (0.42 if signs > 1 else 0.5 if conduct.switched else 0.62) + 0.2 * (not light)
            # With no sign either way, only lettering that a camera would hardly see will do.
            pure = light and (line.ink.level > 220 or line.ink.rim < 24) and not conduct.bound_to_shot
            return 0.76 if outlined or pure else inf
        if centred or (place.width > 0.15 * bounds.width and (low or off_centre < place.width / 2)):
            # Logos are aloof too, so only switching counts here.
            if conduct.switched:
                return 0.6 + 0.15 * (not light)
            return 0.75 if outlined and light and (centred or low) else inf
        return inf

    def _is_on_time(self, track: Track) -> bool:
        """Whether the cue file has a cue that begins or ends when this line does."""
        table, start, end = self._timetable, track.start, track.end
        if table is None:
            return False
        if start.turn is Turn.UNSEEN:
            return table.covers(start.time)
        return table.turns_near(start.time) or (end.turn is not Turn.UNSEEN and table.turns_near(end.time))

    def _same_place(self, a: Rect, b: Rect) -> bool:
        height = max(a.height, b.height)
        aligned = abs(a.x - b.x) < height or abs(a.x + a.right - b.x - b.right) < 0.1 * self._bounds.width
        return aligned and abs(a.bottom - b.bottom) < 2 * height


def same_style(line: Line, other: Line) -> bool:
    a, b = line.ink, other.ink
    heights = sorted((line.band.height, other.band.height))
    return (
        line.tone is other.tone
        and abs(a.level - b.level) < 0.12 * max(a.contrast, b.contrast)
        and abs(a.stroke - b.stroke) < 0.25 * max(a.stroke, b.stroke)
        and heights[1] < 1.7 * heights[0]
    )
