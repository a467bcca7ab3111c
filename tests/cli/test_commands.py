import json
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import av
import cv2
import numpy as np
import pytest
from support.clips import lose_frames, moving_frames, noise_frames, patch_mask, read_video, write_video
from support.processes import COMMAND

from vidinpaint import errors
from vidinpaint.cli import INTERRUPTED

SAMPLES = Path(__file__).parents[2] / "samples"


@pytest.fixture
def clip(tmp_path):
    return write_video(tmp_path / "in.mkv", pix_fmt="bgr0", sound="flac")


def test_the_sample_is_restored(cli):
    status, said = cli(
        "remove", SAMPLES / "logo.mp4", "-o", "out.mp4", "--mask", SAMPLES / "logo_mask.png", "--trim", "1-3"
    )
    assert status == 0 and said.startswith("out.mp4: repaired 50 of 50 frames") and said.count("\n") == 1
    mask = cv2.imread(str(SAMPLES / "logo_mask.png"), 0) > 0
    error = read_video("out.mp4")[:, mask].astype(int) - read_video(SAMPLES / "bunny.mp4")[25:75, mask]
    assert np.abs(error).mean() < 9


def test_report_and_quiet(cli, clip):
    flags = ["--box", "5,6,20,9@2f-4f", "--method", "telea", "--report", "report.json", "--quiet"]
    assert cli("remove", clip, "-o", "out.mkv", *flags) == (0, "")
    report = json.loads(Path("report.json").read_text())
    assert (report["version"], report["frames"], report["frames_changed"]) == (1, 12, 3)
    assert set(report["stage_seconds"]) == {"read", "mark", "repair", "write"}
    (region,) = report["regions"]
    assert [region[key] for key in ("method", "box", "first_frame", "last_frame")] == ["telea", [5, 6, 20, 9], 2, 4]


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        ("in.mkv -o out.mkv", 2, "Nothing is marked"),
        ("in.mkv --box 1,1,9,9", 2, "--output"),
        ("in.mkv -o out.mkv --msak m.png", 2, "--mask"),
        ("in.mkv -o out.mkv --mask gone.png", 2, "gone.png does not exist"),
        ("in.mkv -o out.mkv --box 99,99,9,9", 2, "outside the 64x48"),
        ("in.mkv -o out.mkv --box 1,1,9,9 --method telia", 2, "'telea'"),
        ("in.mkv -o out.mkv --box 1,1,9,9 --preset fats", 2, "'fast'"),
        ("in.mkv -o out.mkv --box 1,1,9,9 --trim 9-10", 2, "the last is 11f"),
        ("in.mkv -o out.mkv --box 1,1,9,9 --crf 9 --lossless", 2, "only one"),
        ("in.mkv -o out.mkv --box 1,1,9,9 --encoder-option slow", 2, "KEY=VALUE"),
        ("in.mkv -o out.mkv --job gone.json", 2, "gone.json"),
        ("gone.mkv -o out.mkv --box 1,1,9,9", 3, "gone.mkv"),
        ("in.mkv -o in.mkv --box 1,1,9,9 --overwrite", 4, "another name"),
        ("in.mkv -o out.mkv --box 1,1,9,9 --report in.mkv --overwrite", 4, "another name"),
        ("in.mkv -o no/out.mkv --box 1,1,9,9", 4, "folder"),
    ],
)
def test_bad_requests_get_one_line_and_leave_nothing(cli, clip, flags, status, words):
    before = clip.read_bytes()
    outcome, said = cli("remove", *flags.split())
    assert outcome == status and words in said and said.startswith("Error: ") and said.count("\n") == 1
    assert list(clip.parent.iterdir()) == [clip] and clip.read_bytes() == before


@pytest.mark.parametrize("flag", ["-o", "--mask", "--job", "--logo", "--protect", "--report", "--save-masks", None])
@pytest.mark.parametrize("command", ["remove", "batch"])
def test_an_empty_name_is_not_the_current_folder(cli, clip, command, flag):
    flags = [clip, "-o", "out", flag, ""] if flag else ["", "-o", "out"]
    status, said = cli(command, *flags, "--box", "1,1,9,9")
    assert status == 2 and "is empty" in said and list(clip.parent.iterdir()) == [clip]


@pytest.mark.parametrize("flags", ["--mask gone.png", "--box 99,99,9,9", "--auto subtitles --cues gone.srt"])
def test_a_bad_request_is_refused_before_the_search_for_logos(cli, clip, flags):
    status, said = cli("remove", clip, "-o", "out.mkv", "--auto", "logo", *flags.split())
    assert status == 2 and "Found no logo" not in said


