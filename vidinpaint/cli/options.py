"""The flags that several commands share, declared once."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from vidinpaint.errors import RequestError

Source = Annotated[
    str, typer.Argument(metavar="INPUT", help="A video, an image, a folder or %05d pattern of frames, or - for a pipe.")
]
At = Annotated[str | None, typer.Option(metavar="TIME", help="The moment.  [default: the middle]")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the output if it exists.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print only warnings and errors.")]
SaveMasks = Annotated[
    str | None,
    typer.Option(metavar="PATH", help="Save what is marked, in a folder or as a pattern. EXR keeps kinds and opacity."),
]
Checksums = Annotated[bool, typer.Option("--checksums", help="Put the SHA-256 of input and output into the report.")]
SaveSubtitles = Annotated[
    str | None, typer.Option(metavar="FILE", help="Save the text and times of the subtitles, as SRT, ASS or VTT.")
]
Strict = Annotated[bool, typer.Option("--strict", help="Check, and exit with 8 if anything is left.")]
Review = Annotated[str | None, typer.Option(metavar="FILE.html", help="Check, and write a page of where to look.")]
CopyUntouched = Annotated[
    bool, typer.Option("--copy-untouched", help="H.264 only: copy the stretches that need no repair, bit for bit.")
]
ChunkFrames = Annotated[
    int | None,
    typer.Option(metavar="N", min=1, show_default=False, help="About how long a chunk is.  [default: by the clip]"),
]

_Flags = dict[str, tuple[Any, str | None, str]]  # name: type, placeholder, help

WHERE: _Flags = {
    "mask": (list[str], "PATH", "An image for all frames, or a folder, pattern or video of masks. White is removed."),
    "box": (list[str], "X,Y,W,H[@START-END]", "A rectangle. Times are like 62.5, 1:02.5, 120f, 86400n or 01:00:00:12."),
    "color_key": (list[str], "RRGGBB[:TOLERANCE]", "Remove the pixels of this colour."),
    "logo": (list[str], "FILE.png", "Locate this artwork and undo it."),
    "track": (list[str], "X,Y,W,H@TIME", "Follow the mark that is in this box at this time, forwards and backwards."),
    "infrared": (bool, None, "Use a scanner's dirt map, in the alpha channel, as the mask."),
    "job": (str, "FILE", "A saved request. Other flags add to it or override it."),
    "grow": (int, "N", "Widen every mask by N pixels; a negative N narrows it."),
    "protect": (list[str], "MASK", "A mask image, or X,Y,W,H, that is never touched."),
}
FIND: _Flags = {
    "auto": (list[str], "KINDS", "Find any of: logo, text, subtitles, scratches, dust."),
    "within": (str, "X,Y,W,H", "Search only here."),
    "sensitivity": (list[str], "[KIND=]X[@START-END]", "Above 1 finds more and errs more.  [default: 1]"),
    "largest": (int, "N", "Leave specks and scratches that are over N pixels across."),
    "shade": (str, "NAME", "Take only dark, or only bright, specks and scratches."),
    "cues": (str, "FILE", "An SRT, ASS or VTT file that says when subtitles show."),
    "language": (list[str], "TAG", "Of the subtitles, like ru or zh-Hant, to read them and to tag their track."),
    "device": (str, "NAME", "Where networks and the patch search run: cpu or cuda.  [default: cpu]"),
}
FILL: _Flags = {
    "method": (str, "NAME[:KEY=VALUE,...]", "How to fill; `vidinpaint methods` lists them.  [default: auto]"),
    "preset": (str, "NAME", "The effort of method auto: fast, balanced or best.  [default: balanced]"),
    "borrow/--no-borrow": (bool, None, "Also fill from other frames.  [default: for method auto, unless fast]"),
    "plate": (list[str], "[IMAGE@]TIME", "A retouched copy of the frame at that time, or a clean frame, for its shot."),
    "inpainter": (str, "MODEL", "LaMa's .onnx file, or its name on the hub, to paint what no frame shows."),
    "lookahead": (int, "N", "Hold back at most N frames; 0 uses the past only."),
    "deflicker": (bool, None, "Even out the exposure within each shot. This changes every pixel."),
    "stabilise": (bool, None, "Even out gate weave within each shot. This changes every pixel."),
    "check/--no-check": (bool, None, "Look for what is left.  [default: of overlays that are found]"),
}
ENCODE: _Flags = {
    "codec": (str, "NAME", "The video codec.  [default: the source's]"),
    "crf": (float, "N", "Quality; lower is better.  [default: visually transparent]"),
    "lossless": (bool, None, "Keep every unmasked sample exactly."),
    "encoder_option": (list[str], "KEY=VALUE", "Passed to the encoder."),
    "format": (str, "NAME", "The container of a pipe, or the image type of a folder."),
    "fps": (str, "RATE", "The frame rate of a sequence."),
    "soft_subtitles": (bool, None, "Give the removed subtitles back as a track that can be switched off."),
}


def count(meaning: str) -> Any:
    return typer.Option(metavar="N", min=1, max=4096, show_default=False, help=meaning)


def with_settings(*groups: _Flags) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Give a command these flags in place of its `settings` parameter, which receives them as library keywords."""
    flags = {name.partition("/")[0]: (name, *flag) for group in groups for name, flag in group.items()}

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(command)
        def collect(**given: Any) -> Any:
            return command(settings=_as_settings({name: given.pop(name) for name in flags}), **given)

        parameters = []
        for parameter in inspect.signature(command).parameters.values():
            expanded = (
                [_parameter(name, *flags[name]) for name in flags] if parameter.name == "settings" else [parameter]
            )
            parameters += [each.replace(kind=each.KEYWORD_ONLY) for each in expanded]
        collect.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        collect.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return collect

    return decorate


def _parameter(name: str, flag: str, kind: Any, placeholder: str | None, meaning: str) -> inspect.Parameter:
    option = typer.Option(f"--{flag.replace('_', '-')}", metavar=placeholder, help=meaning, show_default=False)
    annotation = Annotated[kind | None, option]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _as_settings(flags: dict[str, Any]) -> dict[str, Any]:
    pairs = [text.partition("=") for text in flags.pop("encoder_option", None) or ()]
    for key, equals, value in pairs:
        if not key or not equals:
            raise RequestError(
                f"Cannot read the encoder option '{key}{equals}{value}': write KEY=VALUE, like preset=slow."
            )
    flags["encoder_options"] = {key: value for key, _, value in pairs} or None
    return {name: value for name, value in flags.items() if value is not None}
