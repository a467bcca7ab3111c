"""The editor in a real browser."""

import json
import shlex

import av
import cv2
import numpy as np
import pytest
from support.clips import moving_frames, read_video, write_video

from vidinpaint.editor.tasks import Watcher

RED = [255, 0, 0]


def is_red(pixels):
    return (np.abs(np.asarray(pixels, int) - RED) < 40).all(axis=-1)


def saved_job(person, folder, name="clip.json"):
    person.press("Control+s")
    person.sees(f"Saved in {name}")
    return json.loads((folder / name).read_text())


def exported_mask(person, folder, name):
    person.press("m")
    person.enter("File name", name)
    person.sees(f"Exported {name}.")
    return cv2.imread(str(folder / name), cv2.IMREAD_GRAYSCALE) > 0


def test_a_box_and_a_stroke_are_previewed_rendered_and_saved(edit, clip, cli, tmp_path):
    person = edit(clip)
    assert is_red(person.colour_at(30, 24))
    person.drag((18, 14), (46, 34))
    person.press("b", "]", "]")
    person.drag((88, 70.5), (110, 70.5), (132, 70.5))
    person.press("h", *["ArrowRight"] * 5)
    person.page.mouse.move(0, 0)
    person.wait(5)
    previewed = [person.colour_at(30, 24), person.colour_at(110, 70)]

    person.render("out.mkv")
    before, after = read_video(clip), read_video(tmp_path / "out.mkv")
    assert not is_red(after).any()
    untouched = np.ones((96, 160), bool)
    untouched[14:34, 18:46] = untouched[62:80, 80:140] = False
    assert np.array_equal(after[:, untouched], before[:, untouched])
    assert np.abs(np.array(previewed) - after[5, [24, 70], [30, 110]]).max() <= 2

    assert saved_job(person, tmp_path)["regions"][0]["box"] == [18, 14, 28, 20]
    assert cli("remove", clip, "-o", "again.mkv", "--job", "clip.json")[0] == 0
    assert np.array_equal(read_video(tmp_path / "again.mkv"), after)

    person.press("v", "ArrowUp", "3")  # the slider starts in the middle of the selected box
    assert is_red([person.colour_at(25, 24), person.colour_at(39, 24)]).tolist() == [True, False]
    person.drag((32, 5), (60, 5))
    assert is_red(person.colour_at(39, 24))


@pytest.mark.parametrize(("turns", "mirrored"), [(3, False), (1, True)])
def test_a_rotated_phone_clip_lines_up(edit, tmp_path, turns, mirrored):
    upright = np.full((160, 96, 3), 90, np.uint8)
    upright[20:40, 10:30] = RED
    stored = np.rot90(upright[:, ::-1] if mirrored else upright, -turns)
    with av.open(tmp_path / "phone.mp4", "w") as container:
        stream = container.add_stream("libx264", 25, {"qp": "0"}, width=160, height=96)
        stream.set_display_rotation(90 * turns, hflip=mirrored)
        for _ in range(3):
            container.mux(stream.encode(av.VideoFrame.from_ndarray(np.ascontiguousarray(stored), "rgb24")))
        container.mux(stream.encode())
    person = edit(tmp_path / "phone.mp4")
    assert person.size == [96, 160]
    assert is_red(person.colour_at(20, 30))
    person.drag((8, 18), (32, 42))
    person.wait(0)
    assert np.allclose(person.colour_at(20, 30), 90, atol=4)
    person.render("out.mp4")
    assert np.abs(read_video(tmp_path / "out.mp4").astype(int) - 90).max() <= 4


def test_undo_redo_and_unsaved_work_survive_a_reload(edit, clip):
    person = edit(clip)
    person.drag((18, 14), (46, 34))
    person.drag((60, 40), (80, 60))
    person.drag((80, 60), (85, 62), (90, 64))  # its corner
    person.press("Control+z")
    assert person.page.get_by_label("Width").input_value() == "20"
    person.press("Control+z")
    assert person.regions() == ["Box 1"]
    person.press("Control+Shift+z", "End")
    person.page.reload()
    person.sees("Your unsaved work is restored.")
    person.wait(11, "draft", "final")
    assert person.regions() == ["Box 1", "Box 2"]
    person.press("Control+y")
    assert person.page.get_by_label("Width").input_value() == "30"


def test_each_tool_gives_the_mask_it_promises(edit, clip, tmp_path):
    person = edit(clip)
    person.press("k")
    person.drag((30.5, 24.5))
    person.sees("#ff0000")
    assert np.array_equal(exported_mask(person, tmp_path, "key.png"), is_red(read_video(clip)[0]))

    person.press("Delete", "r")
    person.drag((10, 10), (70, 50))
    person.press("Escape", "p")
    person.drag((0, 0), (20, 20))
    person.press("b")
    person.drag((90, 70), (130, 70))
    person.press("e")
    person.drag((110, 60), (110, 80))
    person.drag((50, 30))
    mask = exported_mask(person, tmp_path, "drawn.png")
    assert mask[[40, 70, 70], [20, 95, 125]].all()
    assert not mask[[15, 70, 30], [15, 110, 50]].any()

    person.press("b")
    person.drag((50, 30))
    assert exported_mask(person, tmp_path, "repainted.png")[30, 50]


