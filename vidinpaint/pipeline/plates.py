"""Reads a job's clean plates into the clip's own format, and finds the shot of each."""

from contextlib import closing
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vidinpaint.analysis.cuts import are_one_shot, with_cuts
from vidinpaint.errors import InputError, RequestError
from vidinpaint.job.job import Job
from vidinpaint.job.plate import Plate
from vidinpaint.job.times import Span
from vidinpaint.media import read_image
from vidinpaint.model import Clip, Damage, Frame, Listener, Picture, painted
from vidinpaint.ops.statistics import strongest
from vidinpaint.pipeline.marking import marked_frame
from vidinpaint.pipeline.ranges import frame_range

_RETOUCHED, _LEAST_RETOUCHED = 8 / 255, 0.005  # a change that shows, and the share of a hole that must have it


class CleanPlate(NamedTuple):
    frame: Frame  # its damage is what was not retouched
    is_real: bool


def read_plate(plate: Plate, job: Job, clip: Clip) -> CleanPlate:
    if not clip.info.seekable:
        raise RequestError("A plate belongs to a time, which a pipe or live stream cannot jump to: use a file.")
    frame = marked_frame(replace(job, auto=()), clip, frame_range(Span(plate.at), clip).start, Listener())
    if not plate.image:
        return CleanPlate(replace(frame, damage=[], avoided=[]), True)
    picture, masked = _as_stored(plate.image, frame.picture, clip), frame.picture.copy()
    masked.write(masked.bounds, picture.read(), painted(frame.damage, masked.bounds))
    if not are_one_shot(masked, picture):
        raise RequestError(
            f"The plate {plate.image.name} shows another shot than the frame at {plate.at}: give the time of its frame."
        )
    left = [each for each in frame.damage if not _is_retouched(each, frame.picture, picture)]
    if left and left == frame.damage:
        raise RequestError(
            f"The plate {plate.image.name} is not retouched where the frame at {plate.at} is marked: "
            f"if that frame is clean as it is, give --plate {plate.at}."
        )
    return CleanPlate(replace(frame, picture=picture, damage=left, avoided=[]), False)


def shot_stop(clip: Clip, index: int, latest: int) -> int:
    """The frame after the last of the shot that has frame `index`, but no later than `latest`."""
    with closing(clip.frames(index)) as frames:  # type: ignore[type-var]
        ends = (each.index for each in islice(with_cuts(frames), 1, None) if each.starts_shot or each.index >= latest)
        return next(ends, latest)


def _as_stored(path: Path, frame: Picture, clip: Clip) -> Picture:
    try:
        given = Picture.from_array(clip.info.orientation.to_stored(read_image(path)))
    except InputError as error:
        raise RequestError(f"Plate: {error}") from None
    if given.bounds != frame.bounds:
        (width, height), own = clip.info.orientation.shown_size(given.width, given.height), clip.info.shown_size
        raise RequestError(
            f"The plate {path.name} is {width}x{height} and the picture is {own[0]}x{own[1]}: "
            "retouch the frame that `vidinpaint frame` writes."
        )
    picture, values = frame.copy(), frame.read()
    values[..., : frame.colour.colour_channels] = frame.colour.from_rgb(given.colour.to_rgb(given.read()))
    picture.write(picture.bounds, values, np.ones(values.shape[:2], bool))
    return picture


def _is_retouched(damage: Damage, frame: Picture, plate: Picture) -> bool:
    before, after = (each.colour.to_rgb(each.read(damage.rect)).clip(0, 1) for each in (frame, plate))
    return bool((strongest(after - before) > _RETOUCHED)[damage.touched()].mean() > _LEAST_RETOUCHED)
