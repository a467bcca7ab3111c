"""The inner loops. Features are quads: three colour channels, then the strength of the fine detail."""

import numpy as np

from vidinpaint.model import Array, Floats
from vidinpaint.ops.jit import kernel
from vidinpaint.ops.quad import load, load_pixel, splat, store, store_pixel, total

_DISAGREEMENT = 0.1  # a match costs this much more for each neighbour that copies from somewhere else
_FLOOR = (1.5 / 255) ** 2  # costs below this are noise


@kernel
def describe(crop: Floats, shift: int, features: Floats, detail: Floats) -> None:
    """Average the colour and the detail of blocks of 2**shift pixels a side."""
    height, width, _ = crop.shape
    side = 1 << shift
    share = np.float32(1 / max(1, side * side // 4))
    for row in range(features.shape[0]):
        for column in range(features.shape[1]):
            colour = change = splat(0)
            for y in range(row * side, (row + 1) * side, 2):
                above, below = min(y, height - 1) * width, min(y + 1, height - 1) * width
                for x in range(column * side, (column + 1) * side, 2):
                    left, right = min(x, width - 1), min(x + 1, width - 1)
                    a, b = load_pixel(crop, above + left), load_pixel(crop, above + right)
                    c, d = load_pixel(crop, below + left), load_pixel(crop, below + right)
                    colour += (a + b + c + d) * 0.25 if shift else a
                    change += (a - d) * (a - d) + (b - c) * (b - c)
            store(features, row * features.shape[1] + column, colour * share)
            detail[row, column, 0] = np.sqrt(total(change) * share)


@kernel
def search(
    source: Floats, target: Floats, trust: Floats, blocked: Array, fallbacks: Array, places: Array, neighbours: Array,
    patch: int, order: Array, offsets: Array, costs: Floats, tries: int, gain: float, seed: int,
) -> None:  # fmt: skip
    """One pass of PatchMatch (Barnes et al., 2009) over the nodes in `order`.

    Each node tries its own offset, and if `tries` is not zero its neighbours' and as many random ones. It moves only
    to a match that costs less than `gain` times its own. `blocked` is the integral of the pixels not to be copied.
    """
    height, width = trust.shape
    state = seed
    for node in order:
        top, left = max(places[node, 0], 0), max(places[node, 1], 0)
        rows, columns = min(places[node, 0] + patch, height) - top, min(places[node, 1] + patch, width) - left
        best, best_y, best_x = np.inf, np.int64(offsets[node, 0]), np.int64(offsets[node, 1])
        costs[node], reach = np.inf, max(height, width) >> 1
        for attempt in range(6 + tries if tries else 1):
            state = state * 6364136223846793005 + 1442695040888963407
            first, second = (state >> 40) & 0xFFFFFF, (state >> 16) & 0xFFFFFF
            dy, dx = best_y, best_x
            if 1 <= attempt <= 4:
                dy, dx = offsets[neighbours[node, attempt - 1], 0], offsets[neighbours[node, attempt - 1], 1]
            elif attempt == 5:
                pick = fallbacks[(first * len(fallbacks)) >> 24]
                dy, dx = pick // width - top, pick % width - left
            elif attempt:
                dy += ((first * (2 * reach + 1)) >> 24) - reach
                dx += ((second * (2 * reach + 1)) >> 24) - reach
                reach = reach >> 1 if reach > 1 else max(height, width) >> 1
            y, x = top + dy, left + dx
            if (attempt and dy == best_y and dx == best_x) or (dy == 0 and dx == 0):
                continue
            if y < 0 or x < 0 or y + rows > height or x + columns > width:
                continue
            if blocked[y + rows, x + columns] - blocked[y, x + columns] - blocked[y + rows, x] + blocked[y, x]:
                continue
            penalty = 1.0 if attempt else gain
            for side in range(4):
                other = neighbours[node, side]
                if other != node and (offsets[other, 0] != dy or offsets[other, 1] != dx):
                    penalty *= 1 + _DISAGREEMENT
            cost = _FLOOR * rows * columns
            for row in range(np.uint32(top), np.uint32(top + rows)):
                errors = splat(0)
                for column in range(np.uint32(left), np.uint32(left + columns)):
                    error = load(source, (row + dy) * width + column + dx) - load(target, row * width + column)
                    errors += error * error * trust[np.uint32(row), np.uint32(column)]
                cost += total(errors)
                if cost * penalty >= best:
                    break
            if cost * penalty < best or best == np.inf:
                best, best_y, best_x, costs[node] = min(cost * penalty, 1e300), dy, dx, cost
        offsets[node, 0], offsets[node, 1] = best_y, best_x


@kernel
def compare(features: Floats, places: Array, offsets: Array, window: Floats, shifts: Floats, details: Floats) -> None:
    """For each node, how its source's mean differs from its own, and the mean detail of the two."""
    height, width, _ = features.shape
    for node in range(len(places)):
        top, left, jump = places[node, 0], places[node, 1], offsets[node, 0] * width + offsets[node, 1]
        own = copied = splat(0)
        weights = np.float32(0)
        for y in range(max(top, 0), min(top + len(window), height)):
            for x in range(max(left, 0), min(left + len(window), width)):
                weight = window[np.uint32(y - top)] * window[np.uint32(x - left)]
                own += load(features, y * width + x) * weight
                copied += load(features, y * width + x + jump) * weight
                weights += weight
        store(shifts, node, copied / weights)
        details[node, 1] = shifts[node, 3]
        store(shifts, node, own / weights)
        details[node, 0] = shifts[node, 3]
        store(shifts, node, (copied - own) / weights)


@kernel
def paste(
    picture: Floats, places: Array, offsets: Array, window: Floats, scale: int, shifts: Floats, gains: Floats,
    spans: Array, opacity: Floats, sums: Floats, result: Floats,
) -> None:  # fmt: skip
    """Move `result` from `picture` towards the windowed blend of the patches, each less its row of `shifts`.

    `spans` lists as (y, first x, end x) the pixels whose `opacity` is not zero. `sums` is scratch space.
    """
    height, width = opacity.shape
    for span in range(len(spans)):
        for x in range(spans[span, 1], spans[span, 2]):
            store(sums, spans[span, 0] * width + x, splat(0))
    for node in range(len(places)):
        top, left = places[node, 0] * scale, places[node, 1] * scale
        jump, shift = (offsets[node, 0] * width + offsets[node, 1]) * scale, load(shifts, node)
        for y in range(max(top, 0), min(top + len(window), height)):
            weight = window[y - top] * gains[node]
            for x in range(max(left, 0), min(left + len(window), width)):
                pixel = y * width + x
                change = load_pixel(picture, pixel + jump) - load_pixel(picture, pixel) - shift
                store(sums, pixel, load(sums, pixel) + change * (weight * window[np.uint32(x - left)]))
    for span in range(len(spans)):
        y = spans[span, 0]
        for x in range(spans[span, 1], spans[span, 2]):
            pixel = y * width + x
            store_pixel(result, pixel, load_pixel(picture, pixel) + load(sums, pixel) * opacity[y, x])
