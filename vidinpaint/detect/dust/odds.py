"""The odds that a spot is dust: a weighted sum of its evidence, then of the company that it keeps."""

import cv2
import numpy as np

from vidinpaint.detect.dust.compare import Comparison
from vidinpaint.detect.dust.evidence import likenesses, looks
from vidinpaint.detect.dust.spots import BOTTOM, LEFT, RIGHT, TOP, Spots
from vidinpaint.detect.dust.weights import BIAS, COMPANY, TERMS
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Floats
from vidinpaint.ops.block_motion import BLOCK

_HOPELESS = -4.0  # log odds by looks from which no search of the references brings a spot back


def log_odds(comparison: Comparison, spots: Spots) -> tuple[Floats, Floats]:
    """Each spot's log odds of being dust, and the number of sure specks like it in the frame."""
    evidence = looks(comparison, spots)
    alone = BIAS + _weigh(evidence)
    hopeful = np.flatnonzero(alone > _HOPELESS)
    alone[hopeful] += _weigh(likenesses(comparison, spots, hopeful))
    columns = company(alone, evidence)
    odds = columns @ COMPANY
    for spot in np.flatnonzero((odds > _HOPELESS) & (evidence["foreshadowed"] > 0.65)):
        if _is_glint(comparison, spots.table[spot]):
            odds[spot] = _HOPELESS
    return odds, np.exp(columns[:, 2])


def _is_glint(comparison: Comparison, spot: Array) -> bool:
    """A glint swells and fades in place, so both references show its very shape, more faintly."""
    soft = comparison.plate.soft
    whole = Rect(0, 0, *soft.shape[::-1])
    rect = Rect.between(*spot[[LEFT, TOP, RIGHT, BOTTOM]].tolist()).grown(1).overlap(whole)
    for each in (comparison.first, comparison.second):
        step = each.motion[(rect.y + rect.bottom) // (2 * BLOCK), (rect.x + rect.right) // (2 * BLOCK)]
        window = rect.moved(round(step[0]), round(step[1])).grown(4).overlap(whole)
        if window.width < rect.width or window.height < rect.height:
            return False
        if cv2.matchTemplate(each.soft[window.slices], soft[rect.slices], cv2.TM_CCOEFF_NORMED).max() < 0.97:
            return False
    return True


def _weigh(evidence: dict[str, Floats]) -> Floats:
    knees, below, above = np.array([TERMS[name] for name in evidence]).T
    values = np.column_stack(list(evidence.values())) - knees
    return np.minimum(values, 0) @ below + np.maximum(values, 0) @ above


def company(alone: Floats, evidence: dict[str, Floats]) -> Floats:
    """Columns: a spot's own log odds; log counts of sure specks, of those like it and of other spots like it; 1.

    A doubtful spot is probably dust on a frame full of such dust, and probably not on a clean or restless one.
    """
    sure = (0.5 + 0.5 * np.tanh(0.5 * (alone - 2))).astype(np.float32)
    step, strength = (evidence["step"] / 0.3).astype(np.float32), (evidence["strength"] / 0.5).astype(np.float32)
    alike = np.exp(-0.5 * np.minimum((strength[:, None] - strength) ** 2 + (step[:, None] - step) ** 2, 40))
    np.fill_diagonal(alike, 0)
    counts = 0.5 + sure.sum() - sure, 0.2 + alike @ sure, 1 + alike @ (1 - sure)
    return np.column_stack([alone, *np.log(counts), np.ones(len(alone))])
