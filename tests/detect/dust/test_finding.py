"""What the dust detector finds, and what it leaves."""

import cv2
import numpy as np
import pytest
from support.dust import shape, soil
from support.reels import HEIGHT, WIDTH, caught, dusty, find, find_in_8_bits, footage, grainy, stored, strays

from vidinpaint.geometry import Rect


def sky(count):
    return [np.repeat(np.linspace(0.4, 0.8, HEIGHT, dtype=np.float32)[:, None], WIDTH, axis=1)] * count


def with_disc(image, x, y, radius=4, level=0.1):
    cover = cv2.circle(np.zeros(image.shape, np.uint8), (int(x), int(y)), radius, 255, -1, cv2.LINE_AA) / np.float32(
        255
    )
    return soil(image, cover, level)


def test_specks_and_hairs_are_found_in_every_frame_from_first_to_last():
    clean = grainy(footage())
    dirty = dusty(clean)
    masks = find_in_8_bits(dirty)
    for mask, one, other in zip(masks, dirty, clean, strict=True):
        assert caught([mask], [one], [other]) > 0.95
    assert strays(masks, dirty, clean) < 0.0005


def test_faint_soft_dust_is_found():
    clean = grainy(footage())
    dirty = dusty(clean, 20, opacity=(0.25, 0.45), softness=1.0)
    assert caught(find_in_8_bits(dirty), dirty, clean) > 0.85


@pytest.mark.parametrize("size", [20, 45])
def test_a_blotch_is_found_whole(size):
    clean = grainy(footage(5))
    blotch = shape(np.random.default_rng(1), size)
    cover = np.pad(blotch, [(90, HEIGHT - 90 - blotch.shape[0]), (250, WIDTH - 250 - blotch.shape[1])])
    dirty = [soil(image, 0.9 * cover, 1) if index == 2 else image for index, image in enumerate(clean)]
    assert caught(find_in_8_bits(dirty), dirty, clean) > 0.99


@pytest.mark.parametrize("sigma", [0, 0.01, 0.04])
def test_clean_film_is_left_alone_whatever_its_grain(sigma):
    assert np.mean(find_in_8_bits(grainy(footage(8), sigma))) < 0.0001


def test_flicker_and_gate_weave_change_nothing():
    rng = np.random.default_rng(3)
    unsteady = []
    for image in footage(8):
        shift = np.column_stack([np.eye(2), rng.normal(0, 2.5, 2)])
        light = cv2.resize(rng.uniform(0.8, 1.1) + rng.normal(0, 0.05, (2, 2)), (WIDTH, HEIGHT)).astype(np.float32)
        unsteady.append(cv2.warpAffine(image, shift, (WIDTH, HEIGHT), borderMode=cv2.BORDER_REFLECT) * light)
    clean = grainy(unsteady)
    dirty = dusty(clean)
    masks = find_in_8_bits(dirty)
    assert caught(masks, dirty, clean) > 0.97
    assert strays(masks, dirty, clean) < 0.001


def test_both_sides_of_a_cut_are_searched():
    clean = grainy(footage(4) + [image[::-1, ::-1].copy() for image in footage(4)])
    dirty = dusty(clean)
    masks = find_in_8_bits(dirty)
    assert caught(masks[3:5], dirty[3:5], clean[3:5]) > 0.95
    assert strays(masks, dirty, clean) < 0.0005


@pytest.mark.parametrize("compression_noise", [0, 0.002])
def test_a_repeated_frame_gets_the_same_marks_each_time(compression_noise):
    order = [0, 0, 1, 2, 2, 2, 3, 4, 4]
    clean = grainy(footage(5))
    clean, dirty = ([images[index] for index in order] for images in (clean, dusty(clean)))
    masks = find_in_8_bits(grainy(dirty, compression_noise, seed=5))
    assert caught(masks, dirty, clean) > 0.97
    assert np.array_equal(masks[3], masks[5])


def test_dust_that_a_blended_frame_echoes_is_found_in_both():
    clean = grainy(footage(12)[::2])
    clean, dirty = ([*each[:3], (each[2] + each[3]) / 2, *each[3:]] for each in (clean, dusty(clean)))
    masks = find_in_8_bits(dirty)
    for index in (2, 3, 4):
        assert caught([masks[index]], [dirty[index]], [clean[index]]) > 0.95


def test_a_still_picture_without_grain_is_not_taken_for_repeats():
    clean = footage(1) * 5
    dirty = dusty(clean, 2)
    assert caught(find_in_8_bits(dirty), dirty, clean) > 0.97


@pytest.mark.parametrize(("speed", "specks"), [(9, 0), (30, 0), (55, 0), (9, 10), (30, 10)])
def test_a_thrown_ball_is_not_dust_even_on_dusty_film(speed, specks):
    path = [(25 + speed * index, 150 - 14 * index + 1.5 * index**2) for index in range(7)]
    clean = grainy([with_disc(image, *place) for image, place in zip(sky(7), path, strict=True)])
    masks = find_in_8_bits(dusty(clean, specks, seed=2))
    assert not any(mask[int(y), int(x)] for mask, (x, y) in zip(masks, path, strict=True))


