"""A TIFF file's descriptive tags, kept exactly. OpenImageIO drops those that it does not know and adds its own."""

from __future__ import annotations

import struct
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from vidinpaint.media.images.image import Image

# Tags that say how the pixels are stored, or that point elsewhere in the file, belong to the new file.
_STRUCTURAL = {254, 255, 256, 257, 258, 259, 262, 266, 273, 277, 278, 279, 284, 288, 289, 292, 293, 317, 320}
_STRUCTURAL |= {322, 323, 324, 325, 330, 332, 338, 339, 347, *range(512, 522), 529, 530, 531, 532}
_STRUCTURAL |= {34665, 34853, 40965}
OF_INKS = {333, 334, 336, 337, 34675}  # their names, number, dot range and printer, and the colour profile
LAYERS = 37724  # Photoshop's
_WITH_PREVIEWS = (700, 34377)  # XMP, and Photoshop's resources
# For each field type: the bytes in a number, and the numbers in a value.
_TYPES = {1: (1, 1), 2: (1, 1), 3: (2, 1), 4: (4, 1), 5: (4, 2), 6: (1, 1)}
_TYPES |= {7: (1, 1), 8: (2, 1), 9: (4, 1), 10: (4, 2), 11: (4, 1), 12: (8, 1)}
_ORDERS = {b"II*\0": "<", b"MM\0*": ">"}  # BigTIFF keeps only the tags that OpenImageIO knows
_LARGEST = 1 << 26


class Tag(NamedTuple):
    number: int
    type: int
    numbers: np.ndarray


def read_tags(path: Path) -> list[Tag] | None:
    """The first page's descriptive tags."""
    with path.open("rb") as file:
        order = _ORDERS.get(file.read(4))
        if not order:
            return None
        tags, budget = [], _LARGEST
        for entry in _directory(file, order)[0]:
            number, type, count, offset = struct.unpack(order + "HHII", entry)
            size, parts = _TYPES.get(type, (0, 0))
            length = size * parts * count
            if number in _STRUCTURAL or not 0 < length <= budget:
                continue
            file.seek(offset if length > 4 else 0)
            data = file.read(length) if length > 4 else entry[8 : 8 + length]
            if len(data) == length:
                tags.append(Tag(number, type, np.frombuffer(data, f"{order}u{size}")))
                budget -= length
        return tags


def with_previews_renewed(tags: list[Tag], image: Image) -> list[Tag]:
    if not any(tag.number in _WITH_PREVIEWS for tag in tags):
        return tags
    from vidinpaint.media.images.previews import renewed

    return [
        tag._replace(numbers=np.frombuffer(renewed(tag.numbers.tobytes(), image), tag.numbers.dtype))
        if tag.number in _WITH_PREVIEWS
        else tag
        for tag in tags
    ]


def replace_tags(path: Path, tags: list[Tag]) -> None:
    """Append a new first directory: the file's own structure, and these descriptive tags."""
    with path.open("r+b") as file:
        order = _ORDERS.get(file.read(4))
        if not order:
            return
        old, following = _directory(file, order)
        numbered = {struct.unpack_from(order + "H", entry)[0]: entry for entry in old}
        entries = {number: entry for number, entry in numbered.items() if number in _STRUCTURAL}
        for tag in tags:
            data = tag.numbers.astype(tag.numbers.dtype.newbyteorder(order)).tobytes()  # type: ignore[arg-type]
            value = data.ljust(4, b"\0") if len(data) <= 4 else struct.pack(order + "I", _append(file, data))
            count = len(tag.numbers) // _TYPES[tag.type][1]
            entries[tag.number] = struct.pack(order + "HHI", tag.number, tag.type, count) + value
        listed = b"".join(entries[number] for number in sorted(entries))
        start = _append(file, struct.pack(order + "H", len(entries)) + listed + following)
        file.seek(4)
        file.write(struct.pack(order + "I", start))


def _directory(file: BinaryIO, order: str) -> tuple[list[bytes], bytes]:
    """The first directory's entries, and its pointer to the next."""
    file.seek(struct.unpack(order + "I", file.read(4))[0])
    (count,) = struct.unpack(order + "H", file.read(2))
    return [file.read(12) for _ in range(count)], file.read(4)


def _append(file: BinaryIO, data: bytes) -> int:
    end = file.seek(0, 2)
    file.write(bytes(end % 2) + data)
    return end + end % 2
