"""Is there any texture here? After Karu, A. K. Jain and Bolle (1996).

Texture is dense in local extrema: pixels that stand out from both neighbours along their row and along their column.
Gradients and lone edges have none. Their test rejects noise by an upper limit on the density; here the picture is
halved first and faint extrema are ignored, so that fine, strong texture still counts.
"""

import cv2
import numpy as np

from vidinpaint.model import Floats, Mask

TEXTURED = 0.02  # the density from which a picture counts as textured
_NOISE = 1.5 / 255  # at half size; twice the deviation that grain of 1.5 levels keeps there
_SCALE_WEIGHTS = (1, 1, 1 / 3)  # at an eighth of the size, plain objects begin to look like texture
_FEWEST_PIXELS = 48


def extrema_density(luma: Floats, where: Mask) -> float:
    """The share of the pixels of `where` that are extrema, at whichever of several scales has the most."""
    best, share = 0.0, where.astype(np.float32)
    for weight in _SCALE_WEIGHTS:
        height, width = luma.shape[0] // 2, luma.shape[1] // 2
        if min(height, width) < 3:
            break
        luma, share = (
            cv2.resize(plane[: 2 * height, : 2 * width], (width, height), interpolation=cv2.INTER_AREA)
            for plane in (luma, share)
        )
        whole = cv2.erode(share, None)[1:-1, 1:-1] == 1
        if (count := np.count_nonzero(whole)) < _FEWEST_PIXELS:
            break
        middle = luma[1:-1, 1:-1]
        along_row = _stands_out(middle, luma[1:-1, :-2], luma[1:-1, 2:])
        along_column = _stands_out(middle, luma[:-2, 1:-1], luma[2:, 1:-1])
        best = max(best, weight * np.count_nonzero(along_row & along_column & whole) / count)
    return float(best)


def _stands_out(middle: Floats, before: Floats, after: Floats) -> Mask:
    return (middle > np.maximum(before, after) + _NOISE) | (middle < np.minimum(before, after) - _NOISE)
