"""Which pixels belong to lettering: our own U-Net, made by `training/train_matte.py`."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2

from vidinpaint.model import Array, Floats
from vidinpaint.networks.network import Network, own_model

TEXT_SIZE = 24  # the font size in pixels round which it was trained
MOST_ZOOM = 2.2
FRAMES_APART = 4


class Logits(NamedTuple):
    cover: Floats  # a letter, or its outline, shadow or glow, shows here
    opacity: Floats
    plate: Floats  # this is part of a plate behind lettering
    overlay: Floats  # the lettering here looks laid over the picture, not filmed


class MatteNetwork:
    def __init__(self, device: str = "cpu") -> None:
        self._network = Network(own_model("matte"), device)

    def logits(self, frames: Sequence[Array]) -> Logits:
        """For the second of three RGB crops. The others are from earlier and later, or the same again."""
        return Logits(*self._network.maps(cv2.merge(frames), 1 / 255))
