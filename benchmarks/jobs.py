"""Times every job through the command, the library and the editor, beside a plain re-encode. Needs ffmpeg.

    python benchmarks/jobs.py [JOB ...] [--clip CLIP] [--through WAY ...] [--heights 360 1080 2160] [--seconds 2 120]

Each figure is a wall time over that of the re-encode before it, with start-up, and with the editor already open. Both
encode with x264 veryfast at CRF 18. The footage is CLIP played back and forth for eight seconds, and then repeated.
All sizes and lengths take many hours on two cores. `live` is not paced: benchmarks/live.py measures delay and losses.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import cache
from itertools import product
from pathlib import Path
from typing import NamedTuple

import common
import cv2
import numpy as np
from common import REENCODE, VIDINPAINT, X264, measure
from live import LOOP, RATE, broadcast
from PIL import Image, ImageDraw, ImageFont

sys.path.append(str(common.SAMPLES.with_name("tests")))
from support.dust import scatter, soil
from support.editor import Client

WORDS = "so here is the one thing that nobody ever tells you about making bread at home".split()  # noqa: SIM905
WORD_FRAMES = 8
LIBRARY = "import sys, vidinpaint; vidinpaint.remove(*sys.argv[1:3], job=sys.argv[3], live=len(sys.argv) > 4)"
Painter = Callable[[np.ndarray, int], np.ndarray]


def captioned(frame: np.ndarray, index: int) -> np.ndarray:
    """Large captions of three words, of which the one being spoken is lit."""
    image, spoken = Image.fromarray(frame), index // WORD_FRAMES
    draw, font = ImageDraw.Draw(image), ImageFont.load_default(image.width // 13)
    words = [WORDS[(spoken // 3 * 3 + each) % len(WORDS)].upper() + " " for each in range(3)]
    x, outline = (image.width - font.getlength("".join(words))) / 2, {"stroke_width": image.width // 160}
    for number, word in enumerate(words):
        colour = "yellow" if number == spoken % 3 else "white"
        draw.text((x, 0.7 * image.height), word, colour, font, stroke_fill="black", **outline)
        x += font.getlength(word)
    return np.asarray(image)


def worn(frame: np.ndarray, index: int) -> np.ndarray:
    random, (height, width) = np.random.default_rng(index), frame.shape[:2]
    image = frame / np.float32(255) + np.float32(0.012) * random.standard_normal((height, width, 1), np.float32)
    image = soil(image, *scatter(random, height, width, 20, softness=1, sizes=(3, max(6, height // 60))))
    line = 0.5 * np.exp(-0.5 * ((np.arange(width) - 0.3 * width - random.normal()) / max(1, height / 700)) ** 2)
    return (255 * (image + (1 - image) * line[:, None]).clip(0, 1)).astype(np.uint8)


class Job(NamedTuple):
    settings: dict[str, object]
    painter: Painter | None = None
    is_portrait: bool = False
    is_live: bool = False


MASKED = {"regions": [{"mask": "mask.png"}]}
JOBS = {
    "fast": Job(MASKED | {"preset": "fast"}),
    "balanced": Job(MASKED),
    "automatic": Job({"auto": ["logo", "text"]}, broadcast),
    "captions": Job({"auto": ["logo", "text"]}, captioned, is_portrait=True),
    "subtitles": Job({"auto": ["subtitles"]}, broadcast),
    "reading": Job({"auto": ["subtitles"], "read": True}, broadcast),
    "film": Job({"auto": ["scratches", "dust"]}, worn),
    "live": Job({"auto": ["subtitles"]}, broadcast, is_live=True),
}


@cache
def footage(clip: Path, folder: Path, painter: Painter | None, height: int, is_portrait: bool, seconds: float) -> Path:
    long, count = height * 16 // 9, min(LOOP, round(seconds * RATE))
    frames = common.back_and_forth(common.read_frames(clip, 60, (long, height)), count)
    if is_portrait:
        frames = (cv2.resize(each[:, long // 3 : 2 * long // 3], (height, long)) for each in frames)
    loop = common.write_frames(folder / "loop.mp4", map(painter, frames, range(count)) if painter else frames)
    path = Path(tempfile.mkdtemp(dir=folder), "in.mp4")
    measure(
        "ffmpeg", "-v", "error", "-stream_loop", -1, "-i", loop, "-c", "copy", "-frames:v", round(seconds * RATE), path
    )
    cv2.imwrite(str(path.with_name("mask.png")), common.mask_for((long, height)))
    return path


def through_editor(source: Path, target: Path, job: Path, is_live: bool) -> float:
    command = [*VIDINPAINT, "edit", source, "--job", job, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            editor = Client(server.stdout.readline().strip())
            time.sleep(3)  # its warm-up, while a person would be marking
            began = time.perf_counter()
            task = editor.post("render", job={"preset": "balanced"} | json.loads(job.read_text()), name=target.name)
            while task.get("state") == "running":
                time.sleep(0.2)
                task = next(each for each in editor.get("tasks") if each["id"] == task["id"])
            if task.get("state") != "done":
                sys.exit(f"The editor failed: {task}")
            return time.perf_counter() - began
        finally:
            server.terminate()


def through_command(source: Path, target: Path, job: Path, is_live: bool) -> float:
    return measure(*VIDINPAINT, "remove", source, "-o", target, "--job", job, "--quiet", *["--live"] * is_live).seconds


def through_library(source: Path, target: Path, job: Path, is_live: bool) -> float:
    return measure(sys.executable, "-W", "ignore", "-c", LIBRARY, source, target, job, *["live"] * is_live).seconds


def through_delogo(source: Path, target: Path, job: Path, is_live: bool) -> float:
    scale = common.read_frames(source, 1)[0].shape[0] / 1080
    boxes = (np.int64(np.multiply(cv2.boundingRect(each.view(np.uint8)), scale)) for each in common.marks().values())
    filters = ",".join(f"delogo={':'.join(map(str, box))}" for box in boxes)
    flags = ("-vf", filters, "-preset", X264["preset"], "-crf", X264["crf"])
    return measure("ffmpeg", "-v", "error", "-i", source, *flags, target).seconds


WAYS = {"command": through_command, "library": through_library, "editor": through_editor, "delogo": through_delogo}


def timings(job: Job, source: Path, ways: list[str]) -> Iterator[float]:
    """Of the re-encode, and then of each way; NaN where a way cannot do the job."""
    target, saved = source.with_name("out.mp4"), source.with_name("job.json")
    output = {"crf": 18, "encoder_options": {"preset": X264["preset"]}}
    saved.write_text(json.dumps({"version": 1, "output": output} | job.settings))
    yield measure(*REENCODE, source, target).seconds
    for way in ways:
        target.unlink(missing_ok=True)
        is_beyond_it = (way == "editor" and job.is_live) or (way == "delogo" and job.painter)
        yield np.nan if is_beyond_it else WAYS[way](source, target, saved, job.is_live)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("jobs", nargs="*", default=list(JOBS), help=f"default: all of {', '.join(JOBS)}")
    parser.add_argument("--clip", type=Path, default=common.SAMPLES / "bunny.mp4", help="clean footage")
    parser.add_argument("--through", nargs="+", choices=WAYS, default=list(WAYS))
    parser.add_argument("--heights", nargs="+", type=int, default=[360, 1080, 2160])
    parser.add_argument("--seconds", nargs="+", type=float, default=[2, 120])
    parser.add_argument("--rounds", type=int, default=1)
    args = parser.parse_args()
    measure(*VIDINPAINT, "compile")
    print(f"| job | height | seconds | re-encode | {' | '.join(args.through)} |\n{'|---' * (4 + len(args.through))}|")
    with tempfile.TemporaryDirectory() as folder:
        for seconds, height, name in product(args.seconds, args.heights, args.jobs):
            job = JOBS[name]
            source = footage(args.clip, Path(folder), job.painter, height, job.is_portrait, seconds)
            floor, *others = np.transpose([list(timings(job, source, args.through)) for _ in range(args.rounds)])
            ratios = " | ".join(f"{np.median(each / floor):.2f}".replace("nan", "") for each in others)
            print(f"| {name} | {height} | {seconds:g} | {statistics.median(floor):.1f} s | {ratios} |", flush=True)


if __name__ == "__main__":
    main()
