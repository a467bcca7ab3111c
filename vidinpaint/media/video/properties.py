"""What a source's picture track is like: all that an encoder must be told to keep it so."""

from __future__ import annotations

import struct
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, cast

import av
from av.container import InputContainer
from av.sidedata.sidedata import SideDataContainer
from av.stream import Stream
from av.video.stream import VideoStream

from vidinpaint.job.numbering import Numbering
from vidinpaint.media import ffmpeg_log
from vidinpaint.media.layouts import PixelLayout, layout_of, working_format
from vidinpaint.media.orientation import from_matrix, to_matrix
from vidinpaint.media.pixels import colour_of, frame_format
from vidinpaint.media.pyav import fraction
from vidinpaint.media.video.lossless import is_lossless
from vidinpaint.model import ClipInfo, ColourSpace, Picture

UNSPECIFIED = 2
_PRIMARIES = {1, *range(4, 13), 22}
_TRANSFERS = {1, *range(4, 19)}
_MATRICES = {1, *range(4, 15)}

CAPTIONS, DOLBY_VISION, HDR10 = "closed captions", "Dolby Vision", "HDR10 metadata"
STEREO, SPHERE = "the 3D layout", "the 360-degree projection"
ASPECT, FIELDS = "pixel aspect ratio", "interlacing"
_DVD_RATE, _USUAL_SOUND = 9_400_000, 448_000  # DVD's 10.08 Mbit/s, less packet headers and subtitles
_FRAME_EXTRAS = {
    "A53_CC": CAPTIONS,
    "DOVI_RPU_BUFFER": DOLBY_VISION,
    "DOVI_METADATA": DOLBY_VISION,
    "DYNAMIC_HDR_PLUS": "HDR10+ metadata",
    "DYNAMIC_HDR_VIVID": "HDR Vivid metadata",
    "MASTERING_DISPLAY_METADATA": HDR10,
    "CONTENT_LIGHT_LEVEL": HDR10,
    "STEREO3D": STEREO,
    "SPHERICAL": SPHERE,
    "ICC_PROFILE": "the ICC profile",
}
_TRACK_EXTRAS = {
    "dovi": DOLBY_VISION,
    "mastering display": HDR10,
    "content light": HDR10,
    "stereo3d": STEREO,
    "stereo 3d": STEREO,
    "spherical": SPHERE,
    "icc profile": "the ICC profile",
    "frame cropping": "the clean aperture",
    "ambient viewing": "the ambient viewing metadata",
}


