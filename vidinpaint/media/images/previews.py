"""The small copies of a picture in its metadata, which would go on showing what was removed."""

from __future__ import annotations

import io
import re
import struct
from contextlib import suppress

import cv2
import numpy as np
import PIL.ExifTags
import PIL.Image

from vidinpaint.media.images.image import Image
from vidinpaint.media.pixels import rescale

_JPEG = re.compile(rb"\xff\xd8\xff[\xc0-\xfe].*?\xff\xda.*?\xff\xd9", re.DOTALL)
_IN_XMP = re.compile(rb"""((?:GImg:image|GImage:Data|GDepth:Data)(?:>|=["']))([^<"']*)""")
_MOTION_FLAG = re.compile(rb"""((?:MotionPhoto|MicroVideo)(?:>|=["']))1""")
_QUALITIES = (85, 70, 50, 30, 10)
_STRIP_OFFSETS, _STRIP_LENGTHS = 273, 279


def renewed(metadata: bytes, image: Image) -> bytes:
    """Of the same length, so that all offsets hold. A JPEG in it is made again, and a copy in XMP is blanked."""
    metadata = _JPEG.sub(lambda found: _remade(found[0], image), metadata)
    metadata = _IN_XMP.sub(lambda found: found[1] + b" " * len(found[2]), metadata)
    return _MOTION_FLAG.sub(rb"\g<1>0", metadata)


def renewed_exif(exif: bytes, image: Image) -> bytes:
    """A thumbnail that is no JPEG becomes black."""
    tags, data = PIL.Image.Exif(), bytearray(renewed(exif, image))
    with suppress(SyntaxError, ValueError, OSError, KeyError, struct.error):
        tags.load(exif)
        thumbnail = tags.get_ifd(PIL.ExifTags.IFD.IFD1)
        for start, length in zip(*(np.ravel(thumbnail[tag]) for tag in (_STRIP_OFFSETS, _STRIP_LENGTHS)), strict=True):
            data[start : start + length] = bytes(len(data[start : start + length]))
    return bytes(data)


def _remade(jpeg: bytes, image: Image) -> bytes:
    try:
        size = PIL.Image.open(io.BytesIO(jpeg), formats=["JPEG"]).size
    except (OSError, PIL.Image.DecompressionBombError):
        return jpeg
    pixels = image.pixels[..., :3] if image.pixels.shape[2] > 2 else image.pixels[..., :1]
    size = min(size, pixels.shape[1::-1])
    small = PIL.Image.fromarray(
        cv2.resize(rescale(pixels, image.peak, 255.0, np.uint8), size, interpolation=cv2.INTER_AREA)
    )
    for quality in _QUALITIES:
        small.save(coded := io.BytesIO(), "JPEG", quality=quality, optimize=True)
        if coded.tell() <= len(jpeg):
            return coded.getvalue().ljust(len(jpeg), b"\0")
    return bytes(len(jpeg))
