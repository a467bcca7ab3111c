"""The command line. It alone prints and exits; each command is a module that defines `command`."""

import importlib
import os
import signal
import sys
import threading
from collections.abc import Sequence
from typing import Annotated

import typer

from vidinpaint.cli.arguments import as_meant
from vidinpaint.cli.console import say, show
from vidinpaint.cli.process import exit_without_teardown, occupy_standard_streams, postpone_collecting, tune_process
from vidinpaint.errors import RequestError, foreseen
from vidinpaint.job.address import without_secrets

COMMANDS = ("remove", "preview", "detect", "frame", "edit", "batch", "methods", "compare", "score", "compile")
INTERRUPTED = 130


def main() -> None:
    leave = exit_without_teardown()
    occupy_standard_streams()
    tune_process()
    postpone_collecting()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:  # `nohup` ignores it
        signal.signal(signal.SIGHUP, signal.default_int_handler)
    status = run(sys.argv[1:])
    if status == INTERRUPTED or any(thread.name.startswith("live-") for thread in threading.enumerate()):
        os._exit(status)  # a stage may still be compiling, or waiting on a pipe
    leave(status)


def run(arguments: Sequence[str]) -> int:
    """Run a command and return its exit status. Every foreseeable failure becomes one line."""
    try:
        status = _app()(as_meant(arguments) or ["--help"], prog_name="vidinpaint", standalone_mode=False)
    except (KeyboardInterrupt, typer.Abort):
        status = INTERRUPTED
    except Exception as error:
        if not (known := _usage_error(error) or foreseen(error)):
            raise
        say(f"Error: {without_secrets(str(known))}")
        return known.exit_code
    if status == INTERRUPTED:
        say("Stopped.")
    return status if isinstance(status, int) else 0


def _app() -> typer.Typer:
    # Plain help, because Rich alone takes longer to load than all the rest.
    app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
    app.callback(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})(_root)
    for name in COMMANDS:
        app.command(name)(importlib.import_module(f"vidinpaint.cli.{name}").command)
    return app


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        show(f"vidinpaint {version('vidinpaint')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Remove logos, burned-in subtitles, scratches and dust from footage that you have the right to edit."""


def _usage_error(error: Exception) -> RequestError | None:
    if not hasattr(error, "format_message"):  # Typer's usage errors have no public base class
        return None
    message = error.format_message()
    return RequestError(f"{message}{'' if message.endswith(('.', '?')) else '.'} See --help.")
