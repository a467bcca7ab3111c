"""A frame reduced to the planes that the search works on, which are of much the same size for any scan."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import cv2
import numpy as np

from vidinpaint.analysis.grain import measure_grain
from vidinpaint.analysis.motion.lines import Flow
from vidinpaint.detect.scratches.planes import BRIGHTNESS, component, shrink
from vidinpaint.detect.scratches.ridges import ThinLine, find_lines
from vidinpaint.geometry import Rect
from vidinpaint.model import Floats, Picture

_FINE_ROWS = 600  # at most
_SEARCH_COLUMNS = 1000
_RIM = 0.022  # of the width at each side, where the edge of the gate and its ringing look like lines
_LEAST_GRAIN = 0.002
_SOFTEN = np.array([0.2, 0.6, 0.2], np.float32)  # lets a one-pixel line be moved by a fraction of a pixel


@dataclass(frozen=True)
class ProxyScale:
    """How many pixels make a column of the search plane, and a row of the fine plane."""

    across: int
    down: int

    @classmethod
    def of(cls, picture: Picture) -> ProxyScale:
        return cls(max(1, round(picture.width / _SEARCH_COLUMNS)), -(-picture.height // _FINE_ROWS))

    def to_search(self, rect: Rect) -> Rect:
        """The samples of the search plane that lie wholly in a rectangle of pixels."""
        across, down = self.across, 2 * self.down
        return Rect.between(-(-rect.x // across), -(-rect.y // down), rect.right // across, rect.bottom // down)


@dataclass(eq=False)
class ScratchProxy:
    """Lines are thin and tall, so rows are averaged more freely than columns."""

    scale: ProxyScale
    linear: bool  # samples may be linear light
    limits: tuple[float, float]  # black and white
    fine: Floats  # brightness at full width; each scratch is taken out of it once measured
    plane: Floats  # for the search: half the rows of `fine`, roughly perceptual, and never repaired
    area: Rect  # the part of `plane` that is picture
    grain: float  # in `plane`
    lines: list[ThinLine]
    back: Flow | None = None  # to the frame before, unless a cut lies between
    brightness: Floats | None = None  # in a proxy of colour, the search plane of the same frame's brightness
    colours: dict[int, ScratchProxy] = field(default_factory=dict)  # proxies of Cb and Cr, while they hold lines

    @classmethod
    def of(cls, picture: Picture, area: Rect, sensitivity: float, which: int = BRIGHTNESS) -> ScratchProxy:
        scale, linear = ProxyScale.of(picture), picture.channels[0].samples.dtype.kind == "f" and which == BRIGHTNESS
        fine = component(picture, which, scale.down)
        plane = _search_plane(fine, scale, linear)
        grain = measure_grain(plane, spacing=2, floor=_LEAST_GRAIN).typical
        inside = scale.to_search(area)
        rim = int(_RIM * plane.shape[1]) + 1
        inside = Rect.between(inside.x + rim, inside.y, inside.right - rim, min(inside.bottom, len(plane)))
        lines = find_lines(plane, inside, grain, sensitivity)
        black, white = picture.colour.from_rgb(np.array([[0, 0, 0], [1, 1, 1]], np.float32))[:, 0].tolist()
        return cls(scale, linear, (black, white) if which == BRIGHTNESS else (0, 1), fine, plane, inside, grain, lines)

    def drop_fine(self) -> None:
        """Let go of what only the very next frame needs."""
        for proxy in (self, *self.colours.values()):
            proxy.fine = np.empty((0, 0), np.float32)

    @cached_property
    def restored(self) -> Floats:
        """The search plane without its scratches. Only to be asked for once they are out of `fine`."""
        return _search_plane(self.fine, self.scale, self.linear)


def _search_plane(fine: Floats, scale: ProxyScale, linear: bool) -> Floats:
    plane = shrink(fine, scale.across)
    if linear:
        plane = cv2.sqrt(cv2.max(plane, 0.0))
    return cv2.sepFilter2D(plane, -1, _SOFTEN, np.ones(1, np.float32))
