"""A solid graphic while it fades. The picture shows through it then, so it is unblended instead of filled."""

from __future__ import annotations

import zlib
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from vidinpaint.detect.logo.params import OPAQUE
from vidinpaint.detect.overlay.plate import EDGE
from vidinpaint.detect.overlay.shape import squared
from vidinpaint.model import Floats, Mask
from vidinpaint.ops.statistics import weighted_quantile


class Fade(NamedTuple):
    packed: bytes  # its RGB at full strength
    strengths: dict[int, float]  # by frame number, where it is faint enough

    def look(self, shape: tuple[int, ...]) -> Floats:
        return np.frombuffer(zlib.decompress(self.packed), np.uint8).reshape(*shape, 3) / np.float32(255)


def fade_of(full: Sequence[Floats], fading: Mapping[int, Floats], solid: Mask, letters: Mask) -> Fade | None:
    """From RGB crops of it at `full` strength, and `fading`. Its outline tells: letters may fade over their plate."""
    look, core, halo = np.median(full, axis=0), ~squared(~solid, EDGE), squared(solid | letters, EDGE)
    sides = core & squared(~core, EDGE) & ~squared(letters, 1), squared(halo, EDGE) & ~halo
    window = (6 * EDGE + 1,) * 2
    shares = [cv2.blur(side.astype(np.float32), window) for side in sides]
    outline = np.minimum(*shares) > 1 / window[0]
    if not outline.any():
        return None

    def along(image: Floats, side: int) -> Floats:
        return cv2.blur(image * sides[side][..., None], window)[outline] / shares[side][outline, None]

    own, strengths = along(look, 0), {}
    for index, image in fading.items():
        step, whole = along(image, 0) - (bare := along(image, 1)), own - bare
        weights = np.square(whole).sum(axis=1) + 1
        if (strength := weighted_quantile((step * whole).sum(axis=1) / weights, weights, 0.5)) < OPAQUE:
            strengths[index] = round(max(0, float(strength)), 2)
    return Fade(zlib.compress(look.round().clip(0, 255).astype(np.uint8).tobytes()), strengths) if strengths else None
