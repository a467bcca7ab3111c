"""Finds an overlay's own edges in the output: on frames that its mask missed, and as a ghost under or beside it."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

import cv2
import numpy as np

from vidinpaint.analysis.proxy import proxy_of, shrink_for
from vidinpaint.check import params
from vidinpaint.detect.logo.edges import UNIT, edge_field, lengths
from vidinpaint.geometry import Rect
from vidinpaint.model import ClipInfo, Damage, Floats, Frame, Leftover, Mask, painted
from vidinpaint.ops.morphology import grown

_PROXY_SIDE = 1000
_SQUARE = np.ones((3, 3), np.uint8)


@dataclass(eq=False)
class _Place:
    """An overlay with the picture round it, on the proxy."""

    damage: Damage
    area: Rect  # in the picture
    shrink: int
    first_seen: int
    last_seen: int = -1
    removed: tuple[Mask, Floats] | None = None  # the edges that the repair took away, and the input's unit gradients
    sums: Floats | None = None  # of the input's and the output's unit gradients
    samples: list[int] = field(default_factory=list)

    def luma(self, frame: Frame) -> Floats:
        return proxy_of(frame.picture, self.shrink, self.area)

    def masked(self, damages: Sequence[Damage], shape: tuple[int, ...]) -> Mask:
        return painted(damages, self.area)[:: self.shrink, :: self.shrink][: shape[0], : shape[1]]


class EdgeCheck:
    def __init__(self, info: ClipInfo) -> None:
        self._info = info
        self._inputs: WeakKeyDictionary[Frame, list[tuple[_Place, Floats]]] = WeakKeyDictionary()
        self._coming: dict[Damage, _Place] = {}
        self._places: list[_Place] = []
        self._earlier: deque[Frame] = deque(maxlen=params.FLASH_BEFORE)

    def remember(self, frame: Frame, overlays: Sequence[Damage]) -> None:
        """Before the repair, and perhaps on another thread than `look`."""
        self._coming = {each: self._coming.get(each) or self._place(each, frame) for each in overlays}
        due = (
            each
            for each in self._coming.values()
            if frame.index % params.SAMPLED == 0 or each.first_seen == frame.index
        )
        self._inputs[frame] = [(place, place.luma(frame)) for place in due]

    def look(self, frame: Frame, overlays: Sequence[Damage]) -> list[Leftover]:
        found = []
        for place, before in self._inputs.pop(frame, ()):
            self._sample(place, before, frame)
            if place not in self._places:
                self._places.append(place)
                for earlier in reversed(self._earlier):
                    if not self._shows(place, earlier):
                        break
                    found.append(self._leftover("flash", place.damage.rect, earlier))
            if len(place.samples) >= params.GHOST_SAMPLES and (ghost := _ghost(place, frame)):
                found.append(self._leftover("ghost", ghost, frame))
        for place in self._places:
            if place.damage in overlays:
                place.last_seen = frame.index
            elif self._shows(place, frame):
                place.last_seen = frame.index
                found.append(self._leftover("flash", place.damage.rect, frame))
        recent = [each for each in self._places if frame.index - each.last_seen < params.FLASH_AFTER]
        self._places = sorted(recent, key=lambda each: each.last_seen)[-2 * params.MOST_PLACES :]
        self._earlier.append(frame)
        return found

    def _place(self, damage: Damage, frame: Frame) -> _Place:
        margin = max(12, min(damage.rect.width, damage.rect.height))
        area = damage.rect.grown(margin).overlap(frame.picture.bounds)
        return _Place(damage, area, shrink_for(frame.picture, _PROXY_SIDE), frame.index)

    def _sample(self, place: _Place, before: Floats, frame: Frame) -> None:
        fields = np.array([_units(before), _units(place.luma(frame))])
        is_strong = cv2.morphologyEx(before, cv2.MORPH_GRADIENT, _SQUARE) > params.STRONG_EDGE
        removed = is_strong & (_dot(*fields) < 0.5)
        if place.removed is None or np.count_nonzero(removed) > 1.2 * np.count_nonzero(place.removed[0]):
            place.removed = removed, fields[0]
        if frame.index % params.SAMPLED == 0:
            if place.sums is None or frame.index % (2 * params.PERIOD) == 0:
                place.sums, place.samples = np.zeros_like(fields), []
            place.sums += fields
            place.samples.append(frame.index)

    def _shows(self, place: _Place, frame: Frame) -> bool:
        """Whether the edges that were taken away elsewhere are here, and unmasked."""
        assert place.removed is not None
        edges, units = place.removed
        bare = edges & ~place.masked([*frame.damage, *frame.avoided], edges.shape)
        if np.count_nonzero(bare) < max(params.LEAST_EDGES, np.count_nonzero(edges) / 3):
            return False
        return float(_dot(_units(place.luma(frame)), units)[bare].mean()) > params.FLASH_MATCH

    def _leftover(self, what: str, rect: Rect, frame: Frame) -> Leftover:
        return Leftover(what, self._info.to_shown(rect), frame.index, frame.time)


def _units(luma: Floats) -> Floats:
    return edge_field(luma) * np.float32(1 / UNIT)


def _dot(one: Floats, other: Floats) -> Floats:
    return one[..., 0] * other[..., 0] + one[..., 1] * other[..., 1]


def _ghost(place: _Place, frame: Frame) -> Rect | None:
    assert place.sums is not None
    before, after = place.sums / np.float32(len(place.samples))
    was_static = lengths(before) > params.STATIC
    static = was_static & (_dot(before, after) > params.STATIC * params.STATIC)
    static &= ~place.masked(frame.avoided, static.shape)
    near = grown(place.masked([place.damage], static.shape), 2)
    far = ~grown(near, 3)
    count, usual = np.count_nonzero(static & near), was_static[far].mean() if far.any() else 1
    least = max(params.GHOST_SHARE * np.count_nonzero(was_static & near), params.GHOST_STANDS_OUT * usual * near.sum())
    if count < max(params.LEAST_EDGES, least):
        return None
    rect = Rect(*cv2.boundingRect((static & near).view(np.uint8)))
    return rect.scaled(place.shrink, place.shrink).moved(place.area.x, place.area.y)
