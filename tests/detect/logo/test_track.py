"""Following a logo whose artwork is known, and the files and job entries that describe one."""

import json
from contextlib import closing
from dataclasses import replace

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, PngImagePlugin
from support.clips import read_planes, read_video
from support.logos import (
    encode,
    followed,
    found,
    layer,
    lettering,
    marked,
    overlay,
    psnr,
    save_artwork,
    shots,
    touched,
    unblended,
)

import vidinpaint
from vidinpaint.detect.interface import Search
from vidinpaint.detect.logo import LogoDetector
from vidinpaint.detect.logo.artwork import Artwork, Origin, Place
from vidinpaint.errors import RequestError
from vidinpaint.geometry import Rect
from vidinpaint.job.job import Job
from vidinpaint.job.logo import Logo
from vidinpaint.job.numbering import Numbering
from vidinpaint.job.times import Span
from vidinpaint.media import open_clip
from vidinpaint.model import Listener

GLASS = lettering(opacity=0.45)
MASTER = np.pad(lettering(size=(240, 108)), ((30, 30), (60, 0), (0, 0)))  # large, opaque and with a blank border


def test_white_artwork_is_found_on_a_pale_ground(tmp_path):
    clean = [205 + each // 16 for each in shots(1, 6, speed=0)]
    path = encode(tmp_path / "in.mkv", [overlay(each, GLASS, 200, 120) for each in clean])
    assert marked(followed(path, [Logo(save_artwork(tmp_path / "art.png", GLASS))])) == list(range(6))


@pytest.fixture(scope="module")
def episode(tmp_path_factory):
    """A clip with a translucent logo, and that logo as learned from it."""
    path = encode(
        tmp_path_factory.mktemp("episode") / "one.mkv", [overlay(each, GLASS, 14, 12) for each in shots(6, 5)]
    )
    (logo,) = found(path)
    return path, logo


@pytest.fixture
def master(tmp_path):
    return Logo(save_artwork(tmp_path / "master.png", MASTER))


def quality(frames, clean, masks):
    return psnr(unblended(frames), clean, np.array(masks) > 0.02)


def test_artwork_is_found_at_another_size_and_opacity(tmp_path, master):
    clean = shots(3, 6)
    path = encode(tmp_path / "in.mkv", [overlay(each, MASTER, 190, 20, 0.5, zoom=1 / 3) for each in clean])
    frames = followed(path, [master])
    assert len(marked(frames)) == len(clean)
    assert quality(frames, clean, layer(MASTER, 190, 20, zoom=1 / 3)[..., 3]) > 26


def test_drifting_artwork_is_tracked(tmp_path, master):
    clean = shots(3, 8)
    places = [(10 + 4.3 * index, 8 + 2.6 * index) for index in range(len(clean))]
    path = encode(
        tmp_path / "in.mkv", [overlay(f, MASTER, *at, 0.5, 1 / 3) for f, at in zip(clean, places, strict=True)]
    )
    frames = followed(path, [master])
    assert len(marked(frames)) == len(clean)
    assert quality(frames, clean, [layer(MASTER, *at, zoom=1 / 3)[..., 3] for at in places]) > 25


@pytest.mark.parametrize(("lookahead", "latest"), [(None, 15), (5, 30), (0, 34)])
def test_late_artwork_is_found_within_the_lookahead(tmp_path, master, lookahead, latest):
    frames = [overlay(each, MASTER, 190, 20, 0.5 * (index >= 15), 1 / 3) for index, each in enumerate(shots(4))]
    with closing(open_clip(encode(tmp_path / "in.mkv", frames), listener=Listener())) as clip:
        read, out = [], []
        source = (read.append(frame) or frame for frame in clip.frames())
        for frame in LogoDetector(Search(clip.info, lookahead=lookahead, logos=(master,))).mark(source):
            assert lookahead is None or len(read) - 1 - frame.index <= lookahead
            out.append(frame)
    assert [frame.index for frame in out] == list(range(40))
    assert 15 <= marked(out)[0] <= latest
    assert marked(out) == list(range(marked(out)[0], 40))


@pytest.mark.parametrize("case", ["fading", "resized at a place", "drifting"])
def test_a_stretch_with_its_reach_is_marked_as_in_a_whole_run(tmp_path, master, episode, case):
    frames = []
    for index, frame in enumerate(shots(6, 30, speed=2)):
        strength, x = 0.5 + 0.2 * np.sin(index / 15), 20.4 + 0.7 * index * (case == "drifting")
        art = (GLASS, 14, 12, strength) if case == "fading" else (MASTER, x, 20, strength, 1 / 3)
        frames.append(frame if 84 <= index < 90 else overlay(frame, *art))
    path = encode(tmp_path / "in.mkv", frames)
    logo = {"fading": episode[1], "drifting": master}.get(case, replace(master, at=(Rect(20, 20, 100, 56),)))
    whole, part = followed(path, [logo]), followed(path, [logo], 71 - LogoDetector.REACH, 125 + LogoDetector.REACH)
    assert marked(whole) == [*range(84), *range(90, 180)]
    for ours, theirs in zip(part[LogoDetector.REACH :][:54], whole[71:125], strict=True):
        assert [(each.rect, each.matte.alpha.tobytes()) for each in ours.damage] == [
            (each.rect, each.matte.alpha.tobytes()) for each in theirs.damage
        ]


def test_absent_logo_marks_nothing(tmp_path, master, episode):
    learned = episode[1]
    path = encode(tmp_path / "in.mkv", shots(6, 4, seed=1))
    assert marked(followed(path, [master, learned, Logo(learned.file)])) == []


def test_span_method_and_within_are_honoured(episode):
    path, logo = episode
    frames = followed(path, [replace(logo, span=Span.frames(5, 9), method="telea")])
    assert marked(frames) == [5, 6, 7, 8, 9]
    assert frames[5].damage[0].method == "telea"
    assert marked(followed(path, [Logo(logo.file, within=Rect(160, 90, 160, 90))])) == []


def test_logo_given_twice_is_unblended_once(episode):
    path, logo = episode
    assert {len(frame.damage) for frame in followed(path, [logo, Logo(logo.file)])} == {1}


@pytest.mark.parametrize("how", ["job", "file", "moved"])
def test_learned_logo_serves_another_episode_at_another_size(tmp_path, episode, how):
    x, y = (200, 120) if how == "moved" else (14, 12)
    clean = shots(3, 4, seed=1)

    def enlarged(image):
        return cv2.resize(image, None, fx=1.5, fy=1.5, interpolation=cv2.INTER_CUBIC)

    path = encode(tmp_path / "two.mkv", [enlarged(overlay(each, GLASS, x, y)) for each in clean])
    frames = followed(path, [episode[1].scaled(1.5, 1.5) if how == "job" else Logo(episode[1].file)])
    assert len(marked(frames)) == len(clean)
    assert quality(frames, [enlarged(each) for each in clean], enlarged(layer(GLASS, x, y)[..., 3])) > 26


def test_opaque_artwork_is_filled_and_nothing_else_changes(tmp_path):
    badge = lettering(plate=(200, 30, 40))
    path = encode(tmp_path / "in.mkv", [overlay(each, badge, 100, 60) for each in shots(2, 3)])
    Image.fromarray(np.uint8(badge[..., :3] * 255)).save(tmp_path / "flat.png")
    for frame in followed(path, [Logo(tmp_path / "flat.png")]):
        assert cv2.boundingRect(touched(frame).view(np.uint8)) == Rect(100, 60, 72, 32).grown(2)
        assert frame.damage[0].matte is None


def test_saved_job_repeats_auto_exactly(tmp_path, episode):
    path, _ = episode
    vidinpaint.detect_damage(path, tmp_path / "job.json", auto="logo")
    vidinpaint.remove(path, tmp_path / "job.mkv", job=tmp_path / "job.json", lossless=True)
    vidinpaint.remove(path, tmp_path / "auto.mkv", auto="logo", lossless=True)
    assert np.array_equal(read_video(tmp_path / "job.mkv"), read_video(tmp_path / "auto.mkv"))
    changed = read_planes(tmp_path / "auto.mkv")[0][0] != read_planes(path)[0][0]
    assert Rect(14, 12, 72, 32).grown(6).overlap(box := Rect(*cv2.boundingRect(changed.view(np.uint8)))) == box
    assert box.area >= 72 * 32


def test_ringing_is_reduced_over_a_plain_scene(tmp_path):
    ramps = [np.linspace(40 + step, 120 - step, 320)[None, :, None] * np.ones((180, 1, 3)) for step in range(0, 24, 3)]
    path = encode(tmp_path / "in.mkv", [overlay(each, GLASS, 14, 12) for each in ramps], crf=28)
    frames = followed(path, [Logo(save_artwork(tmp_path / "art.png", GLASS), (Rect(14, 12, 72, 32),))])
    inverted = [frame.picture.rgb8().astype(np.float32) for frame in frames]
    for picture, frame in zip(inverted, frames, strict=True):
        matte, crop = frame.damage[0].matte, picture[frame.damage[0].rect.slices]
        crop[:] = (crop - 255 * matte.colour) / (1 - matte.alpha[..., None])
    alpha = layer(GLASS, 14, 12)[..., 3]
    assert quality(frames, ramps, alpha) > psnr(inverted, ramps, alpha > 0.02) + 2


def test_learned_file_keeps_layers_and_origin(tmp_path):
    opacity = np.random.default_rng(0).uniform(0.1, 0.7, (9, 12, 1)).astype(np.float32)
    artwork = Artwork(opacity * np.float32([1.1, 0.5, 0.2, 1]), Origin(3, 4, 640, 360))
    artwork.save(tmp_path / "logo.png")
    loaded = Artwork.load(tmp_path / "logo.png")
    assert loaded.origin == artwork.origin
    assert np.abs(loaded.layers - artwork.layers).max() < 1e-3


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.floats(0, 9), st.floats(0, 9), st.floats(0.1, 3))
def test_rendering_keeps_the_amount_and_centre_of_ink(x, y, zoom):
    place = Place(x, y, 72 * zoom, 32 * zoom)
    rect = place.cover.grown(3)
    opacity = Artwork(np.ones((32, 72, 4), np.float32)).render(place, rect)[..., 3]
    assert opacity.sum() == pytest.approx(place.width * place.height, rel=0.01)
    centre = np.average(np.arange(rect.width) + 0.5 + rect.x, weights=opacity.sum(axis=0))
    assert centre == pytest.approx(x + place.width / 2, abs=0.1)


