"""Blends what the sources show with the spatial fill, pixel by pixel, by the error expected of each.

Variances here are in squared levels of 255.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vidinpaint.model import Floats, Picture
from vidinpaint.ops.jit import inlined, kernel
from vidinpaint.ops.pull_push import pull_push
from vidinpaint.ops.simd import SPAN, load_span, store_span, vmax, vmin
from vidinpaint.repair.temporal import errors
from vidinpaint.repair.temporal.grain import LiveGrain
from vidinpaint.repair.temporal.mesh import SiteMesh
from vidinpaint.repair.temporal.sigma import SIGMA_UNIT, USELESS
from vidinpaint.repair.temporal.view import View, lit_channels
from vidinpaint.repair.temporal.warp import Warped

_WEIGHT, _VARIANCE, _SQUARES, _REAL = range(4)
_UNIT = np.float32(255 * SIGMA_UNIT)
_UNSEEN = np.float32(1e5)
_DISSENT, _TOLERATED = 0.5, 0.08  # of what a source differs by, beyond this share of full scale, is taken for its error
_LEAST_WEIGHT = np.float32(1e-14)
# An invented pixel is passed on as better than it is, so that later frames carry it rather than invent another.
_CARRIED = np.float32(0.3)


class Fusion(NamedTuple):
    """A site's new samples, over the crop of its mesh."""

    mesh: SiteMesh
    planes: dict[int, Floats]  # by channel
    grain: Floats | None  # that they include
    sigma: Floats
    real: Floats  # how much of each pixel is real picture
    recovered: float  # the share that is real picture
    rms_sigma: float

    def store(self, picture: Picture) -> None:
        for layer in self.mesh.layers:
            for index in layer.channels:
                picture.store(picture.channels[index], self.mesh.crop, self.planes[index], layer.missing)

    def paint(self, view: View) -> None:
        crop, site = self.mesh.crop, self.mesh.site
        self.store(view.picture)
        if self.grain is not None:
            view.grain.add(crop, self.grain)
        view.sigma.set_filled(site.rect, self.sigma[site.rect.inside(crop).slices], site.missing)


