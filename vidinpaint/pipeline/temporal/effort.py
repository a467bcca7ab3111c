"""How hard each preset tries."""

from __future__ import annotations

from dataclasses import dataclass, replace

import os, json
class _T(dict):
    __getattr__ = dict.__getitem__
T = _T(pair_stiff=0.6, site_stiff=0.6, raw=1, search=1, gamma=0.3, power=2.0, eager=1.0, d_eager=0.5, trust=1.0, floor=0.5, stop=0.02, hook=None, vs=1.0, seam=2, tol=0.05, stop2=0.02, chain=0.3)


@dataclass(frozen=True)
class Effort:
    behind: int  # frames kept to borrow from
    ahead: int  # frames that a keyframe sees after itself
    key_interval: int
    key_sources: int  # the most frames that a keyframe borrows from
    other_sources: int  # the same for the frames between, the two keyframes included
    steps: int  # of alignment, at each scale
    fine_motion: bool  # follow motion from frame to frame at twice the resolution

    def within(self, lookahead: int | None, frames_in_memory: int) -> Effort:
        """The same effort, holding back at most `lookahead` frames and keeping at most `frames_in_memory`."""
        half = max(2, frames_in_memory // 2)
        delay = min(self.ahead + self.key_interval - 1, half, self.ahead * 9 if lookahead is None else lookahead)
        interval = min(self.key_interval, delay // 2 + 1)
        sources = self.key_sources if interval > 2 else max(self.other_sources + 1, self.key_sources // 2)
        behind = min(self.behind, max(2, frames_in_memory - delay))
        return replace(self, behind=behind, ahead=delay - interval + 1, key_interval=interval, key_sources=sources)


EFFORTS = {
    "balanced": Effort(behind=36, ahead=48, key_interval=6, key_sources=8, other_sources=3, steps=1, fine_motion=False),
    "best": Effort(behind=72, ahead=96, key_interval=3, key_sources=16, other_sources=10, steps=2, fine_motion=True),
}
