"""Burn subtitles into frames, and keep the truth about where they are."""

from contextlib import closing
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import cv2
import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

from support.clips import read_video
from vidinpaint.analysis.cuts import with_cuts
from vidinpaint.detect.interface import Search
from vidinpaint.detect.overlay import OverlayDetector
from vidinpaint.detect.upright import marked_upright, upright_info
from vidinpaint.job.job import Job
from vidinpaint.media import open_clip
from vidinpaint.model import ClipInfo, Frame, Listener, Picture
from vidinpaint.pipeline.marking import Marker
from vidinpaint.pipeline.survey import surveying

BUNNY = Path(__file__).parents[2] / "samples" / "bunny.mp4"
RATE = 25


@dataclass(frozen=True)
class Style:
    size: float = 22
    colour: str = "white"
    outline: int = 2
    outline_colour: str = "black"
    shadow: int = 0
    box: tuple[int, int, int, int] | None = None
    band: bool = False  # the box runs right across the picture
    x: float = 0.5  # of the anchor, as shares of the picture
    y: float = 0.92
    anchor: str = "md"
    font: str | None = None

    def but(self, **changes):
        return replace(self, **changes)


OUTLINED = Style()
PLAIN = Style(outline=0)


@dataclass(frozen=True)
class Cue:
    text: str
    first: int
    last: int
    style: Style = OUTLINED
    fade: int = 0

    def strength(self, index):
        return float(np.clip(min(index - self.first + 1, self.last - index + 1) / (self.fade + 1), 0, 1))


@cache
def _bunny():
    return read_video(BUNNY)


def scene(count, moving=True, size=None):
    frames = _bunny()[:count] if moving else _bunny()[[0] * count]
    return np.stack([cv2.resize(frame, size) for frame in frames]) if size else frames.copy()


def _font(style):
    if style.font is None:
        return ImageFont.load_default(style.size)
    try:
        return ImageFont.truetype(style.font, style.size)
    except OSError:
        pytest.skip(f"{style.font} is not installed")


def draw(text, style, width, height):
    """The RGBA layer of a cue, and the mask of its lettering."""
    layer, letters = Image.new("RGBA", (width, height)), Image.new("RGBA", (width, height))
    pen, x, y = ImageDraw.Draw(letters), style.x * width, style.y * height
    setting = {"font": _font(style), "anchor": style.anchor, "align": "center", "stroke_width": style.outline}
    if style.shadow:
        pen.text((x + style.shadow, y + style.shadow), text, "black", **setting)
    pen.text((x, y), text, style.colour, stroke_fill=style.outline_colour, **setting)
    if style.box:
        left, top, right, bottom = letters.getbbox()
        sides = (0, width) if style.band else (left - 9, right + 9)
        ImageDraw.Draw(layer).rectangle((sides[0], top - 7, sides[1], bottom + 7), style.box)
    return np.asarray(Image.alpha_composite(layer, letters)), np.asarray(letters)[..., 3] > 40


def burn(frames, cues):
    """The frames with the cues on them, and a mask of the lettering for each frame."""
    frames, truth = frames.copy(), np.zeros(frames.shape[:3], bool)
    for cue in cues:
        layer, letters = draw(cue.text, cue.style, frames.shape[2], frames.shape[1])
        covered = np.nonzero(layer[..., 3])
        colour, alpha = layer[covered][:, :3], layer[covered][:, 3:] / 255
        for index in range(max(cue.first, 0), min(cue.last + 1, len(frames))):
            opacity = alpha * cue.strength(index)
            frames[index][covered] = np.rint(frames[index][covered] * (1 - opacity) + colour * opacity)
            truth[index] |= letters
    return frames, truth


def as_frames(images, first=0):
    return with_cuts(Frame(Picture.from_array(image), index, index / RATE) for index, image in enumerate(images, first))


def info_of(images, **more):
    return ClipInfo("test", images[0].shape[1], images[0].shape[0], **more)


def mark(images, info=None, kinds=("subtitles",), **settings):
    """As a stream is marked."""
    info = info or info_of(images)
    detector = OverlayDetector(Search(upright_info(info), kinds=kinds, **settings))
    return list(marked_upright(detector.mark, as_frames(images), info))


def mark_file(path, auto=("subtitles",), **settings):
    """As a file is, after its survey."""
    with (
        closing(open_clip(path, listener=Listener())) as clip,
        surveying(Job(auto=auto, **settings), clip, Listener()) as job,
        closing(Marker(job, clip, Listener())) as marker,
    ):
        return list(marker.frames(range(len(clip.frame_times()))))


def holes(frames):
    masks = np.zeros((len(frames), frames[0].picture.height, frames[0].picture.width), bool)
    for mask, frame in zip(masks, frames, strict=True):
        for damage in frame.damage:
            mask[damage.rect.slices] |= damage.hole
    return masks


def assert_masked(frames, truth, missed=0.005, margin=7):
    """On every frame, the holes cover the lettering and keep close to it."""
    brush = np.ones((2 * margin + 1,) * 2, np.uint8)
    for index, (found, true) in enumerate(zip(holes(frames), truth, strict=True)):
        assert (true & ~found).sum() <= missed * true.sum(), f"lettering is left on frame {index}"
        far = cv2.dilate(true.view(np.uint8), brush) == 0
        assert (found & far).sum() <= 0.03 * true.sum(), f"the scene is marked on frame {index}"
