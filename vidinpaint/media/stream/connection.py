"""Opening a source, and reading it until it ends or breaks.

FFmpeg's errors and log lines quote the URL, so the lines are swallowed and of an error only its kind is passed on.
"""

from __future__ import annotations

import os
import sys
from collections import Counter
from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Event, Thread
from time import monotonic
from weakref import finalize

import av
from av.container import InputContainer
from av.stream import Stream

from vidinpaint.budget import codec_threads
from vidinpaint.errors import InputError, RequestError
from vidinpaint.job.address import is_url
from vidinpaint.media.ffmpeg_log import programs
from vidinpaint.media.limits import MAX_PIXELS
from vidinpaint.media.listing import Pattern, is_still
from vidinpaint.media.pyav import fraction, open_container
from vidinpaint.media.stream.protocols import explain, input_options, supported
from vidinpaint.media.stream.relay import Relay
from vidinpaint.media.video import adts
from vidinpaint.media.video.continuity import Continuity
from vidinpaint.media.video.decoder import Decoder, picture_stream
from vidinpaint.media.video.source import DEMUXERS, PIPE, VideoSource
from vidinpaint.media.video.timing import is_in_decoding_order, is_untimed, rate_of
from vidinpaint.media.video.tracks import codec_name

_PROBING = {"analyzeduration": "1000000"}  # microseconds; enough for the sound, and the picture is decoded anyway
_UDP_IDLE_TIMEOUT = 2.5
_MAX_IDLE_TIMEOUT = 10.0
_HELD = 32  # packets that a demuxer may still hand over after a silence has ended its connection
_FRAME_THREADS_FROM = 2560 * 1440  # pixels; each such thread adds a frame of delay


class Unreachable(Exception):
    """One attempt to connect failed. `is_permanent` if waiting would not help."""

    def __init__(self, cause: str, is_permanent: bool = False) -> None:
        super().__init__(cause)
        self.cause, self.is_permanent = cause, is_permanent


class StreamSource:
    """Where a stream comes from. Whatever is wrong with the name is refused on construction."""

    def __init__(self, place: object, timeout: float, stop: Event) -> None:
        self.timeout, self.stop = timeout, stop
        self.address = address = supported(place) if is_url(place) else None
        self.is_pipe = str(place) == PIPE
        self._local_source = None if address else self._local(str(place))
        self._relay: Relay | None = None
        self.name = address.name if address else "standard input" if self.is_pipe else str(place)
        #: The silence after which a connection is taken for dead. A playlist is silent between its segments.
        self.idle_timeout = min(timeout, 3600)
        if address and not address.is_playlist:
            self.idle_timeout = min(timeout, _UDP_IDLE_TIMEOUT if address.scheme == "udp" else _MAX_IDLE_TIMEOUT)

    @property
    def cannot_wait(self) -> bool:
        """Whether it is sent at its own pace, whatever the reader does."""
        return self.address is not None and self.address.scheme not in ("tcp", "http", "https")

    def connect(self, seconds: float) -> Connection:
        with av.logging.Capture() as log:
            try:
                container = self._local_source.open() if self._local_source else self._open_url(seconds)
            except (av.FFmpegError, OSError) as error:
                raise _failure(error, explain(error, log), self._relay.failure if self._relay else None) from None
            try:
                return Connection(container, self)
            except InputError as error:
                container.close()
                if self.cannot_wait:  # the picture may not have begun yet
                    raise Unreachable("it has no picture that can be decoded") from None
                raise error from None

    def _open_url(self, seconds: float) -> InputContainer:
        assert self.address
        scheme = self.address.scheme
        formats = "rtsp" if scheme.startswith("rtsp") else DEMUXERS + ",hls,webvtt" * scheme.startswith("http")
        url, options = self.address.url, input_options(self.address)
        if scheme == "https":
            if not self._relay:
                self._relay = Relay(self.idle_timeout)
                finalize(self, self._relay.close)
            url, options["http_proxy"], self._relay.failure = self._relay.local(url), "none", None
        return open_container(
            url,
            "r",
            options={"max_pixels": str(MAX_PIXELS)},
            container_options=options | _PROBING | {"format_whitelist": formats},
            timeout=(max(min(seconds, self.idle_timeout), _UDP_IDLE_TIMEOUT), self.idle_timeout),
        )

    def _local(self, place: str) -> VideoSource:
        if self.is_pipe:
            source = replace(VideoSource.standard_input(), location=_Pipe(self.timeout, self.stop))  # type: ignore[arg-type]
            return replace(source, options={**source.options, **_PROBING})
        path = Path(place)
        if path.is_dir() or Pattern.parse(path) or is_still(path):
            raise RequestError(f"'{place}' cannot be played as a stream: give a video, a pipe or a URL.")
        try:
            return VideoSource.file(path)
        except OSError as error:
            raise InputError(
                f"Cannot read '{place}' ({error.strerror}): check the name and its permissions."
            ) from error


def _failure(error: Exception, cause: str, relayed: str | None) -> Unreachable:
    if isinstance(error, av.error.ExitError | TimeoutError):
        return Unreachable("")
    if isinstance(error, av.error.HTTPUnauthorizedError | av.error.HTTPForbiddenError):
        return Unreachable("the server refuses access: check the user name and the password", is_permanent=True)
    if relayed:
        return Unreachable(relayed)
    if isinstance(error, av.error.InvalidDataError | av.error.ArgumentError):
        return Unreachable("what it sends is not a stream that can be read")
    return Unreachable(cause)


