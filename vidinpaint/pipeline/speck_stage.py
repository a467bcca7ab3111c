"""Holds the few frames that the repair of dust looks at."""

from collections import deque

from vidinpaint.model import Damage, Mask, painted
from vidinpaint.pipeline.plate import Plate, Repair

SPECK_KINDS = ("dust", "infrared")
SPECK_REACH = 2


class SpeckStage:
    """Repairs specks and takes them off the plate's holes."""

    reach = SPECK_REACH

    def __init__(self, ahead: int) -> None:
        self._ahead = ahead
        self._past: deque[tuple[Plate, Mask]] = deque(maxlen=SPECK_REACH)
        self._waiting: deque[tuple[Plate, Mask]] = deque()

    def push(self, plate: Plate) -> list[Plate]:
        released = self.flush() if plate.starts_shot else []
        self._waiting.append((plate, painted(plate.holes, plate.picture.bounds, holes_only=True)))
        return released + ([self._release()] if len(self._waiting) > self._ahead else [])

    def flush(self) -> list[Plate]:
        released = [self._release() for _ in range(len(self._waiting))]
        self._past.clear()
        return released

    def _release(self) -> Plate:
        plate, blocked = self._waiting.popleft()
        specks = [hole for hole in plate.holes if _is_speck(hole)]
        if specks and not blocked.all():
            from vidinpaint.pipeline.specks import repair_specks

            neighbours = [(other.picture, holes) for other, holes in (*self._past, *self._waiting)]
            shares = repair_specks(plate.picture, specks, blocked, neighbours, plate.index)
            for speck, share in zip(specks, shares, strict=True):
                plate.repairs.append(Repair(speck.rect, speck.kind, "temporal", int(speck.touched().sum()), share))
            plate.holes = tuple(hole for hole in plate.holes if not _is_speck(hole))
        self._past.append((plate, blocked))
        return plate


def _is_speck(hole: Damage) -> bool:
    return hole.kind in SPECK_KINDS and hole.method in (None, "auto")
