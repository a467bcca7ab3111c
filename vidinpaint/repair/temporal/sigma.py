"""How far each pixel of a frame is to be trusted."""

import numpy as np

from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Floats, Mask
from vidinpaint.ops.jit import kernel
from vidinpaint.ops.morphology import grown

#: Sigma is the expected RMS error of a pixel, stored in bytes of this size. 0 is the real picture.
SIGMA_UNIT = 0.3 / 255
USELESS = 255  # the sigma of a pixel that must not be borrowed
_BLEEDS = 5  # pixels


class SigmaMap:
    """The sigma at x, y is `lines[line_of_row[y], x]`. Rows without holes share one line of zeros, to save memory."""

    def __init__(self, bounds: Rect, holes: list[Rect]) -> None:
        self.lines: Array = np.zeros((1, bounds.width), np.uint8)
        self.line_of_row: Array = np.zeros(bounds.height, np.int64)
        self._has_useless = False
        self._make_room(holes)

    def within(self, rect: Rect) -> Floats:
        rows, columns = rect.slices
        return self.lines[self.line_of_row[rows], columns].astype(np.float32)

    def set_filled(self, rect: Rect, sigma: Floats, where: Mask) -> None:
        """A fill is never taken for the real picture, nor for useless. Beside damage that is left, it is tainted."""
        around = rect.grown(1).overlap(Rect(0, 0, self.lines.shape[1], len(self.line_of_row)))
        if self._has_useless and (left := self.within(around) == USELESS).any():
            sigma = np.where(grown(left, _BLEEDS)[rect.inside(around).slices], np.float32(USELESS), sigma)
        _store(np.ascontiguousarray(sigma), where, rect.x, self.line_of_row[rect.y], self.lines)

    def set_least(self, rect: Rect, sigma: float) -> None:
        self._make_room([rect])
        np.maximum(self._stored(rect), round(sigma), out=self._stored(rect))

    def set_useless(self, rect: Rect, where: Mask) -> None:
        self._make_room([rect])
        self._stored(rect)[where], self._has_useless = USELESS, True

    def _stored(self, rect: Rect) -> Array:
        first = self.line_of_row[rect.y]
        return self.lines[first : first + rect.height, rect.x : rect.right]

    def _make_room(self, rects: list[Rect]) -> None:
        needed = self.line_of_row > 0
        for rect in rects:
            needed[rect.y : rect.bottom] = True
        if np.count_nonzero(needed) >= len(self.lines):
            self.lines = self.lines[np.append(0, self.line_of_row[needed])]
            self.line_of_row = np.cumsum(needed) * needed


@kernel
def _store(sigma: Floats, where: Mask, left: int, first: int, lines: Array) -> None:
    for y in range(where.shape[0]):
        line, values, chosen = lines[first + y, left:], sigma[y], where[y]
        for x in range(len(values)):
            line[x] = np.uint8(min(max(values[x] + np.float32(0.5), 1), USELESS - 1)) if chosen[x] else line[x]