@pytest.mark.parametrize("flags", ["--cues a.srt", "--within 1,1,20,20"])
def test_a_setting_that_steers_nothing_draws_a_warning(cli, clip, flags):
    status, said = cli("remove", clip, "-o", "out.mkv", "--box", "1,1,9,9", *flags.split())
    assert status == 0 and f"Warning: {flags.split()[0]} has no effect" in said


@pytest.mark.parametrize("flags", [[], ["--chunk-frames", "8"]])
def test_masks_stay_in_step_after_frames_that_are_lost(cli, tmp_path, flags):
    source = write_video(tmp_path / "in.mov", noise_frames(20), codec="png", pix_fmt="rgb24")
    whole = read_video(source)
    lose_frames(source, (5, 6))
    masks = [patch_mask(2 * number) for number in range(20)]
    write_video(tmp_path / "masks.mkv", masks, pix_fmt="gray")
    status, said = cli("remove", source, "-o", "out.mov", "--mask", "masks.mkv", "--save-masks", "saved", *flags)
    assert status == 5 and "18 frames" in said
    kept = [number for number in range(20) if number not in (5, 6)]
    changes = (read_video("out.mov") != whole[kept]).any(axis=(1, 3))
    assert [np.flatnonzero(change)[0] for change in changes] == [2 * number for number in kept]
    saved = [cv2.imread(str(path), 0) for path in sorted(Path("saved").iterdir())]
    assert len(saved) == 20 and np.array_equal(saved[7:], masks[7:])


@pytest.mark.parametrize("kinds", ["logo,subtitles", "scratches,dust"])
def test_detectors_carry_on_after_frames_that_are_lost(cli, tmp_path, kinds):
    source = write_video(tmp_path / "in.mov", moving_frames(40, 160, 120), codec="png", pix_fmt="rgb24")
    status, said = cli("remove", lose_frames(source, (5, 6, 20, 38)), "-o", "out.mov", "--auto", kinds)
    assert status == 5 and "Traceback" not in said
    assert len(read_video("out.mov")) == 36


def test_damage_at_the_end_of_a_pipe_is_no_success(tmp_path):
    source = write_video(tmp_path / "in.nut", moving_frames(20), codec="png", pix_fmt="rgb24")
    command = [*COMMAND, "remove", "-", "-o", tmp_path / "out.nut", "--box", "1,1,9,9", "--method", "telea"]
    result = subprocess.run(command, input=lose_frames(source, (19,)).read_bytes(), capture_output=True, check=False)
    assert result.returncode == 5 and b"damaged or missing" in result.stderr


def test_exit_codes_are_distinct_and_documented():
    kinds = [errors.VidinpaintError, *errors.VidinpaintError.__subclasses__()]
    codes = [kind.exit_code for kind in kinds if kind.__module__ == errors.__name__]
    table = (SAMPLES.parent / "docs/cli.md").read_text().partition("## Exit codes")[2]
    assert sorted([0, *codes, INTERRUPTED]) == list(map(int, re.findall(r"^\| (\d+) \|", table, re.MULTILINE)))


def test_an_output_is_replaced_only_when_asked(cli, clip):
    Path("out.mkv").write_text("precious")
    assert cli("remove", clip, "-o", "out.mkv", "--box", "1,1,9,9")[0] == 4
    assert Path("out.mkv").read_text() == "precious"
    assert cli("remove", clip, "-o", "out.mkv", "--box", "1,1,9,9", "--overwrite")[0] == 0
    assert len(read_video("out.mkv")) == 12


