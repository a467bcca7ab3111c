"""Speed and memory of `--auto scratches,dust` on 2K and 4K scans, file reading and writing included.

A clip is enlarged, given grain, dust and scratches, and saved as a sequence. Each size runs as a short and a long
reel: the difference between them gives the cost of a frame without start-up, and shows whether memory grows.
"""

import argparse
import sys
import tempfile
from itertools import islice
from pathlib import Path

import cv2
import numpy as np
import OpenImageIO as oiio
from common import SAMPLES, VIDINPAINT, Cost, measure

from vidinpaint.media import open_clip
from vidinpaint.model import Listener

sys.path.append(str(SAMPLES.with_name("tests")))
from support.dust import scatter, soil

SIZES = {"2K": (2048, 1556), "4K": (4096, 3112)}
DISTINCT = 10  # frames; a longer reel runs to and fro over them


def make_scans(clip: Path, folder: Path, size: tuple[int, int], suffix: str, specks: int) -> list[Path]:
    rng, (width, height), paths = np.random.default_rng(0), SIZES["2K"], []
    for frame in islice(open_clip(clip, listener=Listener()).frames(), DISTINCT):
        image = cv2.resize(frame.picture.rgb8() / np.float32(255), (width, height), interpolation=cv2.INTER_CUBIC)
        image += np.float32(0.012) * rng.standard_normal((height, width, 1), np.float32)
        image = soil(image, *scatter(rng, height, width, specks, softness=1, sizes=(5, 25)))
        for place, shade in ((0.21, 1), (0.48, 0), (0.83, 1)):
            line = 0.5 * np.exp(-0.5 * ((np.arange(width) - place * width - rng.normal()) / 2) ** 2)
            image += (shade - image) * line[:, None].astype(np.float32)
        stored = cv2.resize((image.clip(0, 1) * 65535).astype(np.uint16), size, interpolation=cv2.INTER_CUBIC)
        paths.append(folder / f"{frame.index}.{suffix}")
        spec = oiio.ImageSpec(*size, 3, "uint16")
        spec["oiio:BitsPerSample"], spec["compression"] = 10 if suffix == "dpx" else 16, "none"
        output = oiio.ImageOutput.create(str(paths[-1]))
        if not (output.open(str(paths[-1]), spec) and output.write_image(stored) and output.close()):
            sys.exit(output.geterror())
    return paths


def restore(scans: list[Path], length: int, kinds: str) -> Cost:
    order = scans + scans[-2:0:-1]
    with tempfile.TemporaryDirectory(dir=scans[0].parent) as name:
        reel = Path(name, "reel")
        reel.mkdir()
        for index in range(length):
            (reel / f"{index:06d}{scans[0].suffix}").hardlink_to(order[index % len(order)])
        return measure(*VIDINPAINT, "remove", reel, "-o", f"{name}/clean/", "--auto", kinds, "--quiet")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("clip", nargs="?", type=Path, default=SAMPLES / "bunny.mp4", help="clean footage")
    parser.add_argument("--size", action="append", choices=SIZES, help="default: both")
    parser.add_argument("--format", choices=("dpx", "tif"), default="dpx", help="10-bit DPX or 16-bit TIFF")
    parser.add_argument("--frames", type=int, nargs=2, default=(60, 140), metavar=("SHORT", "LONG"))
    parser.add_argument("--specks", type=int, default=30, help="in each frame")
    parser.add_argument("--auto", default="scratches,dust", help="the detectors to run")
    args = parser.parse_args()
    short, long = args.frames
    if not 0 < short < long:
        parser.error("--frames needs a short reel, then a longer one")
    print(
        f"| scan | fps | fps with start-up | CPU ms a frame | MB, {short} frames | MB, {long} frames |\n{'|---' * 6}|"
    )
    times = {}
    for name in args.size or SIZES:
        with tempfile.TemporaryDirectory() as folder:
            scans = make_scans(args.clip, Path(folder), SIZES[name], args.format, args.specks)
            if not times:
                restore(scans, 6, args.auto)  # compiles the kernels
            first, second = (restore(scans, length, args.auto) for length in (short, long))
        times[name] = (second.seconds - first.seconds) / (long - short)
        cpu = 1000 * (second.cpu_seconds - first.cpu_seconds) / (long - short)
        cells = f"{1 / times[name]:.1f} | {long / second.seconds:.1f} | {cpu:.0f}"
        print(f"| {name} {args.format} | {cells} | {first.peak_mb:.0f} | {second.peak_mb:.0f} |", flush=True)
    if len(times) == len(SIZES):
        print(f"\nA 4K frame takes {times['4K'] / times['2K']:.1f} times as long as a 2K frame.")


if __name__ == "__main__":
    main()
