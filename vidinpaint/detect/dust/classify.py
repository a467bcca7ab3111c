"""Which spots are dust: log odds from a spot's features and the network, then from the other spots lately."""

from collections import deque

import cv2
import numpy as np

from vidinpaint.analysis.motion.blocks import BLOCK
from vidinpaint.detect.dust import params
from vidinpaint.detect.dust.features import local_features, match_features
from vidinpaint.detect.dust.network import DustNetwork, spot_odds
from vidinpaint.detect.dust.propose import AREA, BOTTOM, LEFT, PARENT, RIGHT, TOP, Spots
from vidinpaint.detect.dust.residuals import Residuals
from vidinpaint.detect.dust.track import trajectory_penalty
from vidinpaint.detect.dust.weights import BIAS, CONTEXT, OPINION, TERMS
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Floats, Mask

_BANDS = np.linspace(-4, 0.5, 19)  # of the log of a spot's strength
_SMOOTHING = np.exp(-0.5 * ((_BANDS[:, None] - _BANDS) / 0.3) ** 2)


class DustClassifier:
    """Takes the exposures of a film in turn, and remembers how dirty the last few were."""

    def __init__(self, network: DustNetwork) -> None:
        self._network = network
        self._counts: deque[Floats] = deque(maxlen=params.PRIOR_EXPOSURES)
        self._specks: deque[int] = deque(maxlen=params.PRIOR_EXPOSURES)

    def dust_among(self, residuals: Residuals, spots: Spots, marked: Mask | None, sensitivity: float) -> Array:
        """The numbers of the spots that are dust, apart from those that are `marked` already."""
        odds, similar = log_odds(residuals, spots)
        asked, opinions = second_opinions(self._network, residuals, spots, odds)
        is_small = spots.table[:, AREA] < params.SMALL_AREA
        ceiling = np.where(is_small | (odds > 0), np.inf, odds)  # the network alone takes a blurred limb for a blotch
        odds[asked] = np.column_stack([odds[asked], opinions, np.ones(len(asked))]) @ OPINION
        odds = np.minimum(odds, ceiling)
        if marked is not None:
            table = spots.table
            is_upright = table[:, BOTTOM] - table[:, TOP] > params.UPRIGHT * (table[:, RIGHT] - table[:, LEFT])
            odds[(spots.share_in(marked) > params.MOST_MARKED) & is_upright] = -np.inf
        strength, is_one_sided = spots.peaks / residuals.proxy.span, residuals.first.step * residuals.second.step > 0
        prior = self._prior(odds, strength)
        # Mistakes are likeliest or show most on these, so the dirt on the rest of the reel says little for them.
        risky = asked[is_one_sided | ((strength[asked] > params.GLARING_CONTRAST) & (opinions < params.MILD_OPINION))]
        prior[risky] = np.minimum(prior[risky], params.MOST_RISKY_PRIOR)
        odds += prior
        # Harming the picture is worse than leaving a speck, and the more so the cleaner the film is.
        self._specks.append(int(np.count_nonzero(is_small & (odds > params.LIKELY_ODDS))))
        doubt = np.interp(np.mean(self._specks), params.CLEAN_TO_DIRTY, params.LARGE_DOUBT)
        odds -= doubt * np.log(np.maximum(spots.table[:, AREA] / params.SMALL_AREA, 1))
        for spot in asked if np.mean(self._specks) < params.CLEAN_TO_DIRTY[1] else ():
            odds[spot] -= params.DRAWING_ODDS * _is_outline(spots, spot)
        if is_one_sided:  # a hand that swings into view is new too
            odds -= np.log(np.maximum(spots.table[:, AREA] / (params.ONE_SIDED_AREA * spots.labels.size), 1))
        odds = np.minimum(odds, params.MOST_ODDS) + params.ODDS_PER_SENSITIVITY * np.log(sensitivity)
        plausible = np.flatnonzero(odds > -params.NEIGHBOUR_ODDS)
        if (odds > 0).any() and residuals.first is not residuals.second:
            odds[plausible] -= trajectory_penalty(residuals, spots, plausible, similar[plausible])
        # A hair that crosses an edge comes in pieces, and so does the blur around a ball. Parents come first.
        for spot in plausible[spots.table[plausible, PARENT] >= 0]:
            parent = spots.table[spot, PARENT]
            weaker = spots.peaks[parent] / spots.peaks[spot]
            if odds[parent] <= 0:
                odds[spot] -= params.NEIGHBOUR_ODDS * min(2.5, weaker - 1)
            elif weaker < 4:
                odds[spot] += min(params.NEIGHBOUR_ODDS, odds[parent])
        return np.flatnonzero(odds > 0)

    def _prior(self, odds: Floats, strength: Floats) -> Floats:
        """Where many spots of some strength are likely dust, so are the doubtful ones; on water or leaves few are."""
        band = np.searchsorted(_BANDS[:-1], np.log(strength))
        kinds = (odds > params.CLEAR_ODDS, odds > params.LIKELY_ODDS, (odds > params.DOUBTFUL_ODDS) & (odds < 0))
        self._counts.append(np.array([np.bincount(band[kind], minlength=len(_BANDS)) for kind in kinds]))
        clear, likely, doubtful = np.mean(self._counts, axis=0)
        share = (_SMOOTHING @ likely + 0.05) / (_SMOOTHING @ doubtful + 1)
        penalty = params.CLEAN_FILM_PENALTY * max(0, 1 - clear.sum() / 1.5)
        return np.clip(np.log(share / params.USUAL_LIKELY_SHARE), -1.5, 1)[band] - penalty


