"""Back to 256 colours, keeping those that the picture had before the repair."""

from __future__ import annotations

import av
import cv2
import numpy as np

from vidinpaint.media.pixels import plane_array, rescale, to_array
from vidinpaint.model import Array, Picture

_SIZE = 256


def colours_of(picture: Picture) -> Array:
    """The distinct colours, packed as FFmpeg's palettes pack them."""
    return np.unique(_packed(picture))


def to_palette_frame(picture: Picture, original: Array | None) -> av.VideoFrame:
    """A `pal8` frame. Pixels of the `original` colours stay exact if those fit in a palette."""
    packed = _packed(picture)
    colours, places, counts = np.unique(packed, return_inverse=True, return_counts=True)
    if len(colours) <= _SIZE:
        palette, nearest = colours, np.arange(len(colours))
    else:
        known = np.isin(colours, original if original is not None else [])
        kept = colours[known] if known.sum() <= _SIZE else colours[colours >> 24 == 0][:1]
        new = ~np.isin(colours, kept)
        palette = np.concatenate([kept, _median_cut(colours[new], counts[new], _SIZE - len(kept))])
        matches = cv2.BFMatcher(cv2.NORM_L2).match(_components(colours), _components(palette))
        nearest = np.array([match.trainIdx for match in matches])
    frame = av.VideoFrame(picture.width, picture.height, "pal8")
    plane_array(frame.planes[0], np.dtype("u1"))[..., 0] = nearest[places].reshape(packed.shape)
    frame.planes[1].update(np.pad(palette, (0, _SIZE - len(palette)), "edge").astype("<u4").tobytes())
    return frame


def _packed(picture: Picture) -> Array:
    pixels, peak = to_array(picture)
    pixels = rescale(pixels, peak, 255.0, np.uint8)
    bgra = np.full((*pixels.shape[:2], 4), 255, np.uint8)
    bgra[..., :3] = pixels[..., 2::-1] if pixels.shape[2] > 2 else pixels[..., :1]
    if picture.colour.has_alpha:
        bgra[..., 3] = pixels[..., -1]
    return bgra.view("<u4")[..., 0]


def _components(colours: Array) -> Array:
    return colours.astype("<u4").view(np.uint8).reshape(-1, 4).astype(np.float32)


def _median_cut(colours: Array, counts: Array, size: int) -> Array:
    """Up to `size` colours that stand for many: the widest group is halved until there are enough."""
    values = _components(colours)

    def group(members: Array) -> tuple[float, int, Array]:
        spread = values[members].var(axis=0)
        return float(spread.max() * counts[members].sum()), int(spread.argmax()), members

    groups = [group(np.arange(len(colours)))] if size else []
    while len(groups) < min(size, len(colours)):
        groups.sort(key=lambda each: each[0])
        _, axis, members = groups.pop()
        low = values[members, axis] <= values[members, axis].mean()
        groups += [group(members[low]), group(members[~low])]
    means = [np.average(values[members], axis=0, weights=counts[members]) for *_, members in groups]
    return np.rint(means).astype(np.uint8).reshape(-1, 4).view("<u4")[:, 0]
