"""Notices lettering that no mask covers, so that one word is not pasted over another.

A frame whose cue was missed has no hole, and so looks like the best source for the cues before and after it.
"""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from vidinpaint.geometry import Rect
from vidinpaint.model import Mask, Picture
from vidinpaint.repair.sites import Site
from vidinpaint.repair.temporal.view import View

_STEEP = 0.27  # of full scale, across a stroke's edge
_LETTERED = 0.25  # the share of a hole that is such edges
_LEAST_STRAY = 0.12  # as many of them, as a share of the hole's, make a word
_STANDS_OUT = 4  # times their density in the picture round about
_LEAST_PIXELS = 300


class Lettering(NamedTuple):
    """Where a hole held text."""

    rect: Rect
    edges: int

    @classmethod
    def of(cls, site: Site, view: View) -> Lettering | None:
        """Call before `view` is filled."""
        if site.pixels < _LEAST_PIXELS:
            return None
        band = _band(site.rect, view.picture)
        edges, missing = _edges(view.picture, band), site.within(band)
        inside, around = edges[missing], edges[~view.layout.blocked(band)]
        is_text = inside.mean() > max(_LETTERED, _STANDS_OUT * around.mean() if around.size else 0)
        return cls(site.rect, int(inside.sum())) if is_text else None

    def rule_out_in(self, view: View) -> None:
        if any(self.rect.overlap(each).area > 0.7 * self.rect.area for each in view.searched):
            return
        view.searched.append(self.rect)
        band = _band(self.rect, view.picture)
        hidden, square = view.layout.blocked(band), _square(view.picture)
        edges = _edges(view.picture, band) & (cv2.dilate(hidden.view(np.uint8), square) == 0)
        inside = np.count_nonzero(edges[self.rect.inside(band).slices])
        # A longer word runs on at the ends, so only the sides tell what the scene is like.
        sides = edges[:, self.rect.inside(band).slices[1]] if self.rect.width > self.rect.height else edges
        density = (np.count_nonzero(sides) - inside) / max(1, sides.size - self.rect.area)
        if inside > max(_LEAST_STRAY * self.edges, _STANDS_OUT * density * self.rect.area):
            view.rule_out(band, cv2.dilate(edges.view(np.uint8), square, iterations=3).view(bool))


def _band(rect: Rect, picture: Picture) -> Rect:
    return rect.grown(max(8, min(rect.width, rect.height) // 2)).overlap(picture.bounds)


def _square(picture: Picture) -> np.ndarray:
    return np.ones((3 + 2 * (max(picture.width, picture.height) // 1400),) * 2, np.uint8)


def _edges(picture: Picture, rect: Rect) -> Mask:
    return (
        cv2.morphologyEx(picture.colour.perceptual(picture.luma(rect)), cv2.MORPH_GRADIENT, _square(picture)) > _STEEP
    )
