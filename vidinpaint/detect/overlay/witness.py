"""What the frames just before and after an overlay say of its shape: all that comes and goes with it, and no more."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from vidinpaint.detect.overlay import params
from vidinpaint.detect.overlay.shape import Shape, box_of, reframed, squared
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Floats, Mask
from vidinpaint.ops.morphology import touching
from vidinpaint.ops.statistics import strongest

_THINNEST = 2  # cells: the radius of a part, which the edge of a moving thing does not reach


class Switch(NamedTuple):
    """Whole pictures in RGB, in cells, on either side of one end of an overlay."""

    shown: Array
    bare: Array
    is_in_shot: bool


def _change(one: Array, other: Array) -> Floats:
    return cv2.blur(one.astype(np.float32) - other, (3, 3))


def _level(change: Floats, ground: Mask) -> float:
    """From which a change is more than the scene's own."""
    return max(params.SAME_GROUND, 2 * float(np.percentile(change[ground], 70))) if ground.any() else np.inf


def unchanged(shape: Shape, shown: Array, bare: Array) -> Mask | None:
    """Where the scene shows alike in RGB crops with an overlay and without it. None if too much else has changed."""
    change = strongest(_change(shown, bare))
    changed = change > (level := _level(change, ~squared(shape.mask, 2)))
    if level > params.MOVING_GROUND or not shape.ink.any() or changed[shape.ink].mean() < params.ALIKE:
        return None
    # An outline or a plate may have the colour of a plain ground on these frames, and show on others.
    is_plain = cv2.morphologyEx(strongest(bare), cv2.MORPH_GRADIENT, np.ones((9, 9), np.uint8)) < 3 * level
    is_fringe = (shape.cover > params.SURELY_COVERED) & squared(changed, shape.size / 6)
    return ~(changed | squared(shape.ink, shape.size / 16) | is_fringe | (is_plain & (shape.plate > params.SEEN)))


def fringe(shape: Shape, shown: Array, bare: Array) -> Mask:
    """What came with the letters and lies close to them, if nothing else in the RGB crops has changed."""
    changed, near = strongest(cv2.absdiff(shown, bare)) > params.SAME_INK, squared(shape.letters, shape.size / 4)
    is_still = np.count_nonzero(changed & ~near) < params.CLIPPED * np.count_nonzero(~near)
    return changed & near & is_still & ~shape.solid.any()


def missed_part(
    shape: Shape, bounds: Rect, views: Sequence[Array], switches: Sequence[Switch], cuts: int
) -> Shape | None:
    """What stands beside a graphic from its first frame to its last, by `views` of the whole picture in between."""
    in_shot = sum(each.is_in_shot for each in switches)
    if len(views) < 2 or not in_shot or in_shot + (cuts > 0) < 2:
        return None
    size = views[0].shape[1::-1]
    own = cv2.resize(reframed(shape.mask, shape.rect, bounds).view(np.uint8), size).view(bool)
    box = box_of(own, Rect(0, 0, *size))
    area = Rect(0, box.y, size[0], box.height).grown(reach := min(box[2:])).overlap(Rect(0, 0, *size)).slices
    own, crops = own[area], np.array([each[area] for each in views], np.float32)
    look = np.median(crops, axis=0)
    opaque = (strongest(crops - look) < params.SAME_INK).mean(axis=0) > params.CLEAR_MATCH
    steps = [_change(each.shown[area], each.bare[area]) for each in switches if each.is_in_shot]
    level = max(params.SAME_INK, *(_level(strongest(each), ~squared(own, 2)) for each in steps))
    for step in [*steps, *(look - each.bare[area] for each in switches)]:
        opaque &= strongest(step) > params.SAME_INK
    found = touching(_opened(opaque), squared(own, reach / 2))
    is_emblem = (found & ~touching(found, own)).any()
    if len(steps) == 2:  # a translucent part changes the scene one way as it comes, and back as it goes
        both = np.minimum(abs(steps[0]), abs(steps[1])) * (steps[0] * steps[1] > 0)
        rows = squared(own, _THINNEST).any(axis=1, keepdims=True)
        found |= touching(_opened((strongest(both) > level) & rows), own)
    if not params.LEAST_CELLS < np.count_nonzero(_opened(found & ~own)) < 2 * np.count_nonzero(own):
        return None
    whole = np.zeros(size[::-1], np.float32)
    whole[area] = squared(touching(found, _opened(found & ~own)), 1)
    graphic = cv2.resize(whole, bounds[2:])
    rect = box_of(graphic > 0, bounds).grown(round(shape.size / 2)).overlap(bounds)
    empty = np.zeros(rect[:1:-1], np.float32)
    graphic = graphic[rect.slices]
    return replace(shape, rect=rect, graphic=graphic, plate=empty if is_emblem else graphic, cover=empty, ink=empty > 0)


def _opened(mask: Mask) -> Mask:
    return squared(~squared(~mask, _THINNEST), _THINNEST)
