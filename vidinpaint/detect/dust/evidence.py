"""What can be measured about a spot that tells dust from something real."""

import numpy as np

from vidinpaint.detect.dust.compare import Comparison
from vidinpaint.detect.dust.spots import AREA, BOTTOM, LEFT, RIGHT, SIGN, TOP, Spots
from vidinpaint.model import Array, Floats
from vidinpaint.ops.block_motion import BLOCK
from vidinpaint.ops.jit import inlined, kernel

_NEAR, _FAR = 5, 12  # the rings around a spot, in pixels
_REACH = 8  # of the search for the spot itself in a reference
_MOST_POINTS = 80


def measure(comparison: Comparison, found: Spots) -> dict[str, Floats]:
    """Named evidence, one value a spot. None of it depends on the picture's units."""
    plate, first, second, _, _ = comparison
    labels, spots, _, noise = found
    sums = _survey(plate.sharp, plate.soft, first.change, second.change, labels, spots)
    contrast, peak, greater, near_a, near_b, halo, unrest, clutter, rim, closed, steep, texture, beyond = sums.T
    if first is second:
        unrest = 2 * clutter
    unlike = [_unlikeness(plate.soft, each.soft, each.gain, each.motion, labels, spots) for each in (first, second)]
    longest = np.maximum(spots[:, RIGHT] - spots[:, LEFT], spots[:, BOTTOM] - spots[:, TOP])
    height, width = labels.shape
    margin = np.minimum(spots[:, :2].min(axis=1), (np.array([width, height]) - spots[:, 2:4]).min(axis=1))

    def against(size: Floats) -> Floats:
        return np.log(contrast / (size + 0.2 * noise + 0.01 * contrast))

    return {
        "strength": np.log(peak / plate.span),
        "over grain": np.log(contrast / noise),
        "area": np.log(spots[:, AREA]),
        "length": np.log(longest),
        "lopsided": np.log(greater / contrast),
        "over best fit": against(np.minimum(near_a, near_b)),
        "over worst fit": against(np.maximum(near_a, near_b)),
        "over halo": against(halo),
        "over unrest": against(unrest),
        "over clutter": against(clutter),
        "over texture": against(texture),
        "rim": np.clip(rim / contrast, -1, 3),
        "closed": closed,
        "steep": np.clip(steep / (np.abs(rim) + 0.3 * contrast), -1, 2),
        "beyond": np.clip(beyond / peak, -2, 1.5),
        "unlike nearest": np.log(np.minimum(*unlike) / contrast + 0.03),
        "unlike both": np.log(np.maximum(*unlike) / contrast + 0.03),
        "at border": np.exp(-margin / 4),
        "one-sided": np.full(len(spots), float(first.step * second.step > 0)),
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


@kernel
def _survey(sharp: Floats, soft: Floats, first: Floats, second: Floats, labels: Array, spots: Array) -> Floats:
    """Means over each spot, its edge and the rings around it, in the order that `measure` names them."""
    height, width = soft.shape
    out = np.empty((len(spots), 13), np.float32)
    for spot in range(len(spots)):
        left, top = max(0, spots[spot, LEFT] - _FAR), max(0, spots[spot, TOP] - _FAR)
        right, bottom = min(width, spots[spot, RIGHT] + _FAR), min(height, spots[spot, BOTTOM] + _FAR)
        distance, sign = _distances(labels, spot + 1, left, top, right, bottom), spots[spot, SIGN]
        contrast = peak = greater = near_a = near_b = halo = unrest = clutter = rim = closed = steep = texture = 0.0
        near = far = sides = 1e-9
        own = seen = -np.inf
        for y in range(top, bottom):
            for x in range(left, right):
                away = distance[y - top, x - left]
                if away > _FAR:
                    continue
                a, b, level = sign * first[y, x], sign * second[y, x], sign * soft[y, x]
                if away <= 3:
                    seen = max(seen, level - min(a, b))
                if away == 0:
                    contrast, greater, peak = contrast + min(a, b), greater + max(a, b), max(peak, min(a, b))
                    own = max(own, level)
                    for dy, dx in ((0, 1), (0, -1), (1, 0), (-1, 0)):
                        if 0 <= y + dy < height and 0 <= x + dx < width and labels[y + dy, x + dx] != spot + 1:
                            inner = max(level, sign * _at(soft, y - dy, x - dx))
                            drop = inner - sign * _at(soft, y + 2 * dy, x + 2 * dx)
                            sides, rim, closed = sides + 1, rim + drop, closed + (drop > 0.5 * min(a, b))
                            here = sign * sharp[y, x]
                            steep += max(here - sign * sharp[y + dy, x + dx], sign * _at(sharp, y - dy, x - dx) - here)
                elif away > _NEAR:
                    far, unrest = far + 1, unrest + np.sqrt(abs(a - b))
                    clutter += max(min(a, b), 0) - min(max(a, b), 0)
                elif away > 2:
                    near, near_a, near_b = near + 1, near_a + abs(a), near_b + abs(b)
                    halo += max(min(a, b), 0) - min(max(a, b), 0)
                    texture += abs(soft[y, x] - _at(soft, y, x + 1)) + abs(soft[y, x] - _at(soft, y + 1, x))
        row, area = out[spot], spots[spot, AREA]
        row[0], row[1], row[2] = contrast / area, peak, greater / area
        row[3], row[4], row[5], row[6], row[7] = (
            near_a / near,
            near_b / near,
            halo / near,
            (unrest / far) ** 2,
            clutter / far,
        )
        row[8], row[9], row[10], row[11], row[12] = (
            rim / sides,
            closed / sides,
            steep / sides,
            texture / near,
            own - seen,
        )
    return out


@kernel
def _unlikeness(soft: Floats, other: Floats, gain: float, motion: Floats, labels: Array, spots: Array) -> Floats:
    """The error left by the best match, in a reference, of each spot together with its rim."""
    height, width = soft.shape
    side = 2 * _REACH
    out, sums = np.empty(len(spots), np.float32), np.empty((2, side * side), np.float32)
    for spot in range(len(spots)):
        left, top = max(0, spots[spot, LEFT] - 2), max(0, spots[spot, TOP] - 2)
        right, bottom = min(width, spots[spot, RIGHT] + 2), min(height, spots[spot, BOTTOM] + 2)
        distance = _distances(labels, spot + 1, left, top, right, bottom)
        step = motion[(top + bottom) // (2 * BLOCK), (left + right) // (2 * BLOCK)]
        from_x, from_y = left + round(step[0]) - _REACH, top + round(step[1]) - _REACH
        # One strip for each column of the spot, so that all the shifts of a pixel lie in one run.
        strips = np.empty((right - left, (bottom - top + side) * side), np.float32)
        line = np.empty(right - left + side, np.float32)
        for y in range(bottom - top + side):
            for x in range(len(line)):
                line[x] = gain * _at(other, from_y + y, from_x + x)
            for x in range(right - left):
                for dx in range(side):
                    strips[x, np.uint64(y * side + dx)] = line[np.uint64(x + dx)]
        sums[:] = 0
        stride, turn, count = 3 * spots[spot, AREA] // _MOST_POINTS + 1, 0, 0
        for y in range(bottom - top):
            for x in range(right - left):
                turn += distance[y, x] <= 2
                if turn == stride:
                    turn, count, level, run = 0, count + 1, soft[top + y, left + x], strips[x, y * side :]
                    for shift in range(sums.shape[1]):
                        gap = level - run[shift]
                        sums[0, shift] += gap
                        sums[1, shift] += gap * gap
        least = np.inf
        for shift in range(side * side):
            least = min(least, sums[1, shift] / count - (sums[0, shift] / count) ** 2)
        out[spot] = np.sqrt(max(least, 0.0))
    return out
