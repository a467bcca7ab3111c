"""An encoder's options: the codec's defaults, the source's properties, and then the user's."""

from __future__ import annotations

from collections.abc import Mapping

from vidinpaint.errors import RequestError, suggest
from vidinpaint.job.output import Output
from vidinpaint.media.layouts import layout_of
from vidinpaint.media.video.codecs import Codec, hardware_quality
from vidinpaint.media.video.containers import Format
from vidinpaint.media.video.properties import CAPTIONS, HDR10, VideoProperties

_PRORES = {"Proxy": "proxy", "LT": "lt", "Standard": "standard", "HQ": "hq", "4444": "4444", "XQ": "4444xq"}
_JOINED = {"flags": "", "x264-params": ":", "x265-params": ":", "svtav1-params": ":"}
_X26X = {
    "preset": (
        "ultrafast",
        "superfast",
        "veryfast",
        "faster",
        "fast",
        "medium",
        "slow",
        "slower",
        "veryslow",
        "placebo",
    ),
    "tune": ("film", "animation", "grain", "stillimage", "psnr", "ssim", "fastdecode", "zerolatency"),
}
_DVD = {"bufsize": "1835008", "g": "15"}
# Dolby Vision needs some limit. These, in kbit/s, are within its own and those of HEVC's levels 4.1 and 5.1.
_HD_LIMIT, _UHD_LIMIT, _HD = 50_000, 130_000, 2048 * 1088
_H264 = {"Constrained Baseline": "baseline", "Baseline": "baseline", "Main": "main"}
_H264_LEVELS = range(10, 63)
_RATE_CONTROLS = {"b", "qp", "crf"}
_FREEING = {"qp", "crf", "profile", "level", "x264-params"}  # the user's options that the source's profile might forbid


