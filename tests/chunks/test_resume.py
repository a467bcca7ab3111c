"""Runs that are stopped carry on, and end as if they never were."""

import errno
import json
import os
import signal
from pathlib import Path

import cv2
import numpy as np
import pytest
from support.batches import (
    BOX,
    QUICK,
    QUICK_FLAGS,
    finished_chunks,
    h264,
    launch,
    remove_in_chunks,
    saved_state,
    tree,
    wait_for,
    write_frames,
)
from support.clips import frame_times, read_packets, read_video

from vidinpaint.chunks import run as resume
from vidinpaint.chunks.state import State
from vidinpaint.chunks.task import Options, Task
from vidinpaint.errors import InputError, OutputError
from vidinpaint.job.settings import build_job

SETTINGS = {"lossless": True, "chunk_frames": 10, **QUICK}


def stop_at(frames):
    def on_progress(stage, done, total):
        if done >= frames:
            raise KeyboardInterrupt

    return on_progress


def interrupted(source, target, frames=25, **settings):
    with pytest.raises(KeyboardInterrupt):
        remove_in_chunks(source, target, on_progress=stop_at(frames), **SETTINGS | settings)


@pytest.fixture
def repaired(monkeypatch):
    """The numbers of the chunks that get repaired."""
    numbers, repair = [], resume.repair_chunk

    def counted(order, number, *arguments, **keywords):
        repair(order, number, *arguments, **keywords)
        numbers.append(number)

    monkeypatch.setattr(resume, "repair_chunk", counted)
    return numbers


@pytest.mark.skipif(os.name != "posix", reason="sends signals")
def test_killed_at_several_points_it_decodes_to_the_same_frames(tmp_path):
    source, target = h264(tmp_path / "in.mp4", 120, sound="aac"), tmp_path / "out.mp4"
    remove_in_chunks(source, tmp_path / "straight.mp4", box=BOX, lookahead=6, lossless=True, chunk_frames=10)
    flags = ("--box", BOX, "--lookahead", 6, "--lossless", "--chunk-frames", 10, "--resume")
    stops = [
        (lambda: saved_state(tmp_path, "*/plan*"), signal.SIGKILL),
        (lambda: len(finished_chunks(tmp_path)) >= 2, signal.SIGKILL),
        (lambda: len(finished_chunks(tmp_path)) >= 5, signal.SIGINT),
        (lambda: len(finished_chunks(tmp_path)) >= 8, signal.SIGKILL),
    ]
    kept = {}
    for has_come, how in stops:
        run = launch("remove", source, "-o", target, *flags)
        wait_for(has_come, run)
        run.send_signal(how)
        assert "Traceback" not in run.communicate()[1] and run.returncode and not target.exists()
        now = {chunk: chunk.stat().st_mtime_ns for chunk in finished_chunks(tmp_path)}
        assert kept.items() <= now.items()
        kept = now
    remove_in_chunks(source, target, box=BOX, lookahead=6, lossless=True, chunk_frames=10)
    assert np.array_equal(read_video(target), read_video(tmp_path / "straight.mp4"))
    assert frame_times(target) == frame_times(source) and read_packets(target) == read_packets(source)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.mp4", "out.mp4", "straight.mp4"]


class Killed(BaseException):
    pass


@pytest.mark.parametrize("kind", ["video", "frames", "frames into a folder that exists"])
def test_stopped_at_every_rename_it_still_ends_the_same(tmp_path, monkeypatch, kind):
    source = h264(tmp_path / "in.mp4", 6) if kind == "video" else write_frames(tmp_path / "in", 4)
    settings, renames = SETTINGS | {"chunk_frames": 3}, 0
    name = "out.mp4" if kind == "video" else "out"

    def run(folder):
        (folder / name if "exists" in kind else folder).mkdir(parents=True, exist_ok=True)
        remove_in_chunks(source, folder / name, save_masks=folder / "masks", **settings)
        assert not list(folder.rglob(".*"))
        return {file: (folder / file).read_bytes() for file in tree(folder)}

    def dying(rename):
        def call(*arguments):
            nonlocal renames
            result, renames = rename(*arguments), renames + 1
            if renames == fatal:
                raise Killed
            return result

        return call

    monkeypatch.setattr(Path, "rename", dying(Path.rename))
    monkeypatch.setattr(Path, "replace", dying(Path.replace))
    fatal = None
    expected = run(tmp_path / "straight")
    assert renames > 10
    for fatal in range(1, renames + 1):
        renames = 0
        with pytest.raises(Killed):
            run(tmp_path / str(fatal))
        assert run(tmp_path / str(fatal)) == expected


