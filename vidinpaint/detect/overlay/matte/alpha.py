"""The alpha and premultiplied foreground of a logo, from seen = (1 - alpha) * background + foreground.

Between neighbouring pixels the background seldom changes, so there
    step in seen = step in foreground - step in alpha * background + noise.
Across samples this is a line: its slope gives the step in alpha and its height the step in foreground. Integrating
these steps needs no guess at the texture behind the logo. Few backgrounds leave the slope loose, so the fit also
assumes what is nearly always so: that a logo has one colour, or a light one and a dark one.
"""

from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from vidinpaint.detect.logo.artwork import BRIGHTEST
from vidinpaint.detect.overlay.matte.solver import LinkGrid
from vidinpaint.detect.overlay.matte.stack import CropStack
from vidinpaint.detect.overlay.matte.support import Support
from vidinpaint.model import Floats, Mask
from vidinpaint.ops.morphology import grown, touching

_ONE_COLOUR, _MANY_COLOURS, _ANY_COLOUR = 0.004, 0.03, 0.15  # tolerances of the colour prior
_HUE_NOISE = 0.06
_CLIPPED = 0.95  # highlights are clipped, logo and all
_MANY_VIEWS = 14
_PLATE_STEP = 0.004  # by which a plate's alpha may differ from one pixel to the next
_PLATE_PRIOR = 0.01  # of a prior's weight, which would grow with a plate's area while the evidence lies on its edge
_WIDEST = 20_000  # pixels that are worth searching for faint parts


class _ColourPrior(NamedTuple):
    luma: Floats  # each pixel's likely colour
    tolerance: Floats  # how far its foreground may deviate from alpha * luma


def estimate_matte(stack: CropStack, support: Support, allowed: Mask) -> tuple[Floats, Floats]:
    """The (h, w) alpha and (3, h, w) foreground of the translucent part, inside `allowed`."""
    free = grown(support.covered & ~support.opaque, 1) & allowed
    smooth = replace(stack, crops=stack.crops[:, :1]).backgrounds(free | support.opaque)
    guess = _ColourPrior((support.offset[0] >= 0).astype(np.float32), np.full(free.shape, _ANY_COLOUR))
    fields = _fit(stack, support, free, guess, smooth[:, 0], None, rounds=2)
    prior = _colour_prior(fields[0], fields[1], support.offset[0], free)
    few_views = stack.weights.sum() < _MANY_VIEWS
    if not few_views and prior.tolerance.max() >= _MANY_COLOURS:  # a middling colour is lighter only than some grounds
        prior = prior._replace(tolerance=np.where(free, 2 * _ANY_COLOUR, _ONE_COLOUR))
    # With its colour known, parts of the logo show that were too faint against the usual background.
    wide = (free | grown(support.static, 5)) & allowed if few_views or allowed.sum() > _WIDEST else allowed
    fields = _fit(stack, support, wide, prior, smooth[:, 0], fields, rounds=2, sparse=True)
    free = wide & grown(_significant(fields[0], free, few_views), 1)
    fields *= free
    alpha, foreground = _fit(stack, support, free, prior, smooth[:, 0], fields, rounds=2)
    return alpha.clip(0, 1), np.concatenate([foreground[None], _chroma(stack, support, free, alpha.clip(0, 1))])


def _significant(alpha: Floats, known: Mask, few_views: bool) -> Mask:
    """Where the logo is. Scenery leaves a smooth residue, so a faint part must be broad or near a bold one."""
    usual = float(np.quantile(alpha[known], 0.85))
    background = cv2.morphologyEx(alpha, cv2.MORPH_OPEN, np.ones((11, 11), np.uint8))
    alpha = np.where(known, alpha, alpha - background)
    faint, core = alpha > max(0.1 * usual, 0.012), alpha > 0.45 * usual
    faint &= grown(core, 2 if few_views else 4) | (known & grown(~grown(~faint, 4), 4))
    return touching(faint, core & known, 3) | touching(faint, alpha > 0.6 * usual, 10)


