"""Turns the command line's flags, which are also the library's keywords, into a job."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias, TypedDict

from vidinpaint.errors import RequestError, suggest
from vidinpaint.job.boxes import parse_rect
from vidinpaint.job.follow import Follow
from vidinpaint.job.job import VERSION, Job, model_named, parse_kinds
from vidinpaint.job.language import parse_languages
from vidinpaint.job.logo import Logo
from vidinpaint.job.masks import ColourKey, Infrared, MaskFile
from vidinpaint.job.output import parse_rate
from vidinpaint.job.plate import Plate
from vidinpaint.job.region import Region
from vidinpaint.job.sensitivity import Sensitivity
from vidinpaint.job.shapes import Box

PathLike: TypeAlias = str | os.PathLike[str]
BoxLike: TypeAlias = str | Sequence[int]
_PLAIN = (
    "largest",
    "shade",
    "grow",
    "method",
    "preset",
    "borrow",
    "lookahead",
    "deflicker",
    "stabilise",
    "device",
    "check",
)


class Settings(TypedDict, total=False):
    """None leaves a setting as the job has it. Places add to the job's; other settings replace the job's."""

    job: PathLike | Mapping[str, Any] | Job | None
    mask: PathLike | Sequence[PathLike] | None
    box: BoxLike | Sequence[BoxLike] | None
    color_key: str | Sequence[str] | None
    logo: PathLike | Sequence[PathLike] | None
    track: str | Sequence[str] | None
    infrared: bool | None
    protect: PathLike | Sequence[PathLike] | None
    auto: str | Sequence[str] | None
    within: BoxLike | None
    sensitivity: float | str | Sequence[float | str] | None
    largest: int | None
    shade: str | None
    cues: PathLike | None
    language: str | Sequence[str] | None
    grow: int | None
    method: str | None
    preset: str | None
    borrow: bool | None
    plate: str | Sequence[str] | None
    inpainter: PathLike | None
    lookahead: int | None
    deflicker: bool | None
    stabilise: bool | None
    device: str | None
    check: bool | None
    soft_subtitles: bool | None
    codec: str | None
    crf: float | None
    lossless: bool | None
    encoder_options: Mapping[str, Any] | None
    format: str | None
    fps: str | float | Fraction | None


def build_job(settings: Mapping[str, Any]) -> Job:
    for key in settings:
        if key not in Settings.__annotations__:
            raise TypeError(f"There is no setting '{key}': {suggest(key, Settings.__annotations__)}")
    given = {key: value for key, value in settings.items() if value is not None}
    job = _base_job(given.get("job"))
    regions: list[Region] = [
        *(MaskFile(_file(path, "mask")) for path in _several(given.get("mask"))),
        *(Box.parse(_box_text(box)) for box in _several(given.get("box"))),
        *(ColourKey.parse(text) for text in _several(given.get("color_key"))),
        *(Logo(_file(path, "logo")) for path in _several(given.get("logo"))),
        *(Follow.parse(str(text)) for text in _several(given.get("track"))),
        *([Infrared()] if given.get("infrared") else []),
    ]
    changes: dict[str, Any] = {key: given[key] for key in _PLAIN if key in given}
    levels = given.get("sensitivity")
    for each in (
        Sensitivity.parse(str(text)) for text in ([levels] if isinstance(levels, Real | str) else levels or ())
    ):
        if each == Sensitivity(each.value):
            changes["sensitivity"] = each.value
        else:
            each = replace(each, kind=each.kind and parse_kinds([each.kind])[0])
            changes["sensitivities"] = (*changes.get("sensitivities", job.sensitivities), each)
    if "within" in given:
        changes["within"] = parse_rect(_box_text(given["within"]))
    if "inpainter" in given:
        changes["inpainter"] = model_named(named(given["inpainter"], "inpainter"), Path.cwd())
    if "language" in given:
        changes["languages"] = parse_languages(_several(given["language"]))
    if "cues" in given:
        changes["cues"] = _file(given["cues"], "cue file")
    job = replace(
        job,
        regions=(*job.regions, *regions),
        protect=(*job.protect, *map(_protected, _several(given.get("protect")))),
        plates=(*job.plates, *(Plate.parse(str(text)) for text in _several(given.get("plate")))),
        auto=parse_kinds([*job.auto, *_several(given.get("auto"))]),
        output=replace(job.output, **_output_changes(given, job)),
        **changes,
    )
    return job.reading() if job.read or job.output.soft_subtitles else job


def named(place: PathLike, what: str) -> str:
    """An empty name, as from a shell variable that is not set, would otherwise mean the current folder."""
    if not isinstance(place, str | os.PathLike):
        raise RequestError(
            f"The {what} must be a path, not {type(place).__name__}: save it as a file, or use remove_image or "
            "remove_frames, which take a picture and a mask as their first two arguments."
        )
    if not (name := os.fspath(place)) or "\0" in name:
        raise RequestError(f"The name of the {what} is {'not a path' if name else 'empty'}: give a file or a folder.")
    return name


def _file(place: PathLike, what: str) -> Path:
    return Path(named(place, what)).absolute()


def _base_job(job: Any) -> Job:
    if isinstance(job, Mapping):
        return Job.from_json({"version": VERSION, **job}, Path.cwd())
    return Job() if job is None else job if isinstance(job, Job) else Job.load(_file(job, "job"))


def _output_changes(given: Mapping[str, Any], job: Job) -> dict[str, Any]:
    changes = {key: given[key] for key in ("codec", "crf", "lossless", "format", "soft_subtitles") if key in given}
    if given.get("lossless"):
        changes.setdefault("crf", None)
    elif "crf" in given:
        changes["lossless"] = False
    if "fps" in given:
        changes["fps"] = parse_rate(str(given["fps"]))
    options = {key: str(value) for key, value in given.get("encoder_options", {}).items()}
    return changes | {"encoder_options": job.output.encoder_options | options}


def _several(value: Any) -> list[Any]:
    if value is None:
        return []
    is_picture = len(getattr(value, "__array_interface__", {}).get("shape", ())) > 1 and not _are_boxes(value)
    if isinstance(value, str | os.PathLike) or is_picture or not isinstance(value, Iterable):
        return [value]
    items = list(value)
    return [items] if items and not hasattr(items[0], "__len__") and not isinstance(items[0], os.PathLike) else items


def _are_boxes(array: Any) -> bool:
    return array.__array_interface__["shape"][1:] == (4,)


def _box_text(box: Any) -> str:
    if not isinstance(box, Iterable) or getattr(box, "ndim", 1) > 1:
        raise RequestError(f"A box cannot be {type(box).__name__}: give X,Y,W,H.")
    return box if isinstance(box, str) else ",".join(map(str, box))


def _protected(place: Any) -> Region:
    """A mask file, or else a box."""
    if isinstance(place, str | os.PathLike) and (Path(place).exists() or "," not in str(place)):
        return MaskFile(_file(place, "mask to protect"))
    try:
        return Box.parse(_box_text(place))
    except RequestError:
        raise RequestError(f"Cannot protect '{place}': give a mask file that exists, or X,Y,W,H.") from None
