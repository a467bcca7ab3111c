"""The motion from each frame of the window to the next, and paths that follow it."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import cv2
import numpy as np

from vidinpaint.analysis.motion.mesh import CELL, ERROR, SEEN, doubled, refine, search, slopes_of
from vidinpaint.model import Array, Floats
from vidinpaint.ops.jit import inlined, kernel
from vidinpaint.ops.parallel import parallel_map
from vidinpaint.ops.pull_push import pull_push
from vidinpaint.repair.temporal.view import View, guide_shrink

_COARSE_GUIDE = 560
_SEARCHED_CELLS = 200
_MOMENTUM = 0.7


class MeshParams(NamedTuple):
    fine: bool  # measured at twice the resolution
    stiffness: float  # high suits rigid scenes, low suits people and water


class Motion:
    """Measures each pair of frames once, when a path first needs it."""

    def __init__(self, capacity: int, params: MeshParams) -> None:
        self._capacity, self._params = capacity, params
        self._flows = np.empty((0, 0, 0, 3), np.float32)  # a ring; x, y in pixels of the picture, and the residual
        self._measured: dict[int, int] = {}  # place in the ring: number of the pair's first frame
        self._cell = float(CELL)

    def measure(self, views: Sequence[View]) -> None:
        """Between each of the consecutive `views` and the next."""
        pairs = [
            pair for pair in pairwise(views) if self._measured.get(pair[0].number % self._capacity) != pair[0].number
        ]
        if pairs:
            unseen = {view for pair in pairs for view in pair if not view.layout.sites}
            parallel_map(lambda view: view.coarse_guides, unseen)
            finest = self._finest(views[0])
            flows = parallel_map(lambda pair: _pair_flow(pair, finest, self._params), pairs)
            for (before, _), (flow, measures) in zip(pairs, flows, strict=True):
                self._store(before, finest, flow, measures)

    def follow(self, views: Sequence[View], start: int, points: Floats) -> Floats:
        """Where `points`, rows of x, y, of `views[start]` are in each of the consecutive, measured `views`.

        The result is (len(views), n, 3): x, y and the residual gathered on the way.
        """
        paths = np.empty((len(views), len(points), 3), np.float32)
        _follow(self._flows, views[0].number, start, self._cell, points, paths)
        return paths

    def leap(self, view: View, other: View, points: Floats) -> Floats:
        """As a row of `follow`, but measured in one step between two frames that may be far apart."""
        finest = self._finest(view)
        (flow, measures), scale = _pair_flow((view, other), finest, self._params), guide_shrink(view.picture) << finest
        residual = pull_push(measures[ERROR : ERROR + 1], np.minimum(2 * measures[SEEN], 1))[0]
        paths = np.empty((2, len(points), 3), np.float32)
        _follow(np.dstack([*flow * scale, residual])[None], 0, 0, float(CELL * scale), points, paths)
        return paths[1]

    def _finest(self, view: View) -> int:
        return int(not self._params.fine and max(view.guide_bounds) > _COARSE_GUIDE and len(view.coarse_guides) > 0)

    def _store(self, before: View, finest: int, flow: Floats, measures: Floats) -> None:
        scale = guide_shrink(before.picture) << finest
        if self._flows.shape[1:3] != flow.shape[1:]:
            self._flows = np.empty((self._capacity, *flow.shape[1:], 3), np.float32)
        self._cell = float(CELL * scale)
        place, last = before.number % self._capacity, (before.number - 1) % self._capacity
        flow, seen = flow * scale, np.minimum(2 * measures[SEEN], 1)
        if self._measured.get(last) == before.number - 1:
            # What enters a hole keeps its own speed, changed as much as the speed around the hole has changed.
            carried = self._carried(self._flows[last])
            flow += np.float32(_MOMENTUM) * (carried + pull_push(flow - carried, seen) - flow)
        self._flows[place] = cv2.merge([*flow, pull_push(measures[ERROR : ERROR + 1], seen)[0]])
        self._measured[place] = before.number

    def _carried(self, flow: Floats) -> Floats:
        """Each vector, moved to where it points."""
        rows, columns = np.indices(flow.shape[:2], np.float32)
        origins = (columns - flow[..., 0] / self._cell, rows - flow[..., 1] / self._cell)
        return np.stack(cv2.split(cv2.remap(flow, *origins, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE))[:2])


def _pair_flow(pair: tuple[View, View], finest: int, params: MeshParams) -> tuple[Floats, Floats]:
    before, after = (
        view.coarse_guides if finest else [view.guide(view.guide_bounds), *view.coarse_guides] for view in pair
    )
    flow = measures = None
    for level in reversed(range(len(before))):
        rows, columns = (-(-side // CELL) for side in before[level].shape)
        if flow is None or measures is None:
            flow, prior = np.zeros((2, 2, rows, columns), np.float32)
        else:
            prior = np.empty((2, rows, columns), np.float32)
            _fit_plane(flow, measures[SEEN], prior)
            flow = doubled(flow, rows, columns)
        cells = slopes_of(before[level], 0, 0, rows, columns)
        if rows * columns <= _SEARCHED_CELLS:
            search(cells, after[level], flow, 3 if level == len(before) - 1 else 2)
        measures = refine(
            cells, after[level], 0, 0, flow, prior, params.stiffness, min(1 + params.fine + level, 4), adopt=True
        )
    assert flow is not None and measures is not None
    return flow, measures


@kernel
def _fit_plane(flow: Floats, seen: Floats, plane: Floats) -> None:
    """The camera's zoom and turn, on the next finer level. Smoothing around it extends them into corners."""
    rows, columns = seen.shape
    for axis in range(2):
        level = slope_x = slope_y = 0.0
        for attempt in range(4):
            n = x = y = f = xx = yy = xf = yf = 1e-6
            for row in range(rows):
                for column in range(columns):
                    value = flow[axis, row, column]
                    miss = value - level - slope_x * column - slope_y * row
                    weight = seen[row, column] / (1 + 30 * min(attempt, 1) * miss * miss)
                    n, x, y, f = n + weight, x + weight * column, y + weight * row, f + weight * value
                    xx, yy = xx + weight * column * column, yy + weight * row * row
                    xf += weight * column * (value - slope_y * row)
                    yf += weight * row * (value - slope_x * column)
            slope_x, slope_y = (
                (xf - x * (f - slope_y * y) / n) / (xx - x * x / n + 0.1 * n),
                (yf - y * (f - slope_x * x) / n) / (yy - y * y / n + 0.1 * n),
            )
            level = (f - slope_x * x - slope_y * y) / n
        for row in range(plane.shape[1]):
            for column in range(plane.shape[2]):
                plane[axis, row, column] = 2 * level + slope_x * (column - 0.5) + slope_y * (row - 0.5)


