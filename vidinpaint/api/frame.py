"""Exports one frame and its mask, to be retouched as a clean plate."""

from __future__ import annotations

from contextlib import closing
from pathlib import Path
from typing import Unpack

import numpy as np

from vidinpaint.errors import RequestError
from vidinpaint.job.settings import PathLike, Settings, build_job, named
from vidinpaint.media import open_clip, write_image
from vidinpaint.media.listing import image_type
from vidinpaint.model import Array, Picture, painted
from vidinpaint.pipeline.callbacks import Callbacks, OnProgress, OnWarning
from vidinpaint.pipeline.marking import marked_frame
from vidinpaint.pipeline.ranges import frame_at
from vidinpaint.pipeline.request import check_outputs, refuse_unwritable
from vidinpaint.pipeline.survey import surveying

_DEEP_TYPES = ("png", "tiff", "openexr")


def export_frame(
    source: PathLike,
    target: PathLike,
    *,
    at: str | float | None = None,
    overwrite: bool = False,
    on_progress: OnProgress | None = None,
    on_warning: OnWarning | None = None,
    **settings: Unpack[Settings],
) -> int:
    """Write a frame at full depth, and what is marked on it as NAME.mask.png. Returns the frame's number."""
    job, listener, target = build_job(settings), Callbacks(on_progress, on_warning), Path(named(target, "output"))
    if image_type(target) not in _DEEP_TYPES:
        raise RequestError(f"'{target.name}' could not hold a frame exactly: end its name in .png, .tif or .exr.")
    files = [target, *[mask_beside(target)] * bool(job.regions or job.auto)]
    check_outputs(files, (source, settings.get("job"), *job.files()))
    for file in files:
        refuse_unwritable(file, overwrite)
    with closing(open_clip(named(source, "input"), fps=job.output.fps, listener=listener)) as clip:
        index = frame_at(at, clip)
        clip.describe(range(index, index + 1))
        with surveying(job, clip, listener, range(index, index + 1)) as job:
            frame = marked_frame(job, clip, index, listener)
        images = _rgb(frame.picture, image_type(target) == "openexr"), painted(frame.damage, frame.picture.bounds)
        for file, image in zip(files, images, strict=False):
            write_image(file, clip.info.orientation.to_shown(image), overwrite=overwrite)
    return index


def mask_beside(frame: Path) -> Path:
    return frame.with_suffix(".mask.png")


def _rgb(picture: Picture, as_floats: bool) -> Array:
    """In the clip's own transfer curve. Eight bits of Y, Cb and Cr need more than eight of R, G and B."""
    colour = picture.colour
    if colour.transfer == "linear" and not as_floats:
        raise RequestError("These frames hold floating-point light, which only EXR keeps: end the name in .exr.")
    rgb = colour.to_rgb(picture.read())
    if as_floats:
        return rgb
    kind = np.uint8 if colour.peak == 255 and colour.model != "yuv" else np.uint16
    return np.rint(rgb.clip(0, 1) * np.iinfo(kind).max).astype(kind)
