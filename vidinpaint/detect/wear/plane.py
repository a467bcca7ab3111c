"""One exposure of the film, reduced to what the network needs, and how others are brought to fit it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

from vidinpaint.analysis.motion.blocks import block_motion, fall_back, pyramid, warp_blocks
from vidinpaint.analysis.proxy import proxy_of
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Floats, Picture
from vidinpaint.ops.statistics import median

_LEAST_SPAN = 0.15  # of the peak: a fade or a fog must not make faint things count as strong
_SAMPLES = 6000  # enough for a statistic of the whole picture
_BLANK = 0.005  # keeps the gain between two blank pictures at 1
_AGREEING = 0.85  # the share of a picture that is taken to show the same as another


@dataclass(frozen=True, eq=False)
class Plane:
    sharp: Floats  # on the perceptual scale

    @classmethod
    def of(cls, picture: Picture, shrink: int) -> Plane:
        return cls(np.nan_to_num(proxy_of(picture, shrink)))

    @property
    def bounds(self) -> Rect:
        return Rect(0, 0, *self.sharp.shape[::-1])

    @cached_property
    def soft(self) -> Floats:
        return cv2.GaussianBlur(self.sharp, (3, 3), 0)

    @cached_property
    def pyramid(self) -> list[Array]:
        return pyramid(self.soft)

    @cached_property
    def _ranked(self) -> Floats:
        return np.sort(sparse(self.soft))

    @property
    def black(self) -> float:
        return float(self._ranked[len(self._ranked) // 100])

    @property
    def span(self) -> float:
        """From its shadows to its highlights."""
        return max(float(self._ranked[len(self._ranked) * 99 // 100]) - self.black, _LEAST_SPAN)


class Reference(NamedTuple):
    """Another exposure, as seen from the one being searched."""

    plane: Plane
    step: int  # how many exposures later it is; negative when earlier
    motion: Floats  # of each block
    gain: float  # that undoes flicker

    @property
    def broad_motion(self) -> Floats:
        """Block matching follows a scratch wherever the picture is plain. This goes by the scene all round."""
        return cv2.resize(_usual(self.motion[::3, ::3]), self.motion.shape[1::-1])

    def moved(self, motion: Floats, rect: Rect | None = None) -> Floats:
        return warp_blocks(self.plane.sharp, motion, rect or self.plane.bounds)


def references(plane: Plane, others: Sequence[tuple[Plane, int]]) -> list[Reference]:
    """Each of `others` comes with its step in time. The first two are the nearest."""
    found = [Reference(other, step, block_motion(plane.pyramid, other.pyramid), 1.0) for other, step in others]
    # On a plain background nothing else stops a speck from being paired with a different speck nearby.
    for one, other in (found[:2], found[1::-1]) if len(found) > 1 else ():
        fall_back(one.plane.pyramid[0], one.motion, _usual(one.motion[::2, ::2]), other.plane.pyramid[0], other.motion)
    return [each._replace(gain=_gain(sparse(plane.sharp), sparse(each.moved(each.motion)))) for each in found]


def nearest_steps(before: int, after: int) -> list[int]:
    """Which exposures to compare with, given how many there are on either side."""
    if before and after:
        return [-1, 1, *([-2] if before > 1 else []), *([2] if after > 1 else [])]
    return [step if after else -step for step in range(1, min(before + after, 3) + 1)]


def sparse(levels: Floats) -> Floats:
    step = int((levels.size / _SAMPLES) ** 0.5) | 1
    return levels[::step, ::step].ravel()


def _gain(own: Floats, other: Floats) -> float:
    """The ratio of the contrasts where the two pictures agree, which noise does not flatten as it does a regression."""
    misfit = abs(own - other - median(own - other))
    agree = misfit <= np.sort(misfit)[int(_AGREEING * len(misfit))]
    return float(np.clip((own[agree].std() + _BLANK) / (other[agree].std() + _BLANK), 0.5, 2))


def _usual(motion: Floats) -> Floats:
    return cv2.merge([cv2.medianBlur(np.ascontiguousarray(motion[..., axis]), 5) for axis in range(2)])
