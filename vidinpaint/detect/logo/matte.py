"""The opacity and colour of a translucent logo, from seen = (1 - opacity) * background + tint.

Between neighbouring pixels the background seldom changes, so there
    step in seen = step in tint - step in opacity * background + noise.
Across samples this is a line: its slope gives the step in opacity and its height the step in tint. Integrating
these steps needs no guess at the texture behind the logo. Few backgrounds leave the slope loose, so the fit also
assumes what is nearly always so: that a logo has one colour, or a light one and a dark one.
"""

import cv2
import numpy as np

from vidinpaint.detect.logo.extent import Extent
from vidinpaint.detect.logo.solver import Grid
from vidinpaint.detect.logo.stack import LEVEL, Stack
from vidinpaint.model import Floats, Mask

_ROUNDS = 4
_ONE_COLOUR, _MANY_COLOURS, _ANY_COLOUR = 0.004, 0.03, 0.15  # how far tint may stray from opacity * colour


def estimate_matte(stack: Stack, free: Mask, extent: Extent) -> tuple[Floats, Floats]:
    """(h, w) opacity and (3, h, w) tint over `free`. Steps into opaque pixels and along scenery are left out."""
    grid, offset = Grid(free), extent.offset
    seen = stack.crops[:, 0]
    steps = grid.steps(seen)
    smooth = stack.backgrounds(free | extent.opaque)
    usable = np.where(grid.touches(*(each | extent.opaque for each in extent.scenery)), np.float32(1e-3), np.float32(1))
    light = offset[0] >= 0
    behind = grid.middles(smooth[:, 0])
    errors = steps - grid.steps(offset[0])
    colour, slack, fields = light.astype(np.float32), _ANY_COLOUR, None
    for turn in range(_ROUNDS):
        trust = stack.trust(grid, np.square(errors)) * usable
        lit = trust * behind
        links = np.array([(lit * behind).sum(axis=0), -lit.sum(axis=0), trust.sum(axis=0)])
        pulls = np.array([-(lit * steps).sum(axis=0), (trust * steps).sum(axis=0)])
        shade = colour[free]
        pixels = np.array([shade * shade, -shade, np.ones_like(shade)]) / slack**2
        pixels[0] += 0.5  # of two logos that explain the samples, prefer the fainter
        opacity, tint = fields = grid.solve(links, pulls, pixels, fields)
        clear = np.clip(1 - opacity, 0.05, 1)
        behind = grid.middles(np.where(clear > 0.25, (seen - tint) / clear, smooth[:, 0]))
        errors = steps - grid.steps(tint) + grid.steps(opacity) * behind
        if turn == 1:
            colour, slack = _palette(opacity, tint, offset[0], free)
    opacity = np.clip(opacity, 0, 1)
    return opacity, np.concatenate([tint[None], _chroma_tint(stack, smooth, opacity)])


def _palette(opacity: Floats, tint: Floats, offset: Floats, free: Mask) -> tuple[Floats, float]:
    """Each pixel's likely luma, pooled over those that brighten the picture and those that darken it."""
    pools = [np.maximum(sign * offset, 0) * free for sign in (1, -1)]
    masses = [max(float((pool * opacity).sum()), 1e-9) for pool in pools]
    light, dark = (float(np.clip((pool * tint).sum() / mass, 0, 1)) for pool, mass in zip(pools, masses, strict=True))
    minor = min(masses) / sum(masses)
    if minor < 0.03 or abs(light - dark) < 0.1:
        shade = light if masses[0] > masses[1] else dark
        return np.full_like(opacity, shade), _ONE_COLOUR
    return np.where(offset >= 0, np.float32(light), np.float32(dark)), _MANY_COLOURS


def _chroma_tint(stack: Stack, smooth: Floats, opacity: Floats) -> Floats:
    """Colour is coarse in most video, so it is pooled: one hue, and departures from it only where they are plain."""
    soft = _blur(opacity, 0.7)
    left = stack.crops[:, 1:] - (1 - soft) * smooth[:, 1:]
    rough = np.square(left - stack.mean(left)).sum(axis=1)
    trust = np.array([weight / (_blur(each, 4) + LEVEL**2) for weight, each in zip(stack.weights, rough, strict=True)])
    total = trust.sum(axis=0)
    tints = []
    for plane in (trust[:, None] * left).sum(axis=0) / total:
        hue = (plane * soft).sum() / max((soft * soft).sum(), 1e-6)
        cover = _blur(soft * soft, 1.5) + 1e-4
        local = _blur((plane - hue * soft) * soft, 1.5) / cover
        doubt = (2 / np.sqrt(total) + LEVEL) / np.sqrt(cover)
        tints.append(opacity * (hue + local * local**2 / (local**2 + doubt**2)))
    return np.array(tints, np.float32)


def _blur(image: Floats, sigma: float) -> Floats:
    return cv2.GaussianBlur(image, (0, 0), sigma)
