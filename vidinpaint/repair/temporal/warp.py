"""Moves a source's native planes onto a site, sampling each pixel once."""

from typing import NamedTuple

import numpy as np

from vidinpaint.analysis.motion.mesh import reached
from vidinpaint.model import Floats
from vidinpaint.ops.resample import resample
from vidinpaint.repair.temporal.mesh import SiteMesh
from vidinpaint.repair.temporal.sigma import USELESS
from vidinpaint.repair.temporal.target import Source


class Warped(NamedTuple):
    source: Source
    planes: dict[int, Floats]  # by channel, not yet relit
    sigma: Floats
    favour: float


def warp(source: Source, mesh: SiteMesh, favour: float = 1.0) -> Warped | None:
    """None when the whole site has left the source's picture."""
    view = source.view
    area = reached(mesh.crop, source.flow).grown(4).aligned(4).overlap(view.picture.bounds)
    if not area.area:
        return None
    lands_x, lands_y = source.flow + mesh.centres
    planes, sigmas = {}, []
    for layer in mesh.layers:
        map_x = mesh.to_pixels((lands_x - area.x) / (1 << layer.shift_x) - np.float32(0.5), layer)
        map_y = mesh.to_pixels((lands_y - area.y) / (1 << layer.shift_y) - np.float32(0.5), layer)
        # The chroma of a large picture is too soft to gain from the sharper filter.
        cubic = not (layer.shift_x and mesh.shrink > 1)
        for index in layer.channels:
            planes[index] = resample(view.plane(index, area), map_x, map_y, cubic)
        if layer is mesh.layers[0]:
            sigmas.append(resample(view.sigma.within(area), map_x, map_y, False, USELESS))
    return Warped(source, planes, sigmas[0], favour)
