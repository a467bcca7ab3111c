"""Fetches for the temporal fill what lies beyond its window."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace

from vidinpaint.errors import InputError
from vidinpaint.job.job import Job
from vidinpaint.job.masks import MaskFile
from vidinpaint.job.shapes import MovingBox
from vidinpaint.job.track import Track
from vidinpaint.media import is_still
from vidinpaint.model import EVERY_FRAME, Clip, Floats, Frame, Listener, Mask
from vidinpaint.pipeline.marking import Marker
from vidinpaint.pipeline.plates import CleanPlate, read_plate, shot_stop
from vidinpaint.pipeline.ranges import shot_start
from vidinpaint.repair.stage import WorkFrame

_LOOK_AT = 4  # one later frame in so many


class Elsewhere:
    """For one run. Whatever is wrong with the job's plates or its inpainter is refused on construction."""

    def __init__(self, job: Job, clip: Clip, listener: Listener) -> None:
        self._job, self._clip, self._listener = job, clip, listener
        self.paint: Callable[[Floats, Mask], Floats] | None = None
        if job.inpainter:
            from vidinpaint.networks.inpainter import Inpainter

            self.paint = Inpainter(job.inpainter, job.device).paint
        self._plates = {each: read_plate(each, job, clip).frame.index for each in job.plates}
        self._shots: dict[int, range] = {}
        self._current: dict[object, CleanPlate] = {}
        self.masks_change = any(
            each.span.end or each.erased or isinstance(each, Track | MovingBox)
            or (isinstance(each, MaskFile) and not (each.file.is_file() and is_still(each.file)))
            for each in job.regions
        )  # fmt: skip

    def plates(self, index: int) -> list[CleanPlate]:
        """Only those of one shot are in memory."""
        own = (each for each, at in self._plates.items() if self._share_a_shot(at, index))
        self._current = {each: self._current.get(each) or read_plate(each, self._job, self._clip) for each in own}
        return list(self._current.values())

    def later(self, first: int) -> Iterator[Frame]:
        if not self._clip.info.seekable or self._job.lookahead is not None:
            return
        with closing(Marker(replace(self._job, auto=()), self._clip, Listener())) as marker:
            try:
                for frame in marker.frames(range(first - 1, EVERY_FRAME.stop - marker.reach)):
                    self._on_read(frame)
                    if frame.index >= first and frame.starts_shot:
                        return
                    if frame.index >= first and (frame.index % _LOOK_AT == 0 or frame.index == self._last()):
                        yield frame
            except InputError:  # the run itself will come to that, and say so
                return

    def _on_read(self, frame: Frame) -> None:
        self._listener.progress("Looking ahead", frame.index + 1, self._clip.info.frame_count)

    def _last(self) -> int:
        return len(self._clip.frame_times()) - 1

    def _share_a_shot(self, at: int, index: int) -> bool:
        if at not in self._shots:
            first = shot_start(self._clip, at, 0, self._on_read) or 0
            self._shots[at] = range(first, shot_stop(self._clip, at, self._last() + 1))
        return index in self._shots[at]


@dataclass
class ForLane:
    """The same, with frames as they reach the stages for whole frames, or for one field."""

    elsewhere: Elsewhere
    prepared: Callable[[Frame], WorkFrame]
    _plates: dict[Frame, WorkFrame] = field(default_factory=dict)

    @property
    def masks_change(self) -> bool:
        return self.elsewhere.masks_change

    @property
    def paint(self) -> Callable[[Floats, Mask], Floats] | None:
        return self.elsewhere.paint

    def plates(self, index: int) -> Sequence[tuple[WorkFrame, bool]]:
        plates = self.elsewhere.plates(index)
        copies = (
            (frame, replace(frame, picture=frame.picture.copy())) for frame, _ in plates if frame not in self._plates
        )
        known = self._plates | {frame: self.prepared(copy) for frame, copy in copies}
        self._plates = {frame: known[frame] for frame, _ in plates}
        return [(self._plates[frame], is_real) for frame, is_real in plates]

    def later(self, first: int) -> Iterator[WorkFrame]:
        with closing(self.elsewhere.later(first)) as frames:  # type: ignore[type-var]
            yield from map(self.prepared, frames)
