"""Moments and spans of a clip, as people type them."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

from vidinpaint.errors import RequestError

_CLOCK = re.compile(r"(?:(?:(\d{1,4}):)?(\d{1,6}):)?(\d{1,9}(?:[.,]\d{0,12})?|[.,]\d{1,12})\s*s?", re.ASCII)
_FRAME = re.compile(r"(\d{1,10})\s*f|[f#]\s*(\d{1,10})", re.ASCII)
_SLACK = 0.0006  # many containers round times to a millisecond


@dataclass(frozen=True)
class Moment:
    """Seconds after the first frame, or a frame number counted from 0."""

    value: float
    in_frames: bool = False

    @classmethod
    def frame(cls, index: int) -> Moment:
        return cls(index, in_frames=True)

    @classmethod
    def parse(cls, text: str) -> Moment:
        plain = text.strip().lower()
        if match := _FRAME.fullmatch(plain):
            return cls.frame(int(match[1] or match[2]))
        if match := _CLOCK.fullmatch(plain):
            hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in match.groups())
            return cls(round(3600 * hours + 60 * minutes + seconds, 6))
        raise RequestError(f"Cannot read the time '{text}': write seconds (62.5), 1:02.5, or a frame (120f).")

    def reached(self, index: int, time: float) -> bool:
        return index >= self.value if self.in_frames else time >= self.value - _SLACK

    def first_frame(self, times: Sequence[float]) -> int:
        """The number of the first frame at or after this moment."""
        return int(self.value) if self.in_frames else bisect_left(times, self.value - _SLACK)

    def __str__(self) -> str:
        return f"{int(self.value)}f" if self.in_frames else f"{self.value:.6f}".rstrip("0").rstrip(".")


@dataclass(frozen=True)
class Span:
    """From `start` to `end`; None is open. An end in frames includes that frame, an end in seconds does not."""

    start: Moment | None = None
    end: Moment | None = None

    def __post_init__(self) -> None:
        start, end = self.start, self.end
        if start and end and start.in_frames == end.in_frames and start.value >= end.value + end.in_frames:
            raise RequestError(f"The time range {self} is empty: put the earlier time first.")

    @classmethod
    def frames(cls, first: int, last: int) -> Span:
        return cls(Moment.frame(first), Moment.frame(last))

    @classmethod
    def parse(cls, text: str) -> Span:
        parts = re.split(r"-->|\.\.|[-\u2013\u2014]", text)
        if len(parts) != 2:
            raise RequestError(f"Cannot read the time range '{text}': write START-END, like 10-1:02.5 or 0f-99f.")
        start, end = (Moment.parse(part) if part.strip() else None for part in parts)
        return cls(start, end)

    def contains(self, index: int, time: float) -> bool:
        return (not self.start or self.start.reached(index, time)) and not self.is_over(index, time)

    def is_over(self, index: int, time: float) -> bool:
        return self.end is not None and self.end.reached(index - 1, time)

    def __str__(self) -> str:
        return f"{self.start or ''}-{self.end or ''}"


def clock(seconds: float) -> str:
    """A time for people to read, which `Moment.parse` also accepts."""
    minutes, hundredths = divmod(round(seconds * 100), 6000)
    hours, minutes = divmod(minutes, 60)
    return (f"{hours}:{minutes:02}" if hours else f"{minutes}") + f":{hundredths / 100:05.2f}"
