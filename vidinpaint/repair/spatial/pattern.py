"""Continues regular patterns and long straight edges, by copying along the offsets at which the picture repeats.

Each tile of the hole has its own few offsets, so that a pattern may be seen in perspective. They are found now and
then, and weighed on every frame by how well they still fit round the tile.

Reference: K. He and J. Sun, "Statistics of Patch Offsets for Image Completion", ECCV 2012.
"""

from __future__ import annotations

from functools import reduce

import cv2
import numpy as np

from vidinpaint.geometry import Rect
from vidinpaint.model import Array, ColourSpace, Floats, Mask
from vidinpaint.ops.jit import kernel
from vidinpaint.ops.membrane import Membrane
from vidinpaint.ops.simd import LANES, load_pixel, store_pixel

_TILE, _RIM = 32, 8  # pixels at the least: between tiles; and of picture beyond the hole that a tile compares
_DEEPEST = 12  # deeper holes are searched at a smaller scale
_REACH = 40  # of an offset, at that scale
_SHORTEST, _LEAST_DETAIL = 3, 10  # pixels: of an offset; and the radius within which a change is detail
_OFFSETS = 12
_REPEATS = 0.7  # the mismatch, as a share of the detail's variance, below which an offset is kept
_FAINT = (3 / 255) ** 2  # a pattern with less variance is not missed
_NOISE = (1.5 / 255) ** 2
_SMOOTH_ERROR = 0.45  # of the detail's variance: the mismatch that counts as much as the fill that is there
_NODES, _NEAR = 9, 2.0  # a side of the grid over a tile; and the squared distance on it that counts as near
_APART = np.indices((_NODES,) * 2).reshape(2, -1, 1) - np.indices((_NODES + 1,) * 2).reshape(2, 1, -1)
_NEARNESS = ((_NEAR + np.square(_APART).sum(axis=0)) ** -2).astype(np.float32)
_FADE_EDGE = 1.3
_LEAST_WORTH = 0.7  # of all the offsets of a tile, against 1 for the fill that is there
_LEAST_OVERLAP = 0.35  # of a tile's known pixels


