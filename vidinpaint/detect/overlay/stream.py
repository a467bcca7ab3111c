"""Marks the overlays of a stream: frames wait while what is on them is followed into later ones."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from itertools import chain, count
from math import ceil

from vidinpaint import budget
from vidinpaint.detect.interface import Search
from vidinpaint.detect.overlay import params
from vidinpaint.detect.overlay.decide import NEIGHBOURS, Judge, Overlay, gathered
from vidinpaint.detect.overlay.features import own_odds
from vidinpaint.detect.overlay.showing import Showing, outline_of, showing_of
from vidinpaint.detect.overlay.track import BACKWARDS, FORWARDS, Track
from vidinpaint.detect.overlay.tracker import Tracker
from vidinpaint.detect.overlay.treatment import Painter, Treatment, treatment_of
from vidinpaint.model import Frame


def marked(frames: Iterator[Frame], search: Search, judge: Judge) -> Iterator[Frame]:
    if (first := next(frames, None)) is None:
        return
    allowed = min(ceil(params.HELD * (search.info.rate or 25)), max(8, budget.DETECTOR // (2 * first.picture.nbytes)))
    allowed = allowed if search.lookahead is None else min(allowed, search.lookahead)
    stream, held = _Stream(search, judge, Tracker(search, first, judge.prior, allowed)), deque[Frame]()
    for frame in chain([first], frames):
        held.append(frame)
        stream.tracker.add(frame)
        if len(held) > allowed:
            yield stream.marked(held.popleft())
    stream.tracker.finish()
    while held:
        yield stream.marked(held.popleft())
    stream.forget(stream.tracker.tracks)


class _Stream:
    """A verdict is given on what has been seen so far. What has begun to go keeps going."""

    def __init__(self, search: Search, judge: Judge, tracker: Tracker) -> None:
        self._search, self._judge, self.tracker = search, judge, tracker
        self._position, self._labels, self._start = -1, count(1), 0.0
        self._past: deque[Overlay] = deque(maxlen=NEIGHBOURS)
        self._seen: dict[Track, tuple[object, Showing]] = {}
        self._overlays: dict[Track, Overlay] = {}
        self._painters: dict[Track, Painter] = {}
        self._treatments: dict[Track, tuple[int, Treatment]] = {}

    def marked(self, frame: Frame) -> Frame:
        self._position += 1
        self._start = self._start if self._position else frame.time
        self.forget(self.tracker.take_ended(self._position))
        present = [each for each in self.tracker.tracks if each.first <= self._position <= each.last]
        if any(each not in self._overlays or self._state(each) != self._seen[each][0] for each in present):
            self._decide(present)
        parts: dict[Painter, list[tuple[Showing, Treatment]]] = {}
        for track in (each for each in present if each in self._painters):
            showing, painter = self._seen[track][1], self._painters[track]
            if self._treatments.get(track, (None,))[0] != (version := track.version + len(track.fading)):
                showing.outline = outline_of(track)
                style = [each.main for each in self._overlays[track].style]
                self._treatments[track] = (version, treatment_of(showing, style))
            if self._judge.allows(self._overlays[track], frame.time):
                parts.setdefault(painter, []).append((showing, self._treatments[track][1]))
        left = dict.fromkeys(self._overlays[each] for each in present if each not in self._painters)
        frame.left_alone += filter(None, (each.left_alone(self._search.info.bounds) for each in left))
        frame.damage += filter(None, (painter.damage(frame.index, its) for painter, its in parts.items()))
        return frame

    def forget(self, tracks: list[Track]) -> None:
        for track in tracks:
            overlay = self._overlays.pop(track, None)
            if overlay and overlay not in self._overlays.values():
                overlay.verdict = "kept" if track in self._painters else overlay.verdict
                overlay.style = []  # or each would keep all the earlier ones in memory
                self._search.listener.weighed(overlay.candidate(self._search.info.bounds))
                self._past.append(overlay)
            for table in (self._seen, self._painters, self._treatments):
                table.pop(track, None)

    def _state(self, track: Track) -> object:
        return (
            own_odds(track),
            track.version,
            len(track.path),
            track.ends[FORWARDS].closed,
            track.ends[BACKWARDS].closed,
        )

    def _decide(self, present: list[Track]) -> None:
        for track in self.tracker.tracks:
            state, before = self._seen.get(track, (None, None))
            if state != self._state(track):
                self._seen[track] = (self._state(track), showing := showing_of(track))
                showing.outline = before.outline if before else None
        tracks = {self._seen[track][1]: track for track in self.tracker.tracks}
        overlays = gathered(list(tracks), self._judge.prior)
        seconds = self.tracker.window[self.tracker.position].time - self._start
        for overlay in overlays:
            its = [tracks[each] for each in overlay.showings]
            if not any(track in present for track in its):
                continue
            self._judge.decide(overlay, [*self._past, *overlays], seconds)
            self._overlays |= dict.fromkeys(its, overlay)
            painter = next((self._painters[track] for track in its if track in self._painters), None)
            if painter or overlay.verdict == "kept":
                painter = painter or Painter(overlay.kind, next(self._labels), self._search.area)
                self._painters |= dict.fromkeys(its, painter)
