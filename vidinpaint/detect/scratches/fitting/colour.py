"""The colour of a scratch whose course and profile are known."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from vidinpaint.geometry import Rect
from vidinpaint.model import Floats, Picture
from vidinpaint.ops.jit import kernel

_ROWS = 96  # enough to measure a colour on
_MARGIN = 4


@dataclass(frozen=True, eq=False)
class ColourSamples:
    """One row for each row of the scratch that was read, and one column for each of R, G and B."""

    depths: Floats  # how much the scratch adds, for a cover of 1
    backgrounds: Floats  # the picture beside it

    @classmethod
    def of(cls, picture: Picture, rect: Rect, cover: Floats, width: float) -> ColourSamples:
        """`cover` has the shape of `rect`."""
        around = Rect.between((rect.x - _MARGIN) & -4, rect.y, (rect.right + _MARGIN + 3) & -4, rect.bottom)
        around, picked = around.overlap(picture.bounds), np.arange(0, rect.height, max(1, rect.height // _ROWS))
        inner, depths, backgrounds = rect.inside(around), [], []
        cover = cv2.copyMakeBorder(cover[picked], 0, 0, inner.x, around.width - inner.right, cv2.BORDER_CONSTANT)
        for channel in picture.channels[:3]:
            lines = np.minimum((picked + rect.y) >> channel.shift_y, len(channel.samples) - 1)
            seen = channel.samples[lines, channel.cover(around).slices[1]].astype(np.float32)
            own = cv2.resize(cover, seen.shape[::-1], interpolation=cv2.INTER_AREA)
            depth, background = _read(
                seen / np.float32(picture.colour.peak), own, max(2, round(1.5 * width)) >> channel.shift_x or 1
            )
            depths.append(depth)
            backgrounds.append(background)
        rows = np.isfinite(depths + backgrounds).all(axis=0)
        depth, background = np.array(depths).T[rows], np.array(backgrounds).T[rows]
        under, background = picture.colour.to_rgb(np.array([background + depth, background]))
        return cls(under - background, background)

    def cast(self, picture: Picture) -> Floats:
        """What to add to a neutral shade, without changing its brightness: nothing, unless it is clearly coloured."""
        if len(self.depths) < 8:
            return np.zeros(3, np.float32)
        red, blue = picture.colour.red_blue
        shades = self.depths + self.backgrounds
        casts = np.sort(shades - (shades @ np.array([red, 1 - red - blue, blue], np.float32))[:, None], axis=0)
        low, middle, high = casts[[len(casts) // 4, len(casts) // 2, 3 * len(casts) // 4]]
        error = 3 * np.linalg.norm(high - low) / len(casts) ** 0.5 + 0.015
        return middle * max(0.0, 1 - (error / (np.linalg.norm(middle) + 1e-9)) ** 2)

    def layer(self) -> tuple[float, Floats]:
        """The opacity and premultiplied colour for a cover of 1, from depth = colour - opacity * background."""
        if len(self.depths) < 8:
            return 0.0, np.zeros(3, np.float32)
        depth, background = np.median(self.depths, axis=0), np.median(self.backgrounds, axis=0)
        # Where the background hardly varies, assume the least opacity that a real colour could do this with.
        least = float(np.max(np.abs(depth) / np.maximum(np.where(depth > 0, 1 - background, background), 0.1)))
        changes, swings = self.depths - depth, self.backgrounds - background
        opacity = least = min(least, 1.0)
        for _ in range(3):
            residuals = changes + opacity * swings
            weights = 1 / (residuals**2 + np.median(residuals**2) + 1e-6) / 12
            opacity = float(
                (least / 0.1**2 - (weights * changes * swings).sum()) / (1 / 0.1**2 + (weights * swings**2).sum())
            )
        opacity = min(max(opacity, 0.0), 1.0)
        return opacity, np.median(self.depths + opacity * self.backgrounds, axis=0)


@kernel
def _read(seen: Floats, cover: Floats, lag: int) -> tuple[Floats, Floats]:
    """Each row's depth, by the slopes across it, and its background; NaN on rows that the scratch hardly covers."""
    depths, backgrounds = np.full(len(seen), np.nan, np.float32), np.zeros(len(seen), np.float32)
    most = 0.0
    for y in range(len(seen)):
        for x in range(seen.shape[1]):
            most = max(most, cover[y, x])
    for y in range(len(seen)):
        match = norm = beside = count = peak = 0.0
        for x in range(seen.shape[1] - lag):
            near, far = cover[y, x], cover[y, x + lag]
            match, norm = match + (far - near) * (seen[y, x + lag] - seen[y, x]), norm + (far - near) ** 2
            peak = max(peak, near)
            if min(near, far) < 0.03 * most < max(near, far):
                beside, count = beside + seen[y, x if near < far else x + lag], count + 1
        if peak > 0.25 * most and count > 0:
            depths[y], backgrounds[y] = match / norm, beside / count
    return depths, backgrounds
