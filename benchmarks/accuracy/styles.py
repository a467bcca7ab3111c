"""Burn today's overlay styles into clean footage, remove them with no help, and say which results would ship.

Needs ffmpeg with libass, and Debian's fonts-dejavu-core, fonts-noto-core and fonts-noto-cjk.
Beside quality.py's columns:
  ghost    percent of the overlaid frames in which some part of the overlay keeps over 30% of its contrast
  exit     the command's exit code
A case ships with ghost <= 3, gain >= -0.5 and spill <= 0.1. `--given` hands over the true masks instead, which shows
what the fill allows.
"""

from __future__ import annotations

import argparse
import json
import runpy
import shlex
import subprocess
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

import cases
import cv2
import looks
import numpy as np
import quality

BLOCK, MEAN = 40, np.full((1, 3), 1 / 3, np.float32)
HEADER = """[Script Info]
ScriptType: v4.00+
PlayResX: {0}
PlayResY: {1}
[V4+ Styles]
Format: Name,Fontname,Fontsize,PrimaryColour,OutlineColour,BackColour,BorderStyle,Outline,Shadow,Alignment,MarginV
Style: D,{2},30,&H00FFFFFF,&H00000000,&H60000000,1,0,0,2,30
[Events]
Format: Layer,Start,End,Style,Text
"""


def draw(folder: Path, width: int, height: int, count: int, ground: str) -> Iterator[np.ndarray]:
    source = f"color={ground}:s={width}x{height}:r=24,format=rgb24,ass=overlay.ass"
    call = [
        "ffmpeg",
        "-nostdin",
        "-v",
        "error",
        "-f",
        "lavfi",
        "-i",
        source,
        "-frames:v",
        str(count),
        "-f",
        "rawvideo",
        "-",
    ]
    with subprocess.Popen(call, cwd=folder, stdout=subprocess.PIPE) as ffmpeg:
        for _ in range(count):
            yield np.frombuffer(ffmpeg.stdout.read(height * width * 3), np.uint8).reshape(height, width, 3)


def burn(folder: Path, frames: list[np.ndarray], events: Iterable[looks.Event], font: str) -> None:
    """Write clean.mkv, input.mkv, masks/ and alone.mkv, which is the overlay on grey."""
    height, width = frames[0].shape[:2]
    lines = [f"Dialogue: {i},{stamp(a)},{stamp(b)},D,{text}\n" for i, (a, b, text) in enumerate(events)]
    (folder / "masks").mkdir(parents=True, exist_ok=True)
    (folder / "overlay.ass").write_text(HEADER.format(width, height, font) + "".join(lines), "utf-8")

    def burned() -> Iterator[np.ndarray]:
        black, white = (draw(folder, width, height, len(frames), ground) for ground in ("black", "white"))
        for index, (rgb, low, high) in enumerate(zip(frames, black, white, strict=True)):
            through = cv2.subtract(high, low)
            covered = (through[..., 1] < 250).astype(np.uint8) * 255
            cv2.imwrite(str(folder / "masks" / f"{index:05d}.png"), cv2.dilate(covered, np.ones((5, 5), np.uint8)))
            yield cv2.add(cv2.multiply(rgb, through, scale=1 / 255), low)

    cases.write(folder / "clean.mkv", frames)
    cases.write(folder / "input.mkv", burned(), crf=23)
    cases.write(folder / "alone.mkv", draw(folder, width, height, len(frames), "gray"))
    (folder / "done").touch()


def stamp(seconds: float) -> str:
    return "0:{:02.0f}:{:05.2f}".format(*divmod(round(max(seconds, 0), 2), 60))


