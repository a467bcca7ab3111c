"""What the benchmarks share: test clips, a plain re-encode to compare with, and measured commands.

Run as a script, this is that re-encode: `python benchmarks/common.py INPUT OUTPUT [X264_OPTIONS_AS_JSON]`.
"""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from itertools import cycle, islice
from pathlib import Path
from typing import NamedTuple

import av
import cv2
import numpy as np

SAMPLES = Path(__file__).resolve().parent.parent / "samples"
VIDINPAINT = (sys.executable, "-m", "vidinpaint")
REENCODE = (sys.executable, __file__)
X264 = {"preset": "veryfast", "crf": "18"}
X264_FLAGS = ("--crf", "18", "--encoder-option", "preset=veryfast")


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_mb: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s ({self.cpu_seconds:.1f} s of CPU)"


def measure(*command: object, env: dict[str, str] | None = None) -> Cost:
    """Run a command, which must succeed."""
    start = time.perf_counter()
    process = subprocess.Popen([str(part) for part in command], stdout=subprocess.DEVNULL, env=os.environ | (env or {}))
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"Failed: {' '.join(map(str, command))}")
    peak_mb = usage.ru_maxrss / (1 << 20 if sys.platform == "darwin" else 1 << 10)
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak_mb)


def marks() -> dict[str, np.ndarray]:
    """A logo's box and a line of thin bars: together, 2% of a 1080p picture."""
    box, bars = np.zeros((2, 1080, 1920), bool)
    box[60:160, 1600:1850] = True
    for x in range(360, 1560, 24):
        bars[950:995, x : x + 9] = True
    return {"box": box, "bars": bars}


def mask_for(size: tuple[int, int]) -> np.ndarray:
    return cv2.resize(np.any(list(marks().values()), axis=0) * np.uint8(255), size, interpolation=cv2.INTER_NEAREST)


def read_frames(path: Path, count: int, size: Sequence[int] | None = None, format: str = "rgb24") -> list[np.ndarray]:
    width, height = size or (None, None)
    with av.open(str(path)) as container:
        frames = islice(container.decode(video=0), count)
        return [frame.to_ndarray(format=format, width=width, height=height) for frame in frames]


def back_and_forth(frames: list[np.ndarray], count: int) -> Iterable[np.ndarray]:
    """Any length of motion without a cut."""
    return islice(cycle(frames + frames[-2:0:-1]), count)


def write_frames(
    path: Path, frames: Iterable[np.ndarray], options: dict[str, str] = X264, format: str = "rgb24", rate: int = 25
) -> Path:
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", rate, options)
        stream.thread_type = "AUTO"
        for index, pixels in enumerate(frames):
            frame = av.VideoFrame.from_ndarray(pixels, format)
            if not index:
                stream.width, stream.height = frame.width, frame.height
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


def reencode(source: str | Path, target: str | Path, options: dict[str, str] = X264, threads: int = 0) -> None:
    with av.open(str(source)) as reader, av.open(str(target), "w") as writer:
        video = reader.streams.video[0]
        stream = writer.add_stream("libx264", video.average_rate, options, time_base=video.time_base)
        stream.width, stream.height = video.width // 2 * 2, video.height // 2 * 2
        video.thread_type = stream.thread_type = "AUTO"
        video.thread_count = stream.thread_count = threads
        for frame in reader.decode(video):
            frame.pict_type = 0
            writer.mux(stream.encode(frame))
        writer.mux(stream.encode())


if __name__ == "__main__":
    reencode(*sys.argv[1:3], *map(json.loads, sys.argv[3:]))
