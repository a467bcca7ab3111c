"""Keeping watch on the newest frames: spotting lines and following them."""

from __future__ import annotations

from collections import deque
from itertools import cycle

from vidinpaint.detect.subtitles.sight import Sight, Tone
from vidinpaint.detect.subtitles.spot import Line, spot
from vidinpaint.detect.subtitles.track import Track
from vidinpaint.geometry import Rect

PAST = 12  # sights kept after their frames have left
_MOST_TRACKS = 32
_CLEAR_TEXT = 0.55  # a line with this score needs no second look


class Scout:
    def __init__(self, zones: list[Rect], lookahead: int, rate: float, sensitivity: float) -> None:
        self._zones, self._sensitivity = zones, sensitivity
        self._delay = min(2, lookahead)  # seeing a frame or two beyond rules out what moves
        self._interval = max(1, min(round(rate / 6), (lookahead - self._delay) // 3))
        self._extras = cycle([(Tone.LIGHT, True), (Tone.DARK, False), (Tone.VIVID, False)])
        self._wait = 0
        self.sights: deque[Sight] = deque(maxlen=lookahead + 1 + PAST)
        self.tracks: list[Track] = []

    def add(self, sight: Sight, wanted: bool, favourite: Tone) -> None:
        """Take the newest frame. New lines are looked for only if it is `wanted`."""
        for track in self.tracks:
            if not track.end.closed:
                track.end.push(sight, self.sights[-1])
        self.sights.append(sight)
        self._wait -= 1
        if wanted and self._wait <= 0 and len(self.sights) > self._delay:
            self._wait = self._interval
            first = len(self.sights) == self._delay + 1
            extras = [next(self._extras) for _ in range(3 if first else 1)]
            self._look(len(self.sights) - 1 - self._delay, [(Tone.LIGHT, False), (favourite, False), *extras])

    def finish(self) -> None:
        """Look at the last frame, which the schedule may have skipped."""
        if self.sights and self._delay:
            self._look(len(self.sights) - 1, [(tone, False) for tone in Tone])

    def forget(self, index: int) -> None:
        """Drop the tracks that ended before this frame."""
        self.tracks = [track for track in self.tracks if not track.end.closed or track.end.faint >= index]

    def _look(self, at: int, passes: list[tuple[Tone, bool]]) -> None:
        sights = list(self.sights)
        sight, later = sights[at], sights[-1] if at < len(sights) - 1 else None
        for tone, only_new in dict.fromkeys(passes):
            earlier = sights[max(0, at - 3 * self._interval)] if only_new else None
            if earlier is sight:
                continue
            for zone in self._zones:
                present = [track for track in self.tracks if track.start.solid <= sight.index <= track.end.solid]
                known = [track.line.rect for track in present if track.line.score > _CLEAR_TEXT]
                for line in spot(sight, zone, tone, known, self._sensitivity, later, earlier):
                    if not any(_repeats(line, track.line) for track in present):
                        self._follow(Track(line, sights, at))

    def _follow(self, track: Track) -> None:
        self.tracks.append(track)
        standing = [each for each in self.tracks if each.standing]
        if len(standing) > _MOST_TRACKS:
            self.tracks.remove(min(standing, key=lambda each: each.line.score))


def _repeats(line: Line, old: Line) -> bool:
    shared = line.band.overlap(old.band)
    inside = shared.height > 0.6 * line.band.height and shared.width > line.band.width - 0.5 * line.band.height
    return inside and line.tone is old.tone and line.score < old.score + 0.1
