"""What a run did: the totals for the caller, and the frame-by-frame record for a report file."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any, TextIO

VERSION = 1
Entry = dict[str, Any]


@dataclass
class Report:
    """docs/cli.md gives the keys of the entries."""

    frames: int = 0
    frames_changed: int = 0
    seconds: float = 0.0
    #: Time spent in each stage. Stages overlap, so these can add up to more than `seconds`.
    stage_seconds: dict[str, float] = field(default_factory=dict)
    pixels_repaired: int = 0
    #: The shares of repaired pixels that are the real picture, and that were made up from the surroundings.
    recovered: float = 0.0
    invented: float = 0.0
    #: For each kind of damage, the number of frames that had it.
    frames_by_kind: dict[str, int] = field(default_factory=dict)
    #: For each kind of damage, how much of it there was, where and when.
    found: list[Entry] = field(default_factory=list)
    #: Each thing that was removed, with its whole box and time.
    things: list[Entry] = field(default_factory=list)
    #: What a detector saw and did not take, with the flags that would take it.
    left_alone: list[Entry] = field(default_factory=list)
    #: What the check found in the output.
    leftovers: list[Entry] = field(default_factory=list)
    #: The moments most worth checking, worst first.
    least_certain: list[Entry] = field(default_factory=list)
    #: The removed cues, if they were read.
    subtitles: list[Entry] = field(default_factory=list)
    #: Of the picture as shown; and the seconds by which another track begins before it.
    size: list[int] = field(default_factory=list)
    picture_start: float = 0.0
    #: Properties that change part-way through the input, and that the output could not follow.
    not_followed: list[Entry] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    #: Parts of the input that did not decode.
    losses: list[str] = field(default_factory=list)

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Report:
        """Earlier releases wrote fewer keys."""
        return cls(**{each.name: data[each.name] for each in fields(cls) if each.name in data})


def write_report(file: TextIO, heading: dict[str, Any], report: Report, regions: Iterable[str]) -> None:
    """`regions` are JSON objects, which get a line each."""
    summary = json.dumps({"version": VERSION, **heading, **asdict(report)}, indent=2)
    file.write(summary.removesuffix("\n}") + ',\n  "regions": [')
    for number, line in enumerate(regions):
        file.write(f"{',' if number else ''}\n    {line.rstrip()}")
    file.write("\n  ]\n}\n")
