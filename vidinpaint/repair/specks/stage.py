"""Holds the few frames that the repair of dust looks at."""

from collections import deque
from collections.abc import Callable

import numpy as np

from vidinpaint.model import Damage, Mask, Picture, painted
from vidinpaint.repair.stage import Repair, WorkFrame

SPECK_REACH = 2
_LARGEST = 0.003  # of the picture


class SpeckStage:
    """Repairs specks and takes them off the frame's holes."""

    reach = SPECK_REACH

    def __init__(self, ahead: int, borrows: Callable[[str], bool]) -> None:
        self._ahead, self._borrows = ahead, borrows
        self._past: deque[tuple[WorkFrame, Mask]] = deque(maxlen=SPECK_REACH)
        self._waiting: deque[tuple[WorkFrame, Mask]] = deque()

    def push(self, frame: WorkFrame) -> list[WorkFrame]:
        released = self.flush() if frame.starts_shot else []
        self._waiting.append((frame, painted(frame.holes, frame.picture.bounds, holes_only=True)))
        return released + ([self._release()] if len(self._waiting) > self._ahead else [])

    def flush(self) -> list[WorkFrame]:
        released = [self._release() for _ in range(len(self._waiting))]
        self._past.clear()
        return released

    def _release(self) -> WorkFrame:
        frame, blocked = self._waiting.popleft()
        specks = [hole for hole in frame.holes if _is_speck(hole, frame.picture, self._borrows)]
        if specks and not blocked.all():
            from vidinpaint.repair.specks import repair_specks

            neighbours = [(other.picture, holes) for other, holes in (*self._past, *self._waiting)]
            shares = repair_specks(frame.picture, specks, blocked, neighbours, frame.seed)
            for speck, share in zip(specks, shares, strict=True):
                frame.repairs.append(Repair(speck.rect, speck.kind, "temporal", int(speck.touched().sum()), share))
            frame.holes = tuple(hole for hole in frame.holes if hole not in specks)
        self._past.append((frame, blocked))
        return frame


def _is_speck(hole: Damage, picture: Picture, borrows: Callable[[str], bool]) -> bool:
    """One shift cannot fit all that a large blotch hides, so that is left to the temporal fill."""
    is_large = np.count_nonzero(hole.touched()) > _LARGEST * picture.bounds.area
    return hole.traits.is_speck and not is_large and (hole.method is None or borrows(hole.method))
