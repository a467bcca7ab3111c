"""Deciding, as each frame leaves, which lines on it are subtitles and what their masks are."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vidinpaint.detect.subtitles.glyphs import Glyphs, settle
from vidinpaint.detect.subtitles.judge import Conduct, Judge, same_style
from vidinpaint.detect.subtitles.sight import Sight, Tone
from vidinpaint.detect.subtitles.track import Track
from vidinpaint.geometry import Rect

_SAMPLES = 12  # frames that a mask is settled from
_SETTLED = 12  # a mask from fewer frames is redone as more arrive


@dataclass(eq=False)
class Verdict:
    glyphs: Glyphs | None  # None for part of the scene
    frames: int  # how long the line had stood
    closed: bool


class Reviewer:
    def __init__(self, judge: Judge, area: Rect) -> None:
        self._judge, self._area = judge, area
        self._verdicts: dict[Track, Verdict] = {}
        self._bare: Sight | None = None

    def subtitles(
        self, sight: Sight, tracks: Sequence[Track], sights: Sequence[Sight], vouched: bool
    ) -> dict[Track, Glyphs]:
        """The subtitles on `sight`, given every track and sight at hand."""
        self._verdicts = {track: self._verdicts[track] for track in tracks if track in self._verdicts}
        shown = sorted((track for track in tracks if track.shows(sight.index)), key=self._rank, reverse=True)
        found: dict[Track, Glyphs] = {}
        for track in shown:
            if self._is_due(track):
                if any(_covers(glyphs, track, other) for other, glyphs in found.items()):
                    continue
                backed = vouched or any(_belong_together(track, other) for other in found)
                self._verdicts[track] = self._review(track, tracks, sights, backed)
            if glyphs := self._verdicts[track].glyphs:
                found[track] = glyphs
        if not found and not any(track.line.score > 0.6 and track.start.solid == sight.index for track in shown):
            self._bare = sight
        return found

    def _rank(self, track: Track) -> tuple[bool, float]:
        verdict, line = self._verdicts.get(track), track.line
        length = min(1, (track.end.solid - track.start.solid + 1) / _SETTLED)
        return bool(verdict and verdict.glyphs), line.score * line.band.width**0.3 * length * (
            1 + 0.2 * (line.tone is Tone.LIGHT)
        )

    def _is_due(self, track: Track) -> bool:
        verdict, frames = self._verdicts.get(track), track.end.solid - track.start.solid + 1
        if verdict is None:
            return True
        if verdict.glyphs:
            return verdict.frames < _SETTLED and frames >= 3 * verdict.frames
        return verdict.closed != track.end.closed or frames >= verdict.frames + min(verdict.frames, _SETTLED)

    def _review(self, track: Track, tracks: Sequence[Track], sights: Sequence[Sight], backed: bool) -> Verdict:
        glyphs, frames = None, track.end.solid - track.start.solid + 1
        if solid := track.solid_sights(sights):
            conduct = Conduct.of(track, sights)
            if self._judge.accepts(track, conduct, False, backed) or track.line.score > 0.6:
                glyphs = settle(
                    track.line, _strongest(track, solid), self._bare_sights(track, tracks, sights), self._area
                )
                if not self._judge.accepts(track, conduct, glyphs.rim.outlined, backed):
                    glyphs = None
        return Verdict(glyphs, frames, track.end.closed)

    def _bare_sights(self, track: Track, tracks: Sequence[Track], sights: Sequence[Sight]) -> list[Sight]:
        """The nearest sights before and after the line in which no text stands in its place."""
        rivals = [each for each in tracks if each.line.score > 0.5 and each.line.band.overlap(track.line.rect).area]
        later = (s for s in sights[:-8] if s.index > track.end.faint and not any(r.shows(s.index) for r in rivals))
        before = self._bare if self._bare and self._bare.index < track.start.faint else None
        return [sight for sight in (before, next(later, None)) if sight and track.pattern.strength(sight) < 0.3]


def _strongest(track: Track, solid: list[Sight]) -> list[Sight]:
    """A sample of the sights, without those in which the line is fading."""
    sample = [solid[at] for at in np.linspace(0, len(solid) - 1, min(len(solid), _SAMPLES)).round().astype(int)]
    levels = [track.pattern.level(sight) for sight in sample]
    least = np.percentile(levels, 70) - 0.06 * track.line.ink.contrast
    return [sight for sight, level in zip(sample, levels, strict=True) if level >= least]


def _covers(glyphs: Glyphs, track: Track, owner: Track) -> bool:
    line = track.line
    shared = line.rect.overlap(glyphs.rect)
    if not shared.area:
        return False
    covered = line.letters[shared.inside(line.rect).slices] & glyphs.hole[shared.inside(glyphs.rect).slices]
    return bool(covered.sum() > (0.97 if same_style(line, owner.line) else 0.6) * line.letters.sum())


def _belong_together(track: Track, other: Track) -> bool:
    """Whether two lines are one above the other, or side by side, and came and went together."""
    a, b = track.line.band, other.line.band
    height = max(a.height, b.height)
    together = abs(track.start.solid - other.start.solid) <= 1 and abs(track.end.solid - other.end.solid) <= 1
    stacked = a.grown(round(1.5 * height)).overlap(b).area > 0 and abs(a.y - b.y) > 0.7 * height
    aligned = abs(a.x - b.x) < height or abs(a.x + a.right - b.x - b.right) < 3 * height
    level = abs(a.bottom - b.bottom) < 0.4 * height
    return together and ((stacked and aligned) or (level and same_style(track.line, other.line)))