@dataclass(frozen=True)
class VideoProperties:
    width: int
    height: int
    pixel_format: str  # as decoded
    working_format: str  # as repaired
    colour: ColourSpace
    rate: Fraction
    time_base: Fraction
    codec: str | None = None  # None for frames that were never a video
    profile: str | None = None
    codec_tag: str = ""
    level: int = 0
    lossless: bool = False
    palettised: bool = False
    pixel_aspect: Fraction | None = None
    display_matrix: tuple[int, ...] | None = None
    colour_range: int = 0
    primaries: int = UNSPECIFIED
    transfer: int = UNSPECIFIED
    matrix: int = UNSPECIFIED
    chroma_location: str | None = None
    field_order: int = 0
    interlaced: bool = False
    lag: int = 0  # frames by which reordering delays the picture, in a container that cannot allow for it
    mastering: tuple[Fraction, ...] | None = None  # x and y of red, green, blue and white; least and most light
    light_level: tuple[int, int] | None = None
    timecode: str | None = None
    start: float = 0.0  # seconds, on the container's clock
    coded_aspect: Fraction | None = None  # the bitstream's, which the container may override
    tags: tuple[int, ...] = ()  # the first frame's range, primaries, transfer and matrix, as they are
    disc_rate: int | None = None  # bits a second that the picture may take on a DVD, if it is from one
    is_dolby_vision_8: bool = False
    extras: frozenset[str] = frozenset()  # side data, in words
    track_extras: frozenset[str] = frozenset()  # those that the container holds

    @property
    def layout(self) -> PixelLayout:
        return layout_of(self.working_format)

    def differences(self, frame: av.VideoFrame) -> frozenset[str]:
        """In words, how a later frame differs from the first few, and what side data it has that they lack."""
        aspect = coded_aspect(frame)
        differs = {
            "size": (frame.width, frame.height) != (self.width, self.height),
            ASPECT: bool(aspect and self.coded_aspect and aspect != self.coded_aspect),
            "depth or colour sampling": frame.format.name != self.pixel_format and not self.palettised,
            "colour description": _tags(frame) != self.tags,
            FIELDS: frame.interlaced_frame and not self.interlaced,
        }
        extras = {_FRAME_EXTRAS.get(kind, "") for kind in _side_data(frame)} if frame.key_frame else set()
        return frozenset(what for what, does in differs.items() if does) | (extras - self.extras - {""})

    def clip_info(
        self, name: str, container: InputContainer, *, seekable: bool, frame_count: int | None = None
    ) -> ClipInfo:
        return ClipInfo(
            name,
            self.width,
            self.height,
            self.rate,
            frame_count,
            orientation=from_matrix(self.display_matrix),
            pixel_aspect=self.pixel_aspect or Fraction(1),
            seekable=seekable,
            has_subtitle_track=bool(container.streams.subtitles),
            numbering=Numbering(timecode=self.timecode, rate=self.rate),
            picture_start=max(0, self.start - max(0, container.start_time or 0) / av.time_base) if seekable else 0,
        )

    @classmethod
    def of_pictures(cls, picture: Picture, info: ClipInfo, *, lossless: bool) -> VideoProperties:
        name = frame_format(picture)
        return cls(
            picture.width,
            picture.height,
            name,
            name,
            picture.colour,
            info.rate,
            1 / info.rate,
            lossless=lossless,
            pixel_aspect=info.pixel_aspect,
            display_matrix=to_matrix(info.orientation),
        )

    @classmethod
    def of_stream(
        cls, stream: VideoStream, frames: list[av.VideoFrame], packet: av.Packet, rate: Fraction
    ) -> VideoProperties:
        """`frames` are the first few, and `packet` is the first keyframe."""
        first, context = frames[0], stream.codec_context
        is_pulled_down = _has_pulldown(stream, frames, rate)
        name, codec = first.format.name, context.codec.canonical_name
        side_data = {kind: data for frame in reversed(frames) for kind, data in _side_data(frame).items()}
        listed = ffmpeg_log.side_data(stream)
        track_extras = frozenset(words for name, words in _TRACK_EXTRAS.items() if name in listed)
        extras = {*track_extras, *(words for kind, words in _FRAME_EXTRAS.items() if kind in side_data)}
        extras |= {"the pulldown flags (it is labelled with the film's own rate)"} if is_pulled_down else set()
        extras |= {"the camcorder's recording date"} if _has_recording_date(codec, packet, side_data) else set()
        working = working_format(name)
        colour = colour_of(first)
        return cls(
            first.width,
            first.height,
            name,
            working,
            replace(colour, peak=layout_of(working).peak),
            rate * 4 / 5 if is_pulled_down else rate,
            fraction(stream.time_base) or 1 / rate,
            codec,
            context.profile,
            _codec_tag(stream),
            max(0, context.level),
            lossless=is_lossless(codec, context.extradata or b"", bytes(packet)),
            palettised=name == "pal8" or codec == "gif",
            pixel_aspect=fraction(stream.sample_aspect_ratio),
            display_matrix=_unpack("9i", side_data.get("DISPLAYMATRIX")),
            colour_range=first.color_range if first.color_range in (1, 2) else 0,
            primaries=first.color_primaries if first.color_primaries in _PRIMARIES else UNSPECIFIED,
            transfer=first.color_trc if first.color_trc in _TRANSFERS else UNSPECIFIED,
            matrix=first.colorspace if first.colorspace in _MATRICES else UNSPECIFIED,
            chroma_location=ffmpeg_log.chroma_location(stream),
            field_order=context.field_order,
            interlaced=any(frame.interlaced_frame for frame in frames),
            lag=context.reorder_depth if stream.container.format.name == "avi" else 0,
            mastering=_mastering(side_data.get("MASTERING_DISPLAY_METADATA")),
            light_level=_unpack("2I", side_data.get("CONTENT_LIGHT_LEVEL")),
            timecode=_timecode(stream),
            start=float((first.pts or 0) * (fraction(stream.time_base) or 0)),
            coded_aspect=coded_aspect(first),
            tags=_tags(first),
            disc_rate=_disc_rate(stream, codec),
            is_dolby_vision_8="DOVI_METADATA" in side_data and _is_profile_8(first, stream),
            extras=frozenset(extras),
            track_extras=track_extras,
        )


