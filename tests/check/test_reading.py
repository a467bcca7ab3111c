"""Hard subtitles become soft ones."""

import json
from dataclasses import replace

import pysubs2
import pytest
from support.clips import write_video
from support.subtitles import Cue, Style, burn, scene

from vidinpaint.report.subtitles import add_subtitle, subtitle_file

CUES = [Cue("Where did you leave the keys?", 2, 8), Cue("I told you twice already:\nit is gone.", 9, 16)]
EXPECTED = [(80, 360, CUES[0].text), (360, 680, CUES[1].text)]


def events(text):
    return [(each.start, each.end, each.plaintext) for each in pysubs2.SSAFile.from_string(text)]


@pytest.fixture
def subtitled(cli):
    write_video("in.mkv", burn(scene(19), CUES)[0], codec="libx264", options={"crf": "23", "preset": "veryfast"})


@pytest.mark.parametrize(("name", "flags"), [("a.srt", []), ("a.vtt", ["--chunk-frames", "6"])])
def test_each_cue_is_saved_with_its_text_and_times(cli, tmp_path, subtitled, name, flags):
    assert cli("remove", "in.mkv", "-o", "out.mkv", "--auto", "text", "--save-subtitles", name, *flags)[0] == 0
    assert events((tmp_path / name).read_text()) == EXPECTED


def test_a_saved_job_shows_the_text_and_gives_it_back_as_corrected(cli, tmp_path, subtitled, ffmpeg):
    assert cli("detect", "in.mkv", "--auto", "subtitles", "-o", "job.json", "--save-subtitles", "a.ass")[0] == 0
    assert CUES[0].text in cli.out and events((tmp_path / "a.ass").read_text()) == EXPECTED
    job = json.loads((tmp_path / "job.json").read_text())
    job["regions"][0]["findings"][0]["text"] = "Où sont les clés ?"
    (tmp_path / "job.json").write_text(json.dumps(job))
    for name in ("out.mp4", "out.mkv"):
        flags = ["--job", "job.json", "--soft-subtitles", "--preset", "fast", "--no-check", "--trim", "1f-"]
        assert cli("remove", "in.mkv", "-o", name, *flags)[0] == 0
        assert events(ffmpeg(f"-i {name} -f srt -").decode().replace("\r", "")) == [
            (40, 320, "Où sont les clés ?"),
            (320, 640, CUES[1].text),
        ]


@pytest.mark.parametrize("format", ["srt", "ass", "vtt"])
def test_text_is_never_markup_and_an_unread_cue_keeps_its_times(format):
    cues = [{"start": 1, "end": 2, "text": "{\\an8}<i>a</i>\n\n--> b"}, {"start": 3, "end": 4, "text": ""}]
    first, second = events(subtitle_file([each | {"box": [20, 80, 60, 9]} for each in cues], format, (100, 100)))
    assert "an8" in first[2] and "i" in first[2] and "b" in first[2] and second == (3000, 4000, "[?]")


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (["-o", "out.mkv", "--auto", "text", "--save-subtitles", "a.txt"], ".srt"),
        (["-o", "out.avi", "--auto", "text", "--soft-subtitles"], "Only MKV"),
        (["-o", "out.mkv", "--box", "1,1,9,9", "--soft-subtitles"], "--auto subtitles"),
        (["-o", "-", "--format", "nut", "--box", "1,1,9,9", "--review", "a.html"], "must be files"),
    ],
)
def test_what_cannot_work_is_refused_before_the_run(cli, tmp_path, flags, complaint):
    write_video("in.mkv")
    status, errors = cli("remove", "in.mkv", *flags)
    assert status == 2 and complaint in errors and [each.name for each in tmp_path.iterdir()] == ["in.mkv"]


def test_the_job_beside_a_review_keeps_a_cues_colour(cli, tmp_path):
    write_video("in.mkv", burn(scene(12), [replace(CUES[0], style=Style(colour="yellow"))])[0])
    flags = ["--auto", "subtitles", "--preset", "fast", "--save-subtitles"]
    assert cli("remove", "in.mkv", "-o", "a.mkv", "--review", "a.html", *flags, "a.ass")[0] == 0
    assert cli("remove", "in.mkv", "-o", "b.mkv", "--job", "a.findings/job.json", *flags[2:], "b.ass")[0] == 0
    assert "\\c&H" in (tmp_path / "a.ass").read_text()
    assert (tmp_path / "b.ass").read_text() == (tmp_path / "a.ass").read_text()


@pytest.mark.parametrize(("text", "count"), [("", 1), ("It costs 1,250", 1), ("It costs 1,260", 2)])
def test_a_cue_that_is_lost_and_found_again_on_one_frame_is_one_cue(text, count):
    def cue(number, first, last, box, words):
        times = {"first_frame": first, "last_frame": last, "start": first / 25, "end": (last + 1) / 25}
        return {"id": number, "box": box, "text": words, "confidence": 0.9 * bool(words)} | times

    cues = [cue(1, 6, 22, [179, 322, 284, 31], "It costs 1,250")]
    add_subtitle(cues, cue(2, 22, 29, [177, 322, 285, 32], text))
    assert (len(cues), cues[0]["text"], cues[-1]["last_frame"]) == (count, "It costs 1,250", 29)
