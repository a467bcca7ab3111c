"""`vidinpaint score`, on real files."""

import json

import numpy as np
import pytest
from PIL import Image
from support.clips import moving_frames, write_video
from support.scenes import box

from vidinpaint.cli import run

HOLE = box(20, 10, 16, 12, (48, 64))
FRAMES = (np.array(list(moving_frames(4))) // 2 + 50).astype(np.uint8)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(HOLE).save("mask.png")
    Image.fromarray(FRAMES[0]).save("clean.png")
    Image.fromarray(FRAMES[0] + HOLE[..., None] * np.uint8([2, 0, 10])).save("result.png")


@pytest.fixture
def score(capsys):
    def parsed(line):
        assert run(["score", *line.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return parsed


def test_an_image_is_measured_in_its_hole(score):
    measured = score("result.png --truth clean.png --mask mask.png")
    assert (measured["version"], measured["pixels"], measured["temporal_error"]) == (1, 192, None)
    assert measured["mse"] == pytest.approx({"red": 4, "green": 0, "blue": 100}, abs=0.01)
    assert measured["quadtree"][0]["psnr"] == pytest.approx(measured["frame_psnr"])
    assert measured == score("result.png --truth clean.png --box 20,10,16,12")


def test_without_a_mask_the_whole_picture_counts(score):
    measured = score("result.png --truth clean.png")
    assert measured["pixels"] == 48 * 64
    assert measured["psnr"] == pytest.approx(measured["frame_psnr"])


def test_the_table_holds_every_measure(capsys):
    assert run(["score", "result.png", "--truth", "clean.png", "--mask", "mask.png"]) == 0
    table = capsys.readouterr().out
    for expected in ("red 4.00  green 0.00  blue 100.00", "32.73 dB", "SSIM", "S-CIELAB", "Temporal", "30 dB"):
        assert expected in table


def test_a_video_has_a_temporal_error(score):
    flickering = FRAMES.copy()
    flickering[::2, HOLE] += 6
    write_video("clean.mkv", FRAMES, pix_fmt="bgr0")
    write_video("result.mkv", flickering, pix_fmt="bgr0")
    measured = score("result.mkv --truth clean.mkv --mask mask.png")
    assert (measured["frames"], measured["temporal_error"]) == (4, pytest.approx(6, abs=0.01))
    assert measured["mse"]["green"] == pytest.approx(18, abs=0.01)


def test_depths_and_colour_models_may_differ(score):
    write_video("clean.mkv", FRAMES, pix_fmt="bgr0")
    write_video("result.mkv", FRAMES, pix_fmt="yuv444p10le")
    assert 45 < score("result.mkv --truth clean.mkv")["psnr"] < 100


def test_pictures_are_compared_as_shown(score):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(np.rot90(FRAMES[0])).save("turned.png", exif=exif)
    assert score("result.png --truth turned.png --mask mask.png") == score(
        "result.png --truth clean.png --mask mask.png"
    )


def test_alpha_has_its_own_error(score):
    for name, alpha in (("result.png", 200), ("clean.png", 205)):
        Image.fromarray(np.dstack([FRAMES[0], np.full(HOLE.shape, alpha, np.uint8)])).save(name)
    assert score("result.png --truth clean.png")["mse"]["alpha"] == pytest.approx(25, abs=0.01)


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("small.png --truth clean.png", 2, "same size"),
        ("result.png --truth clean.mkv", 2, "has 1 frame and clean.mkv has more"),
        ("clean.mkv --truth result.png", 2, "has 1 frame and clean.mkv has more"),
        ("result.png --truth clean.png --mask empty.png", 2, "empty"),
        ("result.png --truth clean.png --pixels-per-degree nan", 2, "1 to 1000"),
        ("result.png --truth absent.png", 3, "absent.png"),
        ("- --truth -", 2, "pipe"),
    ],
)
def test_bad_requests_are_refused(line, status, message, capsys):
    Image.fromarray(FRAMES[0, :20]).save("small.png")
    Image.fromarray(HOLE & False).save("empty.png")
    write_video("clean.mkv", FRAMES)
    assert run(["score", *line.split()]) == status
    output = capsys.readouterr()
    assert message in output.err.splitlines()[-1]
    assert not output.out
