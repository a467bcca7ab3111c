"""The bars of a letterbox or a pillarbox, where a hole reaches into one or comes near it."""

from collections.abc import Sequence

import numpy as np

from vidinpaint.geometry import Rect
from vidinpaint.model import Damage, Floats, Mask, Picture, painted

_BLANK, _DARK, _STEP = 4 / 255, 0.12, 8 / 255  # of full scale: within a bar, its level, and to the picture
_RINGING = 0.05  # the share of a bar that need not be blank
_LEAST_EDGE = 0.6  # the share of its length along which the picture must stand out from it
_THINNEST, _DEEPEST = 4, 0.36  # pixels; of the picture's side
_SAMPLES = 240  # along a bar


def picture_within_bars(picture: Picture, holes: Sequence[Damage]) -> Rect:
    """To the pixel. The holes need not show the bars, so long as the rest of each row does."""
    ends = []
    for axis in (1, 0):
        along = np.s_[:: max(1, picture.bounds[3 - axis] // _SAMPLES)]
        index = (slice(None), along) if axis else (along, slice(None))
        samples = picture.channels[int(picture.colour.model == "rgb")].samples[index]
        rims = np.take(samples, [0, -1], 1 - axis).astype(np.float32) / picture.colour.peak
        if not (np.quantile(rims, 0.7, axis) < _DARK).any():
            ends += [0, picture.bounds[2 + axis]]
            continue
        levels, known = samples.astype(np.float32) / picture.colour.peak, ~painted(holes, picture.bounds)[index]
        levels, known = (levels, known) if axis else (levels.T, known.T)
        ends += [_bar(levels, known), len(levels) - _bar(levels[::-1], known[::-1])]
    return Rect.between(ends[2], ends[0], ends[3], ends[1])


def _bar(levels: Floats, known: Mask) -> int:
    """How many of the first rows are a bar."""
    deepest = int(_DEEPEST * len(levels))
    if deepest <= _THINNEST or not known[0].any() or (black := np.median(levels[0][known[0]])) > _DARK:
        return 0
    apart, known = abs(levels[: deepest + 2] - black), known[: deepest + 2]
    counts = np.maximum(known.sum(axis=1), 1)
    depth = int(np.argmax(((apart > _BLANK) & known).sum(axis=1) > _RINGING * counts))
    edges = ((apart > _STEP) & known).sum(axis=1) / counts
    # An edge that rings, or that fell between two rows when the picture was scaled, takes two.
    depth = next((row for row in range(depth, min(depth + 3, len(edges))) if edges[row] > _LEAST_EDGE), 0)
    return depth if _THINNEST <= depth <= deepest else 0


def paint_bars(picture: Picture, holes: Sequence[Damage], area: Rect) -> list[tuple[Damage, int]] | None:
    """Give the holes' pixels outside `area` the colour of the bars, and count them. None if those are not blank now."""
    found = []
    for hole in (each for each in holes if each.rect.overlap(area) != each.rect):
        rect = hole.rect.grown(_THINNEST).overlap(picture.bounds)
        outside = np.ones((rect.height, rect.width), bool)
        outside[area.overlap(rect).inside(rect).slices] = False
        values = picture.read(rect)
        if not len(seen := values[outside & ~painted(holes, rect, holes_only=True)]):
            return None
        colour = np.median(seen[:: 1 + len(seen) // _SAMPLES], axis=0)
        if np.mean(abs(seen - colour)[:, 0] > _STEP) > 4 * _RINGING:
            return None
        found.append(
            (hole, rect, np.broadcast_to(colour, values.shape), outside & painted([hole], rect, holes_only=True))
        )
    for _, rect, values, where in found:
        picture.write(rect, np.ascontiguousarray(values), where)
    return [(hole, int(where.sum())) for hole, _, _, where in found if where.any()]
