"""Known logos, whose artwork was given or learned: found and measured in each frame.

References
----------
C. Steger, "Similarity Measures for Occlusion, Clutter, and Illumination Invariant Object Recognition", DAGM 2001.
    Template matching by edge directions.
B. D. Lucas and T. Kanade, "An Iterative Image Registration Technique with an Application to Stereo Vision",
    IJCAI 1981. Sub-pixel alignment.
"""

from collections.abc import Iterator
from typing import ClassVar

from vidinpaint.detect.interface import Detector, Search
from vidinpaint.detect.logo.track.tracker import REACH, load_artwork, track
from vidinpaint.model import Frame


class LogoDetector(Detector):
    REACH: ClassVar[int] = REACH

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._known = [(logo, load_artwork(logo, search)) for logo in search.logos]

    def mark(self, frames: Iterator[Frame]) -> Iterator[Frame]:
        for logo, artwork in self._known:
            frames = track(logo, artwork, self.search, frames)
        return frames
