"""Which pixels a logo covers, and which of them it hides completely."""

from dataclasses import dataclass

import cv2
import numpy as np

from vidinpaint.detect.logo.edges import edge_field, lengths, weighted_mean
from vidinpaint.detect.logo.shapes import closed, grown, hull, rim, touching, without_holes
from vidinpaint.detect.logo.solver import Grid
from vidinpaint.detect.logo.stack import LEVEL, Stack
from vidinpaint.model import Floats, Mask

_LINE = 25  # pixels


@dataclass(frozen=True)
class Extent:
    steady: Mask  # its edges
    covered: Mask
    bold: Mask  # covered beyond doubt
    opaque: Mask
    offset: Floats  # (3, h, w): what the logo adds to the usual background
    scenery: tuple[Mask, Mask]  # where steps across, and steps down, are not the logo's although they persist


def find_extent(stack: Stack, seeds: Mask, allowed: Mask, ignored: Mask) -> Extent:
    """Grow a logo from some of its edges, `seeds`, over `allowed`. The edges in `ignored` are not the logo's."""
    spread = stack.spread(stack.crops)
    fields = [
        weighted_mean(np.array([edge_field(crop * gain) for crop in stack.crops[:, channel]]), stack.weights)
        for channel, gain in enumerate((1, 0.7, 0.7))
    ]
    scenery = (_lines(fields[0][..., 0].T, ignored.T).T, _lines(fields[0][..., 1], ignored))
    steady = _steady(fields, seeds, ignored | scenery[0] | scenery[1])
    if (seeds & grown(steady, 2)).any():
        seeds = seeds & grown(steady, 2)
    zone = _zone(steady, seeds, spread) & allowed
    if zone.all():
        zone[0, 0] = False
    behind = stack.spread(stack.backgrounds(zone))
    frozen = (spread < 0.15 * behind) & (behind > 8 * LEVEL) & zone
    offset = _without_haze(_offset(stack, zone, scenery), steady | frozen, max(3, min(zone.shape) // 26))
    size = np.sqrt(np.square(offset).sum(axis=0))
    near = grown(seeds, 1) & zone
    usual = max(float(np.quantile(size[near], 0.85)), 4 * LEVEL) if near.any() else 1.0
    # White adds little to a bright scene, and black takes little from a dark one.
    level = stack.mean(stack.crops[:, 0]) - offset[0]
    weight = size * np.clip(0.5 / np.maximum(np.where(offset[0] > 0, 1 - level, level), 0.1), 1, 2.5)
    covered = touching(weight > max(2 * LEVEL, min(0.12 * usual, 8 * LEVEL)), weight > 0.4 * usual, 2)
    opaque = frozen | (covered & (size > 0.15 * usual) & (spread < 0.22 * behind + LEVEL))
    opaque = touching(opaque, ~grown(~opaque, 1) | (size > 0.8 * usual), 2)
    opaque = without_holes(closed(opaque, 1), 12)
    bold = covered & ((size > 0.35 * usual) | ((size > 0.15 * usual) & (size > 4 * spread)))
    return Extent(steady, covered | opaque, bold, opaque, offset, scenery)


def _steady(fields: list[Floats], seeds: Mask, foreign: Mask) -> Mask:
    """The edges that persist in any channel, less specks and the ragged margins of `foreign` ones."""
    coherence = np.maximum.reduce([lengths(field) for field in fields])
    own, margin = float(np.quantile(coherence[seeds], 0.6)), grown(rim(seeds.shape), 8) & ~foreign & ~grown(seeds, 2)
    scenery = float(np.quantile(coherence[margin], 0.97)) if margin.any() else 0.0
    steady = (coherence > max(0.5, 0.75 * own, min(1.1 * scenery, 0.98 * own))) & ~foreign
    count, labels = cv2.connectedComponents(grown(steady, 1).view(np.uint8))
    members = labels[steady]
    sizes, *sums = (np.bincount(members, each, count) for each in (coherence[steady], *fields[0][steady].T))
    leaning = np.hypot(*sums) > 0.6 * sizes
    bordering = np.bincount(labels[steady & grown(foreign, 2)], minlength=count) > 0
    return steady & ((sizes > 5) & ~(leaning & bordering))[labels]


def _without_haze(offset: Floats, outline: Mask, radius: int) -> Floats:
    """Keep the strokes along `outline` and the broad shapes that it bounds. The rest is scenery that samples share."""
    size = np.sqrt(np.square(offset).sum(axis=0))
    broad = cv2.morphologyEx(size, cv2.MORPH_OPEN, np.ones((2 * radius + 1,) * 2, np.uint8))
    count, labels = cv2.connectedComponents((broad > 1.5 * LEVEL).view(np.uint8))
    fall = cv2.morphologyEx(broad, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)).ravel()
    bounded = np.bincount(labels.ravel(), fall * grown(outline, 2).ravel(), count)
    shape = (bounded > 0.7 * np.bincount(labels.ravel(), fall, count))[labels] & (labels > 0)
    stroke = grown(outline, radius) * (1 - broad / np.maximum(size, 1e-9))
    return offset * np.where(shape, np.float32(1), stroke)


def _lines(rise: Floats, ignored: Mask) -> Mask:
    """The level edges that belong to the scene, given the mean edge field's downward part.

    A pan keeps them in place. Unlike a logo's, they run on out of the crop or into a bar.
    """
    along, across = (cv2.blur(ignored.astype(np.float32), size) for size in ((31, 1), (1, 31)))
    lines = ignored & (along > 0.7 * across)
    ends = grown(ignored & ~lines, 2)
    ends[:, :3] = ends[:, -3:] = True
    for sign in (1, -1):
        edge = cv2.blur((sign * rise > 0.25).astype(np.float32), (9, 1)) > 0.7
        runs = np.cumsum(np.pad(~edge, ((0, 0), (1, 0)), constant_values=True)).reshape(len(edge), -1)[:, 1:]
        long = np.bincount(runs[edge], minlength=runs.max() + 1) >= _LINE
        open_ended = np.bincount(runs[edge & ends], minlength=runs.max() + 1) > 0
        lines |= edge & (long & open_ended)[runs]
    return lines


def _zone(steady: Mask, seeds: Mask, spread: Floats) -> Mask:
    """A generous cover of the logo. Its outline may show in colour alone, or only by holding still."""
    outside = ~grown(hull(seeds), 3)
    usual = float(np.quantile(spread[outside], 0.85)) if outside.any() else 0.0
    frozen = spread < min(0.12 * usual, 2.5 * LEVEL)
    frozen = touching(frozen, ~grown(~frozen, 1)) & ~touching(frozen, rim(frozen.shape))
    reach = max(2, min(seeds.shape) // 24)
    parts = touching(grown(steady | seeds, reach) | frozen, seeds)
    return grown(hull(parts), 2)


def _offset(stack: Stack, zone: Mask, scenery: tuple[Mask, Mask]) -> Floats:
    """Integrate the steps that the samples share. Each round pulls faint pixels harder towards nothing."""
    grid = Grid(zone)
    steps = grid.steps(stack.crops)
    shared = stack.mean(steps)
    for _ in range(3):
        trust = stack.trust(grid, np.square(steps - shared).sum(axis=1))
        total = trust.sum(axis=0)
        shared = np.einsum("kl,kcl->cl", trust, steps) / total
    certainty = np.square(shared).sum(axis=0) * total
    foreign = grid.touches(*scenery)
    # An uncertain step is most likely none, and a certain one has more in it that a sum of steps cannot explain.
    shared = np.where(foreign, 0, shared * certainty / (certainty + 2))
    total = np.where(foreign, 0.01, 1) * total
    links, pulls, nothing = np.array([total, 0 * total, total]), total * shared, np.zeros_like(total)
    luma = chroma = None
    hold = np.full(grid.count, 1e-4 * np.median(total) if len(total) else 0.0)
    for _ in range(3):
        pixels = np.array([hold, 0 * hold, hold])
        luma = grid.solve(links, np.array([pulls[0], nothing]), pixels, luma)
        chroma = grid.solve(links, pulls[1:], pixels, chroma)
        offset = np.concatenate([luma[:1], chroma])
        square = np.square(offset).sum(axis=0)[zone]
        hold = 0.3 / (square + (1.5 * LEVEL) ** 2) / (1 + square / (10 * LEVEL) ** 2)
    return offset
