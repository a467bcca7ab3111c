"""The file that holds a detector's masks and mattes. docs/job-format.md gives the layout."""

import json
import struct
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from vidinpaint.errors import RequestError
from vidinpaint.geometry import Rect
from vidinpaint.model import Damage, Matte

VERSION = 2
_MAGIC = b"vidinpaint track\n"
_RECORD = struct.Struct("<cII")  # tag, number, bytes that follow
_PLACE = struct.Struct("<HHHHB")  # x, y, width, height, parts
_SHAPE, _THUMBNAIL, _FRAME, _END = b"S", b"T", b"F", b"E"
_HAS_HOLE, _HAS_MATTE = 1, 2


class TrackWriter:
    """Writes frames in rising order. A shape that lasts for many frames is stored once."""

    def __init__(self, file: BinaryIO, kind: str, width: int, height: int) -> None:
        self._file = file
        self._offsets: dict[Damage, int] = {}
        header = {"version": VERSION, "kind": kind, "width": width, "height": height}
        file.write(_MAGIC + json.dumps(header).encode() + b"\n")

    def add(self, index: int, damages: Sequence[Damage], thumbnail: bytes = b"") -> None:
        self._offsets = {damage: self._offsets.get(damage) or self._write_shape(damage) for damage in damages}
        if damages:
            self._write(_THUMBNAIL, index, thumbnail)
            self._write(_FRAME, index, struct.pack(f"<{len(self._offsets)}Q", *self._offsets.values()))

    def finish(self) -> None:
        self._write(_END, 0, b"")

    def _write_shape(self, damage: Damage) -> int:
        offset, parts, data = self._file.tell(), 0, b""
        if damage.hole is not None:
            parts, data = _HAS_HOLE, np.packbits(damage.hole).tobytes()
        if damage.matte is not None:
            layers = np.concatenate([damage.matte.alpha[None], np.moveaxis(damage.matte.colour, 2, 0)])
            parts, data = parts | _HAS_MATTE, data + layers.astype("<f2").tobytes()
        self._write(_SHAPE, damage.label, _PLACE.pack(*damage.rect, parts) + zlib.compress(data))
        return offset

    def _write(self, tag: bytes, number: int, body: bytes) -> None:
        self._file.write(_RECORD.pack(tag, number, len(body)) + body)


class TrackReader:
    """Reads forwards, skipping the shapes of frames that are not asked for."""

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            self._file = path.open("rb")
        except OSError as error:
            raise RequestError(f"Cannot read {path}: {error.strerror}. Keep it beside its job file.") from None
        try:
            self.kind, self.bounds = self._read_header()
        except RequestError:
            self.close()
            raise
        self._shapes: dict[int, Damage] = {}
        self.thumbnail = b""  # of the frame on which the last damage was found, if that was kept

    def damage(self, index: int) -> list[Damage]:
        try:
            offsets = self._find(index)
            self._shapes = {offset: self._shapes.get(offset) or self._read_shape(offset) for offset in offsets}
        except (struct.error, zlib.error, ValueError, OSError, OverflowError):
            raise self._damaged() from None
        return list(self._shapes.values())

    def close(self) -> None:
        self._file.close()

    def _read_header(self) -> tuple[str, Rect]:
        try:
            header = json.loads(self._file.readline(1000)) if self._file.read(len(_MAGIC)) == _MAGIC else {}
            if header["version"] > VERSION:
                raise RequestError(f"{self._path.name} was made by a newer vidinpaint: upgrade to read it.")
            self._position = self._file.tell()
            self._size = self._file.seek(-_RECORD.size, 2)
            bounds = Rect(0, 0, int(header["width"]), int(header["height"]))
            if self._file.read() != _RECORD.pack(_END, 0, 0) or min(bounds.width, bounds.height) < 1:
                raise self._damaged()
            return str(header["kind"]), bounds
        except (ValueError, KeyError, TypeError, OSError):
            raise self._damaged() from None

    def _find(self, index: int) -> tuple[int, ...]:
        while True:
            tag, number, length = self._read_record(self._position)
            if tag == _END or (tag == _FRAME and number > index):
                return ()
            if tag == _FRAME and number == index:
                return struct.unpack(f"<{length // 8}Q", self._file.read(length))
            if tag == _THUMBNAIL:
                self.thumbnail = self._file.read(length)
            self._position += _RECORD.size + length

    def _read_record(self, offset: int) -> tuple[bytes, int, int]:
        self._file.seek(offset)
        tag, number, length = _RECORD.unpack(self._file.read(_RECORD.size))
        if tag not in (_SHAPE, _THUMBNAIL, _FRAME, _END) or offset + length > self._size:
            raise ValueError
        return tag, number, length

    def _read_shape(self, offset: int) -> Damage:
        tag, label, length = self._read_record(offset)
        *place, parts = _PLACE.unpack(self._file.read(_PLACE.size))
        rect = Rect(*place)
        if tag != _SHAPE or not rect.area or rect.overlap(self.bounds) != rect:
            raise ValueError
        hole_bytes = -(-rect.area // 8) if parts & _HAS_HOLE else 0
        data = zlib.decompressobj().decompress(self._file.read(length - _PLACE.size), hole_bytes + 8 * rect.area + 1)
        hole = matte = None
        if parts & _HAS_HOLE:
            bits = np.unpackbits(np.frombuffer(data, np.uint8, hole_bytes), count=rect.area)
            hole = bits.view(bool).reshape(rect.height, rect.width)
        if parts & _HAS_MATTE:
            layers = np.frombuffer(data, "<f2", offset=hole_bytes).reshape(4, rect.height, rect.width)
            matte = Matte(layers[0], np.ascontiguousarray(np.moveaxis(layers[1:], 0, 2)))
        return Damage(rect, hole, matte, self.kind, label)

    def _damaged(self) -> RequestError:
        return RequestError(f"{self._path.name} is damaged or is not a track file: run `vidinpaint detect` again.")
