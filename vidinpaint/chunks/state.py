"""The hidden folder that holds an unfinished output. docs/batch.md gives its layout.

Everything in it appears by one rename, complete, and never changes. So any step may be killed, or run twice at once.
"""

from __future__ import annotations

import json
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from itertools import pairwise
from pathlib import Path
from typing import IO, Any

from vidinpaint.chunks.stamps import digest
from vidinpaint.chunks.task import Task
from vidinpaint.errors import OutputError, VidinpaintError
from vidinpaint.media.atomic import writing
from vidinpaint.media.segments.segment import library_versions
from vidinpaint.model import EVERY_FRAME

VERSION = 3
PLAN, RESULT, OUT, MASKS = "plan", "result", "out", "masks"
_HEADER, _LOCK, _FILES = "state.json", "lock", "files.json"
_ID_LENGTH = 8  # names in here are short, since Windows allows a path 260 characters


@cache
def release() -> str:
    """Chunks from different releases may not match."""
    return f"vidinpaint {version('vidinpaint')}, {library_versions()}"


@dataclass
class Plan:
    bounds: list[int]  # the first frame of each chunk, and the one after the last chunk
    to_the_end: bool  # of the source
    job: dict[str, Any]  # after the survey; its paths are relative to the plan's folder
    copies: bool  # untouched groups of pictures
    warnings: list[str]
    adds_subtitles: bool  # which are known only when all frames have passed
    left_alone: list[Any]  # as in the job, whose JSON lacks it

    @property
    def frames(self) -> range:
        return range(self.bounds[0], EVERY_FRAME.stop if self.to_the_end else self.bounds[-1])

    @property
    def chunks(self) -> list[range]:
        return [range(first, stop) for first, stop in pairwise(self.bounds)]

    @property
    def is_whole(self) -> bool:
        """Whether one chunk writes the output itself."""
        return len(self.bounds) == 2 and not (self.copies or self.adds_subtitles)


def chunk_name(number: int) -> str:
    return f"chunk-{number:05}"


