"""Unsaved work, kept in the user's state folder so that it outlives tabs and the command. Its format has a version."""

from __future__ import annotations

import json
import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from tempfile import mkdtemp
from threading import Lock
from typing import Any

import platformdirs
import psutil

from vidinpaint.chunks.stamps import digest
from vidinpaint.media.atomic import atomic_file

VERSION = 1


class Draft:
    """`work` is the page's own. Each change has a revision, so that a tab cannot overwrite what it has not seen."""

    def __init__(self, source: Path, job: Path | None) -> None:
        home = platformdirs.user_state_path("vidinpaint", appauthor=False) / "drafts" / digest([str(source), str(job)])
        try:
            home.mkdir(parents=True, exist_ok=True)
            self.scratch = Path(mkdtemp(prefix=f"{os.getpid()}-", dir=home)).resolve()
        except OSError:  # then the draft lasts only as long as the command
            self.scratch = Path(mkdtemp(dir=mkdtemp(prefix="vidinpaint-"))).resolve()
        self.folder, self._lock, self._revision = self.scratch.parent, Lock(), 0
        self._file, self._work = self.folder / "draft.json", None
        #: The files that the draft of an earlier run was allowed to read.
        self.files: list[Path] = []
        self.job_name: str | None = None  # that it was to be saved under
        self._outdated: object = None
        with suppress(OSError, ValueError, KeyError, TypeError):
            if (stored := json.loads(self._file.read_bytes()))["version"] == VERSION:
                self._work, self.files = {"doc": stored["doc"]}, list(map(Path, stored["files"]))
                self.job_name = stored.get("job_name")

    def yield_to(self, job: Path) -> None:
        """If that file was changed after the draft, the draft is only a step to undo to."""
        if self._work and job.stat().st_mtime_ns > self._file.stat().st_mtime_ns:
            self._outdated, self._work = self._work, None

    def describe(self) -> dict[str, Any]:
        with self._lock:
            return {"revision": self._revision, "work": self._work, "outdated": self._outdated}

    def keep(self, revision: int, work: Any, is_unsaved: bool, files: Iterable[Path]) -> dict[str, Any]:
        """Unless `revision` is out of date. Then the answer has the work of the other tab."""
        with self._lock:
            if revision != self._revision:
                return {"revision": self._revision, "work": self._work}
            self._revision, self._work, self._outdated = revision + 1, work, None
            if is_unsaved:
                with atomic_file(self._file, overwrite=True) as staged:
                    name = None if work.get("mustName") else work.get("names", {}).get("job")
                    stored = {"version": VERSION, "doc": work["doc"], "files": [*map(str, files)], "job_name": name}
                    staged.write_text(json.dumps(stored))
            else:
                self._file.unlink(missing_ok=True)
            return {"revision": self._revision}

    def close(self) -> None:
        """What was found is kept for as long as unsaved work, or another editor, may use it."""
        if self._file.exists():
            return
        with suppress(OSError):  # another editor may be using the folder, or removing it
            for folder in self.folder.glob("*"):
                owner = folder.name.partition("-")[0]
                if not owner.isdigit() or int(owner) == os.getpid() or not psutil.pid_exists(int(owner)):
                    shutil.rmtree(folder, ignore_errors=True)
            self.folder.rmdir()
