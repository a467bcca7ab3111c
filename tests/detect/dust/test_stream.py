"""The dust detector as a step of a stream: delay, order, odd pictures, and the whole command."""

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.reels import caught, detector, dusty, find_in_8_bits, footage, frames_of, grainy, mask_of, stored, strays

from vidinpaint.detect.dust import DustDetector
from vidinpaint.geometry import Rect
from vidinpaint.model import Damage, Frame, Picture


@settings(max_examples=25)
@given(st.lists(st.sampled_from([0, 0, 1, 2, "blend", "cut"]), max_size=16), st.sampled_from([0, 1, 2, 5, None]))
def test_frames_come_back_in_order_unchanged_and_within_the_lookahead(script, lookahead):
    images = [image[:96, :128] for image in dusty(grainy(footage(3)), 30)]
    special = {"blend": (images[0] + images[1]) / 2, "cut": 1 - images[0]}
    arrays = [stored(special[step] if step in special else images[step]) for step in script]
    copies, read = [array.copy() for array in arrays], []
    source = (read.append(frame) or frame for frame in frames_of(arrays))
    indices = []
    for frame in detector((96, 128), lookahead=lookahead).mark(source):
        assert len(read) - 1 - frame.index <= (DustDetector.REACH if lookahead is None else lookahead)
        indices.append(frame.index)
    assert indices == list(range(len(script)))
    assert all(map(np.array_equal, arrays, copies))


def test_the_past_alone_is_enough():
    clean = grainy(footage(8))
    dirty = dusty(clean)
    masks = find_in_8_bits(dirty, lookahead=0)
    assert caught(masks[1:], dirty[1:], clean[1:]) > 0.95
    assert strays(masks, dirty, clean) < 0.001


def test_with_the_past_alone_a_thing_that_appears_and_stays_is_kept_after_its_first_frame():
    images = grainy(footage(1) * 8)
    for image in images[3:]:
        image[100:106, 200:206] = 1
    assert not np.any(find_in_8_bits(images, lookahead=0)[4:])


def test_repairs_made_downstream_do_not_change_later_marks():
    dirty = dusty(grainy(footage()))
    arrays, masks = [stored(image) for image in dirty], []
    for frame in detector(arrays[0].shape).mark(frames_of(arrays)):
        masks.append(mask_of(frame))
        arrays[frame.index][:] = 0
    assert np.array_equal(masks, find_in_8_bits(dirty))


def test_a_stretch_with_its_reach_is_marked_as_in_a_whole_run():
    dirty = dusty(grainy(footage(16)), opacity=(0.2, 1))
    assert np.array_equal(
        find_in_8_bits(dirty[3:])[DustDetector.REACH :], find_in_8_bits(dirty)[3 + DustDetector.REACH :]
    )


def test_what_another_detector_has_marked_is_not_marked_again():
    images = grainy(footage(1) * 5)
    images[2][60:120, 200:202] = 1
    assert find_in_8_bits(images)[2][60:120, 200].all()
    frames = list(frames_of([stored(image) for image in images]))
    frames[2].damage.append(Damage(Rect(199, 58, 4, 64), np.ones((64, 4), bool), kind="scratch"))
    assert not any(mask_of(frame).any() for frame in detector(images[0].shape).mark(iter(frames)))


@settings(max_examples=30)
@given(st.integers(1, 70), st.integers(1, 70), st.integers(1, 4), st.integers(1, 4), st.booleans())
def test_any_small_picture_gets_marks_that_lie_inside_it(height, width, channels, count, floating):
    rng = np.random.default_rng(height * width)
    odd = [0, 1, 60000, -3, np.nan, np.inf] if floating else [0, 255]
    arrays = np.full((count, height, width, channels), 0.5 if floating else 128, np.float32 if floating else np.uint8)
    arrays[rng.random(arrays.shape[:3]) < 0.003] = rng.choice(odd)
    for frame in detector((height, width), sensitivity=3).mark(frames_of(arrays)):
        for damage in frame.damage:
            assert damage.rect.overlap(frame.picture.bounds) == damage.rect
            assert damage.hole.shape == (damage.rect.height, damage.rect.width)


def test_a_change_of_size_starts_afresh():
    clean = grainy(footage())
    dirty = dusty(clean)
    pictures = [Picture.from_array(stored(image if index < 3 else image[:-8])) for index, image in enumerate(dirty)]
    frames = (Frame(picture, index, index / 24) for index, picture in enumerate(pictures))
    masks = [mask_of(frame) for frame in detector(dirty[0].shape).mark(frames)]
    assert caught(masks[:3], dirty[:3], clean[:3]) > 0.95
    assert all(mask.any() for mask in masks[3:])


@pytest.mark.parametrize("suffix", ["png", "tif"])
def test_the_command_restores_a_16_bit_scan_and_changes_only_what_it_records(cli, tmp_path, suffix):
    clean = grainy(footage(colour=True))
    dirty = [stored(image, 65535) for image in dusty(clean)]
    (tmp_path / "scan").mkdir()
    for index, image in enumerate(dirty):
        cv2.imwrite(f"scan/{index:04d}.{suffix}", image[..., ::-1])
    assert cli("remove", "scan", "-o", "clean/", "--auto", "dust", "--save-masks", "masks")[0] == 0
    result = np.array([cv2.imread(str(path), -1)[..., ::-1] for path in sorted(tmp_path.glob("clean/*"))])
    masks = np.array([cv2.imread(str(path), 0) > 0 for path in sorted(tmp_path.glob("masks/*.png"))])
    assert np.array_equal(result[~masks], np.array(dirty)[~masks])
    before, after = (np.mean((np.array(each) / 65535 - np.clip(clean, 0, 1)) ** 2) for each in (dirty, result))
    assert after < 0.04 * before
