"""The detector: frames wait in a queue while the lines on them are followed into later frames."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from itertools import chain

from vidinpaint.detect.interface import Detector, Search
from vidinpaint.detect.subtitles.cue import Cues
from vidinpaint.detect.subtitles.judge import Judge
from vidinpaint.detect.subtitles.review import Reviewer
from vidinpaint.detect.subtitles.scout import Scout
from vidinpaint.detect.subtitles.sight import Lens
from vidinpaint.detect.subtitles.timetable import SLACK, Timetable
from vidinpaint.geometry import Rect
from vidinpaint.model import Frame

_AHEAD_SECONDS = 2.5
_MOST_AHEAD, _LEAST_AHEAD = 72, 12
_AHEAD_BYTES = 320 << 20


class SubtitleDetector(Detector):
    ADVICE = "try --within round the text, --cues with a subtitle file, or a higher --sensitivity"
    REACH = _MOST_AHEAD

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._rate = float(search.info.rate) or 25.0
        self._timetable = Timetable.read(search.cues, self._rate) if search.cues else None

    def mark(self, frames: Iterator[Frame]) -> Iterator[Frame]:
        first = next(frames, None)
        if first is None:
            return
        search, lens = self.search, Lens(self.search.info, first.picture.colour)
        area = lens.to_sight(search.within) if search.within else lens.bounds
        ahead = self._lookahead(first, lens)
        judge = Judge(lens.bounds, self._rate, search.sensitivity, search.within is not None, self._timetable)
        scout = Scout(area, [area] if search.within else _usual_zones(area), ahead, self._rate, search.sensitivity)
        reviewer, cues = Reviewer(judge, area), Cues(lens, search.within or search.info.bounds)
        held: deque[Frame] = deque()

        def release() -> Frame:
            sights = scout.sights
            sight, frame = sights[-len(held)], held.popleft()
            scout.forget(sight.index)
            lines = reviewer.subtitles(sight, scout.tracks, sights)
            frame.damage += cues.damage(sight, lines if self._is_wanted(frame) else [], sights)
            return frame

        for frame in chain([first], frames):
            held.append(frame)
            scout.add(lens.see(frame), self._is_wanted(frame), judge.usual_tone)
            if len(held) > ahead:
                yield release()
        scout.finish()
        while held:
            yield release()

    def _is_wanted(self, frame: Frame) -> bool:
        return self._timetable is None or self._timetable.covers(frame.time, SLACK)

    def _lookahead(self, frame: Frame, lens: Lens) -> int:
        affordable = _AHEAD_BYTES // (frame.picture.nbytes + 3 * lens.bounds.area // 2)
        ahead = max(_LEAST_AHEAD, min(round(_AHEAD_SECONDS * self._rate), _MOST_AHEAD, affordable))
        return ahead if self.search.lookahead is None else min(ahead, self.search.lookahead)


def _usual_zones(bounds: Rect) -> list[Rect]:
    """The foot and the head of the picture; all of an upright one, whose captions stand anywhere."""
    width, height = bounds.width, bounds.height
    if height >= width:
        return [bounds]
    zones = [Rect.between(0, round(0.58 * height), width, height), Rect(0, 0, width, round(0.27 * height))]
    return [zone for zone in zones if zone.area]
