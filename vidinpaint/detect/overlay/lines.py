"""Lines of text, by the line detector: for small print, and for reading."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from vidinpaint.detect.overlay.frames import FrameCopy
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Floats
from vidinpaint.networks.lines import LineDetector
from vidinpaint.networks.network import STRIDE

_MOST_ZOOM = 1.25
_CORE, _SURE_CORE, _LEAST_CORE_PIXELS = 0.25, 0.5, 12  # its chance for a pixel, and the mean for a line
_UNCLIP = 1.6  # DBNet shrinks a line by about this times its area over its perimeter
_SIZE_OF_BOX = 0.72  # the font size, as a share of the thickness of a line's box


class Line(NamedTuple):
    rect: Rect
    size: float  # of the font, in pixels

    @property
    def vertical(self) -> bool:
        return self.rect.height > 1.5 * self.rect.width


def find_lines(detector: LineDetector, frame: FrameCopy, area: Rect, pixels: int) -> list[Line]:
    """The lines in `area`, seen at about so many `pixels`."""
    size = [max(1, round(side * min(_MOST_ZOOM, (pixels / area.area) ** 0.5))) for side in area[2:]]
    # A little stretching is cheaper than padding.
    width, height = (round(side / STRIDE) * STRIDE if side > 6 * STRIDE else side for side in size)
    cores = detector.cores(frame.rgb(area, (width, height)))
    scale = np.array([area.width / width, area.height / height], np.float32)
    contours = cv2.findContours((cores > _CORE).view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    return [line for contour in contours if (line := _line(cores, contour, scale, area))]


def _line(cores: Floats, contour: Array, scale: Floats, area: Rect) -> Line | None:
    values = cores[Rect(*cv2.boundingRect(contour)).slices]
    values = values[values > _CORE]
    if len(values) < _LEAST_CORE_PIXELS or values.mean() < _SURE_CORE:
        return None
    centre, sides, angle = cv2.minAreaRect(((contour + 0.5) * scale).astype(np.float32))
    width, height = (side + scale.mean() for side in sides)
    margin = _UNCLIP * width * height / (width + height)
    corners = cv2.boxPoints((centre, (width + margin, height + margin), angle))
    rect = Rect(*cv2.boundingRect(corners)).moved(area.x, area.y).overlap(area)
    return Line(rect, _SIZE_OF_BOX * float(min(width, height) + margin))
