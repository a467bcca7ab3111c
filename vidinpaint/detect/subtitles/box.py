"""The box behind a cue: where its edges are, and how much of the picture it lets through."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise

import cv2
import numpy as np

from vidinpaint.detect.subtitles.sight import Sight
from vidinpaint.detect.subtitles.strokes import square
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Floats, Mask

_FAINTEST = 0.14  # the least opacity that is told from the scene's own edges
_GAP = 2  # pixels left out on each side of an edge, which compression has smeared


@dataclass(frozen=True, eq=False)
class Box:
    rects: tuple[Rect, ...]  # one for each line
    opacity: float
    colour: Floats  # Y, Cb and Cr, from 0 to 255

    def shape(self, rect: Rect) -> Mask:
        return _shape(self.rects, rect)


def find_box(
    lines: Sequence[Rect], sights: Sequence[Sight], bare: Sequence[Sight], area: Rect, levels: tuple[int, int]
) -> Box | None:
    """`lines` are the extents of the letters, from the top down. `levels` are those of black and white."""
    height = max(line.height for line in lines)
    text = reduce(Rect.union, lines).grown(2 * height)
    rect = Rect(area.x, text.y, area.width, text.height).overlap(area)
    lines = [line.inside(rect) for line in lines]
    mean = np.mean([sight.luma[rect.slices] for sight in sights], axis=0, dtype=np.float32)
    picture = _without_lines(mean.astype(np.uint8), height)
    for level in levels:
        edges = _Edges(abs(picture - level))
        rects = edges.round_text(lines) or (edges.across_picture(lines) if bare else None)
        if not rects:
            continue
        strength = edges.strength(rects)
        without = (_Edges(abs(_without_lines(sight.luma[rect.slices], height) - level)) for sight in bare)
        if strength < _FAINTEST or any(each.strength(rects) > 0.5 * strength for each in without):
            continue
        if blend := _blend(rects, rect, sights, level):
            return Box(tuple(each.moved(rect.x, rect.y) for each in rects), *blend)
    return None


def _without_lines(luma: Array, height: int) -> Floats:
    """Thin lines have edges too, but unlike a box's they lead back to the same level."""
    width = square(max(5, round(0.25 * height)))
    return cv2.morphologyEx(cv2.morphologyEx(luma, cv2.MORPH_OPEN, width), cv2.MORPH_CLOSE, width).astype(np.float32)


