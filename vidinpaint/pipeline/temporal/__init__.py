"""Fills holes with what other frames of the shot show.

Every frame is filled spatially on arrival. Keyframes then borrow from the whole window, the keyframe before them
included, which carries a fill along the motion for as long as the shot lasts. The frames between borrow mostly
from the keyframes on either side, which is quick and steady.
"""

import numpy as np

from vidinpaint.job.method import split_method
from vidinpaint.pipeline.plate import Plate
from vidinpaint.pipeline.sites import Site
from vidinpaint.pipeline.spatial import SpatialFill
from vidinpaint.pipeline.temporal.choose import choose_sources
from vidinpaint.pipeline.temporal.effort import Effort, T
from vidinpaint.pipeline.temporal.errors import SPATIAL_WEIGHTS, rms_error
from vidinpaint.pipeline.temporal.fuse import fuse
from vidinpaint.pipeline.temporal.grain import Grainer
from vidinpaint.pipeline.temporal.warp import OUTSIDE, warp
from vidinpaint.pipeline.temporal.mesh import SiteMesh
from vidinpaint.pipeline.temporal.motion import Motion
from vidinpaint.pipeline.temporal.target import Target
from vidinpaint.pipeline.temporal.view import DOUBT_UNIT, View, bytes_per_view

_MEMORY = 720 << 20
_FEWEST_FRAMES, _MOST_MEMORY = 48, 3 << 30  # large pictures may take more memory, up to a point


class TemporalFill:
    def __init__(self, spatial: SpatialFill, effort: Effort, lookahead: int | None) -> None:
        self._spatial, self._full_effort, self._lookahead = spatial, effort, lookahead
        self._effort = effort.within(lookahead, 10_000)
        self._motion = Motion(effort.behind + effort.ahead + 2 * effort.key_interval + 1, effort.fine_motion)
        self._grainer = Grainer()
        self._meshes: dict[Site, SiteMesh] = {}
        self._views: list[View] = []
        self._targets: dict[View, list[tuple[int, Target]]] = {}  # with each site's place in the plate's repairs
        self._released = 0  # how many of the views have been passed on

    @property
    def reach(self) -> int:
        return max(self._effort.behind, self._effort.ahead + self._effort.key_interval - 1)

    def push(self, plate: Plate) -> list[Plate]:
        released = self.flush() if plate.starts_shot else []
        self._admit(plate)
        while (key := self._next_key()) is not None and len(self._views) - 1 - key >= self._effort.ahead:
            released += self._complete(key)
        return released

    def flush(self) -> list[Plate]:
        released = []
        while self._released < len(self._views):
            self._views[-1].is_key = True
            released += self._complete(self._next_key() or 0)
        self._views, self._released = [], 0
        self._motion.reset()
        self._grainer = Grainer()
        return released

    def _admit(self, plate: Plate) -> None:
        if not self._views:
            size = bytes_per_view(plate.picture)
            frames = max(_MEMORY // size, min(_FEWEST_FRAMES, _MOST_MEMORY // size))
            self._effort = self._full_effort.within(self._lookahead, frames)
        fillers = self._spatial.fillers_for(plate)
        assert self._spatial.layout
        view = View(plate, self._spatial.layout, self._views[-1].number + 1 if self._views else 0)
        # Keyframes fall on the same frames wherever a run starts.
        view.is_key = not self._views or plate.index % self._effort.key_interval == 0
        known = self._meshes
        self._meshes = {f.site: known.get(f.site) or SiteMesh(f.site, view.layout, plate.picture) for f in fillers}
        self._targets[view] = []
        for filler in fillers:
            filler.fill(plate.picture)
            site, mesh = filler.site, self._meshes[filler.site]
            target = Target(view, mesh)
            if T.hook: T.hook("spatial", target, target.spatial_features())
            error = mesh.to_pixels(rms_error(target.spatial_features(), SPATIAL_WEIGHTS) / np.float32(DOUBT_UNIT))
            view.set_doubt(site, np.clip(error * mesh.depth_factor, 1, OUTSIDE - 1)[site.rect.inside(mesh.crop).slices])
            if split_method(site.method)[0] == "auto":
                self._targets[view].append((len(plate.repairs), target))
            plate.repairs.append(filler.repair())
        self._views.append(view)

    def _next_key(self) -> int | None:
        return next((i for i in range(self._released, len(self._views)) if self._views[i].is_key), None)

    def _complete(self, key: int) -> list[Plate]:
        """Fill a keyframe, and then the frames since the one before it."""
        effort, last_key = self._effort, self._released - 1
        keys = [last_key] if last_key >= 0 else []
        self._fill(key, max(0, key - effort.behind), key + effort.ahead, keys, effort.key_sources)
        around = effort.key_interval * (1 if effort.other_sources < 6 else 8)
        for position in range(self._released, key):
            if self._views[position].plate.wanted:
                self._fill(position, max(0, position - around), position + around, [*keys, key], effort.other_sources)
        done = self._views[self._released : key + 1]
        for view in done:
            del self._targets[view]
        dropped = max(0, key + 1 - effort.behind)
        self._views, self._released = self._views[dropped:], key + 1 - dropped
        return [view.plate for view in done]

    def _fill(self, position: int, first: int, last: int, required: list[int], most: int) -> None:
        view, window = self._views[position], self._views[first : last + 1]
        if len(window) < 2:
            return
        recovered = 0.0
        for place, target in self._targets[view]:
            cells = len(target.mesh.coarse_centres)
            paths = self._motion.follow(window, position - first, target.mesh.points)
            chosen = choose_sources(window, position - first, paths[:, cells:], [i - first for i in required], most)
            sources = [target.align(window[i], paths[i, :cells], self._effort.steps) for i in chosen]
            warps = [warped for source in sources if (warped := warp(source, target.mesh))]
            if T.hook:
                for w in warps: T.hook("warp", target, w.source, w.planes[0] * w.source.gain + w.source.offset, w.doubt)
            if not warps:
                continue
            self._grainer.update(view, self._views[position - 1 if position else 1])
            share, doubt = fuse(view, target.mesh, warps, self._grainer)
            repair = view.plate.repairs[place]
            view.plate.repairs[place] = repair._replace(recovered=share, doubt=doubt)
            recovered += share * repair.pixels
        view.done = True
        view.recovered = recovered / max(1, sum(site.pixels for site in view.layout.sites))
