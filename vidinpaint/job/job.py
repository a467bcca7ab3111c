"""The one request that the command line, the library, the editor and batches all build."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from vidinpaint.errors import RequestError, suggest
from vidinpaint.geometry import Rect
from vidinpaint.job.fields import Fields, relative
from vidinpaint.job.follow import Follow
from vidinpaint.job.language import parse_languages
from vidinpaint.job.logo import Logo
from vidinpaint.job.masks import ColourKey, Infrared, MaskFile
from vidinpaint.job.method import method_file, with_files_moved
from vidinpaint.job.numbering import Numbering
from vidinpaint.job.output import Output
from vidinpaint.job.plate import Plate
from vidinpaint.job.region import Region
from vidinpaint.job.sensitivity import Sensitivity
from vidinpaint.job.shapes import Box, MovingBox, Painting
from vidinpaint.job.text import MAX_BYTES, decode, parse_json, read_bytes
from vidinpaint.job.times import Span, resolved
from vidinpaint.job.track import Rejection, Track

VERSION = 1
DEVICES = ("cpu", "cuda")
SHADES = ("dark", "bright")
PRESETS = ("fast", "balanced", "best")
OVERLAYS = ("logo", "subtitles", "text")  # one detector finds them all
WEAR = ("scratches", "dust")
DETECTORS = (*OVERLAYS, *WEAR)
MAX_REGIONS = 10_000
MAX_GROW = 500
MAX_LOOKAHEAD = 1000
_KINDS: tuple[type[Region], ...] = (Logo, Track, Follow, MaskFile, ColourKey, Infrared, Painting, MovingBox, Box)


@dataclass(frozen=True)
class Job:
    regions: tuple[Region, ...] = ()
    protect: tuple[Region, ...] = ()
    auto: tuple[str, ...] = ()
    within: Rect | None = None
    sensitivity: float = 1.0
    sensitivities: tuple[Sensitivity, ...] = ()  # for one detector or for some frames; the last that applies counts
    largest: int | None = None  # pixels across a speck or a scratch
    shade: str | None = None  # of the specks and scratches to take
    cues: Path | None = None
    languages: tuple[str, ...] = ()  # of the subtitles, as BCP 47 tags
    grow: int = 0
    method: str = "auto"
    preset: str = "balanced"
    borrow: bool | None = None  # from other frames; None leaves it to the method and the preset
    plates: tuple[Plate, ...] = ()
    inpainter: Path | str | None = None  # a file, or a name on the hub
    lookahead: int | None = None
    deflicker: bool = False
    stabilise: bool = False
    device: str = "cpu"
    check: bool | None = None  # None: when it removes overlays that were searched for
    read: bool = False  # the text of subtitles, into the report
    size: tuple[int, int] | None = None  # of the picture, as shown, that the places refer to
    rejected: tuple[Rejection, ...] = ()
    search_area: Rect | None = None  # for the editor's next search
    output: Output = field(default_factory=Output)
    #: What a survey saw and did not take: the first and last frame, kind, box, and whether it was unsure. Not saved.
    left_alone: tuple[tuple[int, int, str, Rect, bool], ...] = ()

    def __post_init__(self) -> None:
        for kind in self.auto:
            if kind not in DETECTORS:
                raise RequestError(f"Cannot find '{kind}' automatically: {suggest(kind, DETECTORS)}")
        if self.preset not in PRESETS:
            raise RequestError(f"There is no preset '{self.preset}': {suggest(self.preset, PRESETS)}")
        if self.device not in DEVICES:
            raise RequestError(f"There is no device '{self.device}': {suggest(self.device, DEVICES)}")
        _check_range("grow", self.grow, -MAX_GROW, MAX_GROW)
        for value in (self.sensitivity, *(each.value for each in self.sensitivities)):
            _check_range("sensitivity", value, 0.1, 10)
        for each in self.sensitivities:
            if each.kind not in (None, *DETECTORS):
                raise RequestError(f"There is no detector '{each.kind}': {suggest(str(each.kind), DETECTORS)}")
            if each.kind == "logo" and each.span != Span():
                raise RequestError("A logo is learned from the whole clip: give its sensitivity without times.")
        if self.shade not in (None, *SHADES):
            raise RequestError(f"There is no shade '{self.shade}': {suggest(str(self.shade), SHADES)}")
        _check_range("largest size", 1 if self.largest is None else self.largest, 1, 10_000)
        _check_range("lookahead", self.lookahead or 0, 0, MAX_LOOKAHEAD)
        if self.borrow is False and (self.plates or self.inpainter):
            raise RequestError("A plate is carried from frame to frame: leave out --no-borrow.")
        _check_count(len(self.regions) + len(self.protect))
        if any(isinstance(region, Logo | Follow) for region in self.protect):
            raise RequestError("A logo or a followed mark cannot be a protected area: protect it with a box or a mask.")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Job:
        path = Path(path)
        data = read_bytes(path, "job", MAX_BYTES, "keep bulky shapes in mask files.")
        return cls.from_bytes(data, path.absolute().parent, f"The job {path.name}")

    @classmethod
    def from_bytes(cls, data: bytes, folder: Path, place: str) -> Job:
        try:
            text = decode(data)
        except UnicodeDecodeError:
            raise RequestError(f"{place} is not Unicode text: save it as UTF-8.") from None
        return cls.from_json(parse_json(text, place), folder, place)

    @classmethod
    def from_json(cls, data: Any, folder: Path, place: str = "Job") -> Job:
        """Build a job from parsed JSON whose paths are relative to `folder`."""
        return Fields(data, place, folder).read(cls._read)

    def to_json(self, folder: Path) -> dict[str, Any]:
        entries = {
            "version": VERSION,
            "size": self.size and list(self.size),
            "regions": [region.to_json(folder) for region in self.regions],
            "protect": [region.to_json(folder) for region in self.protect] or None,
            "auto": list(self.auto) or None,
            "within": self.within and list(self.within),
            "sensitivity": None if self.sensitivity == 1 else self.sensitivity,
            "sensitivities": [each.to_json() for each in self.sensitivities] or None,
            "largest": self.largest,
            "shade": self.shade,
            "cues": self.cues and relative(self.cues, folder),
            "language": ",".join(self.languages) or None,
            "grow": self.grow or None,
            "method": with_files_moved(self.method, lambda name: relative(name, folder)),
            "preset": self.preset,
            "borrow": self.borrow,
            "plates": [each.to_json(folder) for each in self.plates] or None,
            "inpainter": relative(self.inpainter, folder) if isinstance(self.inpainter, Path) else self.inpainter,
            "lookahead": self.lookahead,
            "deflicker": self.deflicker or None,
            "stabilise": self.stabilise or None,
            "device": None if self.device == "cpu" else self.device,
            "rejected": [each.to_json() for each in self.rejected] or None,
            "search_area": self.search_area and list(self.search_area),
            "check": self.check,
            "read": self.read or None,
            "output": self.output.to_json() or None,
        }
        return {key: value for key, value in entries.items() if value is not None}

    @property
    def steadies(self) -> bool:
        return self.deflicker or self.stabilise

    def methods(self) -> set[str]:
        """The job's method and those of its regions."""
        return {self.method, *(region.method for region in self.regions if region.method)}

    def reading(self) -> Job:
        """The job that also reads its subtitles, and so must tell them from other text."""
        return replace(self, read=True, auto=parse_kinds([*self.auto, *["subtitles"] * ("text" in self.auto)]))

    def files(self) -> list[Path]:
        """The files, folders and patterns that the job reads."""
        named = [path for region in (*self.regions, *self.protect) for path in region.files()]
        for method in self.methods():
            named += [Path(name)] if (name := method_file(method)) else []
        others = (self.cues, self.inpainter, *(each.image for each in self.plates))
        return named + [each for each in others if isinstance(each, Path)]

    def warnings(self) -> list[str]:
        """About each setting that steers a search which the job does not make."""
        searches = self.auto or any(isinstance(region, Logo) for region in self.regions)
        warnings = []
        if self.cues and not {"subtitles", "text"} & set(self.auto):
            warnings.append("--cues has no effect without --auto subtitles or text.")
        if (self.largest or self.shade) and not set(WEAR) & set(self.auto):
            warnings.append("--largest and --shade have no effect without --auto scratches or dust.")
        for kind in {each.kind for each in self.sensitivities if each.kind} - {*self.auto, "logo"}:
            warnings.append(f"The sensitivity for {kind} has no effect without --auto {kind}.")
        if self.within and not searches:
            warnings.append("--within has no effect without --auto or --logo; --protect keeps an area as it is.")
        return warnings

    def fitted(self, width: int, height: int, numbering: Numbering) -> Job:
        """The same job for a picture shown at this size, with frames counted from 0."""
        return resolved(self._scaled(width, height), numbering)

    def _scaled(self, width: int, height: int) -> Job:
        if self.size is None or self.size == (width, height):
            return replace(self, size=(width, height))
        if not same_aspect(self.size, (width, height)):
            raise RequestError(
                f"The job is for a {self.size[0]}x{self.size[1]} picture and this one is {width}x{height}, "
                "another shape: make a job for this size."
            )
        scale = (width / self.size[0], height / self.size[1])
        return replace(
            self,
            regions=tuple(region.fitted(*scale) for region in self.regions),
            protect=tuple(region.fitted(*scale) for region in self.protect),
            within=self.within and self.within.scaled(*scale),
            rejected=tuple(replace(each, rect=each.rect.scaled(*scale)) for each in self.rejected),
            search_area=self.search_area and self.search_area.scaled(*scale),
            size=(width, height),
        )

    @classmethod
    def _read(cls, fields: Fields) -> Job:
        version = fields.whole("version")
        if version != VERSION:
            newer = version is not None and version > VERSION
            remedy = "upgrade vidinpaint" if newer else f'give it "version": {VERSION}'
            stated = "no version" if version is None else f"version {version}"
            raise RequestError(f"{fields.place} has {stated}, and this release reads version {VERSION}: {remedy}.")
        size, auto = fields.numbers("size"), fields.get("auto", (list, str), 'a list like ["logo"]')
        if size is not None and (len(size) != 2 or min(size) < 1):
            raise fields.wrong("size", "[width, height]")
        if isinstance(auto, list) and not all(isinstance(kind, str) for kind in auto):
            raise fields.wrong("auto", 'a list like ["logo"]')
        lists = [fields.data.get(key) for key in ("regions", "protect")]
        _check_count(sum(len(each) for each in lists if isinstance(each, list)))  # reading them all would take long
        given: dict[str, Any] = {
            "regions": fields.children("regions", _read_region),
            "protect": fields.children("protect", _read_region),
            "auto": None if auto is None else parse_kinds([auto] if isinstance(auto, str) else auto),
            "within": fields.rect("within"),
            "sensitivity": fields.number("sensitivity"),
            "sensitivities": fields.children("sensitivities", Sensitivity.from_json),
            "largest": fields.whole("largest"),
            "shade": fields.text("shade"),
            "cues": fields.path("cues"),
            "languages": fields.parsed("language", fields.text("language"), lambda text: parse_languages([text])),
            "grow": fields.whole("grow"),
            "method": fields.method("method"),
            "preset": fields.text("preset"),
            "borrow": fields.flag("borrow"),
            "plates": fields.children("plates", Plate.from_json),
            "inpainter": fields.parsed(
                "inpainter", fields.text("inpainter"), lambda name: model_named(name, fields.folder)
            ),
            "lookahead": fields.whole("lookahead"),
            "deflicker": fields.flag("deflicker"),
            "stabilise": fields.flag("stabilise"),
            "device": fields.text("device"),
            "rejected": fields.children("rejected", Rejection.from_json),
            "search_area": fields.rect("search_area"),
            "check": fields.flag("check"),
            "read": fields.flag("read"),
            "size": size and (int(size[0]), int(size[1])),
            "output": fields.child("output", Output.from_json),
        }
        return cls(**{key: value for key, value in given.items() if value is not None})


