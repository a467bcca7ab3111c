"""The box behind a cue: whether there is one, and where its edges are."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise

import cv2
import numpy as np

from vidinpaint.detect.subtitles.blend import averaged, border_pairs, is_grey, measure_blend
from vidinpaint.detect.subtitles.glyphs import Glyphs
from vidinpaint.detect.subtitles.sight import Sight, mean_of
from vidinpaint.detect.subtitles.spot import Line
from vidinpaint.detect.subtitles.strokes import square
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Floats, Mask

_SAMPLES = 4
_FAINTEST = 0.14  # the least opacity that is told from the scene's own edges


@dataclass(frozen=True, eq=False)
class Box:
    rects: tuple[Rect, ...]  # one for each line
    opacity: float
    colour: Floats  # Y, Cb and Cr, from 0 to 255

    def shape(self, rect: Rect) -> Mask:
        return _shape(self.rects, rect)


def find_box(
    glyphs: Sequence[Glyphs], sights: Sequence[Sight], bare: Sequence[Sight], area: Rect, levels: tuple[int, int]
) -> Box | None:
    """The box, if any, that `sights` show behind the lines of a cue. `levels` are those of black and white."""
    lines = _rows(glyphs)
    height = max(line.height for line in lines)
    text = reduce(Rect.union, lines).grown(3 * height)
    rect = Rect(area.x, text.y, area.width, text.height).overlap(area)
    lines = [line.inside(rect) for line in lines]
    images = [sight.colours(rect) for sight in sights[:: -(-len(sights) // _SAMPLES)]]
    mean = mean_of(images).astype(np.uint8)
    away = _away_from(glyphs, rect)
    for guess in _likely_colours(mean[_shape(lines, rect.inside(rect)) & away], levels):
        distance = _distance(mean, guess)
        edges = _Edges(_without_lines(distance, height))
        rects = edges.round_text(lines) or (edges.across_picture(lines) if bare else None)
        if not rects or not all(_holds(rects, each.line, rect) for each in glyphs):
            continue
        strength = min(edges.strength(rects, away), _Edges(distance.astype(np.float32)).strength(rects, away))
        without = (_Edges(_without_lines(_distance(sight.colours(rect), guess), height)) for sight in bare)
        if strength < _FAINTEST or any(each.strength(rects, away) > 0.5 * strength for each in without):
            continue
        opacity, colour = measure_blend(images, _shape(rects, rect.inside(rect)), away, guess)
        if opacity > _FAINTEST:
            return Box(tuple(each.moved(rect.x, rect.y) for each in rects), opacity, colour)
    return None


def _holds(rects: Sequence[Rect], line: Line, rect: Rect) -> bool:
    inside = _shape(rects, line.rect.inside(rect))
    return bool(inside[line.letters].mean() > 0.985)


def _likely_colours(ground: Array, levels: tuple[int, int]) -> list[Floats]:
    """Black, white, and the colour between the words if that is not a grey."""
    colours = [np.array([level, 128, 128], np.float32) for level in levels]
    if len(ground) and not is_grey(between := np.median(ground, axis=0).astype(np.float32)):
        colours.append(between)
    return colours


def _distance(image: Array, colour: Floats) -> Array:
    gaps = cv2.split(cv2.absdiff(image, (*colour.tolist(), 0)))
    return gaps[0] if is_grey(colour) else cv2.add(gaps[0] // 2, cv2.add(gaps[1], gaps[2]))


def _rows(glyphs: Sequence[Glyphs]) -> list[Rect]:
    """The bands of the lines from the top down, with the pieces of one line joined."""
    rows: list[Rect] = []
    # The ends of a settled line may be bits of the scene beyond the box; what was spotted is surer.
    trimmed = [each.extent.grown(-2 * each.line.band.height) for each in glyphs]
    bands = [
        each.line.band.union(each.line.band._replace(x=part.x, width=part.width)) if part.width else each.line.band
        for each, part in zip(glyphs, trimmed, strict=True)
    ]
    for extent in sorted(bands, key=lambda rect: rect.y):
        if rows and extent.y + extent.height / 2 < rows[-1].bottom:
            rows[-1] = rows[-1].union(extent)
        else:
            rows.append(extent)
    return rows


def _away_from(glyphs: Sequence[Glyphs], rect: Rect) -> Mask:
    """The pixels that no outline would reach. Those of dense letters run together and can look like a box."""
    near = np.zeros((rect.height, rect.width), np.uint8)
    for each in glyphs:
        part, brush = each.rect.overlap(rect), square(2 * round(0.16 * each.line.band.height) + 3)
        near[part.inside(rect).slices] |= cv2.dilate(each.letters.view(np.uint8), brush)[part.inside(each.rect).slices]
    return near == 0


def _without_lines(distance: Array, height: int) -> Floats:
    """Letters and thin lines have edges too, but unlike a box's they lead back to the same level."""
    width = square(max(5, round(0.25 * height)))
    opened = cv2.morphologyEx(distance, cv2.MORPH_OPEN, width)
    return cv2.morphologyEx(opened, cv2.MORPH_CLOSE, width).astype(np.float32)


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
            left = self._find(range(line.x, whole.x - 4 * height, -1), line.y, line.bottom, True)
            right = self._find(range(line.right, whole.right + 4 * height), line.y, line.bottom, True)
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
        if top is None or (bottom is None and rows - lines[-1].bottom >= 2.5 * lines[-1].height):
            return None
        return [Rect.between(0, top, width, bottom or rows)]

    def strength(self, rects: Sequence[Rect], where: Mask) -> float:
        """The share that holds along most of the border, as far as that is in `where`."""
        inside, outside = border_pairs(_shape(rects, Rect(0, 0, *self._distance.shape[::-1])), 2)
        kept = where.take(inside)
        inside, outside = inside[kept], outside[kept]
        if len(inside) < max(20, 0.25 * len(kept)):
            return 0.0
        near, far = averaged(self._distance.ravel()[inside]), averaged(self._distance.ravel()[outside])
        telling = far > 10
        return float(np.percentile(_share(near, far)[telling], 20)) if telling.mean() > 0.3 else 0.0

    def _top_and_bottom(
        self, lines: Sequence[Rect], first: tuple[int, int], last: tuple[int, int]
    ) -> tuple[int | None, int | None]:
        reach = round(2 * max(line.height for line in lines))
        top = self._find(range(lines[0].y + 1, lines[0].y - reach, -1), *first, False)
        bottom = self._find(range(lines[-1].bottom - 1, lines[-1].bottom + reach), *last, False)
        return top and top[0], bottom and bottom[0]

    def _joint(self, upper: tuple[Rect, tuple[int, int]], lower: tuple[Rect, tuple[int, int]]) -> int:
        """Where the box of one line meets that of the next: it shows where the wider one juts out."""
        (above, a), (below, b) = upper, lower
        rows = range(above.bottom, below.y + 1)
        rows = rows if a[1] - a[0] > b[1] - b[0] else rows[::-1]
        found = [self._find(rows, min(ends), max(ends), False) for ends in zip(a, b, strict=True)]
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
        if uneven < 0.8 * height or min(left[1], right[1]) > 0.7 * max(left[1], right[1]):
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
