"""Blends what the sources show with the spatial fill, pixel by pixel, by the error expected of each."""

from collections.abc import Sequence
from math import ceil, floor

import cv2
import numpy as np

from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Channel, Floats, Mask
from vidinpaint.ops.jit import kernel
from vidinpaint.ops.pull_push import pull_push
from vidinpaint.pipeline.temporal.effort import T
from vidinpaint.pipeline.temporal.mesh import SiteMesh
from vidinpaint.pipeline.temporal.target import Source, Target
from vidinpaint.pipeline.temporal.view import DOUBT_UNIT

_WEIGHT, _VARIANCE, _SQUARES, _REAL = range(4)


def fuse(target: Target, sources: Sequence[Source]) -> tuple[float, float]:
    """Repaint the site and update its doubt. Returns the share that is real picture, and the RMS doubt."""
    view, mesh = target.view, target.mesh
    picture, crop = view.picture, mesh.crop
    groups = _by_subsampling(picture.channels)
    own = {shifts: np.stack([picture.load(picture.channels[i], crop) for i in group]) for shifts, group in groups.items()}
    borrowed = {shifts: np.zeros_like(planes) for shifts, planes in own.items()}
    sums = np.zeros((4, crop.height, crop.width), np.float32)
    for source in sources:
        _borrow(source, mesh, groups, borrowed, sums)
    trust = np.empty((2, crop.height, crop.width), np.float32)
    doubt, blocked = view.doubt_in(crop), view.layout.blocked(crop)
    real, squares = _settle(sums, mesh.missing, blocked, doubt, trust, np.float32(T.gamma), np.float32(T.trust))
    for shifts, group in groups.items():
        channel = picture.channels[group[0]]
        missing = _any_of(channel, mesh.missing, crop)
        known = ~_any_of(channel, blocked, crop)
        sample = np.s_[:: 1 << shifts[1], :: 1 << shifts[0]]
        weight, seam = np.ascontiguousarray(sums[_WEIGHT][sample]), trust[1][sample] * known
        mean = borrowed[shifts] / weight
        # The seam is levelled first; then what was learned is spread over the pixels that no frame shows.
        change = mean - own[shifts]
        change -= pull_push(change * seam, seam, T.eager) * np.float32(T.seam)
        change *= missing
        inner = np.where(missing, np.maximum(trust[0][sample], 0), np.float32(1))
        pull_push(change, inner, T.d_eager)
        for plane, index in zip(own[shifts] + change, group, strict=True):
            picture.store(picture.channels[index], crop, plane, missing)
    site = mesh.site
    place = site.rect.inside(view.layout.extent).slices
    np.copyto(view.doubt[place], doubt[site.rect.inside(crop).slices], where=site.missing)
    return real / site.pixels, (squares / site.pixels) ** 0.5


def _by_subsampling(channels: Sequence[Channel]) -> dict[tuple[int, int], list[int]]:
    groups: dict[tuple[int, int], list[int]] = {}
    for index, channel in enumerate(channels):
        groups.setdefault((channel.shift_x, channel.shift_y), []).append(index)
    return groups


def _any_of(channel: Channel, mask: Mask, crop: Rect) -> Mask:
    return channel.gather(mask.view(np.uint8) * 255, crop) > 0 if channel.shift_x or channel.shift_y else mask


