"""What can be measured about a spot that tells dust from something real."""

from typing import Any

import numpy as np

from vidinpaint.analysis.motion.blocks import BLOCK
from vidinpaint.detect.dust.propose import AREA, BOTTOM, LEFT, RIGHT, SIGN, TOP, Spots
from vidinpaint.detect.dust.residuals import Residuals
from vidinpaint.model import Array, Floats
from vidinpaint.ops.jit import inlined, kernel

_NEAR, _FAR = 5, 12  # the rings around a spot, in pixels
_REACH = 20  # of the search for the spot itself in a reference
_MOST_POINTS = 70

# Levels and residuals are signed so that the spot is a rise.
_SUMS = np.dtype([(name, np.float32) for name in (
    "contrast", "greater",  # the mean of the smaller and of the larger residual, in the spot
    "top",  # its highest level
    "seen",  # the highest level that the references show at or beside it
    "xx", "xy", "yy",  # its moments
    "sides", "drop", "closed",  # its edge: the length, the fall over 3 pixels, and the length that does fall
    "step", "step_squared",  # the steepest fall over 1 pixel
    "shared_edge",  # the length of edge where both references fall too
    "near", "error_first", "error_second", "halo", "steepest",  # the near ring
    "far", "mismatch", "clutter",  # the far ring
)])  # fmt: skip


