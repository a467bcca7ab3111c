"""What a film stock, wear and a transfer do to a shot."""

from collections.abc import Sequence
from functools import cache

import cv2
import numpy as np

from training.dice import Dice
from training.film.actors import heading, polygon, stroke
from training.film.shots import Shape
from training.lettering import blur
from training.scenes import compressed, smooth_noise
from vidinpaint.model import Array, Floats

_FINE = 3  # dirt is drawn at this many times its size


@cache
def _noise() -> Floats:
    return np.random.default_rng(0).standard_normal((1200, 1200), np.float32)


class Stock:
    def __init__(self, dice: Dice) -> None:
        self._dice, self.softness = dice, dice.pick([0, 0, 0.6, 1.0])
        self.grain, self._grain_size = dice.log(0.5, 8) / 255 * dice.chance(0.93), dice.pick([0, 0, 0.6, 0.9])
        self._flicker, self._weave = dice.pick([0, 0, 0.03, 0.08]), dice.pick([0, 0, 0.3, 1])
        self._black, self._white = dice.pick([(0, 1), (0.06, 0.92), (dice.uniform(0, 0.2), dice.uniform(0.5, 0.9))])
        self._quantiser = dice.whole(14, 30) if dice.chance(0.4) else 0

    def exposed(self, image: Floats) -> Floats:
        dice, (height, width) = self._dice, image.shape
        if self._weave:
            shift = np.c_[np.eye(2), dice.rng.normal(0, self._weave, 2)]
            image = cv2.warpAffine(image, shift, (width, height), None, cv2.INTER_CUBIC, cv2.BORDER_REPLICATE)
        grain = _noise()[dice.whole(0, 1200 - height) :, dice.whole(0, 1200 - width) :][:height, :width]
        grain = blur(grain, self._grain_size) * (3.5 * self._grain_size or 1)
        light = 1 + self._flicker * (float(dice.rng.normal()) + 0.4 * smooth_noise(dice, 3, image.shape))
        return blur(image, self.softness) * light + self.grain * grain

    def graded(self, image: Floats) -> Floats:
        return self._black + (self._white - self._black) * image.clip(0, 1)

    def stored(self, images: Sequence[Floats]) -> list[Array]:
        frames = [cv2.convertScaleAbs(self.graded(image), alpha=255) for image in images]
        return compressed(frames, self._quantiser) if self._quantiser else frames


def converted(dice: Dice, *versions: Sequence[Array], blending: float = 0.7) -> list[list[Array]]:
    """Each version of a shot at a higher frame rate, by blending or by repeating, and cut to its old length."""
    count, blends = len(versions[0]), dice.chance(blending)
    times = count // 2 + dice.uniform(0, 1) + dice.uniform(0.55, 0.85) * (np.arange(count) - count // 2)
    mixes = [(int(time), min(int(time) + 1, count - 1), float(time % 1) * blends) for time in times]
    return [[each[a] * (1 - share) + each[b] * share for a, b, share in mixes] for each in versions]


def _wander(dice: Dice, length: float, curl: float, points: int = 20) -> Array:
    angles = dice.uniform(0, 7) + np.cumsum(dice.rng.normal(dice.rng.normal(0, 0.1), 0.25, points)) * curl
    path = np.cumsum(heading(angles), 0) * length / points
    return path - (path.min(0) + path.max(0)) / 2


