"""Sums up the damage of many frames as a list that people can read."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from vidinpaint.geometry import Rect
from vidinpaint.job.track import Words
from vidinpaint.model import ClipInfo, Damage, Frame
from vidinpaint.report import Entry

_LOGO_GAP = 12  # frames


@dataclass
class Detection:
    """One cue, one scratch, one appearance of a logo, one large speck, or all the other dust."""

    kind: str
    box: Rect  # as shown
    first_frame: int
    last_frame: int
    start: float
    end: float
    count: int = 1  # how many times it was marked, over all frames
    label: int = field(default=0, repr=False)
    words: Words = field(default=Words(), repr=False)

    @property
    def text(self) -> str:
        """What a cue says, if that could be read."""
        return self.words.text


class DetectionLog:
    def __init__(self, info: ClipInfo, kinds: Sequence[str]) -> None:
        self.info, self._kinds = info, kinds
        self.detections: list[Detection] = []
        self.shots: list[Detection] = []
        self.left_alone: list[Entry] = []
        self._labelled: dict[tuple[str, int], Detection] = {}
        self._logos: list[Detection] = []

    def add(self, frame: Frame) -> None:
        if frame.starts_shot or not self.shots:
            self.shots.append(Detection("shot", self.info.to_shown(self.info.bounds), frame.index, 0, frame.time, 0))
        self.shots[-1].last_frame, self.shots[-1].end = frame.index, frame.time
        self._logos = [logo for logo in self._logos if frame.index - logo.last_frame <= _LOGO_GAP]
        for damage in frame.damage:
            if damage.kind in self._kinds:
                self._note(damage, frame)
        for key, words in frame.texts.items():
            self._labelled[key].words = words

    def _note(self, damage: Damage, frame: Frame) -> None:
        box, key = self.info.to_shown(damage.rect), (damage.kind, damage.label)
        is_artwork = damage.kind == "logo" and not damage.label
        if is_artwork:
            seen = next((logo for logo in self._logos if logo.box.overlap(box).area), None)
        else:
            seen = self._labelled.get(key)
        if seen:
            seen.box, seen.last_frame, seen.end, seen.count = (
                seen.box.union(box),
                frame.index,
                frame.time,
                seen.count + 1,
            )
            return
        seen = Detection(damage.kind, box, frame.index, frame.index, frame.time, frame.time, label=damage.label)
        self.detections.append(seen)
        if is_artwork:
            self._logos.append(seen)
        else:
            self._labelled[key] = seen
