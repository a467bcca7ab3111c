"""The detector's side of its contract: formats, settings, streaming and odd input."""

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.scratches import HEIGHT, WIDTH, Scratch, eight_bit, marked, remaining, scratched, shot, unblended

from vidinpaint.detect.interface import Search
from vidinpaint.detect.scratches import ScratchDetector
from vidinpaint.geometry import Rect
from vidinpaint.model import Channel, ClipInfo, ColourSpace, Frame, Picture
from vidinpaint.model.damage import painted

THREE = (Scratch(x=90), Scratch(x=210, shade=0, rows=((0.2, 0.8),)), Scratch(x=320, opacity=0.15))


def log_coded(rgb):
    """Printing density as Cineon stores it, with black at 95 and white at 685."""
    return Picture.from_array(np.rint(685 + 300 * np.log10(0.0108 + 0.9892 * rgb**2.2)).astype(np.uint16), 1023)


def subsampled(rgb):
    space = ColourSpace("yuv", 255, full_range=False)
    y, cb, cr = cv2.split(space.from_rgb(rgb))
    halves = (
        Channel(eight_bit(cv2.resize(each, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)), 1, 1)
        for each in (cb, cr)
    )
    return Picture((Channel(eight_bit(y)), *halves), space)


VERSIONS = {
    "16-bit": lambda rgb: Picture.from_array(np.rint(rgb * 65535).astype(np.uint16)),
    "10-bit log": log_coded,
    "linear half float": lambda rgb: Picture.from_array((4 * rgb**2.2).astype(np.float16)),
    "grey": lambda rgb: Picture.from_array(eight_bit(rgb[..., 1])),
    "4:2:0": subsampled,
    "with alpha": lambda rgb: Picture.from_array(eight_bit(np.dstack([rgb, np.ones_like(rgb[..., 0])]))),
    "2K": lambda rgb: Picture.from_array(cv2.resize(eight_bit(rgb), (2048, 1474), interpolation=cv2.INTER_CUBIC)),
}


@pytest.mark.parametrize("version", VERSIONS)
def test_detection_is_as_good_on_any_version_of_a_clip(version):
    convert, clean = VERSIONS[version], shot(5, pan=2)
    frames = marked([convert(frame) for frame in scratched(clean, *THREE)])
    scale = frames[0].picture.width / WIDTH
    for frame in frames:
        places = sorted((each.rect.x + each.rect.width / 2) / scale for each in frame.damage)
        assert places == pytest.approx([90, 210, 320], abs=4)
    truth, seen = (each.colour.to_rgb(each.read()) for each in (convert(clean[3]), frames[3].picture))
    assert np.nansum((unblended(frames[3]) - truth) ** 2) < 0.3**2 * np.sum((seen - truth) ** 2)
    assert not any(frame.damage for frame in marked([convert(frame) for frame in clean[:3]]))


def test_a_one_pixel_scratch_is_found_at_2k():
    rng, large = np.random.default_rng(0), [cv2.resize(frame, (2048, 1474)) for frame in shot(3, pan=2, grain=0)]
    frames = [frame + 0.01 * rng.standard_normal((1474, 2048, 1), np.float32) for frame in large]
    for frame in frames:
        frame[:, 1001] = 0.6 * frame[:, 1001] + 0.4
    (damage,) = marked([frame.clip(0, 1) for frame in frames])[1].damage
    profile = damage.matte.colour[..., 1].astype(np.float32).mean(axis=0)
    assert damage.rect.x + profile.argmax() == 1001
    assert profile.max() > 0.7 * np.abs(profile).sum()


def test_a_coloured_scratch_is_undone_in_subsampled_colour():
    clean = shot(5, pan=2)
    frames = marked([subsampled(frame) for frame in scratched(clean, Scratch(shade=(0.8, 0.25, 0.6), width=1.3))])
    truth, seen = (each.colour.to_rgb(each.read()) for each in (subsampled(clean[3]), frames[3].picture))
    assert np.sum((unblended(frames[3]) - truth) ** 2) < 0.35**2 * np.sum((seen - truth) ** 2)