class _Pipe:
    """Standard input, which ends when it has been silent for too long or the run is stopped."""

    def __init__(self, timeout: float, stop: Event) -> None:
        self._timeout, self._stop, self._silent = timeout, stop, False
        # Windows cannot wait on a pipe with a time limit, so a thread does the reading.
        self._sizes: SimpleQueue[int] = SimpleQueue()
        self._data: SimpleQueue[bytes | OSError] = SimpleQueue()
        Thread(target=_read_on_demand, args=(sys.stdin.fileno(), self._sizes, self._data), daemon=True).start()
        finalize(self, self._sizes.put, 0)

    def read(self, size: int) -> bytes:
        deadline = monotonic() + self._timeout
        if not self._silent:
            self._sizes.put(size)
        while not self._silent:
            with suppress(Empty):
                if isinstance(data := self._data.get(timeout=0.1), OSError):
                    raise data
                return data
            self._silent = self._stop.is_set() or monotonic() > deadline
        return b""


def _read_on_demand(descriptor: int, sizes: SimpleQueue[int], data: SimpleQueue[bytes | OSError]) -> None:
    for size in iter(sizes.get, 0):
        try:
            data.put(os.read(descriptor, size))
        except OSError as error:
            data.put(error)


class Connection:
    """One open container. Its decoder and its packets outlive it, but its streams do not."""

    def __init__(self, container: InputContainer, source: StreamSource) -> None:
        self.container, self._idle_timeout = container, source.idle_timeout
        self.stream = stream = picture_stream(container, source.name)
        self.track, self.chapters = stream.index, container.chapters()
        self.is_playlist = container.format.name == "hls"
        variants = programs(container).values() if self.is_playlist else ()
        self._variant = next((each for each in variants if self.track in each), None)
        is_web = source.address is not None and source.address.scheme.startswith("http")
        #: Whether it has an end, as a file has, so that the end is no failure.
        self.is_recorded = not (source.address or source.is_pipe) or (is_web and bool(container.duration))
        self.rate, self.time_base = rate_of(stream), fraction(stream.time_base) or 1 / rate_of(stream)
        self.in_decoding_order = is_in_decoding_order(container)
        self.fell_silent = self.broke = False
        self.gaps = 0  # places where packets of the picture are missing
        #: For each track of AAC that has no configuration, one made from its packets once they have come.
        self.aac: dict[int, bytes | None] = {
            each.index: None
            for each in container.streams.audio
            if codec_name(each) == "aac" and each.codec_context.sample_rate and not each.codec_context.extradata
        }
        self.identities = _identities([each for each in container.streams if self.goes_with_picture(each)])
        for each in container.streams:
            if each.index != self.track and each.index not in self.identities:
                each.discard = av.stream.Discard.all
        context = stream.codec_context
        context.thread_type = "AUTO" if context.width * context.height >= _FRAME_THREADS_FROM else "SLICE"
        context.thread_count, context.options = codec_threads(), {"max_pixels": str(MAX_PIXELS)}
        context.open()
        self.decoder = self.new_decoder()

    def new_decoder(self) -> Decoder:
        return Decoder(self.stream, self.rate, in_decoding_order=self.in_decoding_order)

    def goes_with_picture(self, stream: Stream) -> bool:
        """Not other pictures, which would go out unrepaired, nor the sound of a playlist's other variants."""
        return stream.type not in ("video", "attachment") and (not self._variant or stream.index in self._variant)

    def packets(self) -> Iterator[av.Packet]:
        packets, count, continuity = self.container.demux(), 0, Continuity(self.container)
        kind, since_silence = self.container.format.name, _HELD
        while True:
            asked = monotonic()
            with av.logging.Capture():
                try:
                    packet = next(packets, None)
                except (av.FFmpegError, OSError):
                    packet, self.broke = None, True
                except IndexError:  # PyAV's way of ending a stream in which a track appeared late
                    packet = None
            since_silence = 0 if monotonic() - asked >= self._idle_timeout else since_silence + 1
            self.fell_silent = since_silence < _HELD
            if packet is None:
                return
            if not packet.size:
                continue
            if packet.stream_index == self.track:
                # FFmpeg leaves RTSP's first picture without a time, which is zero.
                if is_untimed(self.container) or (kind == "rtsp" and not count and packet.pts is None):
                    packet.pts = packet.dts = round(count / self.rate / self.time_base)
                self.gaps += kind == "mpegts" and continuity.is_broken(packet)
                count += 1
            elif self.aac.get(packet.stream_index, b"") is None:
                self.aac[packet.stream_index] = adts.configuration(packet.stream, packet)
            yield packet

    def close(self) -> None:
        with av.logging.Capture(), suppress(av.FFmpegError, OSError):
            self.container.close()


def _identities(streams: list[Stream]) -> dict[int, Hashable]:
    """By index, what must be the same for a track to carry on one of an earlier connection."""
    seen: Counter[Hashable] = Counter()
    identities: dict[int, Hashable] = {}
    for stream in streams:
        sound = [getattr(stream.codec_context, key, None) for key in ("sample_rate", "channels")]
        kind = (stream.type, codec_name(stream), *sound)
        seen[kind] += 1
        identities[stream.index] = (kind, seen[kind])
    return identities
