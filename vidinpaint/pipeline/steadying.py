"""Evens out the exposure and the gate weave of each shot, once it is repaired.

Flicker and weave are new on every frame, while a fade or a camera's move is smooth. So the levels and the place of the
picture are followed from frame to frame, and each frame is put on a smooth curve through those round it. How stiff that
curve is follows from the data, so a steady shot is left nearly as it is, and so is a hand-held one.

Reference: P. H. C. Eilers, "A Perfect Smoother", Analytical Chemistry 75(14), 2003.
"""

from __future__ import annotations

from collections import deque
from functools import cache
from typing import NamedTuple

import cv2
import numpy as np

from vidinpaint.analysis.motion.blocks import BLOCK
from vidinpaint.analysis.proxy import shrink_for
from vidinpaint.detect.dust.proxy import WORKING_SIDE
from vidinpaint.detect.wear.plane import Plane, Reference, references
from vidinpaint.job.job import Job
from vidinpaint.model import Floats, Frame, Mask, Picture, painted
from vidinpaint.repair.stage import Repair, Repaired

_STIFFNESSES = np.geomspace(1e-3, 1e6, 19)
_FEWEST = 5  # frames of a shot
_LEAST_SHIFT, _LEAST_CHANGE = 0.04, 0.2 / 255  # pixels, and of full scale: less is not worth resampling
_FOLLOWS = 0.75  # pixels within which a block moves with the picture
_STEPS = 3
_FLAT = 0.02  # a channel with less contrast gets an offset alone


class _Measured(NamedTuple):
    frame: Frame
    repairs: list[Repair]
    course: Floats  # x and y, then the shadows and the highlights of each channel, summed over the shot's frames
    tones: Floats  # (channels, 2): its own shadows and highlights


def steadied(repaired: Repaired, job: Job, behind: int, ahead: int) -> Repaired:
    past, waiting = deque[Floats](maxlen=behind), deque[_Measured]()
    last: tuple[Plane, list[Floats]] | None = None

    def release() -> tuple[Frame, list[Repair]]:
        own = waiting.popleft()
        change = _correction(np.array([*past, own.course, *(each.course for each in waiting)]), len(past))
        past.append(own.course)
        done = _corrected(own, change[:2] * job.stabilise, change[2:].reshape(-1, 2) * job.deflicker)
        own.frame.changed |= bool(done)
        return own.frame, own.repairs + done

    for frame, repairs in repaired:
        picture = frame.picture
        shrink = shrink_for(picture, WORKING_SIDE)
        plane, channels = Plane.of(picture, shrink), picture.small_channels(shrink, 3)
        if frame.starts_shot or not last or last[0].bounds != plane.bounds:
            while waiting:
                yield release()
            past.clear()
            last, course = (plane, channels), np.zeros(2 + 2 * len(channels))
        [before] = references(plane, [(last[0], -1)])
        shift, follows = _shift(plane, before)
        tones, changes = np.array(
            [_tones(*pair, before, follows) for pair in zip(channels, last[1], strict=True)]
        ).swapaxes(0, 1)
        last, course = (plane, channels), course + np.append(-shrink * shift, changes)
        waiting.append(_Measured(frame, repairs, course, tones))
        if len(waiting) > ahead:
            yield release()
    while waiting:
        yield release()


def _shift(plane: Plane, before: Reference) -> tuple[Floats, Mask]:
    """The step to the frame before that most of the picture's detail takes, and the pixels that take it."""
    slopes = np.dstack([cv2.Sobel(plane.soft, -1, *axis, scale=1 / 8) for axis in ((1, 0), (0, 1))])
    detail = cv2.resize(abs(slopes).sum(axis=2), before.motion.shape[1::-1], interpolation=cv2.INTER_AREA)
    shift = np.median(before.motion[detail >= np.median(detail)], axis=0)
    blocks = abs(before.motion - shift).max(axis=2) < _FOLLOWS
    blocks[[0, -1]] = blocks[:, [0, -1]] = False
    follows = blocks.repeat(BLOCK, 0).repeat(BLOCK, 1)[plane.bounds.slices]
    system = np.column_stack([slopes[::2, ::2][follows[::2, ::2]], plane.soft[::2, ::2][follows[::2, ::2]]])
    system = np.column_stack([system, np.ones(len(system), np.float32)])
    for _ in range(_STEPS if len(system) else 0):  # Lucas-Kanade, blind to gain and offset
        moved = before._replace(plane=Plane(before.plane.soft)).moved(np.broadcast_to(shift, before.motion.shape))
        misfit = (plane.soft - moved)[::2, ::2][follows[::2, ::2]]
        weighed = system.T / (1 + np.square(misfit / (3 * np.median(abs(misfit)) + 1e-4)))
        shift = shift + np.linalg.lstsq(weighed @ system, weighed @ misfit)[0][:2].clip(-1, 1)
    return shift, follows if len(system) else ~follows