def test_a_truncated_input_is_repaired_but_is_no_success(cli, tmp_path):
    whole = write_video(tmp_path / "whole.mkv", moving_frames(60)).read_bytes()
    Path("cut.mkv").write_bytes(whole[: len(whole) // 2])
    status, said = cli("remove", "cut.mkv", "-o", "out.mkv", "--box", "1,1,9,9", "--report", "report.json")
    assert status == 5 and "damaged" in said and 10 < len(read_video("out.mkv")) < 60
    assert json.loads(Path("report.json").read_text())["losses"]


def test_names_cannot_drive_the_terminal(cli):
    _, said = cli("remove", "a\x1b[2J\n[red]b.mkv", "-o", "out.mkv", "--box", "1,1,9,9")
    assert "\x1b" not in said and "[red]b.mkv" in said and said.count("\n") == 1


def test_preview_shows_before_marked_and_after(cli, tmp_path):
    frames = [np.full((120, 320, 3), 100, np.uint8) for _ in range(6)]
    frames[4][40:60, 100:140] = (0, 255, 0)
    write_video(tmp_path / "in.mkv", frames, pix_fmt="bgr0")
    assert cli("preview", "in.mkv", "--box", "100,40,40,20@4f-4f", "--at", "4f")[0] == 0
    before, marked, after = (panel[78, 122] for panel in np.split(cv2.imread("preview.png"), 3, axis=1))
    assert before.tolist() == [0, 255, 0] and marked[2] > 150 and after.tolist() == [100, 100, 100]


def test_a_saved_job_repeats_auto_exactly(cli):
    source = write_video("in.mkv", read_video(SAMPLES / "subtitles.mp4")[30:60])
    assert cli("detect", source, "--auto", "subtitles", "-o", "job.json")[0] == 0
    assert cli.out.count("subtitles") == 2 and "(18f-29f)" in cli.out
    assert cli("remove", source, "-o", "auto.mkv", "--auto", "subtitles")[0] == 0
    assert cli("remove", source, "-o", "job.mkv", "--job", "job.json")[0] == 0
    assert np.array_equal(read_video("auto.mkv"), read_video("job.mkv"))
    assert not np.array_equal(read_video("auto.mkv"), read_video(source))


def test_finding_nothing_suggests_what_to_try(cli, clip):
    status, said = cli("remove", clip, "-o", "out.mkv", "--auto", "subtitles")
    assert status == 0 and "Found no subtitles" in said and "--" in said


def test_methods_lists_options(cli):
    assert cli("methods")[0] == 0
    assert "\ntelea: " in cli.out and "radius=" in cli.out


def test_help_loads_neither_numba_nor_av():
    check = "import sys, vidinpaint.cli as c; c.run(['--help']); sys.exit(len({'numba', 'av'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", check], capture_output=True).returncode == 0


def test_a_quiet_run_on_a_scan_prints_nothing_as_it_exits(tmp_path):
    cv2.imwrite(str(tmp_path / "in.tif"), moving_frames(1)[0].astype(np.uint16) * 257)
    flags = ["remove", "in.tif", "-o", "out.tif", "--box", "5,5,9,9", "--method", "diffusion", "--quiet"]
    run = subprocess.run(COMMAND + flags, cwd=tmp_path, capture_output=True)
    assert (run.returncode, run.stdout, run.stderr) == (0, b"", b"")


def test_pipes(tmp_path):
    source = write_video(tmp_path / "in.nut")
    flags = ["remove", "-", "-o", "-", "--format", "nut", "--box", "5,5,20,20", "--method", "diffusion"]
    (tmp_path / "out.nut").write_bytes(
        subprocess.run(COMMAND + flags, input=source.read_bytes(), capture_output=True).stdout
    )
    changed = (read_video(tmp_path / "out.nut", "gray") != read_video(source, "gray")).any(axis=0)
    assert cv2.boundingRect(changed.astype(np.uint8)) == (5, 5, 20, 20)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_stops_cleanly_while_the_input_stalls(tmp_path, stop):
    data = write_video(tmp_path / "in.nut", moving_frames(400)).read_bytes()
    flags = ["remove", "-", "-o", "out.mkv", "--box", "5,5,9,9", "--method", "diffusion", "--quiet"]
    with subprocess.Popen(COMMAND + flags, cwd=tmp_path, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdin.write(data[:-1000])
        process.stdin.flush()
        while len(list(tmp_path.iterdir())) < 2 and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(stop)
        assert process.wait(60) == 130 and process.stderr.read() == b"Stopped.\n"
    assert [path.name for path in tmp_path.iterdir()] == ["in.nut"]


def test_a_box_is_turned_as_a_player_turns_it(cli, tmp_path):
    with av.open(str(tmp_path / "phone.mp4"), "w") as container:
        stream = container.add_stream("libx264", 25, {"qp": "0"}, width=64, height=48)
        stream.set_display_matrix([0, 65536, 0, -65536, 0, 0, 0, 0, 1 << 30])  # a quarter turn clockwise
        for pixels in moving_frames(3):
            container.mux(stream.encode(av.VideoFrame.from_ndarray(pixels, "rgb24")))
        container.mux(stream.encode())
    assert cli("remove", "phone.mp4", "-o", "out.mp4", "--box", "4,40,20,16", "--method", "diffusion")[0] == 0
    changed = (read_video("out.mp4", "gray") != read_video("phone.mp4", "gray")).any(axis=0)
    assert cv2.boundingRect(np.rot90(changed, -1).astype(np.uint8)) == (4, 40, 20, 16)
