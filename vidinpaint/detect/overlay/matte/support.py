"""Which pixels a logo covers, and which of them it hides completely."""

from dataclasses import dataclass

import cv2
import numpy as np

from vidinpaint.detect.logo.edges import edge_field, lengths, weighted_mean
from vidinpaint.detect.overlay.matte.solver import LinkGrid
from vidinpaint.detect.overlay.matte.stack import LEVEL, CropStack
from vidinpaint.model import Floats, Mask
from vidinpaint.ops.morphology import closed, grown, touching, without_holes

_MOST_PIXELS = 400_000  # of the zone, in all the samples used
_CONSTANT, _OPAQUE = 0.15, 0.22  # a pixel's variation, as a share of the background's
_CLEAR, _COVERED, _FIRM, _BOLD, _SEED = 0.08, 0.12, 0.15, 0.35, 0.4  # its offset, as a share of the usual one


def static_edges(stack: CropStack) -> Floats:
    """For each pixel, from 0 to 1, how far an edge runs through it in every crop."""
    fields = (
        weighted_mean(np.array([edge_field(crop * gain) for crop in stack.crops[:, channel]]), stack.weights)
        for channel, gain in enumerate((1, 1.5, 1.5))
    )
    return np.maximum.reduce([lengths(field) for field in fields])


@dataclass(frozen=True)
class Support:
    static: Mask  # its edges
    covered: Mask
    clear: Mask  # covered enough to show beside a fill
    bold: Mask  # certainly covered
    opaque: Mask
    even: Mask  # of a plate, away from every edge
    offset: Floats  # (3, h, w): what the logo adds to the usual background


def find_support(stack: CropStack, zone: Mask, static: Mask) -> Support:
    """Inside a generous `zone`, in which the edges that persist are `static`."""
    stack = stack.thinned(int(np.clip(_MOST_PIXELS / zone.sum(), 12, 24)))
    spread = stack.spread(stack.crops)
    behind = stack.spread(stack.backgrounds(zone))
    constant = (spread < _CONSTANT * behind) & (behind > 8 * LEVEL) & zone
    constant &= ~touching(spread < LEVEL, ~grown(zone, 2), 40)  # a black bar, or a wall, that goes on outside
    offset, plate = _without_scenery(_offset(stack, zone), static | constant, max(3, min(zone.shape) // 16))
    if (static & grown(without_holes(plate), 2)).sum() < 0.7 * static.sum():
        plate[:] = False  # a plate carries the logo
    size = np.sqrt(np.square(offset).sum(axis=0))
    near = grown(static, 1) & zone
    usual = max(float(np.quantile(size[near], 0.85)), 4 * LEVEL) if near.any() else 1.0
    # White adds little to a bright scene, and black takes little from a dark one.
    level = stack.mean(stack.crops[:, 0]) - offset[0]
    weight = size * np.clip(0.5 / np.maximum(np.where(offset[0] > 0, 1 - level, level), 0.1), 1, 2.5)
    covered = touching(weight > max(2 * LEVEL, min(_COVERED * usual, 8 * LEVEL)), weight > _SEED * usual, 2) | plate
    opaque = constant | (covered & (size > _FIRM * usual) & (spread < _OPAQUE * behind + LEVEL))
    opaque = touching(opaque, ~grown(~opaque, 1) | (size > 0.8 * usual), 2)
    opaque = without_holes(closed(opaque, 1), 12)
    bold = plate | covered & ((size > _BOLD * usual) | ((size > _FIRM * usual) & (size > 4 * spread)))
    clear = covered & (size > max(_CLEAR * usual, 3 * LEVEL))
    even = ~grown(~without_holes(closed(plate, min(zone.shape) // 16)) | ~covered | static | opaque, 2)
    return Support(static, covered | opaque, clear, bold, opaque, even, offset)


def _without_scenery(offset: Floats, outline: Mask, radius: int) -> tuple[Floats, Mask]:
    """Keep the strokes along `outline` and the broad shapes that it bounds. The rest is shared scenery.

    Also returns where those broad shapes are.
    """
    size = np.sqrt(np.square(offset).sum(axis=0))
    broad = cv2.morphologyEx(size, cv2.MORPH_OPEN, np.ones((2 * radius + 1,) * 2, np.uint8))
    count, labels = cv2.connectedComponents((broad > 1.5 * LEVEL).view(np.uint8))
    fall = cv2.morphologyEx(broad, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)).ravel()
    bounded = np.bincount(labels.ravel(), fall * grown(outline, 2).ravel(), count)
    shape = (bounded > 0.7 * np.bincount(labels.ravel(), fall, count))[labels] & (labels > 0)
    stroke = grown(outline, radius) * (1 - broad / np.maximum(size, 1e-9))
    plate = shape & (broad > max(4 * LEVEL, 0.5 * float(np.median(broad[shape])))) if shape.any() else shape
    # The body of a star or a crest is broad too, but ends at its points and not at the outline.
    body = without_holes(closed(outline, 2)) & (broad > _BOLD * size[outline].mean())
    return offset * np.where(shape | body, np.float32(1), stroke), plate


def _offset(stack: CropStack, zone: Mask) -> Floats:
    """Integrate the steps that the samples share. Each round pulls faint pixels harder towards nothing."""
    grid = LinkGrid(zone)
    shared, total = stack.shared(grid, grid.steps(stack.crops))
    certainty = np.square(shared).sum(axis=0) * total
    # An uncertain step is most likely none, and a certain one has more in it that a sum of steps cannot explain.
    shared = shared * certainty / (certainty + 2)
    links, targets, nothing = np.array([total, 0 * total, total]), total * shared, np.zeros_like(total)
    luma = chroma = None
    penalty = np.full(grid.count, 1e-4 * np.median(total) if len(total) else 0.0)
    for _ in range(3):
        pixels = np.array([penalty, 0 * penalty, penalty])
        luma = grid.solve(links, np.array([targets[0], nothing]), pixels, luma)
        chroma = grid.solve(links, targets[1:], pixels, chroma)
        offset = np.concatenate([luma[:1], chroma])
        square = np.square(offset).sum(axis=0)[zone]
        penalty = 0.3 / (square + (1.5 * LEVEL) ** 2) / (1 + square / (10 * LEVEL) ** 2)
    return offset
