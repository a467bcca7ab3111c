"""What a frame needs before it joins the window: a spatial fill, and how far that is to be trusted."""

from collections.abc import Callable
from typing import NamedTuple

from vidinpaint.model import Floats
from vidinpaint.ops.parallel import parallel_map
from vidinpaint.repair.sites import Site
from vidinpaint.repair.spatial.stage import SpatialFill
from vidinpaint.repair.stage import WorkFrame
from vidinpaint.repair.temporal.leftovers import LeftoverWatch, Snapshot
from vidinpaint.repair.temporal.mesh import SiteMesh
from vidinpaint.repair.temporal.params import Params
from vidinpaint.repair.temporal.target import Target
from vidinpaint.repair.temporal.view import View

_LARGEST_OVERLAY = 0.2  # of the picture; a larger protected area is the picture, and much is lost without it


class Arrived(NamedTuple):
    view: View
    unfilled: list[tuple[int, SiteMesh]]  # the sites that are to borrow, with their places in the frame's repairs
    new_damage: list[Snapshot]  # which earlier frames may show too


class Arrival:
    def __init__(self, spatial: SpatialFill, params: Params, borrows: Callable[[str], bool]) -> None:
        self._spatial, self._params, self._borrows = spatial, params, borrows
        self._meshes: dict[Site, SiteMesh] = {}
        self._leftovers, self._number = LeftoverWatch(), 0

    def arrived(self, frame: WorkFrame) -> Arrived:
        if frame.starts_shot:
            self._leftovers, self._number = LeftoverWatch(), 0
        fillers, layout, known = self._spatial.fillers_for(frame), self._spatial.layout, self._meshes
        assert layout
        view, sites = View(frame, layout, self._number), [filler.site for filler in fillers]
        self._number += 1
        # Keyframes fall on the same frames wherever a run starts.
        view.is_key = frame.starts_shot or frame.index % self._params.fitting(frame.picture).key_interval == 0
        new_damage = self._leftovers.look(view, sites)
        for overlay in frame.avoided:
            if overlay.rect.area < _LARGEST_OVERLAY * frame.picture.bounds.area:
                view.rule_out(overlay.rect, overlay.touched())
        self._spatial.fill(frame, fillers)
        first_repair = len(frame.repairs) - len(sites)
        if sites:
            view.coarse_guides  # noqa: B018 - made once, rather than by each thread

        def rate(site: Site) -> tuple[SiteMesh, Floats]:
            mesh = known.get(site) or SiteMesh(site, layout, frame.picture)
            return mesh, Target(view, mesh).spatial_sigma()

        self._meshes = {}
        for mesh, sigma in parallel_map(rate, sites, layout.has_large_sites):
            self._meshes[mesh.site] = mesh
            view.sigma.set_filled(mesh.site.rect, sigma, mesh.site.missing)
        unfilled = [
            (first_repair + i, self._meshes[site]) for i, site in enumerate(sites) if self._borrows(site.method)
        ]
        return Arrived(view, unfilled, new_damage)
