"""The shade that a scratch tends to, which settles how much of the picture it hides."""

import numpy as np

from vidinpaint.detect.scratches.fitting.curves import VARIATIONS, smooth, weighted_median
from vidinpaint.detect.scratches.fitting.strip import LineStrip, RowFits
from vidinpaint.model import Floats
from vidinpaint.ops.statistics import median

# Where the shade may lie, as multiples of the way to black or white. A scratch in a print tends to one of those,
# one in a log scan or a duplicate acts like an offset, and the last stands for an opaque line of any shade.
_REACHES = np.array([1.0, 0.7, 1.6, 8.0, 0.0])
_PENALTIES = np.array([0.0, 5.0, 4.0, 4.0, 10.0])
NO_COSTS = np.zeros(len(_REACHES))


def extreme_shade(background: Floats, sign: int, limits: tuple[float, float]) -> float:
    """White for a bright line and black for a dark one, or beyond when the picture itself goes that far."""
    return max(limits[1], median(background) * 1.1) if sign > 0 else min(limits[0], median(background) * 0.8)


def choose_shade(
    strip: LineStrip, rows: RowFits, centre: Floats, extreme: float, span: slice, known: Floats
) -> tuple[float, Floats]:
    """The shade that keeps opacity steadiest as the picture changes, and explains how much detail shows through.

    `rows` were measured towards `extreme`. Also returns the cost of each choice, to pass as `known` next time.
    """
    background, weight = strip.background[span], rows.weight[span]
    depth, level = rows.opacity[span] * (extreme - background), median(background)
    weight = weight / ((extreme - background) ** 2 + 1e-9)
    weight /= 1 + weight * (0.05 * median(np.abs(depth))) ** 2
    shades = level + _REACHES * (extreme - level)
    shades[-1] = median(background + depth)
    through, sigma = _showing_through(strip, centre, span)
    costs = 0.7 * known
    costs[-1] += 100 * (median(np.abs(depth)) < 10 * strip.floor)  # too faint to be worth filling
    for index, shade in enumerate(shades):
        contrast = np.where(np.abs(shade - background) < 1e-6, 1e-6, shade - background)
        opacity, sure = depth / contrast, weight * contrast**2
        usual = max(weighted_median(opacity, np.sqrt(sure)), 1e-6)
        costs[index] += 0.5 * smooth(opacity - usual, sure, usual * VARIATIONS)[1]
        costs[index] += min((through - np.hypot(1 - 0.93 * usual, 0.15)) ** 2 / sigma**2, 50) + 50 * (usual > 1.1)
    return float(shades[np.argmin(costs + _PENALTIES)]), costs - costs.min()


def _showing_through(strip: LineStrip, centre: Floats, span: slice) -> tuple[float, float]:
    """Fine detail under the line as a share of that beside it, and the sigma of that figure."""
    seen, lefts = strip.seen[span], strip.lefts[span]
    rows = np.flatnonzero(lefts[:-2] == lefts[2:])
    if rows.size < 16:
        return 1.0, 10.0
    columns = np.rint(centre[span] - lefts)[rows + 1].astype(np.intp).clip(0, seen.shape[1] - 1)
    detail = np.abs(seen[:-2] - 2 * seen[1:-1] + seen[2:])
    under, beside = detail[rows, columns], detail[rows[:, None], [0, 1, -2, -1]].mean(axis=1)
    share = float((under / (under + beside + 1e-9)).mean())
    too_plain = float(strip.floor / (8 * beside.mean() + 1e-9)) ** 2
    return 1.2 * share / (1 - share + 1e-3), 0.08 + 2 / rows.size**0.5 + too_plain
