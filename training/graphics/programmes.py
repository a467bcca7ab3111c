"""Short programmes: a few shots, under overlays that behave as real ones do."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import cv2
import numpy as np

from training.dice import Dice
from training.graphics.art import resized
from training.graphics.examples import FLEETING, SHARES, Stock, opacity_of, place_of
from training.graphics.shots import Footage, Shot, framing, lay
from training.lettering import ALPHA
from training.scenes import compressed
from vidinpaint.model import Array, Floats

RATE = 15


class Event(NamedTuple):
    layer: Floats
    corner: Array
    start: float  # seconds
    end: float
    opacity: float
    speed: Array
    fade: float


def _cues(dice: Dice, stock: Stock, kind: str, shape: tuple[int, int], seconds: float) -> Iterator[Event]:
    """Of one style in one place: parts of one line, which come one after another."""
    line = stock.take(dice, kind)
    corner, fade = place_of(dice, kind, line, *shape), dice.pick([0, 0, dice.uniform(0.1, 0.4)])
    start, length = -dice.uniform(0, 0.5), dice.log(0.3, 2.5)
    while start < seconds:
        width = round(line.shape[1] * dice.uniform(0.5, 1))
        part, end = line[:, dice.whole(0, line.shape[1] - width) :][:, :width], start + length * dice.log(0.7, 1.4)
        yield Event(part, np.add(corner, ((line.shape[1] - width) / 2, 0)), start, end, 1, np.zeros(2), fade)
        start = end + dice.pick([0, 0.1, 0.6])


def _events(dice: Dice, stock: Stock, shape: tuple[int, int], seconds: float) -> Iterator[Event]:
    for _ in range(dice.pick([0, 1, 2, 3], [4, 3, 2, 1])):
        kind = dice.pick(list(SHARES), list(SHARES.values()))
        if kind in FLEETING and dice.chance(0.6):
            yield from _cues(dice, stock, kind, shape, seconds)
            continue
        layer = stock.take(dice, kind)
        start, end = (dice.uniform(0, seconds / 2) if dice.chance(0.25) else -9 for _ in range(2))
        speed = dice.rng.normal(0, 40, 2) * (1, dice.chance(0.5)) * dice.chance(0.12)
        corner = place_of(dice, kind, layer, *shape) - speed * seconds / 2
        yield Event(layer, corner, start, seconds - end, opacity_of(dice, kind), speed, dice.pick([0, 0.3]))


def _shot(dice: Dice, footage: Footage, stock: Stock, shape: tuple[int, int]) -> Shot:
    shot = Shot(dice, footage, lambda kind: stock.take(dice, kind), *shape)
    if dice.chance(0.5):
        poster, scale = stock.take(dice, dice.pick(list(SHARES))), dice.log(0.7, 1.5)
        shot.hang(dice, resized(poster, poster.shape[1] * scale, len(poster) * scale))
    return shot


def _pass(dice: Dice, frames: list[Array], layer: Floats) -> None:
    """A sign that comes nearer, or a label that is carried through the shot."""
    start, speed = dice.rng.random(2) * frames[0].shape[1::-1], dice.rng.normal(0, dice.log(15, 120), 2)
    growth, beat, sway = dice.log(0.1, 1.2) * dice.chance(0.5), dice.uniform(1, 5), dice.rng.uniform(0, 6, 2)
    for index, frame in enumerate(frames):
        time = (index - len(frames) / 2) / RATE
        scale = min(3, np.exp(growth * time))
        place = start + speed * (scale / growth - 1 / growth if growth else np.sin(beat * time + sway) / beat)
        lay(frame, resized(layer, layer.shape[1] * scale, len(layer) * scale), *place)


def programme(dice: Dice, footage: Footage, stock: Stock) -> tuple[list[Array], Array]:
    """Compressed frames, and where an overlay is on each."""
    shape, count = (360, 640) if dice.chance(0.85) else (640, 360), dice.pick([45, 30, 8, 1], [5, 4, 1, 0.5])
    cuts = sorted({0, count, *(dice.whole(0, count) for _ in range(dice.pick([0, 0, 1, 2])))})
    frames = []
    for first, stop in pairwise(cuts):
        shot = _shot(dice, footage, stock, shape)
        frames += [shot.frame((index - (first + stop) / 2) / RATE) for index in range(first, stop)]
        if stop - first > RATE / 2 and dice.chance(0.2):
            _pass(dice, frames[first:], stock.take(dice, dice.pick(["panel", "bug", "emblem", "print"])))
    truth, hidden = np.zeros((count, *shape), bool), framing(dice, *shape)
    events, grain = list(_events(dice, stock, shape, count / RATE)), dice.log(0.5, 4) * dice.chance(0.5)
    noise = cv2.merge([(dice.rng.standard_normal((shape[0] + count, shape[1])) * grain).round().astype(np.int16)] * 3)
    for index, frame in enumerate(frames):
        cv2.add(frame, noise[index : index + shape[0]], frame, dtype=cv2.CV_8U)
        if hidden is not None:
            frame[hidden] = 0
        for layer, corner, start, end, opacity, speed, fade in events:
            if start <= (time := index / RATE) < end:
                strength = min(1, (min(time - start, end - time) + 0.03) / fade) if fade else 1
                part, shown = lay(frame, layer, *(corner + speed * time), opacity * strength)
                truth[index][part] |= shown[..., ALPHA] > 0.1
    return compressed(frames, dice.whole(18, 32)), truth
