"""Looks for an artwork anywhere in a frame, at a known size or at many."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from vidinpaint.detect.logo.align import match, nearest, polished, templates
from vidinpaint.detect.logo.artwork import Place
from vidinpaint.detect.logo.edges import UNIT, edge_field
from vidinpaint.detect.logo.stamp import Reading, Stamp
from vidinpaint.geometry import Rect
from vidinpaint.model import Floats, Picture

_SIZE_STEP = 1.09
_SMALLEST, _LARGEST = 0.025, 0.7  # of the picture, comparing the roots of their areas
_TEMPLATE_SIDE = 22  # a logo is matched in the coarsest picture that leaves it this many pixels a side
_LEAST_MERIT = 0.14
_MOST_CHECKED = 3


class _Pattern(NamedTuple):
    shrink: int
    fields: list[Floats]
    luck: float  # the score that a template this small reaches somewhere by chance


class Locator:
    def __init__(self, stamp: Stamp, area: Rect, sensitivity: float) -> None:
        """`stamp` is the artwork at its expected size, anywhere. Zooms count from that size."""
        self._stamp, self._area, self._sensitivity = stamp, area, sensitivity
        self._patterns: dict[float, _Pattern] = {}

    def zooms(self) -> list[float]:
        """Every other size worth trying."""
        place, side = self._stamp.place, np.sqrt(self._stamp.bounds.area)
        own = np.sqrt(place.width * place.height)
        least = max(_SMALLEST * side, 12) / own
        most = min(_LARGEST * side / own, self._area.width / place.width, self._area.height / place.height)
        first, last = (int(np.floor(np.log(each) / np.log(_SIZE_STEP))) for each in (least, most))
        return [_SIZE_STEP**power for power in range(first + 1, last + 1) if power]

    def find(self, picture: Picture, zooms: Sequence[float], exact: float | None = None) -> Stamp | None:
        """The clearest sight of the logo at one of `zooms`. The size of a match at `exact` is taken as it is."""
        fields: dict[int, Floats] = {}
        peaks = []
        for zoom in zooms:
            shrink, patterns, luck = self._pattern(zoom)
            if shrink not in fields:
                field = edge_field(picture.small_luma(shrink, self._area)).astype(np.float32)
                fields[shrink] = cv2.copyMakeBorder(field, 3, 3, 3, 3, cv2.BORDER_CONSTANT)
            if all(a <= b for a, b in zip(patterns[0].shape, fields[shrink].shape, strict=True)):
                _, score, _, (x, y) = cv2.minMaxLoc(match(fields[shrink], patterns))
                peaks.append((score - luck, zoom, shrink, (x - 1) * shrink, (y - 1) * shrink))
        found = []
        for merit, zoom, shrink, x, y in sorted(peaks, reverse=True)[:_MOST_CHECKED]:
            if merit * self._sensitivity > _LEAST_MERIT:
                size = self._stamp.place.zoomed(zoom)
                stamp = self._stamp.at(Place(self._area.x + x, self._area.y + y, size.width, size.height))
                stamp = self._refined(stamp, picture, shrink, zoom == exact)
                reading = stamp.read(picture)
                if self._convinces(reading):
                    found.append((reading.strength / (reading.doubt + 0.01 * reading.strength) + merit, stamp))
        return max(found, key=lambda each: each[0])[1] if found else None

    def _convinces(self, reading: Reading) -> bool:
        """The best of a million places must clear a far higher bar than a place that is known."""
        strength = reading.strength * self._sensitivity
        return reading.strength > 0.06 and strength > 14 * reading.doubt and reading.scatter < 0.55 * strength

    def _refined(self, stamp: Stamp, picture: Picture, shrink: int, exact: bool) -> Stamp:
        if exact:
            return polished(nearest(stamp, picture, shrink + 1), picture, resize=False)
        stamp = nearest(stamp, picture, 2 * shrink + 1, (1.0, 0.96, 0.98, 1.02, 1.04))
        return polished(stamp, picture, resize=True, rounds=5)

    def _pattern(self, zoom: float) -> _Pattern:
        if zoom not in self._patterns:
            size, shrink = self._stamp.place.zoomed(zoom), 1
            while np.sqrt(size.width * size.height) >= 2 * shrink * _TEMPLATE_SIDE and min(size[2:]) >= 16 * shrink:
                shrink *= 2
            place = Place(0, 0, size.width / shrink, size.height / shrink)
            fields = templates(*self._stamp.planes(self._stamp.artwork.render(place, place.cover.grown(2))))
            self._patterns[zoom] = _Pattern(shrink, fields, 5 * UNIT * float(np.linalg.norm(fields[0])))
        return self._patterns[zoom]
