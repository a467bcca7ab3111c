"""What the scratch network sees of a line. Change this, and it must be trained again.

Scenery is found again where the scene's motion says, as deep as before. A scratch has slipped against the scene,
changed in depth along its length, or is not there at all.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import log, log1p

import numpy as np

from vidinpaint.analysis.motion.lines import CELL_COLUMNS, CELL_ROWS
from vidinpaint.detect.scratches.neighbours import Neighbour
from vidinpaint.detect.scratches.proxy import ScratchProxy
from vidinpaint.detect.scratches.ridges import ThinLine
from vidinpaint.model import Floats
from vidinpaint.ops.jit import inlined, kernel

LAYERS, PIECES, COLUMNS = 16, 12, 24  # of the strips; the last layer holds `NUMBERS` numbers
NUMBERS = 30
_BEYOND = 1  # pieces past either end of the line
_WIDE = 4  # columns to one of a wide strip


def strips_of(
    lines: Sequence[ThinLine], proxy: ScratchProxy, before: Sequence[Neighbour], after: Sequence[Neighbour]
) -> Floats:
    """For each line, the picture along it in this frame, and in the nearest and the farthest on either side."""
    others: list[Neighbour | None] = []
    for side in ([each for each in side if not each.flow.repeats] for side in (before, after)):
        others += [side[0] if side else None, side[-1] if len(side) > 1 else None]
    plane, blank = proxy.plane, np.zeros((0, 0), np.float32)
    # Each is a plane, one to take from it, the width of a column, and the layers for the mean and for the scatter.
    views = [(plane, blank, 1, 0, 1), (plane, blank, _WIDE, 2, -1)]
    for number, other in enumerate(others):
        if other:
            is_near, first = number % 2 == 0, 3 + 6 * (number // 2) + 4 * (number % 2)
            views += [(plane, other.compensated, 1, first, first + 2 if is_near else -1)]
            views += [(other.proxy.plane, blank, 1, first + 1, -1)]
            views += [(plane, other.proxy.plane, _WIDE, first + 3, -1)] * is_near
    strips = np.zeros((len(lines), LAYERS, PIECES, COLUMNS), np.float32)
    paths, spans = np.array([line.path for line in lines], np.float32), np.array([(e.top, e.bottom) for e in lines])
    gains = np.array([line.sign / (0.6 * line.depth + 0.5 * proxy.grain) for line in lines], np.float32)
    for view in views:
        _cut(paths, spans, gains, *view, strips)
    numbers = [[*shape_features(line, proxy).values()] for line in lines]
    motions = (_motion(paths, spans, other) for other in others)
    strips.reshape(len(lines), LAYERS, -1)[:, -1, :NUMBERS] = np.hstack([numbers, *motions])
    return strips


def shape_features(line: ThinLine, proxy: ScratchProxy) -> dict[str, float]:
    """Film runs lengthwise, so scratches are long, upright and straight."""
    area = proxy.area
    return {
        "length": 2 * line.rows / area.height - 1,
        "rows": log(line.rows / 60),
        "ends at an edge": float(line.top < area.y + 4) + float(line.bottom > area.bottom - 4),
        "bright": line.sign,
        "width": log(line.width / 1.3),
        "over grain": log(line.depth / proxy.grain) / 2 - 1,
        "score": log(max(line.score, 1) / 40),
        "lean": log1p(100 * lean_of(line, proxy)),
        "crooked": log1p(3 * line.crooked),
        "parallel": log1p(2 * line.parallel),
    }


def lean_of(line: ThinLine, proxy: ScratchProxy) -> float:
    return abs(line.slant) * proxy.scale.across / (2 * proxy.scale.down)


def _motion(paths: Floats, spans: Floats, other: Neighbour | None) -> Floats:
    """Whether there is such a frame, how far the scene moved at each line and as a whole, and how sure that is."""
    if other is None:
        return np.zeros((len(paths), 5), np.float32)
    field = other.flow.field
    rows = (spans[:, :1] + np.diff(spans) * np.linspace(0.1, 0.9, 5)).astype(np.intp)
    columns = (np.take_along_axis(paths, rows, 1) // CELL_COLUMNS).astype(np.intp).clip(0, field.shape[1] - 1)
    local = np.median(abs(field[np.minimum(rows // CELL_ROWS, len(field) - 1), columns]), axis=1)
    whole = np.full((len(paths), 2), (abs(other.flow.camera_step), other.distance))
    return np.log1p(2 * np.hstack([local, whole]))


def match_line(line: ThinLine, other: Floats, drift: float) -> tuple[float, float]:
    """The line's depth in another plane, as a share of its own, within `drift` columns; and the step to there."""
    return _match_line(other, line.path, line.top, line.bottom, line.width, line.sign * line.depth, drift)


