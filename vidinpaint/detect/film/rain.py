"""Rain: the dense, fine scratches of a worn print, too many and too faint to follow one by one.

They differ from frame to frame, so they are what a frame's upright streaks have over those of its neighbours. Nothing
is touched unless such streaks are found all over the picture.
"""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np

from vidinpaint.detect.film.matte import KIND
from vidinpaint.detect.film.params import HEAVY_RAIN, LEAST_RAIN
from vidinpaint.detect.film.plane import Plane, Reference
from vidinpaint.detect.film.sheet import Sheet
from vidinpaint.geometry import Rect
from vidinpaint.model import Damage, Floats, Matte
from vidinpaint.ops.jit import kernel

_BAND, _PATCH_BANDS, _PATCH_COLUMNS = 5, 6, 24
_ODD_COLUMNS = 4  # of patches, left out at each extreme: a passing pole streaks a few, and rain all of them
_MEMORY = 0.88
_RUN = np.array([1, 2, 3, 4, 4, 4, 4, 4, 4, 4, 3, 2, 1], np.float32) / 40  # down a streak
_BROAD = cv2.getGaussianKernel(31, 6, cv2.CV_32F)  # anything wider is shading or flicker
_SOFTEN = np.array([0.2, 0.6, 0.2], np.float32)  # lets a one-pixel line be moved by a fraction of a pixel
_SHARPEN = np.array([-0.25, 1.5, -0.25], np.float32)  # undoes that
_ONE = np.ones(1, np.float32)
_EDGE_LEAK = 0.3  # the share of a real upright edge that may survive in the difference of two frames
_STRONGEST = 17.0  # times the usual streak; anything stronger is left to be classified as a line
_SPECK = 10.0  # times the usual change; more is cut off, or a speck would be drawn out into a streak
_FAINTEST = 0.002
_SMALLEST = 64  # pixels a side


