import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vidinpaint.errors import RequestError
from vidinpaint.geometry import Rect
from vidinpaint.job.job import MAX_REGIONS, Job
from vidinpaint.job.numbering import Numbering
from vidinpaint.job.settings import build_job
from vidinpaint.job.text import readable_json

# Every key of version 1. Released jobs must keep opening, so add to this and never change it.
VERSION_1 = {
    "version": 1,
    "size": [640, 360],
    "regions": [
        {"name": "café", "box": [1, 2, 30, 40], "start": "1.5", "end": "99f", "method": "telea:radius=5"},
        {"keyframes": [{"at": "0", "box": [0, 0, 9, 9]}, {"at": "2", "box": [50, 0, 9, 9]}]},
        {"strokes": [{"points": [1, 2, 3, 4], "radius": 3}, {"points": [3, 4], "radius": 1, "erase": True}]},
        {"mask": "masks/%05d.png", "method": "diffusion:barriers=lines.png"},
        {"color_key": "ff0000:12", "within": [0, 0, 99, 99]},
        {"infrared": True},
        {"logo": "art.png"},
        {"track": "job.subtitles.track", "findings": [{"id": 1, "box": [5, 5, 9, 9], "start": "0f", "end": "9f"}]},
    ],
    "protect": [{"box": [0, 0, 8, 360]}],
    "auto": ["logo", "dust"],
    "within": [0, 0, 320, 180],
    "sensitivity": 1.5,
    "cues": "../cues.srt",
    "grow": 2,
    "method": "auto",
    "preset": "best",
    "lookahead": 8,
    "output": {"codec": "h264", "crf": 18, "encoder_options": {"preset": "slow"}, "format": "mp4", "fps": "30000/1001"},
}


def load(tmp_path, content):
    path = tmp_path / "job.json"
    path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
    return Job.load(path)


def test_version_1_opens_whole(tmp_path):
    job = load(tmp_path, VERSION_1)
    assert json.loads(readable_json(job.to_json(tmp_path))) == VERSION_1


def test_paths_follow_the_job_file(tmp_path):
    job = load(tmp_path, VERSION_1)
    assert {tmp_path / "art.png", tmp_path / "lines.png", tmp_path / "masks/%05d.png"} <= set(job.files())
    moved = job.to_json(tmp_path / "deeper")["regions"][3]
    assert moved == {"mask": "../masks/%05d.png", "method": "diffusion:barriers=../lines.png"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "utf-32-le"])
def test_jobs_as_editors_save_them(tmp_path, encoding):
    text = json.dumps(VERSION_1, indent=1, ensure_ascii=False).replace("\n", "\r\n")
    assert load(tmp_path, text.encode(encoding)) == load(tmp_path, VERSION_1)


@pytest.mark.parametrize(("page", "name"), [(1252, "créé"), (1251, "маска"), (932, "表示"), (949, "자막")])
def test_a_job_in_a_windows_code_page_is_refused_with_the_remedy(tmp_path, page, name):
    job = {"version": 1, "regions": [{"mask": f"{name}.png"}]}
    with pytest.raises(RequestError, match="save it as UTF-8"):
        load(tmp_path, json.dumps(job, ensure_ascii=False).encode(f"cp{page}"))


@pytest.mark.parametrize("place", ['"auto": %s', '"within": %s', '"regions": [{"logo": "a.png", "places": %s}]'])
def test_nesting_is_refused_at_any_depth(tmp_path, place):
    for depth in (17, *range(800, 1000, 3), 5000, 200_000):
        with pytest.raises(RequestError):
            load(tmp_path, ('{"version": 1, ' + place % ("[" * depth + "]" * depth) + "}").encode())


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        ({"regions": []}, 'give it "version": 1'),
        ({"version": 2, "novelty": 1}, "upgrade"),
        ({"version": 1, "regoins": []}, "did you mean 'regions'"),
        ({"version": 1, "regions": [{"bxo": [1, 2, 3, 4]}]}, r"regions\[0\].*did you mean 'box'"),
        ({"version": 1, "regions": [{"box": [1, 2, 3, 4], "strat": 1}]}, "did you mean 'start'"),
        ({"version": 1, "grow": "wide"}, "'grow' must be a number"),
        ({"version": 1, "auto": ["subtitels"]}, "did you mean 'subtitles'"),
        ({"version": 1, "regions": [{"box": [1, 2, 3, 4]}] * (MAX_REGIONS + 1)}, f"limit is {MAX_REGIONS}"),
        (b'{"version": 1,}', "line 1"),
        (b'{"version": 1, "grow": 1, "grow": 2}', "twice"),
        (b"[" * 100_000, "nests"),
        (b" " * (17 << 20), "16 MB"),
        (b"", "not JSON"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_jobs_name_the_cause(tmp_path, content, advice):
    with pytest.raises(RequestError, match=advice):
        load(tmp_path, content)


def test_a_job_scales_to_the_same_shape_only(tmp_path):
    job = load(tmp_path, VERSION_1)
    assert job.fitted(1280, 720, Numbering()).regions[0].rect == Rect(2, 4, 60, 80)
    with pytest.raises(RequestError, match=r"640x360.*640x480"):
        job.fitted(640, 480, Numbering())


def test_flags_add_places_and_replace_settings(tmp_path):
    job = build_job({"job": load(tmp_path, VERSION_1), "box": (1, 1, 5, 5), "preset": "fast", "lossless": True})
    assert len(job.regions) == len(VERSION_1["regions"]) + 1
    assert (job.preset, job.grow, job.output.lossless, job.output.crf) == ("fast", 2, True, None)


def _places(value, path=()):
    items = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    return [path] * bool(path) + [place for key, item in items for place in _places(item, (*path, key))]


JUNK = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=6),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(["box", "at", "x"]), inner, max_size=2),
    max_leaves=5,
)


@settings(max_examples=400)
@given(st.sampled_from(_places(VERSION_1)), JUNK)
def test_any_value_anywhere_is_kept_or_refused(place, junk):
    data = holder = json.loads(json.dumps(VERSION_1))
    for key in place[:-1]:
        holder = holder[key]
    holder[place[-1]] = junk
    try:
        saved = Job.from_json(data, Path.cwd()).to_json(Path.cwd())
    except RequestError as error:
        assert len(str(error)) < 400
    else:
        assert Job.from_json(saved, Path.cwd()).to_json(Path.cwd()) == saved
