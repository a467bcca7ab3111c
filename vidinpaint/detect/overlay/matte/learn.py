"""Turns the crops that show a logo into its artwork."""

from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from vidinpaint.detect.logo.artwork import BRIGHTEST, MARGIN_ALPHA, Artwork, Origin, Place
from vidinpaint.detect.logo.params import OPAQUE
from vidinpaint.detect.logo.track.template import Template
from vidinpaint.detect.overlay import params
from vidinpaint.detect.overlay.matte.alpha import estimate_matte
from vidinpaint.detect.overlay.matte.stack import LEVEL, CropStack, rgb_to_working, working_to_rgb
from vidinpaint.detect.overlay.matte.support import Support, find_support, static_edges
from vidinpaint.geometry import Rect
from vidinpaint.model import ColourSpace, Floats, Mask, Picture
from vidinpaint.ops.morphology import grown, hull, rim, touching, without_holes

_CLIPPING = 0.08  # of full scale; less is noise
_CHANCE = 1.5  # over the root of their number: the coherence that unrelated edges seldom reach


class LearnedLogo(NamedTuple):
    rect: Rect  # in the picture
    layers: Floats  # as in `Artwork`

    def template(self, frame: Rect, colour: ColourSpace) -> Template:
        """For pictures that show `frame` of the clip."""
        artwork = Artwork(self.layers, Origin(self.rect.x, self.rect.y, frame.right, frame.bottom))
        return Template(artwork, Place(*self.rect.inside(frame)), frame.inside(frame), colour)


def learn(stack: CropStack, cover: Mask, slack: int) -> LearnedLogo | None:
    """`cover` is right to within `slack` pixels. None when it can only be filled as it is."""
    learned, is_undone = _learn(stack, cover, slack)
    if learned and not (full := _at_full_strength(stack, learned)).all() and full.sum() >= 3:
        again, is_undone_again = _learn(stack.only(full), cover, slack)
        learned, is_undone = (again, True) if is_undone_again else (learned, is_undone)
    return learned if is_undone else None


def _at_full_strength(stack: CropStack, learned: LearnedLogo) -> Mask:
    """The samples in which the logo is not fading in or out."""
    pictures = [Picture.from_array(crop[0]) for crop in stack.crops]
    template = learned.template(stack.rect, pictures[0].colour)
    strengths, sigmas, _ = np.array([template.measure(picture) for picture in pictures]).T
    return strengths + 2 * sigmas > 0.92 * np.quantile(strengths, 0.7)


