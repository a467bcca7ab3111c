"""The dust of one plate: spots that stand out, judged, then outlined."""

from collections.abc import Sequence

import numpy as np

from vidinpaint.detect.dust.compare import Comparison, compare
from vidinpaint.detect.dust.dirtiness import Dirtiness
from vidinpaint.detect.dust.flight import doubt_from_flight
from vidinpaint.detect.dust.odds import log_odds
from vidinpaint.detect.dust.outline import outline
from vidinpaint.detect.dust.plate import Plate
from vidinpaint.detect.dust.spots import AREA, PARENT, Spots, find_spots
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Floats, Mask

# Odds are natural logs, and a spot is dust when its own are above 0.
_CERTAIN = 4.0  # looks alone cannot tell a speck from a bird, so they never count for more
_KINSHIP = 2.0  # for touching a stronger spot: for dust if that is dust, and against if it is not
_HAND = 0.0004  # of the picture: a larger spot needs more proof when it is seen from one side in time


class Finder:
    """Searches the plates of a reel in turn, and remembers how dirty the last few were."""

    def __init__(self, sensitivity: float) -> None:
        self._sensitivity = sensitivity
        self._dirtiness = Dirtiness()

    def find(
        self, plate: Plate, others: Sequence[tuple[Plate, int]], area: Rect, taken: Mask | None
    ) -> tuple[list[tuple[Rect, Mask]], Plate]:
        """Search `area`, apart from what is `taken`, against one or two other plates, each with its step in time.

        Returns the specks on the plate's grid, and the plate with a cleaned copy for the next to be compared with.
        """
        comparison = compare(plate, others)
        spots = find_spots(comparison, area, self._sensitivity)
        chosen = self._choose(comparison, spots, taken)
        if not len(chosen):
            return [], plate
        specks, cleaned = outline(plate.soft, comparison.first.change, comparison.second.change, spots, chosen)
        return specks, plate.with_cleaned(cleaned)

    def _choose(self, comparison: Comparison, spots: Spots, taken: Mask | None) -> Array:
        odds, fellows = log_odds(comparison, spots)
        if taken is not None:
            odds[spots.share_in(taken) > 0.6] = -np.inf
        odds += self._dirtiness.allowance(odds, spots.peaks / comparison.plate.span)
        if comparison.first.step * comparison.second.step > 0:  # a hand that swings into view is new too
            odds -= np.log(np.maximum(spots.table[:, AREA] / (_HAND * spots.labels.size), 1))
        odds = np.minimum(odds, _CERTAIN) + 2.5 * np.log(self._sensitivity)
        hopeful = np.flatnonzero(odds > -_KINSHIP)
        if (odds > 0).any() and comparison.first is not comparison.second:
            odds[hopeful] -= doubt_from_flight(comparison, spots, hopeful, fellows[hopeful])
        return _with_kin(odds, hopeful, spots)


def _with_kin(odds: Floats, hopeful: Array, spots: Spots) -> Array:
    """The spots that pass. A hair that crosses an edge comes in pieces, and so does the blur around a ball."""
    for spot in hopeful[spots.table[hopeful, PARENT] >= 0]:  # parents come first
        parent = spots.table[spot, PARENT]
        weaker = spots.peaks[parent] / spots.peaks[spot]
        if odds[parent] <= 0:
            odds[spot] -= _KINSHIP * min(2.5, weaker - 1)
        elif weaker < 4:
            odds[spot] += min(_KINSHIP, odds[parent])
    return np.flatnonzero(odds > 0)
