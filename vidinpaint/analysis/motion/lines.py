"""How the scene moves, measured so that upright lines do not affect it.

Ordinary optical flow follows a scratch wherever the picture is plain, and the scratch then seems to move with the
scene. Here a rough flow is found with thin lines wiped out, and refined on detail that varies down the picture.

References: Kroeger et al., "Fast optical flow using dense inverse search", ECCV 2016, for the rough flow.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cv2
import numpy as np

from vidinpaint.model import Array, Floats
from vidinpaint.ops.jit import inlined, kernel

CELL_ROWS, CELL_COLUMNS = 8, 16
_ACROSS = np.array([0.25, 0.5, 0.25], np.float32)
_DOWN = np.array([-1, -2, 1, 4, 1, -2, -1], np.float32) / 8  # blind to a line that slants or fades evenly
_WIPE = np.ones((1, 3), np.uint8)
_NEIGHBOURS = np.array([0.25, 1, 0.25], np.float32)
_BEST_PRECISION = 0.05  # pixels, from one cell


@dataclass(frozen=True, eq=False)
class MotionFeatures:
    """What motion is measured on."""

    rough: Array  # uint8, small, levelled
    detail: Floats
    contrast: float  # follows exposure flicker

    @classmethod
    def of(cls, plane: Floats) -> MotionFeatures:
        rows, columns = plane.shape[0] // 2, plane.shape[1] // 4
        small = cv2.resize(plane[: 2 * rows, : 4 * columns], (columns, rows), interpolation=cv2.INTER_AREA)
        small = cv2.morphologyEx(cv2.morphologyEx(small, cv2.MORPH_OPEN, _WIPE), cv2.MORPH_CLOSE, _WIPE)
        mean, spread = (float(each[0, 0]) for each in cv2.meanStdDev(small))
        contrast = max(spread, 0.01)
        rough = np.clip((small - mean) * (45 / contrast) + 128, 0, 255).astype(np.uint8)
        return cls(rough, cv2.sepFilter2D(plane, -1, _ACROSS, _DOWN), contrast)


@dataclass(frozen=True, eq=False)
class Flow:
    """Where each cell of one frame lies in another."""

    field: Floats  # (rows, columns, 3): the step across, the step down, and the sigma of the first
    gain: float = 1.0  # brings the other frame's contrast to this one's
    repeats: bool = False  # the other frame is a copy of this one

    @cached_property
    def camera_step(self) -> float:
        """The step across that most of the picture takes."""
        return float(np.median(self.field[::2, ::2, 0]))

    def reversed(self) -> Flow:
        opposite = self.field * np.array([-1, -1, 1], np.float32)
        return Flow(_looked_up(opposite, opposite), 1 / self.gain, self.repeats)

    def then(self, onward: Flow) -> Flow:
        """This step followed by another."""
        second = _looked_up(onward.field, self.field)
        field = self.field + second
        field[..., 2] = np.hypot(self.field[..., 2], second[..., 2])
        return Flow(field, self.gain * onward.gain, self.repeats and onward.repeats)

    def compensate(self, other: Floats) -> Floats:
        """The other frame's search plane, moved to fit this one."""
        return _warp(other, self.field, np.float32(self.gain))


class LineBlindEstimator:
    def __init__(self) -> None:
        self._rough = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_ULTRAFAST)
        self._rough.setFinestScale(0)
        self._rough.setPatchStride(6)
        self._rough.setGradientDescentIterations(8)

    def between(self, here: MotionFeatures, there: MotionFeatures) -> Flow:
        rows, columns = here.detail.shape[0] // CELL_ROWS, here.detail.shape[1] // CELL_COLUMNS
        gain = float(np.clip(here.contrast / there.contrast, 0.6, 1.6))
        if cv2.norm(here.detail, there.detail, cv2.NORM_L1) < 0.02 * cv2.norm(here.detail, cv2.NORM_L1):
            repeats = cv2.norm(here.rough, there.rough, cv2.NORM_INF) <= 2
            return Flow(np.zeros((rows, columns, 3), np.float32), gain, repeats)
        rough = self._rough.calc(here.rough, there.rough, None)[: 4 * rows, : 4 * columns]
        guess = cv2.resize(rough, (columns, rows), interpolation=cv2.INTER_AREA) * np.array([4, 2], np.float32)
        usual = np.median(guess[::2, ::2].reshape(-1, 2), axis=0)
        steps, weights = _refine(here.detail, there.detail, guess, usual, np.float32(gain))
        return Flow(_complete(steps, weights, usual), gain)


