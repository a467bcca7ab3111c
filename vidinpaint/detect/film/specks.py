"""Which spots are dirt. Harming the picture is worse than leaving a speck, and the more so the cleaner the film is."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from math import log

import cv2
import numpy as np

from vidinpaint.detect.film import params
from vidinpaint.detect.film.exposures import Exposure
from vidinpaint.detect.film.flights import flight_odds
from vidinpaint.detect.film.spots import Spot
from vidinpaint.detect.interface import Search
from vidinpaint.geometry import Rect
from vidinpaint.model import Damage, Frame, LeftAlone, Mask, painted

_REMEMBERED = 6  # exposures
_ROUND_IT = 6  # pixels by which a spot's rectangle is longer than the spot
_MOST_MARKED, _LEAST_LINE = 0.6, 30  # a spot so long, with more of it marked already, belongs to that damage
_PLAIN = 0.15  # the contrast from which a spot that is left is worth reporting


class SpeckSearch:
    def __init__(self, search: Search) -> None:
        self._search, self._labels = search, count(1)
        self._past: deque[tuple[int, list[Spot]]] = deque(maxlen=_REMEMBERED)  # with their shots

    def damage(self, frame: Frame, ahead: Sequence[Exposure]) -> list[Damage]:
        """Of the first of these exposures, which `frame` shows."""
        exposure, search = ahead[0], self._search
        spots, past = exposure.seen.spots, list(self._past)
        self._past.append((exposure.shot, spots))
        if not spots or exposure.showings > params.MOST_SHOWINGS:
            return []
        around = [*past, *((each.shot, each.seen.spots) for each in ahead)]
        shot = {place - len(past): its for place, (number, its) in enumerate(around) if number == exposure.shot}
        margins = self._margins(exposure, [its for _, its in around]) - flight_odds(shot, exposure.planes[0].bounds)
        margins += params.ODDS_PER_SENSITIVITY * log(search.sensitivity_at(frame.index, frame.time, "dust"))
        area, found = exposure.area.overlap(search.area), []
        glints = [each.rect for step in (-1, 0, 1) for each in shot.get(step, ()) if each.is_glint]
        for spot, margin in zip(spots, margins.tolist(), strict=True):
            margin -= params.GLINT_ODDS * any(2 * spot.rect.overlap(each).area > spot.rect.area for each in glints)
            size = (max(spot.rect[2:]) - _ROUND_IT) * exposure.shrink
            if margin < -params.DOUBT or not search.takes(size, spot.contrast > 0):
                continue
            damage = full_size(spot.rect, spot.hole, exposure.shrink, area)
            if not damage or (size > _LEAST_LINE and _is_marked(damage, [*frame.damage, *(exposure.damage or ())])):
                continue
            is_large = spot.pixels > params.LARGE_SPECK * exposure.planes[0].bounds.area
            if margin > 0:
                found.append(replace(damage, label=next(self._labels)) if is_large else damage)
            elif is_large and abs(spot.contrast) > _PLAIN:
                exposure.left_alone.append(LeftAlone("dust", damage.rect, True))
        return found

    def _margins(self, exposure: Exposure, around: Sequence[Sequence[Spot]]) -> np.ndarray:
        """By how much each has more than the odds that it needs."""
        # The median, since a splash or a flock lasts a moment and dirt goes on.
        sure = np.median([sum(each.odds > params.SURE_SPECK for each in its) for its in around])
        needs = params.STILL_ODDS if exposure.is_photograph else params.SPECK_ODDS
        needed, doubt = (np.interp(sure, params.CLEAN_TO_DIRTY, each) for each in (needs, params.LARGE_DOUBT))
        odds, pixels = np.array([(each.odds, each.pixels) for each in exposure.seen.spots]).T
        odds -= doubt * np.log(np.maximum(pixels / params.SMALL_AREA, 1))
        if not {-1, 1} <= {each.step for each in exposure.seen.references[0]} and not exposure.is_photograph:
            odds -= np.log(np.maximum(pixels / (params.ONE_SIDED_AREA * exposure.planes[0].bounds.area), 1))
        return np.minimum(odds, params.MOST_ODDS) - needed


def _is_marked(damage: Damage, others: Sequence[Damage]) -> bool:
    return bool(painted(others, damage.rect)[damage.touched()].mean() > _MOST_MARKED)


def full_size(small: Rect, hole: Mask, shrink: int, area: Rect) -> Damage | None:
    """The part in `area` of a hole on the searched plane."""
    rect = small.scaled(shrink, shrink)
    if shrink > 1:
        hole = cv2.resize(hole * np.uint8(255), (rect.width, rect.height)) > 127
    kept = rect.overlap(area)
    return Damage.of_mask(hole[kept.inside(rect).slices], "dust", kept.x, kept.y) if kept.area else None
