"""A few bytes by which a frame is known again, in any encoding and at any size."""

import cv2
import numpy as np

from vidinpaint.analysis.proxy import proxy_of
from vidinpaint.model import Picture

_SIZE, _SAMPLES = (12, 8), 180  # its columns and rows; the rows of the picture that are read, at least
_NOISE, _REGRADED = 5.0, 0.3  # by which two of one frame may differ: in levels, and as a share of their contrast


def thumbnail(picture: Picture) -> bytes:
    luma = proxy_of(picture.sparse(max(1, min(picture.width, picture.height) // _SAMPLES)), 1)
    return cv2.convertScaleAbs(cv2.resize(luma, _SIZE, interpolation=cv2.INTER_AREA), alpha=255).tobytes()


def are_alike(one: bytes, other: bytes) -> bool:
    first, second = (np.frombuffer(each, np.uint8).astype(np.float32) for each in (one, other))
    return len(one) == len(other) and bool((first - second).std() < _NOISE + _REGRADED * first.std())
