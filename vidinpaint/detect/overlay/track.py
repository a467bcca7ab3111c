"""One thing that may be an overlay, followed forwards and backwards for as long as it stays the same."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from vidinpaint.detect.overlay import params
from vidinpaint.detect.overlay.frames import FrameCopy, Spread, Window
from vidinpaint.detect.overlay.matte.stack import read_working
from vidinpaint.detect.overlay.placement import stands_as_caption
from vidinpaint.detect.overlay.shape import Shape, ShapeSum, likeness, squared
from vidinpaint.detect.overlay.template import Match, Shift, Template, template_at
from vidinpaint.detect.overlay.witness import Switch, fringe, missed_part, unchanged
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Floats, Picture

FORWARDS, BACKWARDS = 1, -1
_MOST_STEPS, _LONGEST_FADE, _MATCH_EVERY = 64, 30, 6  # frames
_MOST_CROPS, _FEWEST_CROPS, _CROP_PIXELS = 48, 8, 3_000_000
_MOST_VIEWS, _VIEW_EVERY = 8, 5  # frames
_CROP_MARGIN = 12  # cells, in which parts of a mark may yet be found


class Change(NamedTuple):
    """Root mean square differences in level."""

    ink: float
    between: float  # its parts
    around: float
    behind: float  # the median round it, apart from a change of light: a passer-by does not raise it


class Step(NamedTuple):
    change: Change  # from the frame of its template
    velocity: Shift


class Crop(NamedTuple):
    """A part of the picture itself, not of a frame copy. Most are never read, so it keeps the stored samples."""

    frame: int
    rect: Rect
    picture: Picture

    def planes(self, rect: Rect) -> Floats:
        """As `read_working` gives them, with zeros beyond its own rectangle."""
        common, planes = rect.overlap(self.rect), np.zeros((3, rect.height, rect.width), np.float32)
        if common.area:
            planes[:, *common.inside(rect).slices] = read_working(self.picture, common.inside(self.rect))
        return planes


@dataclass
class End:
    """The first or the last frame that is known to show it."""

    position: int
    index: int
    time: float
    template: Template
    shape: Shape  # from which that was made
    strong: tuple[Floats, ...]  # the samples of the last frame on which it had most of its contrast
    strong_position: int
    matched: int  # the position of the last frame on which it was matched in full
    base: Shift = 0  # the shift at which the template was made
    shift: Shift = 0
    velocity: Shift | None = None
    peak: float = 1.0
    gains: deque[tuple[int, float]] = field(default_factory=lambda: deque(maxlen=_LONGEST_FADE))  # by frame number
    changed: float = 0.0  # the time at which it last read differently
    is_fading: bool = False
    is_altered: bool = False  # on the first frame without it, as by one digit
    closed: bool = False
    at_cut: bool = False
    unseen: int = 0  # frames for which it has been followed without a match
    next_gain: float = 0.0  # on the first frame without one
    next_score: float = 0.0
    change: Change | None = None  # from `strong` to the first frame without it, if that is in the same shot

    def fade(self) -> dict[int, float]:
        """A steady rise in contrast from this end, by frame number, as shares of the height that it reaches."""
        ramp = [self.gains[-1]]
        for index, gain in list(self.gains)[-2::-1]:
            if gain < ramp[-1][1] + 0.03 * max(1, ramp[-1][1]):
                break
            ramp.append((index, gain))
        top = ramp[-1][1]
        is_fade = ramp[0][1] < params.FADING * top
        return {index: round(max(0, gain / top), 2) for index, gain in ramp[:-1] if is_fade}


def _change(one: tuple[Floats, ...], other: tuple[Floats, ...]) -> Change:
    ink, between, around = (a - b if len(a) else np.zeros(1) for a, b in zip(one, other, strict=True))
    sizes = (float(np.sqrt(np.mean(each**2))) for each in (ink, between, around))
    return Change(next(sizes), next(sizes), next(sizes), float(np.median(abs(around - np.median(around)))))


def whole(shift: Shift) -> tuple[int, int]:
    return (round(shift.real), round(shift.imag)) if abs(shift) > 1 else (0, 0)


class Track:
    def __init__(self, shape: Shape, template: Template, frame: FrameCopy, position: int) -> None:
        self.key, self.total, self.bounds, self.shrink = shape, ShapeSum(shape), frame.bounds, frame.shrink
        first = frame.index, frame.time, template, shape, template.samples, position, position
        self.ends = {way: End(position, *first, changed=frame.time) for way in (FORWARDS, BACKWARDS)}
        for end in self.ends.values():
            end.gains.append((frame.index, 1.0))
        self.path: dict[int, Shift] = {}  # by frame number, where it is not in its first place
        self.steps = Spread[Step](_MOST_STEPS)
        self.chances = Spread[float](_MOST_STEPS)  # that the graphics network gave it
        self.crops = Spread[Crop](
            int(np.clip(_CROP_PIXELS // shape.rect.area // frame.shrink**2, _FEWEST_CROPS, _MOST_CROPS))
        )
        self.switches: list[tuple[Rect, Array, Array]] = []  # RGB with it and without it, over an unchanged scene
        self.fading: dict[int, tuple[Rect, Array]] = {}  # RGB, by frame number
        self._views, self._switches = Spread[Array](_MOST_VIEWS), list[Switch]()
        self.is_caption = shape.is_lettered and stands_as_caption(shape.box, frame.bounds, shape.size)
        self.is_faint = template.is_faint
        self.times_seen = self.cuts = self.changes = self.turns = self.revisions = self.version = 0
        self.level = float(np.mean(template.samples[0]))
        sparse = frame.proxy[::8, ::8]
        self.is_on_plain = bool((abs(sparse - np.median(sparse)) <= 2 * params.FLAT).mean() > params.CARD)
        ground = frame.luma[shape.rect.slices][squared(shape.mask, 8) & ~squared(shape.mask, 3)]
        self.is_on_flat = bool(len(ground) and np.percentile(abs(ground - np.median(ground)), 92) < params.FLAT)

    @property
    def first(self) -> int:
        return self.ends[BACKWARDS].position

    @property
    def last(self) -> int:
        return self.ends[FORWARDS].position

    @property
    def shape(self) -> Shape:
        return self.total.mean(self.is_changing, self.is_caption)

    @property
    def is_changing(self) -> bool:
        """Whether it reads differently every few seconds, or is never the same for long."""
        seconds = self.ends[FORWARDS].time - self.ends[BACKWARDS].time
        return self.changes > seconds / params.STILL_SECONDS or self.turns > max(2, seconds / params.BRIEF)

    @property
    def strengths(self) -> dict[int, float]:
        return self.ends[BACKWARDS].fade() | self.ends[FORWARDS].fade()

    @property
    def full_crops(self) -> list[Crop]:
        fading = self.strengths
        return [each for each in self.crops.items if each.frame not in fading] or self.crops.items

    @property
    def _surroundings(self) -> Rect:
        margin, beside = round(_CROP_MARGIN * self.key.cell), min(self.key.box[2:]) * bool(self.key.solid.any())
        rect = self.total.rect.grown(margin)
        return Rect(rect.x - beside, rect.y, rect.width + 2 * beside, rect.height).overlap(self.bounds)

    def offset(self, frame: FrameCopy) -> tuple[int, int]:
        return whole(self.path.get(frame.index, 0))

    def take_crop(self, frame: FrameCopy) -> None:
        if frame.original and not any(self.offset(frame)):
            picture, rect = frame.original, self._surroundings.scaled(self.shrink, self.shrink)
            rect = rect.aligned(4).overlap(picture.bounds)
            self.crops.offer(lambda: Crop(frame.index, rect, picture.copy(rect)))
            if frame.index % _VIEW_EVERY == 0 and self.shape.solid.any():
                self._views.offer(lambda: frame.view)

    def complete(self) -> None:
        """Once it has ended, add what came and went with it."""
        part = missed_part(self.shape, self.bounds, self._views.items, self._switches, self.cuts)
        if part and not self.path:
            self.total.add_part(part, is_sure=True)

    def anticipate(self, window: Window) -> None:
        """A thing at the edge of the picture may be sliding in: the next frame tells where it came from."""
        end, box = self.ends[FORWARDS], self.key.box.grown(round(self.key.size))
        if box.overlap(self.bounds) != box and self.first == self.last < window.last:
            match, found = self._find(window, end, FORWARDS)
            self.ends[BACKWARDS].velocity = -match.shift if found and abs(match.shift) > 1 else None

    def extend(self, window: Window, way: int) -> bool:
        """Take in one more frame, if that shows it as it was."""
        end = self.ends[way]
        position, gain = end.position + way, end.gains[-1][1]
        cut = window[max(position, end.position)].starts_shot
        if self._is_resting(window, end, way) and not cut:
            self._advance(end, window[position], position, end.shift, gain)
            return True
        if end.matched != end.position and gain > params.FADING * end.peak:
            end.strong = end.template.match(window[end.position], end.shift - end.base, refine=False).samples
            end.strong_position = end.position
        match, found = self._find(window, end, way)
        fading = not found and match.score > match.gain / 3 and (end.is_fading or match.worst > 0)
        fading = fading and _fades(gain / end.peak, match.gain / end.peak, match.top_gain / end.peak)
        if not (found or fading or cut) and (guess := self._beyond_sight(end, match)):
            match, fading = match._replace(shift=guess[0], gain=guess[1]), True
        if not (found or fading):
            change = _change(end.strong, match.samples)
            # On a plain picture, the lettering itself can pass for a cut.
            end.at_cut = cut and change.around > params.SAME_GROUND
            end.next_gain, end.next_score = match.gain, match.score
            end.change = None if end.at_cut else change
            is_opaque = np.median(abs(end.strong[0] - match.samples[0])) < params.SAME_GROUND
            end.is_altered = bool(is_opaque) and end.template.is_altered(end.strong, match.samples)
            return False
        velocity = end.base + match.shift - end.shift
        if found:
            self.steps.offer(lambda: Step(_change(end.template.samples, match.samples), way * velocity))
        if cut and found:  # on another ground it has another contrast, which is no fade
            end.peak = max(match.gain, params.FAINTEST)
            end.gains.clear()
        end.matched, end.velocity, end.is_fading, self.cuts = position, velocity, fading, self.cuts + (cut and found)
        self._advance(end, window[position], position, end.base + match.shift, match.gain)
        if match.gain > params.FADING * end.peak:
            end.strong, end.strong_position = match.samples, position
        return True

    def revise(self, window: Window, way: int, seen: Shape) -> bool:
        """Take in one more frame if what is `seen` there is the same thing, on another ground or a second later."""
        end = self.ends[way]
        frame, (dx, dy) = window[end.position + way], whole(end.shift)
        shape, known = seen.moved(-dx, -dy), self.shape
        is_gone = min(end.next_gain / max(end.gains[-1][1], 0.01), end.next_score * 2) < 1 / 4 and not end.at_cut
        if is_gone or abs(end.velocity or 0) > 1 or likeness(shape.box, known.box) < params.ALIKE:
            return False
        is_new = shape.adds_ink_to(shape.seen_in(end.shape.letters, end.shape))
        if self.is_caption:  # each cue is a finding of its own, but a timecode is one
            is_new |= shape.box.width > known.box.width + shape.size / 4
            kept = np.count_nonzero(end.shape.ink & end.shape.seen_in(shape.letters, shape))
            is_running = (
                abs(frame.time - end.changed) < params.BRIEF and abs(shape.box.width - known.box.width) < shape.size / 2
            )
            is_new |= end.is_altered and not end.at_cut  # as by one digit
            if kept < params.CLEAR_MATCH * np.count_nonzero(end.shape.ink) * (0.9 if is_running else 1.15) or (
                is_new and not is_running
            ):
                return False
        is_fainter = end.next_gain < params.FADING * min(end.peak, 1.2 * end.gains[-1][1]) and not end.at_cut
        if is_fainter and not is_new and end.unseen < params.MOST_UNSEEN:  # a template made here would be of the scene
            end.unseen, end.is_fading = end.unseen + 1, True
            self._advance(end, frame, end.position + way, end.shift, max(0, end.next_gain))
            return True
        if not (template := template_at(window, end.position + way, seen)):
            return False
        self.changes += is_new and end.is_altered and known.is_lettered and not end.at_cut
        self.turns += end.next_score < params.CLEAR_MATCH * params.MATCH and not (end.at_cut or end.template.is_faint)
        self.version += is_new or not known.is_lettered
        self.total.add(shape)
        self.revisions, self.cuts = self.revisions + 1, self.cuts + end.at_cut
        if end.change:
            change = end.change
            self.steps.offer(lambda: Step(change._replace(ink=0), 0))
        end.template, end.shape, end.strong, end.base = template, shape, template.samples, complex(dx, dy)
        end.changed, end.peak, end.velocity, end.is_fading = frame.time, 1.0, 0, False
        end.change, end.at_cut, end.strong_position, end.unseen = None, False, end.position + way, 0
        end.matched = end.position + way
        end.gains.clear()
        self._advance(end, frame, end.position + way, end.base, 1.0)
        return True

    def close(self, window: Window, way: int, is_replaced: bool = False) -> None:
        """It `is_replaced` if the next frame shows another overlay there, which may have the same plate."""
        end = self.ends[way]
        end.closed = True
        if self.shape.solid.any() and not is_replaced:
            shown, bare = (window[position].view for position in (end.strong_position, end.position + way))
            self._switches.append(Switch(shown, bare, end.change is not None))
        for step, index in enumerate(end.fade() if self.shape.solid.any() and not self.path else ()):
            if (frame := window[end.position - way * step]).index == index:
                self.fading[index] = (rect := self._surroundings), frame.rgb(rect)
        if (
            end.change is None
            or any(whole(end.shift))
            or end.strong_position not in window
            or end.change.around > params.MOVING_GROUND
        ):
            return
        shape = self.shape
        rect = shape.rect.overlap(self.bounds)
        shown, bare = (window[position].rgb(rect) for position in (end.strong_position, end.position + way))
        if end.change.around < params.SAME_INK and (shape.plate > 0.5).any() and not is_replaced:
            self.switches.append((rect, shown, bare))
        if rect == shape.rect and (scenery := unchanged(shape, shown, bare)) is not None:
            self.total.witness(rect, scenery & ~squared((shape.plate > 0.5) & is_replaced, 2 * shape.cell))
            if not is_replaced:
                self.total.add_fringe(rect, fringe(shape, shown, bare))

    def _advance(self, end: End, frame: FrameCopy, position: int, shift: Shift, gain: float) -> None:
        end.position, end.index, end.time, end.shift, end.peak = (
            position,
            frame.index,
            frame.time,
            shift,
            max(end.peak, gain),
        )
        end.gains.append((frame.index, gain))
        first = self.ends[BACKWARDS]
        if (
            end is not first and not (self.revisions or self.cuts) and len(first.gains) < _LONGEST_FADE
        ):  # it may still be fading in
            first.gains.appendleft((frame.index, gain))
        if any(whole(shift)):
            self.path[frame.index] = shift

    def _beyond_sight(self, end: End, match: Match) -> tuple[Shift, float] | None:
        """The next shift and gain of a thing that is about to fade out, or to leave the picture."""
        there = self.key.box.moved(*whole(end.shift + (end.velocity or 0)))
        is_leaving = abs(end.velocity or 0) > 1 and there.overlap(self.bounds).area < params.CLEAR_MATCH * there.area
        if is_leaving and end.unseen < params.MOST_UNSEEN:
            end.unseen += 1
            return end.shift + (end.velocity or 0) - end.base, end.gains[-1][1]
        if end.velocity is None or len(end.gains) < 2:
            return None
        (_, before), (_, gain) = end.gains[-2], end.gains[-1]
        is_ramp = gain < params.FADING * end.peak and 1.25 * (before - gain) < gain < 2.5 * (before - gain)
        expected = 2 * gain - before
        return (end.shift - end.base, expected) if is_ramp and match.gain > expected / 2 > 0 else None

    def _is_resting(self, window: Window, end: End, way: int) -> bool:
        position = end.position + way
        is_steady = end.velocity == 0 and not end.is_fading and abs(position - end.matched) < _MATCH_EVERY
        return is_steady and end.template.is_unchanged(window[end.matched], window[position], end.shift - end.base)

    def _find(self, window: Window, end: End, way: int) -> tuple[Match, bool]:
        position, template, shift = end.position + way, end.template, end.shift - end.base
        frame, moving = window[position], abs(end.velocity or 0) > 1
        expected = shift + (end.velocity or 0) * moving
        match = template.match(frame, expected, refine=not template.is_faint)
        if template.is_faint:
            return match, match.score > params.FAINT_MATCH / 2 and match.gain > params.FAINT_MATCH
        is_whole = match.worst > params.FAINT_MATCH and not template.is_altered(end.strong, match.samples)
        if match.score > params.MATCH and (moving or is_whole):
            return match, True
        far = template.search(frame, expected)
        if far.score > params.MATCH and far.gain > 0.5 and abs(far.shift - expected) > 1:
            # A line that jumps once has been set anew, with other words beside it. One that sets off goes on.
            further = 2 * far.shift - shift
            if moving or (position + way in window and _goes_to(template, window[position + way], further, far.shift)):
                return far, True
        return match if match.shift == expected else template.match(frame, expected, refine=False), False


def _goes_to(template: Template, frame: FrameCopy, expected: Shift, last: Shift) -> bool:
    match = template.search(frame, expected)
    return (match.score > params.MATCH and abs(match.shift - expected) < abs(expected - last) * 0.9) or match.score == 0


def _fades(last: float, gain: float, top_gain: float) -> bool:
    """Whether all of it has grown fainter by one step of a fade, and not vanished."""
    drop = last - gain
    return 0.02 < drop < params.FASTEST_FADE and gain > max(params.FAINTEST, drop / 2) and top_gain < params.FADING
