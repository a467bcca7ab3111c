"""Shots with known motion, and measures of how well a repair restores them."""

import cv2
import numpy as np


def landscape(width=420, height=260, seed=0):
    """A colour picture with detail at every scale and no repeats, so that only the true place matches."""
    random = np.random.default_rng(seed)
    layers = [cv2.GaussianBlur(random.normal(size=(height, width, 3)), (0, 0), s) * s for s in (1.2, 3, 8)]
    scene = sum(layers)
    return np.clip(128 + 36 * (0.7 * scene.mean(axis=2, keepdims=True) + 0.3 * scene) / scene.std() * 1.5, 0, 255)


def filmed(scene, count, size=(192, 128), pan=(2.5, 0.6), zoom=0.0, shake=0.0, exposure=0.0, seed=0):
    """uint8 frames of a camera over `scene`. All motions are per frame."""
    random, frames = np.random.default_rng(seed), []
    for index in range(count):
        scale = 1 / (1 + zoom * index)
        x, y = 40 + np.multiply(pan, index) + random.normal(0, 1, 2) * shake + np.multiply(size, (1 - scale) / 2)
        view = np.array([[scale, 0, x], [0, scale, y]])
        frame = cv2.warpAffine(scene, view, size, flags=cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP)
        frames.append(np.clip(np.rint(frame * (1 + exposure * index)), 0, 255).astype(np.uint8))
    return frames


def box_mask(x, y, width, height, size=(192, 128)):
    mask = np.zeros(size[::-1], bool)
    mask[y : y + height, x : x + width] = True
    return mask


def stamped(frames, masks, colour=(255, 0, 255)):
    masks = [masks] * len(frames) if isinstance(masks, np.ndarray) else masks
    return [
        np.where(mask[..., None], np.array(colour, frame.dtype), frame)
        for frame, mask in zip(frames, masks, strict=True)
    ]


def psnr(results, truths, masks):
    masks = [masks] * len(truths) if isinstance(masks, np.ndarray) else masks
    errors = [(r[m].astype(float) - t[m]).ravel() for r, t, m in zip(results, truths, masks, strict=True)]
    return 10 * np.log10(255**2 / max(np.mean(np.concatenate(errors) ** 2), 1e-9))