def second_opinions(network: DustNetwork, residuals: Residuals, spots: Spots, odds: Floats) -> tuple[Array, Floats]:
    """The spots that matter most and are in doubt, and the network's log odds for them. It sees their surroundings."""
    areas = spots.table[:, AREA]
    doubtful = np.flatnonzero((odds > params.HOPELESS_ODDS) & ((odds < params.SURE_ODDS) | (areas > params.SMALL_AREA)))
    asked = doubtful[np.argsort(-(areas * spots.peaks**2)[doubtful], kind="stable")[: params.MOST_OPINIONS]]
    rects = {spot: Rect.between(*spots.table[spot, [LEFT, TOP, RIGHT, BOTTOM]].tolist()) for spot in asked}
    masks = ((rect, spots.labels[rect.slices] == spot + 1) for spot, rect in rects.items())
    return asked, np.array([spot_odds(network.logits(residuals, rect), mask) for rect, mask in masks])


def _is_outline(spots: Spots, spot: int) -> bool:
    """Whether it goes round something, as ink does."""
    rect = Rect.between(*spots.table[spot, [LEFT, TOP, RIGHT, BOTTOM]].tolist())
    hull = cv2.convexHull(cv2.findNonZero((spots.labels[rect.slices] == spot + 1).view(np.uint8)))
    return bool(spots.table[spot, AREA] < params.SOLID * cv2.contourArea(hull))


def log_odds(residuals: Residuals, spots: Spots) -> tuple[Floats, Floats]:
    """Each spot's log odds of being dust, and the number of sure specks like it in the frame."""
    features = local_features(residuals, spots)
    alone = BIAS + _weigh(features)
    plausible = np.flatnonzero(alone > params.HOPELESS_ODDS)
    alone[plausible] += _weigh(match_features(residuals, spots, plausible))
    columns = context(alone, features)
    odds = columns @ CONTEXT
    for spot in np.flatnonzero((odds > params.HOPELESS_ODDS) & (features["shared edge"] > params.GLINT_EDGE)):
        if _is_glint(residuals, spots.table[spot]):
            odds[spot] = params.HOPELESS_ODDS
    return odds, np.exp(columns[:, 2])


def _is_glint(residuals: Residuals, spot: Array) -> bool:
    """A glint swells and fades in place, so both references show its very shape, more faintly."""
    soft = residuals.proxy.soft
    whole = Rect(0, 0, *soft.shape[::-1])
    rect = Rect.between(*spot[[LEFT, TOP, RIGHT, BOTTOM]].tolist()).grown(1).overlap(whole)
    for each in (residuals.first, residuals.second):
        step = each.motion[(rect.y + rect.bottom) // (2 * BLOCK), (rect.x + rect.right) // (2 * BLOCK)]
        window = rect.moved(round(step[0]), round(step[1])).grown(4).overlap(whole)
        if window.width < rect.width or window.height < rect.height:
            return False
        if (
            cv2.matchTemplate(each.soft[window.slices], soft[rect.slices], cv2.TM_CCOEFF_NORMED).max()
            < params.GLINT_CORRELATION
        ):
            return False
    return True


def _weigh(features: dict[str, Floats]) -> Floats:
    knees, below, above = np.array([TERMS[name] for name in features]).T
    values = np.column_stack(list(features.values())) - knees
    return np.minimum(values, 0) @ below + np.maximum(values, 0) @ above


def context(alone: Floats, features: dict[str, Floats]) -> Floats:
    """Columns: a spot's own log odds; log counts of sure specks, of those like it and of other spots like it; 1.

    A doubtful spot is probably dust on a frame full of such dust, and probably not on a clean one, or on water.
    """
    sure = (0.5 + 0.5 * np.tanh(0.5 * (alone - 2))).astype(np.float32)
    step, strength = (features["step"] / 0.3).astype(np.float32), (features["strength"] / 0.5).astype(np.float32)
    alike = np.exp(-0.5 * np.minimum((strength[:, None] - strength) ** 2 + (step[:, None] - step) ** 2, 40))
    np.fill_diagonal(alike, 0)
    counts = 0.5 + sure.sum() - sure, 0.2 + alike @ sure, 1 + alike @ (1 - sure)
    return np.column_stack([alone, *np.log(counts), np.ones(len(alone))])
