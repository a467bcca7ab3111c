"""Moving pictures without overlays: camera moves over stills, with signs in them, and real clips."""

import json
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import islice
from pathlib import Path

import av
import cv2
import numpy as np

from training.dice import Dice
from training.fonts import Typesetter, draw
from training.lettering import ALPHA, LETTERS, SUPERSAMPLING, any_style, blur, composite, placed, styled
from vidinpaint.model import Array, Floats

_CLIP_FRAMES = 72
_LOOKALIKE_SIDE = 416


@lru_cache(1000)
def read_picture(path: Path) -> Array:
    return cv2.cvtColor(cv2.imread(str(path)), cv2.COLOR_BGR2RGB)


def read_clip(path: Path) -> list[Array]:
    with av.open(str(path)) as container:
        return [frame.to_ndarray(format="rgb24") for frame in islice(container.decode(video=0), _CLIP_FRAMES)]


def compressed(frames: Sequence[Array], crf: int) -> list[Array]:
    """RGB or grey frames, through H.264 and back."""
    layout = "rgb24" if frames[0].ndim == 3 else "gray"
    encoder = av.CodecContext.create("libx264", "w")
    encoder.height, encoder.width, encoder.pix_fmt, encoder.thread_count = *frames[0].shape[:2], "yuv420p", 1
    encoder.options = {"qp": str(crf), "preset": "veryfast"}
    decoder, packets = av.CodecContext.create("h264", "r"), []
    for index, rgb in enumerate(frames):
        frame = av.VideoFrame.from_ndarray(rgb, layout)
        frame.pts = index
        packets += encoder.encode(frame)
    packets += encoder.encode(None)
    return [frame.to_ndarray(format=layout) for packet in [*packets, None] for frame in decoder.decode(packet)]


def smooth_noise(dice: Dice, cells: int, shape: Sequence[int]) -> Floats:
    return cv2.resize(dice.rng.standard_normal((cells, cells), np.float32), shape[1::-1], interpolation=cv2.INTER_CUBIC)


