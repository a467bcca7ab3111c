"""What a run reads and writes, checked before any of it is opened."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from vidinpaint.errors import OutputError, RequestError
from vidinpaint.job.address import is_url, looked_up
from vidinpaint.job.job import Job
from vidinpaint.job.settings import PathLike, build_job, named
from vidinpaint.job.times import Span
from vidinpaint.job.track import Track
from vidinpaint.masks.export import mask_pattern, saved_masks
from vidinpaint.media.atomic import StagedFile, is_same_file, refuse_inputs
from vidinpaint.media.listing import Pattern
from vidinpaint.networks import network, tesseract
from vidinpaint.networks.reader import can_spell
from vidinpaint.repair.spatial.registry import parse_method
from vidinpaint.report.subtitles import subtitle_format


@dataclass(frozen=True)
class Request:
    # Text, because a Path would lose the slash that marks a folder.
    source: str
    target: str
    job: Job
    trim: Span
    overwrite: bool
    report: Path | None
    masks: Path | None  # the folder to save them in
    inputs: tuple[object, ...]  # every file that is read
    review: Path | None = None
    subtitles: Path | None = None  # the file to save them in
    strict: bool = False
    checksums: bool = False

    @classmethod
    def of(
        cls,
        source: PathLike,
        target: PathLike,
        settings: Mapping[str, Any],
        *,
        trim: str | None = None,
        overwrite: bool = False,
        report: PathLike | None = None,
        save_masks: PathLike | None = None,
        review: PathLike | None = None,
        save_subtitles: PathLike | None = None,
        strict: bool = False,
        checksums: bool = False,
    ) -> Request:
        source, target, job = looked_up(named(source, "input")), looked_up(named(target, "output")), build_job(settings)
        report, masks = given_path(report, "report"), given_path(save_masks, "folder for masks")
        review, subtitles = given_path(review, "review page"), given_path(save_subtitles, "subtitle file")
        check_job(job)
        inputs = (source, settings.get("job"), *job.files())
        check_outputs([target, report, masks, review, subtitles], inputs)
        check_masks(masks, target, inputs)
        if (review or checksums) and any(end == "-" or is_url(end) for end in (source, target)):
            raise RequestError("--review and --checksums read the input and the output again, so both must be files.")
        if checksums and not report:
            raise RequestError("Checksums go into the report: add --report.")
        if subtitles:
            subtitle_format(subtitles)
            job = job.reading()
        for file in filter(None, (review, subtitles)):
            refuse_unwritable(file, overwrite)
        job, span = with_check(job, strict or bool(review)), Span.parse(trim) if trim else Span()
        return cls(source, target, job, span, overwrite, report, masks, inputs, review, subtitles, strict, checksums)


def given_path(place: PathLike | None, what: str) -> Path | None:
    return None if place is None else Path(named(place, what))


def with_check(job: Job, is_needed: bool) -> Job:
    return replace(job, check=True) if is_needed else job


def refuse_unwritable(file: Path, overwrite: bool) -> None:
    """Now, rather than at the end of a long run."""
    StagedFile(file, overwrite=overwrite).discard()


def check_job(job: Job) -> None:
    """Refuse what is wrong whatever the input."""
    if not (job.regions or job.auto or job.steadies):
        raise RequestError("Nothing is marked for removal: give --mask, --box, --auto or --job.")
    if job.read and "subtitles" not in job.auto and not any(isinstance(region, Track) for region in job.regions):
        raise RequestError("Only subtitles that are found can be read: add --auto subtitles, or a job from `detect`.")
    if not all(map(can_spell, job.languages)):
        tesseract.refuse_missing(job.languages)
    methods = [parse_method(method) for method in job.methods()]
    if job.device == "cuda" and not _has_gpu(searches=any(method.USES_GPU for method in methods)):
        raise RequestError(
            "--device cuda found no NVIDIA GPU that it can use: install its driver, with numba-cuda for the patch "
            "search or onnxruntime-gpu for the networks, or leave the flag out."
        )


def _has_gpu(searches: bool) -> bool:
    if not searches:
        return network.is_installed() and network.has_gpu()
    from vidinpaint.repair.spatial.copying.cuda import is_available

    return is_available()


def check_outputs(outputs: Iterable[PathLike | None], inputs: Iterable[object]) -> None:
    """Refuse to write one file twice, or over anything that the run reads."""
    taken = _files(inputs)
    for output in _files(outputs):
        if any(is_same_file(output, other) for other in taken):
            raise OutputError(f"{output} is already one of this run's files: choose another name.")
        taken.append(output)


def check_masks(masks: PathLike | None, target: PathLike, inputs: Sequence[object]) -> None:
    """A pattern of masks must not land among frames, nor on a file that is read."""
    if masks and Pattern.parse(Path(masks)):
        check_outputs([mask_pattern(Path(masks)).folder], [target, *inputs])
        refuse_inputs(saved_masks(Path(masks)), [each for each in _files(inputs) if each.is_file()])


def _files(places: Iterable[object]) -> list[Path]:
    return [Path(each) for each in places if isinstance(each, str | Path) and str(each) != "-" and not is_url(each)]
