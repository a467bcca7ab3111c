"""Spots that differ from both references in the same direction: the candidates for dust."""

from typing import Any, NamedTuple

import numpy as np

from vidinpaint.detect.dust.params import LARGEST_AREA, LEAST_CONTRAST, LEAST_SIGMAS
from vidinpaint.detect.dust.residuals import Residuals
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Floats, Mask
from vidinpaint.ops.jit import inlined, kernel

# The columns of a table of spots. PARENT is the row of a stronger spot of the same sign that it touches, or -1.
LEFT, TOP, RIGHT, BOTTOM, SIGN, AREA, PARENT = range(7)
_EDGE = 0.4  # of a spot's peak
_MOST = 1000


class Spots(NamedTuple):
    labels: Array  # a spot's row plus 1 on each of its pixels
    table: Array
    peaks: Floats
    noise: Floats

    def share_in(self, mask: Mask) -> Floats:
        inside = self.labels[mask]
        return np.bincount(inside[inside > 0], minlength=len(self.table) + 1)[1:] / self.table[:, AREA]


def find_spots(residuals: Residuals, area: Rect, sensitivity: float) -> Spots:
    """The spots of the searched proxy that peak within `area`, strongest first."""
    proxy, first, second, _, _ = residuals
    return spots_in(
        residuals, first.residual, second.residual, proxy.soft, area, LEAST_CONTRAST * proxy.span, sensitivity
    )


def spots_in(
    residuals: Residuals, first: Floats, second: Floats, shades: Floats, area: Rect, least: float, sensitivity: float
) -> Spots:
    """Where two residuals agree and peak above `least`. A spot keeps to one shade in `shades`."""
    proxy, _, _, levels, noise = residuals
    inner = area.overlap(Rect(0, 0, *first.shape[::-1]))
    peaks = _find_peaks(first, second, proxy.soft, levels, noise, float(least), float(sensitivity), *inner)
    labels = np.zeros(first.shape, np.int16)
    return Spots(labels, *_grow(first, second, shades, peaks[np.argsort(-peaks[:, 2])], labels))


@inlined
def _excess(first: float, second: float) -> float:
    """The smaller of two residuals where they have the same sign, and 0 elsewhere."""
    zero: Any = np.float32(0)  # a plain 0 would widen the sum to 64 bits
    return max(min(first, second), zero) + min(max(first, second), zero)


@kernel
def _find_peaks(
    first: Floats, second: Floats, soft: Floats, levels: Floats, noise: Floats, least: float, sensitivity: float,
    left: int, top: int, across: int, down: int,
) -> Floats:  # fmt: skip
    """Rows of y, x, height and noise for each peak that is clear of the grain and of its surroundings."""
    height, width = first.shape
    peaks, count = np.empty((height * width // 4 + 1, 4), np.float32), 0
    lowest, over = (
        np.float32(max(least, LEAST_SIGMAS * noise.min()) / sensitivity),
        np.zeros(-(-width // 8) * 8, np.uint8),
    )
    words = over.view(np.uint64)  # to pass over eight quiet pixels at a time
    for y in range(top, top + down):
        for x in range(width):
            over[x] = abs(_excess(first[y, x], second[y, x])) > lowest
        x = left - 1
        while (x := x + 1) < left + across and count < len(peaks):
            if not over[x]:
                x = x if words[x >> 3] else x | 7
                continue
            excess, highest = _excess(first[y, x], second[y, x]), True
            size = abs(excess)
            for row in range(max(0, y - 1), min(height, y + 2)):
                for column in range(max(0, x - 1), min(width, x + 2)):
                    highest &= _excess(first[row, column], second[row, column]) * excess <= size * size
            if not highest:
                continue
            behind, level = soft[y, x] - excess, 0
            while level + 1 < len(levels) and behind > 0.5 * (levels[level] + levels[level + 1]):
                level += 1
            mismatch = 0.0  # between the references, which this frame's dust has no part in
            for row in range(y - 6, y + 7, 3):
                for column in range(x - 6, x + 7, 3):
                    v, u = min(max(row, 0), height - 1), min(max(column, 0), width - 1)
                    mismatch += abs(first[v, u] - second[v, u]) / 25
            if size * sensitivity > max(
                least, LEAST_SIGMAS * noise[level], min(2 * mismatch, 6 * least + 0.3 * mismatch)
            ):
                peaks[count, 0], peaks[count, 1], peaks[count, 2], peaks[count, 3] = y, x, size, noise[level]
                count += 1
    return peaks[:count]


@kernel
def _grow(first: Floats, second: Floats, soft: Floats, peaks: Floats, labels: Array) -> tuple[Array, Floats, Floats]:
    """Flood from each peak in turn, numbering the spots from 1 in `labels`. Returns the other parts of `Spots`."""
    height, width = first.shape
    spots, heights, noise = np.empty((_MOST, 7), np.int64), np.empty(_MOST, np.float32), np.empty(_MOST, np.float32)
    queue, count = np.empty((height * width, 2), np.int32), 0
    for peak in range(len(peaks)):
        y, x = int(peaks[peak, 0]), int(peaks[peak, 1])
        if labels[y, x] or count == _MOST:
            continue
        sign = 1 if first[y, x] > 0 else -1
        edge = max(_EDGE * peaks[peak, 2], 1.5 * peaks[peak, 3])
        palest = sign * soft[y, x] - (1.1 - _EDGE) * peaks[peak, 2]  # keeps errors of motion beside a speck out of it
        left, top, right, bottom, done, area, parent = x, y, x, y, 0, 1, count
        queue[0, 0], queue[0, 1], labels[y, x] = y, x, count + 1
        while done < area:
            y, x = queue[done, 0], queue[done, 1]
            left, top, right, bottom, done = min(left, x), min(top, y), max(right, x), max(bottom, y), done + 1
            for row in range(max(0, y - 1), min(height, y + 2)):
                for column in range(max(0, x - 1), min(width, x + 2)):
                    if 0 < labels[row, column] <= parent and spots[labels[row, column] - 1, SIGN] == sign:
                        parent = labels[row, column] - 1
                    if labels[row, column] or sign * soft[row, column] < palest:
                        continue
                    if min(sign * first[row, column], sign * second[row, column]) > edge:
                        queue[area, 0], queue[area, 1], labels[row, column] = row, column, count + 1
                        area += 1
        if area > max(LARGEST_AREA * height * width, 400):
            for at in range(area):
                labels[queue[at, 0], queue[at, 1]] = -1
            continue
        spot, heights[count], noise[count] = spots[count], peaks[peak, 2], peaks[peak, 3]
        spot[LEFT], spot[TOP], spot[RIGHT], spot[BOTTOM] = left, top, right + 1, bottom + 1
        spot[SIGN], spot[AREA], spot[PARENT] = sign, area, parent if parent < count else -1
        count += 1
    return spots[:count], heights[:count], noise[:count]
