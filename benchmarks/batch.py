"""How batches scale, what they pay at start-up, what --copy-untouched saves, and what a 4K frame costs.

The default measures take about three minutes on two idle cores. Wall times mean nothing on a busy machine.
"""

import argparse
import json
import shutil
import sys
import tempfile
from pathlib import Path

import av
import cv2
import numpy as np
from common import REENCODE, SAMPLES, VIDINPAINT, Cost, measure, read_frames, write_frames

DEFAULT_X264 = {"crf": "17", "preset": "fast"}  # what vidinpaint encodes with


def vidinpaint(*arguments: object) -> Cost:
    return measure(*VIDINPAINT, *arguments, "--quiet", "--overwrite")


def scaled(clip: Path, path: Path, count: int, size: tuple[int, int], options: dict[str, str] = DEFAULT_X264) -> Path:
    return write_frames(path, read_frames(clip, count, size, "yuv420p"), options, "yuv420p")


def looped(clip: Path, path: Path, frames: int, width: int, height: int) -> int:
    """About `frames` frames with a keyframe every two seconds, made by repeating packets. Returns how many."""
    once = scaled(clip, path.with_stem("once"), 150, (width, height), {"preset": "veryfast", "g": "50"})
    count = 0
    with av.open(str(path), "w") as output:
        while count < frames:
            with av.open(str(once)) as given:
                source = given.streams.video[0]
                track = output.streams.video[0] if count else output.add_stream_from_template(source)
                shift = round(count / 25 / source.time_base)
                for packet in (packet for packet in given.demux(source) if packet.size):
                    packet.pts, packet.dts, packet.stream = packet.pts + shift, packet.dts + shift, track
                    output.mux(packet)
                    count += 1
    return count


def scaling(clip: Path, folder: Path) -> None:
    frames = looped(clip, source := folder / "long.mp4", 2600, 640, 360)
    flags = ("--box", "520,20,90,40", "--threads", 1)
    vidinpaint("batch", source, "-o", folder / "warm", "--trim", "0f-30f", *flags)  # compiles, if need be
    one, two = (vidinpaint("batch", source, "-o", folder / str(n), "--workers", n, *flags) for n in (1, 2))
    print(f"{frames} frames of 360p: one single-threaded worker {one}, two {two}")
    print(f"  two are {one.seconds / two.seconds:.2f} times as fast (target: at least 1.7)")


def startup(clip: Path, folder: Path) -> None:
    short = scaled(clip, folder / "short.mp4", 10, (160, 90))
    (folder / "clips").mkdir()
    for number in range(200):
        shutil.copyfile(short, folder / f"clips/{number:03}.mp4")
    flags = ("--box", "120,10,24,12", "--preset", "fast")
    alone = min(vidinpaint("remove", short, "-o", folder / "alone.mp4", *flags) for _ in range(2))
    command = ("batch", folder / "clips", "-o", folder / "out", "--workers", 2, *flags)
    batch, again = vidinpaint(*command), vidinpaint(*command)
    print(f"one short clip by `remove` {alone}; 200 on two workers {batch}; again, all skipped, {again}")
    share = batch.cpu_seconds / 200 / alone.cpu_seconds
    print(f"  a clip in the batch takes {share:.3f} of the CPU time that it takes alone")


def copying(clip: Path, folder: Path) -> None:
    frames = looped(clip, source := folder / "film.mp4", 1500, 1280, 720)
    first = frames // 2 + 17
    box = f"400,620,480,50@{first}f-{first + frames // 20 - 1}f"
    vidinpaint("remove", source, "-o", folder / "warm.mp4", "--box", box, "--trim", f"{first - 3}f-{first + 3}f")
    plain = measure(*REENCODE, source, folder / "plain.mp4", json.dumps(DEFAULT_X264))
    smart = vidinpaint("remove", source, "-o", folder / "smart.mp4", "--box", box, "--copy-untouched")
    print(f"{frames} frames of 720p, 5% masked: plain re-encode {plain}, --copy-untouched {smart}")
    wall, cpu = smart.seconds / plain.seconds, smart.cpu_seconds / plain.cpu_seconds
    print(f"  {wall:.2f} of the time, {cpu:.2f} of the CPU (target: at most 0.25)")


def cost(clip: Path, folder: Path) -> None:
    """The difference between a longer and a shorter run leaves start-up out."""
    fewer, more = 6, 18
    video = scaled(clip, folder / "4k.mp4", more, (3840, 2160), {"preset": "superfast", "crf": "18"})
    (reel := folder / "reel").mkdir()
    random = np.random.default_rng(0)
    for index, frame in enumerate(read_frames(clip, more, (3840, 2160))):
        scan = frame * np.float32(256) + 700 * random.standard_normal((2160, 3840, 1), "f")
        scan[:, 1500:1504] += 12_000
        for x, y in random.integers(0, (3840, 2160), (20, 2)).tolist():
            cv2.circle(scan, (x, y), 5, (0, 0, 0), -1)
        cv2.imwrite(
            str(reel / f"{index:04}.tif"), scan.clip(0, 65535).astype(np.uint16), [cv2.IMWRITE_TIFF_COMPRESSION, 1]
        )
    jobs = {
        "a 480x200 logo, H.264 to H.264": (video, "--box", "3200,120,480,200"),
        "scratches and dust, 16-bit TIFF to TIFF": (reel, "--auto", "scratches,dust"),
    }
    for name, (source, *flags) in jobs.items():
        output, costs = folder / f"from-{source.stem}", []
        for count in (fewer, fewer, more):  # the first run compiles
            shutil.rmtree(output, ignore_errors=True)
            trim = ("--trim", f"0f-{count - 1}f", "--workers", 1, "--threads", 1)
            costs.append(vidinpaint("batch", source, "-o", output, *trim, *flags).cpu_seconds)
        written = sum(file.stat().st_size for file in output.iterdir()) / more
        seconds = (costs[2] - costs[1]) / (more - fewer)
        stages = json.loads((output / "vidinpaint-report.json").read_text())["files"][0]["stage_seconds"]
        shares = ", ".join(f"{stage} {value / sum(stages.values()):.0%}" for stage, value in stages.items())
        print(f"4K, {name}: {seconds:.2f} s of CPU and {written / 1e6:.2f} MB written a frame ({shares})")


def main() -> None:
    measures = {each.__name__: each for each in (scaling, startup, copying, cost)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measures", nargs="*", help=f"any of {', '.join(measures)} (default: all but cost)")
    parser.add_argument("--clip", type=Path, default=SAMPLES / "bunny.mp4", help="the footage to scale and repeat")
    arguments = parser.parse_args()
    if unknown := set(arguments.measures) - set(measures):
        parser.error(f"there is no measure {unknown.pop()}")
    for name in arguments.measures or ["scaling", "startup", "copying"]:
        with tempfile.TemporaryDirectory() as folder:
            measures[name](arguments.clip, Path(folder))
        sys.stdout.flush()


if __name__ == "__main__":
    main()
