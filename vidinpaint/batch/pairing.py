"""Gives each input the mask, job, logo or cues that bear its name."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from vidinpaint.batch.inputs import Input
from vidinpaint.errors import RequestError
from vidinpaint.job.settings import named
from vidinpaint.media.listing import IMAGE_TYPES

_FIELD = re.compile(r"\{(name|path)\}")
_PICTURES = (*IMAGE_TYPES, ".mkv", ".mp4", ".mov", ".avi", ".webm", "")  # the last is a folder of masks
_SUFFIXES = {
    "job": (".json",),
    "mask": _PICTURES,
    "protect": _PICTURES,
    "logo": tuple(IMAGE_TYPES),
    "cues": (".srt", ".ass", ".ssa", ".vtt"),
}


class Pairing:
    """A value is paired if it holds `{name}` or `{path}`, or is a folder with an entry named like some input."""

    def __init__(self, settings: Mapping[str, Any], inputs: Sequence[Input]) -> None:
        self._settings, self._sources = settings, {each.path for each in inputs}
        self._entries = cache(_entries)
        given = [(flag, named(value, flag)) for flag in _SUFFIXES for value in _values(settings.get(flag))]
        self._paired = {(flag, value) for flag, value in given if self._is_paired(flag, value, inputs)}

    def __bool__(self) -> bool:
        return bool(self._paired)

    def shared(self) -> dict[str, Any]:
        """The settings that are the same for every input."""
        return self._mapped(lambda flag, value: None)

    def settings_for(self, source: Input) -> dict[str, Any]:
        return self._mapped(lambda flag, value: self._partner(flag, value, source))

    def _mapped(self, partner: Callable[[str, str], str | None]) -> dict[str, Any]:
        settings = dict(self._settings)
        for flag in {flag for flag, _ in self._paired}:
            values = [partner(flag, each) if (flag, each) in self._paired else each for each in _values(settings[flag])]
            values = [value for value in values if value]
            settings[flag] = values if isinstance(settings[flag], list | tuple) else next(iter(values), None)
        return settings

    def _is_paired(self, flag: str, value: str, inputs: Sequence[Input]) -> bool:
        if _FIELD.search(value) or not Path(value).is_dir():
            return bool(_FIELD.search(value))
        may_be_series = _SUFFIXES[flag] is _PICTURES
        return not may_be_series or any(self._look_up(flag, value, each) for each in inputs)

    def _partner(self, flag: str, value: str, source: Input) -> str:
        if _FIELD.search(value):
            fields = {"name": source.name, "path": str(source.bare_place.parent / source.name)}
            return _FIELD.sub(lambda match: fields[match[1]], value)
        if found := self._look_up(flag, value, source):
            return str(found)
        raise RequestError(f"There is no {flag} for '{source.name}' in {value}: add {source.name}{_SUFFIXES[flag][0]}.")

    def _look_up(self, flag: str, folder: str, source: Input) -> Path | None:
        """In the same place of the folder's tree first, and then at its top."""
        for parent in dict.fromkeys([Path(folder) / source.bare_place.parent, Path(folder)]):
            for stem in dict.fromkeys([source.name, source.path.name]):
                for suffix in _SUFFIXES[flag]:
                    entry = self._entries(parent).get(f"{stem}{suffix}".lower())
                    if entry and (suffix or entry.is_dir()) and Path(os.path.abspath(entry)) not in self._sources:  # noqa: PTH100
                        return parent / (stem + suffix) if (parent / (stem + suffix)).exists() else entry
        return None


def fixed_paths(settings: Mapping[str, Any]) -> list[Path]:
    """The files and folders that masks and the like come from, and that so hold no inputs."""
    values = [value for flag in _SUFFIXES for value in _values(settings.get(flag))]
    heads = [_FIELD.split(value)[0] for value in values]
    return [Path(head if head == value else os.path.dirname(head)) for head, value in zip(heads, values, strict=True)]  # noqa: PTH120


def _values(setting: Any) -> list[str]:
    several = setting if isinstance(setting, list | tuple) else [setting]
    return [os.fspath(each) for each in several if isinstance(each, str | os.PathLike)]


def _entries(folder: Path) -> dict[str, Path]:
    try:
        return {entry.name.lower(): entry for entry in folder.iterdir()}
    except OSError:
        return {}
