import os
import shutil
import signal
import subprocess

# Set before OpenCV and numpy load: pytest already runs a process on each core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OPENCV_FOR_THREADS_NUM", "1")

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# A shell's background job ignores Ctrl-C, and so would every command that the tests start.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command line in this process, inside `tmp_path`. Returns its status and its standard error."""
    from vidinpaint.cli import run

    monkeypatch.chdir(tmp_path)

    def invoke(*arguments):
        status = run([str(argument) for argument in arguments])
        invoke.out, errors = capsys.readouterr()
        return status, "".join(line for line in errors.splitlines(True) if not line.startswith("Compiling"))

    return invoke


@pytest.fixture(scope="module")
def browser():
    from support.editor import BROWSER_FLAGS, find_browser

    if not (path := find_browser()):
        reason = "no Chromium on PATH: install it, or name one in VIDINPAINT_BROWSER"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=path, args=BROWSER_FLAGS)
        yield launched.new_context(viewport={"width": 1000, "height": 680})
        launched.close()


@pytest.fixture
def program():
    """Finds a program that a test cannot do without."""

    def find(name):
        return shutil.which(name) or (pytest.fail if os.environ.get("CI") else pytest.skip)(f"no {name} on PATH")

    return find


@pytest.fixture
def ffmpeg(tmp_path, program):
    """Runs FFmpeg inside `tmp_path` with these words, and returns what it writes. It must report no error."""
    command = [program("ffmpeg"), "-nostdin", "-y", "-v", "error"]

    def run(words):
        words = words.split() if isinstance(words, str) else words
        done = subprocess.run([*command, *words], cwd=tmp_path, capture_output=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run
