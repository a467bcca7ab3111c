"""The boxes and bands behind lettering: their exact edges, and the evidence of how they are blended."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from vidinpaint.detect.overlay import params
from vidinpaint.detect.overlay.shape import box_of, squared
from vidinpaint.geometry import Rect
from vidinpaint.model import Floats, Mask
from vidinpaint.ops.morphology import touching, without_holes
from vidinpaint.ops.statistics import strongest

EDGE = 2  # pixels to either side of a plate's edge that ring
_RUN = 10  # pixels along an edge: texture differs across it, while the mean of a run does not
_FILLED = 0.8  # the share of its box that a plate fills, if it is a rectangle
_MOST_PAIRS = 200
_WINDOW = (6 * EDGE + 1,) * 2


class Plate(NamedTuple):
    rect: Rect  # in the crops
    pairs: Floats  # as `Blend` takes them
    darkest: Floats  # RGB, between the letters
    brightest: Floats


class Rim:
    """The outline of a solid thing, along which the colours just inside it and just outside are compared."""

    def __init__(self, solid: Mask, letters: Mask) -> None:
        core, halo = ~squared(~solid, EDGE), squared(solid | letters, EDGE)
        self._sides = core & squared(~core, EDGE) & ~squared(letters, 1), squared(halo, EDGE) & ~halo
        self._shares = [cv2.blur(side.astype(np.float32), _WINDOW) for side in self._sides]
        self._outline = np.minimum(*self._shares) > 1 / _WINDOW[0]

    def __bool__(self) -> bool:
        return bool(self._outline.any())

    def colours(self, rgb: Floats) -> list[Floats]:
        """Inside and outside, for each point."""
        return [
            cv2.blur(rgb * side[..., None], _WINDOW)[self._outline] / share[self._outline, None]
            for side, share in zip(self._sides, self._shares, strict=True)
        ]

    def shows_in(self, crops: Sequence[Floats]) -> bool:
        """Whether nearly all of it has a step on one of them, or much of it has one that always goes the same way."""
        steps = np.array([np.subtract(*self.colours(each)) for each in crops])
        is_step, lighter = strongest(steps) > params.SAME_INK, steps.sum(axis=2) > 0
        is_one_way = is_step.any() and abs(2 * lighter[is_step].mean() - 1) > params.CLEAR_MATCH
        return bool(is_step.any(axis=0).mean() > (1 - params.ALIKE if is_one_way else params.CLEAR_MATCH))


def visible(solid: Mask, plate: Mask, letters: Mask, crops: Sequence[Floats], cell: float) -> tuple[Mask, Mask]:
    """The solid parts and the plates that RGB `crops` bear out. The network suspects plates round much lettering."""
    rest = solid & ~squared(plate, 2 * EDGE * max(1, cell))
    # The plate may be marked short, and then its true edge is that of the whole.
    rims = Rim(plate & solid, letters | rest), Rim(solid, letters)
    if rims[0] and not any(rim and rim.shows_in(crops) for rim in rims):
        solid, plate = touching(rest, ~squared(~rest, EDGE * cell)), np.zeros_like(plate)
    if (ground := squared(solid, 2 * EDGE) & ~squared(solid | letters, EDGE)).any():
        change = np.max([strongest(each - np.median(each[ground], axis=0)) for each in crops], axis=0)
        if np.percentile(change[ground], 100 * params.CLEAR_MATCH) < params.SAME_GROUND:  # as in a black bar
            solid = solid & squared(change > 2 * params.SAME_GROUND, 1)
    steps = np.max([strongest(cv2.morphologyEx(each, cv2.MORPH_GRADIENT, None)) for each in crops], axis=0)
    solid = touching(solid, squared(steps > 2 * params.SAME_GROUND, EDGE))  # a part with no edge anywhere is not there
    return solid, plate & squared(solid | letters, 1)


def find_plates(
    marked: Mask, letters: Mask, crops: Sequence[Floats], switches: Sequence[tuple[Floats, Floats]], reach: int
) -> list[Plate]:
    """The rectangles of the `marked` plates, moved by up to `reach` onto the edges that RGB `crops` show.

    `switches` are crops with the plate and without it, of an unchanged scene.
    """
    # The median step is the plate's own, since the scene's edges move and are short.
    steps = [np.median([abs(np.diff(crop, axis=axis)).sum(axis=2) for crop in crops], axis=0) for axis in (0, 1)]
    rects = [_snapped(rect, steps, reach) for rect in _rectangles(without_holes(marked), reach)]
    covered = np.zeros(marked.shape, bool)
    for rect in rects:
        covered[rect.slices] = True
    plates = []
    for rect in (each for each in rects if min(each[2:]) > 4 * EDGE):
        inside = np.zeros(marked.shape, bool)
        inside[rect.grown(-EDGE).slices] = True
        inside &= ~squared(letters, EDGE)
        if inside.any():
            pairs = [
                pair for crop in crops for pair in _across_edges(crop, rect, inside, ~squared(covered | letters, 1))
            ]
            pairs += [
                _runs(shown[inside], bare[inside])[:: 1 + inside.sum() // _RUN // _MOST_PAIRS]
                for shown, bare in switches
            ]
            under = np.concatenate([cv2.blur(crop, (3, 3))[inside][::3] for crop in crops])
            darkest, brightest = np.percentile(under, (100 * params.CLIPPED, 100 - 100 * params.CLIPPED), axis=0)
            found = np.concatenate([np.zeros((0, 2, 3), np.float32), *pairs])
            plates.append(Plate(rect, found[:: 1 + len(found) // _MOST_PAIRS], darkest, brightest))
    return plates


def _rectangles(marked: Mask, reach: int) -> Iterator[Rect]:
    """Each plate, cut into a stack of rectangles where its width changes."""
    count, labels = cv2.connectedComponents(marked.view(np.uint8))
    for plate in (labels == label for label in range(1, count)):
        box = box_of(plate, Rect(0, 0, 0, 0))
        widths, top = np.count_nonzero(plate[box.slices], axis=1), 0
        for row in range(1, box.height + 1):
            is_inner = row - top > 2 * reach and box.height - row > 2 * reach
            if row == box.height or (is_inner and abs(widths[row] - np.median(widths[top:row])) > 4 * reach):
                part = plate[box.y + top : box.y + row]
                columns = np.flatnonzero(part.mean(axis=0) > 0.5)
                if len(columns) and part[:, columns[0] : columns[-1] + 1].mean() > _FILLED:
                    yield Rect.between(int(columns[0]), box.y + top, int(columns[-1]) + 1, box.y + row)
                top = row


def _snapped(rect: Rect, steps: Sequence[Floats], reach: int) -> Rect:
    def edge(profile: Floats, guess: int) -> int:
        """`profile[n]` is the step into row or column n + 1. A plate may run to the end of the crop."""
        if not reach < guess < len(profile) + 1 - reach:
            return 0 if guess <= reach else len(profile) + 1
        near = np.arange(guess - reach, guess + reach + 1)
        return int(near[np.argmax(profile[near - 1] * (1 - 0.3 * abs(near - guess) / reach))])

    down = np.percentile(steps[0][:, rect.slices[1]], 40, axis=1)
    across = np.percentile(steps[1][rect.slices[0]], 40, axis=0)
    return Rect.between(edge(across, rect.x), edge(down, rect.y), edge(across, rect.right), edge(down, rect.bottom))


def _across_edges(crop: Floats, rect: Rect, inside: Mask, outside: Mask) -> Iterator[Floats]:
    turned = crop.swapaxes(0, 1), inside.T, outside.T
    for (image, under, bare), first, stop in (
        ((crop, inside, outside), rect.y, rect.bottom),
        (turned, rect.x, rect.right),
    ):
        for near, far in ((first + EDGE, first - 1 - EDGE), (stop - 1 - EDGE, stop + EDGE)):
            if 0 <= far < len(image):
                usable = under[near] & bare[far]
                yield _runs(image[near][usable], image[far][usable])


def _runs(inside: Floats, outside: Floats) -> Floats:
    return np.stack(
        [each[: len(each) // _RUN * _RUN].reshape(-1, _RUN, 3).mean(axis=1) for each in (inside, outside)], 1
    )
