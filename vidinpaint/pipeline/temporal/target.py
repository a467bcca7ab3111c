"""One site of one frame: what its surroundings are like, and how other frames line up with them."""

from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

from vidinpaint.model import Floats
from vidinpaint.ops.jit import kernel
from vidinpaint.ops.mesh_flow import CELL, ERROR, MEAN, OTHER_MEAN, SEEN, refine, slopes_of
from vidinpaint.ops.pull_push import pull_push
from vidinpaint.pipeline.temporal.effort import T
from vidinpaint.pipeline.temporal.mesh import SiteMesh
from vidinpaint.pipeline.temporal.motion import doubled
from vidinpaint.pipeline.temporal.view import View

_TINY = np.float32((0.4 / 255) ** 2)


class Source(NamedTuple):
    view: View
    flow: Floats  # (2, rows, columns), in pixels of the picture
    error: Floats  # (rows, columns): the RMS error expected from borrowing real pixels
    gain: float
    offset: float
    noise: float  # the RMS difference where the two frames agree best


class Target:
    def __init__(self, view: View, mesh: SiteMesh) -> None:
        self.view, self.mesh = view, mesh

    @cached_property
    def _cells(self) -> list[Floats]:
        rows, columns = self.mesh.shape
        guides = self.view.guides[:2]
        return [slopes_of(g, *self.mesh.corner(level), rows >> level, columns >> level) for level, g in enumerate(guides)]

    @cached_property
    def _texture(self) -> Floats:
        """Logarithms of the squared slope at a fine and a coarse scale, spread over the hole."""
        layers = []
        for cells in self._cells:
            energy, seen = np.empty((1, *cells.shape[:2]), np.float32), np.empty(cells.shape[:2], np.float32)
            _slope_energy(cells, energy[0], seen)
            spread = pull_push(energy, seen * np.float32(0.5))[0]
            layers.append(cv2.resize(np.log(spread + _TINY), self.mesh.shape[::-1]))
        return np.stack([layers[0], layers[-1]])

    def spatial_error(self) -> Floats:
        """The RMS error expected of a fill from the surroundings alone, for each pixel of the crop."""
        fine, coarse = self._texture
        depth = np.log(self.mesh.cell_depth + 1)
        features = np.stack([np.ones_like(fine), fine + 8, coarse + 8, depth, depth * (fine + 8), depth * (coarse + 8)])
        if T.hook: T.hook("spatial", self, features)
        log_variance = np.tensordot(np.float32(T.get("ws", [-8, 0.5, 0.4, 0, 0, 0])), features, 1)
        return self.mesh.to_pixels(np.exp(0.5 * log_variance) * np.float32(T.vs)) * self.mesh.depth ** np.float32(0.4)

    def align(self, view: View, path: Floats, steps: int) -> Source:
        """Correct the drift of `path`, the coarse cells' places in `view`, by comparing the two frames directly."""
        mesh, (rows, columns) = self.mesh, self.mesh.shape
        centres, apart = mesh.points[-len(path) :], abs(view.number - self.view.number)
        moved = (path[:, :2] - centres).T / np.float32(2 * mesh.shrink)
        coarse = np.ascontiguousarray(moved).reshape(2, rows // 2, columns // 2)
        chained = doubled(coarse, rows, columns)
        if apart > 2 and len(self._cells) > 1:
            refine(self._cells[1], view.guides[1], *mesh.corner(1), coarse, coarse.copy(), T.site_stiff, steps + 1)
        flow = doubled(coarse, rows, columns)
        refine(self._cells[0], view.guides[0], *mesh.corner(0), flow, flow.copy(), T.site_stiff, steps)
        measures = refine(self._cells[0], view.guides[0], *mesh.corner(0), flow, flow, 0, 0)
        gain, offset, noise = _exposure(measures)
        seen = measures[SEEN]
        shift = measures[MEAN] - gain * measures[OTHER_MEAN] - offset
        local = np.stack([np.sqrt(measures[ERROR]), np.abs(shift), np.hypot(*(flow - chained))])
        wide = pull_push(local[:1].copy(), seen * np.float32(0.1), 0.5)[0]
        pull_push(local, seen * np.float32(0.6))
        misfit = cv2.resize(path[:, 2].reshape(rows // 2, columns // 2).copy(), (columns, rows))
        support = cv2.blur(seen, (5, 5))
        bend = np.abs(cv2.Laplacian(flow[0], -1)) + np.abs(cv2.Laplacian(flow[1], -1))
        depth = np.log(mesh.cell_depth + 1)
        ring, chain = np.log(local[0] ** 2 + _TINY) + 8, np.log(misfit + _TINY) + 8
        features = np.stack([
            np.ones_like(ring), ring, np.log(wide**2 + _TINY) + 8, np.log(local[1] ** 2 + _TINY) + 8, chain,
            np.log(local[2] + 0.05), np.log(cv2.blur(bend, (3, 3)) + 0.03), np.full_like(ring, np.log(apart)), depth, support,
            self._texture[0] + 8, self._texture[1] + 8, support * ring, support * chain,
        ])  # fmt: skip
        log_variance = np.tensordot(np.float32(T.get("wa", [-8.2, 0.45, 0.2, 0.05, 0.25, 0, 0, 0, 0.2, 0, 0, 0, 0, 0])), features, 1)
        source = Source(view, flow * np.float32(mesh.shrink), np.exp(0.5 * log_variance), gain, offset, noise)
        if T.hook: T.hook("align", self, features, source)
        return source


@kernel
def _slope_energy(cells: Floats, energy: Floats, seen: Floats) -> None:
    for row in range(cells.shape[0]):
        for column in range(cells.shape[1]):
            cell = cells[row, column]
            count = total = np.float32(0)
            for i in range(CELL * CELL):
                known = cell[0, i] == cell[0, i]
                count += np.float32(1) if known else np.float32(0)
                total += cell[1, i] * cell[1, i] + cell[2, i] * cell[2, i] if known else np.float32(0)
            energy[row, column], seen[row, column] = total / max(count, 1), count / (CELL * CELL)


@kernel
def _exposure(measures: Floats) -> tuple[float, float, float]:
    """The gain and offset that relight the other frame, fitted to the cells that match; and their RMS difference."""
    seen, error, own, other = measures[SEEN].ravel(), measures[ERROR].ravel(), measures[MEAN].ravel(), measures[OTHER_MEAN].ravel()
    gain, offset, noise = 1.0, 0.0, 0.0
    for attempt in range(3):
        n = 1e-9
        x = y = xx = xy = rms = 0.0
        for i in range(len(seen)):
            miss = (own[i] - gain * other[i] - offset) * min(attempt, 1)
            weight = seen[i] / (error[i] + miss * miss + (1.5 / 255) ** 2)
            n, x, y, rms = n + weight, x + weight * other[i], y + weight * own[i], rms + weight * np.sqrt(error[i])
            xx, xy = xx + weight * other[i] * other[i], xy + weight * other[i] * own[i]
        # With little contrast to go by, the gain stays near 1.
        ridge = n * (8 / 255) ** 2
        gain = max(0.5, min(2.0, (xy - x * y / n + ridge) / (xx - x * x / n + ridge)))
        offset, noise = (y - gain * x) / n, rms / n
    return gain, offset, noise
