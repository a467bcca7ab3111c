"""The record of what could not be read, and the signs that a file was cut short."""

from __future__ import annotations

import math
import mmap
import struct
from collections.abc import Iterator
from pathlib import Path
from threading import Lock
from typing import BinaryIO

from vidinpaint.job.times import clock
from vidinpaint.media.video import ebml

_NEAR = 1.0  # seconds; damage closer together than this is one stretch
_MOST_LISTED = 20


class Losses:
    """Several passes over a clip may report the same damage; it is listed once."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._stretches: list[tuple[float, float]] = []
        self._ending: tuple[float, str] | None = None

    def __bool__(self) -> bool:
        return bool(self._stretches)

    def damage(self, time: float) -> None:
        time = max(0.0, time)
        with self._lock:
            near = [each for each in self._stretches if each[0] - _NEAR <= time <= each[1] + _NEAR]
            ends = [time, *(end for each in near for end in each)]
            self._stretches = sorted([*(each for each in self._stretches if each not in near), (min(ends), max(ends))])

    def is_near(self, time: float) -> bool:
        with self._lock:
            return any(first - _NEAR <= time <= last + _NEAR for first, last in self._stretches)

    def cut_short(self, time: float, frames: int, expected: float | None) -> None:
        promised = f" of {clock(expected)}" if expected and expected > time else ""
        self._ending = time, f"The file is cut short: it ends at {clock(time)}{promised}, after {frames} frames."

    def describe(self, since: float = 0.0, until: float = math.inf) -> list[str]:
        with self._lock:
            stretches = [each for each in self._stretches if not self._ending or each[0] < self._ending[0] - _NEAR]
        stretches = [(a, b) for a, b in stretches if b >= since and a < until]
        lines = [
            f"Frames are damaged or missing {f'at {clock(a)}' if a == b else f'from {clock(a)} to {clock(b)}'}."
            for a, b in stretches[:_MOST_LISTED]
        ]
        if rest := stretches[_MOST_LISTED:]:
            lines.append(f"There are {len(rest)} more damaged places, up to {clock(rest[-1][1])}.")
        return [*lines, self._ending[1]] if self._ending and until == math.inf else lines


def is_cut_short(path: Path, demuxer: str) -> bool:
    """Whether the file is shorter than its own structure says. Durations in headers are too often wrong to tell."""
    size = path.stat().st_size
    with path.open("rb") as file:
        if "mov" in demuxer:
            return _boxes_overrun(file, size)
        if "matroska" in demuxer:
            return (ebml.segment_end(file.read(256)) or 0) > size
        if demuxer == "avi":
            return _chunks_overrun(file, size)
        if demuxer == "mpegts":
            return _ends_within_packet(file, size)
        if demuxer == "flv":
            file.seek(-4, 2)  # every tag is followed by its length
            start = size - 4 - int.from_bytes(file.read(4))
            return start < 0 or int.from_bytes(_read(file, start + 1, 3)) != size - start - 15
        if demuxer == "gif":
            return not _read(file, max(0, size - 64), 64).rstrip(b"\0\r\n").endswith(b"\0;")
        if demuxer == "yuv4mpegpipe":
            return _ends_within_frame(file, size)
    return False


def _read(file: BinaryIO, position: int, count: int) -> bytes:
    file.seek(position)
    return file.read(count)


def boxes(file: BinaryIO) -> Iterator[tuple[bytes, int]]:
    """The type of each of an MP4's top-level boxes, and where it says that it ends."""
    position, size = 0, file.seek(0, 2)
    while position + 8 <= size:
        length, kind, long_length = struct.unpack(">I4sQ", _read(file, position, 16).ljust(16, b"\0"))
        length = long_length if length == 1 else length
        if length < 8:
            return
        yield kind, (position := position + length)


def _boxes_overrun(file: BinaryIO, size: int) -> bool:
    return any(end > size and kind in (b"mdat", b"moof", b"moov") for kind, end in boxes(file))  # phones add others


def _chunks_overrun(file: BinaryIO, size: int) -> bool:
    position = 0
    while (head := _read(file, position, 8)).startswith(b"RIFF"):
        length = int.from_bytes(head[4:], "little")
        if length == 0xFFFFFFFF:  # written to a pipe
            return False
        if position + 8 + length > size:
            return True
        position += 8 + length + length % 2
    return False


def _ends_within_packet(file: BinaryIO, size: int) -> bool:
    tail = _read(file, max(0, size - 1024), 1024)
    return all(set(tail[-last::-length]) != {0x47} for length, last in ((188, 188), (192, 188), (204, 204)))


def _ends_within_frame(file: BinaryIO, size: int) -> bool:
    with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        first = data.find(b"FRAME\n")
        second = data.find(b"FRAME\n", first + 1)
    return second > 0 and (size - first) % (second - first) != 0
