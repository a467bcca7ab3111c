"""The `vidinpaint remove` command that does what a job does."""

import os
import shlex
import subprocess
from pathlib import Path

from vidinpaint.job.fields import relative
from vidinpaint.job.job import Job
from vidinpaint.job.logo import Logo
from vidinpaint.job.masks import ColourKey, Infrared, MaskFile
from vidinpaint.job.method import with_files_moved
from vidinpaint.job.region import Region
from vidinpaint.job.shapes import Box
from vidinpaint.job.times import Span


def as_flags(job: Job) -> list[str] | None:
    """None when only a job file can say it."""
    places = [*map(_region_flags, job.regions), *map(_protect_flags, job.protect)]
    if None in places or job.sensitivities or job.read or job.rejected:
        return None
    plain, output = Job(), job.output
    settings = {
        "auto": ",".join(job.auto) or None,
        "within": job.within,
        "sensitivity": None if job.sensitivity == plain.sensitivity else job.sensitivity,
        "cues": job.cues and typed(job.cues),
        "language": ",".join(job.languages) or None,
        "inpainter": typed(job.inpainter) if isinstance(job.inpainter, Path) else job.inpainter,
        "grow": job.grow or None,
        "method": None if job.method == plain.method else with_files_moved(job.method, typed),
        "preset": None if job.preset == plain.preset else job.preset,
        "largest": job.largest,
        "shade": job.shade,
        "device": None if job.device == plain.device else job.device,
        "lookahead": job.lookahead,
        "codec": output.codec,
        "crf": output.crf,
        "format": output.format,
        "fps": output.fps,
    }
    flags = [word for place in places for word in place or ()]
    flags += [word for name, value in settings.items() if value is not None for word in (f"--{name}", str(value))]
    flags += [word for key, value in output.encoder_options.items() for word in ("--encoder-option", f"{key}={value}")]
    for plate in job.plates:
        flags += ["--plate", f"{typed(plate.image)}@{plate.at}" if plate.image else str(plate.at)]
    switches = {"lossless": output.lossless, "deflicker": job.deflicker, "stabilise": job.stabilise}
    choices = {"check": job.check, "borrow": job.borrow}
    flags += [f"--{name}" for name, is_on in switches.items() if is_on]
    return flags + [f"--{'' if is_on else 'no-'}{name}" for name, is_on in choices.items() if is_on is not None]


def command_line(source: Path, target: Path, is_folder: bool, flags: list[str]) -> str:
    words = [
        "vidinpaint",
        "remove",
        typed(source),
        "-o",
        typed(target) + "/" * bool(is_folder and target.suffix),
        *flags,
    ]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def typed(path: Path | str) -> str:
    """A path as one would type it in the folder where the editor was started."""
    name = relative(path, Path.cwd())
    return os.path.abspath(path) if name.startswith("../") else f"./{name}" if name.startswith("-") else name  # noqa: PTH100


def _region_flags(region: Region) -> list[str] | None:
    timed = region.span != Span()
    if region.method or region.erased or (timed and not isinstance(region, Box)):
        return None
    match region:
        case Box():
            return ["--box", f"{region.rect}@{region.span}" if timed else str(region.rect)]
        case MaskFile():
            return ["--mask", typed(region.file)]
        case ColourKey(within=None, moving=None):
            return ["--color-key", f"{bytes(region.colour).hex()}:{region.tolerance}"]
        case Logo(at=(), roams=False, within=None):
            return ["--logo", typed(region.file)]
        case Infrared():
            return ["--infrared"]
    return None


def _protect_flags(region: Region) -> list[str] | None:
    flags = _region_flags(region) if isinstance(region, Box | MaskFile) else None
    return flags and ["--protect", flags[1]]