def build(folder: Path, name: str, style, clip: Path, rng: np.random.Generator, font: str) -> None:
    frames = [cases.fit(rgb) for rgb in cases.read(clip, cases.CLIP_FRAMES)]
    height, width = frames[0].shape[:2]
    if name in looks.PORTRAIT and width > height:
        narrow = height * 3 // 8 * 2
        frames, width = [np.ascontiguousarray(f[:, (width - narrow) // 2 :][:, :narrow]) for f in frames], narrow
    burn(folder, frames, style(looks.Stage(rng, width, height, len(frames) / 24)), font)


def fine(rgb: np.ndarray) -> np.ndarray:
    values = rgb.astype(np.float32)
    return values - cv2.GaussianBlur(values, (0, 0), 4)


def has_ghost(pictures: list[np.ndarray], mask: np.ndarray) -> bool:
    """Of the result, input, truth and overlay alone. Both errors are projected on the overlay's own pattern, so that
    a merely soft fill does not count."""
    x, y, w, h = cv2.boundingRect(cv2.dilate(mask, np.ones((25, 25), np.uint8)))
    out, given, clean, pattern = (fine(p[y : y + h, x : x + w]) for p in pictures)
    error = out - clean
    pairs = (error * pattern, (given - clean) * pattern, pattern**2, error**2)
    after, before, own, wrong = (cv2.blur(cv2.transform(pair, MEAN), (BLOCK, BLOCK)) for pair in pairs)
    visible = (own > max(10, 0.15 * own.max())) & (before > 0) & (before**2 > 6 * own)
    return bool((visible & (after > 0.3 * before) & (after**2 > 0.36 * own * wrong)).any())


def compared(folder: Path) -> Iterator[tuple[list[np.ndarray], np.ndarray]]:
    streams = (cases.read(folder / f"{name}.mkv") for name in ("result", "input", "clean", "alone"))
    return ((pictures, mask) for *pictures, mask in zip(*streams, quality.masks_of(folder), strict=True))


def ghost(folder: Path) -> float:
    return 100 * float(np.mean([has_ghost(pictures, mask) for pictures, mask in compared(folder) if mask.any()]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("styles", nargs="*", help=f"default: all of {', '.join(looks.STYLES)}")
    parser.add_argument("--flags", default="--auto logo,text", help="give it as --flags='...'")
    parser.add_argument("--given", action="store_true")
    parser.add_argument("--command", default="vidinpaint")
    parser.add_argument("--footage", type=Path, required=True, help="a folder of clean clips")
    parser.add_argument("--seed", type=int, default=1, help="another seed varies each style and its clip")
    parser.add_argument("--font", default="DejaVu Sans", help="a font family")
    parser.add_argument("--more", help="a Python file whose STYLES are added")
    parser.add_argument("--json", type=Path)
    args = parser.parse_args()
    styles = looks.STYLES | (runpy.run_path(args.more)["STYLES"] if args.more else {})
    clips, board = sorted(args.footage.iterdir()), {}
    recipe = Path(looks.__file__).read_bytes() + repr((clips, args.seed, args.font)).encode()
    work = Path(tempfile.gettempdir()) / "vidinpaint-accuracy" / f"styles-{zlib.crc32(recipe):08x}"
    print(f"cases in {work}\n{'':32}    gain  flicker   spill   ghost  exit")
    for name in args.styles or styles:
        folder, clip = work / name, clips[(args.seed + list(styles).index(name)) % len(clips)]
        if not (folder / "done").exists():
            build(
                folder,
                name,
                styles[name],
                clip,
                np.random.default_rng([args.seed, zlib.crc32(name.encode())]),
                args.font,
            )
        (folder / "result.mkv").unlink(missing_ok=True)
        where = ["--mask", "masks"] if args.given else shlex.split(args.flags)
        call = [*shlex.split(args.command), "remove", "input.mkv", "-o", "result.mkv", "--lossless", *where]
        run = subprocess.run(call, cwd=folder, capture_output=True, text=True)
        if not (folder / "result.mkv").exists():
            raise SystemExit(f"{name} FAILED: {run.stderr[-300:]}")
        scores, peer = quality.measure(folder, folder / "result.mkv"), quality.opencv_scores(folder)
        gain, flicker, left = scores["psnr"] - peer["psnr"], scores["flicker"] / peer["flicker"], ghost(folder)
        ships = left <= 3 and gain >= -0.5 and scores["spill"] <= 0.1
        board[name] = {"gain": gain, "spill": scores["spill"], "ghost": left, "exit": run.returncode, "ships": ships}
        quality.draw_sheet(folder)
        figures = f"{gain:8.2f}{flicker:9.2f}{scores['spill']:8.3f}{left:8.0f}{run.returncode:6}"
        print(f"{name + '/' + clip.stem:32}{figures}  {'ships' * ships}", flush=True)
    if args.json:
        args.json.write_text(json.dumps(board, indent=1))
    mean = np.mean([row["gain"] for row in board.values()])
    print(f"{sum(row['ships'] for row in board.values())} of {len(board)} ship; mean gain {mean:.2f}")


if __name__ == "__main__":
    main()
