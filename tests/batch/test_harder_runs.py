"""Runs that are asked for twice, named oddly, forked or cut short at their very end."""

import json
import multiprocessing
import os
import sys
from pathlib import Path

import pytest
from support.batches import QUICK, QUICK_FLAGS, h264

import vidinpaint

TESTS = Path(__file__).parents[1]


@pytest.fixture
def inputs(cli, tmp_path):
    (tmp_path / "in").mkdir()
    return h264(tmp_path / "in" / "At 10.00\u202fAM.mp4", 6)


def test_strict_marks_a_file_from_which_nothing_was_removed_by_its_own_name(cli, inputs):
    assert cli("batch", "in", "-o", "out", "--box", "9,9,9,9@5-6", "--workers", "1", "--strict")[0] == 8
    assert any(inputs.name in line and "CHECK" in line for line in cli.out.splitlines())


def test_to_ask_for_a_check_that_was_made_redoes_nothing(cli, inputs):
    flags = ("batch", "in", "-o", "out", "--auto", "text", "--workers", "1")
    assert cli(*flags)[0] == 0
    assert cli(*flags, "--review", "page.html", "--dry-run")[0] == 0 and cli.out.endswith("1 to skip.\n")


def test_a_run_that_stops_in_its_review_page_is_finished_by_the_same_command(cli, inputs, monkeypatch, tmp_path):
    def stop(*_):
        raise KeyboardInterrupt

    command = ("remove", inputs, "-o", "out.mp4", *QUICK_FLAGS, "--resume", "--review", "page.html")
    with monkeypatch.context() as patch:
        patch.setattr("vidinpaint.review.write_review", stop)
        assert cli(*command)[0] == 130 and (tmp_path / "out.mp4").exists()
    assert cli(*command)[0] == 0 and (tmp_path / "page.html").stat().st_size


def test_a_drive_that_numbers_no_files_still_tells_them_apart(cli, inputs, monkeypatch, tmp_path):
    def stat(path, real=os.stat, **named):
        kind, (fields, extra) = real(path, **named).__reduce__()
        return kind((fields[0], 0, *fields[2:]), extra)

    (tmp_path / "out.mp4").touch()
    monkeypatch.setattr(os, "stat", stat)
    assert cli("remove", inputs, "-o", "out.mp4", *QUICK_FLAGS, "--overwrite")[0] == 0
    assert cli("remove", inputs, "-o", inputs, *QUICK_FLAGS, "--overwrite")[0] == 4


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks by default")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_can_repair_after_its_parent_has(inputs, tmp_path):
    def repair():
        vidinpaint.remove(inputs, tmp_path / f"{os.getpid()}.mp4", box=QUICK["box"], threads=2)

    repair()
    child = multiprocessing.get_context("fork").Process(target=repair, daemon=True)
    child.start()
    child.join(120)
    assert child.exitcode == 0


def test_a_finding_that_is_split_in_two_is_repaired_in_both_spans(cli, tmp_path):
    source, release = TESTS.parent / "samples/subtitles.mp4", TESTS / "released/0.2.0"
    job = json.loads((release / "cues.json").read_text())
    region = job["regions"][0]
    first = int((one := region["findings"][0])["start"].removesuffix("f"))
    region["findings"] = [one | {"start": f"{first + at}f", "end": f"{first + at + 1}f"} for at in (0, 5)]
    region["track"] = f"{release}/{region['track']}"
    assert vidinpaint.remove(source, tmp_path / "out.mp4", job=job, preset="fast", check=False).frames_changed == 4
