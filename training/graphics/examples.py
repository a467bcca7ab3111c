"""Examples for the graphics network: a frame, its near and far neighbours, and where the overlays are in it."""

from collections import defaultdict, deque

import cv2
import numpy as np

from training.dice import Dice
from training.graphics.art import Artist, stacked, turned
from training.graphics.shots import Footage, Shot, framing, lay
from training.lettering import ALPHA, LETTERS, PLATE, blur
from training.scenes import compressed
from vidinpaint.model import Array, Floats
from vidinpaint.networks.graphics import layers

SHARES = {"caption": 4, "headline": 1.2, "print": 2.2, "emblem": 2.4, "bug": 3, "mark": 3, "panel": 1.8, "band": 1.8}
FLEETING = ("caption", "headline")
_CROWDED = 0.2
_ABSENT = 0.2  # the share of overlays that only the neighbours show
_USES, _STOCK = 6, 400  # drawing a graphic is slow, so each serves several examples
_VISIBLE, _UNSEEN = 0.12, 5  # the opacity that counts as cover; the contrast under which nobody could see a graphic


class Stock:
    """Graphics of each kind, renewed as they are used."""

    def __init__(self, artist: Artist) -> None:
        self._kinds = artist.kinds()
        self._drawn: dict[str, deque[Floats]] = defaultdict(lambda: deque(maxlen=_STOCK))

    def take(self, dice: Dice, kind: str) -> Floats:
        drawn = self._drawn[kind]
        if len(drawn) < _USES or dice.chance(1 / _USES):
            drawn.append(self._kinds[kind](dice))
        layer = drawn[dice.whole(0, len(drawn) - 1)]
        return layer[..., [*dice.rng.permutation(3), ALPHA, LETTERS, PLATE]] if dice.chance(0.4) else layer


def opacity_of(dice: Dice, kind: str) -> float:
    return dice.uniform(0.2, 0.9) if dice.chance({"mark": 0.85, "bug": 0.25, "emblem": 0.25}.get(kind, 0.12)) else 1


def place_of(dice: Dice, kind: str, layer: Floats, height: int, width: int) -> Array:
    """The top left corner."""
    room = np.subtract((width, height), layer.shape[1::-1])
    if dice.chance(0.6 if kind == "headline" else 0.15):
        return room * (dice.pick([0.5, dice.uniform(0, 1)]), dice.uniform(0, 1)) + dice.rng.normal(0, 8, 2)
    inset = np.array([dice.log(2, 60), dice.log(2, 45)]) * [dice.chance(0.88), dice.chance(0.88)]
    low = dice.chance(0.85 if kind in ("caption", "band") else 0.5)
    x = dice.pick([inset[0], room[0] - inset[0], room[0] / 2], [1, 1, {"caption": 9, "band": 1.5}.get(kind, 0.2)])
    return np.array([x, room[1] - inset[1] if low else inset[1]])


def _crowd(dice: Dice, stock: Stock, kind: str, height: int, width: int) -> Floats:
    """A watermark that is tiled over the picture, or a wall of comments."""
    mark = turned(stock.take(dice, kind), dice.pick([0, dice.uniform(-45, 45)]) * (kind == "mark"))
    down, across = np.maximum(mark.shape[:2], (16, 70)) * (dice.log(1.1, 2.5), dice.log(1.05, 1.8))
    stagger = dice.pick([0, across / 2])
    places = [
        (x + row % 2 * stagger, y)
        for row, y in enumerate(np.arange(0, height, down))
        for x in np.arange(0, width, across)
    ]
    return stacked(
        *((mark if kind == "mark" else stock.take(dice, kind)[: int(down), : int(across) - 6], *at) for at in places)
    )


def _lay_and_label(frame: Array, truth: Floats, unknown: Floats, layer: Floats, corner: Array, opacity: float) -> None:
    before = frame.copy()
    part, shown = lay(frame, layer, *corner, opacity)
    if (cover := shown[..., ALPHA] > _VISIBLE).any():
        contrast = cv2.absdiff(before[part], frame[part]).max(2)[cover]
        unknown[part] += (np.percentile(contrast, 70) < 2 * _UNSEEN) * cover
        own = [cover, shown[..., LETTERS] > 2 * _VISIBLE, shown[..., PLATE] > 0.3, shown[..., ALPHA] * opacity]
        smallness = cover * np.clip(40 / np.sqrt(cover.sum()), 0.3, 3)
        truth[:, *part] = np.maximum(truth[:, *part], [*own, smallness])


