"""`vidinpaint batch`."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vidinpaint.cli import options
from vidinpaint.cli.console import Display, printable, say, show
from vidinpaint.errors import BatchError, DamagedInputError, LeftoverError, RequestError
from vidinpaint.job.address import is_url

if TYPE_CHECKING:
    from vidinpaint.batch.items import Item

_INTENTS = {
    "new": "repair",
    "changed": "redo",
    "begun": "resume",
    "skipped": "skip",
    "damaged": "skip",
    "failed": "fail",
}


@options.with_settings(options.WHERE, options.FIND, options.FILL, options.ENCODE)
def command(
    sources: Annotated[
        list[str], typer.Argument(metavar="INPUT...", help="Files, folders and globs of videos and frame sequences.")
    ],
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="FOLDER", help="Where the inputs' tree is mirrored.")
    ],
    settings: dict[str, Any],
    workers: Annotated[int | None, options.count("Processes on this machine.  [default: one a core]")] = None,
    threads: Annotated[int | None, options.count("Threads for each worker.  [default: its share of the cores]")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on a Dask cluster that shares this storage.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="List what would be done, and write nothing.")] = False,
    resume: Annotated[bool, typer.Option("--resume", help="Changes nothing: a batch always carries on.")] = False,
    copy_untouched: options.CopyUntouched = False,
    chunk_frames: options.ChunkFrames = None,
    trim: Annotated[str | None, typer.Option(metavar="START-END", help="Render only this part of each.")] = None,
    report: Annotated[
        str | None, typer.Option(metavar="FILE", help="[default: vidinpaint-report.json in the output folder]")
    ] = None,
    save_masks: options.SaveMasks = None,
    review: options.Review = None,
    strict: options.Strict = False,
    checksums: options.Checksums = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace outputs that no batch made.")] = False,
    quiet: options.Quiet = False,
) -> int:
    """Repair many files, on this machine or a cluster. Run it again to carry on.

    To pair masks, jobs, logos or cues with inputs, give a folder of files named like the inputs, or a path with
    {name} in it, like 'masks/{name}.png'.
    """
    from vidinpaint.batch.items import check_reports, list_items, try_out
    from vidinpaint.batch.run import REPORT_NAME, Workers, refuse_foreign_report, review_batch, run_batch
    from vidinpaint.chunks.task import Options
    from vidinpaint.job.settings import named
    from vidinpaint.job.times import Span
    from vidinpaint.pipeline.callbacks import Callbacks
    from vidinpaint.pipeline.request import given_path
    from vidinpaint.review import PAGE_START

    if output == "-" or is_url(output):
        raise RequestError("A batch cannot write to a pipe or a URL: give a folder.")
    sources = [named(source, "input") for source in sources]
    folder, pool = Path(named(output, "output")), Workers(workers, threads, scheduler)
    options = Options(
        Span.parse(trim) if trim else Span(), copy_untouched, chunk_frames, overwrite, checksums=checksums
    )
    report_file, page = given_path(report, "report") or folder / REPORT_NAME, given_path(review, "review page")
    masks = given_path(save_masks, "folder for masks")
    settings = settings | {"check": True} if strict or page else settings
    display = Display(quiet or dry_run)
    listener = Callbacks(display.progress, display.warn)
    items = list_items(sources, folder, settings, options, masks, listener)
    check_reports([report_file, page], items, settings.get("job"))
    refuse_foreign_report(report_file, overwrite)
    if page:
        refuse_foreign_report(page, overwrite, PAGE_START)
    if dry_run:
        for item in items:
            if item.is_waiting:
                try_out(item)
        _print_table(items, _INTENTS, strict)
        return 0

    def announce(item: "Item") -> None:
        if not quiet:
            say(f"[{sum(not each.is_waiting for each in items)}/{len(items)}] {item.source.place}: {item.status}")

    try:
        with display:
            run_batch(items, folder, pool, report_file, listener, announce)
            if page:
                review_batch(page, items)
    finally:
        if not any(item.is_waiting for item in items) and not quiet:
            _print_table(items, {}, strict)
    _refuse_trouble(items, report_file, quiet)
    if strict and (unclean := [item for item in items if item.why_not_clean]):
        for item in unclean if quiet else ():
            say(f"Error: {item.source.place}: {item.why_not_clean}")
        raise LeftoverError(f"All are written, but {len(unclean)} of {len(items)} are not clean: see {report_file}.")
    return 0


def _refuse_trouble(items: Sequence["Item"], report: Path, quiet: bool) -> None:
    troubled = [item for item in items if item.status in ("failed", "damaged")]
    if not troubled:
        return
    for item in troubled if quiet else ():
        say(f"Error: {item.source.place}: {_note(item)}")
    failed = sum(item.status == "failed" for item in troubled)
    kind = BatchError if failed else DamagedInputError
    what = f"{failed} of {len(items)} failed" if failed else f"{len(troubled)} of {len(items)} had damaged frames"
    raise kind(f"{what}: see {report}, put that right and run the command again.")


def _print_table(items: Sequence["Item"], words: dict[str, str], strict: bool) -> None:
    rows = [("STATUS", "FRAMES", "INPUT", "OUTPUT")]
    for item in items:
        frames = "" if item.frames is None else str(item.frames)
        rows.append(
            (words.get(item.status, item.status), frames, printable(str(item.source.place)), _note(item, strict))
        )
    widths = [max(len(row[column]) for row in rows) for column in range(3)]
    for status, frames, name, note in rows:
        show(f"{status:{widths[0]}}  {frames:>{widths[1]}}  {name:{widths[2]}}  {printable(note)}")
    counts = Counter(row[0] for row in rows[1:])
    show(", ".join(f"{count} {'to ' * bool(words)}{status}" for status, count in counts.items()) + ".")


def _note(item: "Item", strict: bool = False) -> str:
    losses = " ".join(item.report.losses[:3]) if item.report else ""
    left = (
        f"CHECK: {item.why_not_clean}"
        if item.report and item.why_not_clean and (strict or item.report.leftovers)
        else ""
    )
    return item.error or ": ".join(filter(None, [item.target, losses, left]))
