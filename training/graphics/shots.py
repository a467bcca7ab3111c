"""Shots with nothing laid over them, but full of what could be taken for an overlay: signs, boards and dashboards."""

import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path

import cv2
import numpy as np

from training.dice import Dice
from training.graphics.art import resized, stacked
from training.lettering import ALPHA, any_colour, blur
from training.scenes import read_clip, smooth_noise
from vidinpaint.model import Array, Floats

RATE = 24
_LONGEST_SIDE, _MARGIN = 900, 48
_KEPT_OUT = 10  # one source in so many is kept from the network, for fitting the verdict


def lay(picture: Array, layer: Floats, x: float, y: float, opacity: float = 1) -> tuple[tuple[slice, slice], Floats]:
    """Composite a layer by its top left corner. Returns where it went, and the part of it that shows."""
    left, top = round(x), round(y)
    layer = layer[max(0, -top) : max(0, len(picture) - top), max(0, -left) : max(0, picture.shape[1] - left)]
    part = np.s_[max(0, top) : max(0, top) + len(layer), max(0, left) : max(0, left) + layer.shape[1]]
    through = 1 - opacity * layer[..., ALPHA, None]
    picture[part] = (picture[part] * through + opacity * layer[..., :3] + 0.5).clip(0, 255)
    return part, layer


@cache
def _still(path: Path) -> Array:
    rgb = cv2.imread(str(path), cv2.IMREAD_COLOR_RGB)
    scale = min(1, _LONGEST_SIDE / max(rgb.shape))
    return cv2.resize(rgb, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)


class Footage:
    """The part of a folder of pictures that the network learns from, or the part that is `kept_out` of that."""

    def __init__(self, folder: Path, kept_out: bool) -> None:
        paths = sorted(path for path in folder.rglob("*") if path.suffix in (".jpg", ".png", ".mp4"))
        paths = [path for path in paths if (zlib.crc32(path.name.encode()) % _KEPT_OUT == 0) == kept_out]
        self._stills = [path for path in paths if path.suffix != ".mp4"]
        self.clips = [read_clip(path) for path in paths if path.suffix == ".mp4"]

    def still(self, dice: Dice, height: int, width: int, zoom: float = 1) -> Array:
        rgb = _still(dice.pick(self._stills))
        return _window(dice, rgb.shape, height, width, zoom)(rgb)


def _window(dice: Dice, shape: tuple[int, ...], height: int, width: int, zoom: float) -> Callable[[Array], Array]:
    step = min(shape[0] / height, shape[1] / width, dice.log(0.55, 1.8) / zoom)
    rows, columns, way = max(1, int(height * step)), max(1, int(width * step)), dice.pick([1, 1, 1, -1])
    top, left = dice.whole(0, shape[0] - rows), dice.whole(0, shape[1] - columns)
    how = cv2.INTER_AREA if step > 1.4 else cv2.INTER_LINEAR
    return lambda rgb: cv2.resize(rgb[top : top + rows, left : left + columns], (width, height), None, 0, 0, how)[
        :, ::way
    ].copy()


def _pattern(dice: Dice, height: int, width: int) -> Array:
    """Skies, walls, gravel and test cards."""
    cells = round(dice.log(2, 240))
    colour = np.dstack([smooth_noise(dice, cells, (height, width)) for _ in range(3)])
    colour = colour * dice.uniform(0, 0.6) + colour[..., :1]
    return (colour * dice.log(3, 60) + any_colour(dice) * 0.4 + dice.uniform(0, 140)).clip(0, 255).astype(np.uint8)


