"""Finds islands of edges that hold still while the picture around them changes.

Stretches of the clip are searched from the longest to the shortest, so that a logo shown for part of the time
stands out in one of them.
"""

from collections.abc import Iterator

import numpy as np

from vidinpaint.detect.logo.bars import long_lines
from vidinpaint.detect.logo.captions import caption_line, may_be_caption
from vidinpaint.detect.logo.edges import UNIT, lengths, weighted_mean
from vidinpaint.detect.logo.islands import Island, find_islands
from vidinpaint.detect.logo.scene import Scene, chance
from vidinpaint.detect.logo.sightings import FEWEST_SAMPLES, Sighting, most_area, trace
from vidinpaint.geometry import Rect
from vidinpaint.model import Floats, Mask

_SHORTEST_SECONDS = 0.7
_STILL = 1.8  # a stretch with fewer views than this is one fixed shot
_STRICT = (0.82, 0.94)  # further thresholds, which free a logo from steady scenery that touches it
_MOST_TRIED = 16  # islands of one stretch at one threshold
_MOST_LOGOS = 24


class Finder:
    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._found: list[Sighting] = []
        self._captions: list[Rect] = []
        self._tried: set[tuple[Rect, int]] = set()

    def sightings(self) -> list[Sighting]:
        for stretch in self._stretches():
            self._search(stretch)
        clear = [each for each in self._found if not any(each.island.rect.overlap(c).area for c in self._captions)]
        return clear[:_MOST_LOGOS]

    def _stretches(self) -> Iterator[slice]:
        count, times = len(self._scene.samples), self._scene.samples.times
        yield slice(0, count)
        shortest = max(FEWEST_SAMPLES, _SHORTEST_SECONDS * (count - 1) / max(times[-1] - times[0], 1e-3))
        parts = 2
        while (length := round(count / parts)) >= shortest:
            for start in np.linspace(0, count - length, 2 * parts - 1).round().astype(int):
                yield slice(start, start + length)
            parts *= 2

    def _search(self, stretch: slice) -> None:
        scene = self._scene
        views = scene.views(stretch)
        # In a fixed shot everything holds still, so there only what comes or goes can be told apart.
        fixed = views < _STILL and not scene.search.within
        ends = self._ends_of_shot(stretch) if fixed else []
        if fixed and not ends:
            return
        mean = weighted_mean(scene.samples.edges[stretch], scene.weights[stretch])
        coherence = lengths(mean)
        ignored = scene.bar_edges | long_lines(coherence > chance(views))
        coherence[ignored] = 0
        for end in ends:
            shared = mean * scene.samples.edges[end]
            passing = np.where(shared[..., 0] + shared[..., 1] < 0.3 * UNIT, coherence, np.float32(0))
            self._try(passing, _STRICT[0], mean, stretch, _STILL, ignored)
        if not fixed:
            loose = stretch.stop - stretch.start > 2 * FEWEST_SAMPLES or stretch == slice(0, len(scene.samples))
            for threshold in (chance(views), *_STRICT) if loose else _STRICT:
                self._try(coherence, threshold, mean, stretch, views, ignored)

    def _ends_of_shot(self, stretch: slice) -> list[int]:
        """The first and last samples that show the same view as a stretch, where they lie outside it."""
        same = np.flatnonzero(self._scene.alike[stretch].mean(axis=0) > 0.5)
        if len(same) > 6 * (stretch.stop - stretch.start):
            return []
        return [int(end) for end in (*same[:1], *same[-1:]) if not stretch.start <= end < stretch.stop]

    def _try(
        self, coherence: Floats, threshold: float, mean: Floats, stretch: slice, views: float, ignored: Mask
    ) -> None:
        scene, area = self._scene, self._scene.area
        steady = coherence > threshold
        for rect in self._settled(stretch):
            steady[rect.grown(scene.gap // 2).overlap(area).slices] = False
        largest = most_area(scene, views)
        seeds = find_islands(steady[area.slices], mean[area.slices], scene.gap, area, largest)
        for seed in seeds[:_MOST_TRIED]:
            if not self._is_promising(seed, stretch) or not (
                sighting := trace(scene, seed, stretch, threshold, ignored)
            ):
                continue
            if line := caption_line(scene, sighting):
                self._captions.append(line)
            elif not any(sighting.repeats(known) for known in self._found):
                self._found.append(sighting)

    def _settled(self, stretch: slice) -> list[Rect]:
        """Where there is no more to learn. What subtitles have in common looks like a logo until one is seen whole."""
        return self._captions + [
            known.island.rect
            for known in self._found
            if np.any((known.shown >= stretch.start) & (known.shown < stretch.stop))
            and not may_be_caption(self._scene, known.island.rect)
        ]

    def _is_promising(self, seed: Island, stretch: slice) -> bool:
        key = (seed.rect.aligned(4), stretch.start // 8)
        if key in self._tried or not seed.is_drawn():
            return False
        self._tried.add(key)
        return self._scene.wobble(seed, stretch, self._scene.weights[stretch]) < 0.45