def _complete(steps: Floats, weights: Floats, usual: Floats) -> Floats:
    """Carry the motion of detailed cells into plain ones, and say how far each is to be trusted."""
    votes = np.minimum(weights, 20)
    total = _widely(votes) + 1e-3
    around = (_widely(votes * steps) + 1e-3 * usual) / total
    scatter = _widely(votes * np.abs(steps - around)) / total
    loose = 1 / (0.1 + 0.1 * np.abs(around) + scatter) ** 2
    near = _nearby(weights)
    moved = (_nearby(weights * steps) + np.minimum(loose, 4) * around) / (near + np.minimum(loose, 4))
    across = np.ascontiguousarray(moved[..., 0])
    shear = np.abs(across - cv2.blur(across, (3, 3)))
    return np.dstack([moved, 1 / np.sqrt(near[..., 0] + loose[..., 0]) + shear]).astype(np.float32)


def _widely(values: Floats) -> Floats:
    return cv2.blur(cv2.blur(values, (9, 9)), (9, 9)) + 0.02 * np.array(cv2.mean(values)[:2], np.float32)


def _nearby(values: Floats) -> Floats:
    return cv2.sepFilter2D(values, -1, _NEIGHBOURS, _NEIGHBOURS)


def _looked_up(field: Floats, steps: Floats) -> Floats:
    rows, columns = np.indices(field.shape[:2], np.float32)
    across, down = columns + steps[..., 0] / CELL_COLUMNS, rows + steps[..., 1] / CELL_ROWS
    return cv2.remap(field, across, down, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


@inlined
def _cut(plane: Floats, top: float, left: float, gain: float, block: Floats) -> bool:
    """Fill `block` from a fractional position. False if that is off the plane."""
    if not (0 <= top < plane.shape[0] - block.shape[0] and 0 <= left < plane.shape[1] - block.shape[1]):
        return False
    y0, x0 = int(top), int(left)
    down, across = np.float32(top - y0), np.float32(left - x0)
    for y in range(block.shape[0]):
        upper, lower, target = plane[y0 + y, x0:], plane[y0 + y + 1, x0:], block[y]
        for x in range(block.shape[1]):
            first = upper[x] + down * (lower[x] - upper[x])
            second = upper[x + 1] + down * (lower[x + 1] - upper[x + 1])
            target[x] = gain * (first + across * (second - first))
    return True


@kernel
def _step(own: Floats, moved: Floats) -> tuple[float, float, float, float, float]:
    """One Lucas-Kanade step, its weights and the mismatch. Slopes come one from each frame, so grain cancels."""
    zero: Any = np.float32(0)  # sums stay in single precision, which vectorises better
    xx = xy = yy = xt = yt = tt = energy = zero
    for y in range(1, CELL_ROWS + 1):
        for x in range(1, CELL_COLUMNS + 1):
            own_x, own_y = own[y, x + 1] - own[y, x - 1], own[y + 1, x] - own[y - 1, x]
            moved_x, moved_y = moved[y, x + 1] - moved[y, x - 1], moved[y + 1, x] - moved[y - 1, x]
            change = own[y, x] - moved[y, x]
            xx += own_x * moved_x
            xy += own_x * moved_y + own_y * moved_x
            yy += own_y * moved_y
            xt += own_x * change
            yt += own_y * change
            tt += change * change
            energy += own_x * own_x
    if xx <= 0.3 * energy or yy <= 0:
        return 0.0, 0.0, 0.0, 0.0, tt
    a, b, c = 1.05 * xx + 0.01 * yy, 0.5 * xy, 1.05 * yy + 0.01 * xx
    determinant = a * c - b * b
    if determinant <= 0.02 * a * c:
        return 0.0, 0.0, 0.0, 0.0, tt
    across, down = 2 * (c * xt - b * yt) / determinant, 2 * (a * yt - b * xt) / determinant
    sure = (xx / energy - 0.3) * CELL_ROWS * CELL_COLUMNS / (24 * tt + 1e-12)  # neighbouring samples share grain
    return min(max(across, -1), 1), min(max(down, -1), 1), sure * max(xx - b * b / c, 0), sure * determinant / a, tt


@kernel
def _refine(here: Floats, there: Floats, guess: Floats, usual: Floats, gain: float) -> tuple[Floats, Floats]:
    steps, weights = guess.copy(), np.zeros_like(guess)
    own = np.empty((CELL_ROWS + 2, CELL_COLUMNS + 2), np.float32)
    moved = np.empty_like(own)
    for row in range(guess.shape[0]):
        for column in range(guess.shape[1]):
            top, left = row * CELL_ROWS - 1.0, column * CELL_COLUMNS - 1.0
            if not _cut(here, top, left, np.float32(1), own):
                continue
            least = np.inf
            for start in (guess[row, column], usual):
                across, down = float(start[0]), float(start[1])
                for _ in range(3):
                    if not _cut(there, top + down, left + across, gain, moved):
                        break
                    more_across, more_down, sure_across, sure_down, mismatch = _step(own, moved)
                    across, down = across + more_across, down + more_down
                    if abs(more_across) + abs(more_down) < 0.3:
                        if mismatch < least and sure_across > 0:
                            least = mismatch
                            steps[row, column, 0], steps[row, column, 1] = across, down
                            weights[row, column, 0] = 1 / (1 / sure_across + _BEST_PRECISION**2)
                            weights[row, column, 1] = 1 / (1 / sure_down + _BEST_PRECISION**2)
                        break
                if abs(across - usual[0]) + abs(down - usual[1]) < 0.6:
                    break
    return steps, weights


@kernel
def _warp(other: Floats, field: Floats, gain: float) -> Floats:
    """Cubic across and linear down, with one step for each row of a cell, which lets the loops be vectorised."""
    height, width = other.shape
    moved, span = np.empty_like(other), np.empty(2 * CELL_COLUMNS + 3, np.float32)
    for y in range(height):
        place = min(max((y + 0.5) / CELL_ROWS - 0.5, 0), field.shape[0] - 1)
        above, below = field[int(place)], field[min(int(place) + 1, field.shape[0] - 1)]
        part = place - int(place)
        for column in range(field.shape[1]):
            left = column * CELL_COLUMNS
            count = CELL_COLUMNS if column < field.shape[1] - 1 else width - left
            from_x = left + above[column, 0] + part * (below[column, 0] - above[column, 0])
            from_y = min(max(y + above[column, 1] + part * (below[column, 1] - above[column, 1]), 0), height - 1.001)
            x0, y0 = int(np.floor(from_x)), int(from_y)
            t, down = np.float32(from_x - x0), np.float32(from_y - y0)
            if x0 >= 1 and x0 + count + 2 <= width:
                upper, lower = other[y0, x0 - 1 :], other[y0 + 1, x0 - 1 :]
                for x in range(count + 3):
                    span[x] = upper[x] + down * (lower[x] - upper[x])
            else:
                for x in range(count + 3):
                    at = min(max(x0 - 1 + x, 0), width - 1)
                    span[x] = other[y0, at] + down * (other[y0 + 1, at] - other[y0, at])
            bend = np.float32(-0.6) * t * (np.float32(1) - t)
            a, d = gain * bend * (np.float32(1) - t), gain * bend * t
            b, c = gain * (np.float32(1) - t) - 2 * a + d, gain * t - 2 * d + a
            target = moved[y, left:]
            for x in range(count):
                target[x] = a * span[x] + np.float32(b) * span[x + 1] + np.float32(c) * span[x + 2] + d * span[x + 3]
    return moved
