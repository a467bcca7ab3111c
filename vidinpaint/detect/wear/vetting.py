"""Asks the wear network about each scratch and each large speck. A scratch that it has once accepted stays so."""

from collections import defaultdict, deque
from collections.abc import Iterator
from itertools import takewhile
from math import inf, log

import cv2
import numpy as np

from vidinpaint.analysis.proxy import shrink_for
from vidinpaint.detect.dust.proxy import WORKING_SIDE
from vidinpaint.detect.interface import Detector
from vidinpaint.detect.wear.network import WearNetwork, layers_of
from vidinpaint.detect.wear.plane import Plane, Reference, nearest_steps, references
from vidinpaint.geometry import Rect
from vidinpaint.model import Damage, Floats, Frame, LeftAlone, painted

# Log odds. They are low, since the detector has its own evidence.
_SCRATCH_ODDS, _SPECK_ODDS, _DOUBT = -0.8, 0.0, 0.7
_RAIN_ODDS, _RAIN, _RAIN_EVERY = -4.0, 0, 12  # it is too faint to be seen well; its label; frames
_FULL_LENGTH = 150  # rows: a shorter line needs more
_ODDS_PER_SENSITIVITY = 6.0  # times its logarithm
_BLOTCH = 250  # pixels: a smaller speck is no limb
_SUREST = 0.4  # the share of a speck's pixels that it goes by
_CONTEXT, _REMEMBERED = 40, 8  # pixels round a thing; frames before it
_SAME = 0.015  # of the picture's span: the largest difference from a frame that is only shown again
_COLOURED = 0.25  # of full scale, between the channels of a scratch that brightness hardly shows


def vetted(frames: Iterator[Frame], detector: Detector) -> Iterator[Frame]:
    """It looks only at frames that the detector holds back anyway."""
    search, network, accepted = detector.search, WearNetwork(detector.search.device), set[int]()
    planes: dict[int, tuple[int, Plane]] = {}  # by place in the run, each with the number of its shot
    margins = defaultdict[int, deque[float]](lambda: deque(maxlen=_REMEMBERED))  # by label
    given: dict[Frame, int] = {}

    def noted() -> Iterator[Frame]:
        shot = 0
        for place, frame in enumerate(frames):
            shot, given[frame] = shot + frame.starts_shot, len(frame.damage)
            planes[place] = shot, Plane.of(frame.picture, shrink_for(frame.picture, WORKING_SIDE))
            yield frame

    for place, frame in enumerate(detector.mark(noted())):
        found, plane = frame.damage[given.pop(frame) :], planes[place][1]
        rain_is_due = frame.index % _RAIN_EVERY == 0 or _RAIN not in margins
        asked = [
            each
            for each in found
            if (each.label not in accepted and not _is_coloured(each) if each.label else each.matte and rain_is_due)
        ]
        others, shrink = (
            references(plane, _neighbours(planes, place)) if asked else [],
            shrink_for(frame.picture, WORKING_SIDE),
        )
        for damage in asked:
            margins[damage.label].append(_margin(network, damage, search.area, shrink, plane, others))
        ease = _ODDS_PER_SENSITIVITY * log(search.sensitivity_at(frame.index, frame.time))
        for damage in (each for each in found if each.label in margins and (each.label or each.matte)):
            if damage.label in accepted or (margin := float(np.mean(margins[damage.label])) + ease) > 0:
                accepted |= {damage.label} - {_RAIN}
            else:
                frame.damage.remove(damage)
                frame.left_alone += [LeftAlone(damage.kind, damage.rect, True)] * (
                    margin > -_DOUBT and damage.label != _RAIN
                )
        planes.pop(place - _REMEMBERED, None)
        yield frame


def _neighbours(planes: dict[int, tuple[int, Plane]], place: int) -> list[tuple[Plane, int]]:
    """The nearest other exposures of its shot, each with its step in time."""
    shot, own = planes[place]
    sides: dict[int, list[Plane]] = {-1: [own], 1: [own]}
    for way, side in sides.items():
        for each in takewhile(bool, (planes.get(place + way * step) for step in range(1, _REMEMBERED))):
            if each and each[0] == shot and each[1].bounds == own.bounds and not _repeats(each[1], side[-1]):
                side.append(each[1])
    return [
        (sides[1 if step > 0 else -1][abs(step)], step)
        for step in nearest_steps(*(len(each) - 1 for each in sides.values()))
    ]


def _repeats(one: Plane, other: Plane) -> bool:
    return cv2.norm(one.soft, other.soft, cv2.NORM_INF) < _SAME * one.span


def _is_coloured(damage: Damage) -> bool:
    if not damage.matte or not (alpha := float(damage.matte.alpha.sum(dtype=np.float32))):
        return False
    return float(np.ptp(damage.matte.colour.sum(axis=(0, 1), dtype=np.float32))) > _COLOURED * alpha


def _margin(
    network: WearNetwork, damage: Damage, area: Rect, shrink: int, plane: Plane, others: list[Reference]
) -> float:
    rect = damage.rect.scaled(1 / shrink, 1 / shrink).grown(_CONTEXT).overlap(plane.bounds)
    damage = damage.limited(rect.scaled(shrink, shrink)) or damage
    marked = np.asarray(
        painted([damage], rect.scaled(shrink, shrink)).reshape(rect.height, shrink, rect.width, shrink).any(axis=(1, 3))
    )
    if marked.sum() < (_BLOTCH if damage.traits.is_speck else 1):
        return inf
    wear = network.wear(layers_of(plane, others, rect))
    if damage.traits.is_speck:
        return float(np.sort(wear.dirt[marked])[int((1 - _SUREST) * marked.sum()) :].mean()) - _SPECK_ODDS
    if not damage.label and damage.matte:
        rain = np.zeros((rect.height * shrink, rect.width * shrink), np.float32)
        rain[damage.rect.inside(rect.scaled(shrink, shrink)).slices] = np.square(
            damage.matte.colour[..., 0], dtype=np.float32
        )
        weights = cv2.resize(rain, rect[2:], interpolation=cv2.INTER_AREA) + 1e-12
        return _mean_odds(cv2.dilate(np.maximum(wear.bright, wear.dark), None), weights) - _RAIN_ODDS
    # A scratch that lasts one exposure is dirt to the network.
    crest = np.where(marked, np.max(wear, axis=0), -np.inf).max(axis=1)[marked.any(axis=1)]
    return _mean_odds(crest) - _SCRATCH_ODDS + 2 * log(min(1, len(crest) / min(_FULL_LENGTH, area.height / shrink)))


def _mean_odds(logits: Floats, weights: Floats | None = None) -> float:
    chance = float(np.average(0.5 + 0.5 * np.tanh(logits / 2), weights=weights))
    return log((chance + 1e-6) / (1 - chance + 1e-6))