def parse_kinds(texts: Iterable[str]) -> tuple[str, ...]:
    """Read lists like `logo,subtitles`, in the singular or the plural."""
    spellings = {"logos": "logo", "subtitle": "subtitles", "subs": "subtitles", "texts": "text", "scratch": "scratches"}
    words = (word for text in texts for word in text.lower().replace(",", " ").split())
    return tuple(dict.fromkeys(spellings.get(word, word) for word in words))


def model_named(name: str, folder: Path) -> Path | str:
    """Only what cannot be a model's file is taken for a name on the hub, so a mistyped path is sent nowhere."""
    is_on_hub = re.fullmatch(r"\w[\w.-]*/\w[\w.-]*", name) and not name.lower().endswith(".onnx")
    return name if is_on_hub and not (folder / name).parent.exists() else folder / name


def same_aspect(one: tuple[int, int], other: tuple[int, int]) -> bool:
    """Allows for the rounding of sizes such as 854x480."""
    return abs(one[0] * other[1] / (one[1] * other[0]) - 1) < 0.01


def _read_region(fields: Fields) -> Region:
    for kind in _KINDS:
        if kind.KEY in fields.data:
            return kind.from_json(fields)
    strays = [key for key in fields.data if key not in ("start", "end", "method", "name")]
    hint = suggest(strays[0] if strays else "", (kind.KEY for kind in _KINDS))
    raise RequestError(f"{fields.place} does not say where it is: {hint}")


def _check_count(regions: int) -> None:
    if regions > MAX_REGIONS:
        raise RequestError(f"The job has {regions} regions and the limit is {MAX_REGIONS}: use per-frame masks.")


def _check_range(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise RequestError(f"The {name} cannot be {value:g}: give {low:g} to {high:g}.")
