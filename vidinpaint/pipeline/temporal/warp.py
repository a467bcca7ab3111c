"""Moves a source's native planes onto a site, sampling each pixel once."""

from math import ceil, floor
from typing import NamedTuple

import cv2
import numpy as np

from vidinpaint.model import Array, Floats
from vidinpaint.pipeline.temporal.mesh import SiteMesh
from vidinpaint.pipeline.temporal.target import Source
from vidinpaint.pipeline.temporal.view import USELESS


class Warped(NamedTuple):
    source: Source
    planes: dict[int, Floats]  # by channel, not yet relit
    doubt: Array


def warp(source: Source, mesh: SiteMesh) -> Warped | None:
    """None when the whole site has left the source's picture."""
    view, crop = source.view, mesh.crop
    (low_x, high_x, _, _), (low_y, high_y, _, _) = cv2.minMaxLoc(source.flow[0]), cv2.minMaxLoc(source.flow[1])
    reached = crop.moved(floor(low_x), floor(low_y)).union(crop.moved(ceil(high_x), ceil(high_y)))
    area = reached.grown(4).aligned(4).overlap(view.picture.bounds)
    if not area.area:
        return None
    lands_x, lands_y = source.flow + mesh.centres
    planes, doubts = {}, []
    for layer in mesh.layers:
        map_x = mesh.to_pixels((lands_x - area.x) / (1 << layer.shift_x) - np.float32(0.5), layer)
        map_y = mesh.to_pixels((lands_y - area.y) / (1 << layer.shift_y) - np.float32(0.5), layer)
        # The chroma of a large picture is too soft to gain from the sharper filter.
        how = cv2.INTER_LINEAR if layer.shift_x and mesh.shrink > 1 else cv2.INTER_CUBIC
        for index in layer.channels:
            planes[index] = cv2.remap(view.plane(index, area), map_x, map_y, how, borderMode=cv2.BORDER_REPLICATE)
        if layer is mesh.layers[0]:
            doubts.append(cv2.remap(view.doubt_in(area), map_x, map_y, cv2.INTER_LINEAR, borderValue=USELESS))
    return Warped(source, planes, doubts[0])