def with_note(path, text):
    note = PngImagePlugin.PngInfo()
    note.add_text("vidinpaint-logo", text)
    Image.new("RGBA", (8, 8), "white").save(path, pnginfo=note)


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda path: path.write_text("not a picture"), "Logo: "),
        (lambda path: Image.new("RGBA", (8, 8)).save(path), "is blank"),
        (lambda path: with_note(path, '{"version": 2}'), "later release"),
        (lambda path: with_note(path, "[]"), "is damaged"),
        (lambda path: with_note(path, '{"version": 1, "at": [0, 0], "size": [0, 0], "white": 1}'), "is damaged"),
    ],
)
def test_bad_artwork_is_refused(tmp_path, episode, write, message):
    write(tmp_path / "logo.png")
    with pytest.raises(RequestError, match=message):
        followed(episode[0], [Logo(tmp_path / "logo.png")])


def test_place_outside_the_picture_is_refused(episode):
    path, logo = episode
    with pytest.raises(RequestError, match="does not fit the 320x180 picture"):
        followed(path, [replace(logo, at=(Rect(400, 0, 72, 32),))])


def test_artwork_larger_than_the_picture_or_half_out_of_it_is_harmless(tmp_path, episode):
    path, logo = episode
    huge = save_artwork(tmp_path / "huge.png", lettering("XQ", (900, 30), plate=(0, 90, 0)))
    assert marked(followed(path, [Logo(huge)])) == []
    frames = followed(path, [replace(logo, at=(Rect(318, 178, 72, 32), Rect(150, 90, 1, 1)))])
    assert all(touched(frame).sum() < 60 for frame in frames)


def test_job_entry_round_trips_and_scales(tmp_path):
    job = Job((Logo(tmp_path / "logo.png", (Rect(10, 20, 30, 40),), roams=True),), size=(320, 180))
    loaded = Job.from_json(json.loads(json.dumps(job.to_json(tmp_path))), tmp_path)
    assert loaded == job
    assert loaded.fitted(640, 360, Numbering()).regions[0].places() == (Rect(20, 40, 60, 80),)


@pytest.mark.parametrize("places", [[1, 2, 3, 4], [[1, 2, 3]], [[1, 2, 0, 4]], "1,2,3,4", [[0, 0, 9, 9]] * 65])
def test_bad_places_are_refused(tmp_path, places):
    with pytest.raises(RequestError, match="places"):
        Job.from_json({"version": 1, "regions": [{"logo": "logo.png", "places": places}]}, tmp_path)
