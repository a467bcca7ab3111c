"""The looks at whole frames. They fall due by the clock, whatever is found, so they can be made ahead of tracking."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vidinpaint.detect.overlay import params
from vidinpaint.detect.overlay.frames import FrameCopy, Window
from vidinpaint.detect.overlay.lines import Line, find_lines
from vidinpaint.detect.overlay.propose import Look, Proposer
from vidinpaint.geometry import Rect
from vidinpaint.networks.lines import LineDetector

_EARLY = 0.95  # of an interval, since frame times are rounded


class Sighting(NamedTuple):
    look: Look | None = None
    lines: tuple[Line, ...] = ()


class Lookout:
    def __init__(self, window: Window, rate: float, device: str, within: Rect | None, seeks_lines: bool) -> None:
        self.window, self._proposer = window, Proposer(window, rate, device)
        self._device, self._within, self._seeks_lines = device, within, seeks_lines
        self._start = np.inf
        self._looked = self._read = -np.inf  # the times of the last look, and of the last for lines of text

    def sighting(self, position: int, is_last: bool = False) -> Sighting:
        """Of each position in turn."""
        frame = self.window[position]
        self._proposer.remember(frame)
        self._start = self._start if position else frame.time
        every = min(params.LOOK_EVERY, max(params.SOON, self._looked - self._start))
        if not is_last and 0 <= frame.time - self._looked < _EARLY * (params.SOON / 3 if frame.starts_shot else every):
            return Sighting()
        self._looked, look = frame.time, self._look(position, frame)
        if not self._seeks_lines or abs(frame.time - self._read) < _EARLY * params.LINES_EVERY:
            return Sighting(look)
        self._read, area = frame.time, self._within or frame.bounds
        return Sighting(look, tuple(find_lines(LineDetector(self._device), frame, area, params.FINE_SCAN)))

    def _look(self, position: int, frame: FrameCopy) -> Look:
        rect, zoom = frame.bounds, frame.zoom
        if self._within:  # what is in the box gets a closer look
            rect = self._within.grown(round(params.CONTEXT / zoom)).overlap(rect)
            zoom = max(zoom, min(params.MOST_ZOOM, 1.5 * zoom, zoom * (frame.bounds.area / rect.area) ** 0.5))
        return self._proposer.look(position, rect, zoom)
