"""Rain: the dense, fine scratches of a worn print, too many and too faint to follow one by one.

They differ from frame to frame, so they are what a frame's upright streaks have over those of its neighbours. Nothing
is touched unless such streaks are found all over the picture.
"""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np

from vidinpaint.detect.scratches.neighbours import Neighbour
from vidinpaint.detect.scratches.params import HEAVY_RAIN, LEAST_RAIN
from vidinpaint.detect.scratches.proxy import ScratchProxy
from vidinpaint.model import Floats
from vidinpaint.ops.jit import kernel

_BAND, _PATCH_BANDS, _PATCH_COLUMNS = 5, 6, 24
_ODD_COLUMNS = 4  # of patches, left out at each extreme: a passing pole streaks a few, and rain all of them
_MEMORY = 0.88
_ONE_SHARED = 6.0  # changes from two neighbours share only the frame's own rain, and less where it lasts
_RUN = np.array([1, 2, 3, 4, 4, 4, 4, 4, 4, 4, 3, 2, 1], np.float32) / 40  # down a streak
_BROAD = cv2.getGaussianKernel(31, 6, cv2.CV_32F)  # anything wider is shading or flicker
_SHARPEN = np.array([-0.25, 1.5, -0.25], np.float32)  # undoes the softening of the search plane
_ONE = np.ones(1, np.float32)
_EDGE_LEAK = 0.3  # the share of a real upright edge that may survive in the difference of two frames
_STRONGEST = 17.0  # times the usual streak; anything stronger is left to be classified as a line
_SPECK = 10.0  # times the usual change; more is cut off, or a speck would be drawn out into a streak
_FAINTEST = 0.002


class RainLevel:
    """How much rain the last few frames have shown, from about 0 on clean film to 1."""

    def __init__(self) -> None:
        self._totals, self._weight = np.zeros(2), 0.0  # against one neighbour, and against both

    def update(self, proxy: ScratchProxy, other: Floats, later: Floats | None = None) -> None:
        """Count in a frame against a neighbour that has been moved to fit it, both without their long scratches.

        Folds that move change a frame one way from the `other`, and the other way from the `later`. Rain does not.
        """
        planes = (proxy.restored, other, other if later is None else later)
        own, one, another = (np.ascontiguousarray(plane[proxy.area.slices]) for plane in planes)
        pairs = (one, 1.0), (another, 1.0 if later is None else _ONE_SHARED)
        middling = np.sort([_streakiness(own, one, *each) for each in pairs])[:, _ODD_COLUMNS:-_ODD_COLUMNS]
        self._totals = _MEMORY * self._totals + (middling.mean(axis=1) if middling.size else 0)
        self._weight = _MEMORY * self._weight + 1

    def strength(self, sensitivity: float, start: float = LEAST_RAIN) -> float:
        """How fully to remove rain, from 0 to 1. It rises gradually, so that the repair does not flicker."""
        return min(max(float(self._totals.min()) / (self._weight + 1) * sensitivity / start - 1, 0.0) * 1.5, 1.0)


def rain_of(
    proxy: ScratchProxy, neighbours: Sequence[Neighbour], rain_level: RainLevel, sensitivity: float
) -> Floats | None:
    """What rain adds to the brightness of each sample of the search plane; exactly 0 where there is none to see."""
    if not (strength := rain_level.strength(sensitivity)):
        return None
    others = [each.compensated for each in neighbours if not each.flow.repeats]
    if len(others) < 2:
        return None
    plane = proxy.restored
    changes = np.array([_fine(plane - other) for other in others])
    bound = _SPECK * float(np.median(np.abs(changes[:, ::8, ::8][:, :, 2:-2]))) + _FAINTEST
    streaks, scatter = _trimmed_mean(np.array([_along(change.clip(-bound, bound)) for change in changes]))
    own = _along(_fine(plane))
    scenery = own - streaks
    streaks = streaks.clip(np.minimum(1.3 * own, 0), np.maximum(1.3 * own, 0))  # never print a neighbour's scratch
    # Grain, specks and anything that moves vary from row to row, where a streak does not.
    variance = _along((changes.mean(axis=0) - streaks) ** 2)
    usual = float(np.median(scatter[proxy.area.slices][::4, ::4]))
    noise = 0.15 * variance + _EDGE_LEAK**2 * scenery**2 + np.maximum(scatter - 6 * usual, 0)
    energy, noise = cv2.blur(streaks**2, (3, 9)), cv2.blur(noise, (5, 3))
    rain = streaks * np.maximum(1 - noise / (energy + 1e-12), 0) * strength
    rain /= 1 + (energy / np.float32(_STRONGEST**2 * usual + 1e-9)) ** 2
    if heavy := rain_level.strength(sensitivity, HEAVY_RAIN):
        rain += heavy * _lasting(_fine(plane - rain), float(np.percentile(energy[proxy.area.slices][::4, ::4], 90)))
    rain = cv2.sepFilter2D(rain, -1, _SHARPEN, _ONE)
    rain[np.abs(rain) < _FAINTEST] = 0
    return (2 * plane * rain if proxy.linear else rain) if rain.any() else None


