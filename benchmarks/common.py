"""What the benchmarks share: test clips, a plain re-encode to compare with, and measured commands.

Run as a script, this is that re-encode: `python benchmarks/common.py INPUT OUTPUT`.
"""

import os
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from itertools import cycle, islice
from pathlib import Path
from typing import NamedTuple

import av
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


def measure(*command: object, env: dict[str, str] | None = None) -> Cost:
    """Run a command, which must succeed."""
    start = time.perf_counter()
    process = subprocess.Popen([str(part) for part in command], stdout=subprocess.DEVNULL, env=os.environ | (env or {}))
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"Failed: {' '.join(map(str, command))}")
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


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


def reencode(source: str, target: str) -> None:
    with av.open(source) as reader, av.open(target, "w") as writer:
        video = reader.streams.video[0]
        stream = writer.add_stream("libx264", video.average_rate, X264, width=video.width, height=video.height)
        video.thread_type = stream.thread_type = "AUTO"
        for frame in reader.decode(video):
            frame.pict_type = 0
            writer.mux(stream.encode(frame))
        writer.mux(stream.encode())


if __name__ == "__main__":
    reencode(*sys.argv[1:])
