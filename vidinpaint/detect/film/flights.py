"""Small fast things, such as a ball or a bird: each looks like dirt, but other exposures show it further along."""

from collections.abc import Mapping, Sequence

import numpy as np

from vidinpaint.detect.film.params import FLYERS, SURE_SPECK
from vidinpaint.detect.film.spots import Spot
from vidinpaint.geometry import Rect
from vidinpaint.model import Floats
from vidinpaint.ops.jit import inlined, kernel

_FAINTEST, _MOST = 0.06, 60  # the contrast of a thing that flies; how many spots of an exposure are compared


def flight_odds(shot: Mapping[int, Sequence[Spot]], bounds: Rect) -> Floats:
    """The log odds against each spot of exposure 0, for having spots like it in line in two others."""
    odds = np.zeros(len(shot[0]))
    steps = next((pair for pair in ((-1, 1), (1, 2), (-1, -2)) if all(step in shot for step in pair)), None)
    if steps:
        chosen, own = _described(shot[0])
        first, second = (_described(shot[step])[1] for step in steps)
        ratios = _likelihood_ratios(own, first, second, steps[1] / steps[0], bounds.width, bounds.height)
        odds[chosen] = np.log1p(FLYERS * ratios / (1 + sum(each.odds > SURE_SPECK for each in shot[0]) / 4))
    return odds


def _described(spots: Sequence[Spot]) -> tuple[list[int], Floats]:
    """The plainest: their places in `spots`, and rows of x, y, sign, log area and log contrast."""
    chosen = [place for place, each in enumerate(spots) if abs(each.contrast) > _FAINTEST][:_MOST]
    rows = [
        (x + width / 2, y + height / 2, np.sign(contrast), np.log(pixels + 4), np.log(abs(contrast)))
        for (x, y, width, height), _, pixels, _, contrast, _ in (spots[place] for place in chosen)
    ]
    return chosen, np.array(rows, float).reshape(-1, 5)


@inlined
def _similarity(one: Floats, other: Floats) -> float:
    if one[2] != other[2]:
        return 0.0
    apart = ((one[3] - other[3]) / 0.35) ** 2 + ((one[4] - other[4]) / 0.3) ** 2
    return np.exp(-0.5 * apart) + 5 * np.exp(-6 * apart)  # a bird changes its shape, and a ball does not


@inlined
def _gaussian(squared: float, spread: float) -> float:
    return np.exp(-0.5 * squared / spread**2) / (2 * np.pi * spread**2)


@inlined
def _speed_density(squared: float, side: int) -> float:
    """How common a step of some length is, in a picture whose longer side is given."""
    return 0.6 * _gaussian(squared, 0.04 * side) + 0.4 * _gaussian(squared, 0.12 * side)


@kernel
def _likelihood_ratios(spots: Floats, firsts: Floats, seconds: Floats, ratio: float, width: int, height: int) -> Floats:
    """How much likelier the spots' places are under a steady trajectory than by chance."""
    found, like_second = np.empty(len(spots)), np.empty(len(seconds))
    side, area = max(width, height), width * height
    for index in range(len(spots)):
        spot = spots[index]
        chance_first = chance_second = 0.4  # of similar spots, which might line up by chance
        for first in range(len(firsts)):
            chance_first += _similarity(spot, firsts[first])
        for other in range(len(seconds)):
            like_second[other] = _similarity(spot, seconds[other])
            chance_second += like_second[other]
        for other in range(len(seconds)):
            like_second[other] *= area / (chance_second - like_second[other])
        total = 0.0
        for first in range(len(firsts)):
            like = _similarity(spot, firsts[first])
            if like < 0.02:
                continue
            dx, dy = firsts[first, 0] - spot[0], firsts[first, 1] - spot[1]
            speed, x, y = np.hypot(dx, dy), spot[0] + ratio * dx, spot[1] + ratio * dy
            onward = 0.0 if 0 <= x < width and 0 <= y < height else 1.0  # it would have left the picture
            for other in range(len(seconds)):
                if like_second[other] > 10:
                    miss = (seconds[other, 0] - x) ** 2 + (seconds[other, 1] - y) ** 2
                    path = _gaussian(miss, 2 + 0.12 * speed) + 0.1 * _gaussian(
                        miss, 3 + 0.8 * speed
                    )  # straight, or a bounce
                    onward += like_second[other] * path
            total += like * area / (chance_first - like) * _speed_density(speed * speed, side) * onward
        for other in range(len(seconds)):  # it has just come into the picture
            dx, dy = (seconds[other, 0] - spot[0]) / ratio, (seconds[other, 1] - spot[1]) / ratio
            if not (0 <= spot[0] + dx < width and 0 <= spot[1] + dy < height):
                total += like_second[other] * _speed_density(dx * dx + dy * dy, side)
        found[index] = total
    return found
