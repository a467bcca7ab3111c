"""From the core of a speck to all of it: soft edges, faint tails, and parts that one reference happens to share."""

import cv2
import numpy as np

from vidinpaint.detect.dust.network import DustNetwork, spot_odds
from vidinpaint.detect.dust.propose import AREA, BOTTOM, LEFT, RIGHT, SIGN, TOP, Spots
from vidinpaint.detect.dust.residuals import Residuals
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Floats, Mask
from vidinpaint.ops.jit import kernel
from vidinpaint.ops.morphology import grown, touching, without_holes

_BLOTCH, _SURE_BLOTCH = 300, 3.0  # pixels; log odds
_ROOM = 24  # how far a speck may reach beyond its core


def speck_holes(residuals: Residuals, spots: Spots, chosen: Array) -> tuple[list[tuple[Rect, Mask]], Floats]:
    """The holes of the chosen spots, those that touch joined, and the soft proxy with them painted out."""
    soft, first, second = residuals.proxy.soft, residuals.first.residual, residuals.second.residual
    covered, cleaned = np.zeros(soft.shape, np.uint8), soft.copy()
    _cover(soft, first, second, spots.labels, spots.table, spots.noise, chosen, covered, cleaned)
    specks = []
    for contour in cv2.findContours(covered, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        rect = Rect(*cv2.boundingRect(contour))
        inside = np.zeros((rect.height, rect.width), np.uint8)
        cv2.drawContours(inside, [contour], 0, 1, cv2.FILLED, offset=(-rect.x, -rect.y))
        specks.append((rect, (inside & covered[rect.slices]).view(bool)))
    return specks, cleaned


def whole_blotch(network: DustNetwork, residuals: Residuals, rect: Rect, hole: Mask) -> tuple[Rect, Mask]:
    """A large speck with all that the network joins to it. A blotch that is masked in patches would be smeared."""
    if np.count_nonzero(hole) < _BLOTCH:
        return rect, hole
    area = rect.grown(max(_ROOM, *rect[2:])).overlap(Rect(0, 0, *residuals.proxy.soft.shape[::-1]))
    seeds = np.zeros((area.height, area.width), bool)
    seeds[rect.inside(area).slices] = hole
    if spot_odds(logits := network.logits(residuals, area), seeds) < _SURE_BLOTCH:
        return rect, hole
    whole = without_holes(seeds | grown(touching(logits > 0, seeds), 1), _BLOTCH)
    tight = Rect(*cv2.boundingRect(whole.view(np.uint8)))
    return tight.moved(area.x, area.y), whole[tight.slices]


@kernel
def _cover(
    soft: Floats, first: Floats, second: Floats, labels: Array, table: Array, noise: Floats, chosen: Array,
    covered: Array, cleaned: Floats,
) -> None:  # fmt: skip
    height, width = soft.shape
    for spot in chosen:
        left, top = max(0, table[spot, LEFT] - _ROOM), max(0, table[spot, TOP] - _ROOM)
        right, bottom = min(width, table[spot, RIGHT] + _ROOM), min(height, table[spot, BOTTOM] + _ROOM)
        sign, area = table[spot, SIGN], table[spot, AREA]
        queue, seen = (
            np.empty(((right - left) * (bottom - top), 3), np.int64),
            np.zeros((bottom - top, right - left), np.bool_),
        )
        count, contrast, level, error, around = 0, 0.0, 0.0, 0.0, 1e-9
        for y in range(max(0, table[spot, TOP] - 7), min(height, table[spot, BOTTOM] + 7)):
            for x in range(max(0, table[spot, LEFT] - 7), min(width, table[spot, RIGHT] + 7)):
                if labels[y, x] == spot + 1:
                    queue[count, 0], queue[count, 1], queue[count, 2], count = y, x, 0, count + 1
                    contrast += min(sign * first[y, x], sign * second[y, x]) / area
                    level += sign * soft[y, x] / area
                else:
                    error, around = error + np.sqrt(min(abs(first[y, x]), abs(second[y, x]))), around + 1
        faint = max(1.5 * noise[spot], 3.5 * (error / around) ** 2, 0.08 * contrast)
        rim = 2 + int(0.15 * np.sqrt(area))
        for loose in (True, False):  # the looser rule is dropped if it leaks into the picture
            seen[:] = False
            for at in range(area):
                seen[queue[at, 0] - top, queue[at, 1] - left] = True
            done, count, shared = 0, area, 0
            while done < count:
                from_y, from_x, away = queue[done, 0], queue[done, 1], queue[done, 2]
                done += 1
                for y in range(max(top, from_y - 1), min(bottom, from_y + 2)):
                    for x in range(max(left, from_x - 1), min(right, from_x + 2)):
                        if seen[y - top, x - left]:
                            continue
                        a, b = sign * first[y, x], sign * second[y, x]
                        alike = loose and -0.3 * contrast < sign * soft[y, x] - level < 0.7 * contrast
                        if alike and (min(a, b) > faint or max(a, b) > max(0.6 * contrast, 3 * faint)):
                            queue[count, 2], shared = 0, shared + 1
                        elif away < rim and min(a, b) > faint:
                            queue[count, 2] = away + 1
                        else:
                            continue
                        queue[count, 0], queue[count, 1], seen[y - top, x - left], count = y, x, True, count + 1
            if shared <= 2 * area + 50:
                break
        for at in range(count):
            y, x = queue[at, 0], queue[at, 1]
            low, high = min(sign * first[y, x], sign * second[y, x]), max(sign * first[y, x], sign * second[y, x])
            cleaned[y, x] = soft[y, x] - sign * (low if low > faint else high)
            covered[y, x] = 1
            # The blur has widened a strong edge by a pixel already; a faint one goes on under the grain.
            if queue[at, 2] == 0 or low > 2 * faint:
                covered[max(y - 1, 0), x] = covered[min(y + 1, height - 1), x] = 1
                covered[y, max(x - 1, 0)] = covered[y, min(x + 1, width - 1)] = 1