@inlined
def _at(row: Floats, start: int, part: float) -> float:
    near, far = row[min(max(start, 0), row.size - 1)], row[min(max(start + 1, 0), row.size - 1)]
    return near + part * (far - near)


@kernel
def _cut(
    paths: Floats, spans: Floats, gains: Floats, plane: Floats, less: Floats, step: int, mean: int, scatter: int,
    strips: Floats,
) -> None:  # fmt: skip
    values, sums, squares = np.empty(COLUMNS), np.empty(COLUMNS), np.empty(COLUMNS)
    for line in range(len(paths)):
        top, rows = spans[line, 0], (spans[line, 1] - spans[line, 0]) / (PIECES - 2 * _BEYOND)
        for piece in range(PIECES):
            first = int(top + (piece - _BEYOND) * rows)
            first, stop, count = (
                max(first, 0),
                min(max(int(top + (piece + 1 - _BEYOND) * rows), first + 1), len(plane)),
                0,
            )
            sums[:] = squares[:] = 0
            for y in range(first, stop, 1 + step // 2):
                left = paths[line, y] - (COLUMNS * step - 1) / 2
                start, level, count = int(np.floor(left)), 0.0, count + 1
                for x in range(COLUMNS):
                    value = 0.0
                    for column in range(start + x * step, start + (x + 1) * step):
                        value += _at(plane[y], column, left - start)
                        value -= _at(less[y], column, left - start) if less.size else 0
                    values[x], level = value, level + value / COLUMNS
                for x in range(COLUMNS):
                    value = (values[x] - level) * gains[line] / np.sqrt(step)
                    sums[x], squares[x] = sums[x] + value, squares[x] + value * value
            for x in range(COLUMNS if count else 0):
                value = sums[x] / count
                strips[line, mean, piece, x] = value / np.sqrt(1 + abs(value) / 2)
                if scatter >= 0:
                    strips[line, scatter, piece, x] = max(squares[x] / count - value * value, 0.0) ** 0.25


@kernel
def _match_line(
    other: Floats, path: Floats, top: int, bottom: int, width: float, depth: float, drift: float
) -> tuple[float, float]:
    reach, roam = int(3 * width + 1), int(drift) + 2
    side = roam + reach
    profile = np.zeros(2 * side + 1)
    for y in range(top, bottom):
        start = int(np.floor(path[y]))
        for x in range(profile.size):
            profile[x] += _at(other[y], start + x - side, path[y] - start)
    shares, norm = np.zeros(2 * roam + 1), 0.0
    for x in range(2 * reach):
        shape = np.exp(-0.5 * ((x + 1 - reach) / width) ** 2) - np.exp(-0.5 * ((x - reach) / width) ** 2)
        norm += shape * shape * depth * (bottom - top)
        for shift in range(shares.size):
            shares[shift] += shape * (profile[shift + x + 1] - profile[shift + x])
    near = step = 0.0
    for shift in range(1, shares.size - 1):
        before, at, after = shares[shift - 1] / norm, shares[shift] / norm, shares[shift + 1] / norm
        if at >= before and at > after:
            place = shift - roam + 0.5 * (after - before) / (2 * at - before - after)
            if abs(place) <= drift and at > near:
                near, step = at, place
    return near, step
