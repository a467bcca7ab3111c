"""How far a line's outline, shadow or glow reaches beyond its letters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

import cv2
import numpy as np

from vidinpaint.model import Array, Floats, Mask

_SECTORS = 8
_UPWARDS = slice(5, 8)
_LEAST_SMEAR, _MOST_SMEAR = 1, 4


@dataclass(frozen=True, eq=False)
class Rim:
    reach: Floats  # pixels in each direction, clockwise from the right
    smear: float  # pixels beyond that which antialiasing and compression have spoilt
    outlined: bool  # there is an edge of its own all the way round

    @classmethod
    def measure(cls, letters: Mask, luma: Floats, ground: Mask, height: int, light: bool) -> Rim:
        """An outer edge follows the shape of the letters and the scene does not.

        So the slope of the picture away from the letters, averaged over all pixels at one distance and in one
        direction from them, is zero beyond the rim. Only pixels of `ground` are used.
        """
        farthest = round(0.3 * height) + 5
        distance = cv2.distanceTransform((~letters).view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
        away_x, away_y = _slopes(distance)
        clear = ground & (distance > 0) & (distance < farthest + 0.5) & (away_x**2 + away_y**2 > 0.6)
        slope_x, slope_y = _slopes(luma)
        outward = (slope_x * away_x + slope_y * away_y)[clear]
        sector = np.rint(np.arctan2(away_y[clear], away_x[clear]) * _SECTORS / (2 * np.pi)).astype(int) % _SECTORS
        ring = np.rint(distance[clear]).astype(int)
        shape = (_SECTORS, farthest + 1)
        count, total, squares, level = (
            np.bincount(sector * shape[1] + ring, weights, shape[0] * shape[1]).reshape(shape)
            for weights in (None, outward, outward**2, luma[clear])
        )
        sums = (count, total, squares, level)
        all_round = _last_edge([each.sum(axis=0) for each in sums], light)
        own = np.array([_last_edge(sector_sums, light) for sector_sums in zip(*sums, strict=True)])
        # A shadow is seen from neighbouring directions too, and an outline from all of them.
        reach = np.minimum(own, np.maximum(np.roll(own, 1), np.roll(own, -1)) + 1)
        outline = min(all_round, np.median(own))
        reach[_UPWARDS] = np.minimum(reach[_UPWARDS], outline + (1 if light else farthest))  # shadows fall downwards
        reach = np.maximum(reach, outline)
        rising = total[:, 2:] / np.maximum(count[:, 2:], 1)
        outlined = bool(outline > 1 and (rising.max(axis=1) > 8).sum() >= _SECTORS - 1)
        if (
            level[:, -1].sum() < 40 * count[:, -1].sum()
        ):  # an outline cannot be seen on black, and the scene may yet brighten
            reach = np.maximum(reach, 0.1 * height)
        if not light:  # the marks may be the shadow, or a colour that is stored at half size
            reach = np.maximum(reach, 1.3)
        return cls(
            reach.astype(np.float32),
            _smear((distance - np.median(reach))[ground], np.hypot(slope_x, slope_y)[ground]),
            outlined,
        )

    def around(self, letters: Mask) -> Mask:
        radius = int(self.reach.max() + self.smear)
        y, x = np.mgrid[-radius : radius + 1, -radius : radius + 1]
        turn = np.arctan2(y, x) * _SECTORS / (2 * np.pi)
        brush = np.hypot(x, y) <= np.interp(turn, np.arange(_SECTORS), self.reach, period=_SECTORS) + self.smear
        # Dilation reads its brush backwards.
        return cv2.dilate(letters.view(np.uint8), brush[::-1, ::-1].astype(np.uint8)).view(bool)


def _slopes(image: Floats) -> tuple[Floats, Floats]:
    return cv2.Sobel(image, -1, 1, 0, scale=1 / 8), cv2.Sobel(image, -1, 0, 1, scale=1 / 8)


def _smear(beyond: Floats, roughness: Floats) -> float:
    """How far past the rim the picture is clearly rougher than the scene. Only a smooth scene shows ringing."""
    ring = np.ceil(beyond).astype(int)
    scene = roughness[(ring > _MOST_SMEAR + 1) & (ring <= _MOST_SMEAR + 4)]
    if not len(scene):
        return _LEAST_SMEAR
    limit, smear = 1.4 * np.median(scene) + 0.2, _LEAST_SMEAR
    # A slope takes in the pixels on both sides, so each ring speaks for the one inside it.
    while smear < _MOST_SMEAR and (near := roughness[ring == smear + 2]).size and np.median(near) > limit:
        smear += 1
    return smear


def _last_edge(sums: Sequence[Array], light: bool) -> float:
    """The distance at which the mean outward slope dies away. `sums` are taken over each ring."""
    count, total, squares, level = sums
    mean, square, level = (each / np.maximum(count, 1) for each in (total, squares, level))
    scatter = np.sqrt(np.maximum(square - mean**2, 0))
    telling = (count >= 6) & (abs(mean) > scatter * np.maximum(0.45, 4 / np.sqrt(count + 1)))
    slope = np.where(telling, mean, 0).tolist()
    least = max(3.0, 0.25 * max(map(abs, slope[2:])))
    level, last = level.tolist(), 1
    for ring in range(2, len(slope) - 1):
        if abs(slope[ring]) < least or ring - last > 0.5 * len(slope):
            continue
        # A rim leads to a level that lasts, unlike a line in the scene that runs beside the text.
        step = median(level[ring + 1 :]) - level[ring - 1]
        glow = light and slope[ring] < 0
        if step / slope[ring] > 0.5 and (not glow or ring == last + 1):
            last = ring
    return last - 0.5
