"""What is kept of a track: enough to decide on it, and to repair it."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from vidinpaint.detect.logo.edges import edge_field
from vidinpaint.detect.overlay import params
from vidinpaint.detect.overlay.fade import Fade, fade_of
from vidinpaint.detect.overlay.features import Features, features, switch, weighed
from vidinpaint.detect.overlay.matte.stack import working_to_rgb
from vidinpaint.detect.overlay.placement import stands_as_caption
from vidinpaint.detect.overlay.plate import EDGE, Plate, Rim, find_plates, visible
from vidinpaint.detect.overlay.shape import reframed, squared
from vidinpaint.detect.overlay.track import BACKWARDS, FORWARDS, Crop, Track, whole
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Floats, Mask
from vidinpaint.ops.morphology import closed, grown, without_holes

_PLATE_CROPS = 6


@dataclass(frozen=True, eq=False)
class Outline:
    """An overlay's pixels over `rect`, in the picture itself. Packed, since a programme has thousands."""

    rect: Rect
    packed: bytes
    plates: list[Plate]
    margin: int  # by which its hole is wider than its letters
    on_flat: int  # the times that it is widened again by the brush for a flat ground
    edges: tuple[Rect, int, Array] | None  # their mean field, at one pixel in so many; a cue has none
    fade: Fade | None

    class Masks(NamedTuple):
        letters: Mask
        solid: Mask
        plate: Mask

    @property
    def masks(self) -> Masks:
        bits = np.frombuffer(zlib.decompress(self.packed), np.uint8).reshape(self.rect.height, self.rect.width)
        return self.Masks(*(bits & 1 << bit > 0 for bit in range(3)))

    def cover(self, rect: Rect) -> Mask:
        letters, solid, _ = self.masks
        return reframed(letters | solid, self.rect, rect)

    def letters(self, rect: Rect) -> Mask:
        return reframed(self.masks.letters, self.rect, rect)


@dataclass(eq=False)
class Showing:
    """One thing on consecutive frames. Places are in the picture itself."""

    first: int
    last: int
    start: float
    end: float
    box: Rect
    size: float
    level: float  # of its ink
    values: Features
    odds: float  # by those alone
    is_brief: bool  # and over, as a stage of an entrance is
    is_faint: bool
    is_lettered: bool
    is_caption: bool
    is_card: bool  # it is all that its shot shows, as an intertitle is
    vanishes: bool  # it is switched off, and not merely lost from sight
    changes: bool
    travels: bool
    cuts: int
    offsets: dict[int, tuple[int, int]]  # by frame number
    strengths: dict[int, float]  # likewise, while it fades
    outline: Outline | None = None
    crops: list[Crop] | None = None

    @property
    def seconds(self) -> float:
        return self.end - self.start

    def box_at(self, index: int) -> Rect:
        return self.box.moved(*self.offsets.get(min(max(index, self.first), self.last), (0, 0)))


def showing_of(track: Track) -> Showing:
    first, last, shape, shrink = track.ends[BACKWARDS], track.ends[FORWARDS], track.shape, track.shrink
    box, values = shape.box if shape.box.area else track.key.box, features(track)
    offsets = {index: (shrink * whole(shift)[0], shrink * whole(shift)[1]) for index, shift in track.path.items()}
    moving = [abs(step.velocity) > params.STILL_PIXELS / 3 for step in track.steps.items]
    travels = bool(offsets) and np.mean(moving or [False]) > 0.5
    is_caption = shape.is_lettered and not travels and stands_as_caption(box, track.bounds, shape.size)
    return Showing(
        first.index, last.index, first.time, last.time, box.scaled(shrink, shrink), shape.size * shrink, track.level,
        values, weighed(values), last.closed and last.time - first.time < params.BRIEF,
        track.is_faint, shape.is_lettered, is_caption,
        track.is_on_plain and first.change is None and last.change is None,
        switch(last.change) > 1, track.is_changing, bool(travels), track.cuts, offsets,
        track.strengths,
    )  # fmt: skip


def outline_of(track: Track) -> Outline:
    shape, shrink = track.shape, track.shrink
    rect = shape.rect.scaled(shrink, shrink)

    def full(image: Array) -> Array:
        return cv2.resize(image, rect[2:]) if shrink > 1 else image

    def framed(place: Rect, rgb: Array) -> Floats:
        return full(reframed(rgb, place, shape.rect)).astype(np.float32)

    letters, solid = (full(each.astype(np.float32)) > 0.4 for each in (shape.letters, shape.solid))
    plate = closed(full(shape.plate) > 0.5, round(shape.cell * shrink)) & squared(solid | letters, 1)
    solid = without_holes(solid | plate, (shape.size * shrink) ** 2)
    margin = max(1, round(params.GROW_PIXELS + params.GROW * shape.size)) * shrink
    margin += shrink * bool(track.path)
    needed = shape.box.grown(2 * EDGE).overlap(track.bounds).scaled(shrink, shrink)
    crops = [each for each in track.full_crops if each.rect.overlap(needed) == needed]
    plates, fade = [], None
    if solid.any() and crops:
        pictures = [255 * working_to_rgb(each.planes(rect)) for each in crops[:: 1 + len(crops) // _PLATE_CROPS]]
        solid, plate = visible(solid, plate, letters, pictures, shape.cell * shrink)
        if plate.any():
            switches = [(framed(place, shown), framed(place, bare)) for place, shown, bare in track.switches]
            reach = round(3 * shape.cell * shrink) + EDGE
            plates = find_plates(plate, grown(letters, margin), pictures, switches, reach)
        if track.fading and (rim := Rim(solid, letters)):
            fade = fade_of(pictures, {index: framed(*each) for index, each in track.fading.items()}, rim)
    bits = letters.view(np.uint8) | solid.view(np.uint8) << 1 | plate.view(np.uint8) << 2
    is_cue = shape.is_lettered and stands_as_caption(shape.box, track.bounds, shape.size) and not track.cuts
    edges = None if is_cue or not crops else _mean_edges(crops, rect, max(1, round(shape.cell * shrink)))
    return Outline(rect, zlib.compress(bits.tobytes(), 1), plates, margin, shrink * track.is_on_flat, edges, fade)


def _mean_edges(crops: Sequence[Crop], rect: Rect, step: int) -> tuple[Rect, int, Array]:
    rect = rect.aligned(step)
    small = Rect(*(each // step for each in rect))
    lumas = (each.planes(rect)[0] for each in crops[:: 1 + len(crops) // 12])
    fields = [edge_field(cv2.resize(luma, small[2:], interpolation=cv2.INTER_AREA)) for luma in lumas]
    return small, step, np.mean(fields, axis=0).astype(np.int8)
