"""The offsets of one hole through a shot."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from vidinpaint.fill._offsets import kernels
from vidinpaint.fill._offsets.grid import Canvas, Grid, window
from vidinpaint.fill.interface import Hole
from vidinpaint.model import Array, Floats, Mask
from vidinpaint.ops.quad import LANES
from vidinpaint.ops.steered import SteeredFill

_DETAIL_WEIGHT = 1.5  # against colour; without it, smooth patches win (Newson et al., 2014)
_TRIES = 7
_FEWEST_SOURCES = 100  # a coarser level with fewer is not worth searching
_DECAYED = 1.7  # a match is searched again once it costs this many times what it did
_WORTH_MOVING = 0.6  # and replaced only by one that costs this share of it
_FADE_FRAMES = 8
_EXCESS_DETAIL = 1.3  # a source with more detail than this times the rim's is turned down
_SHARPNESS = 3


@dataclass(frozen=True)
class Style:
    shift: int  # the search stops at pixels 2**shift wide
    patch: int  # in those pixels
    rounds: int  # of voting and searching, at the finest level; coarser levels get more
    guidance: float  # how far the blend of patches is pulled towards the smooth fill before it is matched
    detail_only: bool  # keep the smooth fill's colours, and add only what is finer than a patch
    review_every: int = 1  # frames between checks on the matches


class OffsetField:
    """Pastes patches of a crop's known part over its hole.

    A new search on every frame would boil. So offsets are kept, and the copy moves and changes as its source does.
    A node searches again only when its match decays, and then fades over to the new source.
    """

    def __init__(self, hole: Hole, opacity: Floats, style: Style, previous: OffsetField | None = None) -> None:
        self._style, self._scale = style, 1 << style.shift
        # Blocks that overhang the crop cannot be copied.
        self._wanted, unknown = _shrink(opacity > 0, self._scale), _shrink(~hole.known, self._scale)
        self._blocked = _shrink(~hole.known, self._scale, beyond=True)
        origin = np.array(hole.origin[::-1]) >> style.shift
        self._grid = Grid(self._wanted, unknown, self._blocked, style.patch, style.patch // 2, origin)
        self.usable = len(self._grid.sources) > 0 and len(self._grid.nodes) > 0
        if not self.usable:
            return
        self._canvas, self._votes = Canvas(opacity), self._voting_canvas(self._wanted & unknown)
        self._detail_fill = SteeredFill(unknown)
        self._features = np.empty((*unknown.shape, LANES), np.float32)
        self._detail = np.empty((*unknown.shape, 1), np.float32)
        self.reset()
        if previous is not None and previous.usable and previous._style == style:
            self._grid.adopt(previous._grid, 1)

    def reset(self) -> None:
        if self.usable:
            self._frame = 0
            self._grid.offsets[:] = 0
            self._old_offsets = self._grid.offsets.copy()
            self._fading = np.zeros(len(self._grid.nodes), np.int64)  # frames left

    def paste(self, crop: Floats, result: Floats, strength: float = 1.0) -> None:
        """Given `crop` with its hole filled smoothly, write the pixels of `result` that have any opacity."""
        grid, style = self._grid, self._style
        kernels.describe(crop, style.shift, self._features, self._detail)
        self._detail_fill.solve(self._detail)
        self._features[..., 3] = cv2.blur(self._detail, (3, 3)) * _DETAIL_WEIGHT
        if self._frame == 0:
            self._start()
        elif self._frame % style.review_every == 0:
            self._review()
        self._frame += 1
        places, offsets, gains = grid.places, grid.offsets, np.full(len(grid.nodes), strength, np.float32)
        if len(fading := np.flatnonzero(self._fading)):
            self._fading[fading] -= 1
            old = (self._fading[fading] * (strength / _FADE_FRAMES)).astype(np.float32)
            gains[fading] -= old
            places, offsets = np.vstack([places, places[fading]]), np.vstack([offsets, self._old_offsets[fading]])
            gains = np.concatenate([gains, old])
        shifts = np.zeros((len(places), LANES), np.float32)
        if style.detail_only:
            details = np.empty((len(places), 2), np.float32)
            kernels.compare(self._features, places, offsets, window(grid.patch, grid.spacing), shifts, details)
            shifts[:, 3] = 0  # that lane is alpha in the crop
            # Something that passes through a source would otherwise show in the hole as a ghost.
            gains *= np.minimum(1, _EXCESS_DETAIL * (details[:, 0] + 1e-4) / (details[:, 1] + 1e-4))
        weights = window(grid.patch * self._scale, grid.spacing * self._scale, _SHARPNESS)
        self._canvas.paste(crop, result, places, offsets, weights, self._scale, shifts, gains)

    def _start(self) -> None:
        grid, features = self._grid, self._features
        grid.search(features, features, grid.nodes, 0, 0)
        lost = np.flatnonzero(~np.isfinite(grid.costs))
        if 2 * len(lost) > len(grid.nodes):  # little was inherited
            lost = grid.nodes
            self._search_coarser(grid, self._wanted, self._blocked, features, 1)
        self._settle(grid, self._votes, features, lost, self._style.rounds)
        grid.search(features, self._vote(grid, self._votes, features), grid.nodes, 0, 0)
        self._settled_costs = grid.costs.copy()

    def _search_coarser(self, fine: Grid, wanted: Mask, blocked: Mask, features: Floats, depth: int) -> None:
        """Start `fine` from a search at half its size, unless its patches already reach across the hole."""
        if cv2.erode((wanted & fine.unknown).view(np.uint8), np.ones((fine.patch - 1,) * 2, np.uint8)).any():
            wanted, unknown, blocked = _shrink(wanted, 2), _shrink(fine.unknown, 2), _shrink(blocked, 2, beyond=True)
            spacing = max(1, fine.patch // (2 if depth + self._style.shift < 2 else 4))
            grid = Grid(wanted, unknown, blocked, fine.patch, spacing, fine.origin >> 1)
            if len(grid.sources) >= _FEWEST_SOURCES:
                features = cv2.resize(features, wanted.shape[::-1], interpolation=cv2.INTER_AREA)
                self._search_coarser(grid, wanted, blocked, features, depth + 1)
                votes = self._voting_canvas(wanted & unknown)
                self._settle(grid, votes, features, grid.nodes, self._style.rounds * (depth + 1))
                fine.adopt(grid, 2)

    def _settle(self, grid: Grid, votes: Canvas, features: Floats, nodes: Array, rounds: int) -> None:
        """Blend the patches and match against the blend, in turn (Wexler et al., 2007)."""
        grid.search(features, features, nodes, 0, 0)
        lost = nodes[~np.isfinite(grid.costs[nodes])]
        for seed in range(2):
            grid.search(features, features, lost, _TRIES, seed)
        for seed in range(2, 2 + rounds):
            grid.search(features, self._vote(grid, votes, features), nodes, _TRIES, seed)

    def _review(self) -> None:
        grid, features = self._grid, self._features
        target = self._vote(grid, self._votes, features)
        grid.search(features, target, grid.nodes, 0, 0)
        np.minimum(self._settled_costs, grid.costs, out=self._settled_costs)
        decayed = np.flatnonzero((grid.costs > _DECAYED * self._settled_costs) & (self._fading == 0))
        self._old_offsets[decayed] = grid.offsets[decayed]
        for seed in range(2 * self._frame, 2 * self._frame + 2):
            grid.search(features, target, decayed, _TRIES, seed, _WORTH_MOVING)
        self._settled_costs[decayed] = grid.costs[decayed]
        self._fading[decayed] = _FADE_FRAMES * (grid.offsets[decayed] != self._old_offsets[decayed]).any(axis=1)

    def _voting_canvas(self, where: Mask) -> Canvas:
        return Canvas(where * np.float32(1 - self._style.guidance))

    @staticmethod
    def _vote(grid: Grid, votes: Canvas, features: Floats) -> Floats:
        target, count = features.copy(), len(grid.nodes)
        unchanged = np.zeros((count, LANES), np.float32), np.ones(count, np.float32)
        votes.paste(features, target, grid.places, grid.offsets, window(grid.patch, grid.spacing), 1, *unchanged)
        return target


def _shrink(mask: Mask, factor: int, beyond: bool = False) -> Mask:
    """Whether any pixel of each block is set. `beyond` stands for the pixels that blocks at the border lack."""
    bottom, right = -mask.shape[0] % factor, -mask.shape[1] % factor
    padded = cv2.copyMakeBorder(mask.view(np.uint8), 0, bottom, 0, right, cv2.BORDER_CONSTANT, value=int(beyond))
    return cv2.dilate(padded, np.ones((factor, factor), np.uint8), anchor=(0, 0))[::factor, ::factor] > 0