def _fit(
    stack: CropStack, support: Support, free: Mask, prior: _ColourPrior, smooth: Floats, fields: Floats | None,
    rounds: int, sparse: bool = False,
) -> Floats:  # fmt: skip
    """(2, h, w) alpha and luma of the foreground, improving on `fields`. `sparse` pulls faint pixels to nothing."""
    grid, seen = LinkGrid(free), stack.crops[:, 0]
    steps, luma = grid.steps(seen), prior.luma[free]
    foreign = grid.touches(support.opaque)
    usable = np.where(foreign | (grid.middles(seen) > _CLIPPED), np.float32(1e-3), np.float32(1))
    # Luma says nothing of a plate that is as bright as the scene, and the middle of a broad one would fade away.
    evenness = ~grid.touches(~support.even) / np.float32(_PLATE_STEP**2)
    for _ in range(rounds):
        if fields is None:
            behind, errors = grid.middles(smooth), steps - grid.steps(support.offset[0])
        else:
            clear = np.clip(1 - fields[0], 0.05, 1)
            behind = grid.middles(np.where(clear > 0.25, (seen - fields[1]) / clear, smooth))
            errors = steps - grid.steps(fields[1]) + grid.steps(fields[0]) * behind
        precision = stack.precision(grid, np.square(errors)) * usable
        lit = precision * behind
        links = np.array([(lit * behind).sum(axis=0) + evenness, -lit.sum(axis=0), precision.sum(axis=0)])
        targets = np.array([-(lit * steps).sum(axis=0), (precision * steps).sum(axis=0)])
        pixels = np.array([luma * luma, -luma, np.ones_like(luma)]) / prior.tolerance[free] ** 2
        # Of two logos that explain the samples, prefer the fainter.
        pixels[0] += 0.2 / (np.square(fields[0][free]) + 0.08**2) if sparse and fields is not None else 0.5
        fields = grid.solve(links, targets, pixels * np.where(support.even[free], _PLATE_PRIOR, 1), fields)
    assert fields is not None
    return fields


def _colour_prior(alpha: Floats, foreground: Floats, offset: Floats, free: Mask) -> _ColourPrior:
    """Pool the colour over the pixels that brighten the picture, and over those that darken it."""
    pools = [np.maximum(sign * offset, 0) * free for sign in (1, -1)]
    masses = [max(float((pool * alpha).sum()), 1e-9) for pool in pools]
    light, dark = (
        float(np.clip((pool * foreground).sum() / mass, 0, BRIGHTEST)) for pool, mass in zip(pools, masses, strict=True)
    )
    minor = min(masses) / sum(masses)
    main = np.full_like(alpha, light if masses[0] > masses[1] else dark)
    if minor < 0.08 or abs(light - dark) < 0.1:
        return _ColourPrior(main, np.full_like(alpha, _ONE_COLOUR))
    luma = np.where(free, np.where(offset >= 0, light, dark), main)
    return _ColourPrior(luma, np.where(free, _MANY_COLOURS, _ONE_COLOUR))


def _chroma(stack: CropStack, support: Support, free: Mask, alpha: Floats) -> Floats:
    """Colour is coarse in most video, so it is fitted to a softened alpha, and pooled if the logo has one hue."""
    soft = _blur(np.where(support.opaque, np.float32(0), np.minimum(alpha, 0.85)), 0.7)
    grid = LinkGrid(grown(free, 1) & ~support.opaque)
    steps = grid.steps(stack.crops[:, 1:] / (1 - soft))
    shared, total = stack.shared(grid, steps)
    total *= np.where(grid.touches(support.opaque), 1e-3, 1)
    pixels = np.outer([1, 0, 1], np.full(grid.count, 0.01))
    foreground = grid.solve(np.array([total, 0 * total, total]), total * shared, pixels) * (1 - soft)
    energy = max(float(np.square(soft).sum()), 1e-6)
    hue = ((foreground * soft).sum(axis=(1, 2)) / energy)[:, None, None]
    cover = _blur(soft * soft, 0.7) + np.float32(1e-3)
    deviation = np.array([_blur(plane * soft, 0.7) / cover for plane in foreground - hue * soft])
    if np.square(deviation * soft).sum() < _HUE_NOISE**2 * energy:
        return alpha * hue
    return alpha * (hue + deviation)


def _blur(image: Floats, sigma: float) -> Floats:
    return cv2.GaussianBlur(image, (0, 0), sigma)
