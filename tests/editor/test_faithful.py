"""The render is what the page shows, and no work is lost."""

import json
import os
import shlex
import signal
import subprocess
import sys
import time
from functools import partial

import cv2
import numpy as np
import pytest
from support.clips import moving_frames, read_video, write_video
from support.editor import PATIENCE, Client, Person
from support.logos import lettering, overlay, save_artwork
from support.subtitles import Cue, burn, scene

from vidinpaint.editor.previews import Previews
from vidinpaint.editor.server import running_editor
from vidinpaint.editor.wording import without_flags

RED = (30, 22)  # in the red square


def marked(person, clip, name="out.mkv"):
    """The pixels that a render changes, in each frame."""
    person.render(name)
    return (read_video(clip.with_name(name)) != read_video(clip)).any(axis=3)


def frames_at(mask, x, y):
    return np.flatnonzero(mask[:, y, x]).tolist()


def saved(person, clip):
    person.press("Control+s")
    person.sees("Saved clip.json")
    return json.loads(clip.with_suffix(".json").read_text())


@pytest.fixture
def noise(tmp_path):
    """No fill gives it back, so every masked pixel changes."""
    frames = np.random.default_rng(0).integers(0, 256, (12, 96, 160, 3), np.uint8)
    return write_video(tmp_path / "clip.mkv", frames, pix_fmt="bgr0")


@pytest.fixture
def subtitled(tmp_path):
    cues = [Cue("Where did you leave the keys?", 1, 5), Cue("Nobody knows, my friend.", 8, 12)]
    return write_video(tmp_path / "clip.mkv", burn(scene(14), cues)[0], pix_fmt="bgr0")


def test_a_search_area_does_not_bring_a_logo_back(edit, tmp_path):
    art = lettering(plate=(200, 30, 30))
    save_artwork(tmp_path / "art.png", art)
    clip = write_video(tmp_path / "clip.mkv", [overlay(each, art, 20, 10) for each in scene(4)], pix_fmt="bgr0")
    job = {"version": 1, "regions": [{"logo": "art.png", "places": [[20, 10, 72, 32]]}], "within": [0, 200, 640, 100]}
    (tmp_path / "job.json").write_text(json.dumps(job))
    person = edit(clip, tmp_path / "job.json")
    person.click("Whole picture")
    person.drag((100, 250), (500, 340))
    assert frames_at(marked(person, clip), 24, 14) == [0, 1, 2, 3]


def test_review_rejections_and_text_outlive_saving_and_searching_again(edit, subtitled):
    person = edit(subtitled)
    person.press("b", "End")
    person.click("Detect subtitles")
    person.sees("Found 2 subtitles.")
    person.wait(13, "draft", "final")  # the search moved nothing
    assert not person.page.locator(".inspector").count()
    person.click("Show")
    person.click("Reject finding 1")
    saved(person, subtitled)
    person = edit(subtitled, subtitled.with_suffix(".json"))
    person.sees("Review")
    person.click("Detect subtitles")
    person.sees("Found 1 subtitle.")
    assert person.regions() == ["Subtitles"]
    person.click("Show")
    person.page.get_by_role("button", name="Nobody knows, my friend.").click()
    person.enter("Text", "<b>No</b> one / knows")
    person.click("Export the text")
    person.click("Export", "dialog")
    person.sees("Exported 1 cue")
    assert (
        "00:00:00,320 --> 00:00:00,520" in (text := subtitled.with_suffix(".srt").read_text()) and "one\nknows" in text
    )


def test_brush_and_eraser_last_as_long_as_they_say(edit, noise):
    person = edit(clip := noise)
    person.press("b")
    person.click("This frame")
    person.drag((95, 70), (100, 70))
    person.click("Whole clip")
    person.drag((26, 22), (38, 22))
    person.press("e", "ArrowRight")
    person.click("This frame")
    person.drag((26, 22), (38, 22))
    mask = marked(person, clip)
    assert frames_at(mask, 97, 70) == [0] and frames_at(mask, *RED) == [0, *range(2, 12)]


@pytest.mark.parametrize("moves", [False, True])
def test_colours_that_are_picked_in_a_box_stay_in_it(edit, clip, moves):
    person = edit(clip)
    person.drag((10, 8), (60, 44))
    if moves:
        person.click("Add keyframe")
    person.press("k")
    for count, point in enumerate([(14, 38), RED], 1):
        person.drag(point)
        person.page.locator("#rows .name .grow").nth(count - 1).wait_for()
        person.sees("Tolerance")
    for _ in range(2):
        person.page.get_by_label("Within a box").click()
    mask = marked(person, clip)
    assert mask[:, 22, 30].all() and not mask[:, 44:].any() and not mask[:, :, 60:].any()


