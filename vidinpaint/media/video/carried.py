"""What of a source's container an output carries over, and what it must own to having lost."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

import av
from av.stream import Disposition, Stream

from vidinpaint.job.times import clock
from vidinpaint.media.ffmpeg_log import programs
from vidinpaint.media.video import metadata, structure
from vidinpaint.media.video.clip import VideoClip
from vidinpaint.media.video.containers import Format
from vidinpaint.media.video.encoder import Encoding
from vidinpaint.media.video.tracks import codec_name, describe

_ASPECT_IN_BITSTREAM = {"h264", "hevc", "mpeg2video", "mpeg4", "dvvideo", "mjpeg", "png", "apng", "gif"}
_DVD = {"muxrate": "10080000", "packetsize": "2048"}


def muxer_options(video: VideoClip, encoding: Encoding, others: Sequence[Stream], is_file: bool) -> dict[str, str]:
    """Those that give the output the source's structure. `movflags` adds to the destination's."""
    format, demuxer, options = encoding.format, video.container.format.name, {"movflags": ""}
    path = video.paths[0] if video.source.seekable else None
    if format.is_quicktime:
        if metadata.custom_tags(video.container.metadata, format) and not _has_cover(others):
            options["movflags"] += "+use_metadata_tags"
        if is_file and path and "mov" in demuxer and structure.has_index_first(path):
            options["movflags"] += "+faststart"
        if "dolbyvision" in encoding.options or encoding.reuses_track:
            options["strict"] = "unofficial"  # or the boxes for Dolby Vision, 3D and 360 degrees are left out
    elif format.muxer == "mpegts":
        is_from_disc = path and demuxer == "mpegts" and structure.has_timestamped_packets(path)
        is_named_so = "pcm_bluray" in (format.only or ()) or (path and path.suffix.lower() == ".ts")
        needs_it = any(codec_name(each) in ("pcm_bluray", "hdmv_pgs_subtitle") for each in others)
        options["mpegts_m2ts_mode"] = str(int(bool((is_from_disc and is_named_so) or needs_it)))
        options["mpegts_service_id"] = next(filter(int, programs(video.container)), "")
    elif format.muxer == "vob" and video.properties.disc_rate and "maxrate" in encoding.options:
        options |= _DVD
    return options


def origin_of(video: VideoClip, format: Format) -> Fraction | None:
    """A broadcast's clock starts anywhere, and other containers would count all the hours before it."""
    is_leaving = video.container.format.name in structure.MPEG_CONTAINERS and format.muxer not in ("mpegts", "vob")
    return Fraction(video.container.start_time, av.time_base) if is_leaving and video.container.start_time else None


def losses(video: VideoClip | None, encoding: Encoding, others: Sequence[Stream], states_aspect: bool) -> Iterator[str]:
    """As warnings. With `states_aspect`, the container will be given the pixel aspect after it is written."""
    format, properties, lost = encoding.format, encoding.properties, []
    if properties.display_matrix and not (format.is_quicktime or format.is_matroska):
        lost.append("the rotation")
    in_container = format.is_quicktime or states_aspect or format.muxer == "mxf"
    if (properties.pixel_aspect or 1) != 1 and not in_container and encoding.codec.name not in _ASPECT_IN_BITSTREAM:
        lost.append("the pixel aspect ratio")
    if video:
        if video.chapters and not (format.is_quicktime or format.is_matroska):
            lost.append("the chapters")
        lost += _lost_tags(video, format, others)
        if format.counts_frames and _is_variable(video):
            lost.append("the variable frame rate")
        if video.container.format.name == "mpegts" and len(numbers := programs(video.container)) > 1:
            lost.append(f"the division into the programs {', '.join(numbers)}")
        yield from _of_tracks(video, format, others)
    for what in lost:
        yield f"The output will lack {what}, which cannot be written to {format.muxer} here."


def _of_tracks(video: VideoClip, format: Format, others: Sequence[Stream]) -> Iterator[str]:
    for stream in others:
        if stream.index in video.contents.aac_changes and format.muxer != "mpegts":
            when = clock(video.contents.aac_changes[stream.index])
            yield (
                f"The sound of {describe(stream)} changes its layout at {when}, which {format.muxer} cannot state, "
                "so only players built on FFmpeg will play on: write .ts for others."
            )


def _has_cover(streams: Sequence[Stream]) -> bool:
    return any(stream.disposition & Disposition.attached_pic for stream in streams)


def _lost_tags(video: VideoClip, format: Format, others: Sequence[Stream]) -> list[str]:
    tags = metadata.copyable_tags(video.container.metadata)
    if format.is_quicktime:  # FFmpeg writes cover art only among the usual tags
        lost = metadata.custom_tags(tags, format) if _has_cover(others) else []
    elif format.is_matroska or format.muxer in ("nut", "flv", "asf", "ogv", "mxf"):
        lost = []
    else:
        held = {"avi": {"title", "artist", "comment", "copyright", "date", "genre", "software"}, "gif": {"comment"}}
        held["dv"] = {"timecode"}
        lost = [key for key in tags if key.lower() not in held.get(format.muxer, ())]
    return [f"the tags {', '.join(map(ascii, lost))}"] if lost else []


def _is_variable(video: VideoClip) -> bool:
    if not video.source.seekable:
        return False
    step = 1 / float(video.properties.rate)
    return any(abs(time - index * step) > step / 2 for index, time in enumerate(video.frame_times()))