def _mark(dice: Dice, size: float, kind: str) -> Floats:
    """The cover of one piece of dirt about `size` pixels across."""
    side = int(0.8 * size + 5)
    canvas, size, middle = np.zeros((2 * side * _FINE,) * 2, np.uint8), size * _FINE, side * _FINE
    if kind in ("hair", "crack"):
        path = middle + _wander(dice, 1.4 * size, dice.uniform(0, 1.4 if kind == "hair" else 0.5))
        path += dice.rng.normal(0, size / 90 * (kind == "crack"), path.shape)
        width = _FINE * dice.log(0.6, 5)
        for start in range(0, len(path) - 1, 4):
            stroke(canvas, path[start : start + 5], width * dice.uniform(0.6, 1.3))
    elif kind == "crumbs":
        ragged = smooth_noise(dice, dice.whole(5, 14), canvas.shape) * dice.uniform(0.2, 0.6)
        distance = np.hypot(*(np.indices(canvas.shape, np.float32) - middle) * dice.rng.uniform(1, 2, (2, 1, 1)))
        canvas[distance < size / 2 * (1 + ragged).clip(max=1.5)] = 255
    else:
        for number in range(dice.pick([1, 1, 2, 4])):
            corners = dice.whole(6, 16)
            radii = dice.rng.uniform(dice.uniform(0.3, 0.95), 1.1, (corners, 1)) * size / 2 / (1 + 0.7 * number)
            points = heading(np.arange(corners) * 2 * np.pi / corners) * radii * (1, dice.log(0.25, 1))
            turn = heading(dice.uniform(0, 7) + np.array([0, np.pi / 2]))
            polygon(canvas, middle + points @ turn + dice.rng.uniform(-0.3, 0.3, 2) * size * (number > 0))
    cover = cv2.resize(canvas, (2 * side,) * 2, interpolation=cv2.INTER_AREA) * np.float32(1 / 255)
    return cover * (1 + dice.pick([0, 0, 0.25]) * smooth_noise(dice, 7, cover.shape)).clip(0.3, 1)


