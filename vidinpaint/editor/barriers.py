"""Barrier strokes as the image that `diffusion` reads. The image also holds the strokes, so they stay editable."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image, PngImagePlugin

from vidinpaint.errors import RequestError
from vidinpaint.job.fields import Fields
from vidinpaint.job.shapes import Painting, Stroke
from vidinpaint.job.text import parse_json
from vidinpaint.masks.drawn import painted_strokes

_VERSION = 1
_KEY = "vidinpaint barriers"


def write_barriers(path: Path, strokes: Sequence[Stroke], size: tuple[int, int]) -> None:
    notes = PngImagePlugin.PngInfo()
    notes.add_text(_KEY, json.dumps({"version": _VERSION, **Painting(tuple(strokes)).to_json(path.parent)}))
    Image.fromarray(painted_strokes(strokes, *size)).save(path, "PNG", pnginfo=notes, compress_level=1)


def read_barriers(path: Path, size: tuple[int, int]) -> tuple[Stroke, ...] | None:
    """None for an image that was made or retouched elsewhere."""
    try:
        with Image.open(path, formats=["PNG"]) as image:
            if image.size != size or _KEY not in image.info:
                return None
            fields = Fields(parse_json(image.info[_KEY], path.name), path.name, path.parent)
            if fields.whole("version") != _VERSION:
                return None
            strokes = Painting.from_json(fields).strokes
            return strokes if np.array_equal(np.asarray(image), painted_strokes(strokes, *size)) else None
    except (OSError, ValueError, RequestError, Image.DecompressionBombError):
        return None
