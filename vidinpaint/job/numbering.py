"""A clip's own names for its frames: the numbers in a scan's file names, and timecode."""

from __future__ import annotations

import re
from bisect import bisect_left
from dataclasses import dataclass, field
from fractions import Fraction

from vidinpaint.errors import RequestError

_TIMECODE = re.compile(r"(\d{1,2}):(\d\d):(\d\d)([:;.])(\d{1,3})", re.ASCII)


@dataclass(frozen=True)
class Numbering:
    numbers: tuple[int, ...] = field(default=(), repr=False)  # of each frame, rising
    timecode: str | None = None  # of the first frame
    rate: Fraction = Fraction(25)

    def index_of(self, label: str) -> int:
        """Of the frame called `86400n`, or `01:00:00:12`."""
        if label.endswith("n"):
            if not self.numbers:
                raise RequestError(
                    f"{label} is a scan's frame number, and this has none: count frames from 0, like 120f."
                )
            if not self.numbers[0] <= int(label[:-1]) <= self.numbers[-1]:
                raise RequestError(f"There is no frame {label}: give {self.numbers[0]}n to {self.numbers[-1]}n.")
            return bisect_left(self.numbers, int(label[:-1]))
        if not (start := _TIMECODE.fullmatch(self.timecode or "")):
            raise RequestError(f"{label} is a timecode, and this has none: give seconds, or a frame like 120f.")
        day, given = self._count((24, 0, 0, 0), start), _TIMECODE.fullmatch(label)
        assert given
        index = (self._count(_parts(given), start) - self._count(_parts(start), start)) % day
        if index > day / 2:
            raise RequestError(f"There is no frame at {label}: the timecode starts at {self.timecode}.")
        named = _TIMECODE.fullmatch(self.timecode_at(index) or "")
        if not named or _parts(named) != _parts(given):
            raise RequestError(
                f"This timecode has no frame {label}: give one that exists, such as {self.timecode_at(index)}."
            )
        return index

    def timecode_at(self, index: int) -> str | None:
        if not (start := _TIMECODE.fullmatch(self.timecode or "")) or not index:
            return self.timecode
        (fps, skipped), count = self._steps(start), self._count(_parts(start), start) + index
        tens, rest = divmod(count, 600 * fps - 9 * skipped)
        seconds, frame = divmod(count + skipped * (9 * tens + max(0, rest - skipped) // (60 * fps - skipped)), fps)
        return f"{seconds // 3600 % 24:02}:{seconds // 60 % 60:02}:{seconds % 60:02}{start[4]}{frame:02}"

    def labels(self, index: int) -> dict[str, int | str]:
        """For a report."""
        known = {"number": self.numbers[index] if self.numbers else None, "timecode": self.timecode_at(index)}
        return {key: value for key, value in known.items() if value is not None}

    def _steps(self, start: re.Match[str]) -> tuple[int, int]:
        """Frames a second, and the numbers that drop-frame timecode skips in nine minutes of ten."""
        fps = max(1, round(self.rate))
        return fps, 0 if start[4] == ":" else fps // 15

    def _count(self, parts: tuple[int, ...], start: re.Match[str]) -> int:
        (fps, skipped), minutes = self._steps(start), 60 * parts[0] + parts[1]
        return (60 * minutes + parts[2]) * fps + parts[3] - skipped * (minutes - minutes // 10)


def _parts(timecode: re.Match[str]) -> tuple[int, ...]:
    return tuple(int(timecode[group]) for group in (1, 2, 3, 5))