class Rain:
    """Works on planes with half the rows of the searched one."""

    def __init__(self) -> None:
        self._total = self._weight = 0.0  # of the last few frames' streakiness
        self._last: Plane | None = None

    def damage(
        self, sheet: Sheet, references: Sequence[Reference], area: Rect, sensitivity: float, shade: str | None
    ) -> Damage | None:
        """One plain offset for all the fine scratches of a frame. Its long ones are out of the `sheet` by now."""
        if len(references) < 2 or min(sheet.area[2:]) < _SMALLEST:
            self._last = None
            return None
        columns = references[0].plane.bounds.width
        own = cv2.resize(
            sheet.fine[:, : columns * sheet.shrink], (columns, len(sheet.fine)), interpolation=cv2.INTER_AREA
        )
        last, self._last = self._last, Plane(np.sqrt(np.log1p(np.maximum(own, 0))) if sheet.linear else own)
        plane = _halved(self._last.sharp)
        inside = Rect(sheet.area.x, sheet.area.y // 2, sheet.area.width, sheet.area.height // 2)
        for before in (each._replace(plane=last) for each in references if last and each.step == -1):
            pair = (np.ascontiguousarray(each[inside.slices]) for each in (plane, _fitted(before)))
            middling = np.sort(_streakiness(*pair))[_ODD_COLUMNS:-_ODD_COLUMNS]
            self._total = _MEMORY * self._total + (float(middling.mean()) if middling.size else 0.0)
            self._weight = _MEMORY * self._weight + 1
        # The strengths rise gradually, so that the repair does not flicker.
        level = self._total / (self._weight + 1) * sensitivity
        strength, heavy = (min(max(level / start - 1, 0.0) * 1.5, 1.0) for start in (LEAST_RAIN, HEAVY_RAIN))
        if not strength:
            return None
        rain = _rain(plane, list(map(_fitted, references)), inside, strength, heavy)
        rain = rain.clip(0 if shade == "bright" else -1, 0 if shade == "dark" else 1) * (
            2 * plane if sheet.linear else 1
        )
        used = Rect(*cv2.boundingRect((rain[inside.slices] != 0).view(np.uint8))).moved(inside.x, inside.y)
        whole = used.scaled(sheet.shrink, 2 * sheet.shrink)
        if not (used.area and (rect := whole.overlap(area)).area):
            return None
        offsets = cv2.resize(rain[used.slices] / (sheet.limits[1] - sheet.limits[0]), whole[2:])
        offsets = offsets[rect.inside(whole).slices].astype(np.float16)
        return Damage(rect, matte=Matte(np.zeros_like(offsets), np.dstack([offsets] * 3)), kind=KIND)


def _halved(levels: Floats) -> Floats:
    return cv2.sepFilter2D(cv2.addWeighted(levels[:-1:2], 0.5, levels[1::2], 0.5, 0), -1, _SOFTEN, _ONE)


def _fitted(other: Reference) -> Floats:
    return other.gain * _halved(other.moved(other.blind_motion))


def _rain(plane: Floats, others: Sequence[Floats], inside: Rect, strength: float, heavy: float) -> Floats:
    """What rain adds to each sample; exactly 0 where there is none to see."""
    changes = np.array([_fine(plane - other) for other in others])
    bound = _SPECK * float(np.median(np.abs(changes[:, ::8, ::8][:, :, 2:-2]))) + _FAINTEST
    streaks, scatter = _trimmed_mean(np.array([_along(change.clip(-bound, bound)) for change in changes]))
    own = _along(_fine(plane))
    scenery = own - streaks
    streaks = streaks.clip(np.minimum(1.3 * own, 0), np.maximum(1.3 * own, 0))  # never print a neighbour's scratch
    # Grain, specks and anything that moves vary from row to row, where a streak does not.
    variance = _along((changes.mean(axis=0) - streaks) ** 2)
    usual = float(np.median(scatter[inside.slices][::4, ::4]))
    noise = 0.15 * variance + _EDGE_LEAK**2 * scenery**2 + np.maximum(scatter - 6 * usual, 0)
    energy, noise = cv2.blur(streaks**2, (3, 9)), cv2.blur(noise, (5, 3))
    rain = streaks * np.maximum(1 - noise / (energy + 1e-12), 0) * strength
    rain /= 1 + (energy / np.float32(_STRONGEST**2 * usual + 1e-9)) ** 2
    if heavy:
        rain += heavy * _lasting(_fine(plane - rain), float(np.percentile(energy[inside.slices][::4, ::4], 90)))
    rain = cv2.sepFilter2D(rain, -1, _SHARPEN, _ONE)
    rain[np.abs(rain) < _FAINTEST] = 0
    return rain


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
def _streakiness(plane: Floats, other: Floats) -> Floats:
    """By column of patches, how far fine changes between frames run down: their correlation, two bands apart.

    A patch counts as 0 where the change is only a trace of the upright scenery in it.
    """
    bands, width = plane.shape[0] // _BAND, max(0, plane.shape[1] - 4)
    own, change = np.zeros((bands, width), np.float32), np.zeros((bands, width), np.float32)
    for y in range(bands * _BAND):
        here, there, seen, changed = plane[y], other[y], own[y // _BAND], change[y // _BAND]
        for x in range(width):
            ridge = here[x + 2] + here[x + 2] - here[x] - here[x + 4]
            seen[x] += ridge
            changed[x] += ridge - (there[x + 2] + there[x + 2] - there[x] - there[x + 4])
    totals, rows = np.zeros(width // _PATCH_COLUMNS, np.float32), max(1, (bands - 2) // _PATCH_BANDS)
    for top in range(0, bands - _PATCH_BANDS - 1, _PATCH_BANDS):
        for left in range(0, width - _PATCH_COLUMNS + 1, _PATCH_COLUMNS):
            energy = lasting = scenery = np.float32(0)
            for band in range(top, top + _PATCH_BANDS):
                upper, lower = change[band, left:], change[band + 2, left:]
                upper_seen, lower_seen = own[band, left:], own[band + 2, left:]
                for x in range(_PATCH_COLUMNS):
                    energy += upper[x] * upper[x] + lower[x] * lower[x]
                    lasting += upper[x] * lower[x]
                    scenery += upper_seen[x] * lower_seen[x]
            if abs(lasting) > 0.3 * scenery:
                totals[left // _PATCH_COLUMNS] += min(max(float(2 * lasting / (energy + 1e-9)), -0.4), 0.4) / rows
    return totals
