"""The separate things in the network's map of dirt."""

from typing import NamedTuple

import cv2
import numpy as np

from vidinpaint.detect.film import params
from vidinpaint.detect.film.plane import Plane
from vidinpaint.geometry import Rect
from vidinpaint.model import Floats, Mask
from vidinpaint.ops.morphology import without_holes

_MOST = 2000  # in one exposure
_RIM, _AROUND = 1, 3  # pixels
_CROSS = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))


class Spot(NamedTuple):
    rect: Rect
    hole: Mask
    pixels: int
    odds: float
    contrast: float  # as a share of the picture's span; positive when it is bright


def spots_in(dirt: Floats, plane: Plane, area: Rect) -> list[Spot]:
    """They do not depend on the sensitivity, so that more of it never repairs less."""
    _, labels, stats, _ = cv2.connectedComponentsWithStats((dirt > params.SPECK_EDGE).view(np.uint8))
    spots, span = [], plane.span
    for label in 1 + np.argsort(-stats[1:, cv2.CC_STAT_AREA], kind="stable")[:_MOST]:
        *box, pixels = stats[label].tolist()
        if not Rect(*box).overlap(area).area or pixels > max(params.LARGEST_SPECK * labels.size, params.SMALL_AREA):
            continue
        rect = Rect(*box).grown(_AROUND).overlap(plane.bounds)
        core, levels = labels[rect.slices] == label, plane.sharp[rect.slices]
        hole = cv2.dilate(core.view(np.uint8), _CROSS, iterations=_RIM).view(bool)
        hole = without_holes(hole, pixels) if pixels > params.SMALL_AREA else hole
        contrast = float(levels[core].mean() - levels[~hole].mean()) / span if not hole.all() else 0.0
        spots.append(Spot(rect, hole, pixels, odds_of(dirt[rect.slices][core]), contrast))
    return spots


def odds_of(logits: Floats) -> float:
    """The mean of the surest."""
    return float(np.sort(logits)[int((1 - params.SUREST) * len(logits)) :].mean())
