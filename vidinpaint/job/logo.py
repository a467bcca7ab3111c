"""A logo whose artwork is known, from its owner or learned from a video."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Self

from vidinpaint.job.fields import Fields, relative
from vidinpaint.job.region import Region


@dataclass(frozen=True)
class Logo(Region):
    KEY: ClassVar[str] = "logo"

    file: Path

    def files(self) -> tuple[Path, ...]:
        return (self.file,)

    @classmethod
    def _read(cls, fields: Fields) -> Self:
        return cls(fields.need("logo", fields.path("logo")))

    def _write(self, folder: Path) -> dict[str, Any]:
        return {"logo": relative(self.file, folder)}
