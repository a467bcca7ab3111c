"""How soon the editor's picture follows a brush stroke, and a step to another frame, in headless Chromium.

Times run from the input event to the end of the browser's frame that shows the repaired picture. The CPU column adds
up the server and the browser, so it still means something on a busy machine. Without a clip, samples/logo.mp4 is
enlarged to 1080p H.264 with grain. Exits with 1 if a median misses its target.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import cv2
import numpy as np
import psutil
from common import SAMPLES, read_frames, write_frames
from playwright.sync_api import sync_playwright

sys.path.insert(0, str(SAMPLES.with_name("tests")))

from support.editor import BROWSER_FLAGS, Person, find_browser

STROKE_TARGET, STEP_TARGET = 300, 150  # milliseconds

# Resolves `window.elapsed` once the stage, after the next event of this type, has drawn a finished preview.
STOPWATCH = """([type, frame]) => {
  window.elapsed = new Promise((resolve) => addEventListener(type, ({ timeStamp }) => {
    const observer = new MutationObserver(() => {
      if (picture.dataset.frame != frame || !["final", "none"].includes(picture.dataset.quality)) return;
      observer.disconnect();
      setTimeout(() => resolve(performance.now() - timeStamp));
    });
    observer.observe(picture, { attributes: true });
  }, { once: true, capture: true }));
}"""


def make_1080p(path: Path, count: int) -> None:
    random = np.random.default_rng(0)
    grain = random.normal(0, 3, (1080 + 64, 1920, 3)).astype(np.int8)
    frames = read_frames(SAMPLES / "logo.mp4", count)
    enlarged = (cv2.resize(frame, (1920, 1080), interpolation=cv2.INTER_CUBIC) for frame in frames)
    grainy = (cv2.add(image, grain[random.integers(64) :][:1080], dtype=cv2.CV_8U) for image in enlarged)
    write_frames(path, grainy, {"crf": "20", "preset": "veryfast"})


def cpu_seconds() -> float:
    """Of the server and the browser, without Playwright's driver."""
    total = 0.0
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            total += sum(child.cpu_times()[:2]) if "run-driver" not in child.cmdline() else 0
    return total


def timed(person: Person, event: str, frame: int, act) -> tuple[float, float]:
    person.painted()
    person.page.evaluate(STOPWATCH, [event, frame])
    before = cpu_seconds()
    act()
    return person.page.evaluate("window.elapsed"), 1000 * (cpu_seconds() - before)


def stroke(person: Person, frame: int, number: int) -> tuple[float, float]:
    """A wavy stroke of the default brush, a fifth of the picture long. Strokes add up, five at a time."""
    width, height = person.size
    if number % 5 == 0:
        person.press("Delete")
    x, y = width * (0.1 + 0.12 * (number % 5)), height * (0.15 + 0.15 * (number % 5) + 0.002 * number)
    first, *rest = [person.on_screen(x + i * width / 40, y + (i % 2) * height / 50) for i in range(9)]
    person.page.mouse.move(*first)
    person.page.mouse.down()
    for point in rest:
        person.page.mouse.move(*point)
    return timed(person, "pointerup", frame, person.page.mouse.up)


def measure(person: Person, repeats: int) -> dict[str, tuple[int, list[tuple[float, float]]]]:
    def steps(key: str, frames: range) -> list[tuple[float, float]]:
        return [timed(person, "keydown", frame, lambda: person.press(key)) for frame in frames]

    person.page.wait_for_function("() => !document.querySelector('#filmstrip div:empty')")
    person.click("Fast")
    results = {"step, nothing marked": (STEP_TARGET, steps("ArrowRight", range(1, repeats + 1)))}
    person.press("b")
    stroke(person, repeats, 0)  # may compile
    results["stroke"] = (STROKE_TARGET, [stroke(person, repeats, number) for number in range(repeats)])
    person.press("Delete", "r")
    width, height = person.size
    person.drag((0.78 * width, 0.78 * height), (0.96 * width, 0.93 * height))
    person.wait(repeats)
    results["step, a logo's box repaired"] = (STEP_TARGET, steps("ArrowRight", range(repeats + 1, 2 * repeats + 1)))
    return results


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("clip", nargs="?", type=Path, help="a video of more than twice REPEATS frames")
    parser.add_argument("--repeats", type=int, default=20)
    arguments = parser.parse_args()
    if not (browser_path := find_browser()):
        parser.error("no Chromium on PATH: install it, or name one in VIDINPAINT_BROWSER")
    with tempfile.TemporaryDirectory() as folder:
        clip = arguments.clip or Path(folder) / "1080p.mp4"
        if not arguments.clip:
            make_1080p(clip, 2 * arguments.repeats + 2)
        command = [sys.executable, "-m", "vidinpaint", "edit", clip, "--no-browser"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server, sync_playwright() as playwright:
            try:
                if not (address := server.stdout.readline().strip()):
                    return 2
                browser = playwright.chromium.launch(executable_path=browser_path, args=BROWSER_FLAGS)
                person = Person(browser.new_page(viewport={"width": 1920, "height": 1080}), address)
                results = measure(person, arguments.repeats)
            finally:
                server.terminate()
    print(f"{f'{person.size[0]}x{person.size[1]}, milliseconds':30}{'median':>8}{'worst':>8}{'CPU':>8}{'target':>8}")
    missed = False
    for name, (target, samples) in results.items():
        elapsed, cpu = zip(*samples, strict=True)
        missed |= statistics.median(elapsed) > target
        print(f"{name:30}{statistics.median(elapsed):8.0f}{max(elapsed):8.0f}{statistics.mean(cpu):8.0f}{target:8}")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
