"""Outputs are written under a temporary name and appear only when they are complete."""

import errno
import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from vidinpaint.errors import OutputError

_REMEDIES = {
    errno.ENOSPC: "free some space or write to another disk",
    errno.EFBIG: "write to a disk that allows larger files",
    errno.EPIPE: "check the program that reads it",
    errno.EACCES: "choose a folder that you may write to",
    errno.EROFS: "choose a folder that you may write to",
    errno.ENOENT: "create its folder first",
    errno.ENAMETOOLONG: "choose a shorter name",
}


@contextmanager
def writing(target: object) -> Iterator[None]:
    """Turn the system's errors into an `OutputError` about `target`."""
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else " ".join(str(error).split())
        remedy = _REMEDIES.get(error.errno or 0, "choose another output")
        raise OutputError(f"Cannot write '{target}' ({cause}): {remedy}.") from error


class TargetInUseError(OutputError):
    """The old output could not be replaced, and the new one was given another name."""


@contextmanager
def replacing(target: Path, finished: Path) -> Iterator[None]:
    """Windows will not replace a file that a player has open. The `finished` file or folder is then kept beside it."""
    try:
        yield
    except PermissionError as error:
        target = target.resolve()
        names = (target.with_stem(f"{target.stem[:200]}-{number}") for number in count(2))
        kept = finished.rename(next(name for name in names if not os.path.lexists(name)))
        raise TargetInUseError(
            f"Cannot replace '{target}' ({error.strerror}), so what was to go there is in '{kept}': "
            "close any program that has the old one open, and move the new one into its place."
        ) from error


def temporary_name(target: Path) -> Path:
    """A hidden name beside `target` with the same extension."""
    return target.with_name(f".{target.stem[:16]}.{secrets.token_hex(4)}.part{target.suffix[:12]}")


def refuse_inputs(targets: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse to write over an input, under whatever name or link."""
    existing = {identity: target for target in targets if (identity := _identity(target))}
    for source in inputs if existing else ():
        if target := existing.get(_identity(source)):
            raise OutputError(f"The output '{target}' is the input itself: choose another name.")


def refuse_existing(target: Path, *, overwrite: bool) -> None:
    if target.is_dir():
        raise OutputError(f"The output '{target}' is a folder: give the name of a file.")
    if target.exists() and not target.is_file():
        raise OutputError(f"The output '{target}' is not an ordinary file: give a file name, or - for a pipe.")
    if target.exists() and not overwrite:
        raise OutputError(f"The output '{target}' already exists: add --overwrite or choose another name.")


class StagedFile:
    """An empty temporary file at `path`, which `commit` renames to the target."""

    def __init__(self, target: str | Path, *, overwrite: bool) -> None:
        self.target, self._overwrite = Path(target), overwrite
        with writing(target):
            refuse_existing(self.target, overwrite=overwrite)
            self._destination = Path(os.path.realpath(target))  # write through a link, as other tools do
            self.path = temporary_name(self._destination)
            self.path.touch(exist_ok=False)

    def commit(self) -> None:
        with writing(self.target):
            refuse_existing(self.target, overwrite=self._overwrite)  # it may have appeared meanwhile
            with replacing(self._destination, self.path):
                self.path.replace(self._destination)

    def discard(self) -> None:
        with suppress(OSError):
            self.path.unlink()


@contextmanager
def atomic_file(target: str | Path, *, overwrite: bool) -> Iterator[Path]:
    """Yield a temporary path to write. It becomes `target` if the block ends well, and is removed if not."""
    staged = StagedFile(target, overwrite=overwrite)
    try:
        with writing(target):
            yield staged.path
        staged.commit()
    finally:
        staged.discard()


def is_same_file(one: Path, other: Path) -> bool:
    return (_identity(one) or one.absolute()) == (_identity(other) or other.absolute())


def _identity(path: Path) -> object:
    try:
        status = path.stat()
    except OSError:
        return None
    # On Windows, some network drives give every file the number 0.
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.normcase(os.path.realpath(path))