def test_the_same_disc_in_one_frame_only_is_dust():
    images = sky(5)
    images[2] = with_disc(images[2], 200, 120)
    assert find_in_8_bits(grainy(images))[2][116:125, 196:205].mean() > 0.8


def test_a_bird_that_flaps_is_not_dust():
    images = []
    for index, image in enumerate(sky(8)):
        x, lift = 30 + 40 * index, (5, 1, -4, 0)[index % 4]
        wings = np.array([(x - 8, 100 - lift), (x, 100), (x + 8, 100 - lift)], np.int32)
        images.append(cv2.polylines(image.copy(), [wings], False, 0.1, 2))
    assert not np.any(find_in_8_bits(grainy(images)))


@pytest.mark.parametrize("specks", [0, 10])
def test_a_glint_that_swells_and_fades_is_not_dust(specks):
    y, x = np.mgrid[:HEIGHT, :WIDTH].astype(np.float32)
    glow = np.exp(-((x - 200) ** 2 + (y - 60) ** 2) / 12)
    images = [image + height * glow for image, height in zip(sky(7), (0, 0, 0.15, 0.5, 0.15, 0, 0), strict=True)]
    assert not np.array(find_in_8_bits(dusty(grainy(images), specks)))[:, 60, 200].any()


def test_sensitivity_moves_the_bar():
    clean = grainy(footage(), 0.015)
    dirty = dusty(clean, 20, opacity=(0.08, 0.2), softness=0.8)
    low, usual, high = (caught(find_in_8_bits(dirty, sensitivity=each), dirty, clean) for each in (0.5, 1, 2))
    assert low + 0.03 < usual < high - 0.03


def test_nothing_outside_within_is_marked():
    clean = grainy(footage())
    dirty = dusty(clean, 20)
    within = Rect(151, 43, 170, 131)
    masks = np.array(find_in_8_bits(dirty, within=within))
    inner = (slice(None), *within.grown(-8).slices)
    assert caught(masks[inner], np.array(dirty)[inner], np.array(clean)[inner]) > 0.95
    masks[:, *within.slices] = False
    assert not masks.any()


def test_the_border_of_an_overscan_is_left_alone():
    clean = grainy([np.pad(image, [(20, 20), (60, 60)], constant_values=0.02) for image in footage()], 0.004)
    dirty = dusty(clean, 12, sizes=(3, 6))
    masks = np.array(find_in_8_bits(dirty))
    assert masks[:, 20:-20, 60:-60].any(axis=(1, 2)).all()
    masks[:, 20:-20, 60:-60] = False
    assert not masks.any()


def _linear(image):
    return image.clip(0, 1) ** 2.2


def _log(image):
    """Cineon's curve, in 10 bits."""
    return stored((685 + 300 * np.log10(0.0108 + 0.9892 * _linear(image))) / 1023, 1023)


def _enlarged(image):
    return stored(cv2.resize(image, None, fx=5, fy=5, interpolation=cv2.INTER_CUBIC), 65535)


@pytest.mark.parametrize(
    ("version", "peak"),
    [
        pytest.param(_log, 1023, id="10-bit log"),
        pytest.param(lambda image: stored(image, 65535), None, id="16-bit"),
        pytest.param(lambda image: stored(_linear(image), 65535), None, id="16-bit linear"),
        pytest.param(lambda image: (4 * _linear(image)).astype(np.float16), None, id="half-float linear"),
        pytest.param(_enlarged, None, id="2K"),
    ],
)
def test_detection_is_as_good_on_other_versions_of_a_clip(version, peak):
    clean = grainy(footage(5, colour=True))
    dirty = dusty(clean, 20, opacity=(0.3, 0.9))
    usual = caught(find_in_8_bits(dirty), dirty, clean)
    masks = find([version(image) for image in dirty], peak)
    masks = [
        cv2.resize(mask.view(np.uint8), (WIDTH, HEIGHT), interpolation=cv2.INTER_NEAREST_EXACT) > 0 for mask in masks
    ]
    assert caught(masks, dirty, clean) > max(usual - 0.02, 0.93)
    assert strays(masks, dirty, clean) < 0.002


def test_dust_that_lands_on_a_highlight_is_no_glint():
    y, x = np.mgrid[:HEIGHT, :WIDTH].astype(np.float32)
    images = [image + 0.2 * np.exp(-((x - 200) ** 2 + (y - 60) ** 2) / 80) for image in sky(5)]
    images[2] = with_disc(images[2], 201, 61, radius=2, level=1)
    assert find_in_8_bits(grainy(images))[2][61, 201]


def test_a_repeat_that_an_encoder_has_touched_up_in_places_is_still_a_repeat():
    clean = grainy(footage(5))
    clean, dirty = ([*each[:3], each[2].copy(), *each[3:]] for each in (clean, dusty(clean)))
    dirty[3][8:16, 8:16] += 0.05
    assert caught(find_in_8_bits(dirty)[2:4], dirty[2:4], clean[2:4]) > 0.95
