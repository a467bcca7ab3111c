"""The repair of specks, handed their masks."""

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.dust import scatter
from support.reels import HEIGHT, WIDTH, footage, grainy

from vidinpaint.analysis.motion.blocks import block_motion, pyramid, warp_blocks
from vidinpaint.geometry import Rect
from vidinpaint.model import Damage, Picture
from vidinpaint.repair.specks import repair_specks

NONE = np.zeros((HEIGHT, WIDTH), bool)
HOLES = scatter(np.random.default_rng(0), HEIGHT, WIDTH, 25, sizes=(5, 14))[0] > 0


def repaired(image, holes, neighbours, filler=1):
    """The image with its holes wiped and repaired, and the mean share that came from the (image, mask) neighbours."""
    count, labels = cv2.connectedComponents(holes.view(np.uint8))
    specks = [Damage.of_mask(labels == label, "dust") for label in range(1, count)]
    result = image.copy()
    result[holes] = filler
    others = [(Picture.from_array(other), mask) for other, mask in neighbours]
    return result, np.mean(repair_specks(Picture.from_array(result), specks, holes, others, seed=7) or [0])


def error(result, truth):
    return np.sqrt(np.mean((result - truth)[HOLES] ** 2))


def moved(image, dx, dy):
    shift = np.array([[1, 0, dx], [0, 1, dy]], np.float32)
    return cv2.warpAffine(image, shift, image.shape[1::-1], flags=cv2.INTER_LANCZOS4, borderMode=cv2.BORDER_REFLECT)


def test_moving_flickering_neighbours_give_back_the_picture():
    image = footage(1, colour=True)[0]
    result, share = repaired(
        image, HOLES, [(0.8 * moved(image, 17.4, -6.3), NONE), (moved(image, -15.5, 4.7) + 0.1, NONE)]
    )
    smooth, no_share = repaired(image, HOLES, [])
    assert error(result, image) < 0.3 * error(smooth, image)
    assert share > 0.8
    assert no_share == 0


def test_unrelated_neighbours_do_little_harm():
    image = footage(1)[0]
    result, _ = repaired(image, HOLES, [(image[::-1].copy(), NONE), (image[::-1, ::-1].copy(), NONE)])
    assert error(result, image) < 1.25 * error(repaired(image, HOLES, [])[0], image)


def test_unmarked_dust_in_one_neighbour_is_outvoted():
    images = grainy(footage(1) * 4, 0.005)
    images[1][cv2.erode(HOLES.view(np.uint8), None) > 0] = 1
    result, _ = repaired(images[0], HOLES, [(image, NONE) for image in images[1:]])
    assert error(result, images[0]) < 0.02


@pytest.mark.parametrize("neighbours", [0, 1, 4])
@pytest.mark.parametrize("softness", [0, 0.8])
def test_the_repair_has_the_grain_of_its_surroundings(neighbours, softness):
    images = grainy([np.full((HEIGHT, WIDTH), 0.5, np.float32)] * 5, 0.02)
    images = [cv2.GaussianBlur(image, (0, 0), softness) if softness else image for image in images]
    result, _ = repaired(images[0], HOLES, [(image, NONE) for image in images[1 : 1 + neighbours]])
    detail, true_detail = (np.hypot(*np.gradient(image))[HOLES].mean() for image in (result, images[0]))
    assert 0.85 < detail / true_detail < 1.15


@given(st.integers(1, 60), st.integers(1, 60), st.integers(1, 4), st.floats(0, 0.9), st.integers(0, 3))
def test_only_holes_change_and_no_masked_pixel_is_used(height, width, channels, density, count):
    rng = np.random.default_rng(height + width)
    images = rng.random((count + 1, height, width, channels), np.float32)
    masks = np.kron(rng.random((count + 1, 10, 10)) < density, np.ones((6, 6), bool))[:, :height, :width].copy()
    masks[0, 0, 0] = False
    results = []
    for filler in (0, 1):
        images[masks] = filler
        results.append(repaired(images[0], masks[0], list(zip(images[1:], masks[1:], strict=True)), filler)[0])
    assert np.array_equal(results[0][~masks[0]], images[0][~masks[0]])
    assert np.array_equal(*results)


@pytest.mark.parametrize("step", [(0, 0), (2.3, -1.6), (-31.5, 12.2)])
def test_block_motion_follows_a_shift_through_flicker_and_dust(step):
    image = footage(1)[0]
    other = moved(image, *step)
    motion = block_motion(pyramid(np.where(HOLES, np.float32(1), image)), pyramid(0.7 * other + 0.1))
    assert np.median(np.abs(motion - step)[5:-5, 6:-6]) < 0.3
    assert np.abs(warp_blocks(other, motion, Rect(0, 0, *image.shape[::-1])) - image)[40:-40, 48:-48].mean() < 0.01
