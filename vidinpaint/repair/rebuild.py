"""Rebuilds a torn or flashed frame, which a box covers whole, from the frames on either side of it."""

from collections.abc import Callable, Iterator, Sequence

import cv2
import numpy as np

from vidinpaint.analysis.cuts import are_one_shot
from vidinpaint.analysis.proxy import proxy_of, shrink_for
from vidinpaint.errors import RequestError
from vidinpaint.model import Floats, Frame, Picture, painted
from vidinpaint.repair.stage import Repair, Repaired

LONGEST_RUN = 12  # frames
_FLOW_SIDE, _LEAST_SIDE = 1100, 16
_STAYS = 0.1  # of the frame's worth: a source that has left the picture counts for little


def with_torn_rebuilt(frames: Iterator[Frame], repair: Callable[[Iterator[Frame]], Repaired]) -> Repaired:
    """The `repair` does not see the torn frames, so it neither borrows from them nor takes them for cuts."""
    runs: dict[int, list[Frame]] = {}  # by the number of the frame that follows
    last: list[Frame] = []

    def whole() -> Iterator[Frame]:
        before = None
        for frame in frames:
            if _is_torn(frame):
                last.append(frame)
                if len(last) > LONGEST_RUN:
                    raise _too_many()
                continue
            if last:
                runs[frame.index] = last.copy()
                frame.starts_shot = not (before and are_one_shot(before, frame.picture))
                last.clear()
            before = frame.picture
            yield frame

    before = None
    for frame, repairs in repair(whole()):
        if run := runs.pop(frame.index, None):
            yield from _rebuilt(run, before, None if before and frame.starts_shot else frame)
        yield (before := frame), repairs
    if last and not before:
        raise _too_many()
    yield from _rebuilt(last, before, None)


def _is_torn(frame: Frame) -> bool:
    return any(each.traits.keeps_corners and each.rect == frame.picture.bounds for each in frame.damage)


def _too_many() -> RequestError:
    return RequestError(
        f"A box covers the whole picture, leaving nothing to fill from: that rebuilds up to {LONGEST_RUN} frames in a "
        "row from their neighbours, so give it a time, or make it smaller."
    )


def _rebuilt(run: Sequence[Frame], before: Frame | None, after: Frame | None) -> Repaired:
    ends = [each for each in (before, after) if each]
    flow = _flow(*(each.picture for each in ends)) if len(ends) > 1 else None
    for frame in run:
        picture = frame.picture
        if flow is None:
            values = ends[0].picture.read()
        else:
            values = _between(ends, flow, (frame.index - ends[0].index) / (ends[1].index - ends[0].index))
        where = painted(frame.damage, picture.bounds)
        picture.write(picture.bounds, values, where)
        frame.changed, frame.starts_shot = True, False
        yield frame, [Repair(picture.bounds, "box", "rebuild", int(where.sum()), float(flow is not None))]


def _flow(before: Picture, after: Picture) -> Floats:
    shrink = shrink_for(before, _FLOW_SIDE)
    greys = [cv2.convertScaleAbs(proxy_of(each, shrink), alpha=255) for each in (before, after)]
    if min(greys[0].shape) < _LEAST_SIDE:
        return np.zeros((before.height, before.width, 2), np.float32)
    flow = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM).calc(*greys, None)
    return cv2.resize(flow * shrink, before.bounds[2:])


def _between(ends: Sequence[Frame], flow: Floats, share: float) -> Floats:
    height, width = flow.shape[:2]
    grid = np.indices((height, width), np.float32)[::-1].transpose(1, 2, 0)
    flow = cv2.remap(flow, grid - share * flow, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    views, weights = [], []
    for end, step in zip(ends, (-share, 1 - share), strict=True):
        places = grid + np.float32(step) * flow
        view = cv2.remap(end.picture.read(), places, None, cv2.INTER_LANCZOS4, borderMode=cv2.BORDER_REPLICATE)
        is_inside = cv2.inRange(places, (0, 0), (width - 1, height - 1)) > 0
        views.append(np.atleast_3d(view))
        weights.append(np.where(is_inside, 1, _STAYS**2)[..., None].astype(np.float32) * (1 - abs(step)))
    mean = (weights[0] * views[0] + weights[1] * views[1]) / (weights[0] + weights[1])
    # Their finest difference is grain, of which the mean has lost as much as this gives back.
    grain = views[0] - views[1]
    grain -= np.atleast_3d(cv2.GaussianBlur(grain, (0, 0), 1.5))
    limit = 3 * np.median(abs(grain[::4, ::4]), axis=(0, 1))
    return mean + np.float32((share * (1 - share)) ** 0.5) * grain.clip(-limit, limit)
