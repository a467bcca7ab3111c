"""Line scratches on film: `--auto scratches`.

Each frame is searched for long, thin, nearly upright lines that stand out from the grain and the texture beside them
(`ridges`, `propose`). A line is a scratch if it does not keep to the scene: it slips against the picture around it,
flutters in depth, comes from nowhere or outlasts a cut (`features`, `classify`). The shorter, wider or more crooked a
line, the more evidence it needs. A scratch is then measured (`fitting`) as a translucent layer, which is undone
(`matte`). Fine scratches too dense to track are taken out together (`rain`).

References: Newson, Almansa, Gousseau and Pérez, "Robust automatic line scratch detection in films", IEEE Trans. Image
Processing 23(3), 2014, for finding lines in each frame and then dropping those that move with the scene; Bruni and
Vitulano, "A generalized model for scratch detection", IEEE Trans. Image Processing, 2004, for a scratch that both adds
to the picture and destroys it.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

from vidinpaint.detect.interface import Detector
from vidinpaint.detect.scratches.neighbours import SPAN
from vidinpaint.detect.scratches.search import ScratchSearch
from vidinpaint.model import Frame

_SMALLEST = 64  # pixels a side; in less, a scratch cannot be told from anything else


class ScratchDetector(Detector):
    REACH = 24

    def mark(self, frames: Iterator[Frame]) -> Iterator[Frame]:
        if min(self.search.info.width, self.search.info.height) < _SMALLEST:
            yield from frames
            return
        ahead = SPAN if self.search.lookahead is None else min(SPAN, self.search.lookahead)
        search, waiting = ScratchSearch(self.search), deque[Frame]()
        for frame in frames:
            search.add(frame)
            waiting.append(frame)
            if len(waiting) > ahead:
                yield search.mark(waiting.popleft())
        while waiting:
            yield search.mark(waiting.popleft())