def encoder_options(
    codec: Codec, pixel_format: str, properties: VideoProperties, format: Format, output: Output, lossless: bool
) -> dict[str, str]:
    options = dict((codec.lossless if lossless else codec.lossy) or {})
    if output.crf is not None:
        options |= _quality(codec, output.crf)
    elif _RATE_CONTROLS & output.encoder_options.keys() and not lossless:
        # They would override the user's rate control.
        for default in list(options) if codec.quality == "hardware" else ("crf", "qmin", "qmax", "flags"):
            options.pop(default, None)
    if format.muxer == "avi":  # reordering delays its picture against the sound, so do just as the source did
        options["bf"] = "2" if properties.lag and codec.name in ("h264", "mpeg4", "mpeg2video") else "0"
        if codec.name == "h264" and properties.lag == 1:
            options["b-pyramid"] = "none"
    layout = layout_of(pixel_format)
    if properties.interlaced:
        _merge(options, codec.interlaced or {})
    if properties.chroma_location and layout.shift_x:
        options["chroma_sample_location"] = properties.chroma_location
    if CAPTIONS in carried_extras(codec):  # they may begin at any time
        options["a53cc"] = "1"
    if format.repeats_headers and codec.encoder.startswith("libx26"):  # see `PictureEncoder`
        options["forced-idr"] = "1"
    if keeps_dolby_vision(codec, pixel_format, properties, format):
        limit = _HD_LIMIT if properties.width * properties.height <= _HD else _UHD_LIMIT
        _merge(options, {"dolbyvision": "1", "x265-params": f"vbv-maxrate={limit}:vbv-bufsize={limit}"})
    if codec.encoder == "libx264" and not lossless and output.crf != 0 and not output.encoder_options.keys() & _FREEING:
        options |= _h264_limits(pixel_format, properties)
    is_free = not _RATE_CONTROLS & output.encoder_options.keys()
    if properties.disc_rate and format.muxer == "vob" and codec.name == "mpeg2video" and is_free:
        options["flags"] = options["flags"].replace("+qscale", "-qscale")
        options |= {"qmax": "31", "b": str(properties.disc_rate * 4 // 5), "maxrate": str(properties.disc_rate), **_DVD}
    _merge(options, _profile(codec, pixel_format, properties))
    _merge(options, _hdr(codec, properties))
    _merge(options, output.encoder_options)
    if codec.encoder.startswith("libx26"):  # these libraries print their own complaints
        for key, allowed in _X26X.items():
            for value in options.get(key, allowed[0]).split(","):
                if value not in allowed:
                    raise RequestError(f"{codec.encoder} has no {key} '{value}': {suggest(value, allowed)}")
    return options


def keeps_dolby_vision(codec: Codec, pixel_format: str, source: VideoProperties, format: Format) -> bool:
    is_held = format.is_quicktime or format.muxer == "matroska"
    is_alike = codec.encoder == "libx265" and pixel_format == source.pixel_format
    return source.is_dolby_vision_8 and is_held and is_alike


def carried_extras(codec: Codec) -> set[str]:
    """The side data that an encoder writes into its own bitstream."""
    return {
        "libx264": {CAPTIONS, HDR10},
        "libx265": {CAPTIONS, HDR10},
        "libsvtav1": {HDR10},
        "mpeg2video": {CAPTIONS},
        "png": {"the ICC profile"},
        "apng": {"the ICC profile"},
    }.get(codec.encoder, set())


def _merge(options: dict[str, str], more: Mapping[str, str]) -> None:
    for key, value in more.items():
        if key in _JOINED and key in options:
            sign = "+" if key == "flags" and not value.startswith(("+", "-")) else _JOINED[key]
            value = options[key] + sign + value
        options[key] = value


def _quality(codec: Codec, crf: float) -> dict[str, str]:
    if codec.quality == "hardware":
        return hardware_quality(codec, crf)
    if codec.quality == "quantiser":  # as in H.264, six points double the step
        step = str(min(31, max(1, round(2 * 2 ** ((crf - 18) / 6)))))
        return {"qmin": step, "qmax": step}
    if codec.name in ("h264", "hevc"):
        if crf > 51:
            raise RequestError(f"A CRF of {crf:g} is out of range for {codec.name}: give 0 (best) to 51.")
        return {"crf": f"{crf:g}"}
    if codec.name == "vp8":
        return {"crf": str(max(4, round(crf))), "qmax": "63"}
    return {"crf": str(max(codec.name == "av1", round(crf)))}  # to SVT-AV1, 0 means "not set"


def _profile(codec: Codec, pixel_format: str, properties: VideoProperties) -> dict[str, str]:
    layout = layout_of(pixel_format)
    source = (properties.profile or "") if properties.codec == codec.name else ""
    if codec.encoder == "prores_ks":
        return {"profile": _PRORES.get(source) or ("hq" if layout.shift_x else "4444")}
    if codec.encoder == "dnxhd":
        if properties.interlaced and (properties.width, properties.height) == (1920, 1080):  # DNxHR has no fields
            return {"b": "185M"}
        fitting = "dnxhr_444" if not layout.shift_x else "dnxhr_hqx" if layout.bits > 8 else "dnxhr_hq"
        return {"profile": source.lower().replace(" ", "_") if source.startswith("DNXHR") else fitting}
    ragged = properties.width % (1 << layout.shift_x) or properties.height % (1 << layout.shift_y)
    if codec.encoder == "ffv1" and (ragged or min(properties.width, properties.height) < 16):
        return {"level": "1", "slicecrc": "0"}  # version 3's slices can miss the last row of chroma
    if codec.encoder == "libvpx-vp9" and layout.has_alpha:
        return {"auto-alt-ref": "0"} | ({"strict": "experimental"} if pixel_format != "yuva420p" else {})
    return {}


def _h264_limits(pixel_format: str, source: VideoProperties) -> dict[str, str]:
    """A player that takes the source must take the output."""
    if (source.codec, source.pixel_format) != ("h264", pixel_format):
        return {}
    limits = {"level": str(source.level)} if source.level in _H264_LEVELS else {}
    return limits | ({"profile": _H264[source.profile]} if source.profile in _H264 else {})


def _hdr(codec: Codec, properties: VideoProperties) -> dict[str, str]:
    names = {
        "libx264": ("x264-params", "mastering-display", "cll"),
        "libx265": ("x265-params", "master-display", "max-cll"),
        "libsvtav1": ("svtav1-params", "mastering-display", "content-light"),
    }.get(codec.encoder)
    if not names:
        return {}
    settings = []
    if properties.mastering:
        if codec.name == "av1":
            numbers = [f"{float(value):.6f}" for value in properties.mastering]
        else:
            numbers = [str(round(value * (50000 if i < 8 else 10000))) for i, value in enumerate(properties.mastering)]
        settings.append(names[1] + "=G({2},{3})B({4},{5})R({0},{1})WP({6},{7})L({9},{8})".format(*numbers))
    if properties.light_level:
        settings.append(names[2] + "={},{}".format(*properties.light_level))
    return {names[0]: ":".join(settings)} if settings else {}
