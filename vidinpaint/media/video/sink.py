"""Writing a video: the repaired picture, and all else that the source holds."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import av
from av.stream import Stream

from vidinpaint.errors import OutputError
from vidinpaint.job.output import Output
from vidinpaint.media.atomic import writing
from vidinpaint.media.ffmpeg_log import service_tags
from vidinpaint.media.images.clip import ImageClip
from vidinpaint.media.runtime import check_memory, reason
from vidinpaint.media.video import carried, gif, matroska, metadata
from vidinpaint.media.video.clip import VideoClip
from vidinpaint.media.video.decoded import DecodedFrame
from vidinpaint.media.video.destination import FileDestination, StandardOutput, local_destination
from vidinpaint.media.video.guard import Expected, differences
from vidinpaint.media.video.muxer import Muxer
from vidinpaint.media.video.plan import plan_encoding
from vidinpaint.media.video.properties import VideoProperties
from vidinpaint.media.video.subtitles import Cue, SubtitleTrack
from vidinpaint.media.video.tracks import TrackCopier, choose_streams
from vidinpaint.model import Clip, Frame, Listener

FrameTime = tuple[int, Fraction, Fraction]  # a frame's number, start and duration


def properties_of(clip: Clip, output: Output, listener: Listener) -> VideoProperties:
    if isinstance(clip, VideoClip):
        return clip.properties
    if not isinstance(clip, ImageClip):
        return VideoProperties.of_pictures(next(clip.frames(0, 1)).picture, clip.info, lossless=False)
    picture = clip.sample.picture
    if picture.colour.peak == 1:
        if output.lossless:
            raise OutputError("No video codec holds floating-point frames losslessly: write EXR or TIFF frames.")
        listener.warn("Floating-point frames are clipped to 0-1 for video, with no change of transfer curve.")
    for loss in clip.sample.losses_as("video"):
        listener.warn(loss)
    return VideoProperties.of_pictures(picture, clip.info, lossless=clip.sample.lossless)


def frame_span(frame: Frame, properties: VideoProperties) -> tuple[Fraction, Fraction]:
    """When a frame starts on the source's clock, and how long it lasts."""
    if isinstance(native := frame.native, DecodedFrame):
        return native.pts * properties.time_base, native.duration * properties.time_base or 1 / properties.rate
    return frame.index / properties.rate, 1 / properties.rate