class Dirt:
    """One reel's dust, hairs and blotches; or with `cracks`, a photograph's."""

    def __init__(self, dice: Dice, softness: float, cracks: bool = False) -> None:
        self._dice, self._cracks = dice, cracks
        self._density = dice.log(5, 45) * dice.chance(0.88) / 1e5
        self._sizes = dice.pick([(1.5, 5), (2, 12), (3, 24), (4, 45), (5, 110)], [1.5, 3, 3, 2, 0.5])
        self._opacity = dice.pick([(0.6, 1), (0.25, 1), (0.12, 0.5)], [4, 3, 1])
        if cracks:  # by its look alone, only small and plain dirt can be told from the picture
            self._sizes, self._opacity = (2, dice.pick([8, 14])), (0.6, 1)
        self._softness, self._bright = max(softness, dice.pick([0, 0, 0, 0.5, 0.9, 1.5])), dice.pick([0, 0.5, 0.5, 1])
        self._dropouts = 0 if cracks else dice.pick([0, 1.5], [9, 1])

    def on(self, image: Floats) -> Floats:
        dice, (height, width) = self._dice, image.shape
        image = image.copy()
        for _ in range(dice.rng.poisson(self._density * image.size * (3 if self._sizes[1] < 6 else 1))):
            kind = dice.pick(["speck", "crumbs", "hair", "crack"], [2, 1, 1.8, self._cracks])
            size = (
                dice.log(*self._sizes) if kind in ("speck", "crumbs") else dice.log(6, 70) * (2 if self._cracks else 1)
            )
            cover = blur(_mark(dice, size, kind), self._softness) * dice.uniform(*self._opacity)
            top, left = (dice.whole(0, side - 1) - len(cover) // 2 for side in (height, width))
            cover = cover[max(0, -top) : height - top, max(0, -left) : width - left]
            part = image[max(0, top) :, max(0, left) :][: cover.shape[0], : cover.shape[1]]
            part += cover * (abs((kind == "crack" or dice.chance(self._bright)) - dice.log(0.002, 0.15)) - part)
        for _ in range(dice.rng.poisson(self._dropouts)):
            self._across(image)
        return image

    def _across(self, image: Floats) -> None:
        """A tape's dropout, which fades along a row or two; or a splice, a ragged band right across."""
        dice, (height, width) = self._dice, image.shape
        y, x = np.indices(image.shape, np.float32)
        if dice.chance(0.75):
            top, along = dice.whole(0, height - 1), (x - dice.uniform(-0.2, 0.9) * width) / dice.log(15, 400)
            cover = (
                (y >= top)
                * (y < top + dice.pick([1, 1, 2, 3]))
                * (along > 0)
                * (along < 1)
                * (1 - along * dice.pick([0, 0.8]))
            )
        else:
            middle = dice.uniform(0, height) + dice.uniform(-0.02, 0.02) * x
            edge = dice.log(1, 9) * (1 + 0.25 * smooth_noise(dice, 30, image.shape))
            cover = blur((edge - abs(y - middle)).clip(0, 1), self._softness)
        image += cover * dice.uniform(0.4, 1) * (abs(dice.chance(0.65) - dice.log(0.002, 0.15)) - image)


class Scratch:
    def __init__(self, dice: Dice, shape: Shape, count: int, scene_moves: bool) -> None:
        """Nothing tells a steady scratch from a line of the scene, unless it runs right down a scene that moves."""
        rng, (height, self._columns) = dice.rng, shape
        self.sign, self.width, self._is_hard = dice.pick([1, -1]), dice.log(0.45, 2.4), dice.chance(0.3)
        self._shade = abs((self.sign > 0) - dice.log(0.002, 0.15))
        self._echo = dice.pick([0, 0, 0, -0.3, 0.5]), dice.uniform(2, 4) * dice.pick([1, -1])
        down = np.linspace(0, 1, height)
        jitter, flutter = dice.log(0.12, 1.3), dice.log(0.03, 0.4) * dice.chance(0.65)
        is_steady = dice.chance(0.3 if flutter > 0.12 else 0.2 * scene_moves)
        jitter = 0 if is_steady else jitter + 0.08
        steps = rng.normal(0, jitter, count)
        places = dice.uniform(0.03, 0.97) * self._columns + (np.cumsum(steps) if dice.chance(0.6) else steps)
        course = rng.normal(0, dice.pick([0.001, 0.004, 0.015])) * height * (down - 0.5)
        snaking, bends = dice.log(0.3, 3) * dice.chance(0.25), dice.log(3, 20)
        phases = np.cumsum(rng.normal(0, dice.pick([0.3, 3]), count))
        self.centres = places[:, None] + course + snaking * np.sin(bends * down + phases[:, None])
        top = dice.uniform(-0.2, 0.7)
        there = (down > max(top, 0)) & (down < max(top, 0) + dice.log(0.17, 0.9)) | (is_steady or dice.chance(0.62))
        cells, breaks = dice.whole(2, 30), dice.chance(0.15)
        waves = np.array([np.interp(down, np.linspace(0, 1, cells), rng.normal(0, 1, cells)) for _ in range(count)])
        depths = (1 + flutter * waves).clip(0) * (waves > -0.6 if breaks else 1)
        first = dice.pick([0, dice.whole(0, count - 1)], [5, 2])
        shown = (np.arange(count) >= first) & (np.arange(count) < first + dice.pick([count, 1, 2, 5], [9, 2, 1, 1]))
        self.is_fleeting = shown.sum() == 1
        self.opacities = (min(1, dice.log(0.1, 1.2)) * depths * there * shown[:, None]).clip(0, 1)

    def on(self, image: Floats, index: int) -> None:
        centre = self.centres[index][:, None]
        left, right = np.clip([centre.min() - 14, centre.max() + 14], 0, self._columns).astype(int)
        offsets = (np.arange(left, right) - centre) / self.width
        shape = ((1.25 - abs(offsets)) * self.width + 0.5).clip(0, 1) if self._is_hard else np.exp(-0.5 * offsets**2)
        shape += self._echo[0] * np.exp(-0.5 * (offsets - self._echo[1]) ** 2)
        part = image[:, left:right]
        part += (shape * self.opacities[index][:, None]).clip(max=1) * (self._shade - part)
