"""Made-up dust: specks, blotches and hairs of any softness and strength."""

import cv2
import numpy as np

_FINE = 4  # shapes are drawn at this many times their size


def shape(rng, size, hair=False):
    """The cover, from 0 to 1, of a ragged speck or a curled hair about `size` pixels across."""
    side = int(size * (1 if hair else 0.6) + 3) * _FINE
    canvas = np.zeros((2 * side, 2 * side), np.uint8)
    if hair:
        angles = rng.uniform(0, 2 * np.pi) + np.cumsum(rng.normal(rng.normal(0, 0.1), 0.2, 16)) * rng.uniform(0, 1.5)
        points = side + np.cumsum(np.stack([np.cos(angles), np.sin(angles)], 1), 0) * size * _FINE / 16
        cv2.polylines(canvas, [points.astype(np.int32)], False, 255, int(rng.uniform(0.8, 2.2) ** 2 * _FINE * 0.8) + 1)
    else:
        angles = np.linspace(0, 2 * np.pi, 9, endpoint=False)
        points = np.stack([np.cos(angles), np.sin(angles) * rng.uniform(0.45, 1)], 1) * rng.uniform(0.65, 1.2, (9, 1))
        turn = rng.uniform(0, np.pi)
        points = points @ np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
        cv2.fillPoly(canvas, [(side + points * size * _FINE / 2).astype(np.int32)], 255)
    small = cv2.resize(canvas, None, fx=1 / _FINE, fy=1 / _FINE, interpolation=cv2.INTER_AREA)
    x, y, width, height = cv2.boundingRect(small)
    return small[y : y + height, x : x + width].astype(np.float32) / 255


def scatter(rng, height, width, count, opacity=(0.6, 1.0), softness=0.5, sizes=(3, 12)):
    """The opacity of one frame's dust, and its shade: 0 where it is dark and 1 where it is bright."""
    cover, shade = np.zeros((2, height, width), np.float32)
    for _ in range(count):
        hair = rng.random() < 0.25
        size = np.exp(rng.uniform(*np.log(sizes))) * (min(4, 100 / sizes[1]) if hair else 1)
        piece = np.pad(shape(rng, size, hair), 1 + int(3 * softness))
        if softness:
            piece = cv2.GaussianBlur(piece, (0, 0), softness)
        piece = np.where(piece > 0.02, piece, 0)[:height, :width] * rng.uniform(*opacity)
        y, x = rng.integers(height - piece.shape[0] + 1), rng.integers(width - piece.shape[1] + 1)
        place = np.s_[y : y + piece.shape[0], x : x + piece.shape[1]]
        shade[place][piece > cover[place]] = rng.integers(2)
        cover[place] = np.maximum(cover[place], piece)
    return cover, shade


def soil(image, cover, shade):
    """A float picture of one or several channels, from 0 to 1, with the dust on it."""
    if image.ndim == 3:
        cover, shade = cover[..., None], shade[..., None]
    return image * (1 - cover) + shade * cover