class Pattern:
    def __init__(self, missing: Mask, known: Mask, depth: float) -> None:
        self._missing, self._known = np.ascontiguousarray(missing), np.ascontiguousarray(known)
        self._shrink = int(np.ceil(depth / _DEEPEST))
        self._detail_side = 2 * int(max(_LEAST_DETAIL, 1.5 * depth)) + 1
        self._fade = int(max(3, 1.5 * depth)) | 1
        self._spacing = max(_TILE * self._shrink, 2 * int(depth))
        self._half = -(-max(self._spacing, int(depth) + _RIM * self._shrink) // 4) * 4
        self._tiles = np.zeros((0, 2 + 2 * _OFFSETS), np.int64)  # the centre's y and x, then those of each offset
        self.area = Rect(0, 0, 0, 0)  # that holds the tiles and their sources
        self._seam: tuple[Mask, Membrane] | None = None

    @property
    def is_found(self) -> bool:
        return len(self._tiles) > 0

    def search(self, luma: Floats) -> None:
        """`luma` is of the crop with its hole filled smoothly."""
        shrink, spacing, (height, width) = self._shrink, self._spacing, luma.shape
        detail, size = self._detail(luma), (max(1, width // shrink), max(1, height // shrink))
        small, known = (
            cv2.resize(each[: size[1] * shrink, : size[0] * shrink], size, interpolation=cv2.INTER_AREA)
            for each in (detail, self._known.astype(np.float32))
        )
        known, hole, rows = (known == 1).astype(np.float32), Rect(*cv2.boundingRect(self._missing.view(np.uint8))), []
        for y, x in (
            (y, x) for y in _centres(hole.y, hole.height, spacing) for x in _centres(hole.x, hole.width, spacing)
        ):
            tile = Rect(x, y, 0, 0).grown(self._half).overlap(Rect(0, 0, width, height))
            window = Rect(*(each // shrink for each in tile)).overlap(Rect(0, 0, *size))
            if self._missing[tile.slices].any() and len(offsets := _repeats(small, known, window) * shrink):
                rows.append([y, x, *np.pad(offsets.ravel(), (0, 2 * _OFFSETS - offsets.size))])
        self._tiles = np.array(rows, np.int64).reshape(-1, self._tiles.shape[1])
        if rows:
            _sharpen(detail, self._known, self._tiles, self._half, shrink // 2)
            places = (
                Rect(x + dx, y + dy, 0, 0).grown(self._half)
                for y, x, *shifts in self._tiles.tolist()
                for dy, dx in [(0, 0), *zip(shifts[::2], shifts[1::2], strict=True)]
            )
            self.area, self._seam = reduce(Rect.union, places).overlap(Rect(0, 0, width, height)), None

    def paste(self, crop: Floats, smooth: Floats, colour: ColourSpace, strength: float) -> None:
        """Change the missing pixels of `crop` where the pattern is likelier than the fill that they hold.

        `smooth` is `self.area` of the crop, with a smooth fill.
        """
        part, shape = crop[self.area.slices], smooth.shape[:2]
        known, missing = (np.ascontiguousarray(each[self.area.slices]) for each in (self._known, self._missing))
        if self._seam is None:  # pasting one pixel beyond the hole shows how far the copy is off along the seam
            self._seam = cv2.dilate(missing.view(np.uint8), None).view(bool), Membrane(missing)
        covered, membrane = self._seam
        colours = cv2.subtract(smooth, cv2.blur(smooth, (self._detail_side,) * 2).reshape(smooth.shape))
        colours, tiles = colours.reshape(smooth.shape), self._tiles.copy()
        tiles[:, :2] -= self.area.y, self.area.x
        sums, weights = np.zeros((*shape, LANES), np.float32), np.zeros(shape, np.float32)
        _gather(colours, np.ascontiguousarray(colour.luma(colours)), known, covered, tiles, self._half, sums, weights)
        trust = np.where(covered, weights / (weights + np.float32(_SMOOTH_ERROR**-4)), np.float32(1))
        change = np.ascontiguousarray(part) - smooth + colours  # for now, the detail that the fill has
        _change(sums, weights, trust, cv2.blur(trust, (self._fade,) * 2), covered, strength, change)
        seam = change.copy()
        membrane.solve(seam)
        part += change - seam  # which is 0 outside the hole

    def _detail(self, luma: Floats) -> Floats:
        return luma - cv2.blur(luma, (self._detail_side,) * 2)


def _centres(start: int, length: int, spacing: int) -> range:
    count = max(1, round(length / spacing + 0.3))
    first = start + (length - (count - 1) * spacing) // 2
    return range(first, first + count * spacing, spacing)


def _repeats(detail: Floats, known: Floats, window: Rect) -> Array:
    """Rows of y, x: the shifts under which the known pixels of `window` match others, the best first."""
    weights, none = known[window.slices], np.zeros((0, 2), np.int64)
    own, count = detail[window.slices] * weights, float(weights.sum())
    if count < _TILE or float((own * own).sum()) / count < _FAINT:
        return none
    area = window.grown(_REACH).overlap(Rect(0, 0, *detail.shape[::-1]))
    others, seen = detail[area.slices] * known[area.slices], known[area.slices]
    shape = [cv2.getOptimalDFTSize(side + _REACH) for side in window[:1:-1]]
    shape = [max(a, cv2.getOptimalDFTSize(b + _REACH // 2)) for a, b in zip(shape, seen.shape, strict=True)]

    def spectrum(plane: Floats, x: int = 0, y: int = 0) -> Floats:
        padded = np.zeros(shape, np.float32)
        padded[y : y + plane.shape[0], x : x + plane.shape[1]] = plane
        return cv2.dft(padded)

    def correlated(*pairs: tuple[Floats, Floats]) -> Floats:
        total = sum(cv2.mulSpectrums(a, b, 0, conjB=True) for a, b in pairs)
        whole, shifts = cv2.idft(total, flags=cv2.DFT_SCALE | cv2.DFT_REAL_OUTPUT), np.arange(-_REACH, _REACH + 1)
        return whole.take(shifts, 0, mode="wrap").take(shifts, 1, mode="wrap")

    there, here = spectrum(seen), [spectrum(each, *window.inside(area)[:2]) for each in (weights, -2 * own, own * own)]
    pairs = correlated((there, here[0]))
    errors = correlated((spectrum(others * others), here[0]), (spectrum(others), here[1]), (there, here[2]))
    # Scaled by the detail that takes part, so that plain ground matching plain ground counts for nothing.
    errors = (errors + _NOISE * pairs) / np.maximum(correlated((there, here[2])), 1e-9)
    errors[pairs < _LEAST_OVERLAP * count] = np.inf
    errors[Rect(_REACH, _REACH, 1, 1).grown(_SHORTEST).slices] = -1
    is_least = (errors == cv2.erode(errors, np.ones((5, 5), np.uint8))) & (errors >= 0) & (errors < _REPEATS)
    if np.sum(np.sort((_SMOOTH_ERROR / errors[is_least]) ** 4)[-_OFFSETS:]) < _LEAST_WORTH:
        return none
    return np.argwhere(is_least)[np.argsort(errors[is_least], kind="stable")[:_OFFSETS]] - _REACH


@kernel
def _mismatch(detail: Floats, known: Mask, y: int, x: int, half: int, dy: int, dx: int) -> tuple[float, float]:
    """Round `y`, `x`: the summed squares of the differences under an offset, and of the detail compared."""
    height, width = known.shape
    errors = squares = count = np.float32(0)
    left = max(x - half, 0, -dx)
    right = max(left, min(x + half, width, width - dx))
    for row in range(max(y - half, 0, -dy), min(y + half, height, height - dy), 1 + half // 24):
        for column in range(left, right):
            here, there = np.uint64(row * width + column), np.uint64((row + dy) * width + column + dx)
            share = np.float32(known.flat[here] & known.flat[there])
            errors += share * (detail.flat[here] - detail.flat[there]) ** 2
            squares += share * detail.flat[here] ** 2
            count += share
    return float(errors + _NOISE * count), float(squares)


@kernel
def _sharpen(detail: Floats, known: Mask, tiles: Array, half: int, slack: int) -> None:
    """Find to the pixel the offsets that a smaller scale gave."""
    for tile in tiles:
        for at in range(2, len(tile), 2):
            best, rough_y, rough_x = 1.0, tile[at], tile[at + 1]
            for dy in range(rough_y - slack, (rough_y + slack + 1) if rough_y or rough_x else -slack):
                for dx in range(rough_x - slack, rough_x + slack + 1):
                    error, square = _mismatch(detail, known, tile[0], tile[1], half, dy, dx)
                    if error < best * square:
                        best, tile[at], tile[at + 1] = error / square, dy, dx


@kernel
def _worths(detail: Floats, known: Mask, y: int, x: int, half: int, dy: int, dx: int) -> Floats:
    """On a grid over a tile: how much of the detail near each node an offset explains, to the fourth power."""
    side = 2 * half // (_NODES - 1)
    errors, squares = np.zeros((2, _NODES, _NODES), np.float32)
    for row in range(_NODES):
        for column in range(_NODES):
            at_y, at_x = y - half + row * side, x - half + column * side
            errors[row, column], squares[row, column] = _mismatch(detail, known, at_y, at_x, (side + 1) // 2, dy, dx)
    sums = np.zeros((2, len(_NEARNESS[0])), np.float32)
    for node in range(_NODES * _NODES):
        nearness, error, square = _NEARNESS[node], errors.flat[node], squares.flat[node]
        for i in range(len(nearness)):
            sums[0, i] += nearness[i] * error
            sums[1, i] += nearness[i] * square
    worths = np.empty((_NODES + 1, _NODES + 1), np.float32)
    for i in range(worths.size):
        worths.flat[i] = (sums[1, i] / (sums[0, i] + np.float32(1e-9))) ** 4
    return worths


@kernel
def _gather(
    colours: Floats, detail: Floats, known: Mask, covered: Mask, tiles: Array, half: int, sums: Floats, weights: Floats
) -> None:
    (height, width), side = known.shape, 2 * half // (_NODES - 1)
    nodes, (shares, tapers) = np.empty(2 * half, np.int64), np.empty((2, 2 * half), np.float32)
    for i in range(2 * half):
        nodes[i], shares[i], tapers[i] = i // side, i % side / side, 1 - abs(i / half - 1)
    line = np.empty(_NODES + 1, np.float32)
    for tile in tiles:
        top, left = tile[0] - half, tile[1] - half
        for at in range(2, len(tile), 2):
            dy, dx = tile[at], tile[at + 1]
            if dy == 0 and dx == 0:
                break
            worths = _worths(detail, known, tile[0], tile[1], half, dy, dx)
            for row in range(max(top, 0, -dy), min(top + 2 * half, height, height - dy)):
                above, below = worths[nodes[row - top]], worths[nodes[row - top] + 1]
                for i in range(len(line)):
                    line[i] = (above[i] + (below[i] - above[i]) * shares[row - top]) * tapers[row - top]
                for column in range(max(left, 0, -dx), min(left + 2 * half, width, width - dx)):
                    if covered[row, np.uint64(column)] & known[row + dy, np.uint64(column + dx)]:
                        own, pixel = np.uint64(column - left), row * width + column
                        node = np.uint32(nodes[own])
                        weight = (line[node] + (line[node + np.uint32(1)] - line[node]) * shares[own]) * tapers[own]
                        source = load_pixel(colours, pixel + dy * width + dx)
                        store_pixel(sums, pixel, load_pixel(sums, pixel) + source * weight)
                        weights[row, np.uint64(column)] += weight


@kernel
def _change(
    sums: Floats, weights: Floats, trust: Floats, around: Floats, covered: Mask, strength: float, detail: Floats
) -> None:
    """Turn the fill's `detail` into its change. Where the sources run out, the pattern fades rather than stops."""
    for pixel in range(weights.size):
        share = min(trust.flat[pixel], _FADE_EDGE * around.flat[pixel] ** 2) * strength * covered.flat[pixel]
        copied = load_pixel(sums, pixel) * np.float32(1 / (weights.flat[pixel] + 1e-12))
        store_pixel(detail, pixel, (copied - load_pixel(detail, pixel)) * np.float32(share))
