"""What a filling method is given and what it must do."""

from __future__ import annotations

import hashlib
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import numpy as np

from vidinpaint.model import ColourSpace, Floats, Mask

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Hole:
    """One region within its crop. At least one pixel is missing and at least one is known.

    Pixels that are neither belong to other regions. They hold the nearest known colour, so a method may read
    them, but it should not copy texture from them.
    """

    missing: Mask
    known: Mask
    colour: ColourSpace = field(default_factory=ColourSpace)
    origin: tuple[int, int] = (0, 0)  # x, y of the crop in the picture
    guide: Mask | None = None  # the crop of the image that `Method.guide_file` names
    device: str = "cpu"

    @cached_property
    def key(self) -> bytes:
        """Equal for holes of the same shape, wherever they are."""
        bits = [np.packbits(mask).tobytes() for mask in (self.missing, self.known, self.guide) if mask is not None]
        return hashlib.blake2b(b"".join([repr(self.missing.shape).encode(), *bits]), digest_size=16).digest()


class Filler(ABC):
    """A method prepared for one hole. It is given that hole's crop from each frame in turn."""

    @abstractmethod
    def fill(self, crop: Floats) -> None:
        """Write the missing pixels, and no others, in place. They arrive as zeros.

        `crop` is contiguous float32 (h, w, 1 to 4 channels), nominally 0 to 1, though HDR floats go beyond.
        """

    def reset(self) -> None:  # noqa: B027 - optional
        """Forget earlier frames, because a new shot begins."""

    def choice(self) -> str | None:
        """For the report: what a method that chooses between others has chosen."""
        return None


@dataclass(frozen=True)
class Method(ABC):
    """A way of filling. Its fields, made with `option`, are what `--method name:key=value` sets.

    The first line of a subclass's docstring is its summary in `vidinpaint methods`.
    """

    #: Whether a fill depends on the earlier frames of its shot.
    REMEMBERS: ClassVar[bool] = False
    #: Whether its holes are also filled from other frames, unless the user says.
    BORROWS: ClassVar[bool] = False
    #: Whether it searches on the GPU under `--device cuda`.
    USES_GPU: ClassVar[bool] = False

    @abstractmethod
    def margin(self, thickness: int) -> int:
        """Pixels of picture needed around a hole whose deepest pixel is `thickness` from its edge."""

    @abstractmethod
    def prepare(self, hole: Hole, previous: Filler | None = None) -> Filler:
        """Do the work that depends on the hole alone.

        When a mask moves or changes within a shot, `previous` is this method's filler for the overlapping hole of
        the frame before, to inherit from.
        """

    def guide_file(self) -> str | None:
        """A mask image of the whole picture that the pipeline should load into `Hole.guide`."""
        return None


def option(
    default: T,
    meaning: str,
    low: float | None = None,
    high: float | None = None,
    choices: tuple[str, ...] = (),
) -> T:
    """Declare an option. Its type is that of its default: bool, int, float or str."""
    rules: dict[str, Any] = {"meaning": meaning, "low": low, "high": high, "choices": choices}
    return field(default=default, metadata=rules)
