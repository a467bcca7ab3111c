"""The run looks at its own output, says what it did, and shows where to look."""

import json

import cv2
import numpy as np
import pytest
from support.clips import read_video, write_video
from support.subtitles import OUTLINED, Cue, burn, scene

import vidinpaint
from vidinpaint.geometry import Rect

LINE = "Where did you leave the keys?"
WHOLE, HALF = "160,300,320,40", "160,300,150,40"


def report(tmp_path):
    return json.loads((tmp_path / "r.json").read_text())


@pytest.fixture
def subtitled(cli):
    images, truth = burn(scene(14), [Cue(LINE, 0, 13)])
    write_video("in.mkv", images)
    return truth


@pytest.mark.parametrize(("box", "status"), [(WHOLE, 0), (HALF, 8)])
def test_strict_fails_when_half_a_line_is_left_and_still_writes(cli, tmp_path, subtitled, box, status):
    got, errors = cli("remove", "in.mkv", "-o", "out.mkv", "--box", box, "--strict", "--report", "r.json")
    assert got == status and len(read_video("out.mkv")) == 14
    assert errors.count("Something is left") == bool(status)
    assert [Rect(*each["box"]).right > 440 for each in report(tmp_path)["leftovers"]] == [True] * bool(status)


def test_a_given_mask_is_checked_only_on_request_and_the_exit_code_stays(cli, subtitled):
    assert "left" not in cli("remove", "in.mkv", "-o", "a.mkv", "--box", HALF)[1]
    status, errors = cli("remove", "in.mkv", "-o", "b.mkv", "--box", HALF, "--check")
    assert status == 0 and "Something is left" in errors


def test_a_mark_that_flashes_back_is_reported_with_its_frames(cli, tmp_path, subtitled):
    boxes = ["--box", f"{WHOLE}@0f-5f", "--box", f"{WHOLE}@8f-"]
    assert cli("remove", "in.mkv", "-o", "out.mkv", *boxes, "--strict", "--report", "r.json")[0] == 8
    [left] = report(tmp_path)["leftovers"]
    assert (left["what"], left["first_frame"], left["last_frame"]) == ("flash", 6, 7)


def test_a_detectors_short_mask_is_reported_and_nothing_else_is_erased(cli, tmp_path, subtitled):
    from vidinpaint.masks.track_file import TrackWriter
    from vidinpaint.model import Damage

    short = cv2.dilate(subtitled[0].view(np.uint8), np.ones((5, 5))) > 0
    short[:, 330:] = False
    with (tmp_path / "a.track").open("wb") as file:
        writer, damage = TrackWriter(file, "subtitles", 640, 360), Damage.of_mask(short, "subtitles")
        for index in range(14):
            writer.add(index, [damage])
        writer.finish()
    job = {"regions": [{"track": "a.track"}]}
    result = vidinpaint.remove("in.mkv", "out.mkv", job=job, lossless=True, on_warning=lambda message: None)
    assert [(each["what"], Rect(*each["box"]).right > 440) for each in result.leftovers] == [("text", True)]
    assert np.array_equal(read_video("out.mkv")[:, :, 336:], read_video("in.mkv")[:, :, 336:])


@pytest.mark.parametrize("shade", [-100, 100])
def test_a_repair_that_jumps_is_reported(cli, tmp_path, shade):
    images = np.full((8, 180, 320, 3), 128, np.uint8)
    images[:] += (
        (np.outer(np.hanning(180) ** 16, np.hanning(320) ** 50)[..., None] * shade).astype(np.int8).view(np.uint8)
    )
    write_video("in.mkv", images)
    flags = ("--box", "130,60,60,60@4f-", "--preset", "fast", "--check", "--report", "r.json")
    assert cli("remove", "in.mkv", "-o", "out.mkv", *flags)[0] == 0
    [left] = report(tmp_path)["leftovers"]
    assert (left["what"], left["first_frame"], left["box"]) == ("pop", 4, [130, 60, 60, 60])


def test_strict_fails_when_nothing_was_found(cli):
    write_video("in.mkv", scene(4))
    status, errors = cli("remove", "in.mkv", "-o", "out.mkv", "--auto", "text", "--strict")
    assert status == 8 and "Found no text" in errors


def test_the_summary_names_what_was_found_and_what_was_left_alone(cli):
    write_video("in.mkv", burn(scene(12), [Cue(LINE, 2, 9), Cue("Part Two", 1, 10, OUTLINED.but(x=0.15, y=0.4))])[0])
    status, errors = cli("remove", "in.mkv", "-o", "out.mkv", "--auto", "logo,subtitles")
    assert status == 0 and "Warning" not in errors
    assert "Found 1 subtitle within" in errors and "To remove it: --auto text" in errors


@pytest.mark.parametrize("flags", [["--preset", "fast"], ["--method", "telea"], []])
def test_the_large_repair_on_moving_picture_is_least_certain(cli, tmp_path, flags):
    write_video("in.mkv", np.concatenate([scene(5, moving=False), scene(10)[::2]]), rate=1)
    boxes = ["--box", "20,20,8,8@0f-3f", "--box", "250,150,120,90@7f-9f"]
    assert cli("remove", "in.mkv", "-o", "out.mkv", *boxes, *flags, "--report", "r.json")[0] == 0
    sizes = [each["box"][2] for each in report(tmp_path)["least_certain"]]
    assert sizes[0] == 120 and sizes[-1] == 8


def test_a_batch_marks_the_files_with_something_left(cli, tmp_path, subtitled):
    write_video("clean.mkv", scene(3))
    arguments = ["batch", "in.mkv", "clean.mkv", "-o", "out", "--box", HALF, "--workers", "1", "--review", "all.html"]
    for _ in range(2):  # the second time from its records
        assert cli(*arguments, "--strict")[0] == 8
        assert [line.split()[2] for line in cli.out.splitlines() if "CHECK" in line] == ["in.mkv"]
    assert "2 files, 1 with something left" in (tmp_path / "all.html").read_text()


def test_the_review_page_shows_five_pictures_and_keeps_markup_as_text(cli, tmp_path, browser):
    name = "<img src=x onerror=alert(1)>&amp;.mkv"
    write_video(name, burn(scene(6), [Cue("Where did you leave <b>the keys</b>?", 0, 5)])[0])
    assert cli("remove", name, "-o", f"out {name}", "--box", "120,300,170,40", "--review", "review.html")[0] == 0
    page, asked = browser.new_page(), []
    page.on("request", lambda request: asked.append(request.url))
    page.goto((tmp_path / "review.html").as_uri())
    assert page.inner_text("h1") == f"Review of out {name}"
    assert page.locator("article.left").count() and not page.locator("h1 img, h2 img, h3 b, li b").count()
    last = page.locator("article").last
    assert last.locator("figcaption").all_inner_texts() == ["previous frame", "before", "mask", "after", "next frame"]
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 100)")
    assert all(url.startswith(("file:", "data:")) for url in asked)
    page.close()