@inlined
def _flow_at(flow: Floats, x: float, y: float, cell: float) -> tuple[float, float, float]:
    rows, columns = flow.shape[:2]
    column, row = (
        max(0.0, min(columns - 1.0, (x + 0.5) / cell - 0.5)),
        max(0.0, min(rows - 1.0, (y + 0.5) / cell - 0.5)),
    )
    left, top = int(column), int(row)
    right, bottom, across, along = min(left + 1, columns - 1), min(top + 1, rows - 1), column - left, row - top
    a, b, c, d = (1 - across) * (1 - along), across * (1 - along), (1 - across) * along, across * along
    return (
        a * flow[top, left, 0] + b * flow[top, right, 0] + c * flow[bottom, left, 0] + d * flow[bottom, right, 0],
        a * flow[top, left, 1] + b * flow[top, right, 1] + c * flow[bottom, left, 1] + d * flow[bottom, right, 1],
        a * flow[top, left, 2] + b * flow[top, right, 2] + c * flow[bottom, left, 2] + d * flow[bottom, right, 2],
    )


@kernel
def _follow(flows: Floats, first_number: int, start: int, cell: float, points: Floats, paths: Array) -> None:
    for i in range(len(points)):
        paths[start, i, 0], paths[start, i, 1], paths[start, i, 2] = points[i, 0], points[i, 1], 0
    for step in range(start, len(paths) - 1):
        flow = flows[(first_number + step) % len(flows)]
        for i in range(len(points)):
            x, y = paths[step, i, 0], paths[step, i, 1]
            u, v, residual = _flow_at(flow, x, y, cell)
            paths[step + 1, i, 0], paths[step + 1, i, 1] = x + u, y + v
            paths[step + 1, i, 2] = paths[step, i, 2] + residual
    for step in range(start, 0, -1):
        flow = flows[(first_number + step - 1) % len(flows)]
        for i in range(len(points)):
            x, y = paths[step, i, 0], paths[step, i, 1]
            u = v = residual = 0.0
            for _ in range(3):  # the point of the earlier frame that moves onto this one
                u, v, residual = _flow_at(flow, x - u, y - v, cell)
            paths[step - 1, i, 0], paths[step - 1, i, 1] = x - u, y - v
            paths[step - 1, i, 2] = paths[step, i, 2] + residual