def _tones(own: Floats, other: Floats, before: Reference, follows: Mask) -> tuple[list[float], list[float]]:
    """The mean of a channel's darker and of its brighter half, and how each has changed since the frame before."""
    moved = before._replace(plane=Plane(other)).moved(before.motion)
    now, then = (cv2.blur(each, (5, 5))[::4, ::4][follows[::4, ::4]] for each in (own, moved))
    halves = np.array_split(np.argsort(now + then), 2) if len(now) > 1 else [[0], [0]]
    return [float(now[half].mean()) for half in halves], [_middle((now - then)[half]) for half in halves]


def _middle(values: Floats) -> float:
    trim = len(values) // 20
    return float(np.sort(values)[trim : len(values) - trim].mean())


@cache
def _modes(count: int) -> tuple[Floats, Floats]:
    """How much each bends, and the shapes into which a series falls. The first two are straight."""
    bends = np.diff(np.eye(count), 2, axis=0)
    return np.linalg.eigh(bends.T @ bends)


def _correction(courses: Floats, place: int) -> Floats:
    """For each series, what puts one frame on the likeliest smooth curve through them."""
    if len(courses) < _FEWEST:
        return np.zeros(courses.shape[1])
    bends, shapes = _modes(len(courses))
    amounts, variances = shapes[:, 2:].T @ courses, 1 + 1 / np.outer(_STIFFNESSES, bends[2:])
    costs = np.log(1 / variances @ np.square(amounts) + 1e-20) + np.log(variances).mean(axis=1, keepdims=True)
    return -shapes[place, 2:] @ (amounts / variances[costs.argmin(axis=0)].T)


def _corrected(own: _Measured, shift: Floats, changes: Floats) -> list[Repair]:
    picture, bounds = own.frame.picture, own.frame.picture.bounds
    moves, relights = abs(shift).max() > _LEAST_SHIFT, abs(changes).max() > _LEAST_CHANGE
    free = (~painted(own.frame.avoided, bounds)).astype(np.float32)
    for index, channel in enumerate(picture.channels if moves or relights else ()):
        values = picture.load(channel, bounds)
        if relights and index < len(changes):
            contrast, step = np.diff(own.tones[index])[0], np.diff(changes[index])[0]
            gain = float(step * contrast / (contrast**2 + _FLAT**2))
            values += (values - float(own.tones[index].mean())) * gain + float(changes[index].mean())
        if moves:
            values = _moved(values, shift / (1 << channel.shift_x, 1 << channel.shift_y), own.frame.interlaced)
        picture.store(channel, bounds, values, channel.gather(free, bounds) == 1)
    repairs = [Repair(bounds, "weave", f"shift:x={shift[0]:.2f},y={shift[1]:.2f}", 0)] * bool(moves)
    return repairs + [Repair(bounds, "flicker", _relighting(picture, changes), 0)] * bool(relights)


def _relighting(picture: Picture, changes: Floats) -> str:
    shadows, highlights = changes[1 if picture.colour.model == "rgb" else 0]
    return f"relight:shadows={shadows:.4f},highlights={highlights:.4f}"


def _moved(values: Floats, shift: Floats, is_interlaced: bool) -> Floats:
    """The sharpest filter, which keeps the most grain."""
    if is_interlaced:
        for parity in (0, 1):
            values[parity::2] = _moved(values[parity::2], shift / (1, 2), False)
        return values
    flags, border = cv2.INTER_LANCZOS4, cv2.BORDER_REPLICATE
    return cv2.warpAffine(values, np.column_stack([np.eye(2), shift]), values.shape[::-1], None, flags, border)