def example(dice: Dice, footage: Footage, stock: Stock, shape: tuple[int, int]) -> tuple[Floats, Floats]:
    """The network's input; and at half its size, the truth of each of its outputs and whether that can be known."""
    zoom = dice.uniform(1.15, 2) if dice.chance(0.22) else 1  # of a small video, or of a close look
    height, width = (2 * round(side / zoom / 2) for side in shape)
    shot = Shot(dice, footage, lambda kind: stock.take(dice, kind), height, width)
    apart = dice.uniform(0.1, 0.35)
    times = [0, -apart, apart][: dice.pick([2, 3, 3])]
    near = len(times)
    times += [dice.log(0.4, 5) * dice.pick([1, -1]) for _ in range(dice.pick([2, 3, 4]))]
    elsewhere = [0, dice.pick([0, 0, 0, 0.6, 1])]  # the chance that a near or a far frame is of another shot
    cut = [index > 0 and dice.chance(elsewhere[index >= near] or 0.02) for index in range(len(times))]
    frames = [
        footage.still(dice, height, width) if other else shot.frame(t) for t, other in zip(times, cut, strict=True)
    ]
    if (hidden := framing(dice, height, width)) is not None:
        for frame in frames:
            frame[hidden] = 0
    truth = np.zeros((5, height, width), np.float32)
    unknown = np.zeros((height, width), np.float32)
    for _ in range(dice.pick([0, 1, 2, 3, 4], [1, 2, 3, 3, 2.5])):
        kind = dice.pick(list(SHARES), list(SHARES.values()))
        layer, opacity = stock.take(dice, kind), opacity_of(dice, kind)
        x, y = corner = place_of(dice, kind, layer, height, width)
        if kind in ("mark", "print") and dice.chance(_CROWDED) and not truth[0].any():
            layer, corner = _crowd(dice, stock, kind, height, width), dice.rng.uniform(-30, 10, 2)
        taken = truth[0, max(0, int(y)) : int(y) + len(layer), max(0, int(x)) : int(x) + layer.shape[1]]
        if taken.any() and dice.chance(0.85):
            continue
        life = dice.log(0.3, 4) if kind in FLEETING and dice.chance(0.85) else dice.pick([99, 4], [3, 1])
        first = -life * dice.uniform(0, 1) if life < 99 else -50
        if dice.chance(_ABSENT):
            first = dice.pick([(pause := dice.log(0.02, 0.6)), -pause - life])
        else:
            _lay_and_label(frames[0], truth, unknown, layer, corner, opacity)
        speed = dice.rng.normal(0, 40, 2) * (1, dice.chance(0.5)) * dice.chance(0.07)
        for time, frame in zip(times[1:], frames[1:], strict=True):
            if first <= time <= first + life:
                lay(frame, layer, *(corner + speed * time), opacity)
            elif kind in FLEETING and dice.chance(0.6):
                other = stock.take(dice, kind)
                lay(frame, other, x + (layer.shape[1] - other.shape[1]) / 2, y + len(layer) - len(other), opacity)
    soft, grain = dice.uniform(-0.8, 0.75), dice.log(0.4, 5) * dice.chance(0.5)
    noise = (dice.rng.standard_normal((height + 8, width), np.float32) * grain).round().astype(np.int16)
    frames = [blur(frame, soft) for frame in frames]
    if grain:
        frames = [
            cv2.add(each, cv2.merge([noise[i : i + height]] * 3), dtype=cv2.CV_8U) for i, each in enumerate(frames)
        ]
    if dice.chance(0.75):
        order = np.argsort(times)
        frames = [
            each
            for _, each in sorted(
                zip(order, compressed([frames[i] for i in order], dice.whole(18, 36)), strict=True),
                key=lambda pair: pair[0],
            )
        ]
    frames = [cv2.resize(frame, shape[::-1]) for frame in frames]
    others = [cv2.cvtColor(frame, cv2.COLOR_RGB2GRAY) for frame in frames[1:]] * dice.chance(0.94)
    wider = [cv2.dilate(each, np.ones((3, 3))) for each in (truth[0], truth[1], truth[4])]
    known = 1 - cv2.dilate(unknown.clip(0, 1), np.ones((7, 7)))
    labels = [wider[0], wider[1], truth[2], truth[3], wider[2], known]
    half = (shape[1] // 2, shape[0] // 2)
    return layers(frames[0], others[: near - 1], others[near - 1 :]), np.stack(
        [cv2.resize(each, half, None, 0, 0, cv2.INTER_AREA) for each in labels]
    )