def fuse(view: View, mesh: SiteMesh, warps: Sequence[Warped], live_grain: LiveGrain | None) -> Fusion:
    picture, crop, lit = view.picture, mesh.crop, lit_channels(view.picture)
    totals, sums = _blend(warps, mesh, lit, view.is_key)
    trust, sigma = np.empty(mesh.missing.shape, np.float32), view.sigma.within(crop)
    real, squares = _settle(sums.reshape(4, -1), mesh.layers[0].coverage.ravel(), sigma.ravel(), trust.ravel())
    own = [picture.load(channel, crop) for channel in picture.channels]
    for layer, total in zip(mesh.layers, totals, strict=True):
        weight = layer.sampled(sums[_WEIGHT])
        for index, plane in zip(layer.channels, total, strict=True):
            _differ(plane, weight, own[index])
    mesh.seam.level([plane for total in totals for plane in total])
    planes: dict[int, Floats] = {}
    grain = None
    for layer, changes in zip(mesh.layers, totals, strict=True):
        # What the sources add is spread over the pixels that none of them shows.
        changes *= layer.coverage
        pull_push(changes, layer.sampled(trust), 0.5)
        filled = [own[index] + change for index, change in zip(layer.channels, changes, strict=True)]
        if layer is mesh.layers[0] and live_grain:
            grain = live_grain.for_plane(filled[lit // 2], view.frame.seed) * layer.coverage
            filled[:lit] = [plane + grain for plane in filled[:lit]]
        planes.update(zip(layer.channels, filled, strict=True))
    return Fusion(
        mesh, planes, grain, sigma, sums[_REAL], real / mesh.site.pixels, (squares / mesh.site.pixels) ** 0.5 / 255
    )


def _blend(warps: Sequence[Warped], mesh: SiteMesh, lit: int, is_key: bool) -> tuple[list[Floats], Floats]:
    """The weighted sum of the sources in each layer, and the sums that `_weigh` gathers."""
    totals = [np.zeros((len(layer.channels), *layer.missing.shape), np.float32) for layer in mesh.layers]
    sums, weight = np.zeros((4, *mesh.missing.shape), np.float32), np.empty(mesh.missing.shape, np.float32)
    expected = np.array(
        [mesh.to_pixels(errors.rms_error(each.source.features, errors.BORROWING_WEIGHTS)) for each in warps]
    )
    if len(warps) > 2 and is_key:  # other frames borrow mostly from fills, which have no vote
        layers = (
            np.array([each.planes[lit // 2].ravel() for each in warps]),
            np.array([each.sigma.ravel() for each in warps]),
        )
        lights = np.array([(each.source.gain, each.source.offset) for each in warps], np.float32)
        _doubt_dissenters(*layers, lights, expected.reshape(len(warps), -1))
    for (source, planes, sigma, favour), error in zip(warps, expected, strict=True):
        _weigh(
            error.ravel(),
            sigma.ravel(),
            *np.array([source.view.recovered, favour], np.float32),
            weight.ravel(),
            sums.reshape(4, -1),
        )
        for layer, total in zip(mesh.layers, totals, strict=True):
            for plane, index in zip(total, layer.channels, strict=True):
                gain, offset = (source.gain, source.offset) if index < lit else (1, 0)
                _add(plane, planes[index], weight, layer.shift_x, layer.shift_y, np.float32(gain), np.float32(offset))
    return totals, sums


@kernel
def _doubt_dissenters(lumas: Floats, sigmas: Floats, lights: Floats, expected: Floats) -> None:
    """Raise the error of a source where two real ones agree with each other and not with it, as dust in it would do."""
    count, size = lumas.shape
    nearest, ones = np.empty(count * SPAN, np.float32), np.ones(SPAN, np.float32)
    for at in range(0, size - SPAN + 1, SPAN):
        closest = far = load_span(ones, 0)
        for one in range(count):
            store_span(nearest, one * SPAN, far)
        for one in range(count):
            here, least = one * size + at, load_span(nearest, one * SPAN)
            luma, sigma = load_span(lumas, here) * lights[one, 0] + lights[one, 1], load_span(sigmas, here)
            for other in range(one + 1, count):
                there = other * size + at
                step = load_span(lumas, there) * lights[other, 0] + lights[other, 1] - luma
                apart, its = vmax(step, step * -1), load_span(sigmas, there)
                least = vmin(least, apart + _beyond(its, USELESS - 0.5))
                its_least = vmin(load_span(nearest, other * SPAN), apart + _beyond(sigma, USELESS - 0.5))
                store_span(nearest, other * SPAN, its_least)
                both = load_span(expected, here) + load_span(expected, there)
                closest = vmin(closest, apart + both + _beyond(sigma + its, 0.5))
            store_span(nearest, one * SPAN, least)
        for one in range(count):
            excess = (load_span(nearest, one * SPAN) - closest - _TOLERATED) * _DISSENT
            store_span(expected, one * size + at, vmax(load_span(expected, one * size + at), excess))


@inlined
def _beyond(values: Floats, limit: float) -> Floats:
    """Very large where they exceed the limit, and 0 elsewhere."""
    return vmax(values - limit, 0) * 1e6


@kernel
def _weigh(error: Floats, sigma: Floats, recovered: float, favour: float, weight: Floats, sums: Floats) -> None:
    """Of flat arrays, and a row of `sums` for each sum."""
    weights, variances, squares, reals = sums[_WEIGHT], sums[_VARIANCE], sums[_SQUARES], sums[_REAL]
    for i in range(len(weight)):
        own, borrowing = sigma[i] * _UNIT, error[i] * np.float32(255)
        variance = (
            _UNSEEN if sigma[i] > np.float32(USELESS - 0.5) else own * own + borrowing * borrowing + np.float32(0.5)
        )
        # The errors of different sources are partly alike, so the better ones count for more than their share.
        share = favour / (variance * variance)
        weight[i] = share
        weights[i] += share
        variances[i] += share * variance
        squares[i] += share * share
        reals[i] += share * (recovered if sigma[i] > np.float32(0.5) else np.float32(1))


@kernel
def _add(
    total: Floats, values: Floats, weights: Floats, shift_x: int, shift_y: int, gain: float, offset: float
) -> None:
    for y in range(total.shape[0]):
        row, line, weight = total[y], values[y], weights[y << shift_y]
        if shift_x:
            for x in range(len(row)):
                row[x] += weight[np.uint64(x << shift_x)] * (gain * line[x] + offset)
        else:
            for x in range(len(row)):
                row[x] += weight[x] * (gain * line[x] + offset)


@kernel
def _settle(sums: Floats, missing: Floats, sigma: Floats, trust: Floats) -> tuple[float, float]:
    """Weigh the blend of sources against the spatial fill, whose error `sigma` holds on entry. Arrays are flat."""
    weights, variances, squares, reals = sums[_WEIGHT], sums[_VARIANCE], sums[_SQUARES], sums[_REAL]
    real = errors = np.float32(0)
    one = np.float32(1)
    for i in range(len(missing)):
        weight = weights[i] + _LEAST_WEIGHT
        variance = (variances[i] + _LEAST_WEIGHT * _UNSEEN) / weight
        variance *= np.sqrt(np.sqrt(squares[i] + _LEAST_WEIGHT * _LEAST_WEIGHT) / weight)
        spatial = sigma[i] * sigma[i] * (_UNIT * _UNIT) + np.float32(0.1)
        kept = spatial * spatial / (spatial * spatial + variance * variance)
        after = kept * variance + (one - kept) * _CARRIED * spatial
        weights[i], trust[i], sigma[i] = weight, one + missing[i] * (kept - one), np.sqrt(after) / _UNIT
        reals[i] *= kept / weight
        real += missing[i] * reals[i]
        errors += missing[i] * after
    return float(real), float(errors)


@kernel
def _differ(total: Floats, weight: Floats, own: Floats) -> None:
    """Turn the sources' weighted sum into their difference from the frame, which is 0 where they show nothing."""
    for y in range(own.shape[0]):
        for x in range(own.shape[1]):
            difference = total[y, x] / weight[y, x] - own[y, x]
            total[y, x] = difference if weight[y, x] * _UNSEEN * _UNSEEN > np.float32(100) else np.float32(0)
