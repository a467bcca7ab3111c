"""`vidinpaint preview`."""

from typing import Annotated, Any

import typer

from vidinpaint.cli import options
from vidinpaint.cli.console import Display, say


@options.with_settings(options.WHERE, options.FIND, options.FILL, options.ENCODE)
def command(
    source: options.Source,
    settings: dict[str, Any],
    output: Annotated[str, typer.Option("--output", "-o", metavar="IMAGE", help="The picture.")] = "preview.png",
    at: options.At = None,
    overwrite: options.Overwrite = False,
    quiet: options.Quiet = False,
) -> None:
    """Write a before, marked and after picture of one frame."""
    from vidinpaint.api.preview import preview

    with Display(quiet) as display:
        preview(
            source,
            output,
            at=at,
            overwrite=overwrite,
            on_progress=display.progress,
            on_warning=display.warn,
            **settings,
        )
    if not quiet:
        say(f"Wrote {output}.")
