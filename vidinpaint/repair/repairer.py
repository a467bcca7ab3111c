"""Repairs marked frames: undoes mattes, splits interlaced frames into fields and passes them through the stages."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from vidinpaint.geometry import Rect
from vidinpaint.model import Damage, Frame, Picture
from vidinpaint.repair.chroma_rim import ChromaRims
from vidinpaint.repair.rebuild import with_torn_rebuilt
from vidinpaint.repair.stage import Repair, Repaired, Stage, WorkFrame, flush_through, push_through
from vidinpaint.repair.unblend import Unblender

#: Builds the stages for whole frames (None) or for the field of a parity.
StageMaker = Callable[[int | None], Sequence[Stage]]


class _Lane:
    """One stream of pictures: the frames, or one of the two fields."""

    def __init__(self, parity: int | None, stages: Sequence[Stage]) -> None:
        self._parity, self._stages = parity, stages
        self._field_holes: dict[Damage, Damage | None] = {}
        self._restart, self._rims = True, ChromaRims()
        self.finished: deque[WorkFrame] = deque()

    def push(self, frame: Frame, picture: Picture) -> None:
        self.finished += push_through(self._stages, self.work_frame(frame, picture))
        self._restart = False

    def work_frame(self, frame: Frame, picture: Picture) -> WorkFrame:
        holes = tuple(damage for damage in frame.damage if damage.hole is not None)
        avoided = tuple(frame.avoided)
        if self._parity is None:
            self._rims = ChromaRims() if frame.starts_shot else self._rims  # so that a trim decides as a whole run does
            holes = tuple(self._rims.mended(picture, each) for each in holes)
        else:
            picture, holes = picture.field(self._parity), self._in_field(holes, self._parity)
            avoided = tuple(filter(None, (_field_of(each, self._parity) for each in avoided)))
        return WorkFrame(picture, holes, frame.index, frame.starts_shot or self._restart, self._parity, avoided)

    def flush(self) -> None:
        self.finished += flush_through(self._stages)
        self._restart = True

    def take_repairs(self) -> list[Repair]:
        repairs = self.finished.popleft().repairs
        if self._parity is None:
            return repairs
        return [each._replace(rect=each.rect.scaled(1, 2)) for each in repairs]

    def _in_field(self, holes: Sequence[Damage], parity: int) -> tuple[Damage, ...]:
        known = self._field_holes
        self._field_holes = {hole: known[hole] if hole in known else _field_of(hole, parity) for hole in holes}
        return tuple(hole for hole in self._field_holes.values() if hole)


class Repairer:
    def __init__(self, make_stages: StageMaker, spare_alpha: bool = False) -> None:
        """`spare_alpha` is for scans whose alpha channel is a dirt map rather than part of the picture."""
        self._whole = [_Lane(None, make_stages(None))]
        self._fields = [_Lane(parity, make_stages(parity)) for parity in (0, 1)]
        self._spare_alpha = spare_alpha
        self._unblender = Unblender()

    def repair(self, frames: Iterator[Frame], wanted: range) -> Repaired:
        """Yield the `wanted` frames, repaired, with what was done. The others are repaired only to borrow from."""
        for frame, repairs in with_torn_rebuilt(frames, self._repaired):
            if frame.index in wanted:
                yield frame, repairs
            if frame.index + 1 >= wanted.stop:
                return

    def _repaired(self, frames: Iterator[Frame]) -> Repaired:
        held: deque[tuple[Frame, list[_Lane], list[Repair]]] = deque()
        lanes = self._whole

        def finished() -> Repaired:
            while held and all(lane.finished for lane in held[0][1]):
                frame, its_lanes, repairs = held.popleft()
                repairs += [repair for lane in its_lanes for repair in lane.take_repairs()]
                frame.changed = bool(repairs)
                yield frame, repairs

        for frame in frames:
            # Telecined video sets the flag on some frames only, so it holds for the rest of the shot.
            by_field = frame.picture.height > 3 and (
                frame.interlaced or (lanes is self._fields and not frame.starts_shot)
            )
            if by_field != (lanes is self._fields):
                for lane in lanes:
                    lane.flush()
                lanes = self._fields if by_field else self._whole
            picture = _without_alpha(frame.picture) if self._spare_alpha else frame.picture
            held.append((frame, lanes, self._unblend(picture, frame.damage)))
            for lane in lanes:
                lane.push(frame, picture)
            yield from finished()
        for lane in lanes:
            lane.flush()
        yield from finished()

    def _unblend(self, picture: Picture, damages: Sequence[Damage]) -> list[Repair]:
        repairs = []
        for damage in damages:
            if damage.matte is not None:
                self._unblender.unblend(picture, damage)
                holes = 0 if damage.hole is None else np.count_nonzero(damage.hole)
                repairs.append(
                    Repair(damage.rect, damage.kind, "unblend", int(np.count_nonzero(damage.touched()) - holes), 1.0)
                )
        return repairs


def prepared(frame: Frame, parity: int | None, spare_alpha: bool) -> WorkFrame:
    """A frame from elsewhere in the clip, as it would enter the stages."""
    picture, unblender = _without_alpha(frame.picture) if spare_alpha else frame.picture, Unblender()
    for damage in (each for each in frame.damage if each.matte):
        unblender.unblend(picture, damage)
    return _Lane(parity, ()).work_frame(frame, picture)


def _without_alpha(picture: Picture) -> Picture:
    if not picture.colour.has_alpha:
        return picture
    return Picture(picture.channels[:-1], replace(picture.colour, has_alpha=False))


def _field_of(damage: Damage, parity: int) -> Damage | None:
    assert damage.hole is not None
    first = (parity - damage.rect.y) % 2
    hole = damage.hole[first::2]
    rect = Rect(damage.rect.x, (damage.rect.y + first) // 2, damage.rect.width, len(hole))
    return replace(damage, rect=rect, hole=hole, matte=None) if hole.any() else None
