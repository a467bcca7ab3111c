"""Tells subtitles from logos. They outlast cuts too, but they come in centred lines and none stays for long."""

import numpy as np

from vidinpaint.detect.logo.edges import lengths, weighted_mean
from vidinpaint.detect.logo.scene import Scene
from vidinpaint.detect.logo.sightings import Sighting
from vidinpaint.geometry import Rect

_LONGEST_CUE = 12.0  # seconds


def may_be_caption(scene: Scene, rect: Rect) -> bool:
    """Whether `rect` lies where subtitles go. A user who says where to look is believed."""
    width, height = scene.bounds.width, scene.bounds.height
    in_band = rect.y > 0.6 * height or rect.bottom < 0.2 * height
    central = rect.right > 0.3 * width and rect.x < 0.7 * width
    return in_band and central and rect.height < 0.25 * height and not scene.search.within


def caption_line(scene: Scene, sighting: Sighting) -> Rect | None:
    """The line of subtitles that a sighting is part of, if it is."""
    island, times = sighting.island, scene.samples.times
    rect, middle = island.rect, scene.bounds.width // 2
    shown = sighting.shown
    run = max(np.split(shown, np.flatnonzero(np.diff(shown) > 1) + 1), key=len)
    scattered = 4 * len(run) < len(shown) < 0.9 * len(times)
    lasting = len(shown) >= 0.9 * len(times) or (times[run[-1]] - times[run[0]] > _LONGEST_CUE and not scattered)
    if not may_be_caption(scene, rect) or (lasting and island.coherence > 0.85):
        return None
    # The island may be a single word, so take in the rest of its line.
    band = weighted_mean(scene.samples.edges, sighting.weights, shown, Rect(0, rect.y, scene.bounds.width, rect.height))
    inked = (lengths(band) > 0.9 * island.coherence).mean(axis=0) > max(0.6 * island.edges.mean(), 0.25)
    inked[rect.x : rect.right] = True
    columns = np.flatnonzero(inked)
    words = np.split(columns, np.flatnonzero(np.diff(columns) > 1.5 * rect.height) + 1)
    left, right = next((each[0], each[-1]) for each in words if each[-1] >= rect.x)
    if not scattered and (left > 1.1 * middle or right < 0.9 * middle):
        return None
    reach = int(min(max(middle - left, right - middle), 0.7 * middle))
    return Rect.between(middle - reach, rect.y, middle + reach, rect.bottom)
