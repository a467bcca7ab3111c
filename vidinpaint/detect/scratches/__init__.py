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
from vidinpaint.detect.overscan import PictureArea
from vidinpaint.detect.scratches.hunt import Hunt
from vidinpaint.detect.scratches.rain import Wear, rain_of
from vidinpaint.detect.scratches.sheet import Sheet
from vidinpaint.detect.scratches.veils import rain_damage, scratch_damage
from vidinpaint.detect.scratches.verdict import Judge
from vidinpaint.detect.scratches.window import SPAN, Window
from vidinpaint.geometry import Rect
from vidinpaint.model import Frame

_SHAPE_ALONE = 2.0  # the sensitivity from which a fine line down the whole picture needs no other evidence
_SMALLEST = 64  # pixels a side; in less, a scratch cannot be told from anything else


class ScratchDetector(Detector):
    ADVICE = "try --sensitivity 2, which also takes scratches that never move, or mark one with --box"
    REACH = 24

    def mark(self, frames: Iterator[Frame]) -> Iterator[Frame]:
        if min(self.search.info.width, self.search.info.height) < _SMALLEST:
            yield from frames
            return
        ahead = SPAN if self.search.lookahead is None else min(SPAN, self.search.lookahead)
        areas, window, hunt, wear = PictureArea(), Window(), Hunt(), Wear()
        waiting: deque[tuple[Frame, Rect]] = deque()
        for frame in frames:
            area = areas.of(frame)
            window.add(Sheet.of(frame.picture, area, self.search.sensitivity), frame.starts_shot)
            waiting.append((frame, area.overlap(self.search.within or area)))
            if len(waiting) > ahead:
                yield self._marked(*waiting.popleft(), window, hunt, wear)
        while waiting:
            yield self._marked(*waiting.popleft(), window, hunt, wear)

    def _marked(self, frame: Frame, area: Rect, window: Window, hunt: Hunt, wear: Wear) -> Frame:
        sheet, before, after = window.advance()
        sensitivity = self.search.sensitivity
        by_shape = self.search.info.kind == "still" or sensitivity >= _SHAPE_ALONE
        suspicion = sensitivity * (1 + wear.strength(sensitivity) / 2)  # on a worn print a line is likelier a scratch
        judge = Judge(sheet, before, after, suspicion, by_shape)
        found = [scratch_damage(fit, sheet, frame.picture, area, label) for fit, label in hunt.scratches(judge)]
        if before and not before[0].flow.repeats:
            wear.note(sheet, before[0].fetched_mended)
        elif not before and not found and not any(line.rows > sheet.area.height / 2 for line in sheet.lines):
            for neighbour in after:
                if not neighbour.flow.repeats:
                    wear.note(sheet, neighbour.fetched)
        if (rain := rain_of(sheet, before + after, wear, sensitivity)) is not None:
            found.append(rain_damage(rain, sheet, area))
        frame.damage += [damage for damage in found if damage]
        return frame


DETECTOR = ScratchDetector
