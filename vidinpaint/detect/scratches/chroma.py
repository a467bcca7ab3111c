"""Scratches that differ from the picture more in colour than in brightness.

A scratch through some of the dye layers can be as bright as what it crosses. These are sought in Cb and Cr,
but only while a quick search of a few rows shows a coloured line, as most film has none.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vidinpaint.detect.scratches.features import match_line
from vidinpaint.detect.scratches.fitting.line import LineFit
from vidinpaint.detect.scratches.planes import BLUE, BRIGHTNESS, RED, component, shrink
from vidinpaint.detect.scratches.proxy import ProxyScale
from vidinpaint.detect.scratches.ridges import ThinLine, find_lines
from vidinpaint.geometry import Rect
from vidinpaint.model import Floats, Picture

_ROWS = 72  # looked at
_FAINTEST = 0.015
_HOLD_FRAMES = 8  # frames for which a colour is still searched after its last line
_BRIGHTNESS_WINS = 1.3  # from this many times the contrast in colour, brightness is the better guide


class ChromaGate:
    def __init__(self) -> None:
        self._left = {BLUE: 0, RED: 0}

    def worth_searching(self, picture: Picture) -> list[int]:
        """The colour components to search in this frame."""
        if picture.colour.model == "grey":
            return []
        skip, across = max(1, picture.height // _ROWS), ProxyScale.of(picture).across
        for which in self._left:
            plane = shrink(component(picture, which, 1, skip), across)
            whole = Rect(0, 0, plane.shape[1], plane.shape[0])
            lines = [each for each in find_lines(plane, whole, 0.004, 1.0) if each.depth > _FAINTEST]
            self._left[which] = max(0, self._left[which] - 1)
            if lines:
                brightness = shrink(component(picture, BRIGHTNESS, 1, skip), across)
                if any(is_coloured(line, brightness) for line in lines):
                    self._left[which] = _HOLD_FRAMES
        return [which for which, left in self._left.items() if left]


def is_coloured(line: ThinLine, brightness: Floats) -> bool:
    """Whether a line in Cb or Cr is better followed there than in brightness."""
    return all(match_line(replace(line, sign=sign), brightness, 1.5)[0] < _BRIGHTNESS_WINS for sign in (1, -1))


def one_of_each(found: list[tuple[int, LineFit, int]]) -> list[tuple[int, LineFit, int]]:
    """Of (component, fit, label), keep each scratch only in the component where it shows best."""

    def merit(which: int, fit: LineFit) -> float:
        return fit.depth * np.count_nonzero(fit.opacity) / (_BRIGHTNESS_WINS if which == BRIGHTNESS else 1)

    return [
        (which, fit, label)
        for which, fit, label in found
        if not any(
            other != which and fit.line.distance(other_fit.line) < 2 and merit(other, other_fit) > merit(which, fit)
            for other, other_fit, _ in found
        )
    ]
