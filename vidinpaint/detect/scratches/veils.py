"""A measured scratch as damage: a veil at full resolution and in colour, and a hole where nothing shows through."""

import cv2
import numpy as np

from vidinpaint.detect.scratches.fit import DESTROYED, Fit
from vidinpaint.detect.scratches.sheet import Sheet
from vidinpaint.geometry import Rect
from vidinpaint.model import Damage, Floats, Picture, Veil

KIND = "scratches"
_FAINTEST = 0.012  # of the profile's peak
_COLOUR_ROWS = 180  # enough to measure a colour on


def scratch_damage(fit: Fit, sheet: Sheet, picture: Picture, area: Rect, label: int) -> Damage | None:
    """None when no part of the scratch lies in `area`."""
    down, profile = sheet.scale.down, fit.profile
    places = (np.arange(picture.height) + 0.5) / down - 0.5
    nearest = np.rint(places).astype(np.intp).clip(0, len(fit.opacity) - 1)
    peaks = fit.opacity[nearest]
    centre = np.interp(places, np.arange(len(fit.centre)), fit.centre)
    rows = np.flatnonzero(peaks)
    spread = np.linspace(-profile.reach, profile.reach, profile.values.size)[np.abs(profile.values) > _FAINTEST]
    if not rows.size or not spread.size:
        return None
    left, right = centre[rows].min() + spread[0], centre[rows].max() + spread[-1]
    if fit.leftover is not None:
        streaked, columns = np.nonzero(fit.leftover)
        left, right = (
            min(left, (fit.strip.lefts[streaked] + columns).min()),
            max(right, (fit.strip.lefts[streaked] + columns).max()),
        )
    if fit.ruined.any():
        left, right = left - 1, right + 1
    rect = Rect.between(int(left), int(rows[0]), int(right) + 2, int(rows[-1]) + 1).overlap(area)
    if not rect.area:
        return None
    span = rect.slices[0]
    offsets = np.arange(rect.x, rect.right) - centre[span, None]
    shape = profile.at(offsets)
    opacity = (np.where(np.abs(shape) > _FAINTEST, shape, 0) * peaks[span, None]).astype(np.float32)
    hole = (opacity > DESTROYED) | (fit.ruined[nearest][span, None] & (np.abs(offsets) < 2.3 * profile.width + 1))
    shade = _shades(fit, picture, rect, opacity)
    opacity[hole] = 0
    tint = opacity[..., None] * picture.colour.to_rgb(shade)
    if fit.leftover is not None:
        columns = np.arange(rect.x, rect.right) - fit.strip.lefts[nearest[span], None]
        padded = np.pad(fit.leftover, ((0, 0), (1, 1)))
        streaks = padded[nearest[span, None], (columns + 1).clip(0, padded.shape[1] - 1)]
        tint += (streaks * (1 - opacity) * ~hole / (sheet.limits[1] - sheet.limits[0]))[..., None]
    return Damage(rect, hole if hole.any() else None, Veil(opacity, tint), KIND, label)


def rain_damage(rain: Floats, sheet: Sheet, area: Rect) -> Damage | None:
    """One plain offset for all the fine scratches of a frame, from their brightness in the search plane."""
    across, down, inside = sheet.scale.across, 2 * sheet.scale.down, sheet.area
    used = Rect(*cv2.boundingRect((rain[inside.slices] != 0).view(np.uint8))).moved(inside.x, inside.y)
    whole = Rect(used.x * across, used.y * down, used.width * across, used.height * down)
    rect = whole.overlap(area)
    if not rect.area:
        return None
    offsets = cv2.resize(rain[used.slices] / (sheet.limits[1] - sheet.limits[0]), (whole.width, whole.height))
    offsets = offsets[rect.inside(whole).slices].astype(np.float16)
    return Damage(rect, veil=Veil(np.zeros_like(offsets), np.dstack([offsets] * 3)), kind=KIND)


def _shades(fit: Fit, picture: Picture, rect: Rect, opacity: Floats) -> Floats:
    """The scratch's shade in each colour channel: neutral unless it is clearly coloured."""
    space = picture.colour
    black, white = space.from_rgb(np.zeros(3, np.float32)), space.from_rgb(np.ones(3, np.float32))
    neutral = black + (white - black) * (fit.shade - black[0]) / (white[0] - black[0])
    if space.model == "grey":
        return neutral
    around = Rect(rect.x - 4, rect.y, rect.width + 8, rect.height).overlap(picture.bounds).aligned(2)
    around = around.overlap(picture.bounds)
    inner = rect.inside(around)
    cover = cv2.copyMakeBorder(
        opacity, inner.y, around.height - inner.bottom, inner.x, around.width - inner.right, cv2.BORDER_CONSTANT
    )
    step = max(1, rect.height // _COLOUR_ROWS)
    seen = picture.read(around)[::step, :, :3] - neutral
    if space.model == "rgb":  # brightness is settled, so only differences from it are measured
        seen -= space.luma(seen)[..., None]
    chroma = picture.channels[1]
    cover = chroma.spread(chroma.gather(cover, around), around)[::step]
    lag = max(2, round(1.5 * fit.profile.width))
    casts = np.array([_cast(seen[..., index], cover, lag) for index in range(3)], np.float32)
    if space.model == "yuv":
        casts[0] = 0
    return neutral + casts


def _cast(seen: Floats, cover: Floats, lag: int) -> float:
    """Solve seen = (1 - cover) * ground + cover * cast, with the ground level across each row."""
    beside = (cover < 0.05 * cover.max()) & (cv2.blur(cover, (4 * lag + 1, 1)) > 0.01 * cover.max())
    ground = (seen * beside).sum(axis=1) / np.maximum(beside.sum(axis=1), 1)
    model, change = cover[:, lag:] - cover[:, :-lag], seen[:, lag:] - seen[:, :-lag]
    norms = (model * model).sum(axis=1)
    rows = norms > 0.05 * norms.max(initial=0)
    if rows.sum() < 8:
        return 0.0
    casts = np.sort((model * change).sum(axis=1)[rows] / norms[rows] + ground[rows])
    low, middle, high = casts[[len(casts) // 4, len(casts) // 2, 3 * len(casts) // 4]]
    error = 3 * (high - low) / len(casts) ** 0.5 + 0.01
    return float(middle * max(0.0, 1 - (error / (abs(middle) + 1e-9)) ** 2))
