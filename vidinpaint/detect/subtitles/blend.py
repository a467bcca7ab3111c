"""The opacity and the colour of a box, from the pixels that face each other across its border."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from vidinpaint.model import Array, Floats, Mask

_RUN = 10
_LEAST_SPREAD = 6  # levels by which the scene must vary to tell a box's opacity from its colour


def is_grey(colour: Floats) -> bool:
    return bool(abs(colour[1:] - 128).max() < 10)


def border_pairs(shape: Mask, depth: int) -> tuple[Array, Array]:
    """Flat indices of the pixels `depth` inside and `depth` outside the border, in order along each side."""
    places, span = np.arange(shape.size).reshape(shape.shape), 2 * depth - 1
    inside, outside = [], []
    for turns in range(4):
        covered, at = np.rot90(shape, turns), np.rot90(places, turns)
        entering = (covered[depth : 1 - depth] > covered[depth - 1 : -depth]) & (covered[span:] > covered[:-span])
        inside.append(at[span:][entering])
        outside.append(at[:-span][entering])
    return np.concatenate(inside), np.concatenate(outside)


def averaged(values: Array) -> Floats:
    """Means of short runs along the border: texture differs across an edge, while its mean does not."""
    return values[: len(values) // _RUN * _RUN].reshape(-1, _RUN, *values.shape[1:]).mean(axis=1, dtype=np.float32)


def measure_blend(images: Sequence[Array], shape: Mask, usable: Mask, guess: Floats) -> tuple[float, Floats]:
    """`images` are Y, Cb and Cr. A `guess` of black or white is kept unless it is clearly wrong."""
    inside, outside = _samples(images, shape, usable)
    if not len(inside):
        return 0.0, guess
    spread = outside.std(axis=0).sum()
    through = min(0.95, float(inside.std(axis=0).sum() / spread)) if spread > _LEAST_SPREAD else 0.5
    colour = (inside.mean(axis=0) - through * outside.mean(axis=0)) / (1 - through)
    if not is_grey(guess):
        return 1 - through, colour
    near, far = abs(inside[:, 0] - guess[0]), abs(outside[:, 0] - guess[0])
    plain = float(np.median((near / np.maximum(far, 1))[far >= np.percentile(far, 30)]))
    own_error, plain_error = (
        abs(inside - share * outside - (1 - share) * tint).mean() for share, tint in ((through, colour), (plain, guess))
    )
    return (1 - through, colour) if own_error < 0.6 * plain_error - 0.5 else (1 - plain, guess)


def _samples(images: Sequence[Array], shape: Mask, usable: Mask) -> list[Floats]:
    """Colours inside and outside the border. Chroma is smeared further than luma, so it is read deeper."""
    shallow, deep = border_pairs(shape, 2), border_pairs(shape, 4)
    if len(shallow[0]) != len(deep[0]):  # the box is near the edge of the picture
        deep = shallow
    kept = usable.take(shallow[0])
    sides = []
    for near, far in zip(shallow, deep, strict=True):
        pixels = (image.reshape(-1, 3) for image in images)
        sides.append(
            np.concatenate([averaged(np.hstack([each[near[kept], :1], each[far[kept], 1:]])) for each in pixels])
        )
    return sides
