"""Copying everything that is not the repaired picture: other tracks, attachments, chapters and tags."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, Protocol

import av
from av.container import InputContainer
from av.stream import Disposition, Stream

from vidinpaint.errors import OutputError
from vidinpaint.media.ffmpeg_log import is_timecode
from vidinpaint.media.video.clip import VideoClip
from vidinpaint.media.video.containers import Format, open_trial
from vidinpaint.media.video.covers import is_a_frame
from vidinpaint.media.video.muxer import Muxer
from vidinpaint.media.video.packets import read_packets, shift_packet, start_of
from vidinpaint.media.video.pcm import DISC_CODECS
from vidinpaint.media.video.subtitles import can_convert, subtitle_codec
from vidinpaint.model import Listener

_LEAD = 10.0  # seconds read before a range, for subtitles that are already showing
_LAG = 2.0  # seconds by which tracks may be out of step within a file
_PRIMING = 0.1  # seconds of hidden sound that a decoder needs to get going
_COVER_TYPES = {"mjpeg": ("jpg", "image/jpeg"), "png": ("png", "image/png")}


class Demuxed(Protocol):
    """An open container, and which of its tracks is the picture."""

    container: InputContainer
    track: int
    chapters: list[Any]


def codec_name(stream: Stream) -> str:
    return stream.codec_context.codec.canonical_name if stream.codec_context else getattr(stream, "name", None) or ""


def describe(stream: Stream) -> str:
    kind = "cover art" if stream.disposition & Disposition.attached_pic else stream.type
    details = [each for each in (codec_name(stream), stream.language) if each and each != "und" and each.isprintable()]
    return f"track {stream.index} ({', '.join([kind, *details])})"


def other_streams(clip: Demuxed) -> list[Stream]:
    """Without DVD navigation, and QuickTime's timecode and chapter tracks, which muxers build afresh."""

    def is_rebuilt(stream: Stream) -> bool:
        if codec_name(stream) == "dvd_nav_packet":
            return True
        if stream.type != "data" or "mov" not in clip.container.format.name:
            return False
        return is_timecode(stream) or (codec_name(stream) == "bin_data" and _is_chapter_track(stream, clip))

    return [each for each in clip.container.streams if each.index != clip.track and not is_rebuilt(each)]


def _is_chapter_track(stream: Stream, clip: Demuxed) -> bool:
    return 0 < len(clip.chapters) >= stream.frames - 1


def choose_streams(
    clip: Demuxed, format: Format, listener: Listener, among: list[Stream] | None = None
) -> list[Stream]:
    """The other tracks that the container can hold. Sound that it cannot is refused, unless it holds none at all."""
    kept = []
    for stream in other_streams(clip) if among is None else among:
        if stream.type == "attachment" and "RAWcooked" in stream.metadata.get("filename", ""):
            listener.warn("The output will lack RAWcooked's reversibility data, which describes the old pixels.")
        elif _shows_the_old_picture(stream, clip):
            listener.warn(f"The output will lack {describe(stream)}, which would still show what is removed.")
        elif _fits(stream, format):
            kept.append(stream)
        elif among is None and can_convert(codec_name(stream), format):
            kept.append(stream)
            listener.warn(f"The text of {describe(stream)} becomes {subtitle_codec(format)}, without its styling.")
        elif among is None and needs_unpacking(stream, format):
            kept.append(stream)
            listener.warn(f"The sound of {describe(stream)} becomes plain PCM, with the same samples.")
        elif stream.type == "audio" and _is_playable(stream) and not _is_silent(format):
            raise OutputError(
                f"{format.muxer} cannot hold the sound of {describe(stream)} as it is: "
                "write the source's container or .mkv, or convert the sound first."
            )
        else:
            listener.warn(f"The output will lack {describe(stream)}, which cannot be copied into {format.muxer}.")
    return kept


def _shows_the_old_picture(stream: Stream, clip: Demuxed) -> bool:
    if not stream.disposition & Disposition.attached_pic:
        return stream.type == "video"
    return isinstance(clip, VideoClip) and is_a_frame(clip.covers.get(stream.index, b""), clip)


def needs_unpacking(stream: Stream, format: Format) -> bool:
    holds_pcm = format.muxer in ("matroska", "mov", "mp4", "avi", "nut")
    return holds_pcm and codec_name(stream) in DISC_CODECS and _is_playable(stream)


def _is_playable(stream: Stream) -> bool:
    """Broadcasts announce sound tracks that never begin, and phones add some that FFmpeg does not know."""
    return bool(getattr(stream.codec_context, "sample_rate", 0))


def _is_silent(format: Format) -> bool:
    with open_trial(format) as trial:
        return trial.default_audio_codec == "none"


