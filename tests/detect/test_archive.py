"""What an archivist can set and keep: sensitivities, frame numbers, mattes and the record. And hard reels."""

import hashlib
import json
from fractions import Fraction

import cv2
import numpy as np
import OpenImageIO as oiio
import pytest
from support.clips import read_video, write_video
from support.dust import shape, soil
from support.reels import HEIGHT, WIDTH, caught, dusty, find_in_8_bits, footage, grainy, stored
from support.scratches import Scratch, eight_bit, scratched, shot

from vidinpaint.detect.dust import classify
from vidinpaint.media import read_image

FIRST = 86400


def write_scan(folder, images, first=FIRST):
    folder.mkdir()
    for number, image in enumerate(images, first):
        spec = oiio.ImageSpec(image.shape[1], image.shape[0], 3, "uint8")
        spec.attribute("smpte:TimeCode", oiio.TypeTimeCode, (0x01000000 + number - first, 0))
        file = oiio.ImageOutput.create("dpx")
        assert file.open(str(folder / f"reel.{number:06}.dpx"), spec)
        assert file.write_image(np.dstack([image] * 3) if image.ndim == 2 else image) and file.close()


def read_scan(folder):
    return np.array([read_image(path) for path in sorted(folder.glob("*.dpx"))]).astype(int)


def changed(tmp_path, name="out"):
    return np.flatnonzero((read_scan(tmp_path / name) != read_scan(tmp_path / "scan")).any(axis=(1, 2, 3))).tolist()


@pytest.fixture
def scan(cli, tmp_path):
    write_scan(tmp_path / "scan", map(stored, dusty(grainy(footage(6)))))


@pytest.mark.parametrize("span", ["86402n-86403n", "01:00:00:02-01:00:00:03", "2f-3f"])
def test_frame_numbers_and_timecode_are_times_and_appear_in_the_report(cli, tmp_path, scan, span):
    assert cli("remove", "scan", "-o", "out", "--box", f"9,9,20,20@{span}", "--report", "r.json", "--checksums")[0] == 0
    report = json.loads((tmp_path / "r.json").read_text())
    assert changed(tmp_path) == [2, 3]
    assert (report["regions"][0]["number"], report["regions"][0]["timecode"]) == (86402, "01:00:00:02")
    assert report["vidinpaint"] and report["date"] and report["settings"]["regions"][0]["box"] == [9, 9, 20, 20]
    written = (tmp_path / "out" / "reel.086402.dpx").read_bytes()
    assert report["sha256"]["output"]["reel.086402.dpx"] == hashlib.sha256(written).hexdigest()


@pytest.mark.parametrize(("trim", "complaint"), [("5n-", "give 86400n to 86405n"), ("00:59:00:00-", "starts at")])
def test_a_label_that_the_scan_lacks_is_refused(cli, scan, trim, complaint):
    status, errors = cli("remove", "scan", "-o", "out", "--box", "9,9,20,20", "--trim", trim)
    assert status == 2 and complaint in errors


@pytest.mark.parametrize(
    ("numbers", "expected", "warns"),
    [(range(86402, 86408), [2], True), ([86403], [3], False), (range(6), [0], False), (range(1, 7), [0], False)],
)
def test_numbered_mattes_go_to_the_frames_of_their_numbers(cli, tmp_path, scan, numbers, expected, warns):
    (tmp_path / "mattes").mkdir()
    for number in numbers:
        mask = np.zeros((HEIGHT, WIDTH), np.uint8)
        mask[20:40, 20:40] = 255 * (number == numbers[0])
        cv2.imwrite(f"mattes/matte.{number:06}.png", mask)
    status, errors = cli("remove", "scan", "-o", "out", "--mask", "mattes")
    assert (status, changed(tmp_path), "Warning" in errors) == (0, expected, warns)


