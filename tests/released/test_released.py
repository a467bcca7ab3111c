"""What was written against a release, or stored by it, keeps working. The folder of a release never changes."""

import inspect
import json
import shutil
from pathlib import Path

import cv2
import numpy as np
import pytest
from support.batches import BOX, QUICK_FLAGS, tree
from support.clips import read_video

import vidinpaint
from vidinpaint import errors
from vidinpaint.editor.barriers import read_barriers
from vidinpaint.job.settings import Settings

RELEASE, LATER = (Path(__file__).parent / version for version in ("0.1.0", "0.2.0"))
SAMPLES = Path(__file__).parents[2] / "samples"
INTERFACE = json.loads((RELEASE / "interface.json").read_text())


@pytest.mark.parametrize("command", INTERFACE["flags"])
def test_every_flag_is_still_taken(cli, command):
    """In the list, a flag that takes a value ends in =."""
    flags = [part for flag in INTERFACE["flags"][command].split() for part in flag.replace("=", " 1").split()]
    assert cli(command, *flags, "--help") == (0, "")
    assert cli(command, *flags, "--no-such-flag", "--help")[0] == 2


def test_the_library_keeps_its_names_and_keywords():
    assert set(INTERFACE["names"]) <= set(vidinpaint.__all__)
    assert set(INTERFACE["settings"]) <= set(Settings.__annotations__)
    for name, listed in INTERFACE["parameters"].items():
        then = [tuple(each.split(":")) for each in listed.split()]
        now = inspect.signature(getattr(vidinpaint, name)).parameters
        positional = [each for each, kind in then if kind == "positional"]
        assert list(now)[: len(positional)] == positional
        assert {each for each, _ in then} <= set(now)
        added = [now[each] for each in set(now) - {each for each, _ in then}]
        assert all(each.default is not each.empty or each.kind is each.VAR_KEYWORD for each in added)


def test_errors_keep_their_exit_codes():
    assert {name: getattr(errors, name).exit_code for name in INTERFACE["exit_codes"]} == INTERFACE["exit_codes"]


def test_a_report_keeps_its_keys(cli):
    then = json.loads((RELEASE / "report.json").read_text())
    assert cli("remove", RELEASE / "batch/in/clip.mp4", "-o", "out.mp4", "--report", "now.json", *QUICK_FLAGS)[0] == 0
    now = json.loads(Path("now.json").read_text())
    assert {key: type(now.get(key)) for key in then} == {key: type(value) for key, value in then.items()}
    assert now["regions"][0].items() >= then["regions"][0].items()


@pytest.mark.parametrize("release", [RELEASE, LATER])
def test_a_job_with_a_track_marks_the_same_pixels(cli, release):
    flags = ("--job", release / "cues.json", "--method", "interpolate", "--save-masks", "masks")
    assert (
        cli("remove", SAMPLES / "subtitles.mp4", "-o", "out.mp4", "--encoder-option", "preset=ultrafast", *flags)[0]
        == 0
    )
    marked = [np.count_nonzero(cv2.imread(str(path), 0)) for path in sorted(Path("masks").iterdir())]
    assert marked == json.loads((release / "cues.pixels.json").read_text()) and any(marked)


@pytest.mark.parametrize("release", [RELEASE, LATER])
def test_a_learned_logo_is_still_removed(cli, release):
    flags = ("--job", release / "channel.json", "--preset", "fast", "--lossless", "--trim", "0f-11f")
    assert cli("remove", SAMPLES / "logo.mp4", "-o", "out.mkv", *flags)[0] == 0
    logo = cv2.imread(str(SAMPLES / "logo_mask.png"), 0) > 0
    truth, result = (read_video(path)[:12, logo].astype(float) for path in (SAMPLES / "bunny.mp4", "out.mkv"))
    assert np.abs(result - truth).mean() < 21  # 64.6 in the input, and 19.8 in the first release's own result


def test_drawn_barriers_stay_editable_and_usable(cli):
    (stroke,) = read_barriers(RELEASE / "barriers.png", (64, 48))
    assert np.ravel(stroke.points).tolist() == [28, 4, 28, 40]
    shutil.copy(RELEASE / "barriers.png", ".")
    for name, method in (("with.mkv", "diffusion:barriers=barriers.png"), ("without.mkv", "diffusion")):
        flags = ("--box", BOX, "--method", method, "--lossless")
        assert cli("remove", RELEASE / "batch/in/clip.mp4", "-o", name, *flags)[0] == 0
    assert not np.array_equal(read_video("with.mkv"), read_video("without.mkv"))


def test_exr_mattes_give_the_same_repair(cli):
    assert cli("remove", LATER / "scan.mkv", "-o", "out.mkv", "--mask", LATER / "mattes/%04d.exr", "--lossless")[0] == 0
    given, then, now = (
        read_video(each).astype(int) for each in (LATER / "scan.mkv", LATER / "restored.mkv", "out.mkv")
    )
    assert np.square(now - then).sum() < 0.02 * np.square(given - then).sum()


@pytest.mark.parametrize("release", [RELEASE, LATER])
def test_a_finished_batch_is_not_done_again(cli, release):
    shutil.copytree(release / "batch", "batch")
    assert cli("batch", "batch/in", "-o", "batch/out", *QUICK_FLAGS)[0] == 0
    assert "1 skipped" in cli.out


def test_an_interrupted_run_finishes_and_leaves_nothing_behind(cli):
    shutil.copytree(LATER / "resume", "resume")
    assert len(tree("resume")) > 5
    flags = ("--resume", "--chunk-frames", 10, *QUICK_FLAGS)
    status, said = cli("remove", "resume/clip.mp4", "-o", "resume/clean.mp4", *flags)
    assert status == 0 and "from another release" in said
    assert tree("resume") == ["clean.mp4", "clip.mp4"] and len(read_video("resume/clean.mp4")) == 30
