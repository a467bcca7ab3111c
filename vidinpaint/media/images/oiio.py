"""DPX, TIFF, EXR, Targa and PNM through OpenImageIO, keeping headers, extra channels and extra pages."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import cv2
import numpy as np
import OpenImageIO as oiio

from vidinpaint.budget import codec_threads
from vidinpaint.job.output import parse_rate
from vidinpaint.media.images import dpx, tiff
from vidinpaint.media.images.image import OTHER_PROFILE, Image, describes
from vidinpaint.media.limits import check_size
from vidinpaint.media.orientation import from_exif
from vidinpaint.media.pixels import rescale
from vidinpaint.model import Array, Orientation

_LOSSY = ("jpeg", "dwaa", "dwab", "b44", "b44a", "pxr24")
_DECODED_TO_RGB = ("palette", "YCbCr", "CMYK")
_WHITE_IS_ZERO = 0
_MOST_CHANNELS, _MOST_PAGES = 256, 256
_HEADERS = {"dpx": "the DPX header", "tiff": "the TIFF tags", "openexr": "the EXR attributes"}


@dataclass(frozen=True)
class _FileHeader:
    pages: list[tuple[Any, Array]]  # each one's description and samples, all channels
    channels: list[int]  # those of the first page that make the picture
    dpx_header: dpx.DpxHeader | None
    tags: list[tiff.Tag] | None


def read(path: Path) -> Image:
    _set_threads(codec_threads())
    config = oiio.ImageSpec()
    config["oiio:UnassociatedAlpha"] = 1  # or colours are multiplied by alpha, for good
    with _plain_name(path) as name:
        file = oiio.ImageInput.open(name, config)
    if not file:
        raise ValueError(_reason(oiio.geterror()))
    try:
        pages: list[tuple[Any, Array]] = []
        type = file.format_name()
        dpx_header = dpx.DpxHeader.read(path) if type == "dpx" else None
        plain = dpx_header and dpx_header.layout
        if dpx_header and plain:
            pages.append((oiio.ImageSpec(file.spec()), dpx_header.read_pixels(path, plain)))
        while not plain and len(pages) < _MOST_PAGES and file.seek_subimage(len(pages), 0):
            pages.append(_read_page(file, path))
    finally:
        file.geterror()
        file.close()
    spec, samples = pages[0]
    channels = _picture_channels(spec)
    pixels = samples if channels == list(range(spec.nchannels)) else np.ascontiguousarray(samples[..., channels])
    spare = _spare_bits(spec, pixels)
    if spare and not plain:
        pixels >>= spare
    compression = spec.get_string_attribute("compression").partition(":")[0]
    others = [each for each in pages[1:] if _is_preview(each[0], spec) or not _is_picture(each[0], spec)]
    left_out, pages = len(pages) - 1 - len(others), [pages[0], *others]
    extras = [_HEADERS[type]] if type in _HEADERS else []
    extras += ["the extra channels"] * (len(channels) < spec.nchannels) + ["the extra pages"] * (len(pages) > 1)
    notes = [f"The output will lack the {left_out} further pictures in the file, which are not repaired."] * bool(
        left_out
    )
    if compression in _LOSSY:
        notes.append(f"The lossy {compression} compression becomes zip, so that untouched samples stay exact.")
    if (model := spec.get_string_attribute("tiff:ColorSpace")) in _DECODED_TO_RGB:
        notes.append(f"The {model} picture is written as RGB.")
        for name in ("tiff:ColorSpace", "tiff:PhotometricInterpretation", "oiio:BitsPerSample"):
            spec.erase_attribute(name)
    if dpx_header:
        spec["oiio:Endian"] = dpx_header.byte_order
    icc, tags = spec.getattribute("ICCProfile"), tiff.read_tags(path) if type == "tiff" else None
    if icc is not None and not describes(bytes(icc), pixels.shape[2]):
        icc, tags = None, tags and [tag for tag in tags if tag.number not in tiff.OF_INKS]
        spec.erase_attribute("ICCProfile.*")
        notes.append(OTHER_PROFILE)
    if tags and any(tag.number == tiff.LAYERS for tag in tags):
        tags = [tag for tag in tags if tag.number != tiff.LAYERS]
        notes.append("The output will lack Photoshop's layers, which would still show what is removed.")
    return Image(
        pixels,
        1.0 if pixels.dtype.kind == "f" else float(np.iinfo(pixels.dtype).max >> spare),
        type,
        from_exif(spec.get_int_attribute("Orientation", 1)),
        icc=None if icc is None else bytes(icc),
        rate=_rate(spec),
        timecode=_timecode(spec),
        header=_FileHeader(pages, channels, dpx_header, tags),
        own_extras=tuple(extras),
        notes=tuple(notes),
    )


def write(path: Path, image: Image, type: str) -> None:
    header: _FileHeader | None = image.header if image.type == type else None
    pixels = image.pixels
    bits = int(image.peak).bit_length()
    if header and header.dpx_header and (layout := header.dpx_header.layout):
        header.dpx_header.write_pixels(path, layout, pixels)
        return
    if pixels.dtype == np.uint16 and bits < 16:  # OpenImageIO wants the full range
        pixels = pixels << 16 - bits | pixels >> max(0, 2 * bits - 16)
    if header:
        (spec, samples), *others = header.pages
        if pixels.shape != samples.shape or header.channels != sorted(header.channels):
            samples = samples.copy()
            samples[..., header.channels] = pixels
            pixels = samples
        pages = [
            (spec, pixels),
            *((its, _shrunk(pixels, old) if _is_preview(its, spec) else old) for its, old in others),
        ]
    else:
        pages = [(_new_spec(image, type), pixels)]
    _write_pages(path, type, pages)
    if header and header.dpx_header:
        header.dpx_header.restore(path)
    if header and header.tags is not None:
        tiff.replace_tags(path, tiff.with_previews_renewed(header.tags, image))


def planes_of(image: Image) -> dict[str, Array]:
    """Every channel of an image that `read` made, by name."""
    spec, samples = image.header.pages[0]
    return {name: samples[..., number] for number, name in enumerate(spec.channelnames)}


def write_planes(path: Path, planes: dict[str, Array], aspect: Fraction, like: Image | None) -> None:
    """As half floats in OpenEXR, placed `like` the frame that they belong to."""
    samples = np.dstack(list(planes.values()))
    spec = oiio.ImageSpec(samples.shape[1], len(samples), len(planes), "half")
    spec.channelnames, spec["PixelAspectRatio"] = tuple(planes), float(aspect)
    if like and isinstance(like.header, _FileHeader) and like.orientation == Orientation():
        own = like.header.pages[0][0]
        spec.roi_full, spec.x, spec.y = own.roi_full, own.x, own.y
        spec["PixelAspectRatio"] = own.get_float_attribute("PixelAspectRatio", 1) or 1.0
    _write_pages(path, "openexr", [(spec, samples)])


@lru_cache(maxsize=1)  # resizing the pool is not safe while other threads use it
def _set_threads(count: int) -> None:
    oiio.attribute("threads", count)


def _read_page(file: Any, path: Path) -> tuple[Any, Array]:
    spec = oiio.ImageSpec(file.spec())
    check_size(path, spec.width, spec.height)
    if spec.deep or spec.depth > 1 or spec.nchannels > _MOST_CHANNELS:
        raise ValueError("deep and volume images are not supported")
    usable = str(spec.format) in ("uint8", "uint16", "half", "float", "double")
    samples = file.read_image(spec.format if usable else oiio.FLOAT)
    if samples is None:
        raise ValueError(_reason(file.geterror()))
    samples = samples.reshape(spec.height, spec.width, spec.nchannels)
    if spec.getattribute("tiff:PhotometricInterpretation") == _WHITE_IS_ZERO and samples.dtype != np.uint8:
        # OpenImageIO inverts only 8 bits, and always writes black as zero.
        samples[..., 0] = 1 - samples[..., 0] if samples.dtype.kind == "f" else ~samples[..., 0]
    return spec, samples


def _is_picture(page: Any, first: Any) -> bool:
    """And not a depth pass, or the infrared map beside a colour scan."""
    return {"R", "G", "B"} <= set(page.channelnames) or page.channelnames == first.channelnames


def _is_preview(page: Any, first: Any) -> bool:
    is_smaller = page.width < first.width and abs(page.height - page.width * first.height / first.width) <= 1
    return is_smaller and page.nchannels <= first.nchannels and _is_picture(page, first)


def _shrunk(pixels: Array, like: Array) -> Array:
    small = np.atleast_3d(cv2.resize(pixels.astype(np.float32), like.shape[1::-1], interpolation=cv2.INTER_AREA))
    peak, new_peak = (np.iinfo(each.dtype).max if each.dtype.kind == "u" else 1 for each in (pixels, like))
    return rescale(small[..., : like.shape[2]] / peak, 1.0, new_peak, like.dtype)


def _picture_channels(spec: Any) -> list[int]:
    names = list(spec.channelnames)
    if {"R", "G", "B"} <= set(names):
        colour = [names.index(name) for name in "RGB"]
    else:
        colour = [0, 1, 2] if spec.nchannels >= 3 else [0]
    alpha = spec.alpha_channel
    if alpha < 0 and spec.nchannels == len(colour) + 1 and spec.z_channel < 0:
        alpha = len(colour)  # a scanner's infrared channel is often not labelled
    return colour + [alpha] * (alpha >= 0 and alpha not in colour)


def _rate(spec: Any) -> Fraction | None:
    stated = spec.getattribute("FramesPerSecond")
    rate = stated[0] / (stated[1] or 1) if isinstance(stated, tuple) else spec.get_float_attribute("dpx:FrameRate")
    return parse_rate(f"{rate:.3f}") if 1 <= rate <= 1000 else None


def _timecode(spec: Any) -> str | None:
    """SMPTE 12M, in binary-coded decimal."""
    coded, _ = spec.getattribute("smpte:TimeCode") or (0xFFFFFFFF, 0)
    digits = f"{coded & 0x3F7F7F3F:08x}"
    return f"{digits[:2]}:{digits[2:4]}:{digits[4:6]}{':;'[coded >> 6 & 1]}{digits[6:]}" if digits.isdigit() else None


def _spare_bits(spec: Any, pixels: Array) -> int:
    """How far OpenImageIO has scaled 10- or 12-bit samples up."""
    bits = spec.get_int_attribute("oiio:BitsPerSample", 16)
    return 16 - bits if pixels.dtype == np.uint16 and 8 < bits < 16 else 0


def _new_spec(image: Image, type: str) -> Any:
    height, width, count = image.pixels.shape
    name = {"float16": "half", "float32": "float", "float64": "double"}.get(image.pixels.dtype.name)
    spec = oiio.ImageSpec(width, height, count, name or image.pixels.dtype.name)
    spec.channelnames = (("Y",), ("Y", "A"), ("R", "G", "B"), ("R", "G", "B", "A"))[count - 1]
    spec.alpha_channel = count - 1 if count % 2 == 0 else -1
    spec["oiio:UnassociatedAlpha"] = 1
    if type == "dpx":
        spec["oiio:BitsPerSample"] = int(image.peak).bit_length()
    if image.icc:
        spec.attribute("ICCProfile", oiio.TypeDesc(f"uint8[{len(image.icc)}]"), np.frombuffer(image.icc, np.uint8))
    return spec


def _write_pages(path: Path, type: str, pages: list[tuple[Any, Array]]) -> None:
    specs = [oiio.ImageSpec(spec) for spec, _ in pages]
    for spec in specs:
        if spec.get_string_attribute("compression").partition(":")[0] in _LOSSY:
            spec["compression"] = "zip"
        if type == "openexr" and spec.get_int_attribute("openexr:levelmode"):
            spec["openexr:levelmode"] = 0  # only the full-size level is written
            spec.erase_attribute("textureformat")
    file = oiio.ImageOutput.create(type)
    with _plain_name(path) as name:
        done = file.open(name, specs[0] if len(specs) == 1 else tuple(specs))
        for number, (_, samples) in enumerate(pages):
            done = done and (number == 0 or file.open(name, specs[number], "AppendSubimage"))
            done = done and file.write_image(np.ascontiguousarray(samples))
        if not (file.close() and done):
            raise OSError(_reason(file.geterror()))


@contextmanager
def _plain_name(path: Path) -> Iterator[str]:
    """OpenImageIO takes only UTF-8, and reads settings after a question mark. Other names go through a link."""
    if not re.search("[?\ud800-\udfff]", str(path)):
        yield str(path)
        return
    with TemporaryDirectory(prefix="vidinpaint-") as folder:
        link = Path(folder, f"image{path.suffix if path.suffix[1:].isalnum() else ''}")
        link.symlink_to(path.absolute())
        yield str(link)


def _reason(message: str) -> str:
    return message.strip().partition("\n")[0].rstrip(".") or "it is damaged"
