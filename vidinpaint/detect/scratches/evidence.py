"""Whether a line keeps its place in the scene, judged against one other frame.

Scenery is found again where the scene's motion says, as deep as before. A scratch has slipped against the scene,
changed in depth along its length, or is not there at all.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import log2

import numpy as np

from vidinpaint.detect.scratches.motion import CELL_COLUMNS, CELL_ROWS, Flow
from vidinpaint.detect.scratches.ridges import Line
from vidinpaint.model import Floats
from vidinpaint.ops.jit import inlined, kernel

_PIECE = 10  # rows that are compared at a time
_SIDE = 10  # columns to each side of the line


@dataclass(frozen=True)
class Comparison:
    """Each `_doubt` is how large the figure before it could be for a line of the scene."""

    loss: float  # the share of its depth that the line lacks in the other frame
    loss_doubt: float
    slip: float  # columns between the line and where the scene's motion puts it
    slip_doubt: float
    flutter: float  # how unevenly its depth has changed
    flutter_doubt: float
    scene_step: float  # columns that the scene moved
    stir: float  # how much the picture beside the line changed, over and above its motion
    company: float  # the same for what runs along the whole line, as the far side of a post would, over its depth

    @property
    def absent(self) -> bool:
        return self.loss > max(0.65, 0.7 * self.loss_doubt)

    @property
    def deeper(self) -> bool:
        """The other frame has a far stronger line here, which says nothing of this one."""
        return self.loss < -max(0.7, self.loss_doubt)

    @property
    def muddled(self) -> bool:
        """Upright scenery is out of place here, so the motion is not to be trusted."""
        return self.deeper or self.loss > 1.3 + self.loss_doubt

    @property
    def moved(self) -> bool:
        return abs(self.slip) > self.slip_doubt or self.loss > self.loss_doubt

    def vote(self) -> float:
        """From 2, for a line that is plainly loose from the scene, to -1 for one that is locked to it."""
        change = max(
            abs(self.slip) / self.slip_doubt, abs(self.loss) / self.loss_doubt, self.flutter / self.flutter_doubt
        )
        vote = min(max(1.5 * log2(change + 1e-6), -1.0), 2.0)
        return vote if vote > 0 else vote * min(1.0, 0.4 / self.slip_doubt) ** 2


def compare(line: Line, plane: Floats, fetched: Floats, flow: Flow) -> Comparison:
    """`fetched` is the other frame's plane, already moved by `flow`."""
    column = np.clip(line.path[CELL_ROWS // 2 :: CELL_ROWS] // CELL_COLUMNS, 0, flow.field.shape[1] - 1)
    rows = min(len(column), len(flow.field))
    along = flow.field[np.arange(rows), column[:rows].astype(np.intp)]
    return Comparison(
        *_compare(plane, fetched, along, line.path, line.top, line.bottom, line.width, line.sign * line.depth)
    )


def likeness(line: Line, other: Floats, drift: float) -> tuple[float, float]:
    """The line's depth in another plane, as a share of its own, within `drift` columns; and the step to there."""
    return _likeness(other, line.path, line.top, line.bottom, line.width, line.sign * line.depth, drift)


@kernel
def _median(values: Floats, weights: Floats) -> float:
    """Weighted. There are few values, and this compiles far more quickly than a sort."""
    best, least = 0.0, np.inf
    for candidate in values:
        cost = 0.0
        for index in range(values.size):
            cost += weights[index] * abs(values[index] - candidate)
        if cost < least:
            best, least = candidate, cost
    return best


@inlined
def _at(row: Floats, start: int, part: float) -> float:
    near, far = row[min(max(start, 0), row.size - 1)], row[min(max(start + 1, 0), row.size - 1)]
    return near + part * (far - near)


@kernel
def _compare(
    plane: Floats, fetched: Floats, along: Floats, path: Floats, top: int, bottom: int, width: float, depth: float
) -> tuple[float, ...]:
    size, pieces = 2 * _SIDE + 1, max(1, (bottom - top) // _PIECE)
    # Profiles are compared by their slopes, which a change of exposure or a soft shadow hardly touches.
    shape, shifted, shape_norm, shifted_norm = np.empty(size - 1), np.empty(size - 1), 0.0, 0.0
    for x in range(size - 1):
        left, right = (x - _SIDE) / width, (x + 1 - _SIDE) / width
        shape[x] = np.exp(-0.5 * right**2) - np.exp(-0.5 * left**2)
        shifted[x] = (right * np.exp(-0.5 * right**2) - left * np.exp(-0.5 * left**2)) / width
        shape_norm, shifted_norm = shape_norm + shape[x] ** 2, shifted_norm + shifted[x] ** 2
    losses, slips, noises, doubts = np.empty(pieces), np.empty(pieces), np.empty(pieces), np.empty(pieces)
    weights, steps, stir = np.empty(pieces), np.empty(pieces), 0.0
    along_all = np.zeros(size - 1)
    own, change, squares = np.empty(size), np.empty(size), np.empty(size)
    for piece in range(pieces):
        first, stop = top + piece * (bottom - top) // pieces, top + (piece + 1) * (bottom - top) // pieces
        for x in range(size):
            own[x] = change[x] = squares[x] = 0
        for y in range(first, stop):
            start, before = int(np.floor(path[y])), 0.0
            for x in range(size):
                seen = _at(plane[y], start + x - _SIDE, path[y] - start)
                difference = seen - _at(fetched[y], start + x - _SIDE, path[y] - start)
                own[x] += seen
                change[x] += difference - before
                squares[x] += (difference - before) ** 2
                before = difference
        count = stop - first
        here = lost = slid = unrest = beside = outer = 0.0
        for x in range(size - 1):
            mean = change[x + 1] / count
            here += shape[x] * (own[x + 1] - own[x]) / count / shape_norm
            lost += shape[x] * mean / shape_norm
            slid += shifted[x] * mean / shifted_norm
            unrest += (squares[x + 1] / count - mean * mean) / (size - 1)
            if abs(x + 0.5 - _SIDE) > min(2.5 * width + 1.5, _SIDE - 2):
                beside += mean * mean / (size - 1)
                outer += 1
                along_all[x] += mean / pieces
        noise = np.sqrt((2 * max(unrest, 0) / count + beside) / shape_norm) + 1e-6
        stir += np.sqrt(max(unrest, 0) + 2 * beside * (size - 1) / outer) / pieces
        strength = max(here / depth, 0.3) * depth
        cell = along[min((first + stop) // 2 // CELL_ROWS, len(along) - 1)]
        losses[piece], slips[piece], noises[piece] = lost / strength, -slid / strength, noise / abs(strength)
        steps[piece], doubts[piece] = cell[0], cell[2]
        weights[piece] = min(max(here / depth, 0.01), 1) / (noises[piece] ** 2 + 0.02) / (doubts[piece] + 0.1) ** 1.5
    loss, noise, doubt = _median(losses, weights), _median(noises, weights), _median(doubts, weights)
    for piece in range(pieces):
        losses[piece] = abs(losses[piece] - loss)
    pooled, step = 2.5 * noise / np.sqrt(pieces), _median(steps, weights)
    unsure = (doubt / width) ** 2  # a line that is fetched from slightly the wrong place loses depth too
    slip_doubt = 0.1 + 1.5 * doubt + pooled * width + 0.03 * abs(step)
    flutter_doubt = 0.05 + 1.5 * noise + unsure + 0.3 * abs(loss) + 0.3 / pieces
    company = 0.0
    for x in range(size - 1):
        company += along_all[x] ** 2 / (shape_norm * depth**2)
    company = np.sqrt(company)
    slip, flutter = _median(slips, weights), _median(losses, weights)
    return loss, 0.25 + pooled + unsure, slip, slip_doubt, flutter, flutter_doubt, step, stir, company


@kernel
def _likeness(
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
