"""What the subtitle detector marks, and when."""

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.clips import read_video, write_video
from support.subtitles import (
    OUTLINED,
    PLAIN,
    Cue,
    as_frames,
    assert_masked,
    burn,
    holes,
    info_of,
    mark,
    mark_file,
    scene,
)

from vidinpaint.detect.interface import Search
from vidinpaint.detect.overlay import OverlayDetector
from vidinpaint.geometry import Rect
from vidinpaint.model import Orientation

ONE, OTHER, TWO = "Where did you leave the keys?", "Nobody knows, my friend.", "I told you twice already:\nit is gone."
COMPRESSED = {"crf": "20", "preset": "ultrafast"}
STYLES = {
    "outlined": (ONE, OUTLINED),
    "two lines": (TWO, OUTLINED),
    "three lines": ("First of all,\n" + TWO, OUTLINED.but(size=28)),
    "a very short second line": (ONE + "\nI", OUTLINED),
    "one word": ("Yes?", OUTLINED),
    "yellow": (ONE, OUTLINED.but(colour="yellow")),
    "red": (ONE, OUTLINED.but(colour="red", size=30)),
    "black in a white outline": (ONE, OUTLINED.but(colour="black", outline_colour="white", size=28)),
    "plain": (ONE, PLAIN),
    "shadowed": (ONE, PLAIN.but(shadow=2)),
    "heavy outline": (ONE, OUTLINED.but(outline=4, size=26)),
    "small": (ONE, OUTLINED.but(size=13, outline=1)),
    "large": ("Run, quickly!", OUTLINED.but(size=52, outline=3)),
    "at the top": (ONE, OUTLINED.but(y=0.14)),
    "at the left": (ONE, OUTLINED.but(x=0.05, anchor="ld")),
    "Cyrillic": ("Где ты оставил ключи?", OUTLINED.but(font="DejaVuSans.ttf")),
    "Arabic": ("أين تركت المفاتيح يا صديقي", OUTLINED.but(font="DejaVuSans.ttf", size=26)),
}


def spans(frames):
    """The first and the last frame of each damage object."""
    found = {}
    for frame in frames:
        for damage in frame.damage:
            found.setdefault(damage, []).append(frame.index)
    return [(indices[0], indices[-1]) for indices in found.values()]


@pytest.mark.parametrize("name", STYLES)
def test_a_style_is_masked_on_the_frames_of_its_cue(name, tmp_path):
    text, style = STYLES[name]
    images, truth = burn(scene(18), [Cue(text, 3, 14, style)])
    frames = mark_file(write_video(tmp_path / "in.mkv", images, codec="libx264", options=COMPRESSED))
    assert_masked(frames, truth, missed=0.01)
    assert spans(frames) == [(3, 14)]


def test_masks_follow_the_glyphs_and_not_their_rectangle():
    images, truth = burn(scene(12), [Cue(TWO, 2, 9, OUTLINED.but(size=30))])
    assert truth.sum() < holes(mark(images)).sum() < 1.5 * truth.sum()


@pytest.mark.parametrize("moving", [True, False])
def test_cues_from_the_first_frame_and_without_a_gap_are_kept_apart(moving):
    cues = [Cue(ONE, 0, 10), Cue(OTHER, 11, 20), Cue(TWO, 25, 35)]
    images, truth = burn(scene(36, moving), cues)
    frames = mark(images)
    assert_masked(frames, truth)
    assert spans(frames) == [(cue.first, cue.last) for cue in cues]
    assert [frames[cue.first].damage[0].label for cue in cues] == [1, 2, 3]
    assert {damage.kind for frame in frames for damage in frame.damage} == {"subtitles"}


@pytest.mark.parametrize("after", ["Where did you leave the dogs?", "Where did you leave the keys? Tell me."])
def test_a_cue_that_changes_only_in_part_gets_a_new_mask(after):
    style = OUTLINED.but(x=0.2, anchor="ld")
    images, truth = burn(scene(28), [Cue(ONE, 2, 12, style), Cue(after, 13, 24, style)])
    assert_masked(mark(images), truth)


