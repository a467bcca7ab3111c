"""A solid graphic while it fades. The picture shows through it then, so it is unblended instead of filled."""

from __future__ import annotations

import zlib
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from vidinpaint.detect.logo.params import OPAQUE
from vidinpaint.detect.overlay.plate import Rim
from vidinpaint.model import Floats
from vidinpaint.ops.statistics import weighted_quantile


class Fade(NamedTuple):
    packed: bytes  # its RGB at full strength
    strengths: dict[int, float]  # by frame number, where it is faint enough

    def look(self, shape: tuple[int, ...]) -> Floats:
        return np.frombuffer(zlib.decompress(self.packed), np.uint8).reshape(*shape, 3) / np.float32(255)


def fade_of(full: Sequence[Floats], fading: Mapping[int, Floats], rim: Rim) -> Fade | None:
    """From RGB crops of it at `full` strength, and `fading`. Its rim tells: letters may fade over their plate."""
    look, strengths = np.median(full, axis=0), {}
    own = rim.colours(look)[0]
    for index, image in fading.items():
        shown, bare = rim.colours(image)
        step, whole = shown - bare, own - bare
        weights = np.square(whole).sum(axis=1) + 1
        if (strength := weighted_quantile((step * whole).sum(axis=1) / weights, weights, 0.5)) < OPAQUE:
            strengths[index] = round(max(0, float(strength)), 2)
    return Fade(zlib.compress(look.round().clip(0, 255).astype(np.uint8).tobytes()), strengths) if strengths else None
