"""Integrates noisy steps between neighbouring pixels into two fields, by weighted least squares."""

import numpy as np

from vidinpaint.model import Array, Floats, Mask
from vidinpaint.ops.jit import kernel

_MOST_STEPS = 400
_TOLERANCE = 1e-6  # of the squared residual


class LinkGrid:
    """The links between neighbouring pixels of which at least one is `free`. All other pixels hold zero."""

    def __init__(self, free: Mask) -> None:
        self.free = free
        pixels = np.arange(free.size).reshape(free.shape)
        across, down = free[:, :-1] | free[:, 1:], free[:-1] | free[1:]
        #: The two ends of each link, as indices into the flattened picture.
        self.first = np.concatenate([pixels[:, :-1][across], pixels[:-1][down]])
        self.second = np.concatenate([pixels[:, 1:][across], pixels[1:][down]])
        self.count = int(free.sum())
        nodes = np.full(free.size, self.count, np.uint32)
        nodes[free.ravel()] = np.arange(self.count)
        self._ends = np.stack([nodes[self.first], nodes[self.second]], axis=1)

    def steps(self, images: Floats) -> Floats:
        """(..., links): how much (..., h, w) images rise along each link."""
        flat = images.reshape(*images.shape[:-2], -1)
        return flat.take(self.second, axis=-1) - flat.take(self.first, axis=-1)

    def middles(self, images: Floats) -> Floats:
        flat = images.reshape(*images.shape[:-2], -1)
        return (flat.take(self.second, axis=-1) + flat.take(self.first, axis=-1)) / 2

    def touches(self, mask: Mask) -> Mask:
        """Which links have an end in the mask."""
        return mask.ravel()[self.first] | mask.ravel()[self.second]

    def solve(self, links: Array, targets: Array, pixels: Array, start: Floats | None = None) -> Floats:
        """The (2, h, w) fields x that minimise the sum of s'Ls - 2s'p over links and of x'Px over pixels.

        s is a link's step in x. `links` (L) and `pixels` (P) hold symmetric matrices as three rows, xx, xy and
        yy, with a column for each link or free pixel; `pulls` (p) has two rows.
        """
        values = np.zeros((self.count + 1, 2))
        if start is not None:
            values[:-1] = start[:, self.free].T
        terms = (np.ascontiguousarray(np.transpose(each), np.float64) for each in (links, targets, pixels))
        _conjugate_gradients(self._ends, *terms, values, np.zeros((4, *values.shape)), np.zeros((len(values), 3)))
        fields = np.zeros((2, *self.free.shape), np.float32)
        fields[:, self.free] = values[:-1].T
        return fields


@kernel
def _conjugate_gradients(
    ends: Array, links: Array, targets: Array, pixels: Array, values: Array, work: Array, blocks: Array
) -> None:
    """Preconditioned by each pixel's own 2x2 block. The last node stands for all the fixed pixels."""
    residual, scaled, direction, product = work[0], work[1], work[2], work[3]
    count = len(pixels)
    for link in range(len(ends)):
        for side in range(2):
            for entry in range(3):
                blocks[ends[link, side], entry] += links[link, entry]
            for field in range(2):
                residual[ends[link, side], field] += (2 * side - 1) * targets[link, field]
    goal = 0.0
    for node in range(count):
        xx, xy, yy = blocks[node, 0] + pixels[node, 0], blocks[node, 1] + pixels[node, 1], blocks[node, 2]
        yy += pixels[node, 2]
        scale = 1 / max(xx * yy - xy * xy, 1e-12)
        blocks[node, 0], blocks[node, 1], blocks[node, 2] = yy * scale, -xy * scale, xx * scale
        x, y = residual[node, 0], residual[node, 1]
        goal += _TOLERANCE * scale * (yy * x * x - 2 * xy * x * y + xx * y * y)
        direction[node, 0], direction[node, 1] = values[node, 0], values[node, 1]
    last = 0.0
    for step in range(_MOST_STEPS):
        for node in range(count):
            x, y = direction[node, 0], direction[node, 1]
            product[node, 0] = pixels[node, 0] * x + pixels[node, 1] * y
            product[node, 1] = pixels[node, 1] * x + pixels[node, 2] * y
        for link in range(len(ends)):
            first, second = ends[link, 0], ends[link, 1]
            x, y = direction[second, 0] - direction[first, 0], direction[second, 1] - direction[first, 1]
            x, y = links[link, 0] * x + links[link, 1] * y, links[link, 1] * x + links[link, 2] * y
            product[second, 0] += x
            product[second, 1] += y
            product[first, 0] -= x
            product[first, 1] -= y
        length = 1.0  # the first pass only takes the starting values out of the residual
        if step:
            curvature = 1e-30
            for node in range(count):
                curvature += direction[node, 0] * product[node, 0] + direction[node, 1] * product[node, 1]
            length = last / curvature
        size = 0.0
        for node in range(count):
            for field in range(2):
                values[node, field] += (length if step else 0.0) * direction[node, field]
                residual[node, field] -= length * product[node, field]
            x, y = residual[node, 0], residual[node, 1]
            scaled[node, 0] = blocks[node, 0] * x + blocks[node, 1] * y
            scaled[node, 1] = blocks[node, 1] * x + blocks[node, 2] * y
            size += x * scaled[node, 0] + y * scaled[node, 1]
        if size <= goal:
            return
        carry, last = (size / last if step else 0.0), size
        for node in range(count):
            for field in range(2):
                direction[node, field] = scaled[node, field] + carry * direction[node, field]