@pytest.mark.parametrize("flags", [[], ["--chunk-frames", "3"]])
def test_saved_mattes_keep_kinds_and_opacity_and_repeat_the_repair(cli, tmp_path, flags):
    write_scan(tmp_path / "scan", map(eight_bit, dusty(scratched(shot(6, pan=2), Scratch()), 6)))
    assert (
        cli("remove", "scan", "-o", "out", "--auto", "scratches,dust", "--save-masks", "m/a.%06d.exr", *flags)[0] == 0
    )
    layers = oiio.ImageBuf(str(tmp_path / "m" / "a.086402.exr"))
    planes = dict(zip(layers.spec().channelnames, layers.get_pixels().transpose(2, 0, 1), strict=True))
    assert planes["dust.hole"].any() and 0.3 < planes["scratches.A"].max() < 0.75
    assert cli("remove", "scan", "-o", "again", "--mask", "m/a.%06d.exr")[0] == 0
    assert np.mean(abs(read_scan(tmp_path / "again") - read_scan(tmp_path / "out")) > 1) < 0.001


def test_masks_are_not_saved_among_the_frames(cli, scan):
    status, errors = cli("remove", "scan", "-o", "out", "--auto", "dust", "--save-masks", "scan/m%06d.png")
    assert status == 4 and "one of this run's files" in errors


def test_sensitivity_can_differ_by_detector_and_range_and_detect_lists_shots(cli, tmp_path, scan):
    flags = ["--auto", "dust", "--sensitivity", "scratches=2", "--sensitivity", "dust=0.1@86401n-86402n"]
    status, errors = cli("remove", "scan", "-o", "out", *flags)
    assert (status, changed(tmp_path)) == (0, [0, 3, 4, 5]) and "without --auto scratches" in errors
    assert "0f-5f, 86400n-86405n, 01:00:00:00-01:00:00:05" in cli("detect", "scan", "-o", "a.json", "--auto", "dust")[1]


def blotched(size, shade, images=None):
    images, cover = images or grainy(footage(5)), np.zeros((HEIGHT, WIDTH), np.float32)
    piece = shape(np.random.default_rng(size), size)
    left = 340 if shade == 0 else 20  # over the lit bank, or the rock
    cover[130 : 130 + len(piece), left : left + piece.shape[1]] = piece
    return [soil(each, cover, shade) if index == 2 else each for index, each in enumerate(images)], cover > 0.5


@pytest.mark.parametrize(
    ("settings", "taken"),
    [
        ({}, [True, True]),
        ({"largest": 16}, [True, False]),
        ({"shade": "dark"}, [False, True]),
        ({"shade": "bright"}, [True, False]),
    ],
)
def test_size_and_shade_limit_what_is_taken(settings, taken):
    images, small = blotched(8, 1.0)
    images, large = blotched(30, 0.0, images)
    mask = find_in_8_bits(images, **settings)[2]
    assert [mask[each].mean() > 0.5 for each in (small, large)] == taken


def test_a_large_speck_is_a_finding_that_can_be_vetoed(cli, tmp_path):
    images, large = blotched(30, 0.0)
    write_scan(tmp_path / "scan", map(stored, images))
    assert cli("detect", "scan", "-o", "job.json", "--auto", "dust")[0] == 0
    job = json.loads((tmp_path / "job.json").read_text())
    assert job["regions"][0]["findings"].pop()["start"] == "2f"
    (tmp_path / "job.json").write_text(json.dumps(job))
    assert cli("remove", "scan", "-o", "out", "--job", "job.json")[0] == 0
    assert np.array_equal(read_scan(tmp_path / "out")[2][large], read_scan(tmp_path / "scan")[2][large])


def test_a_batch_keeps_each_reels_repairs_and_names_what_it_did_not_copy(cli, tmp_path, scan):
    (tmp_path / "scan" / "sound.wav").write_bytes(b"RIFF")
    status, errors = cli("batch", "scan", "-o", "out", "--auto", "dust", "--workers", "1")
    [reel] = json.loads((tmp_path / "out" / "vidinpaint-report.json").read_text())["files"]
    assert status == 0 and "not copied: sound.wav" in errors and reel["not_copied"] == ["sound.wav"]
    assert {each["number"] for each in json.loads((tmp_path / reel["repairs"]).read_text())["regions"]} > {FIRST}


