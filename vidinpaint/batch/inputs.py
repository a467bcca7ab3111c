"""The videos and frame sequences that a batch's arguments name, and where each one's output goes."""

from __future__ import annotations

import glob
import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import Literal

from vidinpaint.errors import InputError, RequestError
from vidinpaint.job.address import is_url
from vidinpaint.media.listing import IMAGE_TYPES, Pattern, image_type, is_still, list_images
from vidinpaint.media.video.containers import FORMATS, choose_format
from vidinpaint.model import Listener

_WRITTEN = {f".{name}" for name in FORMATS} - IMAGE_TYPES.keys()
_READ_ONLY = {".rm", ".rmvb", ".wtv", ".gxf", ".f4v", ".divx", ".m2t", ".mod", ".tod", ".qt", ".3g2", ".ogm", ".m1v"}
_EXTENSIONS = {"matroska": "mkv", "mpegts": "ts", "yuv4mpegpipe": "y4m"}


@dataclass(frozen=True)
class Input:
    path: Path  # absolute
    place: Path  # within the tree that the output mirrors
    kind: Literal["video", "still", "folder", "pattern"]

    @property
    def name(self) -> str:
        """What a paired mask or job is called."""
        return self.bare_place.name or (self.path if self.kind == "folder" else self.path.parent).name

    @property
    def bare_place(self) -> Path:
        """The place without an extension or a frame number."""
        if self.kind == "folder":
            return self.place
        if pattern := Pattern.parse(self.path):
            return self.place.parent / pattern.prefix.rstrip("_-. ")
        return self.place.with_suffix("")

    def other_files(self) -> list[str]:
        """The names of what lies beside a reel's frames and is no input of its own, such as its sound."""
        beside = {"folder": self.path, "pattern": self.path.parent}.get(self.kind)
        files = (each for each in beside.glob("[!.]*") if each.is_file()) if beside else ()
        return sorted(each.name for each in files if not _is_video(each) and not is_still(each))

    def target(self, output: Path, format: str | None) -> str:
        """A folder's name ends in a slash."""
        extension = format and "." + _EXTENSIONS.get(name := format.lower().lstrip("."), name)
        if self.kind == "folder" and (not extension or extension in IMAGE_TYPES):
            return f"{output / self.place}{os.sep}"
        if not extension:
            is_written = self.kind != "video" or self.path.suffix.lower() in _WRITTEN
            return str(output / (self.place if is_written else self.place.with_suffix(".mkv")))
        if extension in IMAGE_TYPES:
            as_frames = f"{output / self.bare_place}{os.sep}"
            return as_frames if self.kind == "video" else str(output / self.place.with_suffix(extension))
        return f"{output / self.bare_place.parent / self.name}{extension}"


def check_format(format: str | None) -> None:
    if format and f".{format.lower().lstrip('.')}" not in IMAGE_TYPES:
        choose_format("", format)


def find_inputs(arguments: Sequence[str], spared: Collection[Path], listener: Listener) -> list[Input]:
    """Folders are searched for all but hidden files and the `spared` paths. A missing file is kept, to fail alone."""
    roots: list[Path] = []
    found: list[Path] = []
    for argument in arguments:
        if argument == "-" or is_url(argument):
            raise RequestError("A batch cannot read a pipe or a URL: give files, folders or globs.")
        path = Path(argument).expanduser()
        if os.path.lexists(path) or not glob.has_magic(argument) or _is_pattern(path):
            matches = [_absolute(path)]
            roots.append(matches[0] if path.is_dir() else matches[0].parent)
        else:
            matches = [_absolute(Path(name)) for name in sorted(glob.glob(str(path), recursive=True))]  # noqa: PTH207
            matches = [match for match in matches if not any(map(match.is_relative_to, spared))]
            matches = [match for match in matches if match.is_dir() or _is_video(match) or is_still(match)]
            if not matches:
                raise InputError(f"No video or image matches '{argument}': check the pattern.")
            roots.append(_absolute(Path(*takewhile(lambda part: not glob.has_magic(part), path.parts))))
        folders = {match for match in matches if match.is_dir()}
        for match in matches:
            if folders.isdisjoint(match.parents):
                found += _search(match, spared, listener, set()) if match in folders else [match]
    if not found:
        raise InputError(f"There are no videos or numbered frames in {', '.join(arguments)}: check the names.")
    try:
        root = Path(os.path.commonpath(roots))
    except ValueError:
        raise RequestError("The inputs are on different drives: run a batch for each.") from None
    return [Input(path, path.relative_to(root), _kind(path)) for path in dict.fromkeys(found)]


def _search(folder: Path, spared: Collection[Path], listener: Listener, above: set[Path]) -> Iterator[Path]:
    if folder.resolve() in above:  # a link back up the tree
        return
    try:
        entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
    except OSError:
        yield folder  # to fail with the reason
        return
    entries = [
        entry for entry in entries if entry not in spared and not (entry.is_symlink() and entry.resolve() in spared)
    ]
    videos = [entry for entry in entries if _is_video(entry) and not entry.is_dir()]
    stems = {video.stem for video in videos}  # an image of the same name is a mask or a cover
    yield from videos
    yield from _sequences(folder, [each for each in entries if is_still(each) and each.stem not in stems], listener)
    for entry in entries:
        if entry.is_dir():
            yield from _search(entry, spared, listener, above | {folder.resolve()})


def _sequences(folder: Path, images: list[Path], listener: Listener) -> Iterator[Path]:
    """The folder itself if all its images are one numbered series, or else a pattern for each series."""
    series: defaultdict[tuple[str, str], list[str]] = defaultdict(list)
    for image in images:
        if match := re.fullmatch(r"(.*?)(\d+)(\D*)", image.stem, re.DOTALL | re.ASCII):
            series[match[1], match[3] + image.suffix].append(match[2])
    series = defaultdict(list, {ends: numbers for ends, numbers in series.items() if len(numbers) > 1})
    taken = sum(map(len, series.values()))
    if len(series) == 1 and taken == len(list_images(folder)):
        yield folder
        return
    for (prefix, suffix), numbers in series.items():
        yield folder / f"{prefix.replace('%', '%%')}%0{min(map(len, numbers))}d{suffix.replace('%', '%%')}"
    if left := len(images) - taken:
        what = "1 image that is" if left == 1 else f"{left} images that are"
        listener.warn(f"'{folder}' holds {what} not in a numbered series: name stills one by one to repair them.")


def _is_video(path: Path) -> bool:
    return path.suffix.lower() in _WRITTEN or path.suffix.lower() in _READ_ONLY


def _is_pattern(path: Path) -> bool:
    return Pattern.parse(path) is not None and path.parent.is_dir()


def _kind(path: Path) -> Literal["video", "still", "folder", "pattern"]:
    return "folder" if path.is_dir() else "pattern" if Pattern.parse(path) else "still" if image_type(path) else "video"


def _absolute(path: Path) -> Path:
    """Links are not followed, so that the tree is mirrored as the user sees it."""
    return Path(os.path.abspath(path))  # noqa: PTH100
