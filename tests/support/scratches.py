"""Scratched film made from the sample clip, and the detector run over it."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import av
import cv2
import numpy as np

from vidinpaint.analysis.cuts import with_cuts
from vidinpaint.detect.interface import Search
from vidinpaint.detect.wear import Scratches
from vidinpaint.model import ClipInfo, Frame, Picture
from vidinpaint.repair.unblend import Unblender

WIDTH, HEIGHT, GRAIN = 400, 288, 0.01


@cache
def scenery():
    with av.open(str(Path(__file__).parents[2] / "samples" / "bunny.mp4")) as container:
        return next(container.decode(video=0)).to_ndarray(format="rgb24").astype(np.float32) / 255


def shot(count=8, pan=0.0, scene=None, grain=GRAIN, seed=0):
    """Grainy RGB frames, from 0 to 1, of a camera that pans `pan` pixels a frame."""
    scene, rng, frames = scenery() if scene is None else scene, np.random.default_rng(seed), []
    for index in range(count):
        move = np.float32([[1, 0, -60 - pan * index], [0, 1, -30]])
        view = cv2.warpAffine(scene, move, (WIDTH, HEIGHT), flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT)
        frames.append((view + grain * rng.standard_normal((HEIGHT, WIDTH, 1), np.float32)).clip(0, 1))
    return frames


@dataclass
class Scratch:
    x: float = 200
    shade: float | tuple = 1.0
    opacity: float = 0.5
    width: float = 1.0  # the standard deviation of a soft one; the whole width of a hard one
    hard: bool = False
    slant: float = 0.0
    wave: float = 0.0  # how far it snakes
    jitter: float = 0.5
    rows: tuple = ((0, 1),)  # stretches, as shares of the height
    frames: range = range(1000)

    def cover(self, index, height=HEIGHT, width=WIDTH):
        """Its opacity on one frame. Lengths are scaled when the frame is larger than usual."""
        scale, rng = width / WIDTH, np.random.default_rng([int(self.x), index])
        down = (np.arange(height, dtype=np.float32)[:, None] + 0.5) / height
        centre = self.x + self.jitter * rng.standard_normal() + self.slant * HEIGHT * (down - 0.5)
        centre = centre + self.wave * np.sin(5 * down + 0.3 * index)
        offsets = np.abs(np.arange(width, dtype=np.float32) - centre * scale) / scale
        shape = (
            ((self.width / 2 - offsets) * scale + 0.5).clip(0, 1)
            if self.hard
            else np.exp(-0.5 * (offsets / self.width) ** 2)
        )
        there = sum((top <= down) & (down < bottom) for top, bottom in self.rows) * (index in self.frames)
        return (shape * (shape > 0.02) * there * self.opacity).astype(np.float32)


def scratched(frames, *scratches):
    damaged = []
    for index, frame in enumerate(frames):
        for scratch in scratches:
            cover = scratch.cover(index, *frame.shape[:2])[..., None]
            frame = frame * (1 - cover) + cover * np.float32(scratch.shade)
        damaged.append(frame)
    return damaged


def eight_bit(frame):
    return np.rint(frame * 255).astype(np.uint8)


def marked(pictures, kind="video", first=0, detector=Scratches, **settings):
    """The frames that the detector yields. Float frames are taken as 8-bit; pass a `Picture` for anything else."""
    pictures = [each if isinstance(each, Picture) else Picture.from_array(eight_bit(each)) for each in pictures]
    info = ClipInfo("test", pictures[0].width, pictures[0].height, kind=kind)
    frames = with_cuts(Frame(picture, index, index / 24) for index, picture in enumerate(pictures, first))
    return list(detector(Search(info, **settings)).mark(frames))


def unblended(frame):
    """The frame's RGB with its mattes undone, and NaN in its holes."""
    picture, unblender = frame.picture.copy(), Unblender()
    for damage in frame.damage:
        unblender.unblend(picture, damage)
    rgb = picture.colour.to_rgb(picture.read())
    for damage in frame.damage:
        if damage.hole is not None:
            rgb[damage.rect.slices][damage.hole] = np.nan
    return rgb


def remaining(frames, damaged, clean):
    """The RMS error after the repair, over the whole picture outside the holes, as a share of that before it."""
    after = sum(np.nansum((unblended(frame) - true) ** 2) for frame, true in zip(frames, clean, strict=True))
    rounding = sum(np.sum((eight_bit(true) / 255 - true) ** 2) for true in clean) * (
        frames[0].picture.colour.peak == 255
    )
    before = sum(np.sum((seen - true) ** 2) for seen, true in zip(damaged, clean, strict=True))
    return float(np.sqrt(max(after - rounding, 0) / before))
