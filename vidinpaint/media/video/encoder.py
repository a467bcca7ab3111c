"""Setting up the picture track, and encoding frames into it at their own times."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

import av
from av.container import OutputContainer
from av.video.stream import VideoStream

from vidinpaint.budget import codec_threads
from vidinpaint.media.layouts import layout_of
from vidinpaint.media.palette import to_palette_frame
from vidinpaint.media.pixels import FULL, LIMITED, Converter, to_frame, usual_matrix
from vidinpaint.media.pyav import fraction
from vidinpaint.media.video.codecs import Codec
from vidinpaint.media.video.containers import Format
from vidinpaint.media.video.decoded import DecodedFrame
from vidinpaint.media.video.options import carried_extras
from vidinpaint.media.video.properties import ASPECT, DOLBY_VISION, SPHERE, STEREO, UNSPECIFIED, VideoProperties
from vidinpaint.model import ColourSpace, Frame
from vidinpaint.model.colour import BT709

_MPEG_RATES = [
    Fraction(24000, 1001),
    Fraction(30000, 1001),
    Fraction(60000, 1001),
    *map(Fraction, (24, 25, 30, 50, 60)),
]
_MPEG_SHAPES = (Fraction(4, 3), Fraction(16, 9), Fraction(221, 100))  # any other means square pixels
_OWN_THREAD_POOLS = {"libx265": ("x265-params", "pools"), "libsvtav1": ("svtav1-params", "lp")}  # sized by the CPU
_X265_DELAY = 2  # frames; given no more than these, it leaves their decoding times unset
_REMEMBERED = 64  # frames; far more than any codec reorders


@dataclass(frozen=True)
class Encoding:
    """Everything that decides the bitstream. Every process works out the same one."""

    properties: VideoProperties  # of the source
    format: Format
    codec: Codec
    pixel_format: str
    options: Mapping[str, str]
    lossless: bool

    @property
    def colour(self) -> ColourSpace:
        """The range and matrix of the encoded samples."""
        properties, colour = self.properties, self.properties.colour
        if layout_of(self.pixel_format).model == "yuv" and colour.model != "yuv":
            colour = replace(colour, full_range=False, red_blue=usual_matrix(properties.width, properties.height))
        return replace(colour, full_range=True) if self.pixel_format.startswith("yuvj") else colour

    @property
    def reuses_track(self) -> bool:
        """Whether the source's track header can describe the new pictures; see `add_track_like`."""
        properties, format = self.properties, self.format
        alike = (self.codec.name, self.pixel_format) == (properties.codec, properties.pixel_format)
        holds = (format.is_quicktime or format.is_matroska) and DOLBY_VISION not in properties.extras
        return bool(properties.track_extras) and alike and holds

    @property
    def kept_extras(self) -> set[str]:
        kept = carried_extras(self.codec) | (self.properties.track_extras if self.reuses_track else set())
        kept -= {STEREO, SPHERE} if self.format.is_quicktime and self.format.muxer != "mp4" else set()
        return kept | ({DOLBY_VISION} if self.options.get("dolbyvision") == "1" else set())

    @property
    def can_be_joined(self) -> bool:
        """Animated images hold their header in the first packet, and number the rest."""
        return self.codec.name not in ("gif", "apng")


