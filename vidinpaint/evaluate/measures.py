"""PSNR, SSIM, and the quad-tree PSNR of Shih et al. Pictures are float32 (h, w, channels) with a peak of 1."""

import cv2
import numpy as np

from vidinpaint.model import Array, Floats

PERFECT = 100.0  # dB, for equal pictures; the averages in Shih's Table 2 approach this value too
GOOD = 30.0
LEVELS = 8
SSIM_REACH = 5


def psnr(mean_square: Array | float) -> Array:
    return -10 * np.log10(np.maximum(mean_square, 10 ** (-PERFECT / 10)))


def ssim_map(first: Floats, second: Floats) -> Floats:
    """Each pixel's structural similarity with a Gaussian window of sigma 1.5, averaged over the channels."""

    def local_mean(image: Floats) -> Floats:
        return np.atleast_3d(cv2.GaussianBlur(image, (2 * SSIM_REACH + 1,) * 2, 1.5, borderType=cv2.BORDER_REFLECT))

    mean_a, mean_b = local_mean(first), local_mean(second)
    product, squares = mean_a * mean_b, mean_a * mean_a + mean_b * mean_b
    covariance = local_mean(first * second) - product
    variances = local_mean(first * first + second * second) - squares
    return ((2 * product + 0.01**2) * (2 * covariance + 0.03**2) / (squares + 0.01**2) / (variances + 0.03**2)).mean(2)


def quadtree(squared_error: Floats) -> Array:
    """For each level, from the whole picture down: its blocks' mean PSNR, and the percentage of them that are good."""
    height, width = squared_error.shape
    sums = cv2.integral(squared_error, sdepth=cv2.CV_64F)
    levels = []
    for level in range(min(LEVELS, min(height, width).bit_length())):
        rows, columns = (np.arange((1 << level) + 1) * length >> level for length in (height, width))
        totals = np.diff(np.diff(sums[np.ix_(rows, columns)], axis=0), axis=1)
        blocks = psnr(totals / np.outer(np.diff(rows), np.diff(columns)))
        levels.append((blocks.mean(), 100 * np.mean(blocks >= GOOD)))
    return np.array(levels)
