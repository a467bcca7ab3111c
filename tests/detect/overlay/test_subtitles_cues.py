"""Subtitle files that say when to look."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.subtitles import OUTLINED, PLAIN, Cue, assert_masked, burn, holes, info_of, mark, scene

from vidinpaint.detect.interface import Search
from vidinpaint.detect.overlay import OverlayDetector
from vidinpaint.detect.overlay.timetable import Timetable
from vidinpaint.errors import RequestError
from vidinpaint.model import ClipInfo, Listener

SRT = "1\n00:00:01,000 --> 00:00:02,500\n{0}\n\n2\n00:01:04,000 --> 00:01:05,000\n{0}\n"
VTT = "WEBVTT\n\nNOTE a remark\n\n00:01.000 --> 00:02.500 line:90%\n{0}\n\nlast\n01:04.000 --> 01:05.000\n{0}\n"
ASS = """[Script Info]
ScriptType: v4.00+

[V4+ Styles]

[Events]
Format: Layer, Start, End, Style, Name, MarginL, MarginR, MarginV, Effect, Text
Dialogue: 0,0:01:04.00,0:01:05.00,Default,,0,0,0,,{0}
Comment: 0,0:00:03.00,0:00:09.00,Default,,0,0,0,,not shown
Dialogue: 0,0:00:01.00,0:00:02.50,Default,,0,0,0,,{0}
"""
ENCODINGS = {
    "utf-8": "Où?",
    "utf-8-sig": "Où?",
    "utf-16": "你好",
    "utf-16-le": "你好",
    "utf-16-be": "Привет",
    "utf-32": "Où?",
    "cp1252": "Où… ça?",
    "cp1251": "Привет",
    "shift_jis": "表示する",
    "gbk": "你好",
}


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("template", [SRT, VTT, ASS], ids=["srt", "vtt", "ass"])
def test_times_are_read_in_any_encoding_and_with_any_line_ends(template, encoding, tmp_path):
    path = tmp_path / "cues.txt"
    for line_end in ("\n", "\r\n", "\r"):
        path.write_bytes(template.format(ENCODINGS[encoding]).replace("\n", line_end).encode(encoding))
        table = Timetable.read(path, ClipInfo("clip", 64, 48), Listener())
        assert [time for time in (0.9, 1.0, 2.4, 2.5, 4, 63.9, 64.5, 65.1) if table.covers(time)] == [1.0, 2.4, 64.5]


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (None, "Cannot read"),
        (b"", "is empty"),
        (b"Just some notes.\n", "Cannot read"),
        (bytes(range(256)) * 9, "Cannot read"),
        (b'{"regions": []}', "Cannot read"),
        (b"WEBVTT\n\n", "no timed cues"),
        (ASS.replace("0:01:04.00", "soon").encode(), "Cannot read"),
    ],
    ids=["missing", "empty", "prose", "binary", "json", "no cues", "bad time"],
)
def test_a_bad_file_is_refused_before_any_frame_is_read(content, complaint, tmp_path):
    path = tmp_path / "cues.srt"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(RequestError, match=complaint) as caught:
        OverlayDetector(Search(info_of(scene(1)), cues=path))
    assert "cues.srt" in str(caught.value)
    assert "\n" not in str(caught.value)


@given(st.lists(st.tuples(st.integers(0, 50), st.integers(1, 20))), st.integers(-2, 75))
def test_spans_may_overlap_and_come_in_any_order(cues, time):
    spans = [(start, start + length) for start, length in cues]
    assert Timetable(spans).covers(time) == any(start <= time < end for start, end in spans)


def test_only_listed_cues_are_marked_and_their_frames_come_from_the_picture(tmp_path):
    listed = Cue("Nobody knows, my friend.", 36, 48)
    images, _ = burn(scene(52), [Cue("A title that must stay", 2, 14), listed])
    path = tmp_path / "cues.srt"
    path.write_text("1\n00:00:01,700 --> 00:00:01,800\nThe times are rough.\n")
    assert_masked(mark(images, cues=path), burn(images, [listed])[1])


def test_the_file_speaks_for_a_cue_that_looks_like_a_sign_but_not_for_a_logo(tmp_path):
    cue = Cue("Nobody knows, my friend.", 0, 11, PLAIN.but(colour="black"))
    images, truth = burn(np.full((12, 360, 640, 3), 190, np.uint8), [cue])
    images, _ = burn(images, [Cue("Channel 9", 0, 11, OUTLINED.but(x=0.88, y=0.12))])
    path = tmp_path / "cues.srt"
    path.write_text("1\n00:00:00,000 --> 00:00:03,000\nNobody knows.\n")
    assert not holes(mark(images)).any()
    assert_masked(mark(images, cues=path), truth)


def test_pysubs2_is_not_loaded_without_a_file():
    check = "import sys, vidinpaint.detect.overlay; sys.exit('pysubs2' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0