def test_words_that_are_added_one_by_one_are_all_masked():
    words, style = ONE.split(), OUTLINED.but(x=0.2, anchor="ld")
    cues = [Cue(" ".join(words[:count]), 6 * count - 15, 6 * count - 10, style) for count in range(3, 7)]
    images, truth = burn(scene(30), cues)
    assert_masked(mark(images), truth)


def test_a_cue_keeps_its_mask_across_a_cut_to_its_own_colour():
    images = scene(24)
    images[12:] = 245
    images, truth = burn(images, [Cue(ONE, 4, 19)])
    frames = mark(images)
    assert frames[12].starts_shot
    assert_masked(frames, truth)
    assert spans(frames) == [(4, 19)]


def test_a_cue_longer_than_the_lookahead_has_one_mask():
    images, truth = burn(scene(50, moving=False), [Cue(ONE, 5, 44, PLAIN)])
    frames = mark(images, lookahead=16)
    assert_masked(frames, truth)
    assert spans(frames) == [(5, 44)]


@pytest.mark.parametrize("fade", [3, 9])
def test_fades_are_masked_to_their_faintest_frames(fade):
    images, truth = burn(scene(44), [Cue(TWO, 4, 38, fade=fade)])
    assert_masked(mark(images), truth)


def test_two_close_lines_of_different_sizes_in_the_black_bar():
    images = scene(16)
    images[:, 300:] = 0
    upper, lower = PLAIN.but(size=26, colour="skyblue", y=0.925), PLAIN.but(size=15, y=0.965)
    images, truth = burn(images, [Cue(OTHER.upper(), 3, 12, upper), Cue("I am going to see no one", 3, 12, lower)])
    frames = mark(images)
    assert_masked(frames, truth, margin=11)
    bleed = cv2.dilate(truth[5].view(np.uint8), np.ones((1, 11), np.uint8)) > 0
    assert holes(frames)[5][bleed].mean() > 0.97
    assert not holes(frames)[:, :304].any()


def test_dark_lines_are_not_hidden_by_the_light_gaps_between_their_letters():
    style = PLAIN.but(box=(255, 255, 255, 180), colour="black")
    images, truth = burn(scene(28), [Cue(TWO, 4, 12, style), Cue("Nobody told me\n" + ONE, 16, 25, style)])
    assert not (truth & ~holes(mark(images))).any()


def test_cues_at_the_top_and_the_foot_are_separate():
    images, truth = burn(scene(20), [Cue(ONE, 2, 14), Cue(OTHER, 6, 17, OUTLINED.but(y=0.14))])
    frames = mark(images)
    assert_masked(frames, truth)
    assert spans(frames) == [(2, 14), (6, 17)]


def test_a_grid_behind_the_text_is_neither_text_nor_a_box():
    images = np.full((16, 360, 640, 3), 35, np.uint8)
    images[:, 5::17] = images[:, :, 3::17] = 210
    images, truth = burn(images, [Cue(TWO, 3, 12)])
    frames = mark(images)
    assert_masked(frames, truth)
    assert not any(damage.matte for frame in frames for damage in frame.damage)


@pytest.mark.parametrize("moving", [True, False])
def test_clean_footage_is_left_alone(moving):
    assert not spans(mark(scene(30, moving)))


def test_a_sign_that_moves_with_the_scene_is_left_alone():
    sign = burn(scene(1), [Cue(ONE, 0, 0)])[0][0]
    shifts = (np.float32([[1, 0, 0.4 * index], [0, 1, -0.1 * index]]) for index in range(30))
    assert not spans(mark([cv2.warpAffine(sign, shift, (640, 360), borderMode=cv2.BORDER_REFLECT) for shift in shifts]))


@pytest.mark.parametrize("colour", ["black", "white"])
def test_a_sign_in_a_still_shot_is_left_alone(colour):
    images = scene(36, moving=False)
    images[10:26] = 200 if colour == "black" else 90
    images, _ = burn(images, [Cue("LEAVE IT HERE", 10, 25, PLAIN.but(colour=colour, size=34))])
    flicker = 1 - 0.08 * (np.arange(36) % 2)
    assert not spans(mark((images * flicker[:, None, None, None]).astype(np.uint8)))


