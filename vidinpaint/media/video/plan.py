"""Choose the codec and pixel format that keep the most of a source in a given container."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import av

from vidinpaint.errors import OutputError, RequestError, suggest
from vidinpaint.job.output import Output
from vidinpaint.media.ffmpeg_log import first_complaint
from vidinpaint.media.layouts import PixelLayout, closest, conversion_losses, layout_of
from vidinpaint.media.runtime import check_memory, reason
from vidinpaint.media.video.codecs import Codec, known_codecs, requested_codecs
from vidinpaint.media.video.containers import Format, open_trial
from vidinpaint.media.video.encoder import Encoding, add_picture_stream
from vidinpaint.media.video.options import encoder_options
from vidinpaint.media.video.properties import VideoProperties
from vidinpaint.model import Listener

_Y4M = [f"yuv{shape}p{depth}" for shape in (420, 422, 444) for depth in ("", "9le", "10le", "12le", "14le", "16le")]
_Y4M += ["yuv411p", "yuva444p", "gray", "gray10le", "gray12le", "gray16le"]
_PLAINER = ("p010le", "yuv420p", "nv12")
_BITS_PER_PIXEL = 0.3
_RAW = {  # elsewhere raw pictures are stored without a name for their format, and read back as noise
    "avi": ["yuv420p", "yuyv422", "uyvy422", "yuv422p", "yuv444p", "nv12", "gray", "bgr24", "bgra", "pal8"],
    "mov": ["uyvy422", "yuyv422", "rgb24", "argb"],
    "matroska": ["yuv420p", "yuyv422", "uyvy422", "yuv422p", "yuv444p", "nv12", "gray"],
    "yuv4mpegpipe": _Y4M,
}


def plan_encoding(properties: VideoProperties, format: Format, output: Output, listener: Listener) -> Encoding:
    """The first of the candidates that really opens. Whatever it does not keep is warned about."""
    failure = None
    for encoding in _candidates(properties, format, output):
        cause = _try(encoding, output)
        if cause is None:
            for warning in _warnings(encoding, output):
                listener.warn(warning)
            return encoding
        failure = failure or f"{encoding.codec.name}: {cause}"
    what = f"{properties.width}x{properties.height} {properties.pixel_format} video"
    because = f" ({failure})" if failure else ""
    if output.lossless:
        by = f"{output.codec} in {format.muxer} cannot" if output.codec else f"No codec in {format.muxer} can"
        raise OutputError(f"{by} hold {what} losslessly{because}: write .mkv with FFV1, or frames.")
    if output.crf is not None and not failure:
        raise RequestError(f"{output.codec or format.muxer} has no CRF: leave out --crf, or choose --codec h264.")
    raise OutputError(f"Cannot write {what} in {format.muxer}{because}: try other encoder settings, or .mkv.")


def _candidates(properties: VideoProperties, format: Format, output: Output) -> Iterator[Encoding]:
    def codecs(fallbacks: tuple[str, ...]) -> list[Codec]:
        if output.codec:
            return requested_codecs(output.codec)
        return [codec for name in dict.fromkeys([properties.codec, *fallbacks]) for codec in known_codecs(name)]

    def encoding(codec: Codec, name: str, lossless: bool) -> Encoding:
        options = encoder_options(codec, name, properties, format, output, lossless)
        return Encoding(properties, format, codec, name, options, lossless)

    if output.lossless or _stays_lossless(properties, format, output):
        for codec in codecs(format.lossless):
            name = _pixel_format(codec, properties, format, exact=True)
            if codec.lossless is not None and name:
                yield encoding(codec, name, True)
    if output.lossless:
        return
    choices = [
        (codec, name)
        for codec in codecs(format.lossy)
        if (output.crf is None or codec.quality) and (name := _pixel_format(codec, properties, format, exact=False))
    ]
    for codec, name in sorted(choices, key=lambda choice: _loss_rank(choice[0], choice[1], properties)):
        first = encoding(codec, name, codec.lossy is None)
        yield from _for_older_hardware(first) if codec.quality == "hardware" else [first]


def _for_older_hardware(best: Encoding) -> Iterator[Encoding]:
    """An encoder lists all that any card takes. Most refuse 10 bits or 4:2:2, and Intel Macs a constant quality."""
    properties, listed = best.properties, [each.name for each in av.Codec(best.codec.encoder, "w").video_formats or ()]
    names = dict.fromkeys([best.pixel_format, *(name for name in _PLAINER if name in listed)])
    yield from (
        replace(best, pixel_format=name)
        for name in names
        if layout_of(name).bits <= max(8, properties.layout.bits) or name == best.pixel_format
    )
    if "+qscale" in best.options.get("flags", ""):
        options = {key: value for key, value in best.options.items() if key not in ("flags", "global_quality")}
        options["b"] = str(round(_BITS_PER_PIXEL * properties.width * properties.height * properties.rate))
        yield from (replace(best, pixel_format=name, options=options) for name in names)


def _stays_lossless(properties: VideoProperties, format: Format, output: Output) -> bool:
    if output.crf is not None or {"crf", "b", "qp"} & output.encoder_options.keys():
        return False
    if output.codec and requested_codecs(output.codec)[0].name != properties.codec:
        return False
    return properties.lossless and (properties.codec is not None or format.archival)


def _loss_rank(codec: Codec, name: str, properties: VideoProperties) -> tuple[bool, ...]:
    """The source's own codec wins unless another saves its transparency or its depth."""
    source, target = properties.layout, layout_of(name)
    own = codec.name == properties.codec
    return (
        source.has_alpha and not target.has_alpha and not (properties.palettised or properties.codec is None),
        target.bits < min(source.bits, 10) and properties.codec is not None,
        not own,
        source.model != target.model if own else target.model == "rgb",
    )


