"""The reports of a file's chunks as one."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from vidinpaint.geometry import Rect
from vidinpaint.report import Report, entries
from vidinpaint.report.subtitles import add_subtitle
from vidinpaint.report.things import Things

Run = dict[str, Any]  # a region while it stays the same; see `ReportBuilder`
_LISTS = {
    "found": entries.add_found,
    "left_alone": entries.add_left_alone,
    "leftovers": entries.add_leftover,
    "not_followed": entries.add_change,
    "subtitles": add_subtitle,
}


def merged_report(paths: Iterable[Path]) -> Report:
    total, recovered = Report(), 0.0
    kinds: Counter[str] = Counter()
    seconds: Counter[str] = Counter()
    things = Things(total.things)
    for path in paths:
        part = Report.from_json(json.loads(path.read_text(encoding="utf-8")))
        total.size, total.picture_start = part.size, part.picture_start
        total.frames += part.frames
        total.frames_changed += part.frames_changed
        total.pixels_repaired += part.pixels_repaired
        recovered += part.recovered * part.pixels_repaired
        kinds.update(part.frames_by_kind)
        seconds.update(part.stage_seconds)
        for moment in sorted(part.least_certain, key=lambda moment: moment["frame"]):
            entries.add_moment(total.least_certain, moment)
        for found in part.found:
            found["count"] -= _going_on(found, total.found)
        for thing in part.things:
            things.add(thing)
        for name, add in _LISTS.items():
            for entry in getattr(part, name):
                add(getattr(total, name), entry)
        total.warnings = list(dict.fromkeys(total.warnings + part.warnings))
        total.losses = list(dict.fromkeys(total.losses + part.losses))
    total.frames_by_kind = dict(kinds)
    total.stage_seconds = {stage: round(value, 3) for stage, value in seconds.items()}
    if total.pixels_repaired:
        total.recovered = round(recovered / total.pixels_repaired, 4)
        total.invented = round(1 - total.recovered, 4)
    return total


def _going_on(found: entries.Entry, earlier: Iterable[entries.Entry]) -> int:
    """About how many of a chunk's findings the chunk before it has counted: one for each place that both have."""
    first, places = found["spans"][0][0], [Rect(*box) for box in found["places"]]
    for known in earlier:
        if known["kind"] == found["kind"] != "dust" and known["spans"][-1][1] == first - 1:
            shared = sum(any(place.overlap(Rect(*box)).area for box in known["places"]) for place in places)
            return min(shared, int(found["count"]))
    return 0


def merged_regions(paths: Sequence[Path], chunks: Sequence[range]) -> Iterator[Run]:
    """A region that goes on across a boundary is listed once."""
    going_on: dict[str, Run] = {}
    for path, chunk in zip(paths, chunks, strict=True):
        earlier, going_on = going_on, {}
        for run in json.loads(path.read_text(encoding="utf-8"))["regions"]:
            key = str([run["kind"], run["method"], run["box"]])
            if run["first_frame"] == chunk.start and key in earlier:
                run = _continued(earlier.pop(key), run)
            if run["last_frame"] == chunk.stop - 1 and key not in going_on:
                going_on[key] = run
            else:
                yield run
        yield from earlier.values()
    yield from going_on.values()


def _continued(before: Run, after: Run) -> Run:
    pixels = before["pixels"] + after["pixels"]
    recovered = sum(run["pixels"] * run["recovered"] for run in (before, after)) / max(pixels, 1)
    return before | {"last_frame": after["last_frame"], "pixels": pixels, "recovered": round(recovered, 3)}
