"""Examples for the matte network: three frames with lettering burned in, compressed, then brought to one text size."""

from typing import NamedTuple

import cv2
import numpy as np

from training.dice import Dice
from training.fonts import Typesetter, draw
from training.lettering import LETTERS, PLATE, SUPERSAMPLING, Style, any_style, blur, composite, placed, styled
from training.scenes import Scenes, compressed
from vidinpaint.model import Array, Floats
from vidinpaint.networks.matte import MOST_ZOOM, TEXT_SIZE

HEIGHT, WIDTH = 192, 256
_BORDER = 24


class Anchor(NamedTuple):
    """The middle of something that the line detector would propose, in shares of the example."""

    x: float
    y: float
    vertical: bool = False


class Examples:
    def __init__(self, scenes: Scenes, typesetter: Typesetter) -> None:
        self._scenes, self._typesetter = scenes, typesetter

    def make(self, dice: Dice) -> tuple[Array, list[Anchor]]:
        """uint8 channels: the RGB of three frames, then for the middle one the letters' opacity, plates and signs."""
        size = dice.log(11, 48)
        zoom = min(MOST_ZOOM, TEXT_SIZE * dice.log(0.8, 1.3) / size)
        shape = (2 * round(HEIGHT / zoom / 2), 2 * round(WIDTH / zoom / 2))
        lookalike = dice.chance(0.16)
        frames, signs = self._background(dice, shape, size, lookalike)
        truth = np.dstack([np.zeros((*shape, 2), np.float32), signs])
        anchors = [Anchor(0.5, 0.5)] if lookalike else []
        if signs.any():
            y, x = np.argwhere(signs).mean(axis=0) / shape
            anchors.append(Anchor(x, y))
        y = dice.uniform(0.1, 0.3) * shape[0]
        while y < 0.92 * shape[0]:
            if (
                any(abs(anchor.y * shape[0] - y - size / 2) < 2 * size for anchor in anchors[:1])
                and (lookalike or signs.any())
                and dice.chance(0.9)
            ):
                y += size
            else:
                y = self._burn_block(dice, frames, truth, anchors, size * dice.log(0.85, 1.2), y) + size * dice.uniform(
                    0.7, 2
                )
        soft, grain = dice.uniform(-1, 0.8), dice.log(0.3, 4) * dice.chance(0.5)
        noise = dice.rng.standard_normal((shape[0] + 8, shape[1], 1), np.float32) * grain
        frames = [
            (blur(frame, soft) + noise[4 * i :][: shape[0]]).clip(0, 255).astype(np.uint8)
            for i, frame in enumerate(frames)
        ]
        if dice.chance(0.92):
            frames = compressed(frames, dice.whole(17, 33))
        if dice.chance(0.12):  # a single picture, or a still scene whose blocks the encoder skipped
            frames = [frames[1]] * 3
        labels = (255 * blur(truth, soft)).clip(0, 255).astype(np.uint8)
        filter_ = cv2.INTER_AREA if zoom < 1 else cv2.INTER_LINEAR
        return np.dstack(
            [cv2.resize(each, (WIDTH, HEIGHT), interpolation=filter_) for each in (*frames, labels)]
        ), anchors

    def _background(
        self, dice: Dice, shape: tuple[int, int], size: float, lookalike: bool
    ) -> tuple[list[Array], Floats]:
        height, width = shape
        signs = np.zeros(shape, np.float32)
        clip = dice.pick(self._scenes.clips) if self._scenes.clips and not lookalike and dice.chance(0.15) else []
        if len(clip) > 12 and clip[0].shape[0] > height and clip[0].shape[1] > width:
            first, top, left = (
                dice.whole(0, len(clip) - 11),
                dice.whole(0, len(clip[0]) - height),
                dice.whole(0, clip[0].shape[1] - width),
            )
            return [clip[first + i][top : top + height, left : left + width].copy() for i in (0, 5, 10)], signs
        wider = (height + 2 * _BORDER, width + 2 * _BORDER)
        scene = self._scenes.lookalike(dice, *wider, size) if lookalike else self._scenes.still(dice, *wider)
        if not lookalike and dice.chance(0.25):
            x, y = dice.uniform(0.3, 0.7) * wider[1], dice.uniform(0.2, 0.8) * wider[0]
            signs = self._scenes.add_sign(dice, scene, size * dice.log(0.7, 1.3), x, y)[
                _BORDER:-_BORDER, _BORDER:-_BORDER
            ]
        frames = list(self._scenes.filmed(dice, scene, shape, (-4, 0, 4), dice.log(0.03, 4) * dice.chance(0.7), 0.3))
        if dice.chance(0.08):  # a cut
            frames[dice.pick((0, 2))] = self._scenes.still(dice, height, width)
        if dice.chance(0.06):  # a black bar is no plate
            for frame in frames:
                frame[int(height * (0.3 + size % 1 / 2)) :] = 0
        return frames, signs

    def _line(self, dice: Dice, style: Style, face: tuple[str, str], vertical: bool, pixel: int) -> Floats:
        size = round(SUPERSAMPLING * style.size)
        text = self._typesetter.words(dice, face[0], dice.whole(1, 2 if vertical else 4))
        coverage = draw(text, face[1], size, vertical, pixel)[: 10 * size, : 12 * size]
        if not vertical and dice.chance(0.12):
            icon = self._typesetter.icon(dice, round(size * dice.uniform(0.9, 2)))
            tall = max(len(icon), len(coverage))
            pair = [
                np.pad(each, (((tall - len(each)) // 2, (tall - len(each) + 1) // 2), (0, size // 4)))
                for each in (icon, coverage)
            ]
            coverage = np.hstack(pair[:: dice.pick((1, 1, -1))])
        start = dice.uniform(-0.5, 0.8)
        return styled(coverage, style, (max(0, start), start + dice.uniform(0.5, 0.8)) if dice.chance(0.2) else (0, 0))

    def _burn_block(
        self, dice: Dice, frames: list[Array], truth: Floats, anchors: list[Anchor], size: float, y: float
    ) -> float:
        """One or two lines of one style, from `y` down. Returns where they end."""
        vertical, style = dice.chance(0.03), any_style(dice, size)
        ground = frames[1][int(y) : int(y) + 4].mean(axis=(0, 1))
        while (
            not (style.outline or style.plate_opacity)
            and abs(style.colour - ground).mean() * style.opacity < 45
            and dice.chance(0.85)
        ):
            style = any_style(dice, size)  # few would set text that cannot be read
        face, pixel = self._typesetter.face(dice, vertical), max(2, round(size / 6)) if dice.chance(0.07) else 1
        x, angle = dice.uniform(0.2, 0.8) * truth.shape[1], dice.pick([0, 90, dice.uniform(-35, 35)], [30, 0.3, 1.5])
        drift = dice.rng.normal(0, 16, 2) * dice.pick([(1, 0), (0, 0.5), (0.5, 0.5)]) * dice.chance(0.15)
        growth, fade = dice.uniform(-0.3, 0.3) * dice.chance(0.06), dice.uniform(-0.9, 0.9) * dice.chance(0.08)
        for _ in range(2 if dice.chance(0.35) and not vertical else 1):
            layer = self._line(dice, style, face, vertical, pixel)
            for time, frame in zip((-1, 0, 1), frames, strict=True):
                if dice.chance(0.12 if time else 0.05):
                    continue
                shown = self._line(dice, style, face, vertical, pixel) if time and dice.chance(0.1) else layer
                spot = placed(
                    shown, frame.shape, round(x) + time * drift[0], round(y) + time * drift[1], angle, 1 + time * growth
                )
                if spot:
                    composite(frame[spot[0]], spot[1] * min(1, 1 + time * fade))
                if spot and not time:
                    labels = truth[spot[0]]
                    along = dice.uniform(-0.4, 0.4) * layer.shape[1] * (not vertical and not angle)
                    anchors.append(Anchor((x + along) / truth.shape[1], y / truth.shape[0], vertical or angle == 90))
                    labels[..., 0] *= 1 - spot[1][..., PLATE] * style.plate_opacity
                    labels[..., :2] += spot[1][..., [LETTERS, PLATE]] * (1 - labels[..., :2])
            y += size * dice.uniform(1.1, 1.45) + bool(style.plate_opacity) * style.plate_margins[0]
        return y
