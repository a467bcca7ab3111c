"""Writing a stream: the repaired picture and the tracks that go with it, to a receiver that may come and go."""

from __future__ import annotations

import io
import math
from collections.abc import Callable
from fractions import Fraction
from threading import Event
from time import monotonic

import av

from vidinpaint.errors import OutputError
from vidinpaint.job.output import Output
from vidinpaint.media.atomic import writing
from vidinpaint.media.stream.clip import StreamClip
from vidinpaint.media.stream.low_latency import without_delay
from vidinpaint.media.stream.protocols import explain
from vidinpaint.media.stream.receiver import StreamStopped
from vidinpaint.media.video import metadata
from vidinpaint.media.video.containers import open_output
from vidinpaint.media.video.destination import Destination
from vidinpaint.media.video.muxer import Muxer
from vidinpaint.media.video.plan import plan_encoding
from vidinpaint.media.video.tracks import choose_streams, describe, other_streams
from vidinpaint.model import Frame, Listener

_RETRY = 0.25  # seconds between attempts to connect
_SETTLED = 3.0  # seconds for which a connection must last to count as one


class StreamSink:
    """Must be made before the clip starts to receive, while its tracks can still be looked at."""

    def __init__(
        self,
        destination: Destination,
        clip: StreamClip,
        output: Output,
        listener: Listener,
        stop: Event,
        *,
        live: bool,
        timeout: float,
    ) -> None:
        self._destination, self._passthrough, self._properties = destination, clip.passthrough, clip.properties
        self._listener, self._stop, self._live, self._timeout = listener, stop, live, timeout
        source, format = clip.connection, destination.format
        self._encoding = plan_encoding(clip.properties, format, output, listener)
        if live:
            self._encoding = without_delay(self._encoding, clip.properties.rate, output)
        self._tags = metadata.copyable_tags(source.container.metadata)
        self._picture_tags = metadata.copyable_tags(source.stream.metadata)
        self._templates = Muxer(open_output(io.BytesIO(), format), self._encoding)  # outlives the first connection
        others = [each for each in other_streams(source) if source.goes_with_picture(each)]
        for each in choose_streams(source, format, listener, others):
            self._templates.add_track(each.index, each)
        self._aac = {} if format.muxer == "mpegts" else dict(source.aac)
        lost = [describe(each) for each in other_streams(source) if each not in others]
        lost += ["the chapters"] * bool(source.chapters)
        lost += ["the rotation"] * bool(
            clip.properties.display_matrix and not (format.is_quicktime or format.is_matroska)
        )
        for what in lost:
            listener.warn(f"The output will lack {what}, which a stream does not carry over.")
        self._muxer: Muxer | None = None
        self._end = Fraction(0)
        self._down_since = self._up_since = math.inf

    def connect(self) -> None:
        """Open the output, waiting for a receiver that is not there yet."""
        self._down_since = min(self._down_since, monotonic())
        while (cause := self._attempt(self._open)) is not None:
            self._wait(cause)
        self._up_since = monotonic()

    def write(self, frame: Frame) -> None:
        if self._muxer is None:
            self.connect()
            self._listener.note(f"'{self._destination.name}' is back.")
        began = monotonic()
        if (cause := self._attempt(lambda: self._send(frame))) is not None:
            self._listener.warn(f"Lost '{self._destination.name}' ({cause}); waiting for it to return.")
            if began - self._up_since > _SETTLED:  # a receiver that hangs up at once has never really been there
                self._down_since = began
            self._wait(cause)

    def finish(self) -> None:
        if self._muxer and self._muxer.origin is not None:
            if (cause := self._attempt(self._conclude)) is not None:
                self._listener.warn(f"Lost '{self._destination.name}' before the last frames ({cause}).")
            self._destination.commit()

    def abandon(self) -> None:
        muxer, self._muxer = self._muxer, None
        if muxer:
            muxer.abandon()
        self._destination.disconnect()

    def _wait(self, cause: str) -> None:
        if self._stop.wait(_RETRY):
            raise StreamStopped
        if monotonic() > self._down_since + self._timeout:
            raise OutputError(
                f"Nothing took the stream at '{self._destination.name}' for {self._timeout:g} s ({cause}): "
                "start the receiver, check the address, or raise --timeout."
            )

    def _attempt(self, action: Callable[[], None]) -> str | None:
        """Why it failed, if the destination can connect again. FFmpeg's words stay out, since they quote the URL."""
        with av.logging.Capture() as log:
            try:
                action()
                self._destination.check()
                return None
            except (av.FFmpegError, OSError) as error:
                cause, number = explain(error, log), error.errno if isinstance(error, OSError) else None
        self.abandon()
        if self._destination.reconnects:
            return cause
        if self._stop.is_set() and not self._destination.is_file:  # Ctrl-C ends the reader too
            raise StreamStopped
        with writing(self._destination.name):
            if number:
                raise OSError(number, cause)
        raise OutputError(f"Cannot write '{self._destination.name}' ({cause}): try another container or codec.")

    def _open(self) -> None:
        self._muxer = muxer = Muxer(self._destination.open(), self._encoding, is_stream=True)
        muxer.add_picture()
        if self._live:
            muxer.picture.codec_context.thread_type = "SLICE"  # each frame thread would hold a frame back
        muxer.container.metadata.update(self._tags)
        muxer.picture.metadata.update(self._picture_tags)
        for track, template in self._templates.tracks.items():
            muxer.add_track(track, template, self._aac.get(track))
        muxer.start(self._copy_until)

    def _send(self, frame: Frame) -> None:
        assert self._muxer
        start, duration = frame.native.pts * self._properties.time_base, 1 / self._properties.rate
        if self._muxer.origin is None:
            self._muxer.origin = start
        self._end = start + duration
        self._muxer.encode(frame, start, duration)

    def _conclude(self) -> None:
        assert self._muxer
        self._muxer.flush()
        self._copy_until(float(self._end) if self._stop.is_set() else math.inf)
        self._muxer.container.close()
        self._muxer = None
        self._destination.disconnect()

    def _copy_until(self, time: float) -> None:
        assert self._muxer and self._muxer.origin is not None
        while self._passthrough and self._passthrough[0].time <= time:
            received = self._passthrough.popleft()
            packet = received.packet
            if received.track not in self._muxer.tracks or packet.is_corrupt:
                continue
            start = Fraction(received.time) if packet.pts is None else packet.pts * packet.time_base
            packet.pts = packet.dts = stamp = round((start - self._muxer.origin) / packet.time_base)
            try:
                if stamp >= 0:
                    self._muxer.copy(received.track, packet)
            except av.error.InvalidDataError:
                self._listener.warn("Packets of sound arrived damaged, and are left out.")
