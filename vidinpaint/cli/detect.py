"""`vidinpaint detect`."""

import shlex
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vidinpaint.cli import options
from vidinpaint.cli.console import Display, printable, say, show
from vidinpaint.job.times import clock

if TYPE_CHECKING:
    from vidinpaint.api.detections import Detection
    from vidinpaint.model import ClipInfo

_LINES_PER_KIND = 25


@options.with_settings(options.FIND, options.WHERE, options.FILL, options.ENCODE)
def command(
    source: options.Source,
    output: Annotated[str, typer.Option("--output", "-o", metavar="JOB.json", help="The job to save.")],
    settings: dict[str, Any],
    save_masks: options.SaveMasks = None,
    save_subtitles: options.SaveSubtitles = None,
    scores: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write why each candidate was kept or dropped, as JSON lines.")
    ] = None,
    overwrite: options.Overwrite = False,
    quiet: options.Quiet = False,
) -> None:
    """Find logos, text, subtitles, scratches or dust, and save a job."""
    from vidinpaint.api.detect import detect
    from vidinpaint.pipeline.callbacks import Callbacks
    from vidinpaint.report.summary import left_alone

    with Display(quiet) as display:
        listener = Callbacks(display.progress, display.warn)
        log = detect(source, output, settings, listener, overwrite, save_masks, save_subtitles, scores)
    if quiet:
        return
    detections = log.detections
    for kind in dict.fromkeys(each.kind for each in detections):
        seen = [each for each in detections if each.kind == kind]
        for each in seen[:_LINES_PER_KIND]:
            is_total = kind == "dust" and not each.label
            what = f"{each.count} specks" if is_total else printable(each.text.replace("\n", " / "))
            show(f"{kind:10} {each.box!s:20} {_when(each, log.info)}  {what}".rstrip())
        if len(seen) > _LINES_PER_KIND:
            show(f"{kind:10} and {len(seen) - _LINES_PER_KIND} more")
    for line in left_alone(log.left_alone):
        say(line)
    for number, shot in enumerate(log.shots, 1):
        say(f"{f'shot {number}':31} {_when(shot, log.info)}")
    advice = f" Check it with: {shlex.join(['vidinpaint', 'preview', source, '--job', output])}" if detections else ""
    say(f"Saved {output}.{advice}")


def _when(seen: "Detection", info: "ClipInfo") -> str:
    first, last = (info.numbering.labels(index) for index in (seen.first_frame, seen.last_frame))
    spans = [
        f"{first[key]}{unit}-{last[key]}{unit}" for key, unit in (("number", "n"), ("timecode", "")) if key in first
    ]
    frames = ", ".join([f"{seen.first_frame}f-{seen.last_frame}f", *spans])
    return printable(f"{clock(seen.start)}-{clock(seen.end)} ({frames})")
