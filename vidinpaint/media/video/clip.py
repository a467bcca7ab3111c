"""A video file or a pipe as a clip."""

from __future__ import annotations

import sys
from bisect import bisect_left
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import chain, dropwhile, islice
from math import inf
from pathlib import Path
from threading import Lock

import av
from av.container import InputContainer
from av.video.stream import VideoStream

from vidinpaint.errors import InputError
from vidinpaint.job.times import clock
from vidinpaint.media.limits import check_size
from vidinpaint.media.pixels import Converter
from vidinpaint.media.video import adts
from vidinpaint.media.video.decoded import DecodedFrame, for_repair
from vidinpaint.media.video.decoder import Decoder, picture_stream
from vidinpaint.media.video.losses import Losses, is_cut_short
from vidinpaint.media.video.packets import Splices, Timestamper, read_packets
from vidinpaint.media.video.properties import VideoProperties, coded_aspect
from vidinpaint.media.video.source import VideoSource
from vidinpaint.media.video.structure import Contents, contents_of
from vidinpaint.media.video.timeline import Timeline
from vidinpaint.media.video.timing import duration_of, is_in_decoding_order, is_untimed, rate_of
from vidinpaint.model import EVERY_FRAME, Frame, Listener

_UNCHANGING = ("avi", "gif", "yuv4mpegpipe")  # one header describes all their frames
_LOST_TAIL = 1.0  # seconds by which the picture must end early, at damage
_OPENING = 3  # frames decoded to learn what the video is like
_LONGEST_LEAD_IN = 2000  # packets that may fail to decode before the first frame


