"""Clean whole programmes with no help, and count the moments at which a viewer would stop the tape.

Each programme is cut together from clean footage and from scenery full of signs. As in a real edit, it returns to
its shots, and its graphics keep one style throughout. Needs what styles.py needs. Columns count faults, a fault
being a run of bad frames:
  left     part of an overlay is untouched, or keeps over 30% of its contrast
  harm     picture away from every overlay changed visibly
  worse    an overlay's place is further from the truth than before, and by much
  a minute all faults, for each minute of programme
  good     percent of the frames with none of the three
  owned    percent of the faults that overlap one of the report's `leftovers`
`--given` hands over the true masks, which shows what the fill allows. faults.png shows input, result and truth.
"""

from __future__ import annotations

import argparse
import json
import shlex
import subprocess
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path

import cases
import cv2
import numpy as np
import quality
import styles
from looks import Event, Stage, highlight

KINDS, APART = ("left", "harm", "worse"), 6  # bad frames nearer than this are one fault


def speech(s: Stage, most_words: int) -> Iterator[tuple[float, float, list[str]]]:
    start = 0.5
    while start < s.seconds:
        lines = [s.line(s.rng.integers(1, most_words + 1)) for _ in range(s.rng.choice([1, 1, 2]))]
        end = start + 0.5 + 0.04 * len("".join(lines))
        yield start, end, lines
        start = end + s.rng.choice([0, 0.08, 0.08, 0.5, 2])


def box(s: Stage, x: float, y: float, w: float, h: float, tags: str) -> str:
    w, h = round(w * s.width), round(h * s.height)
    return rf"{{\an7{s.at(x, y)}{tags}\p1}}m 0 0 l {w} 0 {w} {h} 0 {h}"


def emblem(s: Stage, x: float, y: float, tags: str) -> str:
    """A rosette of its own for each seed, a tenth of the picture's short side across."""
    radius, points = 0.05 * min(s.width, s.height), 2 * s.rng.integers(4, 9)
    corners = radius * (
        1 + 1j + np.exp(2j * np.pi * np.arange(points) / points) * np.resize([1, s.rng.uniform(0.5, 0.8)], points)
    )
    return rf"{{\an7{s.at(x, y)}{tags}\p1}}m " + " l ".join(f"{z.real:.0f} {z.imag:.0f}" for z in corners)


def drama(s: Stage) -> Iterator[Event]:
    tags = rf"{{{s.size(0.06, 0.07)}\bord1.5\shad1}}"
    yield from ((start, end, tags + r"\N".join(lines)) for start, end, lines in speech(s, 7))
    yield 0, s.seconds, emblem(s, 0.8, 0.06, r"\alpha&H70&")
    yield 0, s.seconds, rf"{{\an4{s.at(0.865, 0.11)}{s.size(0.08, 0.09)}\b1\alpha&H70&}}TV{s.rng.integers(2, 9)}"


def boxed(s: Stage) -> Iterator[Event]:
    size, alpha = s.size(0.055, 0.06), rf"\c&H0&\alpha&H{s.rng.integers(0x40, 0x80):X}&"
    for start, end, lines in speech(s, 6):
        width, height = 0.05 + 0.021 * max(map(len, lines)), 0.03 + 0.06 * len(lines)
        yield start, end, box(s, 0.5 - width / 2, 0.93 - height, width, height, alpha)
        yield start, end, rf"{{\an5{s.at(0.5, 0.93 - height / 2)}{size}}}" + r"\N".join(lines)


