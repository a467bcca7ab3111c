"""Line scratches on film."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

import numpy as np

from vidinpaint.detect.interface import Detector
from vidinpaint.detect.overscan import PictureArea
from vidinpaint.detect.scratches.hunt import Hunt
from vidinpaint.detect.scratches.motion import MotionMeter
from vidinpaint.detect.scratches.sheet import Sheet
from vidinpaint.detect.scratches.veils import damage_of
from vidinpaint.detect.scratches.verdict import Judge, Neighbour
from vidinpaint.geometry import Rect
from vidinpaint.model import Frame

_AHEAD = 4
_SMALLEST = 64  # pixels a side


class ScratchDetector(Detector):
    ADVICE = "try --sensitivity 2, or mark a scratch that never moves with --box"
    REACH = 24

    def mark(self, frames: Iterator[Frame]) -> Iterator[Frame]:
        ahead = _AHEAD if self.search.lookahead is None else min(_AHEAD, self.search.lookahead)
        hunt, waiting = Hunt(), deque[tuple[Frame, Sheet, Rect]]()
        areas, meter = PictureArea(), MotionMeter()
        newest = done = None

        def release() -> Frame:
            nonlocal done
            frame, sheet, area = waiting.popleft()
            before = Neighbour(done, sheet.back) if done and sheet.back else None
            after: list[Neighbour] = []
            for _, later, _ in waiting:
                if later.back is None:
                    break
                step = later.back.reversed()
                after.append(Neighbour(later, after[-1].flow.then(step) if after else step, len(after) + 1))
            for fit, label in hunt.scratches(Judge(sheet, before, after, self.search.sensitivity)):
                if damage := damage_of(fit, sheet, frame.picture, area.overlap(self.search.within or area), label):
                    frame.damage.append(damage)
            done = sheet
            return frame

        for frame in frames:
            area = areas.of(frame)
            sheet = Sheet.of(frame.picture, area, self.search.sensitivity)
            if newest and not frame.starts_shot:
                sheet.back = meter.between(sheet.landmarks, newest.landmarks)
            newest = sheet
            waiting.append((frame, sheet, area))
            if len(waiting) > ahead:
                yield release()
        while waiting:
            yield release()


DETECTOR = ScratchDetector