def _lookalikes(stills: Sequence[Path]) -> list[tuple[int, float, float, float]]:
    """Where the line detector fires on the bare pictures: number of the still, centre and thickness over its width."""
    from vidinpaint.networks.lines import LineDetector

    detector, found = LineDetector(), []
    for number, path in enumerate(stills):
        rgb = read_picture(path)
        scale = _LOOKALIKE_SIDE / np.sqrt(rgb.shape[0] * rgb.shape[1])
        rgb = cv2.resize(rgb, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        cores = cv2.connectedComponentsWithStats((detector.cores(rgb) > 0.3).view(np.uint8))[2][1:]
        for x, y, width, height, _ in cores[np.argsort(-cores[:, 4])[:4]] / rgb.shape[1]:
            found.append((number, x + width / 2, y + height / 2, min(width, height)))
    return found


class Pictures:
    def __init__(self, folder: Path) -> None:
        self._stills = sorted(path for path in folder.rglob("*") if path.suffix.lower() in (".jpg", ".png"))
        self.clips = [read_clip(path) for path in sorted(folder.rglob("*.mp4"))]

    def still(self, dice: Dice, height: int, width: int, zoom: float = 1) -> Array:
        rgb = read_picture(dice.pick(self._stills))
        step = min(rgb.shape[0] / height, rgb.shape[1] / width, dice.log(0.4, 1.8) / zoom)
        rows, columns = int(height * step), int(width * step)
        top, left = dice.whole(0, rgb.shape[0] - rows), dice.whole(0, rgb.shape[1] - columns)
        filter_ = cv2.INTER_AREA if step > 1.3 else cv2.INTER_CUBIC
        rgb = cv2.resize(rgb[top : top + rows, left : left + columns], (width, height), interpolation=filter_)
        curve = (np.arange(256) / 255) ** dice.log(0.6, 1.7) * (dice.uniform(0.3, 1.3) if dice.chance(0.4) else 1)
        rgb = cv2.LUT(rgb, (255 * curve.clip(0, 1)).astype(np.uint8))
        return np.ascontiguousarray(rgb[..., [1, 1, 1]]) if dice.chance(0.08) else rgb


class Scenes(Pictures):
    def __init__(self, folder: Path, typesetter: Typesetter, cache: Path) -> None:
        """`cache` keeps the places in the pictures that look like text."""
        super().__init__(folder)
        self._typesetter = typesetter
        if not cache.exists():
            cache.write_text(json.dumps(_lookalikes(self._stills)))
        self._lookalikes = json.loads(cache.read_text())

    def lookalike(self, dice: Dice, height: int, width: int, size: float) -> Array:
        """A real sign, or a pattern like one, near the middle, at about the size of letters of `size` pixels."""
        if not self._lookalikes:
            return self.still(dice, height, width)
        number, *place = dice.pick(self._lookalikes)
        rgb = read_picture(self._stills[number])
        x, y, thickness = np.multiply(place, rgb.shape[1])
        scale = float(np.clip(0.6 * size / thickness, 0.5, 2.5))
        matrix = np.array([[scale, 0, width / 2 - scale * x], [0, scale, height / 2 - scale * y]])
        return cv2.warpAffine(
            blur(rgb, 0.35 / scale), matrix, (width, height), None, cv2.INTER_CUBIC, cv2.BORDER_REFLECT
        )

    def add_sign(self, dice: Dice, scene: Array, size: float, x: float, y: float) -> Floats:
        """Paint lettering that takes the scene's light, focus and perspective. Returns where its letters are."""
        style = any_style(dice, size, plates=0.55)
        script, font = self._typesetter.face(dice)
        coverage = draw(self._typesetter.words(dice, script, dice.whole(1, 3)), font, round(SUPERSAMPLING * size))
        layer = styled(coverage, style)
        height, width = layer.shape[:2]
        corners = np.float32([[0, 0], [width, 0], [width, height], [0, height]])
        askew = corners + np.float32(dice.rng.uniform(0, 1, (4, 2)) * height * dice.log(0.04, 0.4)) * np.sign(
            corners.mean(0) - corners
        )
        matrix = cv2.getPerspectiveTransform(corners, askew)
        layer = np.dstack(
            [cv2.warpPerspective(np.ascontiguousarray(part), matrix, (width, height)) for part in np.dsplit(layer, 2)]
        )
        where = np.zeros(scene.shape[:2], np.float32)
        if spot := placed(blur(layer, dice.uniform(0.45, 1.4)), scene.shape, x, y, dice.rng.normal(0, dice.log(1, 14))):
            part, layer = spot
            under = scene[part].astype(np.float32)
            low, high = np.percentile(scene[::4, ::4], (2, 99), (0, 1)).astype(np.float32)
            light = dice.uniform(0.5, 1) * (1 + dice.uniform(0.03, 0.2) * smooth_noise(dice, 3, under.shape))[..., None]
            light = light * ((under + 40) / (under.mean((0, 1)) + 40)) ** dice.uniform(0.05, 0.5)
            colour = 0.7 * layer[..., :3] + 0.3 * layer[..., :3].mean(2, keepdims=True)
            layer[..., :3] = colour * light * (high - low + 20) / 275 + layer[..., ALPHA, None] * (
                low + dice.uniform(3, 30)
            )
            composite(scene[part], layer)
            where[part] = layer[..., LETTERS]
        return where

    def filmed(
        self, dice: Dice, scene: Array, shape: Sequence[int], times: Sequence[float], pace: float, passer: float
    ) -> Iterator[Array]:
        """The middle of a scene, from a camera that moves `pace` pixels a frame. Someone may pass in front."""
        height, width = shape[:2]
        speed = dice.rng.normal(0, 1, 4) * pace * (1, 0.5, 4 / width, 0.3 / width)
        actor = self.still(dice, height, width) if dice.chance(passer) else None
        if actor is not None:
            outline = smooth_noise(dice, 4, shape) + 0.2 * smooth_noise(dice, 16, shape) - dice.uniform(0.4, 1.5)
            outline, stride = (25 * outline).clip(0, 1), dice.rng.normal(0, 1, 2) * dice.log(0.2, 4)
        centre = (scene.shape[1] // 2, scene.shape[0] // 2)
        for time in times:
            matrix = cv2.getRotationMatrix2D(centre, time * speed[2], float(np.exp(time * speed[3])))
            matrix[:, 2] += time * speed[:2] + (width // 2 - centre[0], height // 2 - centre[1])
            frame = cv2.warpAffine(scene, matrix, (width, height), borderMode=cv2.BORDER_REFLECT)
            if actor is not None:
                matrix = np.c_[np.eye(2), time * stride]
                cover = cv2.warpAffine(outline, matrix, (width, height))
                frame = cv2.blendLinear(cv2.warpAffine(actor, matrix, (width, height)), frame, cover, 1 - cover)
            yield frame
