"""Which files a batch takes, and what it pairs them with."""

from pathlib import Path

import pytest
from support.clips import Warnings

from vidinpaint.batch.inputs import find_inputs
from vidinpaint.batch.pairing import Pairing
from vidinpaint.errors import InputError, RequestError


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def make(*names):
        for name in names:
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).touch()

    return make


def targets(*arguments, format=None, listener=None):
    return [each.target(Path("out"), format) for each in find_inputs(arguments, [], listener or Warnings())]


def test_a_folder_is_mirrored_without_what_is_not_footage(files):
    files("in/e1.MP4", "in/e2.mp4", "in/e1.png", "in/e2.png", "in/notes.txt", "in/._e1.mp4", "in/s2/old.rm")
    files("in/s2/cover.jpg", "in/reel/a_01.dpx", "in/reel/a_02.dpx", "in/.trash/x.mp4")
    Path("in/s2/up").symlink_to("..")
    assert targets("in", listener=(heard := Warnings())) == ["out/e1.MP4", "out/e2.mp4", "out/reel/", "out/s2/old.mkv"]
    assert "1 image that is not in a numbered series" in heard


def test_two_series_in_one_folder_stay_apart(files):
    files("in/a.001.png", "in/a.002.png", "in/50%_9.tif", "in/50%_10.tif")
    assert targets("in") == ["out/50%%_%01d.tif", "out/a.%03d.png"]
    assert targets("in", format="mkv") == ["out/50%.mkv", "out/a.mkv"]


def test_globs_files_and_folders_mix_and_each_file_comes_once(files):
    files("in/a/x.mp4", "in/b/x.mp4", "in/b/y [1].mkv", "in/b/x.txt")
    assert targets("in/*/x.*") == ["out/a/x.mp4", "out/b/x.mp4"]
    assert targets("in/**") == targets("in/a", "in/b", "in/a/x.mp4") == targets("in")
    assert targets("in/b/y [1].mkv", "in/b/gone.mp4") == ["out/y [1].mkv", "out/gone.mp4"]
    assert targets("in/a", format="png") == ["out/x/"]
    with pytest.raises(InputError, match="No video or image matches"):
        targets("in/*.avi")


def test_partners_are_found_by_name(files):
    files("in/a.mp4", "in/s/a.mp4", "in/s/b.mp4", "in/c.mp4", "m/a.png", "m/s/a.PNG", "m/b/0.png", "f/0.png")
    a, c, deep_a, b = inputs = find_inputs(["in"], [], Warnings())
    pairing = Pairing({"mask": ["m", "f"], "job": "jobs/{path}.json", "cues": "{name}.srt"}, inputs)
    assert pairing.settings_for(a) == {"mask": ["m/a.png", "f"], "job": "jobs/a.json", "cues": "a.srt"}
    assert pairing.settings_for(deep_a) == {"mask": ["m/s/a.PNG", "f"], "job": "jobs/s/a.json", "cues": "a.srt"}
    assert pairing.settings_for(b)["mask"] == ["m/b", "f"]
    with pytest.raises(RequestError, match="no mask for 'c'"):
        pairing.settings_for(c)