def _lasting(fine: Floats, strongest: float) -> Floats:
    """Streaks that stay for many frames. Time cannot tell them from scenery, so they must be long and very faint."""
    plain = 1 / (1 + (cv2.blur(fine**2, (5, 5)) / np.float32(6 * strongest + 1e-12)) ** 2)
    run = (1, len(fine) // 6 | 1)
    return cv2.blur(cv2.blur(fine * plain, run), (1, 9)) / (cv2.blur(plain, run) + 0.1) * cv2.blur(plain, (3, 5))


def _fine(plane: Floats) -> Floats:
    return plane - cv2.sepFilter2D(plane, -1, _BROAD, _ONE)


def _along(plane: Floats) -> Floats:
    return cv2.sepFilter2D(plane, -1, _ONE, _RUN)


@kernel
def _trimmed_mean(layers: Floats) -> tuple[Floats, Floats]:
    """The mean of the layers without the highest and the lowest, and their variance. Of two, the more cautious."""
    count, height, width = layers.shape
    agreed, scatter = np.empty((height, width), np.float32), np.empty((height, width), np.float32)
    for y in range(height):
        for x in range(width):
            low = high = layers[0, y, x]
            total = squares = np.float32(0)
            for layer in range(count):
                value = layers[layer, y, x]
                low, high, total, squares = min(low, value), max(high, value), total + value, squares + value * value
            agreed[y, x] = (total - low - high) / (count - 2) if count > 2 else min(max(low, 0), high)
            scatter[y, x] = max(squares / count - (total / count) ** 2, 0)
    return agreed, scatter


@kernel
def _streakiness(plane: Floats, other: Floats, another: Floats, gain: float) -> Floats:
    """By column of patches, how far fine changes between frames run down: their correlation, two bands apart.

    A patch counts as 0 where the change is only a trace of the upright scenery in it.
    """
    bands, width = plane.shape[0] // _BAND, max(0, plane.shape[1] - 4)
    own, change, second = np.zeros((3, bands, width), np.float32)
    for y in range(bands * _BAND):
        here, there, seen, changed = plane[y], other[y], own[y // _BAND], change[y // _BAND]
        beyond, again = another[y], second[y // _BAND]
        for x in range(width):
            ridge = here[x + 2] + here[x + 2] - here[x] - here[x + 4]
            seen[x] += ridge
            changed[x] += ridge - (there[x + 2] + there[x + 2] - there[x] - there[x + 4])
            again[x] += ridge - (beyond[x + 2] + beyond[x + 2] - beyond[x] - beyond[x + 4])
    totals, rows = np.zeros(width // _PATCH_COLUMNS, np.float32), max(1, (bands - 2) // _PATCH_BANDS)
    for top in range(0, bands - _PATCH_BANDS - 1, _PATCH_BANDS):
        for left in range(0, width - _PATCH_COLUMNS + 1, _PATCH_COLUMNS):
            energy = lasting = scenery = np.float32(0)
            for band in range(top, top + _PATCH_BANDS):
                upper, lower = change[band, left:], second[band + 2, left:]
                upper_seen, lower_seen = own[band, left:], own[band + 2, left:]
                for x in range(_PATCH_COLUMNS):
                    energy += upper[x] * upper[x] + lower[x] * lower[x]
                    lasting += np.float32(gain) * upper[x] * lower[x]
                    scenery += upper_seen[x] * lower_seen[x]
            if abs(lasting) > 0.3 * scenery:
                totals[left // _PATCH_COLUMNS] += min(max(float(2 * lasting / (energy + 1e-9)), -0.4), 0.4) / rows
    return totals
