"""Undamaged grey shots, from 0 to 1: real clips, camera moves over stills, and cartoons."""

import cv2
import numpy as np

from training.dice import Dice
from training.film.actors import Cast, stroke
from training.scenes import Pictures, smooth_noise
from vidinpaint.model import Array, Floats

Shape = tuple[int, int]
_SPARE = 60  # pixels round a still, for the camera to move in


def grey(rgb: Array) -> Floats:
    return cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY) * np.float32(1 / 255)


def any_shot(dice: Dice, pictures: Pictures, shape: Shape, count: int, uprights: float) -> list[Floats]:
    """`uprights` is the chance of added poles, wires and bars."""
    times, is_drawn = np.arange(count) - count // 2, dice.chance(0.12)
    if pictures.clips and not is_drawn and dice.chance(0.5):
        frames = _of_clip(dice, pictures, shape, count)
    else:
        scene = grey(pictures.still(dice, shape[0] + 2 * _SPARE, shape[1] + 2 * _SPARE))
        scene = np.ascontiguousarray(scene.T) if dice.chance(0.2) and shape[0] == shape[1] else scene
        scene = _backdrop(dice, scene) if is_drawn else scene
        frames = _filmed(dice, _with_uprights(dice, scene) if dice.chance(uprights) else scene, shape, times)
    cast = Cast(dice, grey(pictures.still(dice, *shape)))
    live = [cast.passer, cast.walkers, cast.flyers, cast.glints, cast.smoke, cast.poles]
    for _ in range(dice.whole(2, 5) if is_drawn else dice.pick([0, 0, 1, 1, 2])):
        actor = (
            dice.pick([cast.cel, cast.rigging], [3, 1])
            if is_drawn
            else dice.pick(live, [3, 3, 0.6, 0.6, 0.7, 8 * uprights])
        )()
        for frame, time in zip(frames, times, strict=True):
            actor(frame, float(time))
    return frames


def _of_clip(dice: Dice, pictures: Pictures, shape: Shape, count: int) -> list[Floats]:
    clip, is_turned = dice.pick(pictures.clips), dice.chance(0.3)
    stride = min(dice.pick([1, 1, 1, 2, 3]), (len(clip) - 1) // max(1, count - 1))
    images = clip[dice.whole(0, len(clip) - 1 - stride * (count - 1)) :: stride][:count][:: dice.pick([1, -1])]
    images = [image.swapaxes(0, 1) for image in images] if is_turned else images
    step = min(dice.log(0.55, 1.5), *np.divide(images[0].shape[:2], shape))
    rows, columns = (int(side * step) for side in shape)
    top, left = dice.whole(0, len(images[0]) - rows), dice.whole(0, images[0].shape[1] - columns)
    way, gamma, is_negative = dice.pick([1, -1]), dice.log(0.6, 1.6), dice.chance(0.15)
    crops = (grey(np.ascontiguousarray(each[top : top + rows, left : left + columns][:, ::way])) for each in images)
    frames = [cv2.pow(cv2.resize(crop, shape[::-1], interpolation=cv2.INTER_CUBIC).clip(0, 1), gamma) for crop in crops]
    return [1 - frame for frame in frames] if is_negative else frames


def _backdrop(dice: Dice, scene: Floats) -> Floats:
    """Flat washes with inked outlines."""
    washes = (cv2.GaussianBlur(scene, (0, 0), dice.uniform(3, 10)) * dice.whole(3, 7)).astype(np.uint8)
    ink = cv2.morphologyEx(washes, cv2.MORPH_GRADIENT, np.ones((dice.whole(2, 3),) * 2, np.uint8)) > 0
    levels = dice.rng.uniform(dice.uniform(0.25, 0.7), 0.92, 9).astype(np.float32)
    return cv2.GaussianBlur(np.where(ink, np.float32(dice.uniform(0.05, 0.4)), levels[washes]), (0, 0), 0.6)


def _with_uprights(dice: Dice, scene: Floats) -> Floats:
    height, width = scene.shape
    if dice.chance(0.3):
        scene[: round(height * dice.uniform(0.4, 0.9))] = dice.uniform(0.5, 0.9)
    for _ in range(dice.whole(2, 6)):
        cover, lean = np.zeros(scene.shape, np.uint8), height * dice.rng.normal(0, 0.02) * dice.chance(0.5)
        top, bottom = dice.pick([0, dice.uniform(0, 0.5)]), dice.pick([1, dice.uniform(0.6, 1)])
        thick, count = dice.log(0.8, 4), dice.pick([1, 2, 24], [6, 2, 1])
        for x in dice.uniform(0, width) + (np.arange(count) - count // 2) * dice.log(6, 40):
            stroke(cover, [(x, top * height), (x + lean, bottom * height)], thick)
        scene += cover * np.float32(dice.uniform(0.25, 1) / 255) * (dice.pick([0.03, 0.95]) - scene)
    return cv2.GaussianBlur(scene, (0, 0), dice.uniform(0.3, 0.7))


def _filmed(dice: Dice, scene: Floats, shape: Shape, times: Array) -> list[Floats]:
    """The camera stands, pans, tilts, zooms or shakes. Depth gives parallax, and wind or water ripples."""
    pace = dice.log(0.1, 16) * dice.chance(0.68)
    speed = dice.rng.normal(0, pace, 4) * dice.pick([(1, 0.5, 0.002, 0.002), (1, 0, 0, 0), (0.03, 1, 0, 0)], [4, 2, 1])
    shake = dice.rng.normal(0, dice.log(0.2, 3), (len(times), 2)) * dice.chance(0.2)
    y, x = np.indices(shape, np.float32) - np.float32(shape)[:, None, None] / 2
    nearness = 1 + np.tanh(dice.log(1, 9) * smooth_noise(dice, 4, shape)) * (dice.uniform(0, 0.5) * dice.chance(0.3))
    ripple, cells, flow = dice.log(0.3, 3) * dice.chance(0.2), dice.whole(8, 60), dice.log(0.3, 1.3)
    waves = [ripple * smooth_noise(dice, cells, shape) if ripple else 0 for _ in range(2)]
    frames = []
    for time, (jolt_x, jolt_y) in zip(times.tolist(), shake.tolist(), strict=True):
        across, down, turn, zoom = (time * speed).tolist()
        sine, cosine = float(np.sin(flow * time)), float(np.cos(flow * time))
        from_x = x + across * nearness + zoom * x - turn * y + sine * waves[0] + cosine * waves[1] + jolt_x
        from_y = y + down * nearness + zoom * y + turn * x + cosine * waves[0] - sine * waves[1] + jolt_y
        maps = from_x + scene.shape[1] / 2, from_y + scene.shape[0] / 2
        frames.append(cv2.remap(scene, *maps, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT))
    return frames
