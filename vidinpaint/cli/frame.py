"""`vidinpaint frame`."""

import shlex
from typing import Annotated, Any

import typer

from vidinpaint.cli import options
from vidinpaint.cli.console import Display, say


@options.with_settings(options.WHERE, options.FIND)
def command(
    source: options.Source,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="IMAGE", help="A PNG, TIFF or EXR. Its mask is NAME.mask.png.")
    ],
    settings: dict[str, Any],
    at: options.At = None,
    overwrite: options.Overwrite = False,
    quiet: options.Quiet = False,
) -> None:
    """Write one frame and its mask, to retouch as a clean plate."""
    from vidinpaint.api.frame import export_frame

    with Display(quiet) as display:
        index = export_frame(
            source,
            output,
            at=at,
            overwrite=overwrite,
            on_progress=display.progress,
            on_warning=display.warn,
            **settings,
        )
    if not quiet:
        say(f"Wrote {output}. Retouch it, and add: {shlex.join(['--plate', f'{output}@{index}f'])}")
