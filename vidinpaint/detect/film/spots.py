"""The separate things in the network's map of dirt, and their odds once they have been measured too."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from vidinpaint.detect.film import params
from vidinpaint.detect.film.features import context, features_of, is_glint
from vidinpaint.detect.film.plane import Plane, Reference
from vidinpaint.detect.film.residuals import Residuals, excess
from vidinpaint.detect.film.weights import BIAS, CONTEXT, TERMS
from vidinpaint.geometry import Rect
from vidinpaint.model import Floats, Mask
from vidinpaint.ops.morphology import without_holes

_MOST = 1000  # in one exposure
_RIM, _AROUND = 1, 3  # pixels
_EDGE = 0.4  # of a spot's peak
_CROSS = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))


class Spot(NamedTuple):
    rect: Rect
    hole: Mask
    pixels: int
    odds: float
    contrast: float  # as a share of the picture's span; positive when it is bright
    is_glint: bool = False


def spots_in(dirt: Floats, plane: Plane, references: Sequence[Reference], area: Rect) -> list[Spot]:
    """They do not depend on the sensitivity, so that more of it never repairs less."""
    spots = marked_spots(dirt, plane, area)
    if not (spots and references):
        return spots
    features = measured(spots, residuals := Residuals.of(plane, references))
    knees, below, above = np.array([TERMS[name] for name in features]).T
    values = np.column_stack(list(features.values())) - knees
    odds = context(BIAS + np.minimum(values, 0) @ below + np.maximum(values, 0) @ above, features) @ CONTEXT
    # A speck that happens to lie beside its like in the next exposure fools the measures, and not the network.
    odds = np.maximum(odds, np.where(features["network"] > params.CERTAIN_SPECK, features["network"], -np.inf))
    may_be_glints = (odds > -params.DOUBT) & (features["shared edge"] > params.GLINT_EDGE)
    return [
        spot._replace(odds=each, is_glint=may_be and is_glint(residuals, spot.rect))
        for spot, each, may_be in zip(spots, odds.tolist(), may_be_glints.tolist(), strict=True)
    ]


def marked_spots(dirt: Floats, plane: Plane, area: Rect) -> list[Spot]:
    """With the network's own odds."""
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


def measured(spots: Sequence[Spot], residuals: Residuals) -> dict[str, Floats]:
    """Each is measured by its core, where it differs most from both references."""
    labels, table, peaks = np.zeros(residuals.first.shape, np.int16), [], []
    for number, spot in enumerate(spots, 1):
        place = spot.rect.slices
        change = excess(residuals.first[place], residuals.second[place]) * spot.hole
        sign = 1 if change.max() >= -change.min() else -1
        core = (sign * change >= _EDGE * (peak := float(abs(change).max()))) & spot.hole
        labels[place][core] = number
        box = Rect(*cv2.boundingRect(core.view(np.uint8))).moved(*spot.rect[:2])
        table.append((box.x, box.y, box.right, box.bottom, sign, np.count_nonzero(core)))
        peaks.append(max(peak, residuals.noise))
    odds, pixels = np.array([(each.odds, each.pixels) for each in spots]).T
    features = features_of(residuals, labels, np.array(table), np.array(peaks))
    return features | {"network": odds, "marked area": np.log(pixels)}


def odds_of(logits: Floats) -> float:
    """The mean of the surest."""
    return float(np.sort(logits)[int((1 - params.SUREST) * len(logits)) :].mean())
