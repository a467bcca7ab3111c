"""How likely a repair is to be wrong in a way that shows."""

import cv2
import numpy as np

from vidinpaint.analysis.proxy import proxy_of
from vidinpaint.geometry import Rect
from vidinpaint.model import ClipInfo, Frame, Picture, painted
from vidinpaint.repair.stage import Repair

_MARGIN, _SAMPLES = 6, 8000  # pixels round a repair, and the most that are looked at
_NOISE = 0.5 / 255
_UNSURE_OF_RECOVERED = 0.25  # of the error that inventing would make
_MOVING = 8 / 255  # a change between frames that doubles the harm
_LONGEST_OUTLINE = 400  # points


def error_and_harm(repair: Repair, picture: Picture, previous: Picture | None) -> tuple[float, float, float]:
    """The expected RMS error in levels of 255; that, weighed by the repair's size; and by the motion there too."""
    rect = repair.rect.grown(_MARGIN).overlap(picture.bounds)
    step = 1 + int((rect.area / _SAMPLES) ** 0.5)
    small = rect.scaled(1 / step, 1 / step)

    def luma(of: Picture) -> np.ndarray:
        sparse = of.sparse(step)
        return proxy_of(sparse, 1, small.overlap(sparse.bounds))

    now = luma(picture)
    change = float(cv2.absdiff(now, luma(previous)).mean()) if previous else 0.0
    # Only the temporal fill predicts its error. Any other misses by about as much as the picture varies there.
    sigma = repair.sigma or (float(now.std()) / 2 + _NOISE) * (1 - (1 - _UNSURE_OF_RECOVERED) * repair.recovered)
    size = (100 * repair.pixels / picture.bounds.area) ** 0.5
    return 255 * sigma, 255 * sigma * size, 255 * sigma * size * (1 + min(change / _MOVING, 4))


def outline(frame: Frame, rect: Rect, info: ClipInfo) -> str:
    """The damage in `rect` as an SVG path, in the picture as shown."""
    mask, shown = info.orientation.to_shown(painted(frame.damage, rect)), info.to_shown(rect)
    contours = cv2.findContours(mask.view(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE, offset=shown[:2])[0]
    contours, tolerance = sorted(contours, key=cv2.contourArea)[-_LONGEST_OUTLINE // 4 :], 0.7
    while sum(map(len, shapes := [cv2.approxPolyDP(each, tolerance, True) for each in contours])) > _LONGEST_OUTLINE:
        tolerance *= 1.5
    return "".join(f"M{' '.join(map(str, shape.ravel()))}Z" for shape in shapes)
