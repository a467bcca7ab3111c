"""Correcting an automatic result, on the review page and in the editor, without losing work."""

import json
import os
import shlex
import time
from pathlib import Path

import cv2
import numpy as np
import pytest
from support.clips import moving_frames, read_video, write_video
from support.editor import Person
from support.shots import filmed, landscape

from vidinpaint.editor import work
from vidinpaint.editor.draft import Draft
from vidinpaint.editor.server import running_editor

LINES = ("Where are we going", "Nobody knows that", "Then we must wait", "Until the morning")


def lettered(count, period):
    ground = [frame // 2 for frame in moving_frames(40, 320, 180)]
    frames = [ground[abs((index + 39) % 78 - 39)].copy() for index in range(count)]
    for index, frame in enumerate(frames):
        if 3 <= index % period < period - 2:
            cv2.putText(frame, LINES[index // period], (60, 160), 0, 0.6, (255, 255, 255), 2, cv2.LINE_AA)
    return frames


def shows_text(path):
    return read_video(path, "gray").max(axis=(1, 2)) > 240


def saved_job(person, folder, name="clip.json"):
    person.press("Control+s")
    person.sees(f"Saved in {name}")
    return json.loads((folder / name).read_text())


def doc(person):
    return person.page.evaluate("import('./core/store.js').then(store => store.state.doc)")


@pytest.fixture
def found(edit, tmp_path):
    person = edit(write_video(tmp_path / "clip.mkv", lettered(60, 20)))
    person.click("Fast")
    person.click("Detect subtitles")
    person.sees("Found 3 subtitles.")
    person.click("Show")
    return person


def test_the_page_has_a_card_for_each_thing_and_its_veto_spares_all_of_it(cli, browser, edit, tmp_path):
    write_video("clip.mkv", lettered(320, 80))
    flags = ("--auto", "subtitles", "--preset", "fast", "--review", "review.html")
    assert cli("remove", "clip.mkv", "-o", "out.mkv", *flags)[0] == 0 and not shows_text("out.mkv").any()
    page = browser.new_page()
    page.goto((tmp_path / "review.html").as_uri())
    assert page.locator("article").count() == 4
    page.evaluate("document.querySelectorAll('details').forEach(group => group.open = true)")
    page.locator("article", has_text="83f-157f").get_by_label("Keep the original").check()
    with page.expect_download() as download:
        page.get_by_text("Save the job").click()
    download.value.save_as(tmp_path / download.value.suggested_filename)
    command = shlex.split(page.locator("footer code").first.inner_text())
    page.close()
    assert cli(*command[1:])[0] == 0
    assert np.flatnonzero(shows_text("out.mkv")).tolist() == list(range(83, 158))

    person = edit(tmp_path / "clip.mkv", tmp_path / "review.findings/job.json")
    assert len(doc(person)["items"][0]["region"]["findings"]) == 4


def test_a_rejection_holds_against_a_search_of_another_kind(cli, tmp_path):
    write_video("clip.mkv", lettered(40, 20))
    rejected = [{"kind": "subtitles", "box": [50, 135, 220, 40], "start": "3f", "end": "17f"}]
    (tmp_path / "job.json").write_text(json.dumps({"version": 1, "rejected": rejected}))
    assert cli("remove", "clip.mkv", "-o", "out.mkv", "--job", "job.json", "--auto", "text", "--strict")[0] == 0
    assert np.flatnonzero(shows_text("out.mkv")).tolist() == list(range(3, 18))


def test_a_veto_spares_a_whole_subtitle_and_can_be_restored(found, tmp_path):
    found.render("one.mkv")
    found.press("n", "x", "x")
    found.sees("1 rejection")
    found.render("two.mkv")
    assert shows_text(tmp_path / "two.mkv").sum() == 15
    found.click("Restore")
    assert len(doc(found)["items"][0]["region"]["findings"]) == 3 and "rejected" not in doc(found)["settings"]


def test_a_double_click_rejects_one_and_a_new_search_keeps_rejections_and_corrections(found):
    found.page.get_by_role("button", name="Reject finding 1").dblclick()
    found.press("ArrowDown")
    found.enter("Text", "Typed by hand")
    found.click("Detect subtitles")
    found.sees("This replaces the 2 found before")
    assert [each["text"] for each in doc(found)["items"][0]["region"]["findings"]] == ["Typed by hand", LINES[2]]
    found.click("Restore")
    assert len(doc(found)["items"][0]["region"]["findings"]) == 3


def test_a_draft_keeps_its_jobs_name_and_yields_to_a_job_that_was_edited_since(browser, clip, tmp_path):
    job, page = tmp_path / "mine.json", browser.new_page()
    job.write_text('{"version": 1, "regions": [{"box": [1, 1, 9, 9], "name": "Old"}]}')
    with running_editor(clip, None) as editor:
        person = Person(page, editor.address)
        page.set_input_files("#job-file", job)
        person.sees("Loaded mine.json")
        with page.expect_response(lambda answer: "Box 1" in (answer.request.post_data or "") and "draft" in answer.url):
            person.drag((18, 14), (46, 34))
    with running_editor(clip, None) as editor:
        assert Person(page, editor.address).regions() == ["Old", "Box 1"]
        assert page.get_attribute("#header .job", "title") == "mine.json"
    job.write_text('{"version": 1, "regions": [{"box": [1, 1, 9, 9], "name": "New"}]}')
    os.utime(job, (time.time() + 5,) * 2)
    with running_editor(clip, None) as editor:
        person = Person(page, editor.address)
        person.sees("mine.json has changed since your unsaved work")
        assert person.regions() == ["New"]
        person.press("Control+z")
        assert person.regions() == ["Old", "Box 1"]
    page.close()


def test_a_found_logo_cannot_be_stretched_off_its_mark(edit, clip, tmp_path):
    cv2.imwrite(str(tmp_path / "job.logo1.png"), np.full((16, 24, 4), (0, 0, 255, 255), np.uint8))
    region = {"logo": "job.logo1.png", "places": [[20, 16, 24, 16]]}
    (tmp_path / "job.json").write_text(json.dumps({"version": 1, "regions": [region]}))
    person = edit(clip, tmp_path / "job.json")
    person.press("v", "ArrowDown")
    person.drag((44, 32), (54, 42))
    assert doc(person)["items"][0]["region"] == region


@pytest.fixture
def marked(edit, tmp_path):
    """A word that is missing on frames 14 to 39, with a box round it."""
    frames = [frame // 2 for frame in moving_frames(52, 320, 180)]
    for frame in frames[:14] + frames[40:]:
        cv2.putText(frame, "MARK", (40, 60), 0, 0.8, (255, 255, 255), 2, cv2.LINE_AA)
    person = edit(write_video(tmp_path / "clip.mkv", frames))
    person.drag((28, 30), (125, 72))
    return person


def test_a_follow_that_ends_late_leaves_a_newer_box_alone(marked, monkeypatch):
    go, follow = [], work.follow

    def slow(*given):
        while not go:
            given[-1].check()
            time.sleep(0.02)
        return follow(*given)

    monkeypatch.setattr(work, "follow", slow)
    marked.click("Follow")
    marked.press("Delete")
    marked.drag((200, 100), (260, 140))
    with marked.page.expect_response("**/dismiss"):
        go.append(True)
    assert [each["region"]["box"] for each in doc(marked)["items"]] == [[200, 100, 60, 40]]


def test_a_followed_mark_shows_its_gaps_can_be_widened_and_picked_and_is_erased_only_where_touched(marked, tmp_path):
    marked.enter("End", 5)
    marked.click("Follow")
    marked.sees("The mark is followed")
    [item] = doc(marked)["items"]
    assert [(each["start"], each["end"]) for each in item["region"]["findings"]] == [("0f", "13f"), ("40f", "51f")]
    marked.enter("End", 51)
    marked.page.evaluate("document.activeElement.blur()")
    marked.press("e")
    marked.drag((250, 150), (280, 150))
    assert "erased" not in doc(marked)["items"][0]["region"]
    marked.press("Escape", "v")
    marked.drag((70, 52), (70, 52))
    marked.sees("The mark is followed")
    marked.render("out.mkv")
    assert not shows_text(tmp_path / "out.mkv").any()


def test_a_tightened_mark_can_be_picked(marked):
    with marked.page.expect_response("**/dismiss"):
        marked.click("Tighten")
    marked.press("Escape", "v")
    marked.drag((70, 52), (70, 52))
    assert marked.page.locator(".row.selected").count() == 1 and "mask" in doc(marked)["items"][0]["region"]


def test_what_is_erased_stays_put_when_an_edge_moves(edit, clip):
    person = edit(clip)
    person.drag((40, 14), (90, 50))
    person.press("e")
    person.drag((60, 30), (70, 30))
    person.press("v")
    person.drag((40, 32), (25, 32))
    region = doc(person)["items"][0]["region"]
    assert region["box"][0] == 25 and region["box"][0] + region["erased"][0]["points"][0] == pytest.approx(60, abs=0.3)


def test_a_stroke_joins_the_selected_painting_and_its_range(edit, clip):
    person = edit(clip)
    person.press("b")
    person.drag((20, 20), (40, 20))
    person.press("ArrowRight", "ArrowRight", "o")
    person.drag((20, 40), (40, 40))
    [item] = doc(person)["items"]
    assert len(item["region"]["strokes"]) == 2 and item["region"]["end"] == "2f"


def test_a_reload_keeps_all_undo_and_a_job_keeps_the_search_area(edit, clip, tmp_path):
    person = edit(clip)
    person.drag((18, 14), (46, 34))
    person.press(*["o", "ArrowRight"] * 11, *["ArrowLeft", "o"] * 11, *["ArrowRight", "o"] * 11)
    person.click("Whole picture")
    person.drag((10, 50), (150, 90))
    assert saved_job(person, tmp_path)["search_area"] == [10, 50, 140, 40]
    person.page.reload()
    person.sees("140 × 40 at 10, 50")  # noqa: RUF001
    person.press(*["Control+z"] * 35)
    assert not person.regions()


def test_a_video_renders_to_frames_by_an_images_name_and_no_controls_overlap_at_800_pixels(edit, clip, tmp_path):
    person = edit(clip)
    person.page.set_viewport_size({"width": 800, "height": 600})
    person.press("p")
    person.page.locator("#options").get_by_text("Brush").click()
    person.painted()
    boxes = [each.bounding_box() for each in person.page.locator("#header, .bar").locator("button, .status").all()]
    stage = person.page.locator("main").bounding_box()
    for place, one in enumerate(boxes):
        assert one["x"] + one["width"] <= (800 if one["y"] < stage["y"] else stage["x"] + stage["width"])
        for other in boxes[:place]:
            assert any(
                abs(2 * (one[at] - other[at]) + one[size] - other[size]) >= one[size] + other[size] - 1
                for at, size in (("x", "width"), ("y", "height"))
            )
    person.press("r")
    person.drag((18, 14), (46, 34))
    person.click("Render", "#header")
    person.enter("File name", "a.png")
    person.sees("Rendered a.")
    assert len(list((tmp_path / "a").glob("*.png"))) == 12


def test_a_frame_is_exported_and_comes_back_as_a_plate(edit, cli, tmp_path):
    truth = np.array(filmed(landscape(), 6, pan=(0, 0)))
    frames = truth.copy()
    frames[:, 40:70, 60:100] = 255
    person = edit(write_video(tmp_path / "clip.mkv", frames, pix_fmt="bgr0"))
    person.drag((60, 40), (100, 70))
    person.click("Export")
    person.sees("Exported clip-frame0.png")
    cv2.imwrite("clip-frame0.png", truth[0, ..., ::-1])
    person.page.set_input_files("#plate-file", tmp_path / "clip-frame0.png")
    person.sees("Retouched")
    assert saved_job(person, tmp_path)["plates"] == [{"at": "0f", "image": "clip.plate0.png"}]
    assert cli("remove", "clip.mkv", "-o", "out.mkv", "--job", "clip.json")[0] == 0
    assert abs(read_video("out.mkv").astype(int) - truth).max() <= 3


def test_a_draft_of_the_last_release_opens_whole(edit, clip, tmp_path):
    stored = Path(__file__).parents[1] / "released/0.2.0/draft.json"
    (Draft(clip, None).folder / "draft.json").write_bytes(stored.read_bytes())
    person = edit(clip)
    assert len(person.regions()) == 2
    person.render("out.mkv")
    assert not (np.array(read_video(tmp_path / "out.mkv")) == (255, 0, 0)).all(axis=3).any()
