"""`vidinpaint remove`."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vidinpaint.cli import options
from vidinpaint.cli.console import Display, say

if TYPE_CHECKING:
    from vidinpaint.pipeline.report import Report


@options.with_settings(options.WHERE, options.FIND, options.FILL, options.ENCODE)
def command(
    source: options.Source,
    output: Annotated[str, typer.Option("--output", "-o", metavar="OUTPUT", help="A file, a folder, a pattern or -.")],
    settings: dict[str, Any],
    trim: Annotated[str | None, typer.Option(metavar="START-END", help="Render only this part, as a trial.")] = None,
    report: Annotated[str | None, typer.Option(metavar="FILE", help="Write what was done as JSON.")] = None,
    save_masks: options.SaveMasks = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Work in chunks, so that the same command carries on after a crash.")
    ] = False,
    copy_untouched: options.CopyUntouched = False,
    chunk_frames: options.ChunkFrames = None,
    overwrite: options.Overwrite = False,
    quiet: options.Quiet = False,
) -> None:
    """Repair a video, frame sequence or image."""
    from vidinpaint.api.remove import remove

    run: Callable[..., Report] = remove
    if resume or copy_untouched or chunk_frames:
        from vidinpaint.batch.resume import remove_in_chunks

        run = partial(remove_in_chunks, resume=resume, copy_untouched=copy_untouched, chunk_frames=chunk_frames)
    with Display(quiet) as display:
        result = run(
            source,
            output,
            trim=trim,
            overwrite=overwrite,
            report=report,
            save_masks=save_masks,
            on_progress=display.progress,
            on_warning=display.warn,
            **settings,
        )
    if not quiet:
        say(f"{output}: {summary(result)}")


def summary(report: "Report") -> str:
    speed = f"{report.seconds:.1f} s ({report.frames / max(report.seconds, 0.001):.1f} fps)"
    shares = f"; {report.recovered:.0%} recovered, {report.invented:.0%} invented" if report.recovered else ""
    return f"repaired {report.frames_changed} of {report.frames} frame{'s' * (report.frames != 1)} in {speed}{shares}."
