"""Scene cuts, decided from the past alone so that they are known without delay."""

from collections.abc import Iterable, Iterator

import cv2
import numpy as np

from vidinpaint.analysis.borders import OVERLAID, picture_rect
from vidinpaint.analysis.proxy import proxy_of
from vidinpaint.model import Floats, Frame, Picture

THUMBNAIL_WIDTH = 64
_CUT_MISMATCH = 0.42  # unrelated pictures score near 1, neighbouring frames under 0.2
_JUMP = 2.5  # in a wild shot, a cut must also stand out from the frames before it


def with_cuts(frames: Iterable[Frame]) -> Iterator[Frame]:
    """Set `starts_shot` on the first frame and after each cut."""
    last, usual = None, 0.0
    for frame in frames:
        small = thumbnail(frame.picture)
        score = 1.0 if last is None else mismatch(last, small)
        frame.starts_shot = last is None or score > max(_CUT_MISMATCH, min(_JUMP * usual, 0.8))
        usual = 0.0 if frame.starts_shot else 0.7 * usual + 0.3 * score
        last = small
        yield frame


def are_one_shot(before: Picture, after: Picture) -> bool:
    return before.bounds == after.bounds and mismatch(thumbnail(before), thumbnail(after)) <= _CUT_MISMATCH


def thumbnail(picture: Picture) -> Floats:
    step = max(1, max(picture.width, picture.height) // (2 * THUMBNAIL_WIDTH))
    small = proxy_of(picture.sparse(step), 2)
    return cv2.GaussianBlur(small, (3, 3), 0.7)  # forgives moves of less than a pixel


def mismatch(before: Floats, after: Floats) -> float:
    """How unlike two thumbnails are, allowing for a pan and for a change of exposure."""
    inner = picture_rect(np.maximum(before, after), OVERLAID).slices  # bars are alike on both sides of a cut
    before, after = before[inner], after[inner]
    (mean_a, spread_a), (mean_b, spread_b) = _moments(before), _moments(after)
    if max(spread_a, spread_b) < 0.008:  # flat pictures have only their level to compare
        return min(1.0, abs(mean_a - mean_b) * 5)
    gain = float(np.clip(spread_a / max(spread_b, 1e-6), 0.6, 1.6))
    before, after = before - mean_a, (after - mean_b) * gain
    scale = cv2.norm(before, cv2.NORM_L1) + cv2.norm(after, cv2.NORM_L1)
    score = 1.4 * cv2.norm(before, after, cv2.NORM_L1) / scale
    reach = min(before.shape) // 5
    if score > 0.3 and reach:
        middle = after[reach:-reach, reach:-reach]
        _, _, (x, y), _ = cv2.minMaxLoc(cv2.matchTemplate(before, middle, cv2.TM_SQDIFF))
        shift = np.array([[1, 0, reach - x], [0, 1, reach - y]], np.float32)
        moved = cv2.warpAffine(before, shift, before.shape[::-1], borderMode=cv2.BORDER_REPLICATE)
        # Each part takes the better fit, since a logo or a tracked subject stays put while the rest pans.
        still, panned = (cv2.blur(cv2.absdiff(image, after), (7, 7)) for image in (before, moved))
        score = 1.4 * float(np.minimum(still, panned).sum()) / scale
    return float(score)


def _moments(image: Floats) -> tuple[float, float]:
    mean, spread = cv2.meanStdDev(image)
    return float(mean[0, 0]), float(spread[0, 0])
