"""Learns a still overlay from all the frames that show it, so that it can be unblended and known again."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from pathlib import Path

import numpy as np

from vidinpaint.detect.interface import Search
from vidinpaint.detect.logo.artwork import Artwork, Origin
from vidinpaint.detect.logo.track.strength import is_present
from vidinpaint.detect.overlay import params
from vidinpaint.detect.overlay.decide import Overlay, have_one_look
from vidinpaint.detect.overlay.matte.learn import LearnedLogo, learn, opaque_logo
from vidinpaint.detect.overlay.matte.stack import LEVEL, CropStack
from vidinpaint.detect.overlay.shape import box_of, reframed
from vidinpaint.detect.overlay.showing import Showing
from vidinpaint.detect.overlay.treatment import Treatment, treatment_of
from vidinpaint.geometry import Rect
from vidinpaint.job.logo import Logo
from vidinpaint.model import ColourSpace, Mask, Picture
from vidinpaint.ops.morphology import grown

_MOST_CROPS = 40
_SURROUNDINGS = 6  # pixels
_HELD = 0.98
_LASTING = 0.3  # of the longest showing, from which another adds to the shape


@dataclass(frozen=True, eq=False)
class Mark:
    overlays: Sequence[Overlay]
    learned: LearnedLogo
    is_logo: bool  # it is one, and can be measured in the frames that show it
    treatment: Treatment | None  # if any of it can be unblended

    def includes(self, overlay: Overlay) -> bool:
        """Whether that is this mark again, or a part of it: some grounds hide the rest."""
        main = overlay.main
        is_during = any(each.first <= overlay.first and overlay.last <= each.last for each in self.overlays)
        is_again = self.is_logo and any(have_one_look(main, each.main) for each in self.overlays)
        return (is_during or is_again) and _covers(self.learned, main)

    @property
    def showings(self) -> list[Showing]:
        """Those that it stands for."""
        return [each for overlay in self.overlays for each in overlay.showings if _covers(self.learned, each)]

    def saved(self, path: Path, search: Search, roams: bool) -> Logo:
        info, rect = search.info, self.learned.rect
        Artwork(self.learned.layers, Origin(rect.x, rect.y, info.width, info.height)).save(path)
        return Logo(path, (rect,), roams, search.within if roams else None)


def _covers(learned: LearnedLogo, showing: Showing) -> bool:
    if not showing.outline or showing.box.overlap(learned.rect).area < params.ALIKE * showing.box.area:
        return False
    rect = showing.outline.rect
    own, its = (
        grown(reframed(learned.layers[..., 3] > 0, learned.rect, rect), _SURROUNDINGS),
        showing.outline.cover(rect),
    )
    return bool(np.count_nonzero(own & its) >= params.CLEAR_MATCH * np.count_nonzero(its))


def _holds(rect: Rect, mask: Mask, box: Rect) -> bool:
    return bool(np.count_nonzero(mask[rect.overlap(box).inside(box).slices]) >= _HELD * np.count_nonzero(mask))


def learn_mark(overlays: Sequence[Overlay], search: Search) -> Mark | None:
    """The first of the `overlays` is the longest."""
    main, bounds = overlays[0].main, search.info.bounds
    if overlays[0].kind != "logo" and main.outline and main.outline.plates:
        return None  # its plate is fitted with its style, and the letters on it are opaque
    showings = [each for overlay in overlays for each in overlay.showings if each.outline]
    parts = [each for each in showings if each.seconds >= _LASTING * main.seconds]
    box = reduce(Rect.union, (each.box for each in parts), main.box).grown(_SURROUNDINGS).overlap(bounds)
    # A shape grows with the looks, so the early crops may lack its outskirts.
    whole = np.any([each.outline.cover(box) for each in parts if each.outline], axis=0)
    crops = [crop for each in showings for crop in each.crops or () if parts and _holds(crop.rect, whole, box)]
    if not (crops and parts):
        return None
    rect = reduce(Rect.overlap, (crop.rect for crop in crops), box.grown(min(box[2:]) // 2))
    planes = [crop.planes(rect) for crop in crops[:: -(-len(crops) // _MOST_CROPS)]]
    cover = np.any([each.outline.cover(rect) for each in parts if each.outline], axis=0)
    cover &= reframed(np.ones(search.area[:1:-1], bool), search.area, rect)
    if min(box_of(cover, rect)[2:]) < 3:
        return None
    stack = CropStack.weighed(rect, np.array(planes, np.float32), cover)
    slack = max(2, round(max(bounds[2:]) / 320))
    is_opaque = np.percentile(stack.spread(stack.crops)[cover], 30) < params.SAME_GROUND * LEVEL
    if overlays[0].kind != "logo" and is_opaque:
        return None
    learned = learn(stack, cover, slack) if stack.views >= params.LEAST_VIEWS else None
    if not learned and treatment_of(main, []).layers is not None:
        return None  # its plate can be unblended all the same
    if not (learned := learned or opaque_logo(stack, cover)):
        return None
    pictures = [Picture.from_array(crop[0]) for crop in stack.crops]
    template = learned.template(rect, pictures[0].colour)
    is_measured = np.mean([is_present(template.measure(picture)) for picture in pictures]) > params.CLEAR_MATCH
    damage = learned.template(bounds, ColourSpace()).damage(1.0, None)
    treatment = None
    if damage and damage.matte:
        layers = np.dstack([damage.matte.colour, damage.matte.alpha]).astype(np.float32)
        treatment = Treatment(
            damage.rect, np.zeros(layers.shape[:2], bool) if damage.hole is None else damage.hole, layers
        )
    return Mark(overlays, learned, overlays[0].kind == "logo" and bool(is_measured), treatment)