class _Edges:
    """A box pulls the picture towards its own colour, by the same share all along its border."""

    def __init__(self, distance: Floats) -> None:
        """`distance` is how far each pixel is from that colour."""
        self._distance = distance

    def round_text(self, lines: Sequence[Rect]) -> list[Rect] | None:
        height = max(line.height for line in lines)
        whole = reduce(Rect.union, lines)
        spans = []
        for line in lines:
            left = self._find(range(line.x - 1, whole.x - 2 * height, -1), line.y, line.bottom, True)
            right = self._find(range(line.right + 1, whole.right + 2 * height), line.y, line.bottom, True)
            if span := _balanced(left, right, line, whole, height):
                spans.append(span)
            else:
                return None
        top, bottom = self._top_and_bottom(lines, spans[0], spans[-1])
        if top is None or bottom is None:
            return None
        joints = [self._joint(*pair) for pair in pairwise(zip(lines, spans, strict=True))]
        tops, bottoms = [top, *joints], [*joints, bottom]
        bounds = Rect(0, 0, *self._distance.shape[::-1])
        return [
            Rect.between(left, y0, right, y1).overlap(bounds)
            for (left, right), y0, y1 in zip(spans, tops, bottoms, strict=True)
        ]

    def across_picture(self, lines: Sequence[Rect]) -> list[Rect] | None:
        rows, width = self._distance.shape
        top, bottom = self._top_and_bottom(lines, (0, width), (0, width))
        if top is None or (bottom is None and rows - lines[-1].bottom >= 2 * lines[-1].height):
            return None
        return [Rect.between(0, top, width, bottom or rows)]

    def strength(self, rects: Sequence[Rect]) -> float:
        """The share that holds along most of the border."""
        inside, outside = _border_pairs(rects, Rect(0, 0, *self._distance.shape[::-1]))
        if len(inside) < 20:
            return 0.0
        near, far = _averaged(self._distance.ravel()[inside]), _averaged(self._distance.ravel()[outside])
        telling = far > 10
        return float(np.percentile(_share(near, far)[telling], 20)) if telling.mean() > 0.3 else 0.0

    def _top_and_bottom(
        self, lines: Sequence[Rect], first: tuple[int, int], last: tuple[int, int]
    ) -> tuple[int | None, int | None]:
        reach = round(1.5 * max(line.height for line in lines))
        top = self._find(range(lines[0].y + 1, lines[0].y - reach, -1), *first, False)
        bottom = self._find(range(lines[-1].bottom - 1, lines[-1].bottom + reach), *last, False)
        return top and top[0], bottom and bottom[0]

    def _joint(self, upper: tuple[Rect, tuple[int, int]], lower: tuple[Rect, tuple[int, int]]) -> int:
        """Where the box of one line meets that of the next: it shows where the wider one juts out."""
        (above, a), (below, b) = upper, lower
        rows = range(above.bottom - 2, below.y + 3)
        rows = rows if a[1] - a[0] > b[1] - b[0] else rows[::-1]
        found = [self._find(rows, *sorted(ends), False) for ends in zip(a, b, strict=True)]
        return max(filter(None, found), key=lambda edge: edge[1], default=((above.bottom + below.y) // 2, 0))[0]

    def _find(self, outwards: range, start: int, stop: int, upright: bool) -> tuple[int, float] | None:
        """The best edge among the places `outwards`, which spans from `start` to `stop`, and its share."""
        image = (self._distance.T if upright else self._distance)[:, max(0, start) : max(0, stop)]
        places = np.array([place for place in outwards if 2 <= place <= len(image) - 2], int)
        if not len(places) or image.shape[1] < 3:
            return None
        before, after = (image[places - 2] + image[places - 1]) / 2, (image[places] + image[places + 1]) / 2
        near, far = (before, after) if outwards.step > 0 else (after, before)
        shares = np.sort(_share(near, far), axis=1)
        shares = shares[:, : max(2, round(0.75 * shares.shape[1]))].clip(0).mean(axis=1)
        # Of edges that are about as good, the nearest wins.
        best = int((shares * np.linspace(1, 0.8, len(places))).argmax())
        return (int(places[best]), float(shares[best])) if shares[best] > 0.6 * _FAINTEST else None


def _balanced(
    left: tuple[int, float] | None, right: tuple[int, float] | None, line: Rect, whole: Rect, height: int
) -> tuple[int, int] | None:
    """A box has equal margins, which gives the side that is lost against a dark scene."""
    if left and right:
        uneven = min(abs(left[0] + right[0] - text.x - text.right) for text in (line, whole))
        if uneven < 0.8 * height:
            return left[0], right[0]
    if left and (not right or left[1] > right[1]):
        return left[0], line.x + line.right - left[0]
    return (line.x + line.right - right[0], right[0]) if right else None


def _share(near: Floats, far: Floats) -> Floats:
    return (far - near) / (far + 4)


def _shape(rects: Sequence[Rect], rect: Rect) -> Mask:
    shape = np.zeros((rect.height, rect.width), bool)
    for each in rects:
        shape[each.overlap(rect).inside(rect).slices] = True
    return shape


def _border_pairs(rects: Sequence[Rect], bounds: Rect) -> tuple[Array, Array]:
    """Flat indices of pixels that face each other across the border, in order along each side."""
    shape, places = _shape(rects, bounds), np.arange(bounds.area).reshape(bounds.height, bounds.width)
    inside, outside, span = [], [], 2 * _GAP - 1
    for covered, at in (
        (shape, places),
        (shape[::-1], places[::-1]),
        (shape.T, places.T),
        (shape.T[::-1], places.T[::-1]),
    ):
        entering = (covered[_GAP : 1 - _GAP] > covered[_GAP - 1 : -_GAP]) & (covered[span:] > covered[:-span])
        inside.append(at[span:][entering])
        outside.append(at[:-span][entering])
    return np.concatenate(inside), np.concatenate(outside)


def _averaged(values: Array, run: int = 10) -> Floats:
    """Means of short runs along the border: texture differs across an edge, while its mean does not."""
    return values[: len(values) // run * run].reshape(-1, run, *values.shape[1:]).mean(axis=1, dtype=np.float32)


def _blend(rects: Sequence[Rect], rect: Rect, sights: Sequence[Sight], level: int) -> tuple[float, Floats] | None:
    """The opacity and the colour of the box. It is plain black or white (`level`) unless it is clearly not."""
    places = _border_pairs(rects, rect.inside(rect))
    images = [sight.colours(rect).reshape(-1, 3) for sight in sights]
    inside, outside = (np.concatenate([_averaged(image[at]) for image in images]) for at in places)
    colour = np.array([level, 128, 128], np.float32)
    near, far = abs(inside[:, 0] - level), abs(outside[:, 0] - level)
    through = float(np.median((near / np.maximum(far, 1))[far >= np.percentile(far, 30)]))
    spread = outside[:, 0].std()
    if spread > 8:
        own = float(inside[:, 0].std() / spread)
        plain_error = abs(near - through * far).mean()
        own_error = abs(near - near.mean() - own * (far - far.mean())).mean()
        if own < 0.9 and own_error < 0.7 * plain_error - 0.5:
            through = own
            colour[0] = (inside[:, 0].mean() - own * outside[:, 0].mean()) / (1 - own)
    if through > 1 - _FAINTEST:
        return None
    cast = np.median(inside[:, 1:] - 128 - through * (outside[:, 1:] - 128), axis=0)
    if abs(cast).max() > 4:
        colour[1:] += cast / (1 - through)
    return 1 - through, colour
