"""Dust, blotches and hairs: marks that one exposure of the film has and those on either side of it lack."""

from collections.abc import Iterator

from vidinpaint.detect.dust.plate import WORKING_SIDE
from vidinpaint.detect.dust.reel import Reel
from vidinpaint.detect.interface import Detector
from vidinpaint.model import Frame

_MOST_HELD = 12
_LIVE_SIDE = 1000  # a stream that may not be kept waiting is searched at a smaller size


class DustDetector(Detector):
    ADVICE = "try a higher --sensitivity; dust is found against other frames, so a single picture needs --mask"
    REACH = _MOST_HELD

    def mark(self, frames: Iterator[Frame]) -> Iterator[Frame]:
        lookahead = _MOST_HELD if self.search.lookahead is None else min(self.search.lookahead, _MOST_HELD)
        live = self.search.lookahead is not None and not self.search.info.seekable
        reel = Reel(self.search.within, self.search.sensitivity, lookahead, _LIVE_SIDE if live else WORKING_SIDE)
        for frame in frames:
            yield from reel.add(frame)
        yield from reel.finish_shot()


DETECTOR = DustDetector