def add_picture_stream(container: OutputContainer, encoding: Encoding, threads: int | None = None) -> VideoStream:
    """The encoder counts frames at a steady rate, which all of them accept; the track has the true time base."""
    properties, format = encoding.properties, encoding.format
    rate = properties.rate.limit_denominator(1001)
    if encoding.codec.name in ("mpeg1video", "mpeg2video") and not format.counts_frames:
        rate = min(_MPEG_RATES, key=lambda allowed: abs(allowed - rate))
    elif encoding.codec.name == "av1":
        rate = max(Fraction(1), min(rate, Fraction(240)))
    elif rate.numerator > 65535:  # MPEG-4's limit
        rate = rate.limit_denominator(int(65535 / rate))
    options = dict(encoding.options)
    if codec_threads() and (pool := _OWN_THREAD_POOLS.get(encoding.codec.encoder)):
        options[pool[0]] = ":".join(filter(None, [f"{pool[1]}={codec_threads()}", options.get(pool[0])]))
    stream = container.add_stream(encoding.codec.encoder, rate, options, time_base=1 / rate)
    assert isinstance(stream, VideoStream)
    stream.time_base = 1 / properties.rate if format.counts_frames else properties.time_base
    context = stream.codec_context
    context.width, context.height, context.pix_fmt = properties.width, properties.height, encoding.pixel_format
    context.thread_type = "AUTO"
    context.thread_count = codec_threads() if threads is None else threads
    if properties.pixel_aspect:
        context.sample_aspect_ratio = properties.pixel_aspect
    if properties.field_order and (encoding.codec.interlaced is not None or not properties.interlaced):
        context.field_order = properties.field_order
    _tag_colour(context, encoding)
    if tag := _codec_tag(encoding):
        context.codec_tag = tag
    stream.set_display_matrix(properties.display_matrix)
    return stream


def add_track_like(
    container: OutputContainer, source: VideoStream, encoder: VideoStream, properties: VideoProperties
) -> VideoStream:
    """A track for `encoder`'s packets that has the source's 360-degree, 3D, cropping and HDR boxes.

    PyAV cannot set those, but copies them from a template.
    """
    track = container.add_stream_from_template(source, opaque=True)
    context, made = track.codec_context, encoder.codec_context
    made.open()
    context.extradata, context.framerate = made.extradata, made.framerate
    context.reorder_depth, context.bit_rate = made.reorder_depth, 0
    if properties.pixel_aspect:
        context.sample_aspect_ratio = properties.pixel_aspect
    if made.codec_tag.strip("\0") and "matroska" not in container.format.name:
        context.codec_tag = made.codec_tag
    return track


def _tag_colour(context: av.VideoCodecContext, encoding: Encoding) -> None:
    model, colour, properties = layout_of(encoding.pixel_format).model, encoding.colour, encoding.properties
    context.color_primaries, context.color_trc = properties.primaries, properties.transfer
    if model == "rgb":
        context.colorspace, context.color_range = 0, FULL
    elif model == properties.colour.model:
        implied = encoding.codec.name == "vp8" and properties.matrix == 5  # its decoder always reports this one
        context.colorspace = properties.matrix if model == "yuv" and not implied else UNSPECIFIED
        context.color_range = FULL if colour.full_range and model == "yuv" else properties.colour_range
    else:
        context.colorspace = 1 if colour.red_blue == BT709 else 6
        context.color_range = FULL if colour.full_range else LIMITED


def _codec_tag(encoding: Encoding) -> str | None:
    name, properties, format = encoding.codec.name, encoding.properties, encoding.format
    if format.is_quicktime and name == "hevc":
        return "hvc1"  # the only one that Apple's players take
    if (
        format.muxer == "avi"
        and name == properties.codec == "mpeg4"
        and properties.codec_tag in ("XVID", "DIVX", "DX50")
    ):
        return properties.codec_tag
    return None