def test_what_is_erased_moves_and_goes_with_its_box(edit, noise):
    person = edit(clip := noise)
    person.drag((10, 8), (50, 40))
    person.click("Add keyframe")
    person.press("e")
    person.drag((30, 22))
    person.press("r", "End")
    person.drag((40, 30), (70, 50), (120, 78))
    assert person.regions() == ["Box 1"]
    mask = marked(person, clip)
    assert [mask[0, 22, 30], mask[0, 22, 40], mask[11, 70, 110], mask[11, 70, 120]] == [False, True, False, True]


def test_a_box_can_start_just_under_the_selected_one_and_a_bar_ends_under_a_keyframe(edit, clip):
    person = edit(clip)
    person.drag((10, 8), (50, 40))
    person.drag((20, 41), (60, 60))
    assert person.regions() == ["Box 1", "Box 2"]
    person.click("Add keyframe")
    person.enter("Start", 3)
    person.press("Home", *["ArrowRight"] * 3)
    person.click("Add keyframe")
    key = person.page.locator(".selected .keyframe").last.bounding_box()
    bar = person.page.locator(".selected .span").bounding_box()
    assert key["y"] + key["height"] < bar["y"] + bar["height"] / 2


def test_an_end_before_the_start_is_refused_and_the_card_goes_once_it_is_right(edit, clip):
    person = edit(clip)
    person.drag((10, 8), (50, 40))
    person.enter("Start", 5)
    person.enter("End", 2)
    person.sees("would come before the start")
    person.enter("End", 8)
    person.page.get_by_text("would come before the start").wait_for(state="detached")
    assert [saved(person, clip)["regions"][0][key] for key in ("start", "end")] == ["5f", "8f"]


def test_two_tabs_share_their_work_and_it_survives_the_command(browser, serve, clip):
    with running_editor(clip) as editor:
        older, newer = (Person(browser.new_page(), editor.address) for _ in range(2))
        newer.drag((10, 8), (50, 40))
        older.sees("Box 1")
        older.page.reload()
        older.page.close()
        newer.page.reload()
        newer.sees("Box 1")
        newer.page.close()
    with running_editor(clip) as editor:
        person = Person(browser.new_page(), editor.address)
        person.sees("Your unsaved work is restored.")
        assert saved(person, clip)["regions"][0]["box"] == [10, 8, 40, 32]
        person.page.close()


def test_a_loaded_job_is_not_saved_over_the_first_and_may_use_files_beside_it(edit, clip, tmp_path):
    (tmp_path / "other").mkdir()
    cv2.imwrite(str(tmp_path / "b.png"), np.pad(np.full((8, 8), 255, np.uint8), ((10, 78), (10, 142))))
    first = json.dumps({"version": 1, "regions": [{"box": [1, 1, 9, 9]}]})
    (tmp_path / "a.json").write_text(first)
    (tmp_path / "b.json").write_text(json.dumps({"version": 1, "regions": [{"mask": "b.png"}]}))
    (tmp_path / "other" / "a.json").write_text(json.dumps({"version": 1}))
    person = edit(clip, tmp_path / "a.json")
    person.page.set_input_files("#job-file", tmp_path / "b.json")
    person.sees("Loaded b.json")
    person.press("Control+s")
    person.sees("Saved b.json")
    person.page.set_input_files("#job-file", tmp_path / "other" / "a.json")
    person.sees("Loaded a.json")
    person.press("Control+s")
    person.page.get_by_role("button", name="Replace").wait_for()
    assert (tmp_path / "a.json").read_text() == first


def test_a_lost_request_is_made_again_and_a_slow_draft_is_abandoned(edit, clip, monkeypatch):
    person, draft = edit(clip), Previews.draft
    person.page.route("**/api/preview", lambda route: route.abort(), times=1)
    person.drag((10, 8), (50, 40))
    person.sees("The editor has stopped")
    person.wait(0, "draft", "final")
    started, released = time.monotonic(), []

    def slow(self, job, index):
        while index == 11 and not released and time.monotonic() < started + 2 * PATIENCE:
            time.sleep(0.05)
        return draft(self, job, index)

    monkeypatch.setattr(Previews, "draft", slow)
    person.press("End")
    person.wait(11, "working")
    person.press("Shift+ArrowLeft", "ArrowRight", "ArrowRight")
    person.wait(3, "draft", "final")
    released.append(True)