class VideoSink:
    def __init__(
        self,
        target: str | Path,
        clip: Clip,
        output: Output,
        *,
        overwrite: bool,
        listener: Listener,
        in_source_track: bool = False,
    ) -> None:
        """With `in_source_track` the picture's track is a copy of the source's, whatever the encoding."""
        self._destination = destination = local_destination(target, output.format, overwrite=overwrite)
        self._name, self._format, self._is_file = destination.name, destination.format, destination.is_file
        self._video = video = clip if isinstance(clip, VideoClip) else None
        self._copier: TrackCopier | None = None
        self._subtitles: SubtitleTrack | None = None
        self._clip, self._listener = clip, listener
        self._numbers: dict[int, int] = {}  # of the source's tracks in the output
        self._end, self._last_index = Fraction(0), -1
        self._cleanup = ExitStack()
        self._cleanup.callback(destination.close)
        try:
            self._properties = properties_of(clip, output, listener)
            others = choose_streams(video, self._format, listener) if video and video.contents else []
            self._encoding = plan_encoding(self._properties, self._format, output, listener)
            self._lost = list(carried.losses(video, self._encoding, others, self._amends_aspect()))
            for warning in self._lost:
                listener.warn(warning)
            with self._writing():
                self._add_options(destination.options, others)
                self.muxer = Muxer(destination.open(), self._encoding)
                self._cleanup.callback(self.muxer.abandon)
                if video:
                    self._add_tracks(video, others, in_source_track or self._encoding.reuses_track)
                else:
                    self.muxer.add_picture()
        except BaseException:
            self.abandon()
            raise

    def add_subtitles(self, cues: Iterable[Cue], language: str | None) -> None:
        """Before anything is written. Their times are those of `Frame.time`."""
        self._subtitles = SubtitleTrack(self.muxer, self._format, cues, language)

    def write(self, frame: Frame) -> None:
        start, duration = frame_span(frame, self._properties)
        with self._writing():
            if self._last_index < 0:
                self._begin(frame.index, start)
            self.muxer.encode(frame, start, duration)
        self._end, self._last_index = start + duration, frame.index

    def write_packets(self, frames: Sequence[FrameTime], packets: Iterable[av.Packet], *, to_the_end: bool) -> None:
        """In place of `write`: the whole picture, already encoded, in packets whose times are places in `frames`."""
        muxer = self.muxer
        with self._writing():
            self._begin(*frames[0][:2])
            for _, start, duration in frames:
                muxer.encoder.add_time(start - (muxer.origin or 0), duration)
            for packet in packets:
                last_duration = (packet.duration or 0) * (packet.time_base or 0) * (packet.pts == len(frames) - 1)
                muxer.encoder.retime(packet)
                if last_duration:
                    packet.duration = round(last_duration / packet.time_base)
                muxer.mux_picture(packet)
        self._last_index, self._end = frames[-1][0], frames[-1][1] + frames[-1][2]
        if self._video and to_the_end:
            self._video.length = self._last_index + 1

    def finish(self) -> None:
        if self._last_index < 0:
            raise OutputError(f"There are no frames to write to '{self._name}': check the time range.")
        with self._writing():
            self.muxer.flush()
            if self._subtitles:
                self._subtitles.write_until(math.inf)
            if self._video and self._copier:
                end = None if self._video.length == self._last_index + 1 else self._end
                self._copier.finish(None if end is None else float(end))
                if self._is_file:  # only now is the end known; both muxers of chapters accept them this late
                    self._set_chapters(end)
            expected = [Expected.of(each) for each in self.muxer.container.streams]
            self.muxer.container.close()
            if isinstance(self._destination, FileDestination):
                self._amend(path := self._destination.staged.path)
                for difference in differences(path, self._encoding, expected, self.muxer.written, self._lost):
                    self._listener.warn(difference)
            self._destination.commit()

    def abandon(self) -> None:
        if isinstance(self._destination, StandardOutput):
            self._destination.silenced = True
        self._cleanup.close()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            with writing(self._name):
                yield
        except av.FFmpegError as error:
            check_memory(self._properties.width * self._properties.height)
            cause = " ".join(str(list(error.log)[-1]).split()) if error.log else reason(error)
            raise OutputError(f"Cannot write '{self._name}' ({cause}): try another container or codec.") from error

    def _add_tracks(self, video: VideoClip, others: list[Stream], in_source_track: bool) -> None:
        muxer = self.muxer
        self._copier = TrackCopier(video, muxer, self._format)
        self._cleanup.callback(self._copier.close)
        # Tracks keep their order, but for muxers that need the picture first.
        leading = video.track if self._format.muxer not in ("mxf", "dv") else 0
        before = [stream for stream in others if stream.index < leading and stream.type != "video"]
        for stream in before:
            self._copier.add(stream)
        muxer.add_picture(video.stream if in_source_track else None)
        for stream in others:
            if stream not in before:
                self._copier.add(stream)
        muxer.container.metadata.update(metadata.copyable_tags(video.container.metadata))
        if self._format.muxer == "mpegts":
            muxer.container.metadata.update(service_tags(video.container))
        muxer.picture.metadata.update(metadata.copyable_tags(video.stream.metadata))
        muxer.picture.disposition = video.stream.disposition
        self._numbers = {track: each.index for track, each in {video.track: muxer.picture, **muxer.tracks}.items()}
        if self._format.muxer == video.container.format.name == "mpegts":
            for track, target in {video.track: muxer.picture, **muxer.tracks}.items():
                target.id = video.container.streams[track].id  # the PID

    def _add_options(self, options: dict[str, str], others: list[Stream]) -> None:
        format, video = self._format, self._video
        if video:
            more = carried.muxer_options(video, self._encoding, others, self._is_file)
            more["movflags"] = options.get("movflags", "") + more["movflags"]
            options |= {key: value for key, value in more.items() if value}
        if video and format.muxer == "gif" and video.paths and video.properties.codec == "gif":
            options["loop"] = str(gif.loop_count(video.paths[0]))

    def _amends_aspect(self) -> bool:
        return bool(self._format.is_matroska and self._is_file and (self._properties.pixel_aspect or 1) != 1)

    def _amend(self, path: Path) -> None:
        for what in self._amend_matroska(path):
            self._listener.warn(f"The output will lack {what}, which cannot be written to {self._format.muxer} here.")
        if self._format.muxer == "gif" and self._video and (comment := self._video.container.metadata.get("comment")):
            gif.add_comment(path, comment)

    def _amend_matroska(self, path: Path) -> Iterator[str]:
        """Yields what is lost."""
        video, muxer, extras = self._video, self.muxer, matroska.Extras()
        if video and video.paths and video.source.seekable and "matroska" in video.container.format.name:
            extras = matroska.Extras.of(video.paths[0])
            is_whole = self._format.is_matroska and not muxer.origin and video.length == self._last_index + 1
            if extras.has_rich_chapters and not is_whole:
                yield "the chapters' editions, levels and other languages"
            numbers = {track: self._numbers[track] for track in extras.languages if track in self._numbers}
            languages = {number: extras.languages[track] for track, number in numbers.items()}
            extras = replace(extras, chapters=extras.chapters * is_whole, languages=languages)
        if self._format.is_matroska:
            yield from matroska.amend(path, self._properties, self._format.muxer == "webm", extras, muxer.written)

    def _begin(self, index: int, start: Fraction) -> None:
        """Write the header, now that the start of the range is known."""
        muxer, video = self.muxer, self._video
        muxer.origin = start if index or (self._format.counts_frames and start) else None
        if video and muxer.origin is None:
            muxer.origin = carried.origin_of(video, self._format)
        if video and (timecode := video.info.numbering.timecode_at(index)):
            for tags in (muxer.container.metadata, muxer.picture.metadata):
                for key in [key for key in tags if key.lower() == "timecode"]:
                    del tags[key]
            holder = muxer.picture if self._format.is_quicktime else muxer.container
            holder.metadata["timecode"] = timecode
        if not self._is_file:
            self._set_chapters(None)
        if self._subtitles:
            self._subtitles.offset = float(start - (muxer.origin or 0)) - self._clip.frame_times()[index]
        muxer.start(self._copy_until)
        if self._copier:
            self._copier.begin()

    def _copy_until(self, time: float) -> None:
        if self._copier:
            self._copier.copy_until(time)
        if self._subtitles:
            self._subtitles.write_until(time - float(self.muxer.origin or 0))

    def _set_chapters(self, end: Fraction | None) -> None:
        if self._video and (self._format.is_quicktime or self._format.is_matroska):
            self.muxer.container.set_chapters(list(metadata.cut_chapters(self._video.chapters, self.muxer.origin, end)))
