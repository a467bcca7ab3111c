"""Dust, blotches and hairs: marks that one exposure of the film has and those on either side of it lack."""

from collections.abc import Iterator

from vidinpaint.detect.dust.reel import Reel
from vidinpaint.detect.interface import Detector
from vidinpaint.model import Frame

_MOST_HELD = 12


class DustDetector(Detector):
    ADVICE = "try a higher --sensitivity; dust is found against other frames, so a single picture needs --mask"
    REACH = _MOST_HELD

    def mark(self, frames: Iterator[Frame]) -> Iterator[Frame]:
        lookahead = _MOST_HELD if self.search.lookahead is None else min(self.search.lookahead, _MOST_HELD)
        reel = Reel(self.search.within, self.search.sensitivity, lookahead)
        for frame in frames:
            yield from reel.add(frame)
        yield from reel.finish_shot()


DETECTOR = DustDetector
