"""Finding and learning logos with nothing but the clip."""

from contextlib import closing

import av
import cv2
import numpy as np
import pytest
from support.clips import write_video
from support.logos import (
    HEIGHT,
    WIDTH,
    encode,
    followed,
    found,
    layer,
    lettering,
    marked,
    overlay,
    psnr,
    shots,
    touched,
    unblended,
)

from vidinpaint.geometry import Rect
from vidinpaint.job.job import Job
from vidinpaint.media import open_clip
from vidinpaint.model import Listener
from vidinpaint.pipeline.marking import Marker
from vidinpaint.pipeline.survey import surveyed

GLASS = lettering(opacity=0.45)
BADGE = lettering("N24", plate=(200, 30, 40))


def covered(art, x, y):
    return layer(art, x, y)[..., 3] > 0.02


def assert_tight(mask, truth):
    assert mask[truth].mean() > 0.995
    assert not mask[cv2.dilate(truth.view(np.uint8), np.ones((13, 13))) == 0].any()


def marked_by(path, regions):
    with (
        closing(open_clip(path, listener=Listener())) as clip,
        closing(Marker(Job(tuple(regions)), clip, Listener())) as marker,
    ):
        return list(marker.frames(range(len(clip.frame_times()))))


def found_in(tmp_path, frames, **settings):
    path = encode(tmp_path / "in.mkv", frames)
    logos = found(path, **settings)
    return logos, marked_by(path, logos)


def test_translucent_logo_is_unblended_and_opaque_one_is_a_hole(tmp_path):
    clean = shots()
    logos, frames = found_in(tmp_path, [overlay(overlay(each, GLASS, 14, 12), BADGE, 230, 135) for each in clean])
    assert len(logos) == 2
    assert all(len(frame.damage) == 2 for frame in frames)
    assert len({damage for frame in frames for damage in frame.damage}) == 2
    assert_tight(touched(frames[0], holes_only=True), covered(BADGE, 230, 135))
    assert_tight(touched(frames[0]), covered(BADGE, 230, 135) | covered(GLASS, 14, 12))
    assert psnr(unblended(frames), clean, covered(GLASS, 14, 12)) > 28


@pytest.mark.parametrize(
    ("art", "x", "y"),
    [
        (lettering(colour=(0, 0, 0), opacity=0.5), WIDTH - 72, 0),
        (lettering(colour=(255, 220, 0), plate=(0, 60, 200)) * np.float32([1, 1, 1, 0.5]), 20, 14),
    ],
    ids=["black, flush with a corner", "two colours"],
)
def test_opacity_is_learned_whatever_the_colour(tmp_path, art, x, y):
    _, frames = found_in(tmp_path, [overlay(each, art, x, y) for each in shots()])
    (damage,) = frames[0].damage
    error = damage.matte.alpha - layer(art, x, y)[..., 3][damage.rect.slices]
    assert damage.hole is None
    assert np.abs(error).mean() < 0.04
    assert_tight(touched(frames[0]), covered(art, x, y))


def test_only_the_opaque_lettering_of_a_translucent_plate_is_filled(tmp_path):
    art, clean = lettering("NEWS", (96, 40), plate=(0, 0, 0), plate_opacity=0.45), shots()
    _, frames = found_in(tmp_path, [overlay(each, art, 210, 12) for each in clean])
    hole, plate = touched(frames[0], holes_only=True), covered(art, 210, 12)
    assert hole[layer(art, 210, 12)[..., 3] > 0.9].all()
    assert hole.sum() < 0.5 * plate.sum()
    assert psnr(unblended(frames), clean, plate & ~hole) > 26


def test_fading_logo_is_learned_at_full_strength_and_followed(tmp_path):
    clean = shots(8)
    strengths = np.clip(np.minimum(np.arange(80) - 9, 70 - np.arange(80)) / 12, 0, 1)
    _, frames = found_in(tmp_path, [overlay(f, GLASS, 14, 12, s) for f, s in zip(clean, strengths, strict=True)])
    assert set(np.flatnonzero(strengths > 0.3)) <= set(marked(frames)) <= set(np.flatnonzero(strengths))
    for frame in (frames[15], frames[40], frames[64]):
        opacity = np.median(
            frame.damage[0].matte.alpha[layer(GLASS, 14, 12)[frame.damage[0].rect.slices][..., 3] > 0.44]
        )
        assert opacity == pytest.approx(0.45 * strengths[frame.index], abs=0.05)


