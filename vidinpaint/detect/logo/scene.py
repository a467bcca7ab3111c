"""What the samples say about a clip as a whole, against which an island of edges is weighed."""

import numpy as np

from vidinpaint.detect.interface import Search
from vidinpaint.detect.logo.bars import find_bars, outline
from vidinpaint.detect.logo.edges import count_views, likeness, novelty, probed
from vidinpaint.detect.logo.islands import Island
from vidinpaint.detect.logo.samples import Samples
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Floats

_MOST_PROBES = 500


class Scene:
    def __init__(self, samples: Samples, search: Search) -> None:
        self.samples, self.search = samples, search
        self.bounds = self.area = samples.bounds
        if search.within:
            self.area = search.within.scaled(1 / samples.shrink, 1 / samples.shrink).overlap(self.bounds)
        self.bars = find_bars(samples.lumas)
        self.bar_edges = outline(self.bars)
        self.numbers = np.arange(len(samples))
        inner = Rect.between(2, 2, self.bounds.right, self.bounds.bottom)
        self.alike = likeness(samples.edges, self.numbers, inner, ~(self.bars | self.bar_edges)[inner.slices], 5)
        self.weights = novelty(self.alike)
        self.gap = max(7, round(max(self.bounds.width, self.bounds.height) / 60)) | 1  # between a logo's parts

    def views(self, stretch: slice) -> float:
        return count_views(self.alike[stretch, stretch], self.weights[stretch])

    def agreement(self, island: Island, chosen: Array | slice = slice(None), dx: int = 0, dy: int = 0) -> Floats:
        """How well the edges of each chosen sample match an island's."""
        step = -(-len(island.directions) // _MOST_PROBES)
        rows, columns = (each[::step] for each in island.pixels)
        # An edge field is blank along the picture's rim, so a step from an island stays inside.
        picked = probed(
            self.samples.edges, self.numbers[chosen], rows + island.rect.y + dy, columns + island.rect.x + dx
        )
        return picked @ island.directions[::step].ravel()

    def wobble(self, island: Island, chosen: Array | slice, weights: Floats) -> float:
        """How many pixels an island strays from its place, on average. An overlay never does; scenery mostly does."""
        here = self.agreement(island, chosen)
        strays = []
        for dx, dy in ((1, 0), (0, 1)):
            ahead, behind = self.agreement(island, chosen, dx, dy), self.agreement(island, chosen, -dx, -dy)
            strays.append((ahead - behind) / np.maximum(2 * (2 * here - ahead - behind), 1e-3))
        return float(np.average(np.minimum(np.hypot(*strays), 1), weights=weights))


def chance(views: float) -> float:
    """The length that a mean of so many unrelated edge fields seldom reaches."""
    return float(np.clip(1.5 / np.sqrt(views), 0.22, 0.72))