def test_a_drawing_held_on_twos_has_new_dirt_on_each_frame():
    clean = grainy([each for each in footage(8)[::2] for _ in range(2)], 0.002)
    dirty = dusty(clean, 4, opacity=(0.25, 0.4))
    assert caught(find_in_8_bits(dirty), dirty, clean) > 0.9


def test_the_spokes_of_a_drawn_wheel_are_kept():
    images = []
    for index in range(7):
        image = np.full((HEIGHT, WIDTH), 200, np.uint8)
        for angle in np.arange(8) * np.pi / 4 + 0.3 * index:
            inner, outer = (np.rint(120 + r * np.array([np.cos(angle), np.sin(angle)])).astype(int) for r in (55, 72))
            cv2.line(cv2.line(image, (120, 120), outer, 20, 2, cv2.LINE_AA), inner, outer, 20, 7, cv2.LINE_AA)
        images.append(cv2.circle(image, (120, 120), 50, 20, 4, cv2.LINE_AA) / np.float32(255))
    assert not np.any(find_in_8_bits(grainy(images)))


@pytest.mark.parametrize(("radius", "thickness", "taken"), [(4, cv2.FILLED, True), (7, 1, False), (9, 1, False)])
def test_on_clean_film_a_doubtful_outline_is_kept_however_small(monkeypatch, radius, thickness, taken):
    def odds(_residuals, spots):  # doubtful for the drawing, and against the grain's specks
        return np.tile(np.where(spots.table[:, classify.AREA] > 20, 2.5, -20), (2, 1))

    def opinions(_network, _residuals, _spots, odds):
        asked = np.flatnonzero(odds > 0)
        return asked, np.full(len(asked), 2.0)

    monkeypatch.setattr(classify, "log_odds", odds)
    monkeypatch.setattr(classify, "second_opinions", opinions)
    images = np.full((5, HEIGHT, WIDTH), 0.7, np.float32)
    cv2.circle(images[2], (120, 120), radius, 0.1, thickness)
    assert find_in_8_bits(grainy(images, 0.002))[2].any() == taken


def test_a_hair_in_the_gate_is_found():
    clean, cover = grainy(footage(8)), np.zeros((HEIGHT, WIDTH), np.uint8)
    down = np.arange(50)
    cv2.polylines(
        cover, [np.c_[120 + 12 * np.sin(down / 14), HEIGHT - 1 - down].astype(np.int32)], False, 255, 2, cv2.LINE_AA
    )
    dirty = [soil(image, np.roll(cover, index % 2, 1) * np.float32(0.9 / 255), 0) for index, image in enumerate(clean)]
    assert caught(find_in_8_bits(dirty), dirty, clean) > 0.85


def test_dust_and_a_crack_are_found_on_a_single_photograph(cli):
    [clean], crack = footage(1), np.zeros((HEIGHT, WIDTH), np.uint8)
    cv2.polylines(crack, [np.array([(40, 200), (90, 170), (120, 174), (190, 120)])], False, 230, 2, cv2.LINE_AA)
    dirty = soil(dusty([clean], 8)[0], crack / np.float32(255), 1)
    cv2.imwrite("in.png", stored(dirty))
    assert cli("remove", "in.png", "-o", "out.png", "--auto", "dust")[0] == 0
    assert np.mean((cv2.imread("out.png", 0) / 255 - clean) ** 2) < 0.4 * np.mean((dirty - clean) ** 2)


