"""A hair in the gate: a thin dark curve that reaches in from the edge, and stays while the scene moves behind it."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import cv2
import numpy as np

from vidinpaint.analysis.borders import picture_area
from vidinpaint.analysis.motion.blocks import BLOCK, block_motion
from vidinpaint.analysis.proxy import proxy, shrink_for
from vidinpaint.detect.dust import params
from vidinpaint.detect.dust.exposures import full_size
from vidinpaint.detect.dust.network import DustNetwork, spot_odds
from vidinpaint.detect.dust.proxy import WORKING_SIDE, SoftProxy
from vidinpaint.detect.interface import Search
from vidinpaint.geometry import Rect
from vidinpaint.model import Floats, Frame, Mask
from vidinpaint.ops.morphology import grown

PERIOD = 8  # frames that are searched together
_FEWEST = 4
_WIDEST = np.ones((9, 9), np.uint8)
_TREMBLE = 3  # pixels
_AROUND = 24


def with_hairs(frames: Iterator[Frame], search: Search) -> Iterator[Frame]:
    network, last = DustNetwork(search.device), list[Frame]()
    hairs: list[tuple[Rect, Mask]] = []
    for _, group in groupby(frames, lambda frame: (frame.index // PERIOD, frame.picture.bounds)):
        period = list(group)
        shrink, bounds = shrink_for(period[0].picture, WORKING_SIDE), period[0].picture.bounds
        area = picture_area(period[0]).overlap(search.within or bounds)
        if len(period) >= _FEWEST or not last or last[0].picture.bounds != bounds:
            hairs = _hairs(period, shrink, network) if len(period) >= _FEWEST else []
        for frame in period:
            least = params.HAIR_CONTRAST / search.sensitivity_at(frame.index, frame.time) / 2
            for rect, near in (each for each in hairs if search.takes(max(each[0][2:]) * shrink, False)):
                mask = near & (_darkness(proxy(frame, shrink)[rect.slices]) > least)
                frame.damage += filter(None, [full_size(rect, grown(mask, 1), shrink, bounds, area)])
        yield from (last := period)


def _darkness(plane: Floats) -> Floats:
    return cv2.morphologyEx(cv2.GaussianBlur(plane, (3, 3), 0), cv2.MORPH_BLACKHAT, _WIDEST)


def _hairs(frames: Sequence[Frame], shrink: int, network: DustNetwork) -> list[tuple[Rect, Mask]]:
    """Where each may lie on these frames, on their proxies."""
    planes = [proxy(frame, shrink) for frame in frames]
    lasting = _darkness(np.mean(planes, axis=0))  # what moves is blurred away
    _, labels, stats, _ = cv2.connectedComponentsWithStats((lasting > params.HAIR_CONTRAST).view(np.uint8))
    area, whole = picture_area(frames[0]).scaled(1 / shrink, 1 / shrink), Rect(0, 0, *labels.shape[::-1])
    inner, lengths = area.grown(-round(params.HAIR_EDGE * area.height)), np.hypot(stats[:, 2], stats[:, 3])
    is_thin = (lengths > params.HAIR_LENGTH * area.height) & (stats[:, 4] < params.HAIR_WIDTH * lengths)
    hairs, seen = [], None
    for label in 1 + np.flatnonzero(is_thin[1:]):
        rect = Rect(*stats[label, :4].tolist())
        if not 0.3 * rect.area < rect.overlap(inner).area < rect.area or max(rect[2:]) > area.height / 2:
            continue
        rect, seen = rect.grown(_AROUND).overlap(whole), seen or _seen(frames[0], frames[-1])
        mask = labels[rect.slices] == label
        around = (grown(mask, _AROUND) & ~grown(mask, _AROUND // 2))[::BLOCK, ::BLOCK]
        slips = seen[1][rect.y // BLOCK :, rect.x // BLOCK :][: len(around), : around.shape[1]][around]
        if not len(slips) or np.percentile(np.linalg.norm(slips, axis=1), 25) < params.HAIR_SLIP:
            continue
        # A line that runs along the motion lasts too, but the scene has it further on as well.
        dx, dy = np.rint(np.median(slips, axis=0)).astype(int)
        further = np.roll(grown(mask, 1), (dy, dx), (0, 1))[mask].mean()
        last = _darkness(planes[-1][rect.slices])
        is_left_behind = last[np.roll(mask, (dy, dx), (0, 1))].mean() < params.HAIR_STAYS * last[mask].mean()
        if (
            further < params.HAIR_STAYS
            and is_left_behind
            and spot_odds(network.logits(seen[0], rect), mask) > params.HAIR_ODDS
        ):
            hairs.append((rect, grown(mask, _TREMBLE)))
    return hairs


def _seen(first: Frame, last: Frame) -> tuple[SoftProxy, Floats]:
    """The first frame by itself, and how each of its blocks has moved by the last."""
    one, other = SoftProxy.of(first.picture), SoftProxy.of(last.picture)
    return one, block_motion(one.pyramid, other.pyramid)
