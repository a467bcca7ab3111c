"""A detector's saved result: masks and mattes for each frame, in a file beside the job."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Self

from vidinpaint.geometry import Rect
from vidinpaint.job.fields import Fields, relative, span_json
from vidinpaint.job.masks import ColourKey
from vidinpaint.job.region import Region
from vidinpaint.job.times import Span


class Words(NamedTuple):
    """What a cue says, and how it looks."""

    text: str = ""  # empty if it could not be read
    confidence: float = 0.0
    italic: bool = False
    colour: tuple[int, ...] | None = None


@dataclass(frozen=True)
class Finding:
    """One cue or scratch of a track. Nothing of it is repaired outside its box and span."""

    label: int
    rect: Rect
    span: Span
    words: Words = Words()  # noqa: RUF009 - a tuple


@dataclass(frozen=True)
class Rejection:
    """A finding that someone turned down. No search takes what lies mostly in its box and span."""

    kind: str
    rect: Rect
    span: Span
    label: int | None = None  # in the track of its kind, so that it can be restored
    text: str | None = None

    @classmethod
    def from_json(cls, fields: Fields) -> Self:
        kind, rect = fields.need("kind", fields.text("kind")), fields.need("box", fields.rect("box"))
        return cls(kind, rect, fields.span(), fields.whole("id"), fields.text("text"))

    def to_json(self) -> dict[str, Any]:
        known = {key: value for key, value in (("id", self.label), ("text", self.text)) if value}
        return {"kind": self.kind, "box": list(self.rect), **span_json(self.span), **known}


@dataclass(frozen=True)
class Track(Region):
    KEY: ClassVar[str] = "track"

    file: Path
    findings: tuple[Finding, ...] | None = None  # those to repair; None means all
    within: Rect | None = None  # where the search was

    def files(self) -> tuple[Path, ...]:
        return (self.file,)

    def scaled(self, scale_x: float, scale_y: float) -> Self:
        findings = self.findings and tuple(replace(f, rect=f.rect.scaled(scale_x, scale_y)) for f in self.findings)
        return replace(self, findings=findings, within=self.within and self.within.scaled(scale_x, scale_y))

    @classmethod
    def _read(cls, fields: Fields) -> Self:
        findings = fields.children("findings", _read_finding)
        return cls(fields.need("track", fields.path("track")), findings, fields.rect("within"))

    def _write(self, folder: Path) -> dict[str, Any]:
        findings = None if self.findings is None else list(map(_write_finding, self.findings))
        return {"track": relative(self.file, folder), "within": self.within and list(self.within), "findings": findings}


def _write_finding(finding: Finding) -> dict[str, Any]:
    text, confidence, italic, colour = finding.words
    words = {
        "text": text,
        "confidence": confidence < 1 and confidence,
        "italic": italic,
        "colour": colour and bytes(colour).hex(),
    }
    given = {key: value for key, value in words.items() if value}
    return {"id": finding.label, "box": list(finding.rect), **span_json(finding.span), **given}


def _read_finding(fields: Fields) -> Finding:
    label, rect, span = fields.whole("id"), fields.rect("box"), fields.span()
    text, colour = fields.text("text") or "", fields.parsed("colour", fields.text("colour"), ColourKey.parse)
    confidence = fields.number("confidence") or float(bool(text))
    words = Words(text, confidence, bool(fields.flag("italic")), colour.colour if colour else None)
    return Finding(fields.need("id", label), fields.need("box", rect), span, words)
