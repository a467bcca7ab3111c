"""When to look, from a subtitle file."""

from __future__ import annotations

import codecs
import re
import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from itertools import accumulate
from pathlib import Path

from vidinpaint.errors import RequestError

SLACK = 0.5  # seconds; a file's times rarely match the burned-in ones to the frame
_LARGEST_FILE = 64 << 20
_REMEDY = "give an SRT, ASS or VTT file, or leave out --cues."
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Timetable:
    """Spans of time in seconds, in any order and free to overlap."""

    def __init__(self, spans: Iterable[tuple[float, float]]) -> None:
        ordered = sorted(spans)
        self._starts = [start for start, _ in ordered]
        self._ends = list(accumulate((end for _, end in ordered), max))
        self._turns = sorted(time for span in ordered for time in span)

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
        begun = bisect_right(self._starts, time + slack)
        return begun > 0 and time - slack < self._ends[begun - 1]

    def turns_near(self, time: float) -> bool:
        """Whether a cue begins or ends at about this time."""
        return bisect_left(self._turns, time - SLACK) < bisect_right(self._turns, time + SLACK)


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise RequestError(f"Cannot open the cue file '{path}' ({error.strerror}): check the path.") from error
    if len(data) > _LARGEST_FILE:
        raise RequestError(f"'{path}' is too large to be subtitles: {_REMEDY}")
    if not data.strip():
        raise RequestError(f"The cue file '{path}' is empty: {_REMEDY}")
    # Only the times matter, and they are ASCII in every legacy encoding, so the words may come out wrong.
    text = data.decode(_encoding(data), errors="replace").replace("\ufeff", "")
    return re.sub(r"\r+\n?", "\n", text)


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
