"""JPEG, WebP, AVIF and BMP, through Pillow."""

from __future__ import annotations

import io
import re
import struct
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import PIL.Image
from PIL import JpegImagePlugin

from vidinpaint.media.images.image import OTHER_PROFILE, Image
from vidinpaint.media.images.previews import renewed, renewed_exif
from vidinpaint.media.limits import MAX_PIXELS, check_size
from vidinpaint.media.orientation import from_exif

_READ = ("JPEG", "WEBP", "AVIF", "BMP", "GIF")
_EXIF_PREFIX = b"Exif\0\0"
_ORIENTATION = 0x0112
# By Pillow; or about data that is gone; or too long for one segment, as only a further picture is.
_REWRITTEN = (b"JFIF", b"Exif", b"ICC_PROFILE", b"MPF", b"Adobe", b"http://ns.adobe.com/xmp/extension/")
_VIDEO = re.compile(rb"\0\0\0.ftyp(mp4|iso|qt  )", re.DOTALL)  # of a motion photo
_DEFAULTS: dict[str, dict[str, Any]] = {
    "jpeg": {"quality": 95, "subsampling": 0},
    "webp": {"lossless": True, "exact": True},
    "avif": {"quality": 90, "subsampling": "4:4:4"},
}

# Pillow warns about sizes that are within our limit.
warnings.filterwarnings("ignore", category=PIL.Image.DecompressionBombWarning)


def exif_orientation(exif: bytes) -> object:
    tags = PIL.Image.Exif()
    try:
        tags.load(exif)
        return tags.get(_ORIENTATION)
    except (SyntaxError, ValueError, OSError, struct.error):
        return None


def read(path: Path) -> Image:
    try:
        file = PIL.Image.open(path, formats=_READ)
    except PIL.Image.DecompressionBombError as error:
        raise ValueError(f"it is over the limit of {MAX_PIXELS // 10**6} megapixels") from error
    except PIL.UnidentifiedImageError as error:
        raise ValueError("its header is damaged") from error
    with file:
        check_size(path, *file.size)
        kind = "jpeg" if isinstance(file, JpegImagePlugin.JpegImageFile) else str(file.format).lower()
        grey, inks = file.mode in ("1", "L", "LA"), file.mode == "CMYK"
        pixels = np.array(file.convert(("L" if grey else "RGB") + "A" * file.has_transparency_data))
        lossless = kind in ("bmp", "gif") or (kind == "webp" and _is_lossless_webp(path))
        exif = file.info.get("exif", b"").removeprefix(_EXIF_PREFIX) or None
        notes = ["The CMYK picture is written as RGB."] if inks else []
        notes += [OTHER_PROFILE] * (inks and "icc_profile" in file.info)
        if getattr(file, "n_frames", 1) > 1:
            notes.append(f"Only the first of the {getattr(file, 'n_frames', 1)} pictures in '{path}' is written.")
        if kind == "jpeg" and _VIDEO.search(path.read_bytes()):
            notes.append(f"The output will lack the video in '{path}', which would still show what is removed.")
        return Image(
            pixels.reshape(*pixels.shape[:2], -1),
            255.0,
            kind,
            from_exif(exif_orientation(exif) if exif else None),
            lossless,
            None if inks else file.info.get("icc_profile"),
            exif,
            header=_settings(file, lossless),
            own_extras=("the XMP data",) if file.info.get("xmp") else (),
            notes=tuple(notes),
        )


def write(path: Path, image: Image, type: str, *, lossless: bool) -> None:
    settings = image.header if image.type == type else _DEFAULTS.get(type, {})
    settings = {**settings, **(_DEFAULTS[type] if lossless and type == "webp" else {})}
    if image.icc:
        settings["icc_profile"] = image.icc
    if image.exif:
        settings["exif"] = _EXIF_PREFIX + renewed_exif(image.exif, image)
    settings |= {key: renewed(settings[key], image) for key in ("extra", "xmp") if key in settings}
    pixels = image.pixels
    coded = io.BytesIO()  # given a file, Pillow misses a write that a full disk cuts short
    PIL.Image.fromarray(pixels[..., 0] if pixels.shape[2] == 1 else pixels).save(coded, type.upper(), **settings)
    path.write_bytes(coded.getvalue())


def _settings(file: PIL.Image.Image, lossless: bool) -> dict[str, Any]:
    """How to save a picture as this one was saved. With its own tables, a JPEG's untouched blocks barely move."""
    if not isinstance(file, JpegImagePlugin.JpegImageFile):
        kept = {key: file.info[key] for key in ("dpi", "xmp") if file.info.get(key)}
        return kept | (_DEFAULTS["webp"] if lossless else {"quality": 95})
    segments = [
        bytes([0xFF, 0xFE if name == "COM" else 0xE0 + int(name[3:])]) + (len(body) + 2).to_bytes(2) + body
        for name, body in file.applist
        if not body.startswith(_REWRITTEN)
    ]
    settings = {"qtables": file.quantization, "progressive": "progressive" in file.info, "extra": b"".join(segments)}
    settings["subsampling"] = max(0, JpegImagePlugin.get_sampling(file))
    return settings | ({"dpi": file.info["dpi"]} if file.info.get("jfif_unit") else {})


def _is_lossless_webp(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(12)
        while len(head := file.read(8)) == 8 and head[:4] not in (b"VP8 ", b"VP8L"):
            length = int.from_bytes(head[4:], "little")
            file.seek(length + length % 2, 1)
    return head[:4] == b"VP8L"
