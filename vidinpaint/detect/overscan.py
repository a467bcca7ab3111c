"""The part of a scan that is picture, without bars, frame lines, sprocket holes or sound track.

A border is a straight, blank band near one side, as dark as anything in the frame (or as bright, on a negative),
that ends in an edge along most of its length. The innermost one counts, if what lies outside it is not more picture.
"""

import numpy as np

from vidinpaint.geometry import Rect
from vidinpaint.model import Floats, Frame, Picture

_WORKING_WIDTH = 480
_DEEPEST = 0.3  # of the width or height, from each side
_BLANK = 0.05  # of the picture's range of brightness
_REMEASURE = 12  # frames


def picture_area(picture: Picture) -> Rect:
    """The rectangle that holds the picture proper: all of it when no border shows."""
    shrink = max(1, picture.width // _WORKING_WIDTH)
    luma = picture.small_luma(shrink)
    height, width = luma.shape
    if min(height, width) < 32:
        return picture.bounds
    if picture.channels[0].samples.dtype.kind == "f":  # in linear light every shadow would pass for blank
        luma = np.sqrt(np.maximum(luma, 0))
    dark, bright = np.percentile(luma[::3, ::3], (0.5, 99.5))
    if bright - dark < 0.02:
        return picture.bounds
    luma = (luma - dark) / (bright - dark)
    middle = luma[height // 5 : -(height // 5)]
    left, right = _border(middle, False), _border(middle[:, ::-1], False)
    # Above and below an overscanned frame lie slices of its neighbours, which do look like picture.
    middle = luma[:, left + width // 16 : width - right - width // 16].T
    top, bottom = (_border(side, bool(left and right)) for side in (middle, middle[:, ::-1]))
    return Rect.between(
        left * shrink,
        top * shrink,
        (width - right) * shrink if right else picture.width,
        (height - bottom) * shrink if bottom else picture.height,
    )


class PictureArea:
    """`picture_area` for a run of frames, measured anew at each cut and every few frames, and cut to `within`."""

    def __init__(self, within: Rect | None = None) -> None:
        self._within = within
        self._area: Rect | None = None

    def of(self, frame: Frame) -> Rect:
        """The area to search in this frame. It is empty when `within` lies wholly in the border."""
        if self._area is None or frame.starts_shot or frame.index % _REMEASURE == 0:
            self._area = picture_area(frame.picture)
        return self._area.overlap(self._within or frame.picture.bounds)


def _border(luma: Floats, picture_beyond: bool) -> int:
    """How many columns on the left are not picture. Brightness runs from 0 to 1."""
    rim = max(2, luma.shape[1] // 160)  # the soft edge of the gate, and its weave
    side = luma[::2, : int(_DEEPEST * luma.shape[1]) + 2 * rim]
    ranked = np.sort(side, axis=0)
    low, level, high = (ranked[int(share * len(ranked))] for share in (0.04, 0.5, 0.96))
    blank = (high - low < _BLANK) & ((level < 2 * _BLANK) | (level > 1 - 2 * _BLANK))
    for column in np.flatnonzero(blank[: -2 * rim] & ~blank[1 : 1 - 2 * rim])[::-1]:
        # A bright band must end more clearly than a dark one, or a burnt-out sky would pass.
        stands_out = np.abs(side[:, column + 2 * rim] - level[column]) > _BLANK
        if stands_out.mean() < (0.4 if level[column] < 0.5 else 0.9):
            continue
        if picture_beyond or _is_film_edge(side[:, : column + 1], level[column]):
            return int(column) + 1 + rim
    return 0


def _is_film_edge(outside: Floats, base: float) -> bool:
    """Holes, edge print and an optical track are two-toned, where a picture has every shade."""
    is_base = np.abs(outside - base) < 2 * _BLANK
    extreme = (outside < 2 * _BLANK) | (outside > 1 - 2 * _BLANK)
    return bool(is_base.mean() > 0.3 and (is_base | extreme).mean() > 0.65)