class PictureEncoder:
    """Turns frames into packets of `track`, whose container's header must have been written."""

    def __init__(self, stream: VideoStream, track: VideoStream, encoding: Encoding, *, allows_repeats: bool) -> None:
        """`stream` encodes, and is usually the track too. `allows_repeats`: two frames may have one timestamp."""
        self._stream, self._track, self._encoding, properties = stream, track, encoding, encoding.properties
        self._colour, self._converter = encoding.colour, Converter()
        self._time_base = fraction(track.time_base) or properties.time_base
        self._step = max(1, round(1 / (properties.rate * self._time_base)))
        self._least_gap = 0 if allows_repeats else 1
        self._times: dict[int, tuple[int, int]] = {}  # start and duration, by the encoder's count
        self._count = self._first = 0
        self._aspect = properties.coded_aspect
        self._aspects: dict[int, Fraction] = {}  # from which of the encoder's counts on each holds

    def encode(self, frame: Frame, start: Fraction, duration: Fraction) -> Iterator[av.Packet]:
        picture = self._convert(frame)
        picture.pts, picture.time_base = self._count, self._stream.codec_context.time_base
        picture.pict_type = 0  # or the source's frame types would be forced on the encoder
        picture.duration = 1
        if isinstance(frame.native, DecodedFrame):
            self._follow(frame, frame.native, picture)
        self.add_time(start, duration)
        return map(self._finished, self._stream.encode(picture))

    def _follow(self, frame: Frame, decoded: DecodedFrame, picture: av.VideoFrame) -> None:
        """Carry a change of the source's properties through where the bitstream can, and note the rest as lost."""
        encoding, lost = self._encoding, decoded.changes
        if encoding.format.repeats_headers and encoding.codec.name in ("mpeg2video", "h264", "hevc"):
            lost -= {ASPECT}
            if decoded.aspect and self._aspect and decoded.aspect != self._aspect:
                picture.pict_type, self._aspect = av.video.frame.PictureType.I, decoded.aspect
                self._aspects[self._count] = decoded.aspect
        frame.lost = lost and lost - encoding.kept_extras

    def _finished(self, packet: av.Packet) -> av.Packet:
        aspects = [aspect for count, aspect in self._aspects.items() if count <= (packet.pts or 0)]
        if aspects and packet.is_keyframe:
            name, properties, ratio = self._encoding.codec.name, self._encoding.properties, aspects[-1]
            shape = ratio * properties.width / properties.height
            shape = next((each for each in _MPEG_SHAPES if abs(shape / each - 1) < 0.03), Fraction(1))
            filter, ratio = (
                ("mpeg2_metadata=display", shape) if name == "mpeg2video" else (f"{name}_metadata=sample", ratio)
            )
            stated = f"{filter}_aspect_ratio={ratio.numerator}/{ratio.denominator}"
            [packet] = av.BitStreamFilterContext(stated, self._stream).filter(packet)
        return self.retime(packet)

    def add_time(self, start: Fraction, duration: Fraction) -> None:
        """Count the next frame. `start` and `duration` are in seconds."""
        pts = round(start / self._time_base)
        if previous := self._times.get(self._count - 1):
            pts = max(pts, previous[0] + self._least_gap)
            self._times[self._count - 1] = previous[0], pts - previous[0]
        else:
            self._first = pts
        self._times[self._count] = pts, max(1, round(duration / self._time_base))
        self._count += 1

    def flush(self) -> Iterator[av.Packet]:
        return map(self._finished, self._stream.encode(None))

    def _convert(self, frame: Frame) -> av.VideoFrame:
        decoded = frame.native if isinstance(frame.native, DecodedFrame) else None
        name = self._encoding.pixel_format
        if name == "pal8":
            return to_palette_frame(frame.picture, decoded.colours if decoded else None)
        source = decoded.frame if decoded else to_frame(frame.picture)
        converted = self._converter.convert(source, name, self._encoding.properties.colour, self._colour)
        converted.colorspace = self._stream.codec_context.colorspace  # ProRes writes each frame's own tag
        return converted

    def retime(self, packet: av.Packet) -> av.Packet:
        """Give a packet whose times are counts of frames its true times in the track."""
        shown = self._count - 1 if packet.pts is None else packet.pts
        decoded = shown if packet.dts is None else packet.dts
        if not -_REMEMBERED < decoded <= shown or (self._count <= _X265_DELAY and self._encoding.codec.name == "hevc"):
            decoded = shown - _X265_DELAY
        packet.pts, packet.duration = self._times[shown]
        packet.dts = self._times[decoded][0] if decoded >= 0 else self._first + decoded * self._step
        packet.stream, packet.time_base = self._track, self._time_base
        self._times.pop(decoded - _REMEMBERED, None)
        return packet
