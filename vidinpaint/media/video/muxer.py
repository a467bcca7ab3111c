"""The one writer of containers, for files, pipes, streams and joined segments."""

from __future__ import annotations

import io
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from typing import Any

import av
from av.container import OutputContainer
from av.stream import Stream
from av.video.stream import VideoStream

from vidinpaint.media.pyav import fraction
from vidinpaint.media.video import adts, pcm, subtitles
from vidinpaint.media.video.containers import open_output
from vidinpaint.media.video.encoder import Encoding, PictureEncoder, add_picture_stream, add_track_like
from vidinpaint.media.video.metadata import without_statistics
from vidinpaint.media.video.packets import Tally
from vidinpaint.model import Frame


class Muxer:
    """Add the tracks, `start`, write, `flush`, and close the container. Tracks go by their numbers in the source."""

    def __init__(self, container: OutputContainer, encoding: Encoding, *, is_stream: bool = False) -> None:
        self.container, self._encoding, self._is_stream = container, encoding, is_stream
        self.tracks: dict[int, Stream] = {}  # the copied ones
        self.origin: Fraction | None = None  # the source's time that is zero in the output; None keeps its times
        self._allows_repeats = encoding.format.is_matroska and not is_stream  # of timestamps
        self._rewriters: dict[int, Callable[[av.Packet], av.Packet]] = {}
        self.written: defaultdict[int, Tally] = defaultdict(Tally)  # by the output's own numbers
        self._last_dts: dict[int, int] = {}

    def add_picture(self, template: VideoStream | None = None) -> None:
        """With a `template`, the track is a copy of that, and the encoder belongs to a container in memory."""
        home = open_output(io.BytesIO(), self._encoding.format) if template else self.container
        self.picture = self.encoder_stream = add_picture_stream(home, self._encoding)
        if template:
            self.picture = add_track_like(self.container, template, self.encoder_stream, self._encoding.properties)

    def add_track(
        self, track: int, source: Stream, aac_configuration: bytes | None = None, unpack: bool = False
    ) -> Stream:
        """An `aac_configuration` takes the place of the ADTS headers of the track's packets. `unpack` is for LPCM."""
        context: Any = source.codec_context
        if unpack:
            target = pcm.add_plain_track(self.container, source)
            self._rewriters[track] = pcm.Repacker(target)
        elif self._encoding.format.muxer == "avi" and source.type == "audio" and context.codec.canonical_name == "mp3":
            # A template brings its block size along, by which the muxer would miscount the length.
            target = self.container.add_stream("mp3", context.sample_rate, layout=context.layout)
            target.codec_context.bit_rate = context.bit_rate or target.codec_context.bit_rate
        else:
            target = self.container.add_stream_from_template(source, opaque=True)
        self._adopt(track, source, target)
        if aac_configuration:
            self._rewriters[track] = adts.HeaderRemover(target)
            target.codec_context.extradata = aac_configuration
        return target

    def add_converted_text(self, track: int, source: Stream) -> None:
        """Subtitles in the container's own codec."""
        format = self._encoding.format
        self._adopt(track, source, subtitles.add_text_stream(self.container, format))
        self._rewriters[track] = subtitles.converter(source.codec_context.codec.canonical_name, format)

    def _adopt(self, track: int, source: Stream, target: Stream) -> None:
        self.tracks[track] = target
        target.metadata.update(without_statistics(source.metadata))
        target.disposition = source.disposition

    def start(self, copy_until: Callable[[float], None]) -> None:
        """Write the header. `copy_until` must `copy` the other tracks' packets up to a time of the source."""
        self.container.start_encoding()
        self._copy_until, repeats = copy_until, self._allows_repeats
        self.encoder = PictureEncoder(self.encoder_stream, self.picture, self._encoding, allows_repeats=repeats)

    def encode(self, frame: Frame, start: Fraction, duration: Fraction) -> None:
        """`start` is in seconds on the source's clock."""
        for packet in self.encoder.encode(frame, start - (self.origin or 0), duration):
            self.mux_picture(packet)

    def flush(self) -> None:
        for packet in self.encoder.flush():
            self.mux_picture(packet)

    def mux_picture(self, packet: av.Packet) -> None:
        self._copy_until(float((packet.dts or 0) * packet.time_base + (self.origin or 0)))
        self.mux(packet)

    def has_begun(self, track: int) -> bool:
        return track in self._last_dts

    def copy(self, track: int, packet: av.Packet) -> None:
        """Write a packet that is on the output's clock. Its `stream` is not read, since that may have closed."""
        target, last = self.tracks[track], self._last_dts.get(track)
        base = fraction(target.time_base) or packet.time_base
        ratio = packet.time_base / base
        pts, dts = (None if stamp is None else round(stamp * ratio) for stamp in (packet.pts, packet.dts))
        duration = round((packet.duration or 0) * ratio)
        if dts is None and (target.type != "video" or pts is None):
            dts = pts if pts is not None else 0 if last is None else last + duration
        if dts is not None:
            if last is not None:
                if self._is_stream and target.type == "audio" and dts <= last:
                    return  # squeezing in sound that overlaps what has been sent would put it out of step
                dts = max(dts, last + (not self._allows_repeats))  # muxers refuse times that step back
                if not duration and target.type == "audio" and self._encoding.format.is_quicktime:
                    duration = dts - last  # or the edit list would hide the last packet
            pts = dts if pts is None else max(pts, dts)
            self._last_dts[track] = dts
        packet = self._rewriters[track](packet) if track in self._rewriters else packet
        packet.stream, packet.time_base = target, base
        packet.pts, packet.dts, packet.duration = pts, dts, duration
        if packet.size:
            self.mux(packet)

    def mux(self, packet: av.Packet) -> None:
        self.written[packet.stream_index].add(packet)
        self.container.mux_one(packet)

    def abandon(self) -> None:
        """Harmless once the container is closed."""
        with av.logging.Capture(), suppress(av.FFmpegError, OSError):
            self.container.close()
