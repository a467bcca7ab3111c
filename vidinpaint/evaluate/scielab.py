"""Zhang and Wandell's S-CIELAB: the CIELAB difference after blurring each opponent colour as the eye does."""

from functools import lru_cache

import cv2
import numpy as np

from vidinpaint.model import Floats

PIXELS_PER_DEGREE = 40.0  # a 96 dpi monitor at 60 cm

_RGB_TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
_XYZ_TO_OPPONENT = np.array([[0.27873, 0.72180, -0.10655], [-0.44877, 0.28981, 0.07716], [0.08595, -0.58999, 0.50111]])
_TO_OPPONENT = _XYZ_TO_OPPONENT @ _RGB_TO_XYZ
_TO_RELATIVE_XYZ = np.linalg.inv(_XYZ_TO_OPPONENT) / _RGB_TO_XYZ.sum(axis=1, keepdims=True)
_TO_LAB = np.array([[0.0, 116, 0], [500, -500, 0], [0, 200, -200]])  # without L's offset, which cancels
# Sums of Gaussians for light-dark, red-green and blue-yellow: (width at half height in degrees, weight).
_BLURS = (
    ((0.05, 1.00327), (0.225, 0.114416), (7.0, -0.117686)),
    ((0.0685, 0.616725), (0.826, 0.383275)),
    ((0.092, 0.567885), (0.6451, 0.432115)),
)
_OVERSAMPLING = 9


def reach(pixels_per_degree: float) -> int:
    """The blurs are cut off at a width of one degree."""
    return int(pixels_per_degree / 2)


def scielab_map(first: Floats, second: Floats, pixels_per_degree: float = PIXELS_PER_DEGREE) -> Floats:
    """Each pixel's Delta E between two sRGB pictures. About 1 is just visible."""
    difference = _compressed_xyz(first, pixels_per_degree) - _compressed_xyz(second, pixels_per_degree)
    return np.linalg.norm(cv2.transform(difference, _TO_LAB), axis=2)


def _compressed_xyz(rgb: Floats, pixels_per_degree: float) -> Floats:
    linear = np.where(rgb > 0.04045, cv2.pow((np.maximum(rgb, 0) + 0.055) / 1.055, 2.4), rgb / 12.92)
    seen = []
    for plane, blurs in zip(cv2.split(cv2.transform(linear, _TO_OPPONENT)), _BLURS, strict=True):
        taps = [(weight, _gaussian(width, pixels_per_degree)) for width, weight in blurs]
        seen.append(sum(weight * cv2.sepFilter2D(plane, -1, tap, tap) for weight, tap in taps))
    xyz = cv2.transform(cv2.merge(seen), _TO_RELATIVE_XYZ)
    return np.where(xyz > (6 / 29) ** 3, np.cbrt(xyz), xyz * (29 / 6) ** 2 / 3 + 4 / 29)


@lru_cache(maxsize=16)
def _gaussian(width: float, pixels_per_degree: float) -> Floats:
    """Integrated over each pixel, because the narrowest are thinner than one."""
    count = (2 * reach(pixels_per_degree) + 1) * _OVERSAMPLING
    degrees = (np.arange(count) - count // 2) / _OVERSAMPLING / pixels_per_degree
    taps = np.exp2(-4 * (degrees / width) ** 2).reshape(-1, _OVERSAMPLING).sum(axis=1)
    return (taps / taps.sum()).astype(np.float32)
