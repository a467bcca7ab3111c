"""The dust network, and what it sees. That is free of the picture's units; change it, and it must be trained again."""

import cv2
import numpy as np

from vidinpaint.detect.dust import params
from vidinpaint.detect.dust.proxy import SoftProxy
from vidinpaint.detect.dust.residuals import Residuals
from vidinpaint.geometry import Rect
from vidinpaint.model import Floats, Mask
from vidinpaint.networks.network import STRIDE, Network, own_model

LAYERS = 6
_AROUND = (15, 15)
_CONTEXT = 28  # pixels round a spot
_LEAST_NOISE = 0.003  # of the span


def layers_of(seen: Residuals | SoftProxy, rect: Rect) -> Floats:
    """Detail, brightness, the excess, on how many sides in time there are references, and their two residuals."""
    proxy, layers = seen.proxy if isinstance(seen, Residuals) else seen, np.zeros((LAYERS, *rect[:1:-1]), np.float32)
    sharp = proxy.sharp[rect.slices]
    if isinstance(seen, Residuals):
        first, second = (each.residual[rect.slices] for each in (seen.first, seen.second))
        noise, excess = float(seen.noise.mean()), np.maximum(np.minimum(first, second), 0)
        excess += np.minimum(np.maximum(first, second), 0)
        layers[[2, 4, 5]] = _compressed(np.array([excess, first, second]) / (4 * noise + 0.02 * proxy.span))
        layers[3] = 0.5 if seen.first.step * seen.second.step < 0 else -0.5
    else:
        noise = max(float(np.percentile(abs(proxy.sharp - proxy.soft)[::7, ::7], 33)) / 0.43, _LEAST_NOISE * proxy.span)
        layers[3] = -1.5
    layers[0] = _compressed((sharp - cv2.blur(sharp, _AROUND)) / (2 * noise + 0.06 * proxy.span))
    layers[1] = np.clip(2 * (sharp - proxy.black) / proxy.span - 1, -3, 3)
    return layers


def _compressed(values: Floats) -> Floats:
    """Linear near 0, and a square root beyond 1."""
    return values / np.sqrt(1 + abs(values))


class DustNetwork:
    def __init__(self, device: str = "cpu") -> None:
        self._network = Network(own_model("dust"), device)

    def logits(self, seen: Residuals | SoftProxy, rect: Rect) -> Floats:
        """For each pixel of a part of the proxy."""
        height, width = (seen.proxy if isinstance(seen, Residuals) else seen).soft.shape
        wide, tall = (-(-(side + 2 * _CONTEXT) // STRIDE) * STRIDE for side in rect[2:])
        left = max(0, min(width - wide, rect.x - (wide - rect.width) // 2))
        top = max(0, min(height - tall, rect.y - (tall - rect.height) // 2))
        area = Rect(left, top, wide, tall).overlap(Rect(0, 0, width, height))
        return self._network.maps_of(layers_of(seen, area))[0][rect.inside(area).slices]


def spot_odds(logits: Floats, mask: Mask) -> float:
    """The mean of a spot's surest pixels."""
    ranked = np.sort(logits[mask])
    return float(ranked[int((1 - params.SUREST) * len(ranked)) :].mean())
