"""Dust, blotches and hairs: marks that one exposure of the film has and those on either side of it lack.

Spots in the motion-compensated `residuals` of two other exposures are proposed. Their `features` go to a fitted
logistic model, a small U-Net (`network`) gives a second opinion on the doubtful ones (`classify`), and those that lie
on a trajectory are spared (`track`). A hair in the gate (`hairs`) and a single picture (`still`) have their own search.

References: Kokaram, "On missing data treatment for degraded video and film archives: a survey and a new Bayesian
approach", IEEE Trans. Image Processing 13(3), 2004, for the excess of the SDIp detector; Iizuka and Simo-Serra,
"DeepRemaster", ACM Trans. Graphics 38(6), 2019, for learning from made-up wear.
"""

from collections.abc import Iterator

from vidinpaint.detect.dust.exposures import ExposureWindow
from vidinpaint.detect.dust.hairs import PERIOD, with_hairs
from vidinpaint.detect.dust.proxy import WORKING_SIDE
from vidinpaint.detect.interface import Detector
from vidinpaint.model import Frame

_MOST_HELD = 12
_LIVE_SIDE = 1000  # a stream that may not be kept waiting is searched at a smaller size


class DustDetector(Detector):
    REACH = _MOST_HELD + PERIOD

    def mark(self, frames: Iterator[Frame]) -> Iterator[Frame]:
        lookahead = _MOST_HELD if self.search.lookahead is None else min(self.search.lookahead, _MOST_HELD)
        live = self.search.lookahead is not None and not self.search.info.seekable
        window = ExposureWindow(self.search, lookahead, _LIVE_SIDE if live else WORKING_SIDE)
        for frame in with_hairs(frames, self.search) if self.search.lookahead is None else frames:
            yield from window.add(frame)
        yield from window.finish_shot()
