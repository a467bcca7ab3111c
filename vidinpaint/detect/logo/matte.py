"""The opacity and colour of a translucent logo, from seen = (1 - opacity) * background + tint.

Between neighbouring pixels the background seldom changes, so there
    step in seen = step in tint - step in opacity * background + noise.
Across samples this is a line: its slope gives the step in opacity and its height the step in tint. Integrating
these steps needs no guess at the texture behind the logo. Few backgrounds leave the slope loose, so the fit also
assumes what is nearly always so: that a logo has one colour, or a light one and a dark one.
"""

from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from vidinpaint.detect.logo.artwork import BRIGHTEST
from vidinpaint.detect.logo.extent import Extent
from vidinpaint.detect.logo.shapes import grown, touching
from vidinpaint.detect.logo.solver import Grid
from vidinpaint.detect.logo.stack import Stack
from vidinpaint.model import Floats, Mask

_ONE_COLOUR, _MANY_COLOURS, _ANY_COLOUR = 0.004, 0.03, 0.15
_HUE_NOISE = 0.06
_BURNT_OUT = 0.95  # highlights are clipped, logo and all
_MANY_VIEWS = 14
_WIDEST = 20_000  # pixels that are worth searching for faint parts


class _Palette(NamedTuple):
    luma: Floats  # each pixel's likely colour
    slack: Floats  # how far its tint may stray from opacity * luma


def estimate_matte(stack: Stack, extent: Extent, allowed: Mask) -> tuple[Floats, Floats]:
    """The (h, w) opacity and (3, h, w) tint of the translucent part, inside `allowed`."""
    free = grown(extent.covered & ~extent.opaque, 1) & allowed
    smooth = replace(stack, crops=stack.crops[:, :1]).backgrounds(free | extent.opaque)
    guess = _Palette((extent.offset[0] >= 0).astype(np.float32), np.full(free.shape, _ANY_COLOUR))
    fields = _fit(stack, extent, free, guess, smooth[:, 0], None, rounds=2)
    palette = _palette(fields[0], fields[1], extent.offset[0], free)
    # With its colour known, parts of the logo show that were too faint against the usual background.
    wary = stack.weights.sum() < _MANY_VIEWS
    wide = (free | grown(extent.steady, 5)) & allowed if wary or allowed.sum() > _WIDEST else allowed
    fields = _fit(stack, extent, wide, palette, smooth[:, 0], fields, rounds=2, sparse=True)
    free = wide & grown(_support(fields[0], free, wary), 1)
    fields *= free
    opacity, tint = _fit(stack, extent, free, palette, smooth[:, 0], fields, rounds=2)
    return opacity.clip(0, 1), np.concatenate([tint[None], _chroma_tint(stack, extent, free, opacity.clip(0, 1))])


def _support(opacity: Floats, known: Mask, wary: bool) -> Mask:
    """Where the logo is. Scenery leaves a haze, so what is faint must be broad or lie close to what is not."""
    usual = float(np.quantile(opacity[known], 0.85))
    haze = cv2.morphologyEx(opacity, cv2.MORPH_OPEN, np.ones((11, 11), np.uint8))
    opacity = np.where(known, opacity, opacity - haze)
    faint, core = opacity > max(0.1 * usual, 0.012), opacity > 0.45 * usual
    faint &= grown(core, 2 if wary else 4) | (known & grown(~grown(~faint, 4), 4))
    return touching(faint, core & known, 3) | touching(faint, opacity > 0.6 * usual, 10)


def _fit(
    stack: Stack, extent: Extent, free: Mask, palette: _Palette, smooth: Floats, fields: Floats | None,
    rounds: int, sparse: bool = False,
) -> Floats:  # fmt: skip
    """(2, h, w) opacity and luma tint, improving on `fields`. `sparse` pulls faint pixels to nothing."""
    grid, seen = Grid(free), stack.crops[:, 0]
    steps, shade = grid.steps(seen), palette.luma[free]
    foreign = grid.touches(*(each | extent.opaque for each in extent.scenery))
    usable = np.where(foreign | (grid.middles(seen) > _BURNT_OUT), np.float32(1e-3), np.float32(1))
    for _ in range(rounds):
        if fields is None:
            behind, errors = grid.middles(smooth), steps - grid.steps(extent.offset[0])
        else:
            clear = np.clip(1 - fields[0], 0.05, 1)
            behind = grid.middles(np.where(clear > 0.25, (seen - fields[1]) / clear, smooth))
            errors = steps - grid.steps(fields[1]) + grid.steps(fields[0]) * behind
        trust = stack.trust(grid, np.square(errors)) * usable
        lit = trust * behind
        links = np.array([(lit * behind).sum(axis=0), -lit.sum(axis=0), trust.sum(axis=0)])
        pulls = np.array([-(lit * steps).sum(axis=0), (trust * steps).sum(axis=0)])
        pixels = np.array([shade * shade, -shade, np.ones_like(shade)]) / palette.slack[free] ** 2
        # Of two logos that explain the samples, prefer the fainter.
        pixels[0] += 0.2 / (np.square(fields[0][free]) + 0.08**2) if sparse and fields is not None else 0.5
        fields = grid.solve(links, pulls, pixels, fields)
    assert fields is not None
    return fields


def _palette(opacity: Floats, tint: Floats, offset: Floats, free: Mask) -> _Palette:
    """Pool the colour over the pixels that brighten the picture, and over those that darken it."""
    pools = [np.maximum(sign * offset, 0) * free for sign in (1, -1)]
    masses = [max(float((pool * opacity).sum()), 1e-9) for pool in pools]
    light, dark = (
        float(np.clip((pool * tint).sum() / mass, 0, BRIGHTEST)) for pool, mass in zip(pools, masses, strict=True)
    )
    minor = min(masses) / sum(masses)
    main = np.full_like(opacity, light if masses[0] > masses[1] else dark)
    if minor < 0.08 or abs(light - dark) < 0.1:
        return _Palette(main, np.full_like(opacity, _ONE_COLOUR))
    luma = np.where(free, np.where(offset >= 0, light, dark), main)
    return _Palette(luma, np.where(free, _MANY_COLOURS, _ONE_COLOUR))


def _chroma_tint(stack: Stack, extent: Extent, free: Mask, opacity: Floats) -> Floats:
    """Colour is coarse in most video, so it is fitted to a softened opacity, and pooled if the logo has one hue."""
    soft = _blur(np.where(extent.opaque, np.float32(0), np.minimum(opacity, 0.85)), 0.7)
    grid = Grid(grown(free, 1) & ~extent.opaque)
    steps = grid.steps(stack.crops[:, 1:] / (1 - soft))
    shared, total = stack.shared(grid, steps)
    total *= np.where(grid.touches(extent.opaque, extent.opaque), 1e-3, 1)
    pixels = np.outer([1, 0, 1], np.full(grid.count, 0.01))
    tint = grid.solve(np.array([total, 0 * total, total]), total * shared, pixels) * (1 - soft)
    energy = max(float(np.square(soft).sum()), 1e-6)
    hue = ((tint * soft).sum(axis=(1, 2)) / energy)[:, None, None]
    cover = _blur(soft * soft, 0.7) + np.float32(1e-3)
    stray = np.array([_blur(plane * soft, 0.7) / cover for plane in tint - hue * soft])
    if np.square(stray * soft).sum() < _HUE_NOISE**2 * energy:
        return opacity * hue
    return opacity * (hue + stray)


def _blur(image: Floats, sigma: float) -> Floats:
    return cv2.GaussianBlur(image, (0, 0), sigma)
