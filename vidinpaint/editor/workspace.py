"""Which files the editor may touch: those it was started for, and new ones beside them."""

from __future__ import annotations

import os
import re
from itertools import count
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

from vidinpaint.chunks.stamps import digest
from vidinpaint.editor.draft import Draft
from vidinpaint.errors import OutputError, RequestError
from vidinpaint.job.job import Job
from vidinpaint.media.listing import IMAGE_TYPES, Pattern
from vidinpaint.media.video.containers import FORMATS

SCRATCH_STEM = "found"
# Playlist formats are absent because they write further files, under names of their own.
_VIDEO_SUFFIXES = (".mp4", ".mov", ".mkv", ".webm", ".avi", ".m4v", ".mxf", ".ts", ".mpg", ".gif")
_UNSAFE_NAME = re.compile(r"^[.\s]|[/\\\x00-\x1f]" + (r"|:|[.\s]$" if os.name == "nt" else ""))


class Workspace:
    def __init__(self, source: Path, job_path: Path | None) -> None:
        pattern = None if source.is_dir() else Pattern.parse(source)
        #: The video, or the folder of a sequence's frames. Outputs go beside it.
        self.subject = pattern.folder.resolve() if pattern else source.resolve() if source.is_dir() else _placed(source)
        self.is_folder = self.subject.is_dir()
        self.stem = (self.subject.name if self.is_folder else self.subject.stem).lstrip(". ") or "clip"
        self.home = self.subject.parent
        self._written: dict[Path, str | None] = {}
        self._readable: set[Path] = set()
        self.job_path = _placed(job_path) if job_path else self.home / self.free_name(self.stem, ".json")
        self.job_folder = self.job_path.parent
        if not self.job_folder.is_dir():
            raise RequestError(f"The folder of the job {job_path} does not exist: check the path.")
        self.draft = Draft(self.subject, job_path and self.job_path)
        self.scratch = self.draft.folder
        self._readable.update(self.draft.files)
        if (
            self.draft.job_name
            and (last := self.job_folder / Path(self.draft.job_name).name).resolve() in self._readable
        ):
            self.job_path = last
        self.first_job = Job()
        if self.job_path.exists():
            self.first_job = Job.load(self.job_path)
            self._readable.update(path.resolve() for path in self.first_job.files())
            self.own(self.job_path)
            self.draft.yield_to(self.job_path)

    def close(self) -> None:
        self.draft.close()

    def keep_draft(self, revision: int, work: object, is_unsaved: bool) -> dict[str, Any]:
        return self.draft.keep(revision, work, is_unsaved, list(self._readable))

    def adopt(self, name: str, data: bytes, job: Job) -> bool:
        """Take a job from the page as our own, with the files beside it, if it is the file of that name here."""
        path = self.job_folder / Path(name).name
        if not (path.is_file() and path.stat().st_size == len(data) and path.read_bytes() == data):
            return False
        self._readable.update(real for each in job.files() if (real := each.resolve()).parent == self.job_folder)
        self.own(path)
        return True

    def check(self, job: Job) -> None:
        """Refuse a job from the page that would read or write anything else."""
        restart = "start the editor again with --job and this job's file"
        for path in job.files():
            if not self.may_read(path):
                raise RequestError(f"The job uses '{path.name}', which the editor was not started for: {restart}.")
        allowed, asked = self.first_job.output, job.output
        # Encoder options and containers can name files of their own.
        if asked.encoder_options not in ({}, allowed.encoder_options) or asked.format not in (None, allowed.format):
            raise RequestError(f"The page cannot set encoder options or a container format: {restart}.")

    def may_read(self, path: Path) -> bool:
        real = Path(os.path.realpath(path))
        return real in self._readable or real.is_relative_to(self.scratch)

    def scratch_stem(self) -> Path:
        """A name that a detector may add suffixes to."""
        return Path(mkdtemp(dir=self.draft.scratch)) / SCRATCH_STEM

    @property
    def video_suffixes(self) -> list[str]:
        own = "" if self.is_folder else self.subject.suffix.lower()
        return [*_VIDEO_SUFFIXES, *[own] * bool(own and own not in IMAGE_TYPES)]

    def makes_folder(self, name: str) -> bool:
        """A scan's name may hold a dot, as `reel.01` does."""
        suffix = Path(name).suffix.lower()
        is_part_of_name = self.is_folder and suffix.lstrip(".") not in FORMATS and suffix not in IMAGE_TYPES
        return not suffix or (is_part_of_name and not suffix[1:].isalpha())

    def output(self, name: str) -> Path:
        """Where a render of this name goes."""
        if not self.makes_folder(name) and Path(name).suffix.lower() not in (*self.video_suffixes, *IMAGE_TYPES):
            raise OutputError(f"Cannot write '{name}': end it in .mp4, .mov, .mkv or .png, or in nothing for a folder.")
        return self.claim(self.home, name)

    def claim(self, folder: Path, name: str) -> Path:
        """A path that is either new or still holds what this run wrote there."""
        if not name or _UNSAFE_NAME.search(name) or Pattern.parse(name) or len(os.fsencode(name)) > 220:
            raise OutputError(f"Cannot use the name '{name[:60]}': give a plain file name, without a folder.")
        path = folder / name
        if os.path.lexists(path) and not self.owns(path):
            raise OutputError(f"'{name}' already exists, and the editor replaces only its own files: use another name.")
        return path

    def own(self, path: Path) -> None:
        """Note a file that this run may read, and may write again until something else changes it."""
        self._readable.add(path.resolve())
        self._written[path] = _version(path)

    def owns(self, path: Path) -> bool:
        return path.exists() and path in self._written and self._written[path] == _version(path)

    def free_name(self, stem: str, suffix: str) -> str:
        names = (f"{stem}{f'-{number}' if number > 1 else ''}{suffix}" for number in count(1))
        return next(name for name in names if not os.path.lexists(self.home / name))


def _placed(path: Path) -> Path:
    """In its real folder, under the name it was given by, which may be a link's."""
    return path.absolute().parent.resolve() / path.name


def _version(path: Path) -> str | None:
    """Of a file, or of all that is in a folder."""
    try:
        states = {each.name: each.stat() for each in (path.iterdir() if path.is_dir() else [path])}
    except OSError:
        return None
    return digest({name: (status.st_mtime_ns, status.st_size) for name, status in states.items()})