@pytest.mark.parametrize("first_field", [0, 1])
def test_telecined_film_is_cleaned_as_film_and_keeps_its_cadence(cli, first_field):
    clean = grainy(footage(12))

    def telecined(images):
        frames = []
        for one, other in (
            4 * cycle + np.array(pair) for cycle in range(3) for pair in ((0, 0), (1, 1), (1, 2), (2, 3), (3, 3))
        ):
            frames.append(frame := stored(images[other]))
            frame[first_field::2] = stored(images[one])[first_field::2]
        return np.array(frames)

    def restored(name, frames, rate):
        write_video(f"{name}.mkv", frames, pix_fmt="gray", rate=rate)
        assert cli("remove", f"{name}.mkv", "-o", f"{name}-out.mkv", "--auto", "dust", "--lossless")[0] == 0
        return read_video(f"{name}-out.mkv", "gray")

    film = dusty(clean)
    dirty, true = telecined(film), telecined(clean)
    result = restored("video", dirty, Fraction(30000, 1001))
    as_film = telecined(restored("film", np.array([stored(each) for each in film]), 24) / np.float32(255))
    before, after, best = (((each.astype(float) - true) ** 2).sum(axis=(1, 2)) for each in (dirty, result, as_film))
    assert after.sum() < 0.1 * before.sum()
    assert np.all(before - after > 0.9 * (before - best))
    assert np.mean(result != dirty) < 0.03


def test_a_level_scratch_is_undone(cli):
    clean = [np.ascontiguousarray(each.swapaxes(0, 1)) for each in shot(6, pan=2)]
    dirty = [eight_bit(each.swapaxes(0, 1)) for each in scratched(shot(6, pan=2), Scratch())]
    write_video("in.mkv", dirty, pix_fmt="bgr0")
    assert cli("remove", "in.mkv", "-o", "out.mkv", "--auto", "scratches")[0] == 0
    before, after = (np.square(np.array(each) / 255 - clean).sum() for each in (dirty, read_video("out.mkv")))
    assert after < 0.1 * before


def test_more_sensitivity_repairs_no_less_at_the_foot_of_a_grainy_frame():
    dirty = dusty(grainy(footage(4), 0.03), 40)
    low, high = (np.array(find_in_8_bits(dirty, sensitivity=each))[:, -HEIGHT // 4 :].sum() for each in (2, 10))
    assert 0 < low <= high


def test_unrelated_numbered_photographs_are_cleaned_one_by_one(cli, tmp_path):
    [picture] = footage(1)
    write_scan(tmp_path / "scan", map(stored, dusty([picture, 1 - picture, picture[::-1].copy()], 8)))
    assert cli("remove", "scan", "-o", "out", "--auto", "dust")[0] == 0 and changed(tmp_path)
    for path in sorted(tmp_path.glob("scan/*")):
        assert cli("remove", path, "-o", "alone.dpx", "--auto", "dust", "--overwrite")[0] == 0
        given = read_image(path)
        assert np.array_equal(read_image("alone.dpx") != given, read_image(tmp_path / "out" / path.name) != given)


@pytest.mark.parametrize("leak", [0, 0.25])
def test_a_soft_and_uneven_infrared_map_takes_all_of_each_speck(cli, leak):
    y, x = np.mgrid[-1:1:120j, -1:1:200j]
    dust = np.zeros(x.shape)
    for number in range(8):
        cv2.circle(dust, (25 + number % 4 * 50, 35 + number // 4 * 50), 3, 1, -1)
    dust, clean = cv2.GaussianBlur(dust, (0, 0), 0.7), 0.55 + 0.3 * np.sin(3 * x + 2 * y)
    infrared = 0.9 * (1 - 0.7 * dust) * (1 - leak + leak * clean) + np.random.default_rng(0).normal(0, 0.005, x.shape)
    cv2.imwrite("in.png", stored(np.dstack([clean * (1 - 0.9 * dust)] * 3 + [infrared]), 65535))
    assert cli("remove", "in.png", "-o", "out.png", "--infrared")[0] == 0
    assert abs(cv2.imread("out.png", -1)[..., 1] / 65535 - clean).max() < 0.03
