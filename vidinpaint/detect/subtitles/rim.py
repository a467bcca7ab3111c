"""How far a line's outline, shadow or glow reaches beyond its letters."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from vidinpaint.model import Array, Floats, Mask

_SECTORS = 8
_BLEED = 1.0  # pixels that antialiasing and compression smear beyond the last edge


@dataclass(frozen=True, eq=False)
class Rim:
    reach: Floats  # pixels in each direction, clockwise from the right
    outlined: bool  # there is an edge of its own all the way round

    @classmethod
    def measure(cls, letters: Mask, luma: Floats, height: int) -> Rim:
        """An outer edge follows the shape of the letters and the scene does not.

        So the slope of the picture away from the letters, averaged over all pixels at one distance and in one
        direction from them, is zero beyond the rim.
        """
        farthest = round(0.3 * height) + 3
        distance = cv2.distanceTransform((~letters).view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
        away_x, away_y = _slopes(distance)
        clear = (distance > 0) & (distance < farthest + 0.5) & (away_x**2 + away_y**2 > 0.6)
        slope_x, slope_y = _slopes(luma)
        outward = (slope_x * away_x + slope_y * away_y)[clear]
        sector = np.rint(np.arctan2(away_y[clear], away_x[clear]) * _SECTORS / (2 * np.pi)).astype(int) % _SECTORS
        ring = np.rint(distance[clear]).astype(int)
        shape = (_SECTORS, farthest + 1)
        count, total, squares, level = (
            np.bincount(sector * shape[1] + ring, weights, shape[0] * shape[1]).reshape(shape)
            for weights in (None, outward, outward**2, luma[clear])
        )
        all_round = _last_edge(count.sum(axis=0), total.sum(axis=0), squares.sum(axis=0))
        own = np.array([_last_edge(*sums) for sums in zip(count, total, squares, strict=True)])
        reach = np.maximum(
            np.minimum(own, np.maximum(np.roll(own, 1), np.roll(own, -1)) + 1), min(all_round, np.median(own))
        )
        levels = level.sum(axis=0)[1:] / np.maximum(count.sum(axis=0)[1:], 1)
        rising = total[:, 2:] / np.maximum(count[:, 2:], 1)
        outlined = bool((rising.max(axis=1) > 8).sum() >= _SECTORS - 1)
        if levels[-1] < 45:  # an outline cannot be seen on black, and the scene may yet brighten
            reach = np.maximum(reach, 0.12 * height)
        return cls(reach.astype(np.float32), outlined)

    def around(self, letters: Mask) -> Mask:
        radius = int(self.reach.max() + _BLEED)
        y, x = np.mgrid[-radius : radius + 1, -radius : radius + 1]
        turn = np.arctan2(y, x) * _SECTORS / (2 * np.pi)
        brush = np.hypot(x, y) <= np.interp(turn, np.arange(_SECTORS), self.reach, period=_SECTORS) + _BLEED
        # Dilation reads its brush backwards.
        return cv2.dilate(letters.view(np.uint8), brush[::-1, ::-1].astype(np.uint8)).view(bool)


def _slopes(image: Floats) -> tuple[Floats, Floats]:
    return cv2.Sobel(image, -1, 1, 0, scale=1 / 8), cv2.Sobel(image, -1, 0, 1, scale=1 / 8)


def _last_edge(count: Array, total: Array, squares: Array) -> float:
    """The distance at which the mean outward slope dies away."""
    mean = total / np.maximum(count, 1)
    error = np.sqrt(np.maximum(squares / np.maximum(count, 1) - mean**2, 0) / np.maximum(count, 1))
    slope = np.where((count >= 6) & (abs(mean) > 4 * error), abs(mean), 0)
    last = 1
    for ring in range(2, len(slope)):
        if ring - last <= 2 + 0.4 * len(slope) and slope[ring] > max(3.0, 0.25 * slope[2:].max()):
            last = ring
    return float(last) - 0.5
