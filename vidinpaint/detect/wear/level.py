"""Level scratches, as on film that runs sideways, and tape dropouts. Most footage has none, so a probe comes first."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count, groupby, takewhile

import cv2
import numpy as np

from vidinpaint.analysis.proxy import shrink_for
from vidinpaint.detect.dust.proxy import WORKING_SIDE
from vidinpaint.detect.interface import Search
from vidinpaint.detect.upright import marked_upright, upright_info
from vidinpaint.detect.wear.network import WearNetwork, layers_of
from vidinpaint.detect.wear.plane import Plane, references
from vidinpaint.model import Frame, Orientation
from vidinpaint.ops.window import sliding

_PROBE_EVERY, _SOUGHT_FOR = 12, 24  # frames
_SURE, _SHORTEST, _THICKEST = 1.0, 48, 10  # log odds; pixels
_LABELS = 1 << 20  # above those of upright scratches


def with_level_scratches(
    frames: Iterator[Frame], search: Search, upright: Callable[[Iterator[Frame], Search], Iterator[Frame]]
) -> Iterator[Frame]:
    """They are sought as `upright` ones are, on the picture turned."""
    info, labels = replace(search.info, orientation=Orientation(1, True)), count(_LABELS)
    turned = replace(search, info=upright_info(info), within=search.within and info.to_shown(search.within), clip=None)

    def mark(frames: Iterator[Frame]) -> Iterator[Frame]:
        known: dict[Frame, tuple[int, int]] = {}
        own: dict[int, int] = {}

        def noted() -> Iterator[Frame]:
            for frame in frames:
                known[frame] = len(frame.damage), len(frame.left_alone)
                yield frame

        for frame in upright(noted(), turned):
            given, left = known.pop(frame)
            lines = (each for each in frame.damage[given:] if each.label)  # level rain is the picture's own texture
            frame.damage[given:] = [replace(each, label=own.setdefault(each.label, next(labels))) for each in lines]
            frame.left_alone[left:] = [each._replace(box=info.to_stored(each.box)) for each in frame.left_alone[left:]]
            yield frame

    for is_sought, probed in groupby(_probed(frames, WearNetwork(search.device)), lambda each: each[0]):
        stretch = (frame for _, frame in probed)
        yield from marked_upright(mark, stretch, info) if is_sought else stretch


def _probed(frames: Iterator[Frame], network: WearNetwork) -> Iterator[tuple[bool, Frame]]:
    until = None
    for frame, _, after in sliding(frames, 0, 2):
        if until is None or frame.index % _PROBE_EVERY == 0:
            shot = takewhile(lambda each: not each.starts_shot and each.picture.bounds == frame.picture.bounds, after)  # noqa: B023
            until = frame.index + _SOUGHT_FOR if _shows_one([frame, *shot], network) else until or 0
        yield frame.index < until, frame


def _shows_one(frames: list[Frame], network: WearNetwork) -> bool:
    if len(frames) < 2:
        return False
    plane, *others = (Plane.of(each.picture, shrink_for(each.picture, WORKING_SIDE)) for each in frames)
    layers = layers_of(plane, references(plane, [(each, step) for step, each in enumerate(others, 1)]))
    marked = (np.max(network.wear(layers.transpose(0, 2, 1)), axis=0) > _SURE).view(np.uint8)
    thin = marked - cv2.morphologyEx(marked, cv2.MORPH_OPEN, np.ones((1, _THICKEST), np.uint8))
    return bool(cv2.erode(cv2.dilate(thin, np.ones((1, 3))), np.ones((_SHORTEST, 1)), borderValue=0).any())
