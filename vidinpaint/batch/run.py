"""A batch from its arguments to its report."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter

from vidinpaint import budget
from vidinpaint.api.conclude import origin
from vidinpaint.batch.items import Item
from vidinpaint.batch.records import Records
from vidinpaint.batch.runner import Runner, tidy
from vidinpaint.chunks.processes import Processes
from vidinpaint.chunks.steps import Executor
from vidinpaint.errors import OutputError, RequestError
from vidinpaint.media.atomic import atomic_file, writing
from vidinpaint.model import Listener
from vidinpaint.report.heading import provenance
from vidinpaint.review import Reviewed, write_review

VERSION = 1
REPORT_NAME = "vidinpaint-report.json"
_REPORT_START = '{\n  "batch": true,'


@dataclass(frozen=True)
class Workers:
    """Who does the work."""

    workers: int | None = None
    threads: int | None = None  # for each step
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.scheduler is not None and self.workers is not None:
            raise RequestError("A cluster has its own workers: give only one of --workers and --scheduler.")

    def start(self, files: int, listener: Listener) -> Executor:
        if self.scheduler is not None:
            from vidinpaint.batch.cluster import Cluster

            return Cluster(self.scheduler, self.threads or 1, listener)
        share = budget.share_for_batch(self.workers, self.threads)
        if share.workers * share.threads > (cores := budget.cores()):
            listener.warn(f"There are more workers or threads than the {cores} cores here, which will not be faster.")
        return Processes(*share, expected=2 * files)


def run_batch(
    items: Sequence[Item],
    output: Path,
    pool: Workers,
    report: Path,
    listener: Listener,
    on_end: Callable[[Item], None] = lambda item: None,
) -> None:
    """The outcome is left in the items. The report is written even if the run is cut short."""
    started = perf_counter()
    waiting = sum(item.is_waiting for item in items)
    workers = pool.start(waiting, listener) if waiting else None
    try:
        with writing(output):
            output.mkdir(parents=True, exist_ok=True)
            report.parent.mkdir(parents=True, exist_ok=True)
        if workers:
            Runner(items, Records(output), listener, on_end).run(workers)
        tidy(items, output)
    finally:
        if workers:
            workers.close()
        if report.parent.is_dir():
            _write_report(report, items, perf_counter() - started)


def review_batch(page: Path, items: Sequence[Item]) -> None:
    runs = []
    for item in items:
        if (task := item.task) and item.report:
            first_frame, _ = origin(task.source, task.job, task.options.trim)
            runs.append(
                Reviewed(str(item.source.path), item.target, item.report, task.job, task.options.trim, first_frame)
            )
    write_review(page, runs)


def refuse_foreign_report(report: Path, overwrite: bool, start: str = _REPORT_START) -> None:
    """A batch's report, which begins with `start`, is replaced by the next run's, but no other file is."""
    if report.is_dir():
        raise OutputError(f"The report '{report}' is a folder: give the name of a file.")
    if report.exists() and not overwrite:
        with writing(report), report.open("rb") as file:
            if file.read(len(start)) not in (start.encode(), b""):
                raise OutputError(f"'{report}' exists and is no batch report: add --overwrite or choose another name.")


def _write_report(path: Path, items: Sequence[Item], seconds: float) -> None:
    files = [item.to_json() | ({"status": "unfinished"} if item.is_waiting else {}) for item in items]
    counts = Counter(file["status"] for file in files)
    report = {
        "batch": True,
        "version": VERSION,
        **provenance(),
        "seconds": round(seconds, 3),
        "counts": counts,
        "files": files,
    }
    with atomic_file(path, overwrite=True) as staged:
        staged.write_text(json.dumps(report, indent=2) + "\n", encoding="utf-8", newline="\n")
