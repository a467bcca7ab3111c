"""Packets in file order, with timestamps that exist and do not jump back."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from math import inf

import av
from av.container import InputContainer

from vidinpaint.media.ffmpeg_log import has_skipped_damage
from vidinpaint.media.runtime import check_memory
from vidinpaint.media.video.continuity import Continuity

_MPEG_CLOCK = 1 << 33
_JUMP = 0.5  # seconds; a smaller step back is jitter, a larger one is a splice


def start_of(packet: av.Packet) -> float | None:
    """When a packet is decoded, in seconds."""
    stamp = packet.pts if packet.dts is None else packet.dts
    return None if stamp is None else stamp * float(packet.time_base)


def read_packets(
    container: InputContainer,
    on_damage: Callable[[], None] = lambda: None,
    splices: Splices | None = None,
    on_late_track: Callable[[], None] = lambda: None,
) -> Iterator[av.Packet]:
    """Every packet that can be read. `on_damage` hears of what the demuxer skipped or gave up on."""
    splices, packets = splices or Splices(), container.demux()
    wraps, latest = container.format.name in ("mpegts", "mpeg"), None
    continuity: defaultdict[int, Continuity] = defaultdict(lambda: Continuity(container))
    while True:
        try:
            with av.logging.Capture() as log:
                packet = next(packets, None)
        except (av.FFmpegError, OSError):
            check_memory()
            on_damage()
            return
        except IndexError:  # PyAV's way of ending a file in which a track appeared late
            on_late_track()
            return
        if log and has_skipped_damage(log):
            on_damage()
        if packet is None:
            return
        if packet.size:
            if wraps:
                latest = _unwrap(packet, latest)
                if packet.stream.type == "video" and continuity[packet.stream_index].is_broken(packet):
                    on_damage()
            splices.mend(packet)
            yield packet


def _unwrap(packet: av.Packet, latest: int | None) -> int | None:
    """MPEG's clock runs out every 26 hours. FFmpeg allows for that, but not in a track that starts late."""
    if packet.pts is None:
        return latest
    if latest is not None:
        shift_packet(packet, _MPEG_CLOCK * round((latest - packet.pts) / _MPEG_CLOCK))
    return packet.pts


@dataclass
class Tally:
    """How much there is of one track."""

    packets: int = 0
    size: int = 0
    first: float = inf  # seconds
    last: float = -inf

    def add(self, packet: av.Packet) -> None:
        self.packets, self.size = self.packets + 1, self.size + packet.size
        if (stamp := packet.dts if packet.pts is None else packet.pts) is not None:
            time = stamp * float(packet.time_base)
            self.first, self.last = min(self.first, time), max(self.last, time)

    @property
    def seconds(self) -> float:
        return max(0.0, self.last - self.first)


@dataclass
class _TrackClock:
    splices: int = 0
    last: float | None = None


class Splices:
    """Joins recordings that were laid end to end. All tracks get the same offsets, so they stay in step."""

    def __init__(self) -> None:
        self._offsets = [0.0]
        self._tracks: dict[int, _TrackClock] = {}
        self._end = 0.0

    @property
    def count(self) -> int:
        return len(self._offsets) - 1

    def mend(self, packet: av.Packet) -> None:
        start = start_of(packet)
        if start is None:
            return
        track = self._tracks.setdefault(packet.stream_index, _TrackClock(self.count))
        if packet.stream.type not in ("video", "audio"):
            track.splices = self.count  # too sparse to show every jump
        elif packet.dts is not None:
            if track.last is not None and start < track.last - _JUMP:
                track.splices += 1
                if track.splices == len(self._offsets):
                    self._offsets.append(self._end - start)
            track.last = start
            shown = max(packet.dts, packet.dts if packet.pts is None else packet.pts)
            end = (shown + (packet.duration or 1)) * float(packet.time_base)
            self._end = max(self._end, end + self._offsets[track.splices])
        if track.splices:
            shift_packet(packet, round(self._offsets[track.splices] / packet.time_base))


def shift_packet(packet: av.Packet, ticks: int) -> None:
    if packet.pts is not None:
        packet.pts += ticks
    if packet.dts is not None:
        packet.dts += ticks


class Timestamper:
    """Gives a picture packet without a timestamp the one that follows the last."""

    def __init__(self, step: Fraction, *, in_decoding_order: bool) -> None:
        self._step, self._in_decoding_order = step, in_decoding_order
        self._next = Fraction(0)

    def stamp(self, packet: av.Packet) -> int:
        stamp = packet.dts if self._in_decoding_order else packet.pts
        self._next = (self._next if stamp is None else stamp) + self._step
        return round(self._next - self._step)


def new_packet(data: bytes, is_keyframe: bool) -> av.Packet:
    packet = av.Packet(len(data))  # in FFmpeg's own memory, which has the padding that its parsers rely on
    packet.update(data)
    packet.is_keyframe = is_keyframe
    return packet
