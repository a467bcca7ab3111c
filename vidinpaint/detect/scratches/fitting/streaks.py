"""What a fitted scratch leaves behind: two lines that merge, a ragged edge, a profile that changes on the way."""

import cv2
import numpy as np

from vidinpaint.detect.scratches.fitting.sampling import cut
from vidinpaint.detect.scratches.fitting.strip import LineStrip
from vidinpaint.model import Floats, Mask

_RUN = 25  # rows that are averaged
_LEAST_SIGMAS = 3.0  # standard errors


def remaining_streaks(fine: Floats, strip: LineStrip, centre: Floats, rows: Mask) -> Floats | None:
    """The streaks that remain in `strip` now that `fine` is repaired, or None if there are none.

    Only what is both new since the frame before and out of place in its own row counts, so scenery is safe.
    """
    if len(strip.predictions) < 2:
        return None
    repaired = cut(fine, strip.lefts, strip.seen.shape[1])
    blocks = cv2.resize(
        (repaired - strip.predictions[1]) * rows[:, None], (repaired.shape[1], 4), interpolation=cv2.INTER_AREA
    )
    if np.ptp(blocks, axis=1).max() < 2.5 * strip.floor:
        return None
    parts = (centre - np.rint(centre)).astype(np.float32)
    new, odd = (_streaks(each, parts, rows, strip.floor) for each in (repaired - strip.predictions[1], repaired))
    both = np.where(new * odd > 0, np.where(np.abs(new) < 1.5 * np.abs(odd), new, odd), 0)
    # An ear or a fold that moves along the line also passes those tests, but only for a short way.
    both *= np.sign(both) * cv2.blur(np.sign(both), (1, len(both) // 3 | 1)) > 0.55
    return _slid(both, -parts) * rows[:, None] if np.count_nonzero(both) > _RUN else None


def _streaks(values: Floats, parts: Floats, rows: Mask, floor: float) -> Floats:
    values = _slid(values, parts)
    left, right = values[:, :2].mean(axis=1, keepdims=True), values[:, -2:].mean(axis=1, keepdims=True)
    values -= left + (right - left) * np.linspace(0, 1, values.shape[1], dtype=np.float32)
    # RowFits count by how little they differ from those above and below, as a streak runs on and picture does not.
    roughness = ((values - cv2.blur(values, (1, 9))) ** 2).mean(axis=1, keepdims=True)
    weights = (rows[:, None] / (cv2.blur(roughness, (1, 5)) + floor**2 + np.abs(left - right) ** 2 / 16)).astype(
        np.float32
    )
    total = cv2.blur(weights, (1, _RUN)) + np.float32(1e-6)
    means = cv2.blur(values * weights, (1, _RUN)) / total
    variance = _LEAST_SIGMAS**2 * 4 / (total * _RUN)  # about four rows share their grain and texture
    return means * np.maximum(1 - (variance / (means**2 + 1e-12)) ** 2, 0)


def _slid(values: Floats, parts: Floats) -> Floats:
    """Each row read from a fraction of a pixel to the right, which stands a slanted line upright."""
    rows, columns = np.indices(values.shape, np.float32)
    across = columns + parts[:, None]
    return cv2.remap(values.astype(np.float32), across, rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
