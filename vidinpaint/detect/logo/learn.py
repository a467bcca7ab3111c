"""Turns the crops that show a logo into its artwork."""

from typing import NamedTuple

import cv2
import numpy as np

from vidinpaint.detect.logo.artwork import BRIGHTEST, MARGIN_OPACITY, OPAQUE, Artwork, Origin, Place
from vidinpaint.detect.logo.extent import Extent, find_extent
from vidinpaint.detect.logo.matte import estimate_matte
from vidinpaint.detect.logo.shapes import grown, touching, without_holes
from vidinpaint.detect.logo.solver import Grid
from vidinpaint.detect.logo.stack import LEVEL, Stack, rgb_to_working, working_to_rgb
from vidinpaint.detect.logo.stamp import Stamp
from vidinpaint.detect.logo.zone import find_zone
from vidinpaint.geometry import Rect
from vidinpaint.model import ColourSpace, Floats, Mask, Picture


class Learned(NamedTuple):
    rect: Rect  # in the picture, as stored
    layers: Floats  # as in `Artwork`

    def stamp(self, frame: Rect, colour: ColourSpace) -> Stamp:
        """For pictures that show `frame` of the clip."""
        artwork = Artwork(self.layers, Origin(self.rect.x, self.rect.y, frame.right, frame.bottom))
        return Stamp(artwork, Place(*self.rect.inside(frame)), frame.inside(frame), colour)


def learn(stack: Stack, seeds: Mask, allowed: Mask, ignored: Mask) -> Learned | None:
    """`seeds` are some of the logo's edges; see `find_zone`."""
    learned = _learn(stack, seeds, allowed, ignored)
    full = _at_full_strength(stack, learned) if learned else None
    if full is None or full.all() or full.sum() < 3:
        return learned
    return _learn(stack.only(full), seeds, allowed, ignored)


def _at_full_strength(stack: Stack, learned: Learned) -> Mask:
    """The samples in which the logo is not fading in or out."""
    pictures = [Picture.from_array(crop[0]) for crop in stack.crops]
    stamp = learned.stamp(stack.rect, pictures[0].colour)
    strengths, doubts, _ = np.array([stamp.read(picture) for picture in pictures]).T
    return strengths + 2 * doubts > 0.92 * np.quantile(strengths, 0.7)


def _learn(stack: Stack, seeds: Mask, allowed: Mask, ignored: Mask) -> Learned | None:
    zone = find_zone(stack, seeds, allowed, ignored)
    if zone is None:
        return None
    stack, allowed = stack.cropped(zone.rect), zone.reach
    extent = find_extent(stack, zone)
    opaque = _with_fringe(extent.opaque, extent)
    if _is_remnant(opaque, extent):
        return _all_solid(stack, opaque, extent)
    if not (extent.covered & ~opaque & allowed).any():
        return solid(stack, opaque)
    opacity, tint = estimate_matte(stack, extent, allowed & ~extent.opaque)
    layers = _translucent(stack, opacity, tint, extent.offset)
    dense = (layers[..., 3] > OPAQUE - 0.04) & extent.bold
    opaque = opaque | _with_fringe(touching(dense, dense, 3), extent)
    if _is_remnant(opaque, extent) or _leaves_ghost(stack, layers, extent, extent.bold & ~grown(opaque, 2)):
        return _all_solid(stack, opaque, extent)
    return _with_opaque(stack, layers, opaque, extent.bold)


def _with_fringe(opaque: Mask, extent: Extent) -> Mask:
    return without_holes(opaque | (extent.clear & grown(opaque, 1)), 12)


def _rest(opaque: Mask, extent: Extent) -> Mask:
    """The bold parts away from `opaque` that have an outline. Those without are scenery."""
    rest = extent.bold & ~grown(opaque, 2)
    count, labels = cv2.connectedComponents(rest.view(np.uint8))
    edge = rest & grown(~extent.bold, 1)
    outlined = np.bincount(labels[edge & grown(extent.steady, 1)], minlength=count)
    return rest & (outlined >= 0.7 * np.bincount(labels[edge], minlength=count))[labels]


def _is_remnant(opaque: Mask, extent: Extent) -> bool:
    """Whether the rest is only the soft edges and thin strokes of an opaque logo, rather than a translucent part."""
    rest, whole = _rest(opaque, extent), extent.bold.sum()
    return bool(opaque.any() and rest.sum() < 0.65 * whole and touching(rest, rest, 80).sum() < 0.2 * whole)


def _all_solid(stack: Stack, opaque: Mask, extent: Extent) -> Learned | None:
    bold = (extent.bold & grown(opaque, 2)) | _rest(opaque, extent)
    return solid(stack, _with_fringe(opaque | bold, extent), bold)


def solid(stack: Stack, opaque: Mask, bold: Mask | None = None) -> Learned | None:
    """A logo that can only be painted over."""
    return _with_opaque(stack, np.zeros((*opaque.shape, 4), np.float32), opaque, opaque if bold is None else bold)


def _translucent(stack: Stack, opacity: Floats, tint: Floats, offset: Floats) -> Floats:
    """The layers of a matte. Where its colour lies beyond black or white, more opacity has the same effect."""
    behind = working_to_rgb(stack.mean(stack.crops) - offset).clip(0.05, 0.95)
    change = working_to_rgb(tint) - opacity[..., None] * behind
    needed = np.maximum((change - LEVEL) / (BRIGHTEST - behind), (-change - LEVEL) / behind).max(axis=2)
    raised = np.clip(needed, opacity, np.minimum(1.5 * opacity, 1))[..., None]
    layers = np.concatenate([np.clip(change + raised * behind, 0, BRIGHTEST * raised), raised], axis=2)
    layers[raised[..., 0] < 0.006] = 0
    return layers.astype(np.float32)


def _leaves_ghost(stack: Stack, layers: Floats, extent: Extent, where: Mask) -> bool:
    """Whether undoing the logo keeps much of it in sight, as when it is animated or not simply blended."""
    if not where.any():
        return False
    grid = Grid(where)
    undone = (stack.crops - rgb_to_working(layers[..., :3])) / np.maximum(1 - layers[..., 3], 1 - OPAQUE)
    around = Grid(grown(extent.covered, 6) & ~grown(extent.covered, 2))
    if not around.count:
        return False
    before, after, plain = (
        np.square(links.steps(crops)).sum(axis=1).mean(axis=1)
        for links, crops in ((grid, stack.crops), (grid, undone), (around, stack.crops))
    )
    return bool(stack.mean((before > 5 * plain) & (after > 2 * plain + 0.4 * before)) > 0.5)


def _with_opaque(stack: Stack, layers: Floats, opaque: Mask, bold: Mask) -> Learned | None:
    layers[opaque, :3] = working_to_rgb(np.median(stack.crops, axis=0)).clip(0, 1)[opaque]
    layers[opaque, 3] = 1
    layers[opaque & ~bold] *= MARGIN_OPACITY
    rect = Rect(*cv2.boundingRect((layers[..., 3] > 0).view(np.uint8)))
    if min(rect.width, rect.height) < 3:
        return None
    return Learned(rect.moved(stack.rect.x, stack.rect.y), layers[rect.slices].copy())
