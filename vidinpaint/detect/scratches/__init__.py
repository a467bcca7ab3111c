"""Line scratches on film: `--auto scratches`.

Each frame is searched for long, thin, nearly upright lines that stand out from the grain and the texture beside them
(`ridges`). A line is a scratch if it is loose from the scene: it slips against the picture around it, flutters in
depth, comes from nowhere or outlasts a cut (`evidence`, `verdict`). Poles, wires and girders keep their place and are
left alone, and so is a scratch that lies perfectly still in a still shot, until the sensitivity reaches 2. The shorter,
wider or more crooked a line, the more evidence it needs.

A scratch is then measured (`fit`) as a translucent layer, which is undone, so that the picture and the grain under it
come back. Only a core that is over 80% opaque, or a bright and a dark scratch tangled together, is filled.

On a worn print, fine scratches too dense to follow are taken out together (`rain`).

Four frames are held back. With none, as on a live stream, a scratch that is there from the start of a shot stays for
a frame or two.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

from vidinpaint.detect.interface import Detector
from vidinpaint.detect.scratches.reel import Reel
from vidinpaint.detect.scratches.window import SPAN
from vidinpaint.model import Frame

_SMALLEST = 64  # pixels a side; in less, a scratch cannot be told from anything else


class ScratchDetector(Detector):
    ADVICE = "try a higher --sensitivity (2 also takes scratches that never move), or mark one with --box"
    REACH = 24

    def mark(self, frames: Iterator[Frame]) -> Iterator[Frame]:
        if min(self.search.info.width, self.search.info.height) < _SMALLEST:
            yield from frames
            return
        ahead = SPAN if self.search.lookahead is None else min(SPAN, self.search.lookahead)
        reel, waiting = Reel(self.search), deque[Frame]()
        for frame in frames:
            reel.add(frame)
            waiting.append(frame)
            if len(waiting) > ahead:
                yield reel.mark(waiting.popleft())
        while waiting:
            yield reel.mark(waiting.popleft())


DETECTOR = ScratchDetector
