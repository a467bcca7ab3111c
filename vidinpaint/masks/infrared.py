"""The dirt that a scanner's infrared map shows."""

from collections.abc import Sequence

import cv2
import numpy as np

from vidinpaint.errors import RequestError
from vidinpaint.geometry import Rect
from vidinpaint.masks.source import MaskSource
from vidinpaint.model import Damage, Floats, Frame
from vidinpaint.ops.morphology import grown, touching

_LEAST_CONTRAST, _CORE_IN_NOISES = 0.02, 6  # of full scale; times the map's noise
_RIM = 0.45  # of that threshold
_LEAK = 0.3  # of the picture's trace at a place, which may be misjudged
_CELLS = 24  # along the longer side, over five of which the lamp is taken to be even
_DEVIATION = 1.48  # times the median size of Gaussian noise


class InfraredSource(MaskSource):
    """Dirt is whatever stands out from the level round it, so dark-on-white and white-on-dark both work."""

    def __init__(self, sensitivity: float) -> None:
        self._sensitivity = sensitivity

    def damage(self, frame: Frame) -> Sequence[Damage]:
        picture = frame.picture
        if not picture.colour.has_alpha:
            raise RequestError("This scan has no alpha channel to hold an infrared map: use --auto dust instead.")
        seen, red = (_uneven(picture.load(picture.channels[index], picture.bounds)) for index in (-1, 0))
        trace = _leak(seen[::3, ::3].ravel(), red[::3, ::3].ravel()) * red
        dirt = abs(seen - trace)
        noise = _DEVIATION * float(np.median(dirt[::7, ::7]))
        threshold = max(_LEAST_CONTRAST, _CORE_IN_NOISES * noise) / self._sensitivity + _LEAK * abs(trace)
        specks = touching(dirt > _RIM * threshold, dirt > threshold)
        # A map of two levels was drawn by the scanner, margin and all.
        specks = grown(specks, 1) if noise else specks
        count, labels, stats, _ = cv2.connectedComponentsWithStats(specks.view(np.uint8))
        rects = [Rect(*map(int, stats[label, :4])) for label in range(1, count)]
        return [Damage(rect, labels[rect.slices] == label, kind="infrared") for label, rect in enumerate(rects, 1)]


def _uneven(levels: Floats) -> Floats:
    """Less the median over a wide area, which is the lamp's fall-off."""
    step = max(1, max(levels.shape) // _CELLS // 3)
    broad = cv2.medianBlur(cv2.medianBlur(levels[::step, ::step].copy(), 5)[::3, ::3].copy(), 5)
    return levels - cv2.resize(broad, levels.shape[::-1])


def _leak(seen: Floats, red: Floats) -> float:
    """How much of the picture shows in the map: the cyan dye is not quite clear to infrared."""
    leak = 0.0
    for _ in range(4):
        misfit = abs(seen - leak * red)
        clean = misfit <= np.quantile(misfit, 0.9)
        leak = float(seen[clean] @ red[clean] / (red[clean] @ red[clean] + _LEAST_CONTRAST**2 * len(red) / 100))
    return leak