def _pixel_format(codec: Codec, properties: VideoProperties, format: Format, *, exact: bool) -> str | None:
    if format.only is not None and codec.name not in format.only:
        return None
    if codec.name == "gif":
        return None if exact else "pal8"
    names = [each.name for each in av.Codec(codec.encoder, "w").video_formats or ()]
    if codec.name == "rawvideo":
        names = _RAW.get(format.muxer, [properties.working_format])
    if codec.whole_chroma:
        names = [name for name in names if _divides(layout_of(name), properties)]
    own = codec.name == properties.codec
    if properties.pixel_format in names and (own or exact or properties.layout.model == "yuv"):
        return properties.pixel_format
    names = [name for name in names if name != "pal8" and layout_of(name).bits >= 8]
    if not names:
        return None
    wanted = properties.layout
    if wanted.model != "yuv" and not (own or exact) and codec.quality:  # what players can show
        wanted = PixelLayout(
            "yuv", 10 if wanted.bits > 8 else 8, wanted.has_alpha and codec.name in ("vp8", "vp9"), 1, 1
        )
    # yuvj formats are full range by name, and suit only such sources.
    names.sort(key=lambda name: (name.startswith("yuvj") != (codec.name == "mjpeg"), name.startswith("nv")))
    name = closest(wanted, names)
    return name if not exact or layout_of(name) == properties.layout else None


def _divides(layout: PixelLayout, properties: VideoProperties) -> bool:
    rows = 1 << layout.shift_y + properties.interlaced
    return properties.width % (1 << layout.shift_x) == 0 and properties.height % rows == 0


def _try(encoding: Encoding, output: Output) -> str | None:
    """Why the encoder or the muxer refuses, or None."""
    with av.logging.Capture() as log:
        try:
            with open_trial(encoding.format) as trial:
                context = add_picture_stream(trial, encoding, threads=1).codec_context
                context.open()
                for unknown in context.options.keys() & output.encoder_options.keys():
                    supported = context.supported_options
                    remedy = suggest(unknown, (option.name for option in (*supported.private, *supported.generic)))
                    remedy = remedy if len(remedy) < 80 else "see FFmpeg's manual for its options."
                    raise RequestError(f"The encoder {encoding.codec.encoder} has no option '{unknown}': {remedy}")
                trial.start_encoding()
        except (av.FFmpegError, ValueError) as error:
            check_memory(encoding.properties.width * encoding.properties.height)
            return first_complaint(log) or reason(error)
    return None


def _warnings(encoding: Encoding, output: Output) -> Iterator[str]:
    properties, format = encoding.properties, encoding.format
    codec, target = encoding.codec, layout_of(encoding.pixel_format)
    if (
        properties.codec
        and codec.name != properties.codec
        and not output.codec
        and codec.name not in ("rawvideo", "gif")
    ):
        how = " losslessly" if encoding.lossless else "" if output.crf is None else " with a CRF"
        yield (
            f"The video is written as {codec.name}, because {properties.codec} ({properties.pixel_format}) "
            f"cannot be written{how} to {format.muxer} here."
        )
    if properties.lossless and not encoding.lossless and output.crf is None and not output.codec:
        yield f"The source is lossless, but {codec.name} here is not; add --lossless or write .mkv to keep it so."
    if lost := conversion_losses(properties.layout, target):
        yield f"The pixel format becomes {encoding.pixel_format}, which loses {' and '.join(lost)}."
    elif properties.codec and target != properties.layout:
        yield f"The pixel format changes from {properties.pixel_format} to {encoding.pixel_format}."
    if properties.interlaced and codec.interlaced is None:
        yield f"The fields are kept, but {codec.name} cannot mark the video as interlaced."
    for extra in sorted(properties.extras - encoding.kept_extras):
        yield f"The output will lack {extra}, which cannot be written with {codec.name} here."
