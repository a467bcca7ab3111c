"""An overlay goes whole or stays whole, and the run says what it left."""

import json
import sys

import numpy as np
import pytest
from support.clips import read_video, write_video
from support.logos import layer, lettering, overlay, shots
from support.subtitles import OUTLINED, PLAIN, Cue, assert_masked, burn, holes, mark, mark_file, scene

from vidinpaint.geometry import Rect

LINE = "Where did you leave the keys?"
BADGE = lettering("N24", plate=(200, 30, 40))


def test_an_emblem_goes_with_its_lower_third(tmp_path):
    clean = scene(16)
    band, emblem = lettering("EVENING NEWS", (260, 36), (0, 0, 0), plate=(240, 240, 240)), lettering("7", (44, 44))
    images = np.array([overlay(overlay(each, band, 100, 284), emblem, 50, 280) for each in clean])
    images[:4] = clean[:4]
    frames = mark_file(write_video(tmp_path / "in.mkv", images), ("logo", "text"))
    assert [len(frame.damage) for frame in frames] == [0] * 4 + [1] * 12
    assert holes(frames)[(abs(images.astype(int) - clean) > 40).any(axis=3)].mean() > 0.995


def test_the_picture_under_a_fading_plate_is_unblended(cli):
    clean = scene(30)
    images, _ = burn(clean, [Cue(LINE, 2, 27, PLAIN.but(box=(240, 240, 240, 255), colour="black"), fade=6)])
    write_video("in.mkv", images, pix_fmt="bgr0")
    [damage] = mark_file("in.mkv")[4].damage
    veiled = ~damage.hole & (damage.matte.alpha > 0)
    seen, true = (each[4][damage.rect.slices][veiled] / 255 for each in (images, clean))
    undone = (seen - damage.matte.colour[veiled]) / (1 - damage.matte.alpha[veiled, None])
    assert veiled.sum() > 1500 and abs(undone - true).mean() < 0.2 * abs(seen - true).mean()


def test_a_short_cue_between_two_looks_is_found(tmp_path):
    images, truth = burn(scene(60, moving=False), [Cue("Yes?", 33, 39)])
    assert_masked(mark_file(write_video(tmp_path / "in.mkv", images)), truth)


def test_a_logo_is_filled_on_a_stream():
    frames = mark([overlay(each, BADGE, 14, 12) for each in shots(3)], kinds=("logo",))
    assert holes(frames)[:, layer(BADGE, 14, 12)[..., 3] > 0].all()


def test_what_is_unsure_stays_and_its_flags_take_it(cli, tmp_path):
    images, truth = burn(scene(12), [Cue("@river_films", 0, 11, OUTLINED.but(x=0.8, y=0.15))])
    write_video("in.mkv", images, pix_fmt="bgr0")
    cli("detect", "in.mkv", "--auto", "text", "-o", "job.json", "--scores", "scores.jsonl")
    odds = max(json.loads(line)["log_odds"] for line in (tmp_path / "scores.jsonl").open())
    doubting = ("--auto", "text", "--sensitivity", max(0.1, np.exp(-odds / 2.5)))
    status, said = cli("remove", "in.mkv", "-o", "a.mkv", *doubting, "--lossless", "--strict", "--report", "r.json")
    report = json.loads((tmp_path / "r.json").read_text())
    assert status == 8 and np.array_equal(read_video("a.mkv"), images)
    assert [each["what"] for each in report["leftovers"]] == ["unsure"]
    assert (flags := report["left_alone"][0]["flags"]) in said
    assert cli("remove", "in.mkv", "-o", "b.mkv", *flags.split(), "--lossless", "--strict")[0] == 0
    assert (read_video("b.mkv") != images).any(axis=3)[truth].mean() > 0.99


def test_a_removed_logo_is_not_also_left_alone(cli):
    write_video("in.mkv", [overlay(each, lettering(opacity=0.6), 14, 12) for each in shots(4)])
    status, said = cli("remove", "in.mkv", "-o", "out.mkv", "--auto", "logo,text", "--preset", "fast")
    assert status == 0 and "Found 1 logo" in said and "Left alone" not in said


def test_a_tracked_mark_is_found_after_a_jump_and_its_absence_is_named(cli):
    clean = shots(1, 48, speed=0)
    places = [(30, 24)] * 12 + [None] * 20 + [(230, 135)] * 16
    images = [overlay(each, BADGE, *at) if at else each for each, at in zip(clean, places, strict=True)]
    write_video("in.mkv", images, pix_fmt="bgr0")
    status, said = cli("remove", "in.mkv", "-o", "out.mkv", "--track", f"{Rect(20, 14, 92, 52)}@3f", "--lossless")
    assert status == 0 and "not found on 12f-31f" in said
    assert abs(read_video("out.mkv").astype(int) - clean)[:, 135:167, 230:302].mean() < 4


def test_findings_fit_a_smaller_copy_and_leave_another_video_alone(cli):
    cue = Cue(LINE, 2, 11)
    write_video("in.mkv", burn(scene(14), [cue])[0])
    write_video("small.mp4", burn(scene(14, size=(320, 180)), [])[0], codec="libx264")
    write_video("other.mkv", other := scene(14)[:, ::-1].copy(), pix_fmt="bgr0")
    assert cli("detect", "in.mkv", "--auto", "subtitles", "-o", "job.json")[0] == 0
    assert "repaired 10 of 14" in cli("remove", "small.mp4", "-o", "a.mkv", "--job", "job.json")[1]
    status, said = cli("remove", "other.mkv", "-o", "b.mkv", "--job", "job.json", "--lossless", "--strict")
    assert status == 8 and "other pictures" in said and np.array_equal(read_video("b.mkv"), other)


@pytest.mark.parametrize(("flags", "status"), [(("--auto", "logo"), 2), (("--box", "4,4,8,8"), 0)])
def test_only_a_search_needs_onnx_runtime(cli, monkeypatch, flags, status):
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    write_video("in.mkv")
    got, said = cli("remove", "in.mkv", "-o", "out.mkv", *flags, "--quiet")
    assert got == status and said.count("\n") == said.count("pip install onnxruntime") == bool(status)
