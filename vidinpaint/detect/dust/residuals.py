"""What is left of a frame once two others, motion-compensated and levelled, are taken from it."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from vidinpaint.analysis.motion.blocks import block_motion, fall_back, warp_blocks
from vidinpaint.detect.dust.proxy import SoftProxy
from vidinpaint.geometry import Rect
from vidinpaint.model import Floats

_CELL = 4  # levels are evened out over five of these; a blotch may be twenty wide
_SAMPLES = 6000
_LEVELS = 8
_LEAST_NOISE = 0.003  # of the span


class Reference(NamedTuple):
    """Another proxy, as seen from the one being searched."""

    soft: Floats  # not moved, and without its own dust where that is known
    raw: Floats  # the same with its dust
    gain: float  # that gives it the contrast of the searched proxy
    step: int  # how many exposures later it is; negative when earlier
    motion: Floats  # of each block
    residual: Floats  # the searched proxy less this one, motion-compensated and levelled


class Residuals(NamedTuple):
    proxy: SoftProxy
    first: Reference
    second: Reference  # `first` again when there is only one
    levels: Floats  # rising brightnesses
    noise: Floats  # how much of a residual is grain, at each


def residuals_of(proxy: SoftProxy, others: Sequence[tuple[SoftProxy, int]]) -> Residuals:
    """Fit one or two other proxies, each given with its step in time."""
    motions = [block_motion(proxy.pyramid, other.pyramid) for other, _ in others]
    if len(others) > 1:
        _drop_outliers(others[0][0], motions[0], others[1][0], motions[1])
        _drop_outliers(others[1][0], motions[1], others[0][0], motions[0])
    # With the past alone to go by, something wrongly painted out would be painted out for ever.
    two_sided = others[0][1] * others[-1][1] < 0
    fitted = [_reference(proxy, *other, motion, two_sided) for other, motion in zip(others, motions, strict=True)]
    _level(fitted)
    return Residuals(proxy, fitted[0], fitted[-1], *_noise_by_level(proxy, fitted[0], fitted[-1]))


def _drop_outliers(proxy: SoftProxy, motion: Floats, other: SoftProxy, to_other: Floats) -> None:
    """Give a block the vector of those around it, unless the other reference confirms its own.

    On a plain background nothing else stops a speck from being paired with a different speck nearby.
    """
    usual = cv2.merge([cv2.medianBlur(np.ascontiguousarray(motion[::2, ::2, axis]), 5) for axis in range(2)])
    fall_back(proxy.pyramid[0], motion, usual, other.pyramid[0], to_other)


def _reference(proxy: SoftProxy, other: SoftProxy, step: int, motion: Floats, use_cleaned: bool) -> Reference:
    soft = other.cleaned if use_cleaned and other.cleaned is not None else other.soft
    moved = warp_blocks(soft, motion, Rect(0, 0, *proxy.soft.shape[::-1]))
    gain = _gain(_sparse(proxy.soft), _sparse(moved))
    return Reference(soft, other.soft, gain, step, motion, cv2.scaleAdd(moved, -gain, proxy.soft))


def _level(references: Sequence[Reference]) -> None:
    """Take out of the residuals, in place, uneven flicker and whatever broad thing covers one reference alone."""
    height, width = references[0].residual.shape
    size = (-(-width // _CELL), -(-height // _CELL))
    near = [cv2.medianBlur(cv2.resize(each.residual, size), 5) for each in references]
    broad = [cv2.resize(cv2.medianBlur(cv2.medianBlur(each[::5, ::5].copy(), 5), 3), size) for each in near]
    first, second = near[0] - broad[0], near[-1] - broad[-1]
    blotch = np.maximum(np.minimum(first, second), 0) + np.minimum(np.maximum(first, second), 0)
    for each, level in zip(references, near, strict=True):
        cv2.subtract(each.residual, cv2.resize(level - blotch, (width, height)), each.residual)


def _noise_by_level(proxy: SoftProxy, first: Reference, second: Reference) -> tuple[Floats, Floats]:
    levels = _sparse(proxy.soft)
    count = max(1, min(_LEVELS, len(levels) // 100))
    groups = np.argsort(levels)[: len(levels) // count * count].reshape(count, -1)
    third = groups.shape[1] // 3  # low enough to be clear of motion; 0.43 deviations
    sizes = [np.sort(np.abs(_sparse(each.residual))[groups], axis=1)[:, third] / 0.43 for each in (first, second)]
    noise = np.maximum(0.5 * (sizes[0] + sizes[1]), _LEAST_NOISE * proxy.span)
    return levels[groups[:, groups.shape[1] // 2]], noise.astype(np.float32)


def _sparse(plane: Floats) -> Floats:
    step = int((plane.size / _SAMPLES) ** 0.5) | 1
    return plane[::step, ::step].ravel()


def _gain(levels: Floats, others: Floats) -> float:
    """The slope between matching quantiles, which errors of motion do not flatten as they would a regression."""
    trim = len(levels) // 25
    levels, others = (np.sort(each)[trim : len(each) - trim] for each in (levels, others))
    return float(np.clip((levels.std() + 0.005) / (others.std() + 0.005), 0.5, 2))
