"""Traces an island of steady edges through all the samples, and judges whether it is a logo."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vidinpaint.detect.logo.edges import count_views, lengths, likeness, novelty, weighted_mean
from vidinpaint.detect.logo.islands import Island, find_islands
from vidinpaint.detect.logo.scene import Scene, chance
from vidinpaint.detect.logo.shapes import touching
from vidinpaint.detect.logo.switching import is_switched
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Floats, Mask

FEWEST_SAMPLES = 5
_ENOUGH_VIEWS = 2.4
_FIRM, _LOOSEST = 0.09, 0.36  # wobble, in pixels: that of a bold logo, and of a faint one over busy scenes


@dataclass(frozen=True)
class Sighting:
    """A logo in the small pictures."""

    island: Island
    shown: Array  # the numbers of the samples that show it
    weights: Floats  # of those samples
    ignored: Mask  # over the whole picture: the edges of bars and frames
    bare: Array  # the numbers of samples that show the very same view without it
    views: float  # how many unrelated surroundings it was seen in

    def repeats(self, other: Sighting) -> bool:
        common = self.island.rect.overlap(other.island.rect).area
        smaller = min(self.island.rect.area, other.island.rect.area)
        return bool(common > 0.3 * smaller and np.isin(self.shown, other.shown).mean() > 0.5)


def most_area(scene: Scene, views: float) -> float:
    """The largest island that so many views can vouch for. Two long shots share plenty of edges by chance."""
    share = 1.0 if scene.search.within else np.clip((views - 2) / 25, 0.03, 0.6)
    return float(share * scene.bounds.area)


def trace(scene: Scene, seed: Island, stretch: slice, threshold: float, ignored: Mask) -> Sighting | None:
    """Find every sample that shows `seed`, draw it again from those alone, and keep it if it is a logo."""
    agreement = scene.agreement(seed)
    usual = np.quantile(agreement[stretch], 0.8)
    shown = np.flatnonzero(touching(agreement[None] > 0.35 * usual, agreement[None] > 0.55 * usual))
    if len(shown) < min(FEWEST_SAMPLES, len(agreement)):
        return None
    evidence = _Evidence(scene, seed, shown, np.flatnonzero(agreement < 0.35 * usual), ignored)
    best = float(np.quantile(evidence.coherence[seed.rect.inside(evidence.around).slices][seed.edges], 0.8))
    floor = max(0.4, chance(max(evidence.nearby_views, evidence.overall_views)), 0.65 * best)
    logo = None
    for level in sorted({round(max(floor, each), 2) for each in (0, 0.8 * best, threshold, 0.97 * best)}):
        island = evidence.island(level, seed.rect)
        # A stricter level wins when all that it drops is a thin web of scenery.
        if island and (not logo or _is_core(island, logo)) and island.is_drawn() and evidence.is_logo(island, level):
            logo = island
    return Sighting(logo, shown, evidence.weights, ignored, evidence.bare, evidence.nearby_views) if logo else None


def _is_core(part: Island, whole: Island) -> bool:
    return len(part.directions) > 0.35 * len(whole.directions) and part.edges.mean() > 3 * whole.edges.mean()


class _Evidence:
    """The surroundings of an island in the samples that show it."""

    def __init__(self, scene: Scene, seed: Island, shown: Array, absent: Array, ignored: Mask) -> None:
        self.scene, self.shown = scene, shown
        self.around = around = seed.rect.grown(4 * scene.gap).overlap(scene.bounds)
        self._picture = ~(ignored | scene.bars)[around.slices]
        ring = self._ring(seed.rect)
        self._in_bar = scene.bars[seed.rect.slices].mean() > 0.9 or not ring[::2, ::2].any()
        edges = scene.samples.edges
        overall = scene.alike[np.ix_(shown, shown)]
        nearby = overall if self._in_bar else likeness(edges, shown, around, ring, 2)
        self.weights = novelty(np.maximum(nearby, overall))
        self.nearby_views, self.overall_views = count_views(nearby, self.weights), count_views(overall, self.weights)
        self._mean = weighted_mean(edges, self.weights, shown, around)
        self.coherence = np.where(ignored[around.slices], np.float32(0), lengths(self._mean))
        self.bare = absent[scene.alike[np.ix_(absent, shown)].mean(axis=1) > 0.6]
        if len(self.bare):
            scenery = weighted_mean(edges, scene.weights[self.bare], self.bare, around)
            self.coherence[(scenery * self._mean).sum(axis=2) > 0.25] = 0

    def island(self, level: float, near: Rect) -> Island | None:
        area = self.around.overlap(self.scene.area)
        inner = area.inside(self.around).slices
        largest = most_area(self.scene, self.overall_views)
        islands = find_islands(self.coherence[inner] > level, self._mean[inner], self.scene.gap, area, largest)
        return next((each for each in islands if each.rect.overlap(near).area), None)

    def is_logo(self, island: Island, level: float) -> bool:
        scene, ring = self.scene, self._ring(island.rect)
        clutter = self._clutter(island.rect.inside(self.around), ring, level)
        views = self._views(ring, clutter) * scene.search.sensitivity
        wobble = scene.wobble(island, self.shown, self.weights)
        balanced = island.lean < 0.12 and len(island.directions) > 100
        if wobble > np.clip((0.04 if balanced else 0.015) * views, _FIRM, _LOOSEST):
            return False
        if scene.search.within:
            return clutter < 0.1 and (views > _ENOUGH_VIEWS or len(self.bare) > 0)
        if clutter > (0.05 if len(self.bare) and views < _ENOUGH_VIEWS else 0.025):
            return False
        return views > _ENOUGH_VIEWS or is_switched(scene, island, self.shown)

    def _clutter(self, rect: Rect, ring: Mask, level: float) -> float:
        """The share of the surroundings that holds still too, in the clearest of three bands around `rect`.

        Still scenery is in all of them. The outline of a plate, or another logo, is not.
        """
        rows, columns = np.ogrid[: ring.shape[0], : ring.shape[1]]
        across, down = np.maximum(rect.x - columns, columns - rect.right), np.maximum(rect.y - rows, rows - rect.bottom)
        bands = (np.maximum(across, down)[ring] * 3 // (4 * self.scene.gap)).clip(0, 2)
        counts, steady = np.bincount(bands, minlength=3), np.bincount(bands, self.coherence[ring] > level, 3)
        shares = (steady / np.maximum(counts, 1))[counts > 50]
        return float(shares.min()) if len(shares) and not self._in_bar else 0.0

    def _views(self, ring: Mask, clutter: float) -> float:
        """A plain wall has no edges to change, but its brightness tells whether it is always the same wall."""
        if self._in_bar or self.nearby_views >= self.overall_views or not ring.any():
            return self.overall_views
        lumas = self.scene.samples.lumas[self.shown, *self.around.slices][:, ::3, ::3][:, ring[::3, ::3]]
        changing = clutter < 0.005 and lumas.size and np.median(lumas.std(axis=0)) > 4
        return self.overall_views if changing else self.nearby_views

    def _ring(self, rect: Rect) -> Mask:
        ring = self._picture.copy()
        ring[rect.grown(2).overlap(self.around).inside(self.around).slices] = False
        return ring