def local_features(residuals: Residuals, spots: Spots) -> dict[str, Floats]:
    """Named features that are quick to gather, one value a spot. None depends on the picture's units."""
    proxy, first, second, _, _ = residuals
    labels, table, peak, noise = spots
    found = np.zeros(len(table), _SUMS)
    _add_up(proxy.sharp, proxy.soft, first.residual, second.residual, labels, table, found)
    area, sides, near, far = table[:, AREA], *(found[name] + 1e-6 for name in ("sides", "near", "far"))
    contrast, drop, step = found["contrast"] / area, found["drop"] / sides, found["step"] / sides
    error = np.minimum(found["error_first"], found["error_second"]) / near
    mismatch = 2 * found["clutter"] / far if first is second else (found["mismatch"] / far) ** 2
    mean, skew = 0.5 * (found["xx"] + found["yy"]), np.hypot(0.5 * (found["xx"] - found["yy"]), found["xy"])
    length, breadth = np.sqrt(12 * (mean + skew) / area + 1), np.sqrt(12 * np.maximum(mean - skew, 0) / area + 1)
    centres = (table[:, :2] + table[:, 2:4]) // 2
    steps = np.array([each.motion[centres[:, 1] // BLOCK, centres[:, 0] // BLOCK] for each in (first, second)])
    margins = np.minimum(centres + steps, np.array(labels.shape[::-1]) - centres - steps).min(axis=2)
    unseen = np.exp(-np.maximum(margins, 0) / 5)  # a reference shows nothing beyond its border
    one_sided = float(first.step * second.step > 0)

    def against(size: Floats) -> Floats:
        return np.log(contrast / (size + 0.2 * noise + 0.01 * contrast))

    return {
        "strength": np.log(peak / proxy.span),
        "over grain": np.log(contrast / noise),
        "area": np.log(area),
        "length": np.log(length),
        "breadth": np.log(breadth),
        "lopsided": np.log(found["greater"] / found["contrast"]),
        "over best fit": against(error),
        "over halo": against(found["halo"] / near),
        "over mismatch": against(mismatch),
        "over clutter": against(found["clutter"] / far),
        "rim": np.clip(drop / contrast, -1, 3),
        "closed": found["closed"] / sides,
        "steep": np.clip(step / (np.abs(drop) + 0.3 * contrast), -1, 2),
        "steepest": np.log((step + noise) / (found["steepest"] + noise)),
        "step": np.log((np.sqrt(found["step_squared"] / sides) + noise) / proxy.span),
        "beyond": np.clip((found["top"] - found["seen"]) / peak, -2, 1.5),
        "out of either": unseen.max(axis=0),
        "out of both": unseen.min(axis=0),
        "shared edge": found["shared_edge"] / sides,
        "one-sided": np.full(len(table), one_sided),
        "one-sided area": one_sided * np.log(area),
    }


def match_features(residuals: Residuals, spots: Spots, chosen: Array) -> dict[str, Floats]:
    """Features that take a search: whether the references show each chosen spot somewhere near."""
    proxy, first, second, _, _ = residuals
    errors = [
        _least_errors(proxy.soft, each.soft, each.gain, each.motion, spots.labels, spots.table, chosen)
        for each in (first, second)
    ]
    least, most = (np.log(pick(*errors) / spots.peaks[chosen, None] + 0.03) for pick in (np.minimum, np.maximum))
    return {
        "unlike either, close by": least[:, 0],
        "unlike both, close by": most[:, 0],
        "unlike either": least[:, 1],
        "unlike both": most[:, 1],
    }


@kernel
def _distances(labels: Array, label: int, left: int, top: int, right: int, bottom: int) -> Array:
    """City-block distance to a spot, over a rectangle."""
    height, width = bottom - top, right - left
    distance = np.empty((height, width), np.int32)
    for y in range(height):
        run = 99
        for x in range(width):
            run = 0 if labels[top + y, left + x] == label else min(run, distance[y - 1, x] if y else 99) + 1
            distance[y, x] = run
    for y in range(height - 1, -1, -1):
        run = 99
        for x in range(width - 1, -1, -1):
            run = min(distance[y, x], min(run, distance[y + 1, x] if y + 1 < height else 99) + 1)
            distance[y, x] = run
    return distance


@inlined
def _at(plane: Floats, y: int, x: int) -> float:
    return plane[min(max(y, 0), plane.shape[0] - 1), min(max(x, 0), plane.shape[1] - 1)]


@inlined
def _add_edge(
    row: Any, sharp: Floats, soft: Floats, first: Floats, second: Floats, sign: int, y: int, x: int, dy: int, dx: int
) -> None:
    """Count in the side of a spot's pixel that faces outwards along `dy`, `dx`."""
    in_y, in_x, out_y, out_x = y - dy, x - dx, y + 2 * dy, x + 2 * dx
    change = min(sign * first[y, x], sign * second[y, x])
    drop = max(sign * soft[y, x], sign * _at(soft, in_y, in_x)) - sign * _at(soft, out_y, out_x)
    here, next_out = sign * sharp[y, x], sign * sharp[y + dy, x + dx]
    step = max(sign * _at(sharp, in_y, in_x) - here, here - next_out, next_out - sign * _at(sharp, out_y, out_x), 0)
    fall = sign * (_at(soft, in_y, in_x) - _at(soft, out_y, out_x))
    fall_first = fall - sign * (_at(first, in_y, in_x) - _at(first, out_y, out_x))
    fall_second = fall - sign * (_at(second, in_y, in_x) - _at(second, out_y, out_x))
    row.sides += 1
    row.drop += drop
    row.closed += drop > 0.5 * change
    row.shared_edge += min(fall_first, fall_second) > 0.12 * change
    row.step += step
    row.step_squared += step * step


@kernel
def _add_up(
    sharp: Floats, soft: Floats, first: Floats, second: Floats, labels: Array, table: Array, found: Array
) -> None:
    """Add up each spot, its edge and the rings around it in a row of `found`."""
    height, width = soft.shape
    for spot in range(len(table)):
        left, top = max(0, table[spot, LEFT] - _FAR), max(0, table[spot, TOP] - _FAR)
        right, bottom = min(width, table[spot, RIGHT] + _FAR), min(height, table[spot, BOTTOM] + _FAR)
        distance, sign, row = _distances(labels, spot + 1, left, top, right, bottom), table[spot, SIGN], found[spot]
        row.top = row.seen = -1e9
        sum_x = sum_y = xx = xy = yy = 0
        for y in range(top, bottom):
            for x in range(left, right):
                away = distance[y - top, x - left]
                if away > _FAR or (away > _NEAR and (x | y) & 1):
                    continue
                a, b, level = sign * first[y, x], sign * second[y, x], sign * soft[y, x]
                low, high = min(a, b), max(a, b)
                if away <= 3:
                    row.seen = max(row.seen, level - low)
                if away > _NEAR:
                    row.far += 1
                    row.mismatch += np.sqrt(high - low)
                    row.clutter += max(low, 0) - min(high, 0)
                elif away > 2:
                    row.near += 1
                    row.error_first += abs(a)
                    row.error_second += abs(b)
                    row.halo += max(low, 0) - min(high, 0)
                    slope = max(abs(sharp[y, x] - _at(sharp, y, x + 1)), abs(sharp[y, x] - _at(sharp, y + 1, x)))
                    row.steepest = max(row.steepest, slope)
                elif away == 0:
                    row.contrast += low
                    row.greater += high
                    row.top = max(row.top, level)
                    sum_x, sum_y, xx, xy, yy = sum_x + x, sum_y + y, xx + x * x, xy + x * y, yy + y * y
                    for dy, dx in ((0, 1), (0, -1), (1, 0), (-1, 0)):
                        if 0 <= y + dy < height and 0 <= x + dx < width and labels[y + dy, x + dx] != spot + 1:
                            _add_edge(row, sharp, soft, first, second, sign, y, x, dy, dx)
        area = table[spot, AREA]
        row.xx, row.xy, row.yy = xx - sum_x * sum_x / area, xy - sum_x * sum_y / area, yy - sum_y * sum_y / area


@kernel
def _least_errors(
    soft: Floats, other: Floats, gain: float, motion: Floats, labels: Array, table: Array, chosen: Array
) -> Floats:
    """The error left by the best match in a reference of each spot with its rim: close by, and within reach."""
    height, width = soft.shape
    side = 2 * _REACH + 1
    errors = np.empty((len(chosen), 2), np.float32)
    for index, spot in enumerate(chosen):
        left, top = max(0, table[spot, LEFT] - 2), max(0, table[spot, TOP] - 2)
        right, bottom = min(width, table[spot, RIGHT] + 2), min(height, table[spot, BOTTOM] + 2)
        distance = _distances(labels, spot + 1, left, top, right, bottom)
        step = motion[(top + bottom) // (2 * BLOCK), (left + right) // (2 * BLOCK)]
        from_x, from_y = left + round(step[0]) - _REACH, top + round(step[1]) - _REACH
        # The window is flat, so that all the shifts of a pixel lie in one run.
        across = right - left + side
        window = np.empty((bottom - top + side) * across, np.float32)
        for y in range(bottom - top + side):
            for x in range(across):
                window[y * across + x] = gain * _at(other, from_y + y, from_x + x)
        sums, squares = np.zeros(side * across, np.float32), np.zeros(side * across, np.float32)
        stride, turn, count = 3 * table[spot, AREA] // _MOST_POINTS + 1, 0, 0
        for y in range(bottom - top):
            for x in range(right - left):
                turn += distance[y, x] <= 2
                if turn == stride:
                    turn, count, level, run = 0, count + 1, soft[top + y, left + x], window[y * across + x :]
                    for shift in range(len(sums)):
                        gap = level - run[shift]
                        sums[shift] += gap
                        squares[shift] += gap * gap
        close = anywhere = np.inf
        for dy in range(side):
            for dx in range(side):
                error = squares[dy * across + dx] - 0.9 * sums[dy * across + dx] ** 2 / count
                anywhere = min(anywhere, error)
                if max(abs(dx - _REACH), abs(dy - _REACH)) <= 3:
                    close = min(close, error)
        errors[index, 0], errors[index, 1] = np.sqrt(max(close, 0.0) / count), np.sqrt(max(anywhere, 0.0) / count)
    return errors
