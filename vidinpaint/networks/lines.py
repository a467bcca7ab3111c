"""Where there is text: PaddleOCR's detector, a DBNet (Liao et al., 2020), as rapidocr ships it."""

import numpy as np

from vidinpaint.model import Array, Floats
from vidinpaint.networks.network import Network, rapidocr_model

# ImageNet's, which PaddleOCR applies to BGR in this order.
_MEAN, _DEVIATION = np.array([[0.485, 0.456, 0.406], [0.229, 0.224, 0.225]], np.float32)[..., None, None]


class LineDetector:
    def __init__(self, device: str = "cpu") -> None:
        self._network = Network(rapidocr_model("det"), device)

    def cores(self, rgb: Array) -> Floats:
        """For each pixel, the probability that it is in the middle band of a line of text."""
        return self._network.maps(rgb[..., ::-1], 1 / (255 * _DEVIATION), -_MEAN / _DEVIATION)[0]
