"""When to look, from a subtitle file."""

from __future__ import annotations

import re
import warnings
from bisect import bisect_right
from collections.abc import Iterable
from itertools import accumulate
from pathlib import Path

from vidinpaint.errors import RequestError
from vidinpaint.job.text import read_text

SLACK = 0.5  # seconds; a file's times rarely match the burned-in ones to the frame
_LARGEST_FILE = 64 << 20
_REMEDY = "give an SRT, ASS or VTT file, or leave out --cues."


class Timetable:
    """Spans of time in seconds, in any order and free to overlap."""

    def __init__(self, spans: Iterable[tuple[float, float]]) -> None:
        ordered = sorted(spans)
        self._starts = [start for start, _ in ordered]
        self._ends = list(accumulate((end for _, end in ordered), max))

    @classmethod
    def read(cls, path: Path, rate: float) -> Timetable:
        """`rate` is for formats that count in frames."""
        import pysubs2

        text = _read_text(path)
        try:
            with warnings.catch_warnings(action="ignore"):
                events = pysubs2.SSAFile.from_string(text, fps=rate).events
        except (pysubs2.Pysubs2Error, ValueError, LookupError, TypeError, AttributeError, SyntaxError) as error:
            raise RequestError(f"Cannot read '{path}' as subtitles: {_REMEDY}") from error
        spans = [(each.start / 1000, each.end / 1000) for each in events if not each.is_comment and each.duration > 0]
        if not spans:
            raise RequestError(f"'{path}' holds no timed cues: {_REMEDY}")
        return cls(spans)

    def covers(self, time: float, slack: float = 0.0) -> bool:
        return self.overlaps(time, time, slack)

    def overlaps(self, start: float, end: float, slack: float) -> bool:
        begun = bisect_right(self._starts, end + slack)
        return begun > 0 and start - slack < self._ends[begun - 1]


def _read_text(path: Path) -> str:
    # Only the times matter, and they are ASCII in every legacy encoding, so the words may come out wrong.
    text = read_text(path, "cue file", _LARGEST_FILE, _REMEDY).replace("\ufeff", "")
    if not text.strip():
        raise RequestError(f"The cue file '{path}' is empty: {_REMEDY}")
    return re.sub(r"\r+\n?", "\n", text)
