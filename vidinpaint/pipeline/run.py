"""One pass over a clip: read, mark and repair, each on its own thread."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

from vidinpaint import budget
from vidinpaint.analysis import cadence
from vidinpaint.job.job import Job
from vidinpaint.job.masks import Infrared
from vidinpaint.job.shapes import Box
from vidinpaint.masks.images import MaskFitter, read_mask
from vidinpaint.masks.rims import with_rims_reported
from vidinpaint.model import EVERY_FRAME, Clip, Frame, Listener, Mask
from vidinpaint.pipeline.beyond import Elsewhere, ForLane
from vidinpaint.pipeline.marking import (
    Marker,
    borrows,
    checked_area,
    checks,
    fill_lookahead,
    found_kinds,
    has_specks,
    known_texts,
    method_borrows,
    search_for,
    stages_that_hold,
    step_lookahead,
)
from vidinpaint.pipeline.ranges import read_around, shot_start
from vidinpaint.pipeline.survey import surveying
from vidinpaint.pipeline.threads import Threads
from vidinpaint.pipeline.timing import StageClock
from vidinpaint.repair.rebuild import LONGEST_RUN
from vidinpaint.repair.repairer import Repairer, prepared
from vidinpaint.repair.spatial.registry import parse_method
from vidinpaint.repair.spatial.stage import SpatialFill
from vidinpaint.repair.specks.stage import SPECK_REACH, SpeckStage
from vidinpaint.repair.stage import Repair, Stage

if TYPE_CHECKING:
    from vidinpaint.check import Check
    from vidinpaint.repair.temporal.view import View

Repaired = Generator[tuple[Frame, list[Repair]], None, None]

RUN_UP = 500  # the most frames that are repaired before a range, so that it comes out as in a whole run
STEADYING_REACH = 24  # frames on either side
_BURST = 20
_HEAD_START = 10  # times a queue's depth
_MOST_AHEAD = 8  # frames by which the spatial fill leads the temporal one, which works in bursts


class Pipeline:
    """Applies a surveyed job (see `survey.surveyed`) to a clip, once. A bad job is refused on construction."""

    MOST_QUEUED = 8  # frames between two threads

    def __init__(self, job: Job, clip: Clip, listener: Listener) -> None:
        self._job, self._clip, self._listener = job, clip, listener
        self.clock = StageClock()
        #: Sees each keyframe of the temporal fill.
        self.on_key: Callable[[View], None] = lambda view: None
        #: Sees each frame as it is read, and may raise to cancel.
        self.on_read: Callable[[Frame], None] = lambda frame: None
        #: Cleared if a whole run may have had more to go on than `render` had.
        self.is_exact = True
        self._is_scan = any(isinstance(region, Infrared) for region in job.regions)
        self._guide = cache(self._read_guide)
        methods = [parse_method(text) for text in job.methods()]
        for guide_file in filter(None, (method.guide_file() for method in methods)):
            self._guide(guide_file)
        self._remembers = any(method.REMEMBERS for method in methods)
        self._elsewhere = Elsewhere(job, clip, listener)
        self._marker = Marker(job, clip, listener)
        self._temporal = borrows(job, clip.info)
        self._steadying_reach = STEADYING_REACH * job.steadies
        self._has_specks = self._temporal and method_borrows(job, job.method) and has_specks(job)

    @property
    def reach(self) -> int:
        """Frames before and after a frame that are looked at for it. What is carried along comes from further back."""
        return self._marker.reach + self.fill_reach + self._steadying_reach

    def close(self) -> None:
        self._marker.close()

    def render(self, wanted: range = EVERY_FRAME, earliest: int | None = None, threaded: bool = True) -> Repaired:
        """The `wanted` frames as a whole run repairs them. Closing the iterator stops the threads.

        A fill is carried through a shot, so the repair begins where the shot does, but not before `earliest`.
        """
        earliest = max(0, wanted.start - RUN_UP if earliest is None else earliest)
        needed = self._with_torn(self._to_steady(wanted))
        earliest = min(earliest, needed.start)
        start = shot_start(self._clip, needed.start, earliest, self.on_read) if self._remembers else needed.start
        is_cut_short, start = start is None, earliest if start is None else start
        around = range(max(0, start - self._marker.reach), min(needed.stop + self.reach, EVERY_FRAME.stop))

        def from_start(frames: Iterator[Frame]) -> Iterator[Frame]:
            frames = (frame for frame in frames if frame.index >= start)
            return self._noting_doubt(frames, wanted) if is_cut_short else frames

        return self._run(self._shown(read_around(self._clip, wanted, around)), wanted, threaded, from_start)

    def run(self, frames: Iterator[Frame], threaded: bool = True) -> Repaired:
        """Repair frames that do not come straight from the clip."""
        return self._run(frames, EVERY_FRAME, threaded, iter)

    def warn_if_inexact(self) -> None:
        if not self.is_exact:
            self._listener.warn(
                f"This shot began more than {RUN_UP} frames earlier, so a whole run may fill it differently, or better."
            )

    @property
    def fill_reach(self) -> int:
        with ExitStack() as stack:
            return sum(stage.reach for stage in self._stages(None, 0, stack))

    def _run(
        self, frames: Iterator[Frame], wanted: range, threaded: bool, pick: Callable[[Iterator[Frame]], Iterator[Frame]]
    ) -> Repaired:
        info, clock, threaded = self._clip.info, self.clock, threaded and budget.threads() > 1
        depth = max(1, min(self.MOST_QUEUED, budget.QUEUED_PIXELS // (info.width * info.height)))
        # Borrowing releases frames in bursts, which are in memory anyway; the encoder must not run dry between them.
        may_delay = self._job.lookahead is None
        burst = _BURST if self._temporal and may_delay else depth
        # Likewise the first frames are about to be held, so they may be decoded while the kernels load.
        head_start = _HEAD_START * depth if self._temporal and may_delay else 0
        lead = min(_MOST_AHEAD, 4 * depth) if threaded and may_delay else 0
        # The second field of a mixed frame is repaired with the next.
        stop = min(wanted.stop + self._marker.matches_fields, EVERY_FRAME.stop)
        check, checked = self._check(self._to_steady(range(wanted.start, stop)))
        with Threads() as threads:
            frames = clock.output_of("read", frames)
            frames = threads.ahead(frames, depth, "read", head_start) if threaded else frames
            frames = self._marker.find(clock.input_of("mark", frames), threads if threaded and may_delay else None)
            frames = with_rims_reported(pick(self._marker.adjust(frames)), self._job.grow, self._listener)
            frames = clock.output_of("mark", self._with_texts(frames, wanted))
            frames = threads.ahead(frames, depth, "mark") if threaded and stages_that_hold(self._job) else frames
            frames = clock.input_of("repair", frames)
            repaired = clock.output_of(
                "repair", self._repaired(check.before(frames) if check else frames, checked, lead)
            )
            repaired = threads.ahead(repaired, burst, "repair") if threaded else repaired
            if check:
                repaired = clock.output_of("check", check.after(clock.input_of("check", repaired)))
                repaired = threads.ahead(repaired, depth, "check") if threaded else repaired
            repaired = cadence.video_frames(repaired) if self._marker.matches_fields else repaired
            yield from (each for each in self._steadied(repaired) if each[0].index in wanted)

    def _repaired(self, frames: Iterator[Frame], wanted: range, lead: int) -> Iterator[tuple[Frame, list[Repair]]]:
        with ExitStack() as stack:
            yield from Repairer(partial(self._stages, lead=lead, stack=stack), self._is_scan).repair(frames, wanted)

    def _to_steady(self, wanted: range) -> range:
        return range(
            max(0, wanted.start - self._steadying_reach), min(wanted.stop + self._steadying_reach, EVERY_FRAME.stop)
        )

    def _steadied(self, repaired: Iterator[tuple[Frame, list[Repair]]]) -> Iterator[tuple[Frame, list[Repair]]]:
        if not (job := self._job).steadies:
            return repaired
        from vidinpaint.pipeline.steadying import steadied

        share = step_lookahead(job, self._clip.info)
        ahead = STEADYING_REACH if share is None else min(share, STEADYING_REACH)
        return self.clock.output_of(
            "steady", steadied(self.clock.input_of("steady", repaired), job, STEADYING_REACH, ahead)
        )

    def _with_torn(self, wanted: range) -> range:
        """Widened to the frames on either side of those that a box covers whole."""
        info = self._clip.info
        boxes = (
            each for each in self._job.regions if isinstance(each, Box) and info.seekable and wanted != EVERY_FRAME
        )
        if any(info.to_stored(each.rect.grown(self._job.grow)) == info.bounds for each in boxes):
            return range(max(0, wanted.start - LONGEST_RUN - 1), wanted.stop + LONGEST_RUN + 1)
        return wanted

    def _check(self, wanted: range) -> tuple[Check | None, range]:
        """The job's check, and the frames that it must see."""
        if not checks(job := self._job):
            return None, wanted
        from vidinpaint.check import Check, run_up

        search = search_for(replace(job, within=checked_area(job)), self._clip, self._listener)
        return Check(self._clip.info, search), run_up(wanted)

    def _with_texts(self, frames: Iterator[Frame], wanted: range) -> Iterator[Frame]:
        if not (job := self._job).read:
            return frames
        from vidinpaint.detect.reading import with_texts

        kind = "subtitles" if "subtitles" in found_kinds(job) else "text"
        return with_texts(frames, self._clip.info, [kind], known_texts(job), wanted.stop - 1, job)

    def _shown(self, frames: Iterator[Frame]) -> Iterator[Frame]:
        for frame in frames:
            self.on_read(frame)
            yield frame

    def _noting_doubt(self, frames: Iterator[Frame], wanted: range) -> Iterator[Frame]:
        """Nothing is carried past a cut, or past more frames without holes than the fill looks at."""
        reach, quiet, is_settled = self.fill_reach, 0, False
        for number, frame in enumerate(frames):
            quiet = 0 if any(damage.hole is not None for damage in frame.damage) else quiet + 1
            is_settled |= quiet > reach or (frame.starts_shot and number > 0)
            if frame.index in wanted and not quiet and not is_settled:
                self.is_exact = False
            yield frame

    def _spatial(self, method: str, parity: int | None) -> SpatialFill:
        def load_guide(file: str) -> Mask:
            return self._guide(file) if parity is None else self._guide(file)[parity::2]

        return SpatialFill(method, load_guide, self._job.device)

    def _stages(self, parity: int | None, lead: int, stack: ExitStack) -> Sequence[Stage]:
        spatial, may_borrow = partial(self._spatial, self._job.method, parity), partial(method_borrows, self._job)
        if not self._temporal:
            return [spatial()]
        from vidinpaint.repair.temporal import TemporalFill
        from vidinpaint.repair.temporal.params import PRESETS

        allowed, specks = fill_lookahead(self._job, self._clip.info), []
        if self._has_specks:
            ahead = SPECK_REACH if allowed is None else min(SPECK_REACH, allowed)
            allowed, specks = None if allowed is None else allowed - ahead, [SpeckStage(ahead, may_borrow)]
        beyond = ForLane(self._elsewhere, partial(prepared, parity=parity, spare_alpha=self._is_scan))
        params = PRESETS["best" if self._job.preset == "best" else "balanced"].delaying(allowed)
        params = replace(params, keeps_copies=self._job.steadies)
        fill = TemporalFill(specks, spatial, may_borrow, beyond, params, lead, self.on_key)
        return [stack.enter_context(closing(fill))]

    def _read_guide(self, file: str) -> Mask:
        return MaskFitter(Path(file).name, self._clip.info, self._listener).fit(read_mask(Path(file)))


@contextmanager
def open_pipeline(job: Job, clip: Clip, listener: Listener, wanted: range = EVERY_FRAME) -> Iterator[Pipeline]:
    """The pipeline of any job, surveyed or not, of which the `wanted` frames will be rendered."""
    with surveying(job, clip, listener, wanted) as job, closing(Pipeline(job, clip, listener)) as pipeline:
        yield pipeline
