"""The geometry of one site, worked out once for as long as its shape lasts."""

import cv2
import numpy as np

from vidinpaint.geometry import Rect
from vidinpaint.model import Floats, Picture
from vidinpaint.ops.jit import kernel
from vidinpaint.ops.mesh_flow import CELL
from vidinpaint.pipeline.sites import Site
from vidinpaint.pipeline.temporal.view import guide_shrink

_CONTEXT = 14  # guide pixels around the site that alignment compares
_SEAM = 4  # guide pixels around the site that level its seam
_PROBES = 160


class SiteMesh:
    def __init__(self, site: Site, picture: Picture) -> None:
        self.site, self.shrink = site, guide_shrink(picture)
        self.cell = CELL * self.shrink
        #: The cells, in pixels of the picture. They come in 2x2 blocks, which are the cells of the coarser level.
        self.rect = site.rect.grown(_CONTEXT * self.shrink).overlap(picture.bounds).aligned(2 * self.cell)
        self.shape = (self.rect.height // self.cell, self.rect.width // self.cell)
        #: The pixels that are borrowed.
        self.crop = site.rect.grown(_SEAM * self.shrink).aligned(4).overlap(picture.bounds)
        self.missing = site.within(self.crop)
        depth = cv2.distanceTransform(self.missing.view(np.uint8), cv2.DIST_L2, 3)
        #: How far each pixel is inside the hole, in guide pixels; and the mean of that in each cell.
        self.depth = np.minimum(depth, 4 * site.thickness) / np.float32(self.shrink)
        self.cell_depth = self._by_cell(self.depth) / np.maximum(self._by_cell(self.missing), 1e-3)
        inside = np.flatnonzero(self.missing)
        picked = inside[np.random.default_rng(0).integers(len(inside), size=min(_PROBES, len(inside)))]
        #: A sample of the hole's pixels, as indices into the crop, which stands for it in choosing sources.
        self.probes = np.divmod(picked, self.crop.width)
        rows, columns = np.mgrid[: self.shape[0] // 2, : self.shape[1] // 2].reshape(2, -1)
        x = np.concatenate([self.probes[1] + self.crop.x, self.rect.x + (2 * columns + 1) * self.cell - 0.5])
        y = np.concatenate([self.probes[0] + self.crop.y, self.rect.y + (2 * rows + 1) * self.cell - 0.5])
        #: The probes and then the centres of the coarse cells.
        self.points = np.stack([x, y], axis=1).astype(np.float32)

    def corner(self, level: int) -> tuple[int, int]:
        """The mesh's corner on a level of the guide pyramid."""
        return self.rect.x // self.shrink >> level, self.rect.y // self.shrink >> level

    def to_pixels(self, cells: Floats, shift_x: int = 0, shift_y: int = 0) -> Floats:
        """Interpolate one value a cell into one for each sample of the crop, in a plane with this subsampling."""
        height, width = -(-self.crop.height >> shift_y), -(-self.crop.width >> shift_x)
        pixels = np.empty((height, width), np.float32)
        place = self.crop.inside(self.rect)
        _interpolate(cells, place.x >> shift_x, place.y >> shift_y, self.cell >> shift_x, self.cell >> shift_y, pixels)
        return pixels

    def _by_cell(self, pixels: Floats) -> Floats:
        padded = np.zeros((self.rect.height, self.rect.width), np.float32)
        padded[self.crop.inside(self.rect).slices] = pixels
        return cv2.resize(padded, self.shape[::-1], interpolation=cv2.INTER_AREA)


@kernel
def _interpolate(cells: Floats, left: int, top: int, cell_width: int, cell_height: int, pixels: Floats) -> None:
    """Bilinear between cell centres, and continued in a straight line beyond the outer ones."""
    rows, columns = cells.shape
    wide = np.empty((rows, pixels.shape[1]), np.float32)
    for x in range(pixels.shape[1]):
        position = (left + x + 0.5) / cell_width - 0.5
        column = max(0, min(columns - 2, int(position)))
        share = np.float32(position - column)
        for row in range(rows):
            wide[row, x] = cells[row, column] + share * (cells[row, column + 1] - cells[row, column])
    for y in range(pixels.shape[0]):
        position = (top + y + 0.5) / cell_height - 0.5
        row = max(0, min(rows - 2, int(position)))
        share, upper, lower, line = np.float32(position - row), wide[row], wide[row + 1], pixels[y]
        for x in range(len(line)):
            line[x] = upper[x] + share * (lower[x] - upper[x])