def _borrow(
    source: Source, mesh: SiteMesh, groups: dict[tuple[int, int], list[int]], borrowed: dict[tuple[int, int], Floats],
    sums: Floats,
) -> None:  # fmt: skip
    """Add one source's weighted pixels to `borrowed`, and its weights to `sums`."""
    picture, crop = source.view.picture, mesh.crop
    (low_x, low_y), (high_x, high_y) = source.flow.min(axis=(1, 2)), source.flow.max(axis=(1, 2))
    reached = Rect.between(crop.x + floor(low_x), crop.y + floor(low_y), crop.right + ceil(high_x), crop.bottom + ceil(high_y))
    area = reached.grown(4).aligned(4).overlap(picture.bounds)
    if not area.area:
        return
    # Where each cell's centre lands in `area`.
    rows, columns = mesh.shape
    centres_x = (np.arange(columns, dtype=np.float32) + 0.5) * mesh.cell + (mesh.rect.x - area.x)
    centres_y = (np.arange(rows, dtype=np.float32)[:, None] + 0.5) * mesh.cell + (mesh.rect.y - area.y)
    lands_x, lands_y = source.flow[0] + centres_x, source.flow[1] + centres_y
    weight = np.empty((crop.height, crop.width), np.float32)
    lit = picture.colour.colour_channels if picture.colour.model == "rgb" else 1
    for (shift_x, shift_y), group in groups.items():
        map_x = mesh.to_pixels(lands_x / (1 << shift_x) - 0.5, shift_x, shift_y)
        map_y = mesh.to_pixels(lands_y / (1 << shift_y) - 0.5, shift_x, shift_y)
        full = not (shift_x or shift_y)
        if full:
            doubt = cv2.remap(source.view.doubt_in(area), map_x, map_y, cv2.INTER_LINEAR, borderValue=255)
            _weigh(mesh.to_pixels(source.error), doubt, np.float32(source.view.recovered), weight, sums, np.float32(T.floor))
        weights = weight if full else np.ascontiguousarray(weight[:: 1 << shift_y, :: 1 << shift_x])
        for total, index in zip(borrowed[shift_x, shift_y], group, strict=True):
            plane = picture.load(picture.channels[index], area)
            moved = cv2.remap(plane, map_x, map_y, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)
            gain, offset = (source.gain, source.offset) if index < lit else (1.0, 0.0)
            if T.hook and index == 0: T.hook("warp", source, moved * gain + offset, doubt)
            _add(total, moved, weights, np.float32(gain), np.float32(offset))


@kernel
def _add(total: Floats, values: Floats, weights: Floats, gain: float, offset: float) -> None:
    for y in range(total.shape[0]):
        for x in range(total.shape[1]):
            total[y, x] += weights[y, x] * (gain * values[y, x] + offset)


@kernel
def _weigh(error: Floats, doubt: Array, recovered: float, weight: Floats, sums: Floats, floor: float) -> None:
    """Variances here are in squared levels of 255."""
    for y in range(weight.shape[0]):
        for x in range(weight.shape[1]):
            own, borrowing = np.float32(doubt[y, x]) * np.float32(255 * DOUBT_UNIT), error[y, x] * np.float32(255)
            variance = own * own + borrowing * borrowing + floor
            variance = np.float32(1e5) if doubt[y, x] == 255 else variance  # outside the picture
            # The errors of different sources are partly alike, so the better ones count for more than their share.
            share = np.float32(1) / (variance * variance)
            weight[y, x] = share
            sums[_WEIGHT, y, x] += share
            sums[_VARIANCE, y, x] += share * variance
            sums[_SQUARES, y, x] += share * share
            sums[_REAL, y, x] += share * (recovered if doubt[y, x] else np.float32(1))


@kernel
def _settle(sums: Floats, missing: Mask, blocked: Mask, doubt: Array, trust: Floats, gamma: float, boost: float) -> tuple[float, float]:
    """Weigh the blend of sources against the spatial fill, whose error `doubt` holds on entry."""
    real = squares = 0.0
    one, unit = np.float32(1), np.float32(255 * DOUBT_UNIT)
    for y in range(missing.shape[0]):
        row_real = row_squares = np.float32(0)
        for x in range(missing.shape[1]):
            weight = sums[_WEIGHT, y, x] + np.float32(1e-12)
            sums[_WEIGHT, y, x] = weight
            variance = (sums[_VARIANCE, y, x] + np.float32(1e-7)) / weight
            variance *= np.sqrt(np.sqrt((sums[_SQUARES, y, x] + np.float32(1e-24)) / (weight * weight)))
            spatial = np.float32(doubt[y, x]) * unit
            spatial = spatial * spatial + np.float32(0.1)
            ratio = variance / (spatial * boost)
            kept = one / (one + ratio * ratio)
            trust[0, y, x] = kept
            trust[1, y, x] = one if variance < np.float32(2e4) else np.float32(0)
            after = kept * variance + (one - kept) * gamma * spatial
            doubt[y, x] = np.uint8(max(one, min(np.float32(254), np.sqrt(after) / unit + np.float32(0.5))))
            row_real += kept * sums[_REAL, y, x] / weight if missing[y, x] else np.float32(0)
            row_squares += after if missing[y, x] else np.float32(0)
        real, squares = real + row_real, squares + row_squares
    return real, squares / 255**2
