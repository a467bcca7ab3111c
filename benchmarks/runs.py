"""Peak memory, scaling and start-up of masked runs.

    python benchmarks/runs.py [memory] [scaling] [start] [--clip CLIP] [--height 1080]

The mask is a logo's box and a line of thin bars, 2% of the picture.
"""

import argparse
import statistics
import tempfile
import time
from multiprocessing import get_context
from pathlib import Path

import common
import cv2
import numpy as np
from common import REENCODE, VIDINPAINT, X264_FLAGS, Cost, measure


class Bench:
    def __init__(self, folder: Path, source: Path, height: int) -> None:
        self.folder, self.source, self.size = folder, source, (height * 16 // 9, height)
        self.mask = folder / "mask.png"
        cv2.imwrite(str(self.mask), common.mask_for(self.size))

    def clip(self, count: int) -> Path:
        path = self.folder / f"{count}.mp4"
        if not path.exists():
            # In another process, because a child's peak memory starts from its parent's.
            with get_context("spawn").Pool(1) as pool:
                pool.apply(_make_clip, (self.source, self.size, count, path))
        return path

    def reencode(self, count: int) -> Cost:
        return measure(*REENCODE, self.clip(count), self.folder / "out.mp4")

    def remove(self, count: int, preset: str, env: dict[str, str] | None = None) -> Cost:
        flags = ("--mask", self.mask, "--preset", preset, "--overwrite", "--quiet", *X264_FLAGS)
        return measure(*VIDINPAINT, "remove", self.clip(count), "-o", self.folder / "out.mp4", *flags, env=env)


def _make_clip(source: Path, size: tuple[int, int], count: int, path: Path) -> None:
    frames = common.read_frames(source, min(count, 120), size, "yuv420p")
    common.write_frames(path, common.back_and_forth(frames, count), format="yuv420p")


def memory(bench: Bench, args: argparse.Namespace) -> None:
    floor = bench.reencode(args.frames).peak_mb
    print(f"re-encode: {floor:.0f} MB")
    for preset in args.presets:
        short, long = (bench.remove(count, preset) for count in (args.frames, args.longer * args.frames))
        print(
            f"{preset}: {short.peak_mb - floor:+.0f} MB; {args.longer} times the frames takes "
            f"{long.peak_mb / short.peak_mb:.2f} x the memory and {long.seconds / short.seconds:.1f} x the time"
        )


def scaling(bench: Bench, args: argparse.Namespace) -> None:
    """On frames in memory, so that the codecs' far larger cost does not hide the trend."""
    from vidinpaint import remove_frames

    frames = common.read_frames(bench.source, 25, bench.size)

    def cost(preset: str, count: int, side: int) -> float:
        mask = np.zeros((1080, 1920), np.uint8)
        for index in range(count):
            x, y = 100 + index % 10 * 180, 100 + index // 10 * 180
            mask[y : y + side, x : x + side] = 255
        mask = cv2.resize(mask, bench.size, interpolation=cv2.INTER_NEAREST)
        list(remove_frames(frames[:3], mask, preset=preset))  # loads the kernels
        began = time.process_time()
        list(remove_frames(frames, mask, preset=preset))
        return 1000 * (time.process_time() - began) / len(frames)

    for preset in args.presets:
        for what, shapes in (("regions", ((5, 50), (50, 50))), ("area", ((1, 200), (1, 632)))):
            few, many = (cost(preset, *shape) for shape in shapes)
            print(f"{preset}: ten times the {what} takes {many:.0f} ms of CPU a frame against {few:.0f}")


def start(bench: Bench, args: argparse.Namespace) -> None:
    print(f"--help: {statistics.median(measure(*VIDINPAINT, '--help').seconds for _ in range(7)):.2f} s")
    for preset in args.presets:
        cache = {"NUMBA_CACHE_DIR": str(bench.folder / f"cache-{preset}")}
        first, second = (bench.remove(12, preset, env=cache).seconds for _ in range(2))
        print(f"{preset}: the first run compiles for {first - second:.1f} s")


def main() -> None:
    parts = {part.__name__: part for part in (memory, scaling, start)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", default=list(parts), help="default: all")
    parser.add_argument("--clip", type=Path, default=common.SAMPLES / "bunny.mp4")
    parser.add_argument("--height", type=int, default=1080)
    parser.add_argument("--frames", type=int, default=120, help="the short clip; it should fill the window of frames")
    parser.add_argument("--longer", type=int, default=10, help="how many times longer the long clip is")
    parser.add_argument("--presets", nargs="+", default=["fast", "balanced"])
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), args.clip, args.height)
        for preset in args.presets:
            bench.remove(12, preset)  # compiles
        for name in args.parts:
            parts[name](bench, args)


if __name__ == "__main__":
    main()
