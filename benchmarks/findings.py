"""How long the editor and the review page take to open with thousands of findings."""

import argparse
import json
import os
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np
from common import SAMPLES
from playwright.sync_api import sync_playwright

import vidinpaint
from vidinpaint.editor.server import running_editor
from vidinpaint.geometry import Rect
from vidinpaint.masks.track_file import TrackWriter
from vidinpaint.model import Damage

sys.path.append(str(SAMPLES.with_name("tests")))
from support.clips import moving_frames, write_video
from support.editor import BROWSER_FLAGS, Person, find_browser


def make_job(folder: Path, count: int) -> Path:
    """A clip with one cue on each frame."""
    write_video(folder / "clip.mkv", (list(moving_frames(50, 160, 96)) * count)[:count], codec="libx264")
    box, findings = Rect(40, 70, 80, 12), []
    with (folder / "job.subtitles.track").open("wb") as file:
        writer = TrackWriter(file, "subtitles", 160, 96)
        for index in range(count):
            writer.add(index, [Damage(box, np.ones((12, 80), bool), kind="subtitles", label=index + 1)])
            findings.append({"id": index + 1, "box": list(box), "start": f"{index}f", "end": f"{index}f", "text": "Hi"})
        writer.finish()
    job = {"version": 1, "preset": "fast", "regions": [{"track": "job.subtitles.track", "findings": findings}]}
    (folder / "job.json").write_text(json.dumps(job))
    return folder / "job.json"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--findings", type=int, default=3000)
    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        folder, os.environ["XDG_STATE_HOME"] = Path(name), name
        job, review = make_job(folder, parser.parse_args().findings), folder / "review.html"
        vidinpaint.remove(folder / "clip.mkv", folder / "out.mkv", job=job, review=review)
        page = playwright.chromium.launch(executable_path=find_browser(), args=BROWSER_FLAGS).new_page()
        started = perf_counter()
        page.goto(review.as_uri())
        print(f"The review page, with {page.locator('article').count()} cards: {perf_counter() - started:.2f} s")
        started = perf_counter()
        with running_editor(folder / "clip.mkv", job) as editor:
            Person(page, editor.address)
            print(f"The editor, from its start to the first preview: {perf_counter() - started:.2f} s")


if __name__ == "__main__":
    main()
