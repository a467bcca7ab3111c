"""One site of one frame: what its surroundings are like, and how other frames line up with them."""

from typing import NamedTuple

import cv2
import numpy as np

from vidinpaint.analysis.motion.mesh import (
    CELL,
    ERROR,
    LONGEST_STEP,
    MEAN,
    OTHER_MEAN,
    SEEN,
    doubled,
    reached,
    refine,
    slopes_of,
)
from vidinpaint.geometry import Rect
from vidinpaint.model import Floats
from vidinpaint.ops.jit import kernel
from vidinpaint.ops.pull_push import pull_push
from vidinpaint.repair.temporal import errors
from vidinpaint.repair.temporal.mesh import SiteMesh
from vidinpaint.repair.temporal.sigma import SIGMA_UNIT
from vidinpaint.repair.temporal.view import View

_STIFFNESS = 0.2
_FARTHEST = 48  # frames between two views, beyond which the model of errors was not fitted
_NEAR = 3  # frames within which a path needs no coarse correction


class Source(NamedTuple):
    view: View
    flow: Floats  # (2, rows, columns), in pixels of the picture
    features: Floats  # for `errors.BORROWING_WEIGHTS`
    gain: float
    offset: float


class Target:
    def __init__(self, view: View, mesh: SiteMesh) -> None:
        self.view, self.mesh = view, mesh
        rows, columns = mesh.shape
        guide, corner = self._guide_round(view, np.zeros((2, 1), np.float32), 0)
        self._cells = [slopes_of(guide, *corner, rows, columns)]
        self._cells += [slopes_of(each, *mesh.corner(1), rows // 2, columns // 2) for each in view.coarse_guides[:1]]

    def spatial_sigma(self) -> Floats:
        """Of a spatial fill, over the site's rectangle."""
        mesh, cells = self.mesh, errors.rms_error(self.spatial_features(), errors.SPATIAL_WEIGHTS)
        sigma = mesh.to_pixels(cells / np.float32(SIGMA_UNIT)) * mesh.depth_factor
        return sigma[mesh.site.rect.inside(mesh.crop).slices]

    def spatial_features(self) -> Floats:
        """For `errors.SPATIAL_WEIGHTS`."""
        layers = []
        for cells in self._cells:
            energy, seen = np.empty((2, 1, *cells.shape[:2]), np.float32)
            _slope_energy(cells, energy[0], seen[0])
            layers.append(pull_push(energy, seen[0])[0])
        features = np.empty((*self.mesh.shape, len(errors.SPATIAL_WEIGHTS)), np.float32)
        errors.spatial_features(layers[0], cv2.resize(layers[-1], self.mesh.shape[::-1]), self.mesh.log_depth, features)
        return features

    def align(self, view: View, path: Floats, steps: int) -> Source:
        """Correct the drift of `path`, the coarse cells' places in `view`, by comparing the two frames directly."""
        mesh, (rows, columns) = self.mesh, self.mesh.shape
        apart = min(max(abs(view.frame.index - self.view.frame.index), 1), _FARTHEST)
        traced = np.ascontiguousarray((path - mesh.coarse_centres).T).reshape(3, rows // 2, columns // 2)
        coarse = traced[:2] / np.float32(2 * mesh.shrink)
        if apart > _NEAR and len(self._cells) > 1:
            refine(self._cells[1], view.coarse_guides[0], *mesh.corner(1), coarse, coarse.copy(), _STIFFNESS, steps + 1)
        flow = doubled(coarse, rows, columns)
        guide, corner = self._guide_round(view, flow, steps)
        refine(self._cells[0], guide, *corner, flow, flow.copy(), _STIFFNESS, steps)
        measures = refine(self._cells[0], guide, *corner, flow, flow, 0, 0)
        residual = np.empty((3, rows, columns), np.float32)
        gain, offset = _relight(measures, residual)
        pull_push(residual[:2], residual[2])
        features = np.empty((rows, columns, len(errors.BORROWING_WEIGHTS)), np.float32)
        drift, support = cv2.resize(traced[2], (columns, rows)), cv2.blur(measures[SEEN], (5, 5))
        errors.borrowing_features(residual, drift, flow, support, mesh.log_depth, float(apart), features)
        return Source(view, flow * np.float32(mesh.shrink), features, gain, offset)

    def _guide_round(self, view: View, flow: Floats, steps: int) -> tuple[Floats, tuple[int, int]]:
        """The part of a view's guide that the mesh can reach, and the mesh's corner on that."""
        own = Rect(*self.mesh.corner(0), *(CELL * side for side in self.mesh.shape[::-1]))
        guide, rect = view.guide_round(reached(own, flow).grown(LONGEST_STEP * steps + 1))
        return guide, own.inside(rect)[:2]


@kernel
def _slope_energy(cells: Floats, energy: Floats, trust: Floats) -> None:
    for row in range(cells.shape[0]):
        for column in range(cells.shape[1]):
            cell = cells[row, column]
            count = total = np.float32(0)
            for i in range(CELL * CELL):
                known, square = cell[0, i] == cell[0, i], cell[1, i] * cell[1, i] + cell[2, i] * cell[2, i]
                count += np.float32(1) if known else np.float32(0)
                total += square if known else np.float32(0)
            energy[row, column], trust[row, column] = total / (count + 1e-6), 0.5 * count / (CELL * CELL)


@kernel
def _relight(measures: Floats, residual: Floats) -> tuple[float, float]:
    """The gain and offset that relight the other frame, fitted to the cells that match.

    `residual` gets what difference remains in each cell, in detail and in level, and how far to trust those.
    """
    rows, columns = measures.shape[1:]
    gain, offset = 1.0, 0.0
    for attempt in range(3):
        n = 1e-9
        x = y = xx = xy = 0.0
        for row in range(rows):
            for column in range(columns):
                own, other = measures[MEAN, row, column], measures[OTHER_MEAN, row, column]
                miss = (own - gain * other - offset) * min(attempt, 1)
                weight = measures[SEEN, row, column] / (measures[ERROR, row, column] + miss * miss + (1.5 / 255) ** 2)
                n, x, y = n + weight, x + weight * other, y + weight * own
                xx, xy = xx + weight * other * other, xy + weight * other * own
        ridge = n * (8 / 255) ** 2  # with little contrast to go by, the gain stays near 1
        gain = max(0.5, min(2.0, (xy - x * y / n + ridge) / (xx - x * x / n + ridge)))
        offset = (y - gain * x) / n
    for row in range(rows):
        for column in range(columns):
            residual[0, row, column] = np.sqrt(measures[ERROR, row, column])
            residual[1, row, column] = abs(
                measures[MEAN, row, column] - gain * measures[OTHER_MEAN, row, column] - offset
            )
            residual[2, row, column] = 0.6 * measures[SEEN, row, column]
    return gain, offset
