"""Dust and cracks on a single picture, where only their look can tell."""

import cv2
import numpy as np

from vidinpaint.detect.dust import params
from vidinpaint.detect.dust.network import DustNetwork, spot_odds
from vidinpaint.detect.dust.proxy import SoftProxy
from vidinpaint.geometry import Rect
from vidinpaint.model import Mask
from vidinpaint.ops.morphology import grown


def specks_on_still(network: DustNetwork, proxy: SoftProxy, sensitivity: float) -> list[tuple[Rect, Mask]]:
    logits = network.logits(proxy, Rect(0, 0, *proxy.soft.shape[::-1]))
    _, labels, stats, _ = cv2.connectedComponentsWithStats(grown(logits > params.STILL_EDGE, 2).view(np.uint8))
    rects = {label: Rect(*stats[label, :4].tolist()) for label in range(1, len(stats))}
    specks = [(rect, labels[rect.slices] == label) for label, rect in rects.items()]
    specks = [each for each in specks if each[1].sum() < max(params.LARGEST_AREA * labels.size, 400)]
    odds = np.array(
        [spot_odds(logits[rect.slices], mask & (logits[rect.slices] > params.STILL_EDGE)) for rect, mask in specks]
    )
    # The more clear specks a picture has, the likelier the others are dirt too.
    needed = params.STILL_ODDS - np.log(np.clip(np.sum(odds > params.STILL_ODDS), 1, params.MOST_STILL_DIRT))
    # A crack is long and thin, but a broad spot may as well be a ball.
    breadths = np.array(
        [cv2.distanceTransform(np.pad(mask, 1).view(np.uint8), cv2.DIST_L2, 3).max() for _, mask in specks]
    )
    odds = odds - params.STILL_DOUBT * np.log(np.maximum(breadths / params.STILL_RADIUS, 1))
    needed -= params.ODDS_PER_SENSITIVITY * np.log(sensitivity)
    return [speck for speck, each in zip(specks, odds, strict=True) if each > needed]
