"""What FFmpeg alone would lose or change on the way to the output."""

import json
import subprocess

import cv2
import numpy as np
import pytest
from support.clips import frame_times, noise_frames, open_video, read_video, write_video

BOX = ("--box", "20,20,10,10", "--preset", "fast")
NAME = "<ChapterDisplay><ChapterString>{}</ChapterString><ChapterLanguage>{}</ChapterLanguage></ChapterDisplay>"
ATOM = "<ChapterAtom><ChapterTimeStart>00:00:0{}</ChapterTimeStart>{}</ChapterAtom>"


def told(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


@pytest.fixture
def from_mkvmerge(ffmpeg, tmp_path, program):
    program("mkvmerge")
    opening = ATOM.format(0, NAME.format("Opening", "eng") + NAME.format("Vorspann", "ger") + ATOM.format(0.5, ""))
    (tmp_path / "c.xml").write_text(f"<?xml version='1.0'?><Chapters><EditionEntry>{opening}</EditionEntry></Chapters>")
    ffmpeg("-f lavfi -i testsrc2=s=64x48:d=1 -f lavfi -i sine=d=1 -vf setsar=4/3 -c:v libx264 plain.mp4")
    told(
        "mkvmerge",
        "-o",
        tmp_path / "in.mkv",
        "--chapters",
        tmp_path / "c.xml",
        "--language",
        "1:pt-BR",
        tmp_path / "plain.mp4",
    )


@pytest.mark.parametrize("flags", [[], ["--chunk-frames", "10"]])
def test_matroska_keeps_its_chapters_and_languages_and_gets_true_statistics(cli, from_mkvmerge, flags):
    assert cli("remove", "in.mkv", "-o", "out.mkv", *BOX, "--quiet", *flags) == (0, "")
    assert told("mkvextract", "out.mkv", "chapters", "-") == told("mkvextract", "in.mkv", "chapters", "-")
    tags, size = (
        open_video("out.mkv").streams[0].metadata,
        sum(each.size for each in open_video("out.mkv").demux(video=0)),
    )
    assert (tags["NUMBER_OF_FRAMES"], len(read_video("out.mkv"))) == ("25", 25)
    assert int(tags["NUMBER_OF_BYTES"]) == pytest.approx(size, abs=25)  # the muxer rewrites start codes
    assert json.loads(told("mkvmerge", "-J", "out.mkv"))["tracks"][1]["properties"]["language_ietf"] == "pt-BR"


def test_chapters_that_must_be_flattened_are_named(cli, from_mkvmerge):
    assert "the chapters' editions, levels" in cli("remove", "in.mkv", "-o", "out.mp4", *BOX)[1]


@pytest.mark.parametrize(("profile", "level"), [("baseline", "1.3"), ("main", "3.1"), ("high", "1.1")])
def test_h264_keeps_its_profile_and_level(cli, ffmpeg, profile, level):
    ffmpeg(f"-f lavfi -i testsrc2=s=176x144:d=0.2 -c:v libx264 -profile:v {profile} -level {level} in.mp4")
    assert cli("remove", "in.mp4", "-o", "out.mp4", *BOX)[0] == 0
    before, after = (open_video(each).streams.video[0].codec_context for each in ("in.mp4", "out.mp4"))
    assert (after.profile, after.level) == (before.profile, before.level)


@pytest.mark.parametrize(
    ("source", "codec", "target"), [("mkv", "srt", "mp4"), ("mkv", "ass", "mov"), ("mp4", "mov_text", "mkv")]
)
def test_subtitles_that_the_container_cannot_hold_are_converted(cli, ffmpeg, tmp_path, source, codec, target):
    cue = "1\n00:00:00,200 --> 00:00:00,700\nOù est\nla clé, Anne?\n\n"
    (tmp_path / "cue.srt").write_text(cue, encoding="utf-8")
    ffmpeg(
        f"-f lavfi -i testsrc2=s=64x48:d=1 -i cue.srt -c:v libx264 -c:s {codec} -metadata:s:s language=fra in.{source}"
    )
    assert "becomes" in cli("remove", f"in.{source}", "-o", f"out.{target}", *BOX)[1]
    assert ffmpeg(f"-i out.{target} -c:s text -f srt -").decode().replace("\r", "") == cue
    assert open_video(f"out.{target}").streams.subtitles[0].language == "fra"


def test_a_tail_that_damage_has_lost_is_reported(cli, ffmpeg, tmp_path):
    ffmpeg("-f lavfi -i testsrc2=s=160x96:d=4 -c:v libx264 in.mkv")
    data = bytearray((tmp_path / "in.mkv").read_bytes())
    data[len(data) // 2 : len(data) * 7 // 12] = bytes(len(data) * 7 // 12 - len(data) // 2)
    (tmp_path / "in.mkv").write_bytes(data)
    status, errors = cli("remove", "in.mkv", "-o", "out.mkv", *BOX)
    assert status == 5 and "cut short" in errors and "0:04" in errors


def test_masks_go_by_time_when_the_container_has_lost_frames(cli, tmp_path):
    kept = [0, 1, 2, 3, 7, 8, 9]
    write_video("in.mkv", np.array(noise_frames(10))[kept], pix_fmt="bgr0", times=[40 * each for each in kept])
    assert frame_times("in.mkv")[4] == pytest.approx(7 / 25)
    (tmp_path / "masks").mkdir()
    for number in range(10):
        cv2.imwrite(f"masks/{number}.png", np.pad(np.full((8, 8), 255 * (number == 8), np.uint8), ((20, 20), (28, 28))))
    assert cli("remove", "in.mkv", "-o", "out.mkv", "--mask", "masks", "--preset", "fast")[0] == 0
    assert np.flatnonzero((read_video("out.mkv") != read_video("in.mkv")).any(axis=(1, 2, 3))).tolist() == [5]


@pytest.mark.parametrize("label", ["00:01:00;00", "00:01:00;31"])
def test_a_timecode_that_does_not_exist_is_refused(cli, ffmpeg, label):
    ffmpeg("-f lavfi -i color=s=64x48:r=30000/1001 -frames:v 45 -timecode 00:00:59;24 -c:v libx264 in.mov")
    status, errors = cli("remove", "in.mov", "-o", "out.mov", *BOX, "--trim", f"{label}-")
    assert status == 2 and label in errors