@pytest.mark.parametrize(("lookahead", "held"), [(0, 0), (2, 2), (None, 4), (100, 4)])
def test_no_more_frames_are_held_back_than_allowed_and_no_pixel_changes(lookahead, held):
    damaged, read = [eight_bit(frame) for frame in scratched(shot(7, pan=2), Scratch())], []

    def source():
        for index, rgb in enumerate(damaged):
            read.append(index)
            yield Frame(Picture.from_array(rgb.copy()), 500 + index, index / 24, starts_shot=not index)

    for index, frame in enumerate(
        ScratchDetector(Search(ClipInfo("test", WIDTH, HEIGHT), lookahead=lookahead)).mark(source())
    ):
        assert (frame.index, read[-1]) == (500 + index, min(index + held, 6))
        assert np.array_equal(frame.picture.rgb8(), damaged[index])
        assert frame.damage or (index, lookahead) == (0, 0)
        for channel in frame.picture.channels:  # as a repair would
            channel.samples[:] = 0


def test_live_a_new_scratch_is_caught_on_its_first_frame():
    clean = shot(6)
    damaged = scratched(clean, Scratch(frames=range(2, 6)))
    assert remaining(marked(damaged, lookahead=0), damaged, clean) < 0.1


def test_within_limits_the_damage_but_not_the_evidence():
    within = Rect(180, 100, 60, 30)
    for frame in marked(scratched(shot(4, pan=2), *THREE), within=within):
        (damage,) = frame.damage
        assert damage.rect.overlap(within) == damage.rect
        assert damage.rect.height == 30


def test_a_scratch_that_never_moves_needs_more_sensitivity():
    damaged = scratched(shot(5), Scratch(jitter=0))
    assert not any(frame.damage for frame in marked(damaged))
    assert all(frame.damage for frame in marked(damaged, sensitivity=2))


def test_less_sensitivity_spares_a_doubtful_line():
    damaged = scratched(shot(7, pan=1), Scratch(frames=range(3, 4), rows=((0.3, 0.5),)))
    assert [any(frame.damage for frame in marked(damaged, sensitivity=each)) for each in (1, 0.4)] == [True, False]


def test_in_a_still_picture_shape_is_enough():
    clean = shot(1)
    damaged = scratched(clean, Scratch())
    assert remaining(marked(damaged, kind="still"), damaged, clean) < 0.15


def test_sprocket_holes_and_sound_track_are_left_alone():
    frames = scratched(shot(5, pan=2), Scratch())
    for index, frame in enumerate(frames):
        frame[:, :70] = frame[:, -40:] = 0.02
        frame[:, 50 + index % 2 : 53] = 0.95
        for top in range(20, HEIGHT, 72):
            frame[top : top + 30, 10:32] = frame[top : top + 30, -30:-8] = 1
    for frame in marked(frames):
        assert np.flatnonzero(painted(frame.damage, frame.picture.bounds).any(axis=0)) == pytest.approx(200, abs=8)
        assert frame.damage


@settings(max_examples=25)
@given(st.integers(1, 150), st.integers(1, 150), st.sampled_from(["black", "noise", "stripes", "not numbers"]))
def test_any_picture_passes_through(width, height, content):
    rng, pictures = np.random.default_rng(0), []
    for index in range(3):
        image = rng.random((height, width, 3), np.float32) * (content != "black")
        if content == "stripes":
            image *= 0.05
            image[:, index::9] = 1
        if content == "not numbers":
            image[::3, ::7], image[1::5, 2::9] = np.nan, np.inf
        pictures.append(Picture.from_array(image))
    frames = marked(pictures, sensitivity=2)
    assert [frame.index for frame in frames] == [0, 1, 2]
    for damage in (each for frame in frames for each in frame.damage):
        assert damage.rect.overlap(pictures[0].bounds) == damage.rect
        assert np.isfinite(damage.matte.colour).all()
