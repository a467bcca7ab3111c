"""When to look, from a subtitle file."""

from __future__ import annotations

import re
import warnings
from bisect import bisect_right
from collections.abc import Iterable
from itertools import accumulate
from math import inf
from pathlib import Path

from vidinpaint.errors import RequestError
from vidinpaint.job.text import read_text
from vidinpaint.job.times import clock
from vidinpaint.model import ClipInfo, Listener

SLACK = 0.5  # seconds; a file's times rarely match the burned-in ones to the frame
_LARGEST_FILE = 64 << 20
_TIME, _ARROW = r"((?:\d+:)?\d\d?:\d\d?)(?:[,.:] ?(\d{1,3}))?", re.compile("-->")
_TYPED_TIMES = re.compile(rf"^[ \t]*{_TIME}[ \t]*(?:[-\u2013\u2014]+ ?>|\u2192)[ \t]*{_TIME}", re.MULTILINE)
_REMEDY = "give an SRT, ASS or VTT file, or leave out --cues."


class Timetable:
    """Spans of time in seconds, in any order and free to overlap."""

    def __init__(self, spans: Iterable[tuple[float, float]]) -> None:
        ordered = sorted(spans)
        self._starts = [start for start, _ in ordered]
        self._ends = list(accumulate((end for _, end in ordered), max))

    @classmethod
    def read(cls, path: Path, info: ClipInfo, listener: Listener) -> Timetable:
        import pysubs2

        text, rate = _TYPED_TIMES.sub(_standard_times, _read_text(path)), float(info.rate) or 25.0
        try:
            with warnings.catch_warnings(action="ignore"):
                events = pysubs2.SSAFile.from_string(text, fps=rate).events
        except (pysubs2.Pysubs2Error, ValueError, LookupError, TypeError, AttributeError, SyntaxError) as error:
            raise RequestError(f"Cannot read '{path}' as subtitles: {_REMEDY}") from error
        spans = [(each.start / 1000, each.end / 1000) for each in events if not each.is_comment and each.duration > 0]
        if not spans:
            raise RequestError(f"'{path}' holds no timed cues: {_REMEDY}")
        if (unread := len(_ARROW.findall(text)) - len(spans)) > 0:
            listener.warn(
                f"The times of {unread} of the cues in '{path}' cannot be read: write them like 00:01:02,500."
            )
        length = (info.frame_count or inf) / rate + info.picture_start + SLACK
        if late := [start for start, _ in spans if start > length]:
            listener.warn(
                f"{len(late)} of the cues in '{path}' begin after the video ends, from {clock(min(late))} on."
            )
        return cls((start - info.picture_start, end - info.picture_start) for start, end in spans)

    def covers(self, time: float, slack: float = 0.0) -> bool:
        return self.overlaps(time, time, slack)

    def overlaps(self, start: float, end: float, slack: float) -> bool:
        begun = bisect_right(self._starts, end + slack)
        return begun > 0 and start - slack < self._ends[begun - 1]


def _standard_times(found: re.Match[str]) -> str:
    """Of a line of SRT or VTT as people type it: with no hours or no milliseconds, or with another arrow."""
    times = []
    for whole, fraction in (found.group(1, 2), found.group(3, 4)):
        hours, minutes, seconds = (int(each) for each in f"0:{whole}".split(":")[-3:])
        times.append(f"{hours:02}:{minutes:02}:{seconds:02}.{(fraction or '').ljust(3, '0')}")
    return " --> ".join(times)


def _read_text(path: Path) -> str:
    # Only the times matter, and they are ASCII in every legacy encoding, so the words may come out wrong.
    text = read_text(path, "cue file", _LARGEST_FILE, _REMEDY).replace("\ufeff", "")
    if not text.strip():
        raise RequestError(f"The cue file '{path}' is empty: {_REMEDY}")
    return re.sub(r"\r+\n?", "\n", text)
