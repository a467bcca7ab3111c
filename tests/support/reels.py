"""Short reels of film with known dust, and the dust detector run over them."""

from functools import cache
from itertools import islice
from pathlib import Path

import cv2
import numpy as np

from support.dust import scatter, soil
from vidinpaint.analysis.cuts import with_cuts
from vidinpaint.detect.interface import Search
from vidinpaint.detect.wear import Dust
from vidinpaint.media import open_clip
from vidinpaint.model import ClipInfo, Frame, Listener, Picture

HEIGHT, WIDTH = 240, 400


@cache
def _bunny():
    clip = open_clip(Path(__file__).parents[2] / "samples" / "bunny.mp4", listener=Listener())
    return [frame.picture.rgb8()[50 : 50 + HEIGHT, 60 : 60 + WIDTH] for frame in islice(clip.frames(), 16)]


def footage(count=6, colour=False):
    """A pan over real footage, from 0 to 1."""
    return [(rgb if colour else cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY)) / np.float32(255) for rgb in _bunny()[:count]]


def grainy(images, sigma=0.01, seed=0):
    rng = np.random.default_rng(seed)
    return [(image.T + sigma * rng.standard_normal(image.shape[1::-1], np.float32)).T.copy() for image in images]


def dusty(images, count=10, seed=0, **look):
    rng = np.random.default_rng(seed)
    return [soil(image, *scatter(rng, *image.shape[:2], count, **look)) for image in images]


def stored(image, peak=255):
    return np.rint(image.clip(0, 1) * peak).astype(np.uint8 if peak == 255 else np.uint16)


def frames_of(arrays, peak=None):
    return with_cuts(Frame(Picture.from_array(array, peak), index, index / 24) for index, array in enumerate(arrays))


def detector(shape, **settings):
    return Dust(Search(ClipInfo("reel", shape[1], shape[0]), **settings))


def mask_of(frame):
    mask = np.zeros((frame.picture.height, frame.picture.width), bool)
    for damage in frame.damage:
        if damage.kind == "dust":
            mask[damage.rect.slices] |= damage.hole
    return mask


def find(arrays, peak=None, **settings):
    """The dust mask of each picture."""
    return [mask_of(frame) for frame in detector(arrays[0].shape, **settings).mark(frames_of(arrays, peak))]


def find_in_8_bits(images, **settings):
    return find([stored(image) for image in images], **settings)


def caught(masks, dirty, clean):
    """The share of the dust's squared error that the masks cover."""
    errors = (np.array(dirty) - np.array(clean)) ** 2
    return errors[np.array(masks)].sum() / errors.sum()


def strays(masks, dirty, clean):
    """The share of the picture that is marked more than 6 pixels from any dust."""
    soiled = (np.atleast_3d(one != other).any(axis=2).view(np.uint8) for one, other in zip(dirty, clean, strict=True))
    far = np.array([cv2.dilate(each, np.ones((13, 13), np.uint8)) == 0 for each in soiled])
    return (np.array(masks) & far).mean()
