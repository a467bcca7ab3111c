"""Lines that stand together, as the damage that the pipeline repairs."""

from __future__ import annotations

from functools import reduce

import numpy as np

from vidinpaint.detect.subtitles.glyphs import Glyphs
from vidinpaint.detect.subtitles.sight import Lens
from vidinpaint.detect.subtitles.track import Track
from vidinpaint.geometry import Rect
from vidinpaint.model import Damage


class Cues:
    """Hands out the same damage for as long as the same lines stand."""

    def __init__(self, lens: Lens, within: Rect) -> None:
        self._lens, self._within = lens, within
        self._made: dict[frozenset[Glyphs], Damage | None] = {}
        self._labels: dict[Track, int] = {}
        self._count = 0

    def damage(self, lines: dict[Track, Glyphs]) -> list[Damage]:
        made, labels = {}, {}
        for group in _groups(lines):
            label = min((self._labels[track] for track in group if track in self._labels), default=0)
            if not label:
                label = self._count = self._count + 1
            labels |= dict.fromkeys(group, label)
            key = frozenset(lines[track] for track in group)
            made[key] = self._made[key] if key in self._made else self._make(key, label)
        self._made, self._labels = made, labels
        return [damage for damage in made.values() if damage]

    def _make(self, lines: frozenset[Glyphs], label: int) -> Damage | None:
        rect = reduce(Rect.union, (glyphs.rect for glyphs in lines))
        hole = np.zeros((rect.height, rect.width), bool)
        for glyphs in lines:
            hole[glyphs.rect.inside(rect).slices] |= glyphs.hole
        stored, hole = self._lens.rect_to_stored(rect), self._lens.image_to_stored(hole)
        allowed = stored.overlap(self._within)
        if not allowed.area:
            return None
        return Damage.of_mask(hole[allowed.inside(stored).slices], "subtitles", allowed.x, allowed.y, label)


def _groups(lines: dict[Track, Glyphs]) -> list[list[Track]]:
    groups: list[list[Track]] = []
    bottom = 0
    for track in sorted(lines, key=lambda each: lines[each].rect.y):
        rect = lines[track].rect
        if not groups or rect.y > bottom + track.line.band.height:
            groups.append([])
        groups[-1].append(track)
        bottom = max(bottom, rect.bottom)
    return groups
