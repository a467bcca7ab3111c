"""How hard each preset tries."""

from __future__ import annotations

from dataclasses import dataclass, replace

from vidinpaint import budget
from vidinpaint.model import Picture
from vidinpaint.repair.temporal.choose import Quota
from vidinpaint.repair.temporal.motion import MeshParams
from vidinpaint.repair.temporal.view import bytes_per_view

_FEWEST_FRAMES = 48  # large pictures may take more than a preset's memory, up to a point


@dataclass(frozen=True)
class Params:
    behind: int  # frames kept to borrow from
    ahead: int  # frames that a keyframe sees after itself
    key_interval: int
    key_sources: Quota  # the frames that a keyframe borrows from
    other_reach: int  # how far the frames between keyframes look
    other_sources: Quota  # and the frames that they borrow from, the two keyframes included
    steps: int  # of alignment, at each scale
    motions: tuple[MeshParams, ...]  # each picks and aligns its own sources; their errors within a hole partly cancel
    memory: int  # bytes for the window
    keeps_copies: bool = False  # of the frames that it has passed on, for when a later stage alters them

    @property
    def delay(self) -> int:
        """The most frames that are held back."""
        return self.ahead + self.key_interval - 1

    def delaying(self, frames: int | None) -> Params:
        """The same params, holding back at most so many frames."""
        if frames is None or frames >= self.delay:
            return self
        interval = min(self.key_interval, frames // 2 + 1)
        # When most frames are keyframes, each must cost less.
        sources = self.key_sources if interval > 2 else self.key_sources._replace(most=self.key_sources.most // 2)
        return replace(self, ahead=frames - interval + 1, key_interval=interval, key_sources=sources)

    def fitting(self, picture: Picture) -> Params:
        """The same params, with a window of such pictures that fits in memory."""
        size = bytes_per_view(picture)
        frames = max(self.memory // size, min(_FEWEST_FRAMES, budget.LARGEST_WINDOW // size), 4)
        if frames > self.behind + self.delay:
            return self
        # The keyframes carry much of the past, so the future gets the larger share.
        params = self.delaying(max(frames * 2 // 3, frames - self.behind))
        return replace(params, behind=min(self.behind, frames - params.delay))


PRESETS = {
    "balanced": Params(
        behind=32, ahead=48, key_interval=8, key_sources=Quota(8, 0.03), other_reach=8, other_sources=Quota(3, 0.33),
        steps=1, motions=(MeshParams(False, 0.6),), memory=budget.WINDOW,
    ),
    "best": Params(
        behind=96, ahead=144, key_interval=4, key_sources=Quota(10, 0.02), other_reach=24, other_sources=Quota(5, 0.05),
        steps=2, motions=(MeshParams(True, 0.4), MeshParams(False, 2.0), MeshParams(True, 8.0)),
        memory=budget.WINDOW * 9 // 7,
    ),
}  # fmt: skip
