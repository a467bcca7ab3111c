"""Frames, where they come from and where they go."""

from __future__ import annotations

import sys
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal, NamedTuple, Protocol, TypeVar

from vidinpaint.geometry import Rect
from vidinpaint.job.numbering import Numbering
from vidinpaint.job.track import Words
from vidinpaint.model.damage import Damage
from vidinpaint.model.orientation import Orientation
from vidinpaint.model.picture import Picture

T = TypeVar("T")
EVERY_FRAME = range(sys.maxsize)


class Leftover(NamedTuple):
    """What the check saw of an overlay in the output."""

    what: str
    box: Rect  # as shown
    frame: int
    time: float
    text: str = ""


class LeftAlone(NamedTuple):
    """An overlay that was seen and not taken."""

    kind: str
    box: Rect  # as shown
    is_unsure: bool  # or else it is not of a kind that was asked for


@dataclass(eq=False)
class Frame:
    picture: Picture  # repaired in place
    index: int  # from 0, in the order shown
    time: float  # seconds after the clip's first frame
    interlaced: bool = False
    native: Any = None  # what the reader passes to the writer: the decoded frame, other packets, headers
    damage: list[Damage] = field(default_factory=list)
    avoided: list[Damage] = field(default_factory=list)  # protected or rejected, and so to stay as it is
    texts: dict[tuple[str, int], Words] = field(default_factory=dict)  # of its cues, by kind and label, once read
    leftovers: list[Leftover] = field(default_factory=list)  # in this frame, or just before it
    left_alone: list[LeftAlone] = field(default_factory=list)
    starts_shot: bool = False  # set before detectors see the frame
    changed: bool = False  # set by the repair; an unchanged frame may be copied instead of encoded
    lost: frozenset[str] = frozenset()  # set by the writer: its properties that the output could not follow
    mixed: tuple[Picture, int] | None = None  # see `analysis.cadence`
    analysis: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)  # see `cached`

    def cached(self, key: Hashable, measure: Callable[[], T]) -> T:
        """Measure the picture once for all detectors. `analysis` is emptied before the repair changes the picture."""
        if key not in self.analysis:
            self.analysis[key] = measure()
        return self.analysis[key]


@dataclass(frozen=True)
class ClipInfo:
    name: str  # safe to print: no passwords
    width: int  # as stored
    height: int
    rate: Fraction = Fraction(25)  # frames a second, on average
    frame_count: int | None = None  # from the header, so only good for progress
    kind: Literal["video", "sequence", "still"] = "video"
    orientation: Orientation = field(default_factory=Orientation)
    pixel_aspect: Fraction = Fraction(1)
    seekable: bool = True  # False for pipes and live streams, which can be read once
    has_subtitle_track: bool = False
    numbering: Numbering = field(default_factory=Numbering)
    picture_start: float = 0.0  # seconds by which the sound, or another track, begins first

    @property
    def bounds(self) -> Rect:
        return Rect(0, 0, self.width, self.height)

    @property
    def shown_size(self) -> tuple[int, int]:
        return self.orientation.shown_size(self.width, self.height)

    @property
    def shown_pixel_aspect(self) -> Fraction:
        return 1 / self.pixel_aspect if self.orientation.turns % 2 else self.pixel_aspect

    def to_stored(self, rect: Rect) -> Rect:
        """A user's rectangle in stored coordinates, clipped to the picture."""
        return self.orientation.rect_to_stored(rect, self.width, self.height).overlap(self.bounds)

    def to_shown(self, rect: Rect) -> Rect:
        return self.orientation.rect_to_shown(rect, self.width, self.height)


class Clip(Protocol):
    """A video, a frame sequence or a still. Several iterators over a seekable clip may be open at once."""

    @property
    def info(self) -> ClipInfo: ...

    @property
    def losses(self) -> Sequence[str]:
        """What did not decode and where, once `frames` has run. Empty for a sound file."""

    def frames(self, first: int = 0, stop: int | None = None) -> Iterator[Frame]:
        """Writable frames from number `first` up to `stop`. Closing the iterator frees the decoder."""

    def frame_times(self) -> Sequence[float]:
        """Each frame's time, found without decoding. Seekable clips only."""

    def close(self) -> None: ...


class Sink(Protocol):
    def write(self, frame: Frame) -> None: ...

    def finish(self) -> None:
        """Complete the output and give it its name."""

    def abandon(self) -> None:
        """Leave nothing behind. Safe to call at any time, and harmless after `finish`."""


class Candidate(NamedTuple):
    """Something that a detector weighed, and what it made of it."""

    kind: str
    frames: tuple[int, int]  # the first and the last
    box: Rect  # as shown
    verdict: str
    log_odds: float | None  # None where thresholds decide
    features: dict[str, float]


class Listener:
    """Hears how a run is going, from any thread. Raising from `progress` cancels the run."""

    def warn(self, message: str) -> None:
        """Something the user should know, in one line."""

    def note(self, message: str) -> None:
        """News of a stream that is no cause for concern."""

    def weighed(self, candidate: Candidate) -> None:
        """A detector has made up its mind."""

    def progress(self, stage: str, done: int, total: int | None) -> None:
        """`done` of `total` frames have passed `stage`."""
