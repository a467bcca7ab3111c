"""What the search remembers from frame to frame."""

from collections import deque
from itertools import count

import numpy as np

from vidinpaint.analysis.borders import PictureArea
from vidinpaint.detect.interface import Search
from vidinpaint.detect.scratches.chroma import ChromaGate, one_of_each
from vidinpaint.detect.scratches.classify import ScratchClassifier
from vidinpaint.detect.scratches.matte import rain_damage, scratch_damage
from vidinpaint.detect.scratches.neighbours import COMPARED, Neighbour, NeighbourWindow, in_colour
from vidinpaint.detect.scratches.params import SHAPE_ALONE_SENSITIVITY
from vidinpaint.detect.scratches.planes import BRIGHTNESS
from vidinpaint.detect.scratches.proxy import ScratchProxy
from vidinpaint.detect.scratches.rain import RainLevel, rain_of
from vidinpaint.detect.scratches.tracker import ScratchTracker
from vidinpaint.geometry import Rect
from vidinpaint.model import Frame
from vidinpaint.networks.network import Network, own_model

_FULL_WIDTH = 2.5  # of a scratch, in standard deviations of its profile


class ScratchSearch:
    """Each frame is added, and later marked, in order."""

    def __init__(self, search: Search) -> None:
        self._search, self._network = search, Network(own_model("scratches"), search.device)
        self._picture_area, self._colours, self._window, self._rain = (
            PictureArea(),
            ChromaGate(),
            NeighbourWindow(),
            RainLevel(),
        )
        self._areas: deque[Rect] = deque()
        self._labels = count(1)
        self._trackers: dict[int, ScratchTracker] = {}

    def add(self, frame: Frame) -> None:
        # The whole picture is searched even for a small `within`, as a line's length is the best of the evidence.
        area, sensitivity = self._picture_area.of(frame), self._search.sensitivity_at(frame.index, frame.time)
        proxy = ScratchProxy.of(frame.picture, area, sensitivity)
        for which in self._colours.worth_searching(frame.picture):
            proxy.colours[which] = ScratchProxy.of(frame.picture, area, sensitivity, which)
            proxy.colours[which].brightness = proxy.plane
        self._window.add(proxy, frame.starts_shot)
        self._areas.append(area.overlap(self._search.within or area))

    def mark(self, frame: Frame) -> Frame:
        (proxy, before, after), area = self._window.advance(), self._areas.popleft()
        sensitivity = self._search.sensitivity_at(frame.index, frame.time)
        by_shape = self._search.info.kind == "still" or sensitivity >= SHAPE_ALONE_SENSITIVITY
        near, rain_strength = (before[:COMPARED], after[:COMPARED]), self._rain.strength(sensitivity)
        classifiers = {
            BRIGHTNESS: ScratchClassifier(
                self._network, proxy, *near, sensitivity / (1 + rain_strength), by_shape, rain_strength
            )
        }
        for which, colour in proxy.colours.items():
            classifiers[which] = ScratchClassifier(
                self._network, colour, in_colour(near[0], which), in_colour(near[1], which), sensitivity, by_shape
            )
        self._trackers = {which: self._trackers.get(which) or ScratchTracker(self._labels) for which in classifiers}
        fits = [
            (which, *each)
            for which, classifier in classifiers.items()
            for each in self._trackers[which].scratches(classifier)
        ]
        found = [
            scratch_damage(which, fit, proxy, frame.picture, area, label)
            for which, fit, label in one_of_each(fits)
            if self._search.takes(_FULL_WIDTH * fit.appearance.profile.width, fit.line.sign > 0)
        ]
        self._measure_rain(proxy, before, after)
        if (rain := rain_of(proxy, before + after, self._rain, sensitivity)) is not None:
            low, high = (0 if self._search.shade == each else None for each in ("bright", "dark"))
            found.append(rain_damage(np.clip(rain, low, high) if self._search.shade else rain, proxy, area))
        frame.damage += [damage for damage in found if damage]
        return frame

    def _measure_rain(self, proxy: ScratchProxy, before: list[Neighbour], after: list[Neighbour]) -> None:
        if before:
            if not before[0].flow.repeats:
                later = next((each.compensated for each in after if not each.flow.repeats), None)
                self._rain.update(proxy, before[0].compensated_restored, later)
        else:  # later frames still hold their long scratches, but a few of those do not pass for rain
            for neighbour in after:
                if not neighbour.flow.repeats:
                    self._rain.update(proxy, neighbour.compensated)
