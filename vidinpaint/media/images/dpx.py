"""A DPX file's header, kept byte for byte. OpenImageIO alone rewrites some fields and drops others."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

_GENERIC = 1664  # the length of the part of the header that every file has
_LARGEST = 1 << 24


@dataclass(frozen=True)
class Envelope:
    head: bytes  # everything before the pixels
    size: int

    @classmethod
    def read(cls, path: Path) -> Envelope:
        with path.open("rb") as file:
            start = file.read(8)
            offset = int.from_bytes(start[4:], _byte_order(start))
            return cls(start + file.read(max(0, min(offset, _LARGEST) - 8)), path.stat().st_size)

    @property
    def byte_order(self) -> str:
        return _byte_order(self.head)

    def restore(self, path: Path) -> None:
        """Put this header on a newly written file, if that stores its pixels in just the same way."""
        written = Envelope.read(path)
        length, own_length = written.size - len(written.head), self.size - len(self.head)
        if len(self.head) < _GENERIC or written._coding() != self._coding() or length > own_length:
            return
        pixels = path.read_bytes()[len(written.head) :]
        with path.open("wb") as file:
            file.writelines([self.head, pixels, bytes(own_length - length)])

    def _coding(self) -> tuple[object, ...]:
        """Byte order, elements, size, channels, depth, packing, compression, and padding after lines."""
        head = self.head
        packing = head[804:806] if head[803] in (10, 12) else None
        padded = head[812:816] not in (bytes(4), b"\xff" * 4)
        return head[:4], head[770:780], head[800], head[803], packing, head[806:808], padded


def _byte_order(head: bytes) -> Literal["big", "little"]:
    return "big" if head.startswith(b"SDPX") else "little"
