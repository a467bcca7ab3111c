"""The window of one shot's frames, and the order in which they borrow from each other."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from vidinpaint.model import Floats
from vidinpaint.ops.parallel import parallel_map
from vidinpaint.repair.stage import WorkFrame
from vidinpaint.repair.temporal.arrival import Arrived
from vidinpaint.repair.temporal.choose import Quota, choose_sources
from vidinpaint.repair.temporal.distant import Distant
from vidinpaint.repair.temporal.fuse import Fusion, fuse
from vidinpaint.repair.temporal.grain import Grainer, LiveGrain
from vidinpaint.repair.temporal.leftovers import rule_out_before
from vidinpaint.repair.temporal.mesh import SiteMesh
from vidinpaint.repair.temporal.motion import Motion
from vidinpaint.repair.temporal.params import Params
from vidinpaint.repair.temporal.target import Target
from vidinpaint.repair.temporal.view import View
from vidinpaint.repair.temporal.warp import Warped, warp

_CARRIED_ENOUGH = 0.75  # the share of real picture in a keyframe, from which no later frame is sought for the next


class _Borrower(NamedTuple):
    """A frame that is about to borrow. Positions count in its `window`."""

    window: list[View]
    position: int
    required: list[int]
    quota: Quota
    grain: LiveGrain | None


class Shot:
    def __init__(self, params: Params, distant: Distant, on_key: Callable[[View], None]) -> None:
        """`on_key` sees each keyframe once it is filled, and may improve it before others borrow from it."""
        self._params, self._distant, self._on_key = params, distant, on_key
        self._motions = [Motion(params.behind + params.delay + 2, style) for style in params.motions]
        self._grainer = Grainer(self._motions[0])
        self._views: list[View] = []
        self._unfilled: dict[View, list[tuple[int, SiteMesh]]] = {}
        self._released = 0  # how many of the views have been passed on

    def push(self, arrived: Arrived) -> list[WorkFrame]:
        for snapshot in arrived.new_damage:
            rule_out_before(snapshot, self._views)
        self._views.append(arrived.view)
        self._unfilled[arrived.view] = arrived.unfilled
        released = []
        while (key := self._next_key()) is not None and len(self._views) - 1 - key >= self._ahead_of(key):
            released += self._complete(key)
        return released

    def finish(self) -> list[WorkFrame]:
        self._views[-1].is_key, released = True, []
        while (key := self._next_key()) is not None:
            released += self._complete(key)
        return released

    def _next_key(self) -> int | None:
        waiting = range(self._released, len(self._views))
        # Frame numbers may skip, so a keyframe is also due when the interval is up.
        return next(
            (i for i in waiting if self._views[i].is_key or i + 1 - waiting[0] >= self._params.key_interval), None
        )

    def _ahead_of(self, key: int) -> int:
        """How many later frames a keyframe and those before it wait for. Scans are large, so this saves much."""
        reach = max(view.layout.reach for view in self._views[self._released : key + 1])
        return min(self._params.ahead, reach)

    def _complete(self, key: int) -> list[WorkFrame]:
        """Fill a keyframe, and then the frames since the one before it."""
        params, keys = self._params, [self._released - 1] if self._released else []
        ahead, reach = self._ahead_of(key), params.other_reach
        if borrower := self._borrower(key, params.behind, ahead, keys, params.key_sources):
            self._fill_key(borrower)
        self._on_key(self._views[key])
        self._fill([
            self._borrower(position, reach, min(reach, key + ahead - position), [*keys, key], params.other_sources)
            for position in range(self._released, key)
        ])  # fmt: skip
        done = self._views[self._released : key + 1]
        for view in done:
            del self._unfilled[view]
            view.picture = view.picture.copy() if params.keeps_copies else view.picture
        dropped = max(0, key + 1 - max(1, params.behind - params.key_interval + 1))
        self._views, self._released = self._views[dropped:], key + 1 - dropped
        return [view.frame for view in done]

    def _borrower(self, position: int, behind: int, ahead: int, required: list[int], quota: Quota) -> _Borrower | None:
        first = max(0, min([position - behind, *required]))
        view, window = self._views[position], self._views[first : position + ahead + 1]
        if not self._unfilled[view]:
            return None
        for motion in self._motions:
            motion.measure(window)
        grain = self._grainer.grain(view, self._views[position - 1 if position else 1]) if len(window) > 1 else None
        return _Borrower(window, position - first, [i - first for i in required], quota, grain)

    def _fill_key(self, borrower: _Borrower) -> None:
        """Its many sources are shared out to the threads, in place of its sites."""
        window, position, required, _, _ = borrower
        view, fusions = window[position], []
        self._distant.advance(view)
        is_carried = any(window[key].recovered > _CARRIED_ENOUGH for key in required)
        for place, mesh in self._unfilled[view]:
            if len(window) - 1 - position >= self._params.ahead > 0 and not is_carried:
                self._distant.seek(
                    window, position, mesh, partial(self._motions[0].follow, window, position, mesh.points)
                )
            fusion = self._fusion(borrower, mesh, self._distant.sources(view, mesh))
            if self._distant.paint(view, mesh, fusion):
                fusion = self._fusion(borrower, mesh, self._distant.sources(view, mesh))
            fusions += [(place, fusion)] if fusion else []
        _repaint(view, fusions)

    def _fill(self, borrowers: Sequence[_Borrower | None]) -> None:
        """All of them borrow before any is repainted, so that they can do so side by side."""
        holes = [(each, *hole) for each in borrowers if each for hole in self._unfilled[each.window[each.position]]]
        large = any(each.window[each.position].layout.has_large_sites for each in borrowers if each)
        fusions = parallel_map(lambda hole: self._fusion(hole[0], hole[2]), holes, large)
        by_view: dict[View, list[tuple[int, Fusion]]] = {}
        for (borrower, place, _), fusion in zip(holes, fusions, strict=True):
            if fusion:
                by_view.setdefault(borrower.window[borrower.position], []).append((place, fusion))
        parallel_map(lambda item: _repaint(*item), by_view.items(), large)

    def _fusion(self, borrower: _Borrower, mesh: SiteMesh, distant: Sequence[View] = ()) -> Fusion | None:
        window, position, required, quota, grain = borrower
        target, cells, chosen = Target(window[position], mesh), len(mesh.coarse_centres), []
        for motion in self._motions if len(window) > 1 else ():
            paths = motion.follow(window, position, mesh.points)
            sources = choose_sources(window, position, paths[:, cells:], required, quota)
            chosen += [(window[i], paths[i, :cells]) for i in sources]
        chosen += [(each, self._motions[0].leap(target.view, each, mesh.coarse_centres)) for each in distant]
        steps = self._params.steps
        # Between two keyframes, what they invent fades from the one to the other instead of jumping half way.
        favours = (
            {window[key]: 2 - 2 * abs(key - position) / (required[-1] - required[0]) for key in required}
            if len(required) > 1
            else {}
        )

        def warped(source: tuple[View, Floats]) -> Warped | None:
            return warp(target.align(*source, steps), mesh, favours.get(source[0], 1))

        warps = parallel_map(warped, chosen, mesh.site.is_large)
        return fuse(target.view, mesh, list(filter(None, warps)), grain) if any(warps) else None


def _repaint(view: View, fusions: Sequence[tuple[int, Fusion]]) -> None:
    repairs = view.frame.repairs
    for place, fusion in fusions:
        fusion.paint(view)
        repairs[place] = repairs[place]._replace(recovered=fusion.recovered, sigma=fusion.rms_sigma)
    recovered = sum(fusion.recovered * fusion.mesh.site.pixels for _, fusion in fusions)
    view.recovered = recovered / sum(site.pixels for site in view.layout.sites)