def _learn(stack: CropStack, cover: Mask, slack: int) -> tuple[LearnedLogo | None, bool]:
    """Also whether it takes the logo away."""
    coherence = static_edges(stack)
    least = max(0.5, 0.6 * float(np.quantile(coherence[grown(cover, slack)], 0.9)))
    # Edges that outlast many backgrounds are its own, unless they run on out of the crop as those of a black bar do.
    lasting = grown(coherence > max(least, _CHANCE / stack.views**0.5), 2)
    lasting = touching(lasting, cover, 8 * slack) & ~touching(lasting, rim(cover.shape))
    zone = grown(hull(cover | lasting & (coherence > least)), slack) & ~rim(cover.shape) | cover
    allowed = grown(zone, slack // 2) & ~rim(cover.shape) | cover
    static = (grown(cover, slack) | lasting) & (coherence > least)
    if allowed.all() or not static.any():
        return None, False
    support = find_support(stack, zone, static)
    opaque = _with_fringe(support.opaque, support)
    layers, bold = np.zeros((*cover.shape, 4), np.float32), support.bold
    if not _is_all_opaque(opaque, support) and (support.covered & ~opaque).any():
        layers = _translucent(stack, *estimate_matte(stack, support, allowed & ~support.opaque), support.offset)
        dense = (layers[..., 3] > OPAQUE - 0.04) & bold
        opaque = opaque | _with_fringe(touching(dense, dense, 3), support)
    if _is_all_opaque(opaque, support):
        bold = (bold & grown(opaque, 2)) | _rest(opaque, support)
        opaque, layers = _with_fringe(opaque | bold, support), 0 * layers
    is_undone = _is_undone(stack, layers, ~grown(opaque, 2) & cover, static, least)
    if not layers.any():  # nothing may be left of it, even where it has the colours of the scene
        opaque |= ~grown(~cover, slack)
    return _with_opaque(stack, layers, opaque, bold), is_undone


def _is_undone(stack: CropStack, layers: Floats, where: Mask, static: Mask, least: float) -> bool:
    """Whether unblending takes its edges away `where` it is not filled, and clips none of the picture."""
    unblended = (stack.crops - rgb_to_working(layers[..., :3])) / np.maximum(1 - layers[..., 3], 1 - OPAQUE)
    left = static & where & (static_edges(replace(stack, crops=unblended)) > max(least, _CHANCE / stack.views**0.5))
    luma, given = (each[:, 0][:, where & (layers[..., 3] > 0)] for each in (unblended, stack.crops))
    clipped = (luma < np.minimum(given, 0) - _CLIPPING) | (luma > np.maximum(given, 1) + _CLIPPING)
    # Ringing outlasts unblending, as edges that are in the same place but far fainter.
    before, after = (_slopes(stack.mean(each))[..., static & where] for each in (stack.crops, unblended))
    is_fainter = abs((before * after).sum(axis=0)).sum() < params.EDGE_LEFT / 2 * np.square(before).sum()
    is_gone = is_fainter or left.sum() < params.EDGE_LEFT / 2 * static.sum()
    return bool(is_gone and clipped.sum() <= params.CLIPPED * clipped.size)


def _slopes(planes: Floats) -> Floats:
    """Colour is coarse in most video, so it is softened."""
    softened = [planes[0], *(cv2.GaussianBlur(each, (0, 0), 2) for each in planes[1:])]
    return np.concatenate(np.gradient(np.array(softened), axis=(1, 2)))


def _with_fringe(opaque: Mask, support: Support) -> Mask:
    return without_holes(opaque | (support.clear & grown(opaque, 1)), 12)


def _rest(opaque: Mask, support: Support) -> Mask:
    """The bold parts away from `opaque` that have an outline. Those without are scenery."""
    rest = support.bold & ~grown(opaque, 2)
    count, labels = cv2.connectedComponents(rest.view(np.uint8))
    edge = rest & grown(~support.bold, 1)
    outlined = np.bincount(labels[edge & grown(support.static, 1)], minlength=count)
    return rest & (outlined >= 0.7 * np.bincount(labels[edge], minlength=count))[labels]


def _is_all_opaque(opaque: Mask, support: Support) -> bool:
    """Whether the rest is only the soft edges and thin strokes of an opaque logo, rather than a translucent part."""
    rest, whole = _rest(opaque, support), support.bold.sum()
    return bool(opaque.any() and rest.sum() < 0.65 * whole and touching(rest, rest, 80).sum() < 0.2 * whole)


def opaque_logo(stack: CropStack, cover: Mask) -> LearnedLogo | None:
    """A logo that can only be filled."""
    inner = ~grown(~cover, 1)
    return _with_opaque(
        stack, np.zeros((*cover.shape, 4), np.float32), cover, inner if inner.mean() > cover.mean() / 2 else cover
    )


def _translucent(stack: CropStack, alpha: Floats, foreground: Floats, offset: Floats) -> Floats:
    """The layers of a matte. Where its colour lies beyond black or white, more alpha has the same effect."""
    behind = working_to_rgb(stack.mean(stack.crops) - offset).clip(0.05, 0.95)
    change = working_to_rgb(foreground) - alpha[..., None] * behind
    needed = np.maximum((change - LEVEL) / (BRIGHTEST - behind), (-change - LEVEL) / behind).max(axis=2)
    raised = np.clip(needed, alpha, np.minimum(1.5 * alpha, 1))[..., None]
    layers = np.concatenate([np.clip(change + raised * behind, 0, BRIGHTEST * raised), raised], axis=2)
    layers[raised[..., 0] < 0.006] = 0
    return layers.astype(np.float32)


def _with_opaque(stack: CropStack, layers: Floats, opaque: Mask, bold: Mask) -> LearnedLogo | None:
    layers[opaque, :3] = working_to_rgb(np.median(stack.crops, axis=0)).clip(0, 1)[opaque]
    layers[opaque, 3] = 1
    layers[opaque & ~bold] *= MARGIN_ALPHA
    rect = Rect(*cv2.boundingRect((layers[..., 3] > 0).view(np.uint8)))
    if min(rect.width, rect.height) < 3:
        return None
    # Even corners stay whole numbers at half the size, and at one and a half times.
    rect = rect.moved(stack.rect.x, stack.rect.y).aligned(2).overlap(stack.rect)
    return LearnedLogo(rect, layers[rect.inside(stack.rect).slices].copy())
