"""A clean plate: a frame that shows what the damage hides, for the whole of its shot."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from vidinpaint.errors import RequestError
from vidinpaint.job.fields import Fields, relative
from vidinpaint.job.times import Moment


@dataclass(frozen=True)
class Plate:
    at: Moment
    image: Path | None = None  # that frame, retouched; None if it is clean as it is

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read `IMAGE@TIME` or `TIME`."""
        name, _, time = text.rpartition("@")
        if Path(text).is_file():
            raise RequestError(f"Cannot place the plate '{text}': add the time of its frame, like {text}@1:30.")
        return cls(Moment.parse(time), Path(name).absolute() if name else None)

    @classmethod
    def from_json(cls, fields: Fields) -> Self:
        return cls(fields.need("at", fields.moment("at")), fields.path("image"))

    def to_json(self, folder: Path) -> dict[str, Any]:
        return {"at": str(self.at)} | ({"image": relative(self.image, folder)} if self.image else {})