class State:
    def __init__(self, task: Task) -> None:
        self._task = task
        self.folder = _place(task)
        self._work = self.folder / task.key[:_ID_LENGTH]
        self._header = {"version": VERSION, "release": release(), "key": task.key}
        self._lock: IO[bytes] | None = None

    def claim(self) -> str | None:
        """Take the folder for this run, and clear it unless it is for this very task. Returns why it was cleared."""
        with writing(self._task.target):
            self.folder.mkdir(exist_ok=True)
            self._take_lock()
            found = self._read_header()
            if isinstance(found.get("version"), int) and found["version"] > VERSION:
                self.release()
                raise OutputError(
                    f"{self.folder} was left by a newer vidinpaint: upgrade, or delete it to start afresh."
                )
            if found == self._header and self._work.is_dir():
                self._sweep()
                return None
            self._clear()
            self._work.mkdir()
            _write_json(self.folder / _HEADER, self._header)
        if not found:
            return None
        return "is from another release" if found.get("key") == self._task.key else "is for other files or settings"

    def release(self) -> None:
        if self._lock:
            self._lock.close()
            self._lock = None

    def remove(self) -> None:
        with suppress(OSError):
            self._clear()
        self.release()
        shutil.rmtree(self.folder, ignore_errors=True)

    def is_begun(self) -> bool:
        return self._read_header() == self._header

    def holds_work(self) -> bool:
        return any(self._work.glob("chunk-?????")) or self.path(RESULT).is_dir()

    def check_reachable(self) -> None:
        """Workers call this, since they may be on other machines."""
        found = self._read_header()
        if not found:
            raise OutputError(
                f"A worker cannot see {self.folder}: mount the storage at the same path on every machine."
            )
        if found.get("release") != release():
            raise VidinpaintError(f"A worker has {release()} and the run has {found.get('release')}: make them alike.")

    def path(self, name: str) -> Path:
        return self._work / name

    def read(self, name: str, file: str) -> Any:
        return json.loads((self.path(name) / file).read_text(encoding="utf-8"))

    def plan(self) -> Plan:
        return Plan(**self.read(PLAN, "plan.json"))

    def files(self, name: str) -> dict[str, int]:
        """The files that a step made, and their sizes."""
        return self.read(name, _FILES)

    def has(self, name: str) -> bool:
        """Whether a step is done. One whose files are no longer whole is cleared away, to be done again."""
        folder = self.path(name)
        if not folder.is_dir():
            return False
        with suppress(FileNotFoundError, ValueError):
            if all((folder / file).stat().st_size == size for file, size in self.files(name).items()):
                return True
        shutil.rmtree(folder, ignore_errors=True)
        return False

    def discard(self, name: str) -> None:
        """By a rename, so that the step is never seen half deleted."""
        with suppress(FileNotFoundError):
            shutil.rmtree(self.path(name).rename(self._attempt()), ignore_errors=True)

    @contextmanager
    def making(self, name: str) -> Iterator[Path]:
        """Yield an empty folder, which becomes the step's if the block ends well and no other attempt came first."""
        attempt = self._attempt()
        try:
            with writing(self._task.target):
                attempt.mkdir()
                yield attempt
                made = {file.relative_to(attempt).as_posix(): file for file in attempt.rglob("*") if file.is_file()}
                _write_json(attempt / _FILES, {label: _flushed_size(file) for label, file in made.items()})
                try:
                    attempt.rename(self.path(name))
                except OSError:
                    if not self.path(name).is_dir():
                        raise
        except VidinpaintError as error:  # the user knows the output by its own name
            raise type(error)(str(error).replace(str(attempt / OUT), str(self._task.folder))) from error
        finally:
            shutil.rmtree(attempt, ignore_errors=True)

    def _attempt(self) -> Path:
        return self.path(f"{secrets.token_hex(_ID_LENGTH // 2)}.part")

    def _read_header(self) -> dict[str, Any]:
        with suppress(OSError, ValueError):
            if isinstance(header := json.loads((self.folder / _HEADER).read_bytes()), dict):
                return header
        return {}

    def _take_lock(self) -> None:
        """The system lets go of it when the process dies, however that happens."""
        self._lock = (self.folder / _LOCK).open("ab")
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(self._lock.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            self.release()
            raise OutputError(f"Another run is writing '{self._task.target}': wait for it, or stop it.") from None
        except OSError:
            pass  # some network file systems have no locks

    def _sweep(self) -> None:
        for attempt in self._work.glob("*.part"):
            shutil.rmtree(attempt, ignore_errors=True)

    def _clear(self) -> None:
        """The result goes last: for as long as it is there, the output is known to be this task's."""
        for folder in sorted(self.folder.glob("*/*"), key=lambda folder: folder.name == RESULT):
            shutil.rmtree(folder, ignore_errors=True)
        (self.folder / _HEADER).unlink(missing_ok=True)
        for folder in self.folder.iterdir():
            shutil.rmtree(folder, ignore_errors=True)


def _place(task: Task) -> Path:
    """On the output's disk, so that its files can be renamed into place."""
    folder, target = task.folder, task.target.name
    name = f".{digest(target)[:_ID_LENGTH]}.vidinpaint"
    inside, beside = folder / name, folder.parent / f".{digest([folder.name, target])[:_ID_LENGTH]}.vidinpaint"
    fresh = inside if task.kind == "file" or folder.is_dir() else beside
    return next(filter(os.path.isdir, (inside, beside)), fresh)


def _write_json(path: Path, value: Any) -> None:
    path.write_text(json.dumps(value), encoding="utf-8")
    _flushed_size(path)


def _flushed_size(path: Path) -> int:
    """After a power cut, a renamed file that was never flushed may be empty."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())
        return os.fstat(file.fileno()).st_size
