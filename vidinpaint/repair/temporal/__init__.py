"""Fills holes with what other frames of the shot show. docs/filling.md explains the method.

Every frame is filled spatially on arrival. Keyframes then borrow from the whole window, the keyframe before them
included, which carries a fill along the motion for as long as the shot lasts. The frames between borrow mostly
from the keyframes on either side, which is quick and steady.

References
----------
Y. Matsushita, E. Ofek, W. Ge, X. Tang and H.-Y. Shum, "Full-Frame Video Stabilization with Motion Inpainting",
    IEEE TPAMI 28(7), 2006. Motion is continued into the hole, and pixels are then fetched along it.
P. Perez, M. Gangnet and A. Blake, "Poisson Image Editing", ACM Transactions on Graphics 22(3), 2003. The seam.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain

from vidinpaint.ops.parallel import OrderedPool
from vidinpaint.repair.spatial.stage import SpatialFill
from vidinpaint.repair.stage import Stage, WorkFrame, flush_through, push_through
from vidinpaint.repair.temporal.arrival import Arrival, Arrived
from vidinpaint.repair.temporal.distant import Beyond, Distant
from vidinpaint.repair.temporal.params import Params
from vidinpaint.repair.temporal.shot import Shot
from vidinpaint.repair.temporal.view import View


class TemporalFill:
    """The stage. It starts afresh at each cut."""

    def __init__(
        self,
        earlier: Sequence[Stage],
        spatial: Callable[[], SpatialFill],
        borrows: Callable[[str], bool],
        beyond: Beyond,
        params: Params,
        queued: int,
        on_key: Callable[[View], None],
    ) -> None:
        """The `earlier` stages and the spatial fill work up to `queued` frames ahead, on a thread of their own.

        `borrows` says whether the holes of a method are to.
        """
        self._earlier, self._params, self._on_key = earlier, params, on_key
        self._beyond, self._viewed = beyond, lambda frame: Arrival(spatial(), params, borrows).arrived(frame).view
        self._arrival, self._thread = (
            Arrival(spatial(), params, borrows),
            OrderedPool[list[Arrived]]("spatial", 1, queued),
        )
        self._shot: Shot | None = None

    @property
    def reach(self) -> int:
        return max(self._params.behind, self._params.delay) + sum(stage.reach for stage in self._earlier)

    def push(self, frame: WorkFrame) -> list[WorkFrame]:
        return self._borrow(self._thread.push(lambda: self._views(push_through(self._earlier, frame))))

    def flush(self) -> list[WorkFrame]:
        released = self._borrow(self._thread.flush())
        return released + self._borrow([self._views(flush_through(self._earlier))]) + self._end_shot()

    def close(self) -> None:
        self._thread.close()

    def _views(self, frames: list[WorkFrame]) -> list[Arrived]:
        return [self._arrival.arrived(frame) for frame in frames]

    def _borrow(self, arrivals: Iterable[list[Arrived]]) -> list[WorkFrame]:
        released = []
        for arrived in chain.from_iterable(arrivals):
            released += self._end_shot() if arrived.view.frame.starts_shot else []
            if not self._shot:
                distant = Distant(self._beyond, self._viewed)
                self._shot = Shot(self._params.fitting(arrived.view.picture), distant, self._on_key)
            released += self._shot.push(arrived)
        return released

    def _end_shot(self) -> list[WorkFrame]:
        shot, self._shot = self._shot, None
        return shot.finish() if shot else []