class VideoClip:
    _NUMBERS_BY_TIME = False  # even before any damage is noticed

    def __init__(self, source: VideoSource, fps: Fraction | None, listener: Listener) -> None:
        self.source, self._listener = source, listener
        self.paths: list[Path] = [source.path] if source.path else []
        self.length: int | None = None  # the true number of frames, once the end has been reached
        self.passthrough: deque[av.Packet] | None = None  # set to receive the other tracks' packets of a pipe
        self._losses, self._lock = Losses(), Lock()
        self._timeline: Timeline | None = None
        self._times: Sequence[float] | None = None
        self._splices, self._wanted = Splices(), EVERY_FRAME
        self._reached = 0.0  # the time of the latest frame, to say where damage lies
        self.container = source.open()  # stays open to describe the other tracks
        try:
            self.stream = picture_stream(self.container, source.name)
            self.track = self.stream.index
            self._examine(fps)
        except BaseException:
            self.container.close()
            raise
        if fps and fps != self.info.rate:
            listener.warn(f"--fps is for frame sequences; '{source.name}' keeps its own timestamps.")

    def _examine(self, fps: Fraction | None) -> None:
        """Decode the first frames, since headers are often silent or wrong."""
        stream, name = self.stream, self.source.name
        untimed = is_untimed(self.container)
        self._rate = (fps if untimed else None) or rate_of(stream)
        self._untimed = untimed
        self._in_decoding_order = is_in_decoding_order(self.container)
        self._unread = read_packets(self.container, self._note_damage, on_late_track=self._note_late_track)
        self._examined: list[av.Packet] = []

        def recorded() -> Iterator[av.Packet]:
            for packet in self._unread:
                self._examined.append(packet)
                yield packet

        threads = not self.source.seekable  # a pipe goes on with this same decoder
        decoder = Decoder(stream, self._rate, in_decoding_order=self._in_decoding_order, threads=threads)
        frames = list(islice(decoder.decode(islice(self._pictures(recorded()), _LONGEST_LEAD_IN)), _OPENING))
        if not frames:
            raise InputError(f"No frame of '{name}' can be decoded: it is damaged, encrypted or over the size limit.")
        check_size(name, frames[0].width, frames[0].height)
        pictures = [packet for packet in self._examined if packet.stream_index == stream.index]
        keyframe = next((packet for packet in pictures if packet.is_keyframe), pictures[0])
        self._keyframe = keyframe
        self.properties = properties = VideoProperties.of_stream(stream, frames, keyframe, self._rate)
        self.covers = {
            packet.stream_index: bytes(packet)
            for packet in self._examined
            if packet.stream.disposition & av.stream.Disposition.attached_pic
        }
        self.chapters = self.container.chapters()
        self._opening = [frame.pts or 0 for frame in frames]
        self._reorders = stream.codec_context.has_b_frames
        stream.codec_context.flush_buffers()
        self._duration = duration_of(stream)
        count = stream.frames or round((self._duration or 0) * self._rate) or None
        self.info = properties.clip_info(name, self.container, seekable=self.source.seekable, frame_count=count)

    def describe(self, wanted: range) -> None:
        """Take the picture's properties from these frames. Others, of another size, are then passed over."""
        self._wanted, old = wanted, self.properties
        if wanted.start and self.container.format.name not in _UNCHANGING:
            with closing(self._numbered(wanted.start, threads=False)) as numbered:  # type: ignore[type-var]
                frames = [frame for _, frame in islice(dropwhile(lambda each: each[0] < wanted.start, numbered), 1)]
            if frames and old.differences(frames[0]):
                check_size(self.source.name, frames[0].width, frames[0].height)
                new = VideoProperties.of_stream(self.stream, frames, self._keyframe, self._rate)
                self.properties = new = replace(
                    new,
                    pixel_aspect=new.coded_aspect or old.pixel_aspect,
                    rate=old.rate,
                    start=old.start,
                    profile=None,
                    level=0,
                )
                self.info = new.clip_info(
                    self.source.name, self.container, seekable=True, frame_count=self.info.frame_count
                )

    @cached_property
    def contents(self) -> Contents:
        """From here on, `container` lists the tracks that begin late too."""
        contents = contents_of(self.source, self.container)
        if contents.has_late_tracks:
            self.container = self.source.open_whole()
        return contents

    @property
    def losses(self) -> Sequence[str]:
        return self._losses.describe()

    def losses_in(self, frames: range) -> Sequence[str]:
        """Damage counts from the keyframe before them, since it spreads."""
        if frames == EVERY_FRAME or not self.losses:
            return self.losses
        times = self.frame_times()
        start = max((key for key in self.keyframes() if key <= frames.start), default=frames.start)
        return self._losses.describe(times[max(0, start - 1)], times[frames.stop] if frames.stop < len(times) else inf)

    def frames(self, first: int = 0, stop: int | None = None) -> Iterator[Frame]:
        stop = sys.maxsize if stop is None else stop
        if stop <= first:
            return
        converter = Converter()
        with closing(self._numbered(first)) as numbered:  # type: ignore[type-var]
            for index, frame in numbered:
                is_other = (frame.width, frame.height) != (self.properties.width, self.properties.height)
                if first <= index < stop and (index in self._wanted or not is_other):
                    yield self._wrap(index, frame, converter)
                if index + 1 >= stop:
                    return

    def frame_times(self) -> Sequence[float]:
        if self._times is None:
            self._times = tuple(map(self._seconds, self.timeline().stamps))
        return self._times

    def keyframes(self) -> Sequence[int]:
        """The numbers of the frames at which decoding can begin, which are the cheapest to sample."""
        timeline = self.timeline()
        return [] if self.is_spliced() else [bisect_left(timeline.stamps, stamp) for stamp in timeline.keyframes]

    def aac_configuration(self, track: int) -> bytes | None:
        """Of a track of ADTS. In a pipe, which must not have been read from yet, it must begin near the start."""
        if track in self.contents.aac:
            return self.contents.aac[track]
        for position in range(_LONGEST_LEAD_IN):
            if position == len(self._examined):
                self._examined += islice(self._unread, 1)
            if position == len(self._examined):
                break
            if self._examined[position].stream_index == track:
                return adts.configuration(self.container.streams[track], self._examined[position])
        return None

    def is_spliced(self) -> bool:
        """Whether timestamps jump back, so that the file cannot be searched by time."""
        self.timeline()
        return self._splices.count > 0

    def close(self) -> None:
        if self.source.seekable:  # a pipe may be in the middle of a read on another thread
            self.container.close()
            self.stream.container.close()

    def _note_damage(self) -> None:
        self._losses.damage(self._reached)

    def _note_late_track(self) -> None:
        if not self.source.seekable:
            self._listener.warn("The output will lack a track that begins late in the pipe: repair it from a file.")

    def _seconds(self, stamp: int) -> float:
        base = self.properties.time_base
        return (stamp - self._opening[0]) * base.numerator / base.denominator

    def _pictures(self, packets: Iterable[av.Packet]) -> Iterator[av.Packet]:
        for packet in packets:
            if packet.stream_index == self.track:
                if self._untimed:
                    packet.pts = packet.dts = None  # FFmpeg's guesses, at a rate that may be wrong
                yield packet
            elif self.passthrough is not None:
                self.passthrough.append(packet)

    def timeline(self) -> Timeline:
        if not self.source.seekable:
            raise InputError(f"This needs to read '{self.source.name}' twice: save it to a file first.")
        with self._lock:
            if self._timeline is None:
                stamper = Timestamper(
                    1 / (self._rate * self.properties.time_base), in_decoding_order=self._in_decoding_order
                )
                with self.source.open() as container:
                    packets = self._pictures(read_packets(container, splices=self._splices))
                    found = Timeline.of_packets(packets, stamper, self._opening)
                if found and self._in_decoding_order and (self._reorders or self._untimed):
                    found = Timeline(found.stamps)  # its keyframes' places in the order shown are unknown
                self._timeline = found or Timeline([frame.pts or 0 for _, frame in self._from_start(counting=True)])
            return self._timeline

    def _numbered(self, first: int, threads: bool = True) -> Iterator[tuple[int, av.VideoFrame]]:
        """Frames with their numbers, beginning at or before `first`."""
        if first and self.source.seekable:
            timeline = self.timeline()
            if first >= len(timeline.stamps):
                return
            if entry := timeline.entry(first):
                for seek in (True, False):
                    if (yield from self._from_keyframe(*entry, seek=seek, threads=threads)):
                        return
        yield from self._from_start(threads=threads)

    def _from_start(self, counting: bool = False, threads: bool = True) -> Iterator[tuple[int, av.VideoFrame]]:
        if self.source.seekable:
            with self.source.open() as container:
                packets = read_packets(container, self._note_damage)
                yield from self._decode(container, self._pictures(packets), 0, counting=counting, threads=threads)
            return
        examined, self._examined = self._examined, []
        if not examined:
            raise InputError(f"This needs to read '{self.source.name}' twice: save it to a file first.")
        yield from self._decode(self.container, self._pictures(chain(examined, self._unread)), 0)

    def _from_keyframe(
        self, index: int, stamp: int, *, seek: bool, threads: bool
    ) -> Generator[tuple[int, av.VideoFrame], None, bool]:
        """Returns False, having yielded nothing, if decoding does not begin with exactly that frame."""

        def stamp_of(packet: av.Packet) -> int | None:
            return packet.dts if self._in_decoding_order else packet.pts

        with self.source.open() as container:
            if seek:
                if self.is_spliced():
                    return False
                with suppress(av.FFmpegError):  # early, because some demuxers land late; skipping packets is cheap
                    container.seek(stamp - round(1 / self.properties.time_base), stream=container.streams[self.track])
            packets = self._pictures(read_packets(container, self._note_damage))
            wanted = dropwhile(lambda packet: not (packet.is_keyframe and stamp_of(packet) == stamp), packets)
            frames = self._decode(container, wanted, index, stamp, threads=threads)
            head = next(frames, None)
            if head is None or head[1].pts != stamp:
                return False
            yield head
            yield from frames
        return True

    def _decode(
        self,
        container: InputContainer,
        packets: Iterable[av.Packet],
        index: int,
        since: int | None = None,
        counting: bool = False,
        threads: bool = True,
    ) -> Iterator[tuple[int, av.VideoFrame]]:
        """Number the frames from `index`, leaving out those before `since`, which lack their references.

        Frames that are lost keep their numbers, so that per-frame masks stay in step, unless this pass is `counting`
        the frames to make the timeline.
        """

        def on_damage(stamp: int | None) -> None:
            if since is None or (stamp is not None and stamp >= since):
                self._losses.damage(self._reached if stamp is None else self._seconds(stamp))

        stream = container.streams[self.track]
        assert isinstance(stream, VideoStream)
        last, lost = None, 0
        decoder = Decoder(stream, self._rate, in_decoding_order=self._in_decoding_order, threads=threads)
        for frame in decoder.decode(packets, on_damage):
            if since is None or (frame.pts or 0) >= since:
                self._reached = last = self._seconds(frame.pts or 0)
                if (self._losses or self._NUMBERS_BY_TIME) and self.source.seekable and not counting:
                    numbered = self.timeline().number(frame.pts or 0, index)
                    index, lost = numbered, lost + numbered - index
                yield index, frame
                index += 1
        if decoder.ends_early and threads and not counting:
            for number, frame in self._dropped_from(index):
                last = self._seconds(frame.pts or 0)
                yield number, frame
                index, lost = number + 1, lost + number - index
        if last is not None:
            self.length = index
            lacks_end = self._losses and last + _LOST_TAIL < (self._duration or 0) and self._losses.is_near(last)
            if lacks_end or (self.source.seekable and is_cut_short(self.paths[0], container.format.name)):
                self._losses.cut_short(last + 1 / self._rate, index - lost, self._duration)

    def _dropped_from(self, index: int) -> Iterator[tuple[int, av.VideoFrame]]:
        """Decode the end again on one thread, which reports each bad packet and carries on."""
        if self.source.seekable:
            yield from dropwhile(lambda each: each[0] < index, self._numbered(max(0, index - 1), threads=False))
        elif not self._in_decoding_order:  # where packets need not be frames
            self._note_damage()

    def _wrap(self, index: int, frame: av.VideoFrame, converter: Converter) -> Frame:
        properties, pts = self.properties, frame.pts or 0
        if (frame.width, frame.height) != (properties.width, properties.height):
            raise InputError(
                f"The picture of '{self.source.name}' changes from {properties.width}x{properties.height} to "
                f"{frame.width}x{frame.height} at {clock(self._seconds(pts))}: "
                f"repair the parts one by one, with --trim {self._wanted.start}f-{index - 1}f and --trim {index}f-."
            )
        duration = 0 if self._untimed else frame.duration
        aspect, changes = coded_aspect(frame), properties.differences(frame)
        frame, picture, colours = for_repair(frame, properties, converter)
        native = DecodedFrame(frame, pts, duration or 0, colours, aspect, changes)
        return Frame(picture, index, self._seconds(pts), frame.interlaced_frame, native)
