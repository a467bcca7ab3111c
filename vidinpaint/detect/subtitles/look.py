"""How much a row of marks looks like a line of set type, judged from one picture."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from vidinpaint.detect.subtitles.lines import Row
from vidinpaint.detect.subtitles.strokes import AREA, EDGE, LEAK, Marks
from vidinpaint.geometry import Rect
from vidinpaint.model import Array


def ramp(value: float, zero: float, one: float) -> float:
    """0 at `zero`, 1 at `one`, and level beyond them."""
    return min(1.0, max(0.0, (value - zero) / (one - zero)))


@dataclass(frozen=True)
class Look:
    strokes: float  # how many a line through the middle crosses
    pace: float  # the same for each line height of length
    density: float  # the share of the band that is ink
    clutter: float  # the same ink just above or below, against that in the band
    waist: float  # the least ink in a row near the middle, against the mean: low for two lines taken as one
    blotch: float  # how much the brightness varies along the strokes, against the contrast
    sharpness: float  # the slope at the edges, against the contrast
    upright: float  # the share of the edges that are nearer upright than flat
    leak: float
    weight: float  # stroke width against line height
    contrast: float
    repeat: float  # how well the row matches itself when moved along: a fence, a row of windows
    rim: float

    def score(self, soft: bool) -> float:
        """From 0 to 1. Colour planes are `soft`: they are stored at half size."""
        ease = 1.8 if soft else 1.0
        print_like = (
            ramp(self.blotch / ease, 0.13, 0.05)
            + ramp(self.sharpness * ease, 0.2, 0.45)
            + ramp(self.leak, 0.11, 0.03)
            + ramp(self.contrast, 40, 160)
        ) / 4
        limits = (
            ramp(self.strokes, 0, 9) ** 0.5,
            ramp(self.pace, 0.5, 1.0) * ramp(self.pace, 6.5, 4.5),
            ramp(self.density, 0.06, 0.13) * ramp(self.density, 0.78, 0.62),
            ramp(self.upright, 0.27, 0.38) * ramp(self.upright, 0.84, 0.72),
            ramp(self.weight, 0.02, 0.055) * ramp(self.weight, 0.45, 0.32),
            ramp(self.clutter, 0.9, 0.3),
            0.6 + 0.4 * ramp(self.waist, 0.02, 0.12),
            ramp(self.repeat, 0.8, 0.55),
        )
        return print_like * float(np.prod(limits))

    @classmethod
    def of(cls, row: Row, marks: Marks, plane: Array, rise: Array) -> Look:
        band, ink, own = row.band, row.ink, marks.table[row.members]
        margin = max(3, round(0.7 * band.height))
        around = Rect(band.x - 2, band.y - margin, band.width + 4, band.height + 2 * margin)
        around = around.overlap(Rect(0, 0, plane.shape[1], plane.shape[0]))
        inner = band.inside(around)
        mask = marks.mask(row.members, around.slices)
        values = np.ascontiguousarray(plane[around.slices])
        alike = (values > ink.level - 0.35 * ink.contrast) & (rise[around.slices] > 0.5 * ink.contrast)
        profile = alike.sum(axis=1)
        outside = max(side.min() if len(side) else 0 for side in (profile[: inner.y], profile[inner.bottom :]))
        across, down = mask[:, 1:] != mask[:, :-1], mask[1:] != mask[:-1]
        crossings = np.sort(across[inner.y : inner.bottom].sum(axis=1))[int(0.7 * band.height)] / 2
        upright, flat = int(np.count_nonzero(across)), int(np.count_nonzero(down))
        slopes = (
            cv2.absdiff(values[:, 1:], values[:, :-1])[across].sum() + cv2.absdiff(values[1:], values[:-1])[down].sum()
        )
        crest = values[
            mask
            & (values >= cv2.dilate(values, np.ones((1, 3), np.uint8)))
            & (values >= cv2.dilate(values, np.ones((3, 1), np.uint8)) - 0.1 * ink.contrast)
        ]
        rows = mask[inner.y : inner.bottom].sum(axis=1)
        edge = own[:, EDGE].sum() + 1
        return cls(
            strokes=float(crossings),
            pace=float(crossings * band.height / band.width),
            density=float(own[:, AREA].sum() / band.area),
            clutter=float(outside / max(profile[inner.y : inner.bottom].mean(), 1)),
            waist=float(rows[len(rows) // 3 : 2 * len(rows) // 3 + 1].min() / max(rows.mean(), 1)),
            blotch=float(abs(crest - np.median(crest)).mean() / ink.contrast) if len(crest) else 1.0,
            sharpness=float(slopes / max(upright + flat, 1) / ink.contrast),
            upright=upright / max(upright + flat, 1),
            leak=float(own[:, LEAK] @ own[:, EDGE] / edge),
            weight=ink.stroke / band.height,
            contrast=ink.contrast,
            repeat=_repeat(mask[inner.slices]),
            rim=ink.rim,
        )


def _repeat(mask: Array) -> float:
    height, width = mask.shape
    if width < 3 * height:
        return 0.0
    image = mask.astype(np.float32)
    image -= image.mean(axis=1, keepdims=True)
    reach = min(2 * height, width // 3)
    match = cv2.matchTemplate(image, image[:, :-reach], cv2.TM_CCORR)[0]
    dip = int(np.argmax(match < 0.1 * match[0]))
    return float(match[dip:].max() / max(match[0], 1e-6))
