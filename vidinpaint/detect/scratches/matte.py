"""A measured scratch as damage: a matte at full resolution and in colour, and a hole where nothing shows through."""

import cv2
import numpy as np

from vidinpaint.detect.scratches.fitting.colour import ColourSamples
from vidinpaint.detect.scratches.fitting.line import LineFit
from vidinpaint.detect.scratches.params import OPAQUE
from vidinpaint.detect.scratches.planes import BRIGHTNESS
from vidinpaint.detect.scratches.proxy import ScratchProxy
from vidinpaint.geometry import Rect
from vidinpaint.model import Array, Damage, Floats, Matte, Picture

KIND = "scratches"
_STEEP = 0.45
_FAINTEST = 0.012  # of the profile's peak


def scratch_damage(
    which: int, fit: LineFit, proxy: ScratchProxy, picture: Picture, area: Rect, label: int
) -> Damage | None:
    """The damage of a scratch that was measured in component `which`; None when no part of it lies in `area`."""
    places = (np.arange(picture.height) + 0.5) / proxy.scale.down - 0.5
    nearest = np.rint(places).astype(np.intp).clip(0, len(fit.opacity) - 1)
    centre = np.interp(places, np.arange(len(fit.centre)), fit.centre)
    rect = _extent(fit, centre, nearest).overlap(picture.bounds)
    if not rect.overlap(area).area:
        return None
    nearest, offsets = nearest[rect.slices[0]], np.arange(rect.x, rect.right) - centre[rect.slices[0], None]
    shape = fit.appearance.profile.at(offsets)
    opacity = (np.where(np.abs(shape) > _FAINTEST, shape, 0) * fit.opacity[nearest, None]).astype(np.float32)
    black, white = proxy.limits
    if which == BRIGHTNESS:
        shade = np.full(3, (fit.appearance.shade - black) / (white - black), np.float32)
        if picture.colour.model != "grey":
            shade += ColourSamples.of(picture, rect, opacity, fit.appearance.profile.width).cast(picture)
        colour = opacity[..., None] * shade
    else:
        cover = opacity / np.median(fit.opacity[fit.opacity > 0]).astype(np.float32)
        usual_opacity, usual_colour = ColourSamples.of(picture, rect, cover, fit.appearance.profile.width).layer()
        opacity, colour = cover * usual_opacity, cover[..., None] * usual_colour
    if fit.streaks is not None and which == BRIGHTNESS:
        padded = np.pad(fit.streaks, ((0, 0), (1, 1)))
        columns = (np.arange(rect.x, rect.right) - fit.strip.lefts[nearest, None] + 1).clip(0, padded.shape[1] - 1)
        colour += (padded[nearest[:, None], columns] * (1 - opacity) / (white - black))[..., None]
    # Beside a core that is wholly opaque, the steep sides of the profile are too uncertain to undo.
    hole = opacity > np.where(fit.opacity[nearest, None] > 0.95, _STEEP, OPAQUE)
    if fit.unrecoverable.any():
        hole |= fit.unrecoverable[nearest, None] & (np.abs(offsets) < 2.3 * fit.appearance.profile.width + 1)
    if not hole.any():
        return Damage(rect, None, Matte(opacity, colour), KIND, label).limited(area)
    opacity[hole], colour[hole] = 0, 0
    return Damage(rect, hole, Matte(opacity, colour), KIND, label).limited(area)


def _extent(fit: LineFit, centre: Floats, nearest: Array) -> Rect:
    rows, profile = np.flatnonzero(fit.opacity[nearest]), fit.appearance.profile
    spread = np.linspace(-profile.reach, profile.reach, profile.values.size)[np.abs(profile.values) > _FAINTEST]
    if not rows.size or not spread.size:
        return Rect(0, 0, 0, 0)
    left, right = (
        centre[rows].min() + spread[0] - fit.unrecoverable.any(),
        centre[rows].max() + spread[-1] + fit.unrecoverable.any(),
    )
    if fit.streaks is not None and fit.streaks.any():
        streaked, columns = np.nonzero(fit.streaks)
        columns = columns + fit.strip.lefts[streaked]
        left, right = min(left, columns.min()), max(right, columns.max())
    return Rect.between(int(left), int(rows[0]), int(right) + 2, int(rows[-1]) + 1)


def rain_damage(rain: Floats, proxy: ScratchProxy, area: Rect) -> Damage | None:
    """One plain offset for all the fine scratches of a frame, from their brightness in the search plane."""
    across, down, inside = proxy.scale.across, 2 * proxy.scale.down, proxy.area
    used = Rect(*cv2.boundingRect((rain[inside.slices] != 0).view(np.uint8))).moved(inside.x, inside.y)
    whole = Rect(used.x * across, used.y * down, used.width * across, used.height * down)
    rect = whole.overlap(area)
    if not rect.area:
        return None
    offsets = cv2.resize(rain[used.slices] / (proxy.limits[1] - proxy.limits[0]), (whole.width, whole.height))
    offsets = offsets[rect.inside(whole).slices].astype(np.float16)
    return Damage(rect, matte=Matte(np.zeros_like(offsets), np.dstack([offsets] * 3)), kind=KIND)
