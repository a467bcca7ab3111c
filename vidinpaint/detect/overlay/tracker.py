"""Finds what may be overlays on passing frames, and keeps a track of each."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from math import ceil

import numpy as np

from vidinpaint import budget
from vidinpaint.detect.interface import Search
from vidinpaint.detect.overlay import params
from vidinpaint.detect.overlay.features import own_odds
from vidinpaint.detect.overlay.frames import FrameCopy, Window
from vidinpaint.detect.overlay.lines import Line, find_lines
from vidinpaint.detect.overlay.lookout import Lookout, Sighting
from vidinpaint.detect.overlay.onset import onset
from vidinpaint.detect.overlay.propose import Look, Proposer
from vidinpaint.detect.overlay.shape import Shape, likeness, squared
from vidinpaint.detect.overlay.template import template_at
from vidinpaint.detect.overlay.track import BACKWARDS, FORWARDS, Track, whole
from vidinpaint.geometry import Rect
from vidinpaint.model import Frame, Mask
from vidinpaint.networks.lines import LineDetector
from vidinpaint.ops.parallel import OrderedPool

_MOST_LINES, _MOST_CLOSE_LOOKS = 16, 4  # on one frame
_FIRST_LOOKS, _TRIM_EVERY = 3, 8  # that a doubtful thing gets soon; between two trims of its zone


class Tracker:
    """The networks are slow, so they see a frame a second, and between those only what has changed."""

    def __init__(self, search: Search, first: Frame, prior: float, allowed: int | None = None) -> None:
        """`prior` is in log odds. A stream may be held back by the frames `allowed`, and no more."""
        rate, sample = float(search.info.rate) or 25.0, FrameCopy(first)
        room = max(8, budget.DETECTOR // (2 * sample.bounds.area + first.picture.nbytes // 4))
        self._delay = min(ceil(params.AHEAD * rate), room // 4, room if allowed is None else allowed // 3)
        self._is_low_latency = allowed is not None and allowed - self._delay < params.SOON * rate
        behind = min(room, max(ceil(params.BEHIND * rate), allowed or 0))
        self.window, self._search, self._prior = Window(self._delay + behind + 1), search, prior
        within = search.within and search.within.scaled(1 / sample.shrink, 1 / sample.shrink).overlap(sample.bounds)
        self._within = within if within and within.area else None
        self._ease = max(1, search.most_sensitivity) ** 0.7 * (2 if self._within else 1)
        self._proposer, self._cell = Proposer(self.window, rate, search.device), 1 / sample.zoom
        self._soon = max(2, round(params.SOON * rate))
        self._lookout = Lookout(Window(self.window.length), rate, search.device, self._within, not self._is_low_latency)
        lead = min(ceil(params.LOOK_EVERY * rate), room // 2) if allowed is None and budget.threads() > 1 else 0
        self._ahead = OrderedPool[tuple[FrameCopy, Sighting | None]]("lookout", 1, lead)
        self.tracks: list[Track] = []
        self._least_onset: float = params.ONSET_PIXELS
        self.position = -1  # of the last frame that was searched
        self._looks: list[Look] = []  # on this step
        self._whole_looks: dict[int, Look] = {}  # by position in the window

    def add(self, frame: Frame) -> None:
        self._take(self._ahead.push(self._sighted, frame))

    def finish(self) -> None:
        self._take(self._ahead.flush())
        while self.position < self.window.last:
            self._step(self._lookout.sighting(self.position + 1, is_last=self.position + 1 == self.window.last))

    def close(self) -> None:
        self._ahead.close()

    def take_ended(self, before: int) -> list[Track]:
        """The tracks that nothing can be added to any more, of those that end `before` a position."""
        ended = [each for each in self.tracks if each.last < min(before, self.window.first)]
        self.tracks = [each for each in self.tracks if each not in ended]
        return ended

    def _sighted(self, frame: Frame) -> tuple[FrameCopy, Sighting | None]:
        """Its copy, and what is seen on the earlier frame whose turn has come with it."""
        self._lookout.window.append(copy := FrameCopy(frame))
        position = self._lookout.window.last - self._delay
        return copy, self._lookout.sighting(position) if position >= 0 else None

    def _take(self, sighted: Iterable[tuple[FrameCopy, Sighting | None]]) -> None:
        for copy, sighting in sighted:
            self.window.append(copy)
            if sighting:
                self._step(sighting)

    def _step(self, sighting: Sighting) -> None:
        look, self.position = sighting.look, self.position + 1
        position, frame, self._looks = self.position, self.window[self.position], [look] if look else []
        self._proposer.remember(frame)
        following = [each for each in self.tracks if not each.ends[FORWARDS].closed]
        broken = [each for each in following if not each.extend(self.window, FORWARDS)]
        if look:
            self._whole_looks = {at: each for at, each in self._whole_looks.items() if at in self.window}
            self._whole_looks[position] = look
        for track in broken:
            self._look_again(track, FORWARDS)
        if look:
            known = self._present(position)
            self._admit_all(look)
            for track in known:
                self._observe(track, look)
            self._admit_lines(look, sighting.lines)
        elif self._is_low_latency or position % (self._soon // 2) == 0:
            self._look_between(position)
        for track in filter(self._is_hopeful, self._present(position)):
            if look or not track.is_caption or track.shape.solid.any():
                track.take_crop(frame)
        frame.original = None

    def _look_between(self, position: int) -> None:
        """At what has just come, and at what is new and in doubt."""
        window, frame, present = self.window, self.window[position], self._present(position)
        boxes = {each: each.shape.box.moved(*each.offset(frame)) for each in present}
        before = max(position - (1 if self._is_low_latency else self._soon), *self._whole_looks)
        after = position if self._is_low_latency else position + self._soon // 3
        known = (box for track, box in boxes.items() if self._is_hopeful(track))
        size, box = onset(window[before], frame, window[after], known)
        self._least_onset = max(params.ONSET_PIXELS, params.ONSET_MEMORY * self._least_onset)
        if size >= self._least_onset and box.overlap(self._within or box).area:
            self._admit_all(look := self._look_round(position, box), box)
            # With no later frame to tell them apart, whatever moves in the scene passes for an onset.
            if self._is_low_latency and not any(map(self._is_hopeful, set(self._present(position)) - set(present))):
                self._least_onset = params.FALSE_ONSET * size
            if not (self._is_low_latency or self._is_known(box, position)) and box.width > 3 * box.height:
                area = box.grown(box.height).overlap(whole_area := self._within or frame.bounds)
                pixels = params.FINE_SCAN * area.area // whole_area.area
                self._admit_lines(look, find_lines(LineDetector(self._search.device), frame, area, pixels))
        for track in present if position % self._soon < self._soon // 2 and not self._is_low_latency else ():
            is_doubtful = params.UNSURE < own_odds(track) + self._prior < params.CERTAIN
            if is_doubtful and track.times_seen < _FIRST_LOOKS and boxes[track].overlap(frame.bounds).area:
                self._observe(track, self._look_round(position, boxes[track]))

    def _look_at_mean(self, position: int, first: int) -> Look:
        if not (made := [each for each in self._looks if each.is_of_mean and each.position == position]):
            self._looks += (made := [self._proposer.look_at_mean(position, first)])
        return made[0]

    def _look_round(self, position: int, box: Rect, cell: float | None = None) -> Look:
        """A look that holds `box`, and the whole of whatever is marked there."""
        bounds, cell = self.window[position].bounds, cell or self._cell
        rect = box.grown(round(params.CONTEXT * cell)).overlap(bounds)
        if box.width > bounds.width / 4:  # the next line may be longer
            rect = Rect(0, rect.y, bounds.width, rect.height)
        for look in self._looks:
            is_close = self._within or look.step < 2.2 * cell
            if look.position == position and look.rect.overlap(rect) == rect and is_close and not look.is_of_mean:
                return look
        look = self._proposer.look(position, rect, 1 / cell)
        for group in look.groups(np.zeros(look.marks.graphic.shape, bool), self._ease):
            needed = look.box(group).grown(round(params.CONTEXT * cell / 3)).overlap(bounds)
            if needed.overlap(box).area and needed.overlap(look.rect) != needed:
                rows = needed.grown(round(params.CONTEXT * cell)).union(rect)
                look = self._proposer.look(position, Rect(0, rows.y, bounds.width, rows.height), 1 / cell)
                break
        self._looks.append(look)
        return look

    def _present(self, position: int) -> list[Track]:
        return [each for each in self.tracks if each.first <= position <= each.last]

    def _is_hopeful(self, track: Track) -> bool:
        return own_odds(track) + self._prior > params.HOPELESS

    def _zone(self, look: Look, tracks: list[Track]) -> Mask:
        zone = np.zeros(look.marks.graphic.shape, bool)
        for track in tracks:
            rect = track.total.rect.moved(*track.offset(self.window[look.position]))
            if rect.overlap(look.rect).area:
                zone |= look.coarse(track.total.zone, rect)
        return squared(zone, 1)

    def _groups(self, look: Look, near: Rect | None) -> Iterator[Mask]:
        """The marks that no track accounts for."""
        present = self._present(look.position)
        taken = self._zone(look, [each for each in present if self._is_hopeful(each)])
        known, beside = self._zone(look, present), squared(taken, 2)
        if self._within:
            taken |= ~look.coarse(np.ones(self._within[:1:-1], bool), self._within)
        for group in look.groups(taken, self._ease):
            is_rim = 4 * np.count_nonzero(group & ~beside) < params.LEAST_CELLS
            if (
                known[group].mean() < params.CLEAR_MATCH
                and not is_rim
                and (not near or look.box(group).overlap(near).area)
            ):
                yield group

    def _observe(self, track: Track, look: Look) -> None:
        """Add what the network makes of a track this time."""
        frame, end = self.window[look.position], track.ends[FORWARDS]
        dx, dy = track.offset(frame)
        rect = track.total.rect.moved(dx, dy)
        if (
            end.is_fading
            or end.gains[-1][1] < params.FAINTEST * 10
            or track.key.box.moved(dx, dy).overlap(look.rect).area < 0.9 * track.key.box.area
        ):
            return
        if track.is_faint:
            look = self._look_at_mean(look.position, track.first)
        elif _is_small_print(track, look):
            look = self._look_round(look.position, track.key.box.moved(dx, dy), track.key.cell)
        own = look.coarse(track.total.zone, rect)
        self._count(track, look)
        if not self._is_hopeful(track):
            return
        if track.times_seen % _TRIM_EVERY == 0:
            track.total.trim()
        others = [each for each in self._present(look.position) if each is not track and self._is_hopeful(each)]
        free = own | ~self._zone(look, others)
        group = (look.marks.graphic > params.MARKED / self._ease) & squared(own, 2) & free
        if track.times_seen.bit_count() == 1 and group.any():  # at ever longer intervals
            shape = self._proposer.shape(look, group, self._ease)
            track.total.add(shape.without(look.over(free.astype(np.float32), shape.rect) < 0.5).moved(-dx, -dy))
        else:
            marks = look.body(free & squared(own, params.CONTEXT // 4), self._ease), look.marks.plate * free
            track.total.add_marks(*(look.over(each, rect) for each in marks))

    def _count(self, track: Track, look: Look) -> None:
        self._weigh(track, look)
        track.times_seen += 1

    def _weigh(self, track: Track, look: Look) -> None:
        key = track.key
        own = key.letters | key.solid & (key.graphic > params.SEEN) if key.is_lettered else key.mask
        core = look.coarse(own, key.rect.moved(*track.offset(self.window[look.position])))
        chances = np.sort(look.marks.graphic[core]) if core.any() else np.zeros(1)
        track.chances.offer(lambda: float(chances[len(chances) // 3 :].mean()))

    def _look_again(self, track: Track, way: int) -> bool:
        """Where a track has broken off, it may go on changed, or the next cue may stand."""
        end = track.ends[way]
        position, box = end.position + way, track.key.box.moved(*whole(end.shift))
        is_glint = self._is_low_latency and track.first == track.last and not track.is_caption
        if is_glint or not (box.overlap(track.bounds).area and self._is_hopeful(track)):
            track.close(self.window, way)
            return False
        look = self._look_round(position, box, min(self._cell, track.key.cell))
        shapes = [self._proposer.shape(look, group, self._ease) for group in self._groups(look, box)]
        if not shapes and track.key.laid > params.LAID and not self._is_known(box, position):
            line = Line(box.overlap(track.bounds), track.key.size)
            shapes = list(filter(None, [self._proposer.line(position, line, track.key.cell)]))
        best = max(shapes, key=lambda each: likeness(each.box, box), default=None)
        if best and track.revise(self.window, way, best):
            if track.revisions.bit_count() == 1:
                self._count(track, look)
            return True
        track.close(self.window, way, bool(shapes) or any(each.overlap(box).area for each in self._boxes(position)))
        for shape in shapes:
            self._admit(shape, look)
        return False

    def _admit_all(self, look: Look, near: Rect | None = None) -> None:
        for group in list(self._groups(look, near)):
            if self._zone(look, [each for each in self._present(look.position) if each.is_faint])[group].mean() > 0.5:
                continue  # the mean has given it meanwhile
            self._admit(self._proposer.shape(look, group, self._ease), look)

    def _admit(self, shape: Shape, look: Look) -> None:
        window = self.window
        if min(shape.box[2:]) < 2 or min(shape.rect[2:]) < shape.size / params.TRACKED_SIZE + 1:
            return
        if not shape.is_lettered and (host := self._host(shape, look.position)):
            host.total.add_part(shape)
            return
        if not (template := template_at(window, look.position, shape)):
            return
        if template.is_faint != look.is_of_mean:  # a faint mark is taken from the mean, and nothing else is
            if template.is_faint and not any(
                each.is_of_mean and each.position == look.position for each in self._looks
            ):
                self._admit_all(self._look_at_mean(look.position, look.position))
            if look.is_of_mean or self._is_known(shape.box, look.position):
                return
        track = Track(shape, template, window[look.position], look.position)
        self._count(track, look)
        self.tracks.append(track)
        track.anticipate(window)
        # Only from the newest frame may a track be revised, or two could take turns at one thing.
        while track.last < self.position and track.extend(window, FORWARDS):
            pass
        if track.last < self.position:
            track.close(window, FORWARDS)
        while track.first > window.first and not self._meets_itself(track):
            if not (track.extend(window, BACKWARDS) or self._look_again(track, BACKWARDS)):
                break
            if not self._is_hopeful(track):
                break
            earlier = self._whole_looks.get(track.first)
            if earlier and not (
                track.ends[BACKWARDS].is_fading or template.is_faint or _is_small_print(track, earlier)
            ):
                self._weigh(track, earlier)
        if not track.path and (host := self._host(shape, track.last, since=track.first)):
            host.total.add_part(shape)
            self.tracks.remove(track)

    def _meets_itself(self, track: Track) -> bool:
        """Whether an earlier track has the same thing on the frame before this one's first."""
        frame, box = self.window[track.first - 1], track.key.box.moved(*whole(track.ends[BACKWARDS].shift))
        earlier = (each for each in self._present(track.first - 1) if each.last < track.last and self._is_hopeful(each))
        met = any(likeness(each.key.box.moved(*each.offset(frame)), box) > params.CLEAR_MATCH for each in earlier)
        if met and not track.extend(self.window, BACKWARDS):
            track.close(self.window, BACKWARDS, is_replaced=True)
        return met

    def _host(self, part: Shape, position: int, since: int | None = None) -> Track | None:
        """A larger, still thing that the `part` adjoins. Lettering must have stood there `since` a position."""
        for host in (each for each in self._present(position) if each.key is not part and self._is_hopeful(each)):
            if host.path or (
                since is not None and (host.times_seen <= 2 or since > max(host.first, self.window.first))
            ):
                continue
            is_near = host.total.rect.overlap(part.rect).area and host.shape.box.area > part.box.area
            if is_near and (squared(part.seen_in(host.shape.mask, host.shape), host.key.size / 2) & part.mask).any():
                return host
        return None

    def _admit_lines(self, look: Look, lines: Sequence[Line]) -> None:
        """Small print, and text on a busy ground, escape a look at the whole picture."""
        position, close_looks = look.position, 0
        for line in sorted(lines, key=lambda each: -each.rect.area)[:_MOST_LINES]:
            if self._is_known(line.rect, position):
                continue
            if line.size < params.SMALL_PRINT * self._cell and (close_looks := close_looks + 1) <= _MOST_CLOSE_LOOKS:
                cell = max(line.size / params.CLOSE_SIZE, 1 / params.MOST_ZOOM)
                self._admit_all(self._look_round(position, line.rect, cell), line.rect)
            if not self._is_known(line.rect, position) and (shape := self._proposer.line(position, line, self._cell)):
                self._admit(shape, look)

    def _boxes(self, position: int) -> Iterator[Rect]:
        return (each.shape.box.moved(*each.offset(self.window[position])) for each in self._present(position))

    def _is_known(self, rect: Rect, position: int) -> bool:
        return any(rect.overlap(box).area > rect.area / 2 for box in self._boxes(position))


def _is_small_print(track: Track, look: Look) -> bool:
    return track.key.cell < 0.9 * look.step / 2
