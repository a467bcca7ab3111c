"""The wear of film: `--auto scratches,dust`. docs/film.md explains it.

`detect.scratches` and `detect.dust` find and measure it. The wear `network`, which sees whole aligned frames, has a
veto on each scratch and each large speck (`vetting`), and says when to look for `level` scratches too.
"""

from collections.abc import Iterator

from vidinpaint.detect.dust import DustDetector
from vidinpaint.detect.interface import Detector, Search
from vidinpaint.detect.scratches import ScratchDetector
from vidinpaint.detect.wear.level import with_level_scratches
from vidinpaint.detect.wear.vetting import vetted
from vidinpaint.model import Frame


class Scratches(Detector):
    REACH = ScratchDetector.REACH

    def mark(self, frames: Iterator[Frame]) -> Iterator[Frame]:
        frames = _upright(frames, self.search)
        return with_level_scratches(frames, self.search, _upright) if self.search.lookahead is None else frames


class Dust(Detector):
    REACH = DustDetector.REACH

    def mark(self, frames: Iterator[Frame]) -> Iterator[Frame]:
        return vetted(frames, DustDetector(self.search))


def _upright(frames: Iterator[Frame], search: Search) -> Iterator[Frame]:
    return vetted(frames, ScratchDetector(search))


DETECTORS: dict[str, type[Detector]] = {"scratches": Scratches, "dust": Dust}
