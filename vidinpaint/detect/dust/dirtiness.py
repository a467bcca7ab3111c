"""How much benefit of the doubt a spot gets, from what the last few plates held."""

from collections import deque

import numpy as np

from vidinpaint.model import Floats

_MEMORY = 6  # plates
_BANDS = np.linspace(-4, 0.5, 19)  # of the log of a spot's strength
_SMOOTHING = np.exp(-0.5 * ((_BANDS[:, None] - _BANDS) / 0.3) ** 2)
_EVEN = 0.13  # likely spots for each doubtful one, on film where the odds are right as they stand
_CAUTION = 1.5  # on film that shows no clear dust at all, where a repair is all risk


class Dirtiness:
    """Where many spots of some strength are likely dust, so are the doubtful ones; on water or leaves few are."""

    def __init__(self) -> None:
        self._counts: deque[Floats] = deque(maxlen=_MEMORY)

    def allowance(self, odds: Floats, strength: Floats) -> Floats:
        """Count in one plate's spots, and return what to add to their log odds."""
        band = np.searchsorted(_BANDS[:-1], np.log(strength))
        kinds = (odds > 3.5, odds > 2, (odds > -3) & (odds < 0))
        self._counts.append(np.array([np.bincount(band[kind], minlength=len(_BANDS)) for kind in kinds]))
        clear, likely, doubtful = np.mean(self._counts, axis=0)
        share = (_SMOOTHING @ likely + 0.05) / (_SMOOTHING @ doubtful + 1)
        return np.clip(np.log(share / _EVEN), -1.5, 1)[band] - _CAUTION * max(0, 1 - clear.sum() / 1.5)
