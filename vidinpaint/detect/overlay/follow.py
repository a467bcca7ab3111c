"""Takes a mark from a box that the user drew, and follows it forwards and backwards through a file."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from vidinpaint.detect.interface import Search
from vidinpaint.detect.overlay import params
from vidinpaint.detect.overlay.frames import FrameCopy, Window
from vidinpaint.detect.overlay.propose import Proposer
from vidinpaint.detect.overlay.shape import Shape, ShapeSum, reframed
from vidinpaint.detect.overlay.template import Shift, Template
from vidinpaint.errors import lost_frame
from vidinpaint.geometry import Rect
from vidinpaint.model import Clip, Damage
from vidinpaint.ops.morphology import grown, without_holes

_FOLLOWED, _FOUND_AGAIN = 0.5, 0.68  # scores of a match near the last, and of one anywhere in the picture
_SEARCH_EVERY = 4  # frames, while it is lost
_LONGEST_GAP = 12  # frames across which it is taken to have been there all along
_BLOCK = 48  # frames that are decoded at once to go backwards
_STRETCH = 12  # frames on either side that the networks are given
_ZOOMS, _FAINTEST_MARK = (1, 1.6), 0.05  # of the looks at a box; the chance from which anything is in it


def shape_in(clip: Clip, search: Search, box: Rect, index: int) -> tuple[FrameCopy, Shape | None]:
    """The frame of that number, and all that stands out in `box` on it, however faintly."""
    window, position = Window(2 * _STRETCH + 1), None
    proposer = Proposer(window, float(search.info.rate) or 25.0, search.device)
    for frame in clip.frames(max(0, index - _STRETCH), index + _STRETCH + 1):
        window.append(FrameCopy(frame))
        proposer.remember(window[window.last])
        position = window.last if frame.index == index else position
    if position is None:
        raise lost_frame(clip.info.name, index)
    copy = window[position]
    box = box.scaled(1 / copy.shrink, 1 / copy.shrink).overlap(copy.bounds)
    shapes = []
    for zoom in _ZOOMS if box.area else ():
        look = proposer.look(position, box.grown(round(params.CONTEXT / copy.zoom)), zoom * copy.zoom)
        chances = look.marks.graphic * look.coarse(np.ones(box[:1:-1], bool), box)
        if (best := float(chances.max())) > _FAINTEST_MARK:
            shapes.append(proposer.shape(look, chances > params.MARKED * best / 2, 2 / best))
    if not shapes:
        return copy, None
    total = ShapeSum(shapes[0])
    for shape in shapes[1:]:
        total.add(shape)
    return copy, total.mean(changes=False)


def damage_of(shape: Shape, shrink: int, box: Rect) -> Damage | None:
    """In the picture itself, and inside the user's `box`."""
    hole = (
        grown(without_holes(shape.mask, shape.size**2), 1 + int(shape.solid.any())).repeat(shrink, 0).repeat(shrink, 1)
    )
    box = box.grown(2 * shrink)
    return Damage.of_mask(reframed(hole, shape.rect.scaled(shrink, shrink), box), "tracked", box.x, box.y)


def follow(clip: Clip, search: Search, box: Rect, key: int, frames: range) -> Iterator[tuple[int, Damage]]:
    """The mark's damage on each of the `frames` that shows it, in order. `box` holds it on frame `key`."""
    frame, shape = shape_in(clip, search, box, key)
    mark, shrink = shape and damage_of(shape, frame.shrink, box), frame.shrink
    if not (shape and mark and (template := Template(frame, shape)).is_usable):
        return
    shifts: dict[int, Shift] = {key: 0}
    for copies in (_forwards(clip, key + 1, frames.stop), _backwards(clip, key, frames.start)):
        for done, found in enumerate(_matches(template, copies)):
            shifts |= found
            search.listener.progress("Tracking", done, None)
    placed: dict[tuple[int, int], Damage | None] = {}
    for index, shift in _bridged(shifts, min(box.width, box.height) / shrink):
        offset = round(shift.real * shrink), round(shift.imag * shrink)
        if offset not in placed:
            placed = {offset: replace(mark, rect=mark.rect.moved(*offset)).limited(clip.info.bounds)}
        if index in frames and (damage := placed[offset]):
            yield index, damage


def _forwards(clip: Clip, first: int, stop: int) -> Iterator[FrameCopy]:
    return map(FrameCopy, clip.frames(first, stop))


def _backwards(clip: Clip, stop: int, first: int) -> Iterator[FrameCopy]:
    for end in range(stop, first, -_BLOCK):
        yield from reversed(list(_forwards(clip, max(first, end - _BLOCK), end)))


def _matches(template: Template, frames: Iterator[FrameCopy]) -> Iterator[dict[int, Shift]]:
    """For each frame, what has been learned of it and of those just before it."""
    shift = velocity = 0j
    missed: deque[FrameCopy] = deque(maxlen=_SEARCH_EVERY)
    lost = 0
    for frame in frames:
        found = _near(template, frame, shift + velocity, _FOUND_AGAIN if lost > _LONGEST_GAP else _FOLLOWED)
        if found is None and lost % _SEARCH_EVERY == 0:
            anywhere = template.search_all(frame)
            found = anywhere.shift if anywhere.score > _FOUND_AGAIN else None
            lost += found is not None  # it jumped, which is no speed
        if found is None:
            missed.append(frame)
            lost, shift = lost + 1, shift + velocity * (lost < _LONGEST_GAP)
            yield {}
            continue
        learned, earlier = {frame.index: found}, found
        while missed and (back := _near(template, missed[-1], earlier, _FOLLOWED)) is not None:
            learned[missed.pop().index] = earlier = back
        missed.clear()
        shift, velocity, lost = found, 0j if lost else found - shift, 0
        yield learned


def _near(template: Template, frame: FrameCopy, expected: Shift, least: float) -> Shift | None:
    match = template.match(frame, expected)
    if match.score < _FOUND_AGAIN:
        match = max(match, template.search(frame, expected), key=lambda each: each.score)
    return match.shift if match.score > least else None


def _bridged(shifts: dict[int, Shift], side: float) -> Iterator[tuple[int, Shift]]:
    """A mark that is seen just before and just after a frame, not far apart, is in that frame too."""
    known = sorted(shifts.items())
    for (index, shift), (later, then) in pairwise(known):
        gap = later - index
        is_bridged = gap <= _LONGEST_GAP and abs(then - shift) < side * gap / 2
        yield from ((index + step, shift + (then - shift) * step / gap) for step in range(gap if is_bridged else 1))
    yield known[-1]