def test_a_name_in_the_corner_is_not_a_subtitle():
    images, _ = burn(scene(20), [Cue("Channel 9", 0, 19, OUTLINED.but(x=0.88, y=0.12))])
    assert not spans(mark(images))


def test_within_limits_the_search_and_allows_any_place():
    middle = Cue(OTHER, 2, 11, OUTLINED.but(x=0.3, y=0.5))
    images, _ = burn(scene(14), [Cue(ONE, 2, 11), middle])
    assert_masked(mark(images, within=Rect(31, 131, 331, 70)), burn(images, [middle])[1])
    assert not holes(mark(images))[:, :200].any()


def test_sensitivity_decides_on_faint_text():
    images, truth = burn(np.full((14, 360, 640, 3), 110, np.uint8), [Cue(ONE, 2, 11, PLAIN.but(colour="#909090"))])
    assert not spans(mark(images, sensitivity=0.1))
    assert_masked(mark(images), truth)
    assert_masked(mark(images, sensitivity=3), truth)


@pytest.mark.parametrize("lookahead", [0, 1, 4, 9])
def test_a_short_lookahead_is_kept_and_cues_are_masked_from_their_first_frame(lookahead):
    images, truth = burn(scene(30), [Cue(ONE, 0, 8), Cue(TWO, 9, 17), Cue(OTHER, 22, 27)])
    read, frames = [], []
    source = (read.append(frame) or frame for frame in as_frames(images, first=100))
    for frame in OverlayDetector(Search(info_of(images), kinds=("subtitles",), lookahead=lookahead)).mark(source):
        assert len(read) - len(frames) - 1 <= lookahead
        frames.append(frame)
        frame.picture.channels[1].samples[:] = 0  # as the repair changes a frame that has left
    assert frames == read
    assert_masked(frames, truth)
    assert {frame.damage[0].label for frame in frames[9:18]} == {2}


def test_large_pictures_are_masked_with_few_frames_held():
    images, truth = burn(scene(1, size=(3840, 2160)), [Cue(ONE, 0, 0, OUTLINED.but(size=110, outline=7))])
    grey, read = cv2.cvtColor(images[0], cv2.COLOR_RGB2GRAY), []
    source = (read.append(frame) or frame for frame in as_frames([grey] * 200))
    first = next(OverlayDetector(Search(info_of([grey]), kinds=("subtitles",))).mark(source))
    assert len(read) * grey.nbytes < 400 << 20
    assert_masked([first], truth, margin=14)


@pytest.mark.parametrize("orientation", [Orientation(1), Orientation(2), Orientation(3, mirrored=True)])
def test_text_is_level_as_shown_and_masks_are_as_stored(orientation):
    shown, truth = burn(scene(12, size=(481, 271)), [Cue(ONE, 2, 9)])
    images = [orientation.to_stored(image) for image in shown]
    frames = mark(images, info_of(images, orientation=orientation))
    assert_masked(frames, [orientation.to_stored(mask) for mask in truth])


@pytest.mark.parametrize("pix_fmt", ["yuv422p10le", "yuv444p", "yuv411p", "gray16le", "gbrp12le", "yuva420p"])
def test_pixel_formats(pix_fmt, tmp_path):
    images, truth = burn(scene(10, size=(424, 240)), [Cue(ONE, 1, 8, OUTLINED.but(size=16, outline=1))])
    assert_masked(mark_file(write_video(tmp_path / "in.mkv", images, pix_fmt=pix_fmt)), truth)


def test_a_single_floating_point_picture():
    images, truth = burn(scene(1), [Cue(ONE, 0, 0)])
    picture = images.astype(np.float32) / 255
    picture[0, 0, :2] = [[np.nan], [np.inf]]
    assert_masked(mark(picture), truth)


def test_no_frames():
    assert list(OverlayDetector(Search(info_of(scene(1)))).mark(iter([]))) == []


