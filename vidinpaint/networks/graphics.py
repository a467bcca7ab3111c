"""Which pixels of a whole frame were laid over it: our own network, made by `training/train_graphics.py`."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from vidinpaint import budget
from vidinpaint.model import Array, Floats
from vidinpaint.networks.network import Network, own_model

AREA = 640 * 360  # of the frames on which it was trained
LAYERS = 8
_MOST_THREADS = 4
_MEAN, _DEVIATION = (124, 116, 104), 58  # ImageNet's
_CHANGE = np.float32(np.log1p(np.arange(256) / 3) - 1)


class Marks(NamedTuple):
    """Chances, at half the size of the picture."""

    graphic: Floats  # any part of an overlay
    letters: Floats
    plate: Floats
    opacity: Floats


def layers(rgb: Array, near: Sequence[Array], far: Sequence[Array]) -> Floats:
    """The network's input. `near` and `far` are grey pictures from a fraction of a second, and seconds, away."""
    grey = cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY)
    near, far = near or [grey], far or near or [grey]
    planes = np.empty((LAYERS, *grey.shape), np.float32)
    for plane, colour, mean in zip(planes, cv2.split(rgb), _MEAN, strict=False):
        plane[:] = cv2.LUT(colour, (np.arange(256, dtype=np.float32) - mean) / _DEVIATION)
    changes = [cv2.absdiff(grey, each) for each in near]
    usual = np.mean([cv2.absdiff(grey, each) for each in far], 0, np.float32).astype(np.uint8)
    for plane, change in zip(planes[3:], (usual, np.min(changes, 0), np.max(changes, 0)), strict=False):
        plane[:] = cv2.LUT(change, _CHANGE)
    # What stays in place while shots come and go is sharp in their mean.
    for plane, picture in zip(planes[6:], (np.float32(grey), np.mean(far, 0, np.float32)), strict=True):
        plane[:] = np.clip((picture - cv2.blur(picture, (7, 7))) / 12, -3, 3)
    return planes


class GraphicsNetwork:
    def __init__(self, device: str = "cpu") -> None:
        self._network = Network(own_model("graphics"), device, min(budget.threads(), _MOST_THREADS))

    def marks(self, rgb: Array, near: Sequence[Array], far: Sequence[Array]) -> Marks:
        height, width = rgb.shape[:2]
        logits = self._network.maps_of(layers(rgb, near, far))[:, : (height + 1) // 2, : (width + 1) // 2]
        return Marks(*(1 / (1 + np.exp(-logits.clip(-20, 20)))))
