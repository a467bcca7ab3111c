"""Tells a logo that is switched on or off over a still scene from a thing that is put there or covered up."""

import numpy as np

from vidinpaint.detect.logo.islands import Island
from vidinpaint.detect.logo.scene import Scene
from vidinpaint.model import Array

_LONGEST_GAP = 250  # frames between two samples that are worth decoding
_QUIET = 0.2  # the most that the surroundings may change, as a share of the change in the logo


def is_switched(scene: Scene, island: Island, shown: Array) -> bool:
    """Whether an island near a corner comes and goes with nothing stirring around it.

    Elsewhere in the picture, whatever does that is more likely a title, or a line of a slide.
    """
    rect, bounds, samples = island.rect, scene.bounds, scene.samples
    off_centre = abs((rect.x + rect.right) / bounds.width - 1), abs((rect.y + rect.bottom) / bounds.height - 1)
    present = np.isin(np.arange(len(samples)), shown)
    changes = np.flatnonzero(present[1:] != present[:-1])
    changes = [number for number in changes if scene.alike[number, number + 1] > 0.25]  # a cut proves nothing
    if off_centre[0] < 0.35 or off_centre[1] < 0.55 or not changes or island.edges.mean() < 0.12:
        return False
    return all(_is_quiet(scene, island, int(number)) for number in changes[:2])


def _is_quiet(scene: Scene, island: Island, number: int) -> bool:
    samples = scene.samples
    if samples.indices[number + 1] - samples.indices[number] > _LONGEST_GAP:
        return False
    around = island.rect.grown(scene.gap).overlap(scene.bounds)
    rect = around.scaled(samples.shrink, samples.shrink)
    lumas = np.array([picture.small_luma(samples.shrink, rect) for picture in samples.between(number)])
    inner = island.rect.inside(around)
    ring = np.ones(lumas.shape[1:], bool)
    ring[inner.grown(1).overlap(around.inside(around)).slices] = False
    if len(lumas) < 2 or not ring.any():
        return False
    changes = np.square(np.diff(lumas, axis=0))
    inside = np.sqrt(changes[:, *inner.slices][:, island.edges].mean(axis=1))
    outside = np.sqrt(changes[:, ring].mean(axis=1))
    return bool(outside[inside.argmax()] < _QUIET * inside.max() + 1 / 255 and inside.max() > 2 * outside.max())