@settings(max_examples=60)
@given(st.data())
def test_any_crop_and_any_settings_give_damage_inside_the_search(data):
    style = data.draw(st.sampled_from([OUTLINED, PLAIN.but(box=(0, 0, 0, 140)), PLAIN.but(colour="lime")]))
    images, _ = burn(scene(9)[:, 260:], [Cue(TWO, data.draw(st.integers(0, 3)), 7, style)])

    def rect_in(width, height):
        x, y = (data.draw(st.integers(0, side // 2)) for side in (width, height))
        return Rect(x, y, *(side - data.draw(st.integers(0, side - 1)) for side in (width - x, height - y)))

    images = images[(slice(None), *rect_in(640, 100).slices)]
    info = info_of(images)
    within = rect_in(info.width, info.height) if data.draw(st.booleans()) else None
    given_images = images.copy()
    lookahead, sensitivity = data.draw(st.sampled_from([None, 0, 2])), data.draw(st.sampled_from([0.1, 1, 10]))
    frames = mark(images, within=within, lookahead=lookahead, sensitivity=sensitivity)
    assert [frame.index for frame in frames] == list(range(9))
    assert np.array_equal(images, given_images)
    for damage in (damage for frame in frames for damage in frame.damage):
        assert damage.rect.overlap(within or info.bounds) == damage.rect
        assert damage.hole.shape == (damage.rect.height, damage.rect.width)


@pytest.mark.parametrize(
    "style",
    [
        PLAIN.but(box=(0, 0, 0, 100)),
        PLAIN.but(box=(0, 0, 0, 180)),
        PLAIN.but(box=(0, 0, 0, 128), band=True),
        PLAIN.but(box=(20, 30, 140, 150)),
        PLAIN.but(box=(255, 255, 255, 170), colour="black"),
    ],
    ids=["faint", "dark", "band", "blue", "white"],
)
def test_a_translucent_box_is_a_veil_that_gives_the_scene_back(style):
    clean = scene(16)
    images, truth = burn(clean, [Cue(TWO, 3, 12, style)])
    frames = mark(images)
    assert spans(frames) == [(3, 12)]
    [damage] = frames[8].damage
    assert not (truth[8] & ~holes(frames)[8]).any()
    seen, true = (each[8][damage.rect.slices] / 255 for each in (images, clean))
    undone = (seen - damage.matte.colour) / (1 - damage.matte.alpha[..., None])
    veiled = (seen != true).any(axis=2) & ~damage.hole
    assert veiled.sum() > truth[8].sum()
    assert abs(undone - true)[veiled].mean() < 8 / 255


def test_a_fading_box_is_undone_by_as_much_as_it_shows():
    cue = Cue(ONE, 2, 27, PLAIN.but(box=(0, 0, 0, 153)), fade=5)
    frames = mark(burn(scene(30), [cue])[0])
    opacities = [float(frame.damage[0].matte.alpha.max()) for frame in frames[2:28]]
    assert opacities == pytest.approx([0.6 * cue.strength(index) for index in range(2, 28)], abs=0.08)


@pytest.mark.parametrize("text", ["why, oh why, was anyone so angry", "MEMBERS WERE NEVER NUMEROUS"])
def test_outlines_that_run_together_are_not_a_box(text):
    images, truth = burn(
        np.full((12, 360, 640, 3), 170, np.uint8), [Cue(text, 2, 9, OUTLINED.but(outline=3, shadow=2))]
    )
    frames = mark(images)
    assert_masked(frames, truth)
    assert frames[5].damage[0].matte is None


def test_an_opaque_box_is_a_hole():
    clean = scene(14)
    images, _ = burn(clean, [Cue(ONE, 2, 11, PLAIN.but(box=(0, 0, 0, 255)))])
    frames = mark(images)
    assert_masked(frames, (images != clean).any(axis=3))
    assert frames[5].damage[0].matte is None


def test_the_command_restores_a_still_scene_and_touches_nothing_else(cli):
    clean = scene(20, moving=False)
    images, truth = burn(clean, [Cue(ONE, 3, 9), Cue(TWO, 10, 16)])
    write_video("in.mkv", images, pix_fmt="bgr0")
    assert cli("remove", "in.mkv", "-o", "out.mkv", "--auto", "subtitles", "--lossless")[0] == 0
    result = read_video("out.mkv").astype(int)
    assert abs(result - clean)[truth].mean() < 3
    assert np.array_equal(result[:3], clean[:3])
    assert np.array_equal(result[:, :250], clean[:, :250])