def _paint_sign(dice: Dice, scene: Array, layer: Floats, level: bool, moving: bool) -> None:
    """A graphic that was filmed: askew, and in the scene's light and focus."""
    height, width = layer.shape[:2]
    layer = np.pad(layer[..., :4], ((height // 2 + 12,) * 2, (6, 6), (0, 0)))
    tall, wide = layer.shape[:2]
    corners = np.float32([[0, 0], [wide, 0], [wide, tall], [0, tall]])
    slant = dice.log(0.03, 0.25) if level else dice.log(0.12, 0.45)
    askew = corners + np.float32(dice.rng.uniform(0, slant, (4, 2)) * min(tall, wide)) * np.sign(
        corners.mean(0) - corners
    )
    layer = cv2.warpPerspective(layer, cv2.getPerspectiveTransform(corners, askew), (wide, tall))
    if not level and wide < 1.5 * tall:  # a slant does not show in a small thing
        turn = cv2.getRotationMatrix2D((wide / 2, tall / 2), dice.uniform(6, 40) * dice.pick([1, -1]), 0.8)
        layer = cv2.warpAffine(layer, turn, (wide, tall))
    layer = blur(layer, dice.uniform(0.3 if moving else 0.5, 1.2))
    low, high = np.percentile(scene[::8, ::8], (3, 98), (0, 1)).astype(np.float32)
    if dice.chance(0.6 if moving else 0.3):  # it gives its own light
        low, high = np.float32([10, 10, 10]), np.float32([255, 255, 255]) * np.float32(dice.rng.uniform(0.9, 1.1, 3))
    light = dice.uniform(0.65, 1) * (1 + dice.uniform(0.04, 0.2) * smooth_noise(dice, 4, layer.shape))
    light = (light * (1 + dice.uniform(0.01, 0.05) * smooth_noise(dice, 40, layer.shape)))[..., None]
    colour = 0.8 * layer[..., :3] + 0.2 * layer[..., :3].mean(2, keepdims=True)
    layer[..., :3] = colour * light * (high - low + 20) / 275 + layer[..., ALPHA, None] * (low + dice.uniform(3, 30))
    x = (scene.shape[1] - width) * dice.uniform(0, 1)
    lay(scene, layer, x, scene.shape[0] * dice.uniform(0.1, 0.8) - tall / 2)


def _paint_lines(dice: Dice, scene: Array) -> None:
    """Ropes, rails, shelves and rows of lamps."""
    height, width = scene.shape[:2]
    y, slope, colour = dice.uniform(0, height), dice.rng.normal(0, 0.03), any_colour(dice) * dice.uniform(0.4, 1)
    drawn, dash = scene.copy(), dice.pick([width, dice.log(3, 40)])
    left, right = dice.pick([(0, width), sorted(dice.rng.uniform(0, width, 2))])
    for _ in range(dice.whole(1, 4)):
        thickness = round(dice.log(1, 30 if dash == width else 6))
        for x in np.arange(left, right, dash):
            ends = [
                (round(at), round(y + slope * at))
                for at in (x, min(right, x + dash * (1 if dash == width else dice.uniform(0, 0.6))))
            ]
            cv2.line(drawn, *ends, (colour + dice.uniform(0, 120)).tolist(), thickness, cv2.LINE_AA)
        y += dice.log(6, 50)
    share = dice.uniform(0.6, 0.95)
    cv2.addWeighted(blur(drawn, dice.uniform(0.4, 0.9)), share, scene, 1 - share, 0, scene)


def _paint_grid(dice: Dice, scene: Array) -> None:
    """Tiles, fences, checks, blinds and keyboards: as sharp and as regular as lettering."""
    height, width = scene.shape[:2]
    x, y = np.meshgrid(np.arange(width, dtype=np.float32), np.arange(height, dtype=np.float32))
    turn, depth = (
        dice.pick([dice.rng.normal(0, 0.03), dice.uniform(0, 3)], [2, 1]),
        1 + y / height * dice.log(0.01, 1.5),
    )
    x = (x - width / 2) / depth
    pitch, stroke = dice.log(5, 45), dice.log(0.7, 4)
    along = [
        x * np.cos(turn) + y / depth * np.sin(turn),
        (y / depth * np.cos(turn) - x * np.sin(turn)) * dice.pick([1, dice.log(0.4, 2.5)]),
    ]
    first, second = ((stroke / 2 + 0.5 - abs(each % pitch - pitch / 2)).clip(0, 1) for each in along)
    checks = np.float32(np.sin(along[0] * np.pi / pitch) * np.sin(along[1] * np.pi / pitch) * pitch / 3 + 0.5).clip(
        0, 1
    )
    lines = np.float32(dice.pick([np.maximum(first, second), first, second, first * second, checks], [6, 1, 1, 1, 1]))
    where = (10 * (smooth_noise(dice, 3, scene.shape) + dice.uniform(-0.5, 2))).clip(0, 1)[..., None]
    light, dark = (
        any_colour(dice) * 0.3 * dice.chance(0.5) + level for level in (dice.uniform(150, 250), dice.uniform(0, 70))
    )
    ink, ground = (light, dark) if dice.chance(0.55) else (dark, light)
    shade = 1 + 0.12 * smooth_noise(dice, 3, scene.shape)[..., None]
    under = ground * shade if dice.chance(0.6) else scene
    scene[:] = (scene + where * (under + lines[..., None] * (ink * shade - under) - scene)).clip(0, 255)


def _paint_surface(dice: Dice, scene: Array) -> None:
    """A table, a carpet or a bumper, where a plate would be."""
    height, width = scene.shape[:2]
    top = height - _MARGIN - dice.log(12, 90) if dice.chance(0.8) else _MARGIN - dice.uniform(0, 30)
    x = np.linspace(-1, 1, width, dtype=np.float32)
    edge = top + x * dice.rng.normal(0, dice.log(1, 12)) + x * x * dice.rng.normal(0, dice.log(1, 15))
    down = np.arange(height, dtype=np.float32)[:, None] - edge
    inside = np.minimum(down, dice.log(25, 200) - down) / dice.uniform(1, 3)
    cover = np.minimum(inside, (dice.uniform(0.5, 1.8) - abs(x) + down / dice.uniform(100, 900)) * 200).clip(0, 1)[
        ..., None
    ]
    light = (
        1
        + dice.uniform(0.04, 0.2) * smooth_noise(dice, 5, scene.shape)
        + dice.uniform(0, 0.05) * smooth_noise(dice, 90, scene.shape)
    )
    colour = dice.pick([any_colour(dice) * dice.uniform(0.3, 1), np.full(3, dice.log(10, 230))])
    scene[:] = (scene + cover * (colour * light[..., None] - scene)).clip(0, 255)


class Shot:
    """`frame` gives its picture at any time. `sign` draws a graphic of the kind named."""

    def __init__(self, dice: Dice, footage: Footage, sign: Callable[[str], Floats], height: int, width: int) -> None:
        self._size, wider = (width, height), (height + 2 * _MARGIN, width + 2 * _MARGIN)
        self._clip = dice.pick(footage.clips) if footage.clips and dice.chance(0.14) else None
        pace = dice.log(0.5, 70) * dice.chance(0.55)  # pixels a second
        self._speed = dice.rng.normal(0, 1, 4) * pace * (1, 0.4, 3 / width, 0.5 / width)
        self._sway, self._beat = dice.rng.uniform(0, 6, 4), dice.log(0.3, 2)
        self._actors: list[tuple[Floats, Array, Array]] = []
        gain, gamma = dice.pick([1, dice.uniform(0.25, 1.3)], [2, 1]), dice.log(0.65, 1.7)
        curves = [(np.arange(256) / 255) ** gamma * gain * dice.log(0.9, 1.1) for _ in range(3)]
        self._curve = (255 * np.dstack(curves).clip(0, 1)).astype(np.uint8)
        self._grey, self._flicker = dice.chance(0.07), dice.log(0.005, 0.06) * dice.chance(0.25)
        if self._clip:
            self._window, self._start = _window(dice, self._clip[0].shape, height, width, 1), dice.uniform(0, 6)
            return
        self._scene = _pattern(dice, *wider) if dice.chance(0.08) else footage.still(dice, *wider)
        if dice.chance(0.3):  # as a large picture is when it is reduced
            cv2.addWeighted(
                self._scene, 1 + (amount := dice.uniform(0.4, 1.6)), blur(self._scene, 1), -amount, 0, self._scene
            )
        for paint, share in (_paint_grid, 0.09), (_paint_surface, 0.15):
            if dice.chance(share):
                paint(dice, self._scene)
        boards = dice.chance(0.1)
        if boards:
            board, length = dice.pick([sign("band"), sign("panel")]), dice.uniform(0.9, 2)
            board = resized(board, board.shape[1] * length, len(board) * length)[:90]
            row = stacked(*((board, x, 0) for x in range(0, wider[1] + 20, board.shape[1])))
            _paint_sign(dice, self._scene, row[:, : wider[1] + 40], True, pace > 8)
        for _ in range(dice.pick([0, 1, 2], [6, 2, 1])):
            _paint_sign(
                dice,
                self._scene,
                sign(dice.pick(["panel", "bug", "headline", "print", "emblem"], [3, 2, 2, 2, 1])),
                False,
                pace > 8,
            )
        if dice.chance(0.12):
            _paint_lines(dice, self._scene)
        for _ in range(dice.pick([0, 1, 2]) + 2 * boards):
            size = (round(dice.log(50, 260)), round(dice.log(30, 160)))
            place = dice.rng.random(2) * self._size - np.divide(size[::-1], 2)
            self._actors.append((_cut_out(dice, footage, size), place, dice.rng.normal(0, dice.log(3, 60), 2)))
        if pace > 5 and dice.chance(0.25):  # a bonnet or a handlebar, which travels with the camera
            size = (round(dice.log(80, 200)), round(width * dice.uniform(0.4, 1.5)))
            place = np.array([(width - size[1]) * dice.uniform(0, 1), dice.pick([height, height, 0]) - size[0] / 2])
            self._actors.append((_cut_out(dice, footage, size), place, np.zeros(2)))

    def hang(self, dice: Dice, poster: Floats) -> None:
        """A screen or a poster can look just like an overlay. Only a camera that moves gives it away."""
        if not self._clip and np.hypot(*self._speed[:2]) > 4:
            lay(self._scene, poster, *(dice.rng.random(2) * self._size + _MARGIN - np.divide(poster.shape[1::-1], 2)))

    def frame(self, time: float) -> Array:
        if self._clip:
            last = len(self._clip) - 1
            rgb = self._window(self._clip[abs((round((time + self._start) * RATE) + last) % (2 * last) - last)])
        else:
            travel = self._speed * np.sin(time * self._beat + self._sway) / self._beat
            travel -= self._speed * np.sin(self._sway) / self._beat
            matrix = cv2.getRotationMatrix2D(
                np.divide(self._scene.shape[1::-1], 2), travel[2], float(np.exp(travel[3]))
            )
            matrix[:, 2] += travel[:2] - _MARGIN
            rgb = cv2.warpAffine(self._scene, matrix, self._size, borderMode=cv2.BORDER_REFLECT)
            for actor, place, speed in self._actors:
                lay(rgb, actor, *(place + 2 * speed * np.sin(time / 2)))
        rgb = cv2.LUT(rgb, self._curve)
        if self._flicker:
            rgb = cv2.convertScaleAbs(rgb, alpha=1 + self._flicker * np.sin(37 * time))
        return cv2.cvtColor(cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY), cv2.COLOR_GRAY2RGB) if self._grey else rgb


def _cut_out(dice: Dice, footage: Footage, size: tuple[int, int]) -> Floats:
    rows, columns = np.ogrid[-1 : 1 : size[0] * 1j, -1 : 1 : size[1] * 1j]
    inside = 0.75 - np.hypot(rows, columns) + 0.1 * smooth_noise(dice, 5, size)
    alpha = np.float32(inside * min(size) / dice.uniform(2, 6)).clip(0, 1)
    return np.dstack([footage.still(dice, *size) * alpha[..., None], alpha])


def framing(dice: Dice, height: int, width: int) -> Array | None:
    """Where black bars, or a film's gate, hide the picture."""
    if dice.chance(0.8):
        return None
    hidden = np.ones((height, width), bool)
    rows, columns = dice.pick(
        [(dice.whole(6, 50), 0), (0, dice.whole(6, 90)), (dice.whole(3, 30), dice.whole(3, 60))], [3, 2, 1]
    )
    hidden[rows * dice.chance(0.8) : height - rows, columns * dice.chance(0.8) : width - columns] = False
    return hidden
