"""`--auto text` and `--track`: lettering anywhere, still or moving."""

import json

import cv2
import numpy as np
import pytest
from support.clips import read_video, write_video
from support.subtitles import OUTLINED, PLAIN, Cue, assert_masked, burn, holes, mark, scene

from vidinpaint.geometry import Rect
from vidinpaint.networks.graphics import GraphicsNetwork


def moving(text, count, start, step, style=OUTLINED):
    places = (np.add(start, np.multiply(step, index)) for index in range(count))
    return [Cue(text, index, index, style.but(x=x, y=y)) for index, (x, y) in enumerate(places)]


TEXT = ("text",)
KINDS = {
    "handle": [Cue("@river_films", 0, 11, OUTLINED.but(x=0.85, y=0.12, size=20))],
    "clock": [
        Cue(f"2024-03-17 14:08:{20 + n}", 4 * n, 4 * n + 3, OUTLINED.but(x=0.03, y=0.1, anchor="ld")) for n in range(3)
    ],
    "ticker": moving("MARKETS CLOSE HIGHER AFTER A QUIET DAY", 12, (0.55, 0.95), (-5 / 640, 0)),
    "title": [Cue("Part Two", 3, 9, OUTLINED.but(x=0.3, y=0.5, size=40))],
}


@pytest.mark.parametrize("kind", KINDS)
def test_an_overlay_is_masked_on_every_frame(kind):
    images, truth = burn(scene(12), KINDS[kind])
    assert_masked(mark(images, kinds=TEXT), truth, margin=9)


def test_captions_are_told_from_other_text_when_both_are_asked_for():
    images, _ = burn(scene(12), [*KINDS["handle"], Cue("Where did you leave the keys?", 2, 9)])
    damage = mark(images, kinds=("subtitles", "text"))[5].damage
    assert {each.kind: each.rect.y > 180 for each in damage} == {"text": False, "subtitles": True}


def test_within_takes_text_from_a_single_picture():
    images, truth = burn(scene(1), [Cue("FRONT DOOR", 0, 0, PLAIN.but(x=0.3, y=0.5))])
    assert_masked(mark(images, kinds=TEXT, within=Rect(100, 140, 190, 60)), truth, missed=0.01)


def test_a_black_bar_is_no_plate():
    images = scene(10)
    images[:, :40] = images[:, 320:] = 0
    images, truth = burn(images, [Cue("Film Club", 0, 9, OUTLINED.but(x=0.12, y=0.2)), Cue("Not now, I said.", 2, 8)])
    frames = mark(images, kinds=TEXT)
    assert not (truth & ~holes(frames)).any()
    assert not any(damage.matte for frame in frames for damage in frame.damage)


def test_scores_say_why_each_candidate_was_kept(cli, tmp_path):
    write_video("in.mkv", burn(scene(10), KINDS["title"])[0])
    assert cli("detect", "in.mkv", "--auto", "text", "-o", "job.json", "--scores", "scores.jsonl")[0] == 0
    kept = [each for each in map(json.loads, (tmp_path / "scores.jsonl").open()) if each["verdict"] == "kept"]
    assert kept[0]["frames"] == [3, 9] and kept[0]["log_odds"] > 0 and "switches" in kept[0]["features"]
    assert "Part Two" in cli.out


def test_a_mark_is_followed_forwards_and_backwards_from_one_box(cli):
    clean = scene(16, moving=False)
    images, truth = burn(clean, moving("@mark", 16, (0.3, 0.4), (6 / 640, 3 / 360)))
    write_video("in.mkv", images, pix_fmt="bgr0")
    rows, columns = np.nonzero(truth[8])
    box = Rect.between(columns.min(), rows.min(), columns.max(), rows.max()).grown(8)
    assert cli("remove", "in.mkv", "-o", "out.mkv", "--track", f"{box}@8f", "--lossless")[0] == 0
    result = read_video("out.mkv").astype(int)
    for frame, true, mask in zip(result, clean, truth, strict=True):
        assert abs(frame - true)[mask].mean() < 6
    assert (result != images).any(axis=3).sum() < 2.5 * truth.sum()


@pytest.mark.parametrize(("track", "complaint"), [("10,10,50,20", "add a time"), ("10,10,50,20@9", "no frame")])
def test_a_track_that_cannot_work_is_refused(cli, track, complaint):
    write_video("in.mkv")
    status, errors = cli("remove", "in.mkv", "-o", "out.mkv", "--track", track)
    assert status == 2 and complaint in errors


@pytest.mark.parametrize("flags", [[], ["--protect", "150,290,340,60@0f-5f"]], ids=["missed", "protected"])
def test_the_fill_never_borrows_from_an_overlay(cli, flags):
    clean = scene(14, moving=False)
    images, truth = burn(clean, [Cue("Where did you leave the keys?", 0, 5), Cue("Nobody knows, my friend.", 6, 13)])
    write_video("in.mkv", images, pix_fmt="bgr0")
    masks = np.repeat(holes(mark(images))[..., None] * np.uint8(255), 3, axis=3)
    masks[:6] = 0
    write_video("masks.mkv", masks, pix_fmt="bgr0")
    assert cli("remove", "in.mkv", "-o", "out.mkv", "--mask", "masks.mkv", "--lossless", *flags)[0] == 0
    errors = abs(read_video("out.mkv").astype(int) - clean)[8].max(axis=2)
    assert np.mean(errors[truth[0] & truth[8]] > 70) < 0.05


def test_a_sign_that_comes_nearer_is_left_alone():
    images = scene(16)
    for index, image in enumerate(images):
        size, x, y = 12 * 1.09**index, 0.62 + 0.004 * index**1.5, 0.4 - 0.004 * index**1.5
        image[:] = burn(
            image[None], [Cue("50", 0, 0, PLAIN.but(colour="black", box=(235, 235, 235, 255), size=size, x=x, y=y))]
        )[0][0]
    assert not holes(mark(images, kinds=TEXT)).any()


def test_a_title_card_is_text_but_no_subtitle():
    images, truth = burn(np.full((10, 360, 640, 3), 20, np.uint8), [Cue("Later that night", 0, 9, PLAIN.but(size=30))])
    assert not holes(mark(images)).any()
    assert_masked(mark(images, kinds=TEXT), truth, margin=9)


def test_a_busy_live_scene_gets_few_scans_and_its_cue_is_still_found(monkeypatch):
    images, random = scene(20), np.random.default_rng(0)
    for image in images:  # glints, new on each frame
        for x, y in random.integers(20, (620, 240), (8, 2)).tolist():
            cv2.circle(image, (x, y), 7, (255, 255, 255), -1)
    images, truth = burn(images, [Cue("Where did you leave the keys?", 12, 19)])
    scans, marks = [], GraphicsNetwork.marks
    monkeypatch.setattr(GraphicsNetwork, "marks", lambda self, *given: scans.append(given) or marks(self, *given))
    frames = mark(images, kinds=TEXT, lookahead=2)
    assert all(found[true].mean() > 0.99 for found, true in zip(holes(frames)[12:], truth[12:], strict=True))
    assert len(scans) < 2 * len(images)