def test_a_folder_with_a_dot_is_rendered_twice_and_its_command_runs(edit, cli, tmp_path):
    (tmp_path / "reel.01").mkdir()
    for number, frame in enumerate(moving_frames(3, 160, 96)):
        cv2.imwrite(f"reel.01/{number}.png", frame)
    person = edit(tmp_path / "reel.01")
    person.drag((10, 8), (50, 40))
    person.render("a.mp4", "Set a CRF")
    for _ in range(2):
        person.render("reel.01-clean", None)
        person.page.get_by_role("button", name="Dismiss").last.click()
        person.press("m")
        person.click("Every frame")
        person.page.locator("dialog [type=submit]").click()
        person.sees("Exported reel.01-masks")
        person.page.get_by_role("button", name="Dismiss").last.click()
    person.press("c")
    assert cli(*shlex.split(person.page.inner_text("#command"))[1:])[0] == 0
    assert [len(os.listdir(f"reel.01-{name}")) for name in ("clean", "clean-2", "masks")] == [3, 3, 3]  # noqa: PTH208
    person.press("Escape")
    person.click("Render", "#header")
    person.page.get_by_label("File name").fill("b.mp4")
    person.enter("Frame rate", "soon")
    person.sees("as a frame rate")
    person.click("Cancel", "dialog")
    person.press("Control+s")
    person.sees("Saved reel.01.json")


def test_render_is_in_a_narrow_window(edit, clip):
    person = edit(clip)
    person.page.set_viewport_size({"width": 800, "height": 600})
    button = person.page.locator("#header .primary").bounding_box()
    assert button["x"] + button["width"] <= 800


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        (
            "prores has no CRF: leave out --crf, or choose --codec h264.",
            "prores has no CRF: leave out a CRF, or choose the codec H.264.",
        ),
        ("'a--b.mp4' exists: add --overwrite.", "'a--b.mp4' exists."),
    ],
)
def test_messages_name_no_flags(message, shown):
    assert without_flags(message) == shown


def test_a_hang_up_leaves_no_part_file(serve, tmp_path):
    clip = write_video(tmp_path / "clip.mkv", [*moving_frames(100, 160, 96)] * 60)  # far too long to finish first
    command = [sys.executable, "-m", "vidinpaint", "edit", clip, "--no-browser"]
    heed = partial(signal.signal, signal.SIGHUP, signal.SIG_DFL)  # under nohup it would be ignored
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, preexec_fn=heed) as process:
        job = {"version": 1, "regions": [{"box": [20, 20, 90, 60]}], "method": "exemplar"}
        Client(process.stdout.readline().strip()).post("render", job=job, name="out.mkv")
        while not list(tmp_path.glob(".*part*")):
            time.sleep(0.01)
        process.send_signal(signal.SIGHUP)
    assert [each.name for each in tmp_path.iterdir()] == ["clip.mkv"]


@pytest.mark.parametrize(("action", "frames"), [("Follow", [1, 2, 3, 4, 5]), ("Tighten", list(range(14)))])
def test_a_box_becomes_the_marks_own_shape(edit, subtitled, action, frames):
    person = edit(subtitled)
    person.press("ArrowRight", "ArrowRight", "ArrowRight")
    person.drag((150, 290), (490, 345))
    person.click(action)
    person.page.get_by_label("Width").wait_for(state="detached")
    mask = marked(person, subtitled)
    assert np.flatnonzero(mask.any(axis=(1, 2))).tolist() == frames and 2000 < mask[3].sum() < 340 * 55 / 2


def test_what_a_render_left_is_stepped_to_and_removed_or_vetoed_with_one_key(edit, tmp_path):
    frames = burn(scene(8), [Cue("Where did you leave the keys?", 0, 7)])[0]
    person = edit(subtitled := write_video(tmp_path / "clip.mkv", frames, pix_fmt="bgr0"))
    person.drag((150, 290), (320, 345))
    person.render("half.mkv")
    person.press("n")
    person.sees("readable text")
    person.press("g", "x")
    job = saved(person, subtitled)
    assert job["regions"][1]["box"][0] > 280 and len(job["protect"]) == 1


def test_a_region_is_split_at_the_cuts(edit, tmp_path):
    frames = np.concatenate(
        [scene(5, size=(160, 96)), 255 - scene(5, size=(160, 96))[:, ::-1], moving_frames(5, 160, 96)]
    )
    person = edit(clip := write_video(tmp_path / "clip.mkv", frames))
    person.drag((10, 8), (50, 40))
    person.press(*["ArrowRight"] * 7)
    person.click("Split at the cuts")
    person.page.locator("#rows .name .grow").nth(2).wait_for()
    spans = [(each.get("start"), each.get("end")) for each in saved(person, clip)["regions"]]
    assert spans == [("5f", "9f"), (None, "4f"), ("10f", None)]
