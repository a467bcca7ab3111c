"""Adds up the repairs of a run."""

from __future__ import annotations

import json
import tempfile
from collections import Counter
from collections.abc import Sequence
from functools import reduce
from pathlib import Path
from typing import IO, Any, TextIO

from vidinpaint.geometry import Rect
from vidinpaint.job.job import OVERLAYS, WEAR
from vidinpaint.model import EVERY_FRAME, ClipInfo, Frame, Picture
from vidinpaint.repair.stage import Repair
from vidinpaint.report import Entry, Report, entries, write_report
from vidinpaint.report.harm import error_and_harm, outline
from vidinpaint.report.subtitles import add_subtitle, words_entry
from vidinpaint.report.things import Things

_WEIGHED = 2  # of a frame's repairs, the largest


class ReportBuilder:
    """The record of regions goes to a temporary file beside the report, so memory stays flat."""

    def __init__(self, info: ClipInfo, file: Path | None = None, frames: range = EVERY_FRAME) -> None:
        """`file` is where it will be written, if at all."""
        self.report = Report()
        self._info, self._frames = info, frames
        self._kinds: Counter[str] = Counter()
        self._recovered = 0.0
        self._previous: Picture | None = None
        self._last_found: set[object] = set()  # on the previous frame
        self._things = Things(self.report.things)
        self._since: dict[Rect, int] = {}
        self._cues: dict[object, Entry] = {}
        self._open_runs: dict[tuple[Any, ...], dict[str, Any]] = {}
        self._spool: IO[str] | None = tempfile.TemporaryFile("w+", dir=file.parent) if file else None  # noqa: SIM115

    def add(self, frame: Frame, repairs: Sequence[Repair]) -> None:
        report = self.report
        report.frames += 1
        report.frames_changed += bool(repairs)
        report.pixels_repaired += sum(repair.pixels for repair in repairs)
        self._recovered += sum(repair.pixels * repair.recovered for repair in repairs)
        self._note_found(frame)
        self._note_things(frame, self._note_harm(frame, repairs))
        self._note_cues(frame)
        self._note_left_alone(frame)
        for what in sorted(frame.lost):
            entries.add_change(report.not_followed, {"what": what, "frame": frame.index, "time": round(frame.time, 3)})
        for what, box, index, time, text in frame.leftovers:
            if index in self._frames:
                entries.add_leftover(report.leftovers, {"what": what, **self._when(index, time, box), "text": text})
        if self._spool:
            self._extend_runs(frame, repairs)

    def total(self) -> Report:
        report = self.report
        report.frames_by_kind = dict(self._kinds)
        report.size, report.picture_start = list(self._info.shown_size), round(self._info.picture_start, 3)
        self._close_cues(list(self._cues))
        for entry in (*report.leftovers, *report.least_certain, *report.subtitles):
            entry |= self._info.numbering.labels(entry.get("frame", entry["first_frame"]))
        if report.pixels_repaired:
            report.recovered = round(self._recovered / report.pixels_repaired, 4)
            report.invented = round(1 - report.recovered, 4)
        return report

    def write(self, file: TextIO, heading: dict[str, Any]) -> None:
        """Write the report as JSON, with one line for each region while it stays the same."""
        assert self._spool
        self._close_runs(self._open_runs)
        self._spool.seek(0)
        write_report(file, heading, self.total(), self._spool)

    def close(self) -> None:
        if self._spool:
            self._spool.close()

    def _when(self, index: int, time: float, box: Rect) -> Entry:
        times = {"start": round(time, 3), "end": round(time + 1 / float(self._info.rate), 3)}
        return {"first_frame": index, "last_frame": index, **times, "box": list(box)}

    def _note_found(self, frame: Frame) -> None:
        """A cue or a scratch counts once, a logo each time that it appears, and each speck by itself."""
        things: set[object] = set()
        for kind in dict.fromkeys(damage.kind for damage in frame.damage):
            its = [damage for damage in frame.damage if damage.kind == kind]
            own = {each if each.traits.is_speck else (kind, each.label or -number) for number, each in enumerate(its)}
            rects = [reduce(Rect.union, (each.rect for each in its))] if len(its) > 4 else [each.rect for each in its]
            places, spans = [self._info.to_shown(rect) for rect in rects], [(frame.index, frame.index)]
            count = len(own - self._last_found)
            entries.add_found(self.report.found, {"kind": kind, "count": count, "places": places, "spans": spans})
            self._kinds[kind] += 1
            things |= own
        self._last_found = things

    def _note_left_alone(self, frame: Frame) -> None:
        for kind, box, is_unsure in frame.left_alone:
            stored = self._info.to_stored(box)
            if any(2 * stored.overlap(each.rect).area > stored.area for each in (*frame.damage, *frame.avoided)):
                continue  # another entry of the job has seen to it
            entry = entries.left_alone(frame.index, frame.index, kind, box, is_unsure, self._info.shown_size)
            entries.add_left_alone(self.report.left_alone, entry)
            if is_unsure and kind in OVERLAYS:
                left = {"what": "unsure", **self._when(frame.index, frame.time, box), "text": ""}
                entries.add_leftover(self.report.leftovers, left)

    def _note_things(self, frame: Frame, harms: dict[Rect, float]) -> None:
        for damage in (each for each in frame.damage if each.label or each.kind not in WEAR):
            if damage.kind != "infrared":
                harm = max((harm for rect, harm in harms.items() if rect.overlap(damage.rect).area), default=0.0)
                seen = {"kind": damage.kind, "id": damage.label, "box": list(self._info.to_shown(damage.rect))}
                when = dict.fromkeys(("first_frame", "last_frame", "frame"), frame.index)
                self._things.add(seen | when | {"harm": harm})

    def _note_harm(self, frame: Frame, repairs: Sequence[Repair]) -> dict[Rect, float]:
        """Returns each repair's harm without the motion, which a chunk does not know on its first frame."""
        harms = {}
        listed, largest = self.report.least_certain, sorted(repairs, key=lambda repair: -repair.pixels)[:_WEIGHED]
        self._since = {repair.rect: self._since.get(repair.rect, frame.index) for repair in largest}
        previous, self._previous = None if frame.starts_shot else self._previous, frame.picture
        for repair in largest:
            (error, by_size, harm), box = error_and_harm(repair, frame.picture, previous), self._box(repair)
            harms[repair.rect], harm = round(by_size, 3), round(harm, 3)
            for moment in listed:
                moment["last_frame"] += moment["box"] == box and moment["last_frame"] == frame.index - 1
            if entries.would_list(listed, frame.time, harm):
                moment = {"frame": frame.index, "time": round(frame.time, 3), "box": box, "error": round(error, 1)}
                moment |= {"harm": harm, "kind": repair.kind, "first_frame": self._since[repair.rect]}
                path = outline(frame, repair.rect.overlap(self._info.bounds), self._info)
                entries.add_moment(listed, moment | {"last_frame": frame.index, "outline": path})
        return harms

    def _note_cues(self, frame: Frame) -> None:
        for cue in self._cues.values():  # however long its last frame was held
            cue["end"] = round(frame.time, 3)
        self._close_cues([key for key in self._cues if key not in frame.texts])
        for damage in frame.damage:
            if (key := (damage.kind, damage.label)) in frame.texts:
                now = self._when(frame.index, frame.time, self._info.to_shown(damage.rect))
                cue = self._cues.setdefault(key, now | {"id": damage.label})
                cue |= {"last_frame": frame.index, "end": now["end"]} | words_entry(frame.texts[key])

    def _close_cues(self, keys: Sequence[object]) -> None:
        for key in keys:
            add_subtitle(self.report.subtitles, self._cues.pop(key))

    def _extend_runs(self, frame: Frame, repairs: Sequence[Repair]) -> None:
        ended, self._open_runs = self._open_runs, {}
        for repair in repairs:
            key = (repair.rect, repair.kind, repair.method)
            run = self._open_runs.get(key) or ended.pop(key, None)
            if run is None:
                run = {"kind": repair.kind, "method": repair.method, "box": self._box(repair)}
                run |= {"first_frame": frame.index, "last_frame": frame.index, "pixels": 0, "recovered": 0.0}
            run["last_frame"] = frame.index
            run["pixels"] += repair.pixels
            run["recovered"] += repair.pixels * repair.recovered
            self._open_runs[key] = run
        self._close_runs(ended)

    def _close_runs(self, runs: dict[tuple[Any, ...], dict[str, Any]]) -> None:
        assert self._spool
        for run in runs.values():
            run |= self._info.numbering.labels(run["first_frame"])
            print(json.dumps(run | {"recovered": round(run["recovered"] / max(run["pixels"], 1), 3)}), file=self._spool)
        runs.clear()

    def _box(self, repair: Repair) -> list[int]:
        return list(self._info.to_shown(repair.rect.overlap(self._info.bounds)))
