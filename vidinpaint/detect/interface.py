"""What a detector is given and what it must do."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar

from vidinpaint.geometry import Rect
from vidinpaint.job.logo import Logo
from vidinpaint.job.sensitivity import Sensitivity
from vidinpaint.model import Clip, ClipInfo, Frame, Listener

#: What to try when nothing is found.
ADVICE = {
    "logo": "draw a rough box round it with --within, give its artwork with --logo, or use --box",
    "subtitles": "try --auto text, --within round the text, --cues with a subtitle file, or a higher --sensitivity",
    "text": "try --within round the text, or a higher --sensitivity",
    "scratches": "try a higher --sensitivity (2 also takes scratches that never move), or mark one with --box",
    "dust": "try a higher --sensitivity, or mark it with --mask",
}


@dataclass(frozen=True)
class Search:
    """The user's settings for finding damage in one clip. All pictures are upright, as a player shows them."""

    info: ClipInfo
    within: Rect | None = None  # inside the picture
    lookahead: int | None = None  # the most frames that may be held back; None leaves it to the detector
    sensitivity: float = 1.0  # above 1 finds more and errs more
    cues: Path | None = None  # a subtitle file that says when to look
    listener: Listener = field(default_factory=Listener)
    logos: tuple[Logo, ...] = ()  # those that the job gives, or that a survey has learned
    clip: Clip | None = None  # for `mark` to look at other frames, if it is seekable
    kinds: tuple[str, ...] = ()  # all that the job looks for
    device: str = "cpu"  # where networks run
    ranges: tuple[Sensitivity, ...] = ()  # of frames, or kinds of overlay, with a sensitivity of their own
    largest: int | None = None
    shade: str | None = None

    @property
    def area(self) -> Rect:
        return self.within or self.info.bounds

    @property
    def most_sensitivity(self) -> float:
        return max([self.sensitivity, *(each.value for each in self.ranges)])

    def sensitivity_at(self, index: int, time: float, kind: str | None = None) -> float:
        own = (each for each in reversed(self.ranges) if not kind or each.kind in (None, kind))
        return next((each.value for each in own if each.span.contains(index, time)), self.sensitivity)

    def takes(self, size: float, is_bright: bool) -> bool:
        """Whether a speck or a scratch of so many pixels across is wanted."""
        return size <= (self.largest or size) and self.shade != ("dark" if is_bright else "bright")


class Detector(ABC):
    """Marks frames as they pass."""

    #: Frames before and after a stretch that `mark` must see to treat it as it would in a whole run.
    REACH: ClassVar[int] = 0

    def __init__(self, search: Search) -> None:
        self.search = search

    @abstractmethod
    def mark(self, frames: Iterator[Frame]) -> Iterator[Frame]:
        """Yield every frame in order, with what was found appended to `frame.damage`.

        Pixels are not changed here. A frame is repaired in place once it is yielded, so keep copies of whatever is
        needed from the past. The first frame's index need not be 0.
        """