def _fits(stream: Stream, format: Format) -> bool:
    if stream.type == "attachment":
        return format.muxer == "matroska"
    if stream.disposition & Disposition.attached_pic:
        return (format.muxer == "matroska" or format.muxer in ("mp4", "ipod")) and codec_name(stream) in _COVER_TYPES
    if format.only is not None and (codec_name(stream) not in format.only or _is_silent(format)):
        return False
    if stream.type == "data" and not (codec_name(stream) and (format.is_quicktime or format.muxer == "mpegts")):
        return False  # the muxer would take the bytes, but not the description that makes them readable
    if needs_unpacking(stream, format):
        return False
    try:
        with open_trial(format) as trial:
            if format.muxer in ("mxf", "dv"):  # they insist on a picture first
                return stream.type == "audio" and codec_name(stream) in ("pcm_s16le", "pcm_s24le")
            trial.add_stream_from_template(stream, opaque=True)
            trial.start_encoding()
    except (av.FFmpegError, ValueError):
        return False
    return True


class TrackCopier:
    """Copies packets in step with the picture. A file is read again for them, so nothing waits in memory."""

    def __init__(self, clip: VideoClip, muxer: Muxer, format: Format) -> None:
        self._clip, self._muxer, self._format = clip, muxer, format
        self._covers: list[tuple[Stream, av.Packet]] = []
        self._waiting: deque[av.Packet] = deque()
        self._packets: Iterator[av.Packet] = iter(())
        if not clip.source.seekable:
            clip.passthrough = self._waiting

    def add(self, source: Stream) -> None:
        if source.type == "subtitle" and not _fits(source, self._format):
            self._muxer.add_converted_text(source.index, source)
        elif not source.disposition & Disposition.attached_pic:
            unpack = needs_unpacking(source, self._format)
            self._muxer.add_track(source.index, source, self._aac_configuration(source), unpack)
        elif cover := self._clip.covers.get(source.index):
            if self._format.muxer == "matroska":  # where a copied track would play as video
                extension, mime = _COVER_TYPES[codec_name(source)]
                name = source.metadata.get("filename", f"cover.{extension}")
                self._muxer.container.add_attachment(name, mime, cover)
            else:
                self._covers.append((self._muxer.add_track(source.index, source), av.Packet(cover)))
                del self._muxer.tracks[source.index]  # its one packet is written first

    def _aac_configuration(self, source: Stream) -> bytes | None:
        described_once = codec_name(source) == "aac" and (self._format.is_matroska or self._format.is_quicktime)
        is_bare = described_once and not source.codec_context.extradata
        return self._clip.aac_configuration(source.index) if is_bare else None

    def begin(self) -> None:
        for target, packet in self._covers:
            packet.stream, packet.pts, packet.dts, packet.is_keyframe = target, 0, 0, True
            self._muxer.container.mux_one(packet)
        if self._clip.source.seekable and any(each.type != "attachment" for each in self._muxer.tracks.values()):
            self._packets = self._read()

    def copy_until(self, time: float) -> None:
        """Copy what comes before a time of the source. Later packets wait, since the range may end there."""
        while (packet := self._next()) is not None:
            if (start_of(packet) or 0) >= time:
                self._waiting.appendleft(packet)
                return
            self._copy(packet)

    def finish(self, end: float | None) -> None:
        """Copy the rest: all of it, or what begins before `end`."""
        while (packet := self._next()) is not None:
            start = start_of(packet) or 0
            if end is None or start < end:
                if end is not None and packet.stream.type == "subtitle" and packet.duration:
                    packet.duration = min(packet.duration, round((end - start) / packet.time_base))
                self._copy(packet)
            elif start > end + _LAG:
                break
        self.close()

    def close(self) -> None:
        self._packets = iter(())
        self._clip.passthrough = None

    def _next(self) -> av.Packet | None:
        return self._waiting.popleft() if self._waiting else next(self._packets, None)

    def _read(self) -> Iterator[av.Packet]:
        source = self._clip.source
        with source.open_whole() if self._clip.contents.has_late_tracks else source.open() as container:
            picture, origin = container.streams[self._clip.track], self._muxer.origin
            if origin is not None and not self._clip.is_spliced():
                with suppress(av.FFmpegError):
                    container.seek(max(0, round((origin - _LEAD) / (picture.time_base or 1))), stream=picture)
            if "mov" in container.format.name:  # it has no splices, for which the picture's times are needed
                picture.discard = av.stream.Discard.all
            yield from (packet for packet in read_packets(container) if packet.stream_index in self._muxer.tracks)

    def _copy(self, packet: av.Packet) -> None:
        if packet.stream_index in self._muxer.tracks and self._place(packet):
            self._muxer.copy(packet.stream_index, packet)

    def _place(self, packet: av.Packet) -> bool:
        """Move a packet to the output's clock. False if it lies before the output's start."""
        kind, start, origin = packet.stream.type, start_of(packet), self._muxer.origin
        if origin is None:
            hidden = packet.is_discard and kind == "audio" and (start or 0) < -_PRIMING
            return not hidden or self._format.is_quicktime  # only an edit list can hide it again
        shift_packet(packet, -round(origin / packet.time_base))
        if (has_begun := self._muxer.has_begun(packet.stream_index)) or packet.pts is None:
            return has_begun
        if kind == "subtitle" and packet.pts < 0 < packet.pts + (packet.duration or 0):
            packet.duration = packet.pts + (packet.duration or 0)
            packet.pts = packet.dts = 0
        return packet.pts >= 0
