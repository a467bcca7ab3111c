"""Subtitles come back as they were: their letters, their look and their times."""

import json

import pysubs2
import pytest
from support.clips import moving_frames, open_video, write_video

from vidinpaint.detect.overlay.timetable import Timetable
from vidinpaint.model import ClipInfo, Listener
from vidinpaint.report.subtitles import add_subtitle

READ = ("--auto", "subtitles", "--preset", "fast", "--no-check", "--save-subtitles")


@pytest.fixture
def burn(cli, ffmpeg):
    """Burns in lines of ASS that show for half a second each, from 0.2 s."""

    def run(*lines, filters=""):
        cues = pysubs2.SSAFile()
        cues.styles["Default"] = pysubs2.SSAStyle(fontname="DejaVu Sans", fontsize=22, outline=1, shadow=0)
        cues.events = [pysubs2.SSAEvent(200 + 520 * n, 720 + 520 * n, text=line) for n, line in enumerate(lines)]
        cues.save("said.ass")
        write_video("plain.mkv", [each // 2 for each in moving_frames(10 + 13 * len(lines), 640, 360)])
        ffmpeg(f"-i plain.mkv -vf ass=said.ass{filters} -vsync vfr -c:v libx264 -preset veryfast -crf 14 in.mkv")

    return run


def saved(name):
    return [(each.start, each.end, each.plaintext) for each in pysubs2.load(name)]


@pytest.mark.parametrize(
    ("language", "tag", "line"),
    [
        ("ru", "rus", "Кто-то стучит в дверь."),
        ("vi", "vie", "Hãy đóng cửa lại nhé."),
        ("el", "gre", "Πού είναι ο σταθμός"),  # noqa: RUF001
    ],
)
def test_a_named_language_is_read_and_an_unnamed_one_is_never_saved_wrong(cli, burn, program, language, tag, line):
    program("tesseract")
    burn(line)
    flags = ("--language", language, "--soft-subtitles", "--quiet")
    assert cli("remove", "in.mkv", "-o", "out.mkv", *READ, "named.srt", *flags) == (0, "")
    assert saved("named.srt") == [(200, 720, line)] and open_video("out.mkv").streams.subtitles[0].language == tag
    assert "--language" in cli("remove", "in.mkv", "-o", "again.mkv", *READ, "unnamed.srt")[1]
    assert saved("unnamed.srt") == [(200, 720, "[?]")]


@pytest.mark.parametrize(("language", "complaint"), [("ka", "needs Tesseract"), ("russian!", "no language")])
def test_a_language_that_cannot_be_read_is_refused_before_any_work(cli, monkeypatch, tmp_path, language, complaint):
    monkeypatch.setenv("TESSDATA_PREFIX", str(tmp_path))
    status, errors = cli("remove", "absent.mkv", "-o", "out.mkv", *READ, "out.srt", "--language", language)
    assert status == 2 and complaint in errors and errors.count("\n") == 1


def test_ass_keeps_place_italics_and_colour_and_a_digit_parts_two_cues(cli, burn):
    burn(
        r"{\an8}The last bus has left",
        r"{\i1}Meanwhile, in the hills",
        r"{\c&H00FFFF&}It is platform 6 today",
        r"{\c&H00FFFF&}It is platform 8 today",
    )
    assert cli("remove", "in.mkv", "-o", "out.mov", *READ, "out.ass", "--soft-subtitles", "--report", "r.json")[0] == 0
    assert [each.text for each in pysubs2.load("out.ass")] == [
        r"{\an8}The last bus has left",
        r"{\i1}Meanwhile, in the hills",
        r"{\c&H00ffff&}It is platform 6 today",
        r"{\c&H00ffff&}It is platform 8 today",
    ]
    assert open_video("out.mov").streams.subtitles[0].codec_context.codec_tag == "tx3g"
    with open("r.json") as report:  # noqa: PTH123
        assert all(0.9 < each["confidence"] <= 1 for each in json.load(report)["subtitles"])


def test_a_cue_lasts_while_its_last_frame_is_held_and_waits_for_a_late_picture(cli, burn, ffmpeg):
    burn("Where are the keys", filters=r",setpts=PTS+gte(N\,18)*2/TB")
    ffmpeg("-itsoffset 1 -i in.mkv -f lavfi -i sine=d=4 -c:v copy -c:a flac late.mkv")
    assert cli("remove", "late.mkv", "-o", "out.mkv", *READ, "out.srt")[0] == 0
    assert saved("out.srt") == [(1200, 3720, "Where are the keys")]


def test_a_caption_that_grows_is_one_cue():
    cues = []
    for number, text in enumerate(["We", "We go", "We go home", "Then"]):
        when = {"first_frame": 5 * number, "last_frame": 5 * number + 4, "start": number, "end": number + 1}
        add_subtitle(cues, when | {"id": number + 1, "box": [0, 0, 9 * len(text), 9], "text": text, "confidence": 1})
    assert [(each["start"], each["end"], each["text"]) for each in cues] == [(0, 3, "We go home"), (3, 4, "Then")]


@pytest.mark.parametrize("times", ["00:00:02 --> 00:00:03", "0:02,0 -> 0:03,0", "00:00:02.000-->00:00:03.000"])
def test_cues_are_read_as_people_type_them_and_what_is_not_is_named(tmp_path, times):
    path, warnings, listener = tmp_path / "cues.srt", [], Listener()
    path.write_text(f"1\n{times}\nOne\n\n2\nsoon --> later\nTwo\n\n3\n01:00:00,000 --> 01:00:01,000\nThree\n")
    listener.warn = warnings.append
    table = Timetable.read(path, ClipInfo("clip", 64, 48, frame_count=250), listener)
    assert [table.covers(time) for time in (1.9, 2.5, 3.1)] == [False, True, False]
    assert "cannot be read" in warnings[0] and "after the video ends" in warnings[1]
