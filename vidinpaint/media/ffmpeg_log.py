"""All that is read from FFmpeg's log, which shows things that PyAV has no getter for. Its wording may change."""

from __future__ import annotations

import re
from collections.abc import Sequence
from threading import Lock

import av
from av.container import Container
from av.stream import Stream

Log = Sequence[tuple[int, str, str]]  # the level, the part of FFmpeg that speaks, and the line
_verbosity = Lock()


def _description(container: Container) -> str:
    with _verbosity:
        level = av.logging.get_level()
        av.logging.set_level(av.logging.VERBOSE)
        av.logging.set_libav_level(av.logging.VERBOSE)
        try:
            return container.dumps_format()  # type: ignore[attr-defined]
        finally:
            av.logging.set_libav_level(av.logging.PANIC)
            av.logging.set_level(level)


def _of_track(stream: Stream) -> str:
    """It is indented further in a group, such as a picture with its timecode."""
    text = _description(stream.container)
    match = re.search(rf"^ +Stream #0:{stream.index}\b.*?(?=^ +Stream (#|group)|\Z)", text, re.MULTILINE | re.DOTALL)
    return match[0] if match else ""


def chroma_location(stream: Stream) -> str | None:
    found = re.search(r"[ (](left|center|topleft|top|bottomleft|bottom)\)", _of_track(stream).partition("\n")[0])
    return found[1] if found else None


def side_data(stream: Stream) -> str:
    """A track's, in lower case."""
    return _of_track(stream).partition("Side data:")[2].lower()


def dolby_vision_profile(stream: Stream) -> int | None:
    found = re.search(r"dovi.*?profile: (\d+)", side_data(stream))
    return int(found[1]) if found else None


def is_timecode(stream: Stream) -> bool:
    return "(tmcd /" in _of_track(stream)


def programs(container: Container) -> dict[str, set[int]]:
    """The tracks of each channel of a broadcast, or variant of a playlist, that has any."""
    parts = re.split(r"^ +(?:Program (\d+)|No Program)", _description(container), flags=re.MULTILINE)
    tracks = ({int(each) for each in re.findall(r"Stream #0:(\d+)", rest)} for rest in parts[2::2])
    return {number: its for number, its in zip(parts[1::2], tracks, strict=True) if number and its}


def service_tags(container: Container) -> dict[str, str]:
    """A broadcast's channel and provider."""
    found = re.findall(r"^ +(service_name|service_provider) *: (.*)$", _description(container), re.MULTILINE)
    return dict(reversed(found))


def first_complaint(log: Log) -> str | None:
    return " ".join(log[0][2].split()).rstrip(".") if log else None


def distrusts_certificate(log: Log) -> bool:
    return any(part == "tls" and "certificate" in line.lower() for _, part, line in log)


def has_skipped_damage(log: Log) -> bool:
    """Matroska's demuxer only logs what it steps over."""
    return any(level <= av.logging.ERROR and "matroska" in part for level, part, _ in log)