def test_a_full_disk_loses_only_the_chunk_in_flight(tmp_path, monkeypatch, repaired):
    source, target, fsync = h264(tmp_path / "in.mp4"), tmp_path / "out.mp4", os.fsync

    def fills_up(file):
        if len(repaired) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")
        fsync(file)

    with monkeypatch.context() as patch, pytest.raises(OutputError, match=r"out\.mp4.*free some space"):
        patch.setattr(os, "fsync", fills_up)
        remove_in_chunks(source, target, **SETTINGS)
    assert not target.exists() and not list(tmp_path.rglob("*.part"))
    assert remove_in_chunks(source, target, **SETTINGS).frames == 40
    assert repaired == [0, 1, 2, 3]


def test_a_spoilt_chunk_is_done_again(tmp_path, repaired):
    interrupted(source := h264(tmp_path / "in.mp4"), target := tmp_path / "out.mp4")
    os.truncate(finished_chunks(tmp_path)[0] / "picture.bin", 100)
    remove_in_chunks(source, target, **SETTINGS)
    assert repaired == [0, 1, 0, 2, 3] and len(read_video(target)) == 40


@pytest.mark.parametrize("change", ["input", "mask", "setting"])
def test_progress_for_another_request_is_not_used(tmp_path, repaired, change):
    source, target, mask = h264(tmp_path / "in.mp4"), tmp_path / "out.mp4", np.zeros((48, 64), np.uint8)
    mask[2:6, 2:6] = 255
    cv2.imwrite(str(path := tmp_path / "mask.png"), mask)
    interrupted(source, target, mask=path)
    if change == "input":
        h264(source, seed=5)
    elif change == "mask":
        cv2.imwrite(str(path), np.roll(mask, 1))
    heard = []
    remove_in_chunks(source, target, mask=path, grow=int(change == "setting"), on_warning=heard.append, **SETTINGS)
    assert repaired == [0, 1, 0, 1, 2, 3] and "starts afresh" in heard[0]


def test_an_input_that_changes_during_the_run_is_noticed(tmp_path):
    source = h264(tmp_path / "in.mp4")

    def swap(stage, done, total):
        if done == 40:
            h264(tmp_path / "other.mp4", seed=3).replace(source)

    with pytest.raises(InputError, match="changed during the run"):
        remove_in_chunks(source, tmp_path / "out.mp4", on_progress=swap, **SETTINGS)


def test_state_from_a_newer_release_is_left_alone(cli, tmp_path):
    interrupted(h264(tmp_path / "in.mp4"), tmp_path / "out.mp4")
    (header,) = tmp_path.glob(".*.vidinpaint/state.json")
    header.write_text(json.dumps(json.loads(header.read_text()) | {"version": 99}))
    status, errors = cli("remove", "in.mp4", "-o", "out.mp4", "--resume", *QUICK_FLAGS)
    assert status == 4 and "newer vidinpaint" in errors and len(finished_chunks(tmp_path)) == 2


def test_two_runs_cannot_write_one_output(tmp_path):
    source, target = h264(tmp_path / "in.mp4", 5), tmp_path / "out.mp4"
    other = State(Task.of(source, target, build_job(QUICK), Options()))
    other.claim()
    with pytest.raises(OutputError, match="Another run"):
        remove_in_chunks(source, target, **QUICK)
    other.release()
    assert remove_in_chunks(source, target, **QUICK).frames == 5


def test_the_survey_runs_once_however_many_chunks_and_runs(tmp_path, monkeypatch):
    from vidinpaint.detect.overlay import OverlayDetector
    from vidinpaint.detect.overlay.survey import Survey
    from vidinpaint.geometry import Rect
    from vidinpaint.model import Damage, LeftAlone

    surveys, damage = [], Damage(Rect(4, 4, 8, 8), np.ones((8, 8), bool), kind="logo")

    def survey(self, frames, stem):
        surveys.append(stem)
        unsure = (range(5, 35), LeftAlone("logo", Rect(30, 20, 8, 8), True))
        return Survey([], ((index, [damage]) for index in range(40)), [unsure])

    monkeypatch.setattr(OverlayDetector, "survey", survey)
    monkeypatch.delattr(OverlayDetector, "__init__")  # which needs ONNX Runtime
    interrupted(source := h264(tmp_path / "in.mp4"), tmp_path / "out.mp4", auto="logo", box=None)
    report = remove_in_chunks(source, tmp_path / "out.mp4", **SETTINGS | {"auto": "logo", "box": None})
    assert len(surveys) == 1 and report.frames_by_kind == {"logo": 40}
    assert [(each["first_frame"], each["last_frame"]) for each in report.left_alone] == [(5, 34)]


def test_chunks_do_not_scan_the_file_again(tmp_path, monkeypatch):
    from vidinpaint.media.video.timeline import Timeline

    scans, scan = [], Timeline.of_packets
    monkeypatch.setattr(Timeline, "of_packets", lambda *arguments: scans.append(1) or scan(*arguments))
    remove_in_chunks(h264(tmp_path / "in.mp4"), tmp_path / "out.mp4", **SETTINGS)
    assert len(scans) == 1