def news(s: Stage) -> Iterator[Event]:
    colour, big, small = rf"\c{s.colour()}", s.size(0.06, 0.065), s.size(0.045, 0.05)
    yield 0, s.seconds, box(s, 0.05, 0.06, 0.2, 0.075, r"\c&H201008&")
    yield 0, s.seconds, box(s, 0.05, 0.06, 0.015, 0.075, colour)
    for second in range(int(s.seconds)):
        yield second, second + 1, rf"{{\an5{s.at(0.155, 0.098)}{small}\b1}}LIVE 18:{second % 60:02d}"
    for start in np.arange(1.5, s.seconds, 7):
        parts = [
            box(s, 0.13, 0.76, 0.55, 0.085, r"\c&HF0F0F0&"),
            box(s, 0.13, 0.845, 0.4, 0.06, r"\c&H602000&\alpha&H30&"),
            emblem(s, 0.065, 0.76, colour),
            rf"{{\an4{s.at(0.14, 0.803)}{big}\b1\c&H0&}}{s.line(3)}",
            rf"{{\an4{s.at(0.14, 0.875)}{small}}}{s.line(4)}",
        ]
        yield from ((start, start + 4.5, r"{\fad(200,200)}" + part) for part in parts)


def short(s: Stage) -> Iterator[Event]:
    yield from highlight(s)
    name, mark = "".join(s.words(2)), s.rng.integers(1 << 30)
    for turn, start in enumerate(np.arange(0, s.seconds, 5)):
        x, y = ((0.05, 0.1), (0.62, 0.8))[turn % 2]
        yield start, start + 5, emblem(Stage(np.random.default_rng(mark), s.width, s.height, 0), x, y, r"\shad1")
        yield start, start + 5, rf"{{\an7{s.at(x, y + 0.06)}\fs16\b1\shad1}}@{name}"


def bare(s: Stage) -> Iterator[Event]:
    return iter(())


PROGRAMMES = {each.__name__: each for each in (drama, boxed, news, short, bare)}


def edit(clips: list[Path], rng: np.random.Generator, count: int, width: int, height: int) -> list[np.ndarray]:
    """Scenes that cut between two clips, each going on from where it was left."""
    frames: list[np.ndarray] = []
    order = [clips[i] for i in rng.permutation(len(clips))]
    while len(frames) < count:
        pair, order = [cases.read(clip) for clip in order[:2]], order[2:] + order[:2]
        for shot in range(3):
            for _, rgb in zip(range(rng.integers(30, 70)), pair[shot % 2], strict=False):
                scale = max(width / rgb.shape[1], height / rgb.shape[0])
                w, h = round(width / scale), round(height / scale)
                x, y = (rgb.shape[1] - w) // 2, (rgb.shape[0] - h) // 2
                frames.append(cv2.resize(rgb[y : y + h, x : x + w], (width, height), interpolation=cv2.INTER_AREA))
    return frames[:count]


def verdicts(pictures: list[np.ndarray], mask: np.ndarray) -> tuple[bool, bool, bool]:
    out, given, clean, _ = pictures
    moved, wrong, covered = (quality.grey(cv2.absdiff(*pair)) for pair in ((out, given), (out, clean), (given, clean)))
    far = cv2.dilate(mask, np.ones((21, 21), np.uint8)) == 0
    untouched = (mask > 0) & (covered > 40) & (moved < 2)  # a flat emblem has too little pattern to count as a ghost
    left = untouched.mean() > 0.0004 or (mask.any() and styles.has_ghost(pictures, mask))
    after, before = (cv2.blur(each * ~far, (24, 24)) for each in (wrong, covered))
    return left, ((moved > 12) & far).mean() > 0.0005, ((after > 45) & (after > 1.5 * before + 15)).any()


def runs(bad: np.ndarray) -> list[np.ndarray]:
    frames = np.flatnonzero(bad)
    return [run for run in np.split(frames, np.flatnonzero(np.diff(frames) > APART) + 1) if len(run)]


