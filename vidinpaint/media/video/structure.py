"""How a file is laid out, and what a pass over it shows that its start does not."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

import av
from av.container import InputContainer

from vidinpaint.media.video import adts
from vidinpaint.media.video.losses import boxes
from vidinpaint.media.video.packets import read_packets, start_of
from vidinpaint.media.video.source import VideoSource

MPEG_CONTAINERS = ("mpegts", "mpeg")
_WITHOUT_TRACK_LIST = (*MPEG_CONTAINERS, "flv")


@dataclass
class Contents:
    has_late_tracks: bool = False
    aac: dict[int, bytes] = field(default_factory=dict)  # the configuration of each track of ADTS
    aac_changes: dict[int, float] = field(default_factory=dict)  # seconds at which its layout first changes


def contents_of(source: VideoSource, described: InputContainer, is_whole: bool = False) -> Contents:
    contents, layouts = Contents(is_whole), dict[int, int]()
    if not source.seekable or described.format.name not in _WITHOUT_TRACK_LIST:
        return contents

    def note_late_track() -> None:
        contents.has_late_tracks = True

    with source.open_whole() if is_whole else source.open() as container:
        origin = (container.start_time or 0) / av.time_base
        aac = {
            each.index for each in container.streams.audio if each.codec_context and each.codec_context.name == "aac"
        }
        silent = {each.index for each in container.streams.audio if not getattr(each.codec_context, "sample_rate", 1)}
        for packet in read_packets(container, on_late_track=note_late_track):
            track = packet.stream_index
            contents.has_late_tracks |= track in silent  # announced at the start, but heard only now
            if track in aac and (layout := adts.layout_of(packet)) is not None:
                if track not in contents.aac and (configuration := adts.configuration(packet.stream, packet)):
                    contents.aac[track] = configuration
                if layouts.setdefault(track, layout) != layout:
                    contents.aac_changes.setdefault(track, max(0, (start_of(packet) or 0) - origin))
    return contents_of(source, described, True) if contents.has_late_tracks and not is_whole else contents


def has_index_first(path: Path) -> bool:
    """Of an MP4, which can then play while it loads."""
    with path.open("rb") as file:
        return next((kind for kind, _ in boxes(file) if kind in (b"moov", b"mdat")), None) == b"moov"


def has_timestamped_packets(path: Path) -> bool:
    """Of a transport stream: the 192 bytes of Blu-ray and AVCHD."""
    with path.open("rb") as file:
        return set(file.read(10 * 192)[4::192]) == {0x47}