def test_a_barrier_keeps_an_edge_and_can_be_edited_after_saving(edit, tmp_path, cli):
    image = np.zeros((96, 160), np.uint8)
    image[:, 80:] = 200
    cv2.imwrite(str(tmp_path / "edge.png"), image)
    person = edit(tmp_path / "edge.png")
    person.drag((60, 30), (100, 66))
    person.press("d")
    person.drag((80, 20), (80, 76))
    person.sees("now uses Diffusion")
    person.render("out.png", encoding=None)
    result = cv2.imread(str(tmp_path / "out.png"), cv2.IMREAD_GRAYSCALE)
    assert result[48, 76] < 15
    assert result[48, 84] > 185

    job = saved_job(person, tmp_path, "edge.json")
    assert job["regions"][0]["method"] == "diffusion:barriers=edge.barriers.png"
    assert cli("remove", "edge.png", "-o", "again.png", "--job", "edge.json")[0] == 0
    assert np.array_equal(cv2.imread(str(tmp_path / "again.png"), cv2.IMREAD_GRAYSCALE), result)
    edit(tmp_path / "edge.png", tmp_path / "edge.json").sees("1 line")


def test_time_ranges_methods_and_keyframes_reach_the_job(edit, clip, tmp_path, cli):
    person = edit(clip)
    person.drag((18, 14), (46, 34))
    person.click("Fast")
    person.press("ArrowRight", "ArrowRight", "i")
    grip, lane = (person.page.locator(part).bounding_box() for part in (".grip.end", ".lane"))
    person.page.mouse.move(grip["x"] + 3, grip["y"] + 5)
    person.page.mouse.down()
    person.page.mouse.move(grip["x"] + 3 - lane["width"] / 4, grip["y"] + 5)
    person.page.mouse.up()
    person.wait(8, "draft", "final")

    person.press("c")
    command = person.page.locator("#command").inner_text()
    assert command == "vidinpaint remove clip.mkv -o clip-clean.mkv --box 18,14,28,20@2f-8f --preset fast"
    assert cli(*shlex.split(command)[1:])[0] == 0
    assert is_red(read_video(tmp_path / "clip-clean.mkv")[:, 24, 30]).tolist() == [True] * 2 + [False] * 7 + [True] * 3
    person.press("Escape")

    person.page.get_by_label("Method", exact=True).select_option("telea")
    person.page.locator(".inspector summary").click()
    person.enter("radius", 500)
    person.click("Add keyframe")
    person.enter("Time", "0:00.08")
    person.press("v")
    person.drag((30, 24), (60, 44))
    assert saved_job(person, tmp_path)["regions"] == [
        {
            "name": "Box 1",
            "keyframes": [{"at": "2f", "box": [48, 34, 28, 20]}, {"at": "8f", "box": [18, 14, 28, 20]}],
            "start": "2f",
            "end": "8f",
            "method": "telea:radius=32",
        }
    ]

    person.press("Home", "l")
    person.sees("Looping the final result")
    # On every paint, since a selector's polling can keep in step with the loop and never see the frame.
    person.page.wait_for_function("() => picture.dataset.frame == 5 && picture.dataset.quality == 'final'")
    person.press("l", "Home", "Space")
    person.wait(11)


def test_findings_can_be_rejected_and_accepted(edit, tmp_path, cli):
    frames = [frame // 2 for frame in moving_frames(40, 320, 180)]
    for index, frame in enumerate(frames):
        if index % 20 in range(3, 18):
            text = ("Where are we going", "Nobody knows that")[index // 20]
            cv2.putText(frame, text, (60, 160), cv2.FONT_HERSHEY_SIMPLEX, 0.6, (255, 255, 255), 2, cv2.LINE_AA)
    source = write_video(tmp_path / "clip.mkv", frames)
    person = edit(source)
    person.click("Fast")
    person.click("Detect subtitles")
    person.sees("Found 2 subtitles.")
    person.click("Show")
    person.click("Reject finding 1")
    person.click("Accept")
    assert len(saved_job(person, tmp_path)["regions"][0]["findings"]) == 1
    assert cli("remove", source, "-o", "out.mkv", "--job", "clip.json")[0] == 0
    brightest = read_video(tmp_path / "out.mkv", "gray").max(axis=(1, 2))
    assert brightest[10] > 240
    assert brightest[30] < 200


def test_a_render_shows_progress_outlives_a_reload_and_can_be_cancelled(edit, clip, tmp_path, monkeypatch):
    class Stalling(Watcher):
        def progress(self, stage, done, total):
            super().progress(stage, done, total)
            if done == 5:
                self.cancelled.wait()

    monkeypatch.setattr("vidinpaint.editor.tasks.Watcher", Stalling)
    person = edit(clip)
    person.drag((18, 14), (46, 34))
    person.press("Control+Enter", "Enter")
    person.sees("5 of 12")
    person.page.reload()
    person.click("Cancel", "#tasks")
    person.sees("The render is cancelled.")
    assert [path.name for path in tmp_path.iterdir()] == ["clip.mkv"]


def test_names_stay_text_and_errors_are_shown_in_words(edit, clip, tmp_path):
    markup = "<img src=x onerror=alert(1)>"
    person = edit(clip.rename(tmp_path / f"{markup}.mkv"))
    assert person.page.locator("h1").inner_text() == f"{markup}.mkv"

    def load(job):
        path = tmp_path / "elsewhere" / "job.json"  # a job beside the clip may use the files beside it
        path.parent.mkdir(exist_ok=True)
        path.write_text(job if isinstance(job, str) else json.dumps({"version": 1, **job}))
        person.page.locator("#job-file").set_input_files(path)

    load("{")
    person.sees("The job job.json is not JSON")
    load({"regions": [{"mask": "other.png"}]})
    person.sees("which the editor was not started for")
    load({"regions": [{"name": markup, "box": [0, 0, 160, 96]}]})
    person.sees("covers the whole picture")
    assert person.regions() == [markup]
    assert not person.page.locator('img[src="x"]').count()

    person.press("Control+Enter")
    person.enter("File name", f"{markup}.mkv")
    person.sees("already exists")
