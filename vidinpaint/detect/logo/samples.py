"""Frames spread over a clip, kept small, from which logos are found and learned."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import closing

import cv2
import numpy as np

from vidinpaint.detect.interface import Search
from vidinpaint.detect.logo.edges import edge_field
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Clip, ColourSpace, Frame, Picture

_PER_SECOND = 6
_FEWEST, _MOST = 24, 160
_SMALL_SIDE = 720  # the longer side of the picture that is searched, at most
_KEPT_BYTES = 256 << 20  # beyond this, samples are decoded again rather than kept
_SEEK_GAP = 200  # decoding through fewer frames than this is quicker than seeking


class Samples:
    """`lumas` is uint8 (n, h, w) and `edges` is int8 (n, h, w, 2), both `shrink` times smaller than the picture."""

    def __init__(self, clip: Clip, search: Search) -> None:
        self._clip, self._listener = clip, search.listener
        times = clip.frame_times()
        self.frame_count = len(times)
        self.shrink = -(-max(clip.info.width, clip.info.height) // _SMALL_SIDE)
        self.colour = ColourSpace()
        height, width = max(1, clip.info.height // self.shrink), max(1, clip.info.width // self.shrink)
        wanted = _spread(times)
        lumas = np.empty((len(wanted), height, width), np.uint8)
        edges = np.empty((len(wanted), height, width, 2), np.int8)
        self.indices: list[int] = []
        self._kept: dict[int, Picture] = {}
        for number, frame in enumerate(self._decode(wanted, "finding logos")):
            small = frame.picture.small_luma(self.shrink)
            lumas[number] = cv2.convertScaleAbs(np.maximum(small, 0), alpha=255)
            edges[number] = edge_field(small)
            self.indices.append(frame.index)
            self.colour = frame.picture.colour
            if frame.picture.nbytes * len(wanted) <= _KEPT_BYTES:
                self._kept[frame.index] = frame.picture
        self.lumas, self.edges = lumas[: len(self.indices)], edges[: len(self.indices)]
        self.times: Array = np.array([times[index] for index in self.indices])

    def __len__(self) -> int:
        return len(self.indices)

    @property
    def bounds(self) -> Rect:
        """Of the small pictures."""
        return Rect(0, 0, self.lumas.shape[2], self.lumas.shape[1])

    def pictures(self, numbers: Sequence[int]) -> Iterator[tuple[int, Picture]]:
        """The samples with these ascending numbers, at full size."""
        if self._kept:
            return ((number, self._kept[self.indices[number]]) for number in numbers)
        number_of = {self.indices[number]: number for number in numbers}
        return ((number_of[frame.index], frame.picture) for frame in self._decode(list(number_of), "learning logos"))

    def between(self, number: int) -> Iterator[Picture]:
        """Every frame from one sample to the next, both included."""
        return (frame.picture for frame in self._clip.frames(self.indices[number], self.indices[number + 1] + 1))

    def _decode(self, indices: Sequence[int], stage: str) -> Iterator[Frame]:
        wanted = set(indices)
        for run in np.split(np.array(indices, int), np.flatnonzero(np.diff(indices) > _SEEK_GAP) + 1):
            if not len(run):
                continue
            with closing(self._clip.frames(int(run[0]), int(run[-1]) + 1)) as frames:  # type: ignore[type-var]
                for frame in frames:
                    if frame.index in wanted:
                        self._listener.progress(stage, frame.index + 1, self.frame_count)
                        yield frame
        self._listener.progress(stage, self.frame_count, self.frame_count)


def _spread(times: Sequence[float]) -> list[int]:
    if not len(times):
        return []
    count = min(len(times), max(_FEWEST, min(_MOST, round((times[-1] - times[0]) * _PER_SECOND))))
    return [int(index) for index in np.linspace(0, len(times) - 1, count).round()]