def measure(folder: Path) -> dict[str, float]:
    bad = np.array([verdicts(*each) for each in styles.compared(folder)], bool)
    faults = [(kind, run) for kind, column in zip(KINDS, bad.T, strict=True) for run in runs(column)]
    said = json.loads((folder / "report.json").read_text()).get("leftovers", [])
    owned = sum(any(s["first_frame"] <= run[-1] and run[0] <= s["last_frame"] for s in said) for _, run in faults)
    shown = {run[len(run) // 2]: f"{kind} {run[0]}-{run[-1]}" for kind, run in faults[:: 1 + len(faults) // 16]}
    rows = [
        cv2.putText(np.hstack(pictures[:3]), shown[index], (4, 20), 0, 0.7, (255, 255, 0), 2)
        for index, (pictures, _) in enumerate(styles.compared(folder))
        if index in shown
    ]
    (folder / "faults.png").unlink(missing_ok=True)
    if rows:
        cv2.imwrite(str(folder / "faults.png"), np.vstack(rows)[..., ::-1])
    counts = {kind: sum(each == kind for each, _ in faults) for kind in KINDS}
    return counts | {"faults": len(faults), "owned": int(owned), "good": 100 * float((~bad.any(1)).mean())}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("programmes", nargs="*", help=f"default: all of {', '.join(PROGRAMMES)}")
    parser.add_argument("--flags", default="--auto logo,text", help="give it as --flags='...'")
    parser.add_argument("--given", action="store_true")
    parser.add_argument("--command", default="vidinpaint")
    parser.add_argument("--footage", type=Path, required=True, help="holds clean/ and scenery/, two folders of clips")
    parser.add_argument("--seconds", type=int, default=36)
    parser.add_argument("--height", type=int, default=360)
    parser.add_argument("--seed", type=int, default=1, help="another seed gives another edit and other graphics")
    parser.add_argument("--font", default="DejaVu Sans", help="a font family")
    parser.add_argument("--json", type=Path)
    args, board = parser.parse_args(), {}
    clips = sorted(clip for kind in ("clean", "scenery") for clip in (args.footage / kind).iterdir())
    recipe = Path(__file__).read_bytes() + repr((clips, args.seed, args.font, args.seconds, args.height)).encode()
    work = Path(tempfile.gettempdir()) / "vidinpaint-accuracy" / f"episode-{zlib.crc32(recipe):08x}"
    print(f"cases in {work}\n{'':8}  left  harm worse  a minute  good  owned")
    for name in args.programmes or PROGRAMMES:
        folder, rng = work / name, np.random.default_rng([args.seed, zlib.crc32(name.encode())])
        if not (folder / "done").exists():
            size = (args.height * 8 // 9 * 2, args.height)[:: -1 if name == "short" else 1]
            frames = edit(clips, rng, 24 * args.seconds, *size)
            styles.burn(folder, frames, PROGRAMMES[name](Stage(rng, *size, args.seconds)), args.font)
        (folder / "result.mkv").unlink(missing_ok=True)
        where = ["--mask", "masks"] if args.given else shlex.split(args.flags)
        call = shlex.split("remove input.mkv -o result.mkv --lossless --overwrite --report report.json")
        run = subprocess.run([*shlex.split(args.command), *call, *where], cwd=folder, capture_output=True, text=True)
        if not (folder / "result.mkv").exists():
            raise SystemExit(f"{name} FAILED: {run.stderr[-300:]}")
        got = board[name] = measure(folder)
        rate, owned = 60 * got["faults"] / args.seconds, 100 * got["owned"] / got["faults"] if got["faults"] else 100
        print(
            f"{name:8}{got['left']:6}{got['harm']:6}{got['worse']:6}{rate:10.1f}{got['good']:6.0f}{owned:7.0f}",
            flush=True,
        )
    faults, owned, good = (sum(row[key] for row in board.values()) for key in ("faults", "owned", "good"))
    rate, owned = 60 * faults / args.seconds / len(board), 100 * owned / faults if faults else 100
    if args.json:
        args.json.write_text(
            json.dumps(board | {"all": {"rate": rate, "good": good / len(board), "owned": owned}}, indent=1)
        )
    print(f"{rate:.1f} faults a minute; {good / len(board):.0f}% of frames good; {owned:.0f}% of faults owned")


if __name__ == "__main__":
    main()
