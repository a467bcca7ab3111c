"""Tells a logo that is switched on or off over a still scene from a thing that is put there or covered up."""

import numpy as np

from vidinpaint.detect.logo.islands import Island
from vidinpaint.detect.logo.scene import Scene
from vidinpaint.model import Array

_LONGEST_GAP = 250  # frames between two samples that are worth decoding
_REST = 6  # samples
_RESTLESS = 0.1
_QUIET = 0.2  # the most that the surroundings may change, as a share of the change in the logo


def is_switched(scene: Scene, island: Island, shown: Array) -> bool:
    """Whether an island near a corner comes and goes with nothing stirring around it.

    Elsewhere in the picture, whatever does that is more likely a title, or a line of a slide.
    """
    rect, bounds, samples = island.rect, scene.bounds, scene.samples
    off_centre = abs((rect.x + rect.right) / bounds.width - 1), abs((rect.y + rect.bottom) / bounds.height - 1)
    present = np.isin(np.arange(len(samples)), shown)
    flips = np.flatnonzero(present[1:] != present[:-1]).tolist()
    changes = [number for number in flips if scene.alike[number, number + 1] > 0.25]  # a cut proves nothing
    if off_centre[0] < 0.35 or off_centre[1] < 0.55 or not changes or island.edges.mean() < 0.12:
        return False
    return all(_rests(scene, island, each) and _is_quiet(scene, island, each) for each in changes[:2])


def _rests(scene: Scene, island: Island, number: int) -> bool:
    """Whether the place is at rest both before and after the change that follows this sample."""
    lumas = scene.samples.lumas[:, *island.rect.slices][:, island.edges].astype(np.float32)
    states = lumas[max(0, number + 1 - _REST) : number + 1], lumas[number + 1 : number + 1 + _REST]
    if min(map(len, states)) < 3:
        return False
    usual = [np.median(each, axis=0) for each in states]
    unrest = max(np.quantile(np.abs(each - its).mean(axis=1), 0.7) for each, its in zip(states, usual, strict=True))
    return bool(unrest < _RESTLESS * np.abs(usual[0] - usual[1]).mean())


def _is_quiet(scene: Scene, island: Island, number: int) -> bool:
    samples = scene.samples
    if samples.indices[number + 1] - samples.indices[number] > _LONGEST_GAP:
        return False
    around = island.rect.grown(4 * scene.gap).overlap(scene.bounds)
    rect = around.scaled(samples.shrink, samples.shrink)
    lumas = np.array([picture.small_luma(samples.shrink, rect) for picture in samples.between(number)])
    inner = island.rect.inside(around)
    ring = np.ones(lumas.shape[1:], bool)
    ring[inner.grown(3 * scene.gap).overlap(around.inside(around)).slices] = False  # room for a plate
    if len(lumas) < 2 or not ring.any():
        return False
    moves = (lumas - lumas[0]).reshape(len(lumas), -1)
    whole = moves[-1]
    size = float(np.sqrt(np.square(whole.reshape(ring.shape)[inner.slices][island.edges]).mean()))
    # In a switch or a fade every frame is a blend of the first and the last. In a movement it is not.
    astray = moves - np.outer(moves @ whole / max(whole @ whole, 1e-9), whole)
    stir = np.sqrt(np.square(astray[:, ~ring.ravel()]).sum(axis=1).max() / max(whole @ whole, 1e-9))
    return bool(stir < 1.5 * _QUIET and np.quantile(np.abs(whole[ring.ravel()]), 0.75) < _QUIET * size + 1 / 255)
