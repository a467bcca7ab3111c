"""Notices a given mask that stops short of its mark, and so leaves an outline."""

from collections.abc import Iterator

import cv2
import numpy as np

from vidinpaint.analysis.proxy import proxy_of
from vidinpaint.geometry import Rect
from vidinpaint.model import Damage, Floats, Frame, Listener, Mask, Picture, painted

_WIDEST, _BLUR, _APART = 4, (15, 15), 25  # pixels
_LEAST_CONTRAST, _ONE_SIDED = 0.15, 0.8  # of the mark: of full scale; its mean over its RMS, as scenery has both signs
_READABLE, _GONE = 3 / 255, 0.25  # a rim; and the share of that which its outermost ring may hold
_LEAST_PIXELS, _EVERY, _MOST_LOOKS = 60, 24, 20


def with_rims_reported(frames: Iterator[Frame], grow: int, listener: Listener) -> Iterator[Frame]:
    """The frames' damage is grown already, by `grow`."""
    looks, due = 0, 0
    for frame in frames:
        given = [each for each in frame.damage if each.kind in ("mask", "strokes", "color-key")]
        if given and looks < _MOST_LOOKS and frame.index >= due:
            looks, due = looks + 1, frame.index + _EVERY * (looks + 1)
            if width := rim_width(frame.picture, max(given, key=lambda each: each.rect.area), frame.damage):
                looks = _MOST_LOOKS
                listener.warn(f"The mask stops short of the mark, whose outline will show: add --grow {grow + width}.")
        yield frame


def rim_width(picture: Picture, damage: Damage, others: list[Damage]) -> int:
    rect = _largest_part(damage).grown(2 * _WIDEST).overlap(picture.bounds)
    hole, levels = painted(others, rect), proxy_of(picture, 1, rect)
    distance = cv2.distanceTransform((~hole).view(np.uint8), cv2.DIST_C, 3)
    rings = [distance == step for step in range(1, _WIDEST + 1)]
    if np.count_nonzero(rings[0]) < _LEAST_PIXELS or not (far := distance > _WIDEST).any():
        return 0
    ground = _nearby(levels, far)
    contrast = _nearby(levels, hole & (cv2.dilate(rings[0].view(np.uint8), None, iterations=2) > 0)) - ground
    mean, size = float(contrast[rings[0]].mean()), float(np.sqrt(np.square(contrast[rings[0]]).mean()))
    if abs(mean) < max(_LEAST_CONTRAST, _ONE_SIDED * size):
        return 0
    rims = [float((levels - ground)[ring].mean()) * np.sign(mean) if ring.any() else 0.0 for ring in rings]
    rims = [each - rims[-1] for each in rims]
    if rims[0] < _READABLE or rims[-2] > _GONE * rims[0]:
        return 0
    return next(step for step, rim in enumerate(rims, 1) if rim < _READABLE / 3)


def _largest_part(damage: Damage) -> Rect:
    """The marks of one mask may lie in opposite corners."""
    near = cv2.dilate(damage.touched().view(np.uint8), np.ones((_APART, _APART), np.uint8))
    parts = (
        Rect(*cv2.boundingRect(each)) for each in cv2.findContours(near, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    )
    return max(parts, key=lambda each: each.area, default=damage.rect).moved(damage.rect.x, damage.rect.y)


def _nearby(levels: Floats, where: Mask) -> Floats:
    weights = where.astype(np.float32)
    usual = float(levels[where].mean()) if where.any() else 0.0
    return (cv2.blur(levels * weights, _BLUR) + 1e-3 * usual) / (cv2.blur(weights, _BLUR) + 1e-3)