def _side_data(frame: av.VideoFrame) -> dict[str, bytes]:
    try:
        # `frame.side_data` would make a cycle, which keeps the picture until the collector comes.
        return {kind.name: bytes(data) for kind, data in SideDataContainer(frame).items()}  # type: ignore[call-arg]
    except ValueError:  # a kind that this PyAV has no name for
        return {}


def coded_aspect(frame: av.VideoFrame) -> Fraction | None:
    """Of a frame from a `Decoder`."""
    return cast("Fraction | None", frame.opaque)


def _tags(frame: av.VideoFrame) -> tuple[int, ...]:
    return frame.color_range, frame.color_primaries, frame.color_trc, frame.colorspace


def _has_pulldown(stream: VideoStream, frames: list[av.VideoFrame], rate: Fraction) -> bool:
    """Film on a disc or in a broadcast, whose frames are flagged to last two and three fields in turn."""
    fields = [round(2 * (frame.duration or 0) * (fraction(stream.time_base) or 0) * rate) for frame in frames]
    return rate == Fraction(30000, 1001) and fields in ([2, 3, 2], [3, 2, 3])


def _has_recording_date(codec: str, packet: av.Packet, side_data: dict[str, bytes]) -> bool:
    """DV has it in the packs of its fourth to sixth blocks, and AVCHD in a message of its own."""
    data = bytes(packet)[:480] if codec == "dvvideo" else b""
    packs = [data[at : at + 5] for block in range(243, len(data), 80) for at in range(block, block + 75, 5)]
    is_dated = any(pack[0] == 0x62 and pack[2:] != b"\xff\xff\xff" for pack in packs)
    return is_dated or b"MDPM" in side_data.get("SEI_UNREGISTERED", b"")


def _disc_rate(stream: VideoStream, codec: str) -> int | None:
    container: Any = stream.container
    is_legal = stream.codec_context.width <= 720 and stream.codec_context.height in (240, 288, 480, 576)
    if container.format.name != "mpeg" or codec != "mpeg2video" or not is_legal:
        return None
    sound = sum(each.codec_context.bit_rate or _USUAL_SOUND for each in container.streams.audio if each.codec_context)
    return max(_DVD_RATE // 3, _DVD_RATE - sound)


def _is_profile_8(frame: av.VideoFrame, stream: Stream) -> bool:
    """Its base layer is ordinary HDR, and all else is in a message with each frame."""
    is_stated_so = ffmpeg_log.dolby_vision_profile(stream) in (None, 8)
    return is_stated_so and frame.format.name == "yuv420p10le" and frame.colorspace in (1, 9)


def _timecode(stream: VideoStream) -> str | None:
    holders: list[Any] = [stream, stream.container, *stream.container.streams.data]
    return next((value for each in holders for key, value in each.metadata.items() if key.lower() == "timecode"), None)


def _codec_tag(stream: VideoStream) -> str:
    try:
        return stream.codec_context.codec_tag
    except UnicodeDecodeError:
        return ""


def _unpack(layout: str, data: bytes | None) -> Any:
    return struct.unpack_from(layout, data) if data and len(data) >= struct.calcsize(layout) else None


def _mastering(data: bytes | None) -> tuple[Fraction, ...] | None:
    numbers = _unpack("20i", data)
    if not numbers:
        return None
    return tuple(Fraction(above, below or 1) for above, below in zip(numbers[::2], numbers[1::2], strict=True))
