"""Deciding, as each frame leaves, which lines on it are subtitles and what their masks are."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from vidinpaint.detect.subtitles.glyphs import Glyphs
from vidinpaint.detect.subtitles.judge import Conduct, Judge, same_style
from vidinpaint.detect.subtitles.sight import Sight, Tone
from vidinpaint.detect.subtitles.track import Track, Turn
from vidinpaint.geometry import Rect

_SETTLED = 12  # a mask from fewer frames is redone as more arrive
_UNSEARCHED = 8  # the newest sights may hold a line that nobody has spotted yet


@dataclass(frozen=True, eq=False)
class Subtitle:
    track: Track
    glyphs: Glyphs
    bare: frozenset[int]  # frames that show its place with no text


@dataclass(frozen=True)
class _Verdict:
    settled: Subtitle | None
    accepted: bool
    frames: int  # how long the line had stood
    closed: bool


class Reviewer:
    def __init__(self, judge: Judge, area: Rect) -> None:
        self._judge, self._area = judge, area
        self._verdicts: dict[Track, _Verdict] = {}
        self._bare: Sight | None = None

    def subtitles(self, sight: Sight, tracks: Sequence[Track], sights: Sequence[Sight]) -> list[Subtitle]:
        """The subtitles on `sight`, given every track and sight at hand."""
        self._verdicts = {track: self._verdicts[track] for track in tracks if track in self._verdicts}
        shown = [track for track in tracks if track.shows(sight.index)]
        # The faint ends of a fade may have been lost for one line and not for the next.
        shown += [
            track
            for track in tracks
            if any(track.fades) and track not in shown and track.start.faint - 2 <= sight.index <= track.end.faint + 2
            if any(any(other.fades) and _belong_together(track, other) for other in shown)
        ]
        shown = [track for track in shown if not any(_is_tangled(track, other) for other in tracks)]
        shown.sort(key=self._rank, reverse=True)
        found: list[Subtitle] = []
        for track in shown:
            if any(_accounts_for(other, track) for other in found):
                continue
            if self._is_due(track):
                vouched = any(_belong_together(track, other.track) for other in found)
                self._verdicts[track] = self._review(track, tracks, sights, vouched)
            verdict = self._verdicts[track]
            if verdict.accepted and verdict.settled:
                found.append(verdict.settled)
        if not found and not any(track.line.score > 0.6 and track.start.solid == sight.index for track in shown):
            self._bare = sight
        return found

    def _rank(self, track: Track) -> float:
        verdict, line = self._verdicts.get(track), track.line
        merit = line.score**2 * (line.band.width * line.ink.contrast) ** 0.5 * min(1, track.frames / _SETTLED)
        return merit * (1 + 0.5 * (line.tone is Tone.LIGHT) + 0.3 * bool(verdict and verdict.accepted))

    def _is_due(self, track: Track) -> bool:
        verdict = self._verdicts.get(track)
        if verdict is None:
            return True
        if verdict.accepted:
            return track.standing and verdict.frames < _SETTLED and track.frames >= 3 * verdict.frames
        return verdict.closed != track.end.closed or track.frames >= verdict.frames + min(verdict.frames, 3 * _SETTLED)

    def _review(self, track: Track, tracks: Sequence[Track], sights: Sequence[Sight], vouched: bool) -> _Verdict:
        old = self._verdicts.get(track) or _Verdict(None, False, 0, False)
        verdict = replace(old, frames=track.frames, closed=track.end.closed)
        if not track.solid_sights(sights):
            return verdict
        conduct = Conduct.of(track, sights)
        if old.accepted and conduct.moved and not conduct.switched:
            return replace(verdict, accepted=False)
        # Settling is slow, so a line that was turned down is heard again only if its old mask would now pass.
        glyphs = old.settled.glyphs if old.settled else None
        if not old.accepted and not self._judge.may_accept(track, conduct, glyphs, vouched):
            return verdict
        bare = self._bare_sights(track, tracks, sights)
        glyphs = Glyphs.settle(track.line, track.best_sights(sights), bare, self._area)
        accepted = self._judge.may_accept(track, conduct, glyphs, vouched) or old.accepted
        if accepted:
            self._judge.learn(track, conduct, glyphs)
        return replace(verdict, settled=Subtitle(track, glyphs, frozenset(s.index for s in bare)), accepted=accepted)

    def _bare_sights(self, track: Track, tracks: Sequence[Track], sights: Sequence[Sight]) -> list[Sight]:
        """The nearest sights before and after the line in which no text stands in its place."""
        rivals = [each for each in tracks if each.line.score > 0.6 and each.line.band.overlap(track.line.rect).area]
        after = (sight for sight in sights[:-_UNSEARCHED] if sight.index > track.end.faint)
        later = next((sight for sight in after if not any(rival.shows(sight.index) for rival in rivals)), None)
        before = self._bare if self._bare and self._bare.index < track.start.faint else None
        return [sight for sight in (before, later) if sight and track.pattern.strength(sight) < 0.3]


def _accounts_for(subtitle: Subtitle, track: Track) -> bool:
    """Whether `track` is only another view of `subtitle`, or scenery that shows between its letters."""
    line, glyphs = track.line, subtitle.glyphs
    shared = line.rect.overlap(glyphs.rect)
    if not shared.area:
        return False
    covered = line.letters[shared.inside(line.rect).slices] & glyphs.hole[shared.inside(glyphs.rect).slices]
    share = covered.sum() / line.letters.sum()
    own = subtitle.track.line
    level = min(line.band.bottom, own.band.bottom) - max(line.band.y, own.band.y) > 0.4 * min(
        line.band.height, own.band.height
    )
    if not level:
        return bool(share > 0.9)
    if same_style(line, own) and (line.score > 0.7 or line.band.width > 2 * own.band.width):
        return bool(share > 0.97)
    if line.score < 0.7 and line.band.overlap(glyphs.extent).area > 0.3 * line.band.area:
        return True
    beyond = line.band.width - line.band.overlap(glyphs.rect).width
    return bool(share > 0.25 and (line.score < 0.7 or beyond < line.band.height))


def _is_tangled(track: Track, other: Track) -> bool:
    """Whether `track` is a clearer and smaller line together with scenery that touches it."""
    line, clear = track.line, other.line
    if line.score >= clear.score - 0.1 or line.band.height < 1.7 * clear.band.height:
        return False
    shared = line.band.overlap(clear.band)
    meanwhile = track.start.solid <= other.end.solid and other.start.solid <= track.end.solid
    return meanwhile and clear.score > 0.7 and shared.area > 0 and shared.height > 0.5 * clear.band.height


def _belong_together(track: Track, other: Track) -> bool:
    """Whether two lines are one above the other, or side by side, and came and went together."""
    a, b = track.line.band, other.line.band
    height = max(a.height, b.height)
    slack = 1 + max(*track.fades, *other.fades)
    # Two lines that have stood since the first frame have only their look in common.
    timed = (
        track.line.score > 0.55
        or any(end.turn is not Turn.UNSEEN for end in (track.start, track.end))
        or track.line.outlined
    )
    together = (
        timed
        and abs(track.start.solid - other.start.solid) <= slack
        and abs(track.end.solid - other.end.solid) <= slack
    )
    stacked = a.grown(round(1.5 * height)).overlap(b).area > 0 and abs(a.y - b.y) > 0.7 * height
    aligned = abs(a.x - b.x) < height or abs(a.x + a.right - b.x - b.right) < 3 * height
    alike = same_style(track.line, other.line)
    if stacked:
        return together and aligned and (alike or track.line.score > 0.6)
    return together and alike and abs(a.bottom - b.bottom) < 0.4 * height
