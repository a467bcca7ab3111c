"""How an overlay that is to go is repaired: what is filled and what is unblended, the same on all its frames."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import cv2
import numpy as np

from vidinpaint.detect.overlay import params
from vidinpaint.detect.overlay.blend import Blend, fit_blend
from vidinpaint.detect.overlay.plate import EDGE, Plate
from vidinpaint.detect.overlay.shape import box_of, reframed, squared
from vidinpaint.detect.overlay.showing import Outline, Showing
from vidinpaint.geometry import Rect
from vidinpaint.model import Damage, Floats, Mask, Matte
from vidinpaint.ops.morphology import grown

_STYLE_PLATES = 24


class Treatment(NamedTuple):
    rect: Rect
    hole: Mask
    layers: Floats | None  # (h, w, 4), as in an `Artwork`
    faded: Treatment | None = None  # takes its place on the frames of the outline's `fade`


def treatment_of(showing: Showing, style: Sequence[Showing]) -> Treatment:
    """A plate's blend is fitted to those of its whole `style`. One that this does not explain is filled."""
    outline = showing.outline
    assert outline
    whole = _at_full_strength(outline, showing.size, style)
    if not outline.fade:
        return whole
    letters, look = outline.masks.letters, outline.fade.look(whole.hole.shape)
    # The margin of the hole holds some of the scene, which is not the same from frame to frame.
    hole = grown(letters, outline.margin) | (whole.hole & squared(~whole.hole, 2 * EDGE))
    hole |= whole.hole & squared(letters, outline.margin + 2 * EDGE) & (whole.layers is not None)
    opaque = np.dstack([look, np.ones_like(look[..., 0])])
    layers = np.where(squared(whole.hole & ~hole, 1)[..., None], opaque, 0 if whole.layers is None else whole.layers)
    return whole._replace(faded=Treatment(whole.rect, hole, layers))


def _at_full_strength(outline: Outline, size: float, style: Sequence[Showing]) -> Treatment:
    (letters, solid, plate), rect = outline.masks, outline.rect
    lettering = grown(letters, outline.margin)
    lettering = cv2.dilate(lettering.view(np.uint8), np.ones(params.FLAT_BRUSH), iterations=outline.on_flat).view(bool)
    alike = [plates[0] for each in style if each.outline and len(plates := each.outline.plates) == 1]
    unblended, boxes, layers = np.zeros_like(solid), np.zeros_like(solid), np.zeros((*solid.shape, 4), np.float32)
    for each in outline.plates:
        boxes[each.rect.slices] = True
        if blend := _verified(each, alike[:: 1 + len(alike) // _STYLE_PLATES]):
            unblended[each.rect.slices] = True
            layers[each.rect.slices] = (*(blend.colour / 255 * blend.opacity), blend.opacity)
    if not unblended.any():
        return Treatment(rect, lettering | _widened(solid, outline) | squared(boxes, EDGE), None)
    # Compression rings along a plate's edges, its corners may be round, and unblending multiplies a letter's fringe.
    corner = np.ones((2 * round(0.2 * size) + 1,) * 2, np.uint8)
    rounded = (
        cv2.GaussianBlur(cv2.blur(np.float32(unblended), corner.shape), (0, 0), 1, borderType=cv2.BORDER_REPLICATE)
        > 0.45
    )
    inner = ~squared(~(unblended & rounded), EDGE)
    rest = ~squared(~solid | squared(unblended, 2 * EDGE), 1) | (solid & ~plate & ~squared(letters, 2 * EDGE) & inner)
    return Treatment(
        rect,
        grown(lettering, 1) | _widened(squared(rest, 2 * EDGE) & solid, outline) | (squared(boxes, EDGE) & ~inner),
        layers,
    )


def _widened(solid: Mask, outline: Outline) -> Mask:
    return grown(solid, max(EDGE, outline.margin)) if solid.any() else solid


def _verified(plate: Plate, alike: Sequence[Plate]) -> Blend | None:
    fits = (fit_blend(np.concatenate([each.pairs for each in plates])) for plates in ([plate, *alike], [plate]))
    return next(
        (blend for blend in fits if blend and blend.explains(plate.pairs, plate.darkest, plate.brightest)), None
    )


def _placed(index: int, showing: Showing, treatment: Treatment) -> tuple[Treatment, tuple[int, int], float]:
    """What applies on a frame, with its offset and its strength."""
    offset, fade = showing.box_at(index).inside(showing.box)[:2], showing.outline and showing.outline.fade
    if treatment.faded and fade and index in fade.strengths:
        return treatment.faded, offset, fade.strengths[index]
    return treatment, offset, 1 if treatment.layers is None else showing.strengths.get(index, 1)


class Painter:
    """Makes the damage of one overlay, and keeps to one object for as long as nothing about it changes."""

    def __init__(self, kind: str, label: int, area: Rect) -> None:
        self._kind, self._label, self._area = kind, label, area
        self._state: object = None
        self._damage: Damage | None = None

    def damage(self, index: int, parts: Sequence[tuple[Showing, Treatment]]) -> Damage | None:
        placed = [_placed(index, *each) for each in parts]
        if (state := [(id(treatment), *rest) for treatment, *rest in placed]) != self._state:
            self._state, self._damage, self._held = state, self._combined(placed), placed
        return self._damage

    def _combined(self, placed: Sequence[tuple[Treatment, tuple[int, int], float]]) -> Damage | None:
        rect = reduce(Rect.union, (treatment.rect.moved(*offset) for treatment, offset, _ in placed)).overlap(
            self._area
        )
        hole, layers = np.zeros((rect.height, rect.width), bool), None
        for treatment, offset, strength in placed:
            hole |= reframed(treatment.hole, treatment.rect.moved(*offset), rect)
            if treatment.layers is not None:
                own = reframed(treatment.layers, treatment.rect.moved(*offset), rect) * np.float32(strength)
                layers = own if layers is None else np.where(own[..., 3:] > layers[..., 3:], own, layers)
        box = box_of(hole if layers is None else hole | (layers[..., 3] > 0), rect) if rect.area else rect
        if not box.area:
            return None
        damage = Damage(box, reframed(hole, rect, box), kind=self._kind, label=self._label)
        layers = None if layers is None else reframed(layers, rect, box)
        return damage if layers is None else replace(damage, matte=Matte(layers[..., 3], layers[..., :3]))
