"""Joins segments into one video without encoding them again. All but the picture is written as for a whole run."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from fractions import Fraction
from pathlib import Path

import av

from vidinpaint.errors import OutputError
from vidinpaint.job.output import Output
from vidinpaint.media.segments.indexed import IndexedClip
from vidinpaint.media.segments.segment import PacketRun, header_digest, read_runs, stored_packets
from vidinpaint.media.segments.smart import GopIndex, SourcePackets, matching
from vidinpaint.media.video.sink import FrameTime, VideoSink
from vidinpaint.media.video.subtitles import Cue
from vidinpaint.model import Clip, Listener


def join_segments(
    folders: Sequence[Path],
    target: Path,
    clip: Clip,
    output: Output,
    gops: GopIndex | None,
    listener: Listener,
    cues: Sequence[Cue] = (),
    language: str | None = None,
    *,
    to_the_end: bool,
) -> None:
    """`gops` is for the segments of `SmartSegmentSink`, which leave the source's own packets to be filled in.

    `to_the_end` says that the source's last frame is included, so other tracks may run on past it.
    """
    with ExitStack() as stack:
        source = None
        if gops and isinstance(clip, IndexedClip):
            output, source = matching(output, clip, gops), stack.enter_context(closing(SourcePackets(clip, gops)))
        sink = VideoSink(target, clip, output, overwrite=False, listener=listener, in_source_track=bool(source))
        stack.callback(sink.abandon)
        if cues:
            sink.add_subtitles(cues, language)
        if source:
            source.describe_track(sink.muxer)
        runs = [(folder, run) for folder in folders for run in read_runs(folder)]
        frames = [frame for _, run in runs for frame in _frames_of(run, source)]

        def packets() -> Iterator[av.Packet]:
            encoder = sink.muxer.encoder_stream  # open by now; it only describes the track
            if {run.header for _, run in runs if not run.copied} - {header_digest(encoder)}:
                raise OutputError(
                    f"The chunks of '{target}' come from different builds of the encoder and cannot be joined: "
                    "install the same PyAV on every machine."
                )
            # A segment's own decoding times would clash with its neighbours', so they follow from the order alone.
            late = (place - packet[0] for _, run in runs for place, packet in enumerate(run.packets))
            delay = max(encoder.codec_context.reorder_depth, gops.delay if gops else 0, *late)
            for place, (shown, packet) in enumerate(_in_decoding_order(folders, source)):
                packet.pts, packet.dts = shown, place - delay if delay else shown
                yield packet
                listener.progress("Joining", place + 1, len(frames))

        if frames:
            sink.write_packets(frames, packets(), to_the_end=to_the_end)
        sink.finish()


def _frames_of(run: PacketRun, source: SourcePackets | None) -> list[FrameTime]:
    if source and run.copied:
        return source.times(*run.copied)
    return [(index, Fraction(start), Fraction(duration)) for index, start, duration in run.frames]


def _in_decoding_order(folders: Sequence[Path], source: SourcePackets | None) -> Iterator[tuple[int, av.Packet]]:
    """Every packet, with the place of its frame in the output."""
    before = 0
    for folder in folders:
        for run, stored in stored_packets(folder):
            for shown, packet in source.read(*run.copied) if source and run.copied else stored:
                yield before + shown, packet
            before += run.copied[1] - run.copied[0] if run.copied else len(run.frames)
