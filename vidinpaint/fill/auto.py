"""Smooth filling."""

from dataclasses import dataclass

from vidinpaint.fill.interface import Filler, Hole, Method
from vidinpaint.model import Floats
from vidinpaint.ops.membrane import Membrane


@dataclass(frozen=True)
class Auto(Method):
    """Spreads the surrounding colours smoothly into the hole."""

    def margin(self, thickness: int) -> int:
        return 2

    def prepare(self, hole: Hole, previous: Filler | None = None) -> Filler:
        return _Smooth(hole)


class _Smooth(Filler):
    def __init__(self, hole: Hole) -> None:
        self._membrane = Membrane(hole.missing)

    def fill(self, crop: Floats) -> None:
        self._membrane.solve(crop)


METHOD = Auto