def test_jumping_logo_is_marked_once_where_it_is(tmp_path):
    places = [(14, 12) if index // 20 % 2 else (230, 135) for index in range(80)]
    _, frames = found_in(tmp_path, [overlay(each, BADGE, *at) for each, at in zip(shots(8), places, strict=True)])
    for frame, at in zip(frames, places, strict=True):
        assert len(frame.damage) == 1
        assert_tight(touched(frame), covered(BADGE, *at))


def test_visit_too_short_to_learn_is_found_by_matching(tmp_path):
    places = [(230, 135) if 60 <= index < 68 else (14, 12) for index in range(80)]
    (logo, _), frames = found_in(tmp_path, [overlay(f, BADGE, *at) for f, at in zip(shots(8), places, strict=True)])
    assert logo.roams
    assert all(touched(frame)[covered(BADGE, *at)].all() for frame, at in zip(frames, places, strict=True))


def letterboxed(frames):
    frames = np.array(frames)
    frames[:, :34] = frames[:, -34:] = 0
    return frames


def subtitled(frames):
    cues = [
        lettering(text, (190, 26), plate=(0, 0, 0), plate_opacity=0)
        for text in ("we never said so", "we need both keys")
    ]
    return [overlay(frame, cues[index // 30], 65, 145) for index, frame in enumerate(frames)]


def filmed(art):
    """A little askew, and in the scene's light and focus."""
    corners = np.float32([[0, 0], [72, 0], [72, 32], [0, 32]])
    askew = cv2.getPerspectiveTransform(corners, np.float32([[4, 9], [70, 2], [72, 36], [5, 38]]))
    light = np.linspace([0.6, 0.65, 0.65, 1], [0.8, 0.9, 0.9, 1], 72, dtype=np.float32)
    return cv2.GaussianBlur(cv2.warpPerspective(art * light, askew, (76, 42)), (0, 0), 0.7)


def signposted(frames):
    """A fixed camera on a scene with a sign in it, and something moving through."""
    scene = overlay(frames[0], filmed(BADGE), 230, 12)
    return [cv2.circle(scene.copy(), (20 + 4 * index, 110), 40, (30, 200, 220), -1) for index in range(len(frames))]


@pytest.mark.parametrize("change", [list, letterboxed, subtitled, signposted, np.zeros_like])
def test_these_are_not_logos(tmp_path, change):
    assert found(encode(tmp_path / "in.mkv", change(shots()))) == []


def test_logo_in_a_black_bar(tmp_path):
    art = lettering(size=(60, 22))
    _, frames = found_in(tmp_path, [overlay(each, art, 20, 5) for each in letterboxed(shots())])
    assert_tight(touched(frames[0]), covered(art, 20, 5))


def test_logo_switched_on_over_a_fixed_shot(tmp_path):
    still = shots(1, 60, speed=0)
    _, frames = found_in(tmp_path, [overlay(each, BADGE, 236, 10, index >= 25) for index, each in enumerate(still)])
    assert marked(frames) == list(range(25, 60))
    assert_tight(touched(frames[-1]), covered(BADGE, 236, 10))


def test_thing_carried_into_a_fixed_shot_is_not_a_logo(tmp_path):
    still = shots(1, 60, speed=0)
    frames = [overlay(each, filmed(BADGE), 236, 10 + 5 * max(0, 25 - index)) for index, each in enumerate(still)]
    assert found(encode(tmp_path / "in.mkv", frames)) == []


@pytest.mark.parametrize(("length", "speed"), [(24, 3), (24, 0), (1, 0)], ids=["pan", "fixed", "one frame"])
def test_rough_box_becomes_a_tight_mask_in_a_single_shot(tmp_path, length, speed):
    frames = [overlay(overlay(each, BADGE, 30, 24), BADGE, 230, 135) for each in shots(1, length, speed)]
    _, frames = found_in(tmp_path, frames, within=Rect(12, 6, 112, 70))
    assert len(marked(frames)) == length
    assert_tight(touched(frames[0]), covered(BADGE, 30, 24))


def test_plate_in_the_colours_of_a_fixed_scene_is_cut_out_whole(tmp_path):
    still = shots(1, 1)[0]
    art = lettering("N24", plate=tuple(np.median(still[:80, :130], axis=(0, 1))))
    _, frames = found_in(tmp_path, [overlay(still, art, 30, 24)] * 4, within=Rect(12, 6, 112, 70))
    assert_tight(touched(frames[0]), covered(art, 30, 24))


@pytest.mark.parametrize("pix_fmt", ["yuv420p10le", "gbrp16le", "gray"])
def test_other_pixel_formats(tmp_path, pix_fmt):
    clean = shots(6, 4)
    path = write_video(tmp_path / "in.mkv", [overlay(each, GLASS, 15, 13) for each in clean], pix_fmt=pix_fmt)
    truth = unblended(followed(write_video(tmp_path / "clean.mkv", clean, pix_fmt=pix_fmt), []))
    assert psnr(unblended(followed(path, found(path))), truth, covered(GLASS, 15, 13)) > 30


def test_logo_learned_from_a_turned_clip_is_saved_as_shown(tmp_path):
    turned = tmp_path / "turned.mp4"
    with av.open(str(turned), "w") as container:
        stream = container.add_stream("libx264", 25, {"crf": "16", "preset": "veryfast"}, width=WIDTH, height=HEIGHT)
        stream.set_display_rotation(90, hflip=True)
        for each in shots(6, 4):
            container.mux(stream.encode(av.VideoFrame.from_ndarray(overlay(each, BADGE, 14, 12), "rgb24")))
        container.mux(stream.encode())
    (logo,) = found(turned)
    assert logo.places()[0].height > 2 * logo.places()[0].width - 10
    assert cv2.imread(str(logo.file)).shape[:2] == logo.places()[0][:1:-1]
    assert_tight(touched(followed(turned, [logo])[0]), covered(BADGE, 14, 12))


@pytest.mark.parametrize("size", [(2, 2), (16, 16), (64, 4)])
@pytest.mark.parametrize("within", [None, Rect(0, 0, 2, 2)])
def test_tiny_pictures_hold_no_logo(tmp_path, size, within):
    frames = [cv2.resize(each, size) for each in shots(2, 4)]
    assert found(write_video(tmp_path / "in.mkv", frames), within=within) == []


def test_a_short_stay_in_a_long_clip_is_learned_with_progress(tmp_path):
    small = lettering(size=(40, 20), plate=(200, 30, 40))
    scenes = [each[:96, :128] for each in shots(10, 3)]
    frames = (overlay(scenes[index // 16], small, 8, 8, 200 <= index < 300) for index in range(480))
    path, heard, listener = encode(tmp_path / "in.mkv", frames), [], Listener()
    listener.progress = lambda stage, done, total: heard.append(done)
    with closing(open_clip(path, listener=listener)) as clip:
        (logo,) = surveyed(Job(auto=("logo",)), clip, tmp_path / "in", listener).regions
    assert logo.places()[0].overlap(Rect(8, 8, 40, 20)).area == 800
    assert heard == list(range(1, 481))
