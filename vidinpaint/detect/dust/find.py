"""The dust of one plate: spots that stand out, judged, then outlined."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vidinpaint.detect.dust.compare import Comparison, compare
from vidinpaint.detect.dust.flight import doubt_from_flight
from vidinpaint.detect.dust.odds import log_odds
from vidinpaint.detect.dust.outline import outline
from vidinpaint.detect.dust.plate import Plate
from vidinpaint.detect.dust.spots import Spots, find_spots
from vidinpaint.geometry import Rect
from vidinpaint.model import Mask

_SUREST = 5.0  # looks alone cannot tell a speck from a bird, so they count for no more than these log odds
_PLAIN = 0.2  # of the span: a speck as strong as this spoils a frame, so on dirty film it gets less benefit of doubt


class Found(NamedTuple):
    specks: list[tuple[Rect, Mask]]  # on the plate's grid
    plate: Plate  # with the specks painted out as well, for the next plate to be compared with


def find_dust(
    plate: Plate, others: Sequence[tuple[Plate, int]], area: Rect, taken: Mask | None, sensitivity: float
) -> Found:
    """Search `area`, apart from what is `taken`, against one or two other plates, each with its step in time."""
    comparison = compare(plate, others)
    spots = find_spots(comparison, area, sensitivity)
    if not len(spots.table):
        return Found([], plate)
    odds, fellows = log_odds(comparison, spots)
    urgency = np.minimum(spots.peaks / (_PLAIN * plate.span), 1) * np.minimum(fellows, 1)
    odds = np.minimum(odds + urgency, _SUREST) + 2.5 * np.log(sensitivity)
    if taken is not None:
        odds[spots.share_in(taken) > 0.6] = -np.inf
    likely = np.flatnonzero(odds > 0)
    if len(likely) and len(others) > 1:
        likely = likely[odds[likely] > doubt_from_flight(comparison, spots, likely, fellows[likely])]
    return _outlined(comparison, spots, likely)


def _outlined(comparison: Comparison, spots: Spots, chosen: Sequence[int]) -> Found:
    plate, first, second = comparison.plate, comparison.first.change, comparison.second.change
    if not len(chosen):
        return Found([], plate)
    specks, cleaned = outline(plate.soft, first, second, spots, np.asarray(chosen))
    return Found(specks, plate.with_cleaned(cleaned))
