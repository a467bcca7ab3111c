"""Footage with cuts and pans, logos to lay over it, and a way to see what the logo detector makes of them."""

from contextlib import closing
from functools import cache
from pathlib import Path

import cv2
import numpy as np

from support.clips import read_video, write_video
from vidinpaint.analysis.cuts import with_cuts
from vidinpaint.detect.interface import Search
from vidinpaint.detect.logo import LogoDetector
from vidinpaint.detect.upright import marked_upright, upright_clip, upright_info
from vidinpaint.job.job import Job
from vidinpaint.media import open_clip
from vidinpaint.model import Listener, painted
from vidinpaint.pipeline.survey import surveyed
from vidinpaint.repair.unblend import Unblender

WIDTH, HEIGHT = 320, 180


@cache
def _bunny():
    return read_video(Path(__file__).parents[2] / "samples" / "bunny.mp4")[0]


def shots(count=6, length=10, speed=3, seed=0):
    """Unrelated shots, some dark and some light, each panning by `speed` pixels a frame."""
    rng, frames = np.random.default_rng(seed), []
    for shot in range(count):
        turn = cv2.getRotationMatrix2D((320, 180), rng.uniform(0, 360), rng.uniform(0.8, 1.4))
        still = cv2.warpAffine(_bunny(), turn, (900, 500), borderMode=cv2.BORDER_REFLECT)[..., rng.permutation(3)]
        still = (255 * (still / 255) ** (0.55, 1.8, 1.0)[shot % 3]).astype(np.uint8)
        x, y = rng.integers(0, 150), rng.integers(0, 100)
        places = [(x + speed * step, y + speed * step // 2) for step in range(length)]
        frames += [still[top : top + HEIGHT, left : left + WIDTH].copy() for left, top in places]
    return frames


def lettering(text="TV7", size=(72, 32), colour=(255, 255, 255), opacity=1.0, plate=None, plate_opacity=1.0):
    """Straight RGBA from 0 to 1: letters in a frame, or on a `plate` of that colour."""
    width, height = 4 * size[0], 4 * size[1]
    ink = np.zeros((height, width), np.uint8)
    (wide, tall), _ = cv2.getTextSize(text, cv2.FONT_HERSHEY_DUPLEX, 1, 2)
    scale = min(0.72 * width / wide, 0.5 * height / tall)
    corner = (round((width - wide * scale) / 2), round((height + tall * scale) / 2))
    cv2.putText(ink, text, corner, cv2.FONT_HERSHEY_DUPLEX, scale, 255, max(2, height // 12))
    if plate is None:
        cv2.rectangle(ink, (0, 0), (width - 1, height - 1), 255, height // 6)
    alpha = cv2.resize(ink, size, interpolation=cv2.INTER_AREA)[..., None] / 255 * opacity
    under = 0 * alpha if plate is None else (1 - alpha) * plate_opacity
    colours = (alpha * colour + under * (plate or 0)) / 255
    return np.dstack([colours / np.maximum(alpha + under, 1e-9), alpha + under]).astype(np.float32)


def save_artwork(path, art):
    cv2.imwrite(str(path), np.rint(art[..., [2, 1, 0, 3]] * 255).astype(np.uint8))
    return path


def layer(art, x, y, shape=(HEIGHT, WIDTH), zoom=1.0):
    """The artwork over a whole picture, with its colour multiplied by its opacity."""
    layers = np.dstack([art[..., :3] * art[..., 3:], art[..., 3]])
    if zoom != 1:
        layers = cv2.resize(layers, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA)
    return cv2.warpAffine(layers, np.float32([[1, 0, x], [0, 1, y]]), shape[::-1])


def overlay(frame, art, x, y, strength=1.0, zoom=1.0):
    layers = layer(art, x, y, frame.shape[:2], zoom) * strength
    return np.rint(frame * (1 - layers[..., 3:]) + 255 * layers[..., :3]).astype(np.uint8)


def encode(path, frames, crf=16, **settings):
    return write_video(path, frames, codec="libx264", options={"crf": str(crf), "preset": "veryfast"}, **settings)


def found(path, **settings):
    """The regions that `--auto logo` gives."""
    with closing(open_clip(path, listener=Listener())) as clip:
        return list(surveyed(Job(auto=("logo",), **settings), clip, path.with_suffix(""), Listener()).regions)


def followed(path, logos, first=0, stop=None, **settings):
    """The clip's frames, with the damage of these logos attached."""
    with closing(open_clip(path, listener=Listener())) as clip:
        detector = LogoDetector(
            Search(upright_info(clip.info), logos=tuple(logos), clip=upright_clip(clip), **settings)
        )
        return list(marked_upright(detector.mark, with_cuts(clip.frames(first, stop)), clip.info))


def marked(frames):
    return [frame.index for frame in frames if frame.damage]


def touched(frame, holes_only=False):
    return painted(frame.damage, frame.picture.bounds, holes_only)


def unblended(frames):
    """RGB pictures with their mattes unblended. Holes are left as they are."""
    unblender, pictures = Unblender(), []
    for frame in frames:
        picture = frame.picture.copy()
        for damage in frame.damage:
            if damage.matte is not None:
                unblender.unblend(picture, damage)
        pictures.append(picture.rgb8())
    return pictures


def psnr(pictures, truths, where):
    """`where` is one mask, or one for each picture."""
    errors = np.square(np.asarray(pictures, np.float32) - truths)
    return float(10 * np.log10(255**2 / errors[np.broadcast_to(where, errors.shape[:3])].mean()))
