"""Tracks of plain subtitles: a new one, or one made from a track that the container cannot hold."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from html import escape
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import av
from av.container import OutputContainer
from av.stream import Stream

from vidinpaint.errors import RequestError
from vidinpaint.job.language import three_letters
from vidinpaint.media.video.containers import Format

if TYPE_CHECKING:
    from vidinpaint.media.video.muxer import Muxer

_TEXT_CODECS = ("subrip", "ass", "webvtt", "mov_text", "text")
_MILLISECOND = Fraction(1, 1000)


class Cue(NamedTuple):
    start: float  # seconds
    end: float
    text: str


def subtitle_codec(format: Format | None) -> str:
    if not (format and (format.is_quicktime or format.is_matroska)):
        raise RequestError("Only MKV, WebM, MP4 and MOV can be given a subtitle track: use one, or --save-subtitles.")
    return "mov_text" if format.is_quicktime else "webvtt" if format.muxer == "webm" else "subrip"


def can_convert(codec: str, format: Format) -> bool:
    return codec in _TEXT_CODECS and (format.is_quicktime or format.is_matroska)


def add_text_stream(container: OutputContainer, format: Format) -> Stream:
    import pysubs2

    stream = cast("Any", container.add_stream(subtitle_codec(format)))  # its encoder makes MP4's sample entry
    stream.codec_context.subtitle_header = pysubs2.SSAFile().to_string("ass").encode()
    if format.is_quicktime:  # in MOV it would be 'text', which has another layout
        stream.codec_context.codec_tag = "tx3g"
    stream.time_base = stream.codec_context.time_base = _MILLISECOND
    return stream


def converter(codec: str, format: Format) -> Callable[[av.Packet], av.Packet]:
    """Of one track's packets. One without text becomes empty."""
    decoder = cast("Any", av.CodecContext.create(codec, "r"))

    def converted(packet: av.Packet) -> av.Packet:
        text = b"\n".join(each.dialogue for each in decoder.decode(packet)).decode(errors="replace").strip()
        return _packet(text, subtitle_codec(format)) if text else av.Packet()

    return converted


def _packet(text: str, codec: str) -> av.Packet:
    data = (escape(text, quote=False) if codec == "webvtt" else text).encode()
    return av.Packet(len(data).to_bytes(2) + data if codec == "mov_text" else data)


class SubtitleTrack:
    def __init__(self, muxer: Muxer, format: Format, cues: Iterable[Cue], language: str | None) -> None:
        """The times of `cues` are on the output's clock once `offset` is added."""
        self._muxer, self._codec, self._cues = muxer, subtitle_codec(format), deque(_one_at_a_time(cues))
        self._stream = add_text_stream(muxer.container, format)
        if language:
            self._stream.metadata["language"] = three_letters(language, format.is_matroska)
        self.offset = 0.0

    def write_until(self, time: float) -> None:
        while self._cues and self._cues[0].start + self.offset < time:
            start, end, text = self._cues.popleft()
            packet = _packet(text, self._codec)
            packet.stream, packet.time_base = self._stream, _MILLISECOND
            packet.pts = packet.dts = max(0, round(1000 * (start + self.offset)))
            packet.duration = round(1000 * (end - start))
            self._muxer.mux(packet)


def _one_at_a_time(cues: Iterable[Cue]) -> Iterator[Cue]:
    """MP4 shows one cue at a time, so those that overlap share theirs."""
    waiting, showing = deque(sorted(cues)), list[Cue]()
    for start, end in pairwise(sorted({time for cue in waiting for time in cue[:2]})):
        while waiting and waiting[0].start <= start:
            showing.append(waiting.popleft())
        showing = [cue for cue in showing if cue.end > start]
        if showing and end - start > 2 * _MILLISECOND:  # or it is only a rounding error
            yield Cue(start, end, "\n".join(cue.text for cue in showing))
