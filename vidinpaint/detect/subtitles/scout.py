"""Keeping watch on the newest frames: spotting lines and following them."""

from __future__ import annotations

from collections import deque
from itertools import cycle

from vidinpaint.detect.subtitles.changes import Changes
from vidinpaint.detect.subtitles.sight import Sight, Tone
from vidinpaint.detect.subtitles.spot import Line, spot, spot_beside
from vidinpaint.detect.subtitles.track import Track
from vidinpaint.geometry import Rect

_PAST = 12  # sights kept after their frames have left
_MOST_TRACKS = 32
_CLEAR_TEXT = 0.7  # a line with this score needs no second look
_SURE_TEXT = 0.8  # nor a look in another tone
_DELAY = 2  # frames for which a line must stand before the usual search looks at it
_INTERVAL = 4  # frames between tests for change
_SWEEP_SECONDS = 1.2


class Scout:
    """Searches where something has come or gone, and now and then everywhere, for what came by stealth."""

    def __init__(self, area: Rect, zones: list[Rect], lookahead: int, rate: float, sensitivity: float) -> None:
        """Lines are looked for in `zones`, and the other lines of their cues in all of `area`."""
        self._area, self._zones, self._lookahead, self._sensitivity = area, zones, lookahead, sensitivity
        self._least_step = round(32 / sensitivity**0.5)
        self._sweep_period = _INTERVAL * max(2, round(_SWEEP_SECONDS * rate / _INTERVAL))
        self._sweep_tones = cycle(Tone)
        self._favourite = Tone.LIGHT
        self._watched = 0  # frames in a row in which lines were wanted
        self._sights: deque[Sight] = deque(maxlen=lookahead + 1 + _PAST)
        self.tracks: list[Track] = []

    @property
    def sights(self) -> list[Sight]:
        return list(self._sights)

    def add(self, sight: Sight, wanted: bool, favourite: Tone) -> None:
        """Take the newest frame. New lines are looked for only if it is `wanted`, in the `favourite` tone most."""
        for track in self.tracks:
            if not track.end.closed:
                track.end.push(sight, self._sights[-1])
        self._sights.append(sight)
        self._favourite = favourite
        self._watched = self._watched + 1 if wanted else 0
        newest, turn = len(self._sights) - 1, self._watched - _DELAY - 1
        if wanted and self._lookahead < _DELAY + _INTERVAL:
            self._hurry(newest)
        if turn == 0:
            self._sweep(newest - _DELAY, list(Tone))
        elif turn > 0 and turn % _INTERVAL == 0:
            at, before = newest - _DELAY, newest - _DELAY - _INTERVAL
            # Looking twice as far back catches a line that was still fading in at the last test.
            recent_cut = any(self._sights[max(0, before - back)].starts_shot for back in range(_INTERVAL))
            self._search_changes(at, newest, before if recent_cut else max(0, before - _INTERVAL), list(Tone))
            if before >= _DELAY and self._lookahead > 2 * (_DELAY + _INTERVAL):
                # What could not be told from the scene when it came may show itself by going.
                self._search_changes(before, before - _DELAY, at, [])
            if turn % self._sweep_period == 0:
                self._sweep(at, list(dict.fromkeys([favourite, next(self._sweep_tones)])))

    def finish(self) -> None:
        """Look at the last frames, which the schedule has not reached."""
        newest = len(self._sights) - 1
        if self._watched > _DELAY:
            self._search_changes(newest, newest, max(0, newest - _DELAY - _INTERVAL), [Tone.LIGHT])
        elif self._watched:
            self._sweep(newest, list(Tone))

    def forget(self, index: int) -> None:
        """Drop the tracks that ended before this frame."""
        self.tracks = [track for track in self.tracks if not track.end.closed or track.end.faint + 2 >= index]

    def _hurry(self, newest: int) -> None:
        """Search the frame that is about to leave, which the usual search would reach too late."""
        at = newest - min(self._lookahead, _DELAY)
        if at < 0:
            return
        if at == 0 or self._watched == 1:
            self._sweep(at, list(Tone))
        else:
            self._search_changes(at, newest, at - 1, list(Tone))

    def _sweep(self, at: int, tones: list[Tone]) -> None:
        for tone in tones:
            for zone in self._zones:
                self._search(at, zone, tone, len(self._sights) - 1)

    def _search_changes(self, at: int, witness: int, other: int, tones: list[Tone]) -> None:
        """Try one way of seeing after another, until lines account for what `at` has and `other` lacks."""
        sights = self._sights
        ways: list[tuple[Tone, int | None]] = [(tone, None) for tone in tones]
        if not any(sights[each + 1].starts_shot for each in range(*sorted((at, other)))):
            ways.insert(1, (Tone.LIGHT, other))
        # The next cue may differ from the last by too little to count as a change.
        lately = range(sights[other].index, sights[at].index)
        vacated = [each.line.band for each in self.tracks if each.end.solid in lately and each.line.score > _CLEAR_TEXT]
        for zone in self._zones if ways else ():
            changes = Changes(sights[at], sights[witness], sights[other], zone, self._least_step).marked(vacated, True)
            for tone, without in ways:
                known = self._known(at, tone)
                unexplained = changes.marked(known, False)
                # Most small changes are the scene's, so only the likeliest kind of text is sought in them.
                likeliest = without is None and tone in (Tone.LIGHT, self._favourite)
                has_text = any(rect.overlap(zone).area for rect in known)
                if strip := unexplained.strip(1 if likeliest and zone is self._zones[0] else 2 if has_text else 3):
                    self._search(at, strip, tone, witness, without, unexplained)

    def _search(
        self, at: int, zone: Rect, tone: Tone, witness: int, without: int | None = None, changes: Changes | None = None
    ) -> None:
        sight, steady = self._sights[at], self._sights[witness]
        scenery = None if without is None else self._sights[without]
        for line in spot(sight, steady, scenery, zone, tone, self._known(at, tone), changes, self._sensitivity):
            if self._follow(line, at) and line.score > _CLEAR_TEXT:
                for other in spot_beside(line, sight, steady, self._area, self._known(at, tone)):
                    self._follow(other, at)
                if line.is_plain_colour(sight):  # parts of it may be as bright as their ground
                    for other in spot(sight, steady, None, zone, Tone.VIVID, [], None, self._sensitivity):
                        self._follow(other, at)

    def _present(self, at: int) -> list[Line]:
        index = self._sights[at].index
        return [track.line for track in self.tracks if track.start.solid <= index <= track.end.solid]

    def _known(self, at: int, tone: Tone) -> list[Rect]:
        """Where not to look again. The gaps between letters of one tone can pass for poor letters of another."""
        lines = self._present(at)
        return [line.rect for line in lines if line.score > (_CLEAR_TEXT if line.tone is tone else _SURE_TEXT)]

    def _follow(self, line: Line, at: int) -> bool:
        if any(_repeats(line, old) for old in self._present(at)):
            return False
        self.tracks.append(Track(line, self.sights, at))
        standing = [track for track in self.tracks if track.standing]
        if len(standing) > _MOST_TRACKS:
            self.tracks.remove(min(standing, key=lambda track: track.line.score))
        return True


def _repeats(line: Line, old: Line) -> bool:
    shared = line.band.overlap(old.band)
    inside = shared.height > 0.6 * line.band.height and shared.width > line.band.width - 0.5 * line.band.height
    return inside and line.tone is old.tone and line.score < old.score + 0.1
