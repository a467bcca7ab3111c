"""Where in the picture a thing stands."""

import numpy as np

from vidinpaint.detect.overlay import params
from vidinpaint.geometry import Rect


def stands_as_caption(box: Rect, bounds: Rect, size: float) -> bool:
    """Captions stand in the middle, low down or in a column; names and clocks keep to the corners."""
    if box.height > 2 * max(size, box.width):
        return True
    left, right, middle = box.x / bounds.width, box.right / bounds.width, (box.y + box.height / 2) / bounds.height
    crosses = right > params.MIDDLE[0] and left < params.MIDDLE[1]
    low = middle > params.FOOT or (bounds.height >= bounds.width and middle > params.CORNER)
    return abs((left + right) / 2 - 0.5) < params.CENTRED or (crosses and low)


def placement(rect: Rect, bounds: Rect) -> dict[str, float]:
    x, y = (rect.x + rect.width / 2) / bounds.width, (rect.y + rect.height / 2) / bounds.height
    side, end = min(rect.x, bounds.width - rect.right) / bounds.width, min(y, 1 - y)
    return {
        "centred": float(np.exp(-abs(x - 0.5) / 0.02)),
        "at head or foot": float(np.exp(-end / 0.15)),
        "in corner": float(np.exp(-max(side, end) / 0.1)),
        "cut off": float(min(rect.x, rect.y, bounds.width - rect.right, bounds.height - rect.bottom) <= 1),
    }
