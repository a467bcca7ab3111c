"""A cue's letters, parted from their outline and from the picture; and how they look."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Floats, Mask
from vidinpaint.networks.matte import MOST_ZOOM, TEXT_SIZE, MatteNetwork
from vidinpaint.ops.morphology import grown

_SEEN_SIZE = 1.25 * TEXT_SIZE
_COVERED, _STROKE, _SURELY = 0.5, 0.7, 0.95  # of the full opacity: of a letter or its outline; the mean of a stroke
_PURER = (70, 220), (0, 255)  # subsampling takes colour out of thin strokes
_FAINTEST, _SHARED, _OUTLINE_PERCENTILE = 0.5, 0.7, 85
_LEAST_BRIGHT, _OUTLINED = 0.12, 0.2  # shares of bright pixels: in bright letters; and more, in a bright outline
_PAGE_SIZE, _PAGE_MARGIN = 48, 16  # pixels: the font size that Tesseract reads best
_SLANTS, _ITALIC = np.linspace(0, 0.3, 7), 0.12
_UPRIGHTER = 1.08  # times, that a shear must make the strokes
_COLOURED, _STEP = 70, 51  # levels between the channels of a colour that is not white; to which it is rounded


class Ink(NamedTuple):
    amount: Floats  # from 0 to 1, enlarged
    colour: tuple[int, int, int] | None  # None for white, grey or black
    zoom: float

    @classmethod
    def of(cls, rgb: Array, mask: Mask, size: float, device: str) -> Ink | None:
        """The network says where the strokes are, and their own levels give the fine shape."""
        zoom = min(MOST_ZOOM, _SEEN_SIZE / size)
        seen = cv2.resize(rgb, [max(1, round(zoom * side)) for side in mask.shape[::-1]], interpolation=_filter(zoom))
        logits = MatteNetwork(device).logits([seen] * 3)
        zoom = _PAGE_SIZE / size
        large = cv2.resize(rgb, None, fx=zoom, fy=zoom, interpolation=_filter(zoom))
        opacity = cv2.resize(0.5 + 0.5 * np.tanh(logits.opacity / 2), large.shape[1::-1])
        opacity *= cv2.resize(mask.view(np.uint8), large.shape[1::-1])
        if not (covered := opacity > _COVERED * np.percentile(opacity, 99.5)).any():
            return None
        opacity /= np.percentile(opacity[covered], 75)
        amount = _levels(cv2.cvtColor(large, cv2.COLOR_RGB2GRAY).astype(np.float32), covered)
        if not (strokes := _strokes(amount, opacity)).any():
            return None
        core = strokes & (amount >= np.percentile(amount[strokes], 60))
        red, green, blue = (_STEP * round(each / _STEP) for each in np.interp(np.median(large[core], axis=0), *_PURER))
        is_coloured = max(red, green, blue) - min(red, green, blue) > _COLOURED
        return cls(amount * grown(strokes, 1), (red, green, blue) if is_coloured else None, zoom)

    def within(self, rect: Rect) -> Floats:
        """At the picture's own scale."""
        return cv2.resize(self.amount[rect.scaled(self.zoom, self.zoom).slices], rect[2:], interpolation=cv2.INTER_AREA)

    @property
    def is_italic(self) -> bool:
        """Whether a shear makes its strokes stand upright."""
        height, width = self.amount.shape
        shears = (np.array([[1, slant, 0], [0, 1, 0]]) for slant in _SLANTS)
        columns = (cv2.warpAffine(self.amount, each, (width + height, height)).sum(axis=0) for each in shears)
        sharpness = np.array([np.square(np.diff(each)).sum() for each in columns])
        return bool(_SLANTS[sharpness.argmax()] > _ITALIC and sharpness.max() > _UPRIGHTER * sharpness[0])

    def page(self) -> Array:
        return np.pad(255 - cv2.convertScaleAbs(self.amount, alpha=255), _PAGE_MARGIN, constant_values=255)


def _levels(grey: Floats, covered: Mask) -> Floats:
    """1 for the letters, and 0 for their outline or their ground."""
    dark, bright = np.percentile(grey[grown(covered, 2)], (3, 97))
    amount = ((grey - dark) / max(bright - dark, 1)).clip(0, 1).astype(np.float32)
    edge = covered & grown(~covered, 2)
    inner, outer = (float(np.mean(amount[each] > 0.5)) if each.any() else 0.0 for each in (covered & ~edge, edge))
    return 1 - amount if inner < _LEAST_BRIGHT or (inner < 0.5 and outer > inner + _OUTLINED) else amount


def _strokes(amount: Floats, opacity: Floats) -> Mask:
    """A bright ground shows between outlines too, and through the bowl of a letter. It has no outline of its own."""
    count, labels, stats, _ = cv2.connectedComponentsWithStats((amount > 0.5).view(np.uint8), connectivity=4)
    means = np.bincount(labels.ravel(), opacity.ravel(), count) / stats[:, cv2.CC_STAT_AREA].clip(1)
    sure, outline = (means > _STROKE)[labels] & (labels > 0), (labels == 0) & (opacity > _COVERED)
    if not (sure.any() and outline.any()):
        return sure
    reach = float(np.percentile(_distance(sure)[outline], _OUTLINE_PERCENTILE))
    strokes, explained = np.zeros((2, *labels.shape), bool)
    for label in sorted(
        np.flatnonzero(means[1:] > _FAINTEST) + 1, key=lambda each: -stats[each, -1] * means[each] ** 4
    ):
        near = Rect(*stats[label, :4].tolist()).grown(round(reach) + 2).overlap(Rect(0, 0, *labels.shape[::-1])).slices
        distance = _distance(own := labels[near] == label)
        ring = (distance <= reach / 2 + 1) & (labels[near] == 0)
        if not ring.any() or explained[near][ring].mean() < _SHARED:
            strokes[near] |= own
            explained[near] |= distance <= reach + 0.5
    runs_into_ground = (means <= _FAINTEST)[labels] & (labels > 0) & (opacity > _SURELY) & ~explained
    return strokes | runs_into_ground


def _distance(mask: Mask) -> Floats:
    return cv2.distanceTransform((~mask).view(np.uint8), cv2.DIST_L2, 5)


def _filter(zoom: float) -> int:
    return cv2.INTER_AREA if zoom < 1 else cv2.INTER_CUBIC
