"""Just enough of Matroska's byte format to read the parts of a file, and to amend one that FFmpeg has written."""

from __future__ import annotations

from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

TRACKS, CHAPTERS, TAGS = 0x1654AE6B, 0x1043A770, 0x1254C367
_SEGMENT, _SEEK_HEAD, _CLUSTER = 0x18538067, 0x114D9B74, 0x1F43B675
_SEEK, _SEEK_ID, _SEEK_POSITION, _VOID, _CRC = 0x4DBB, 0x53AB, 0x53AC, 0xEC, 0xBF
_LONGEST_HEADER, _LARGEST_PART = 12, 1 << 24
_LONG = 8  # bytes in which FFmpeg states the segment's length

Children = list[tuple[int, bytes]]  # the id and the body of each


class _Element(NamedTuple):
    id: int
    start: int
    body: int
    end: int | None  # None when the length is not stated


def _elements(data: bytes, position: int = 0) -> Iterator[_Element]:
    while position + 1 < len(data):
        size_at = position + 9 - data[position].bit_length()
        if size_at >= len(data):
            return
        length = 9 - data[size_at].bit_length()
        body, unknown = size_at + length, (1 << 7 * length) - 1
        size = int.from_bytes(data[size_at:body]) & unknown
        yield _Element(int.from_bytes(data[position:size_at]), position, body, None if size == unknown else body + size)
        position = body + size


def children(data: bytes) -> Children:
    """Without padding and checksums."""
    return [(each.id, data[each.body : each.end]) for each in _elements(data) if each.id not in (_VOID, _CRC)]


def _header(id: int, size: int, size_length: int = 0) -> bytes:
    length = size_length or ((size + 1).bit_length() + 6) // 7
    return number(id) + (size | 1 << 7 * length).to_bytes(length)


def join(parts: Children) -> bytes:
    return b"".join(_header(id, len(body)) + body for id, body in parts)


def number(value: int) -> bytes:
    return value.to_bytes(max(1, (value.bit_length() + 7) // 8))


def _padding(size: int) -> bytes:
    length = 1 if size < 100 else _LONG
    return _header(_VOID, size - 1 - length, length).ljust(size, b"\0")


def segment_end(head: bytes) -> int | None:
    return next((each.end for each in _elements(head) if each.id == _SEGMENT), None)


class Segment:
    """The parts of a file that come before its clusters, or that its seek head lists."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._parts = file, dict[int, _Element]()
        self._origin = position = next((each.body for each in _elements(file.read(256)) if each.id == _SEGMENT), 0)
        while (part := self._at(position)) and part.id != _CLUSTER and part.end:
            self._parts.setdefault(part.id, part)
            position = part.end
        for _, seek in children(self.read(_SEEK_HEAD)):
            if part := self._at(self._origin + int.from_bytes(dict(children(seek)).get(_SEEK_POSITION, b""))):
                self._parts.setdefault(part.id, part)
        self._parts.pop(_VOID, None)

    def read(self, id: int) -> bytes:
        """The body of a part; empty if there is none."""
        if not (part := self._parts.get(id)) or not part.end or part.end - part.body > _LARGEST_PART:
            return b""
        self._file.seek(part.body)
        return self._file.read(part.end - part.body)

    def write(self, bodies: dict[int, bytes]) -> bool:
        """Replace these parts, and move no picture data. False, with nothing changed, if there is no room.

        Players need the track list at the start, so that grows into the padding that FFmpeg leaves after the seek
        head. Other parts go to the end of the file.
        """
        file, origin, tracks = self._file, self._origin, self._parts[TRACKS]
        assert tracks.end
        leading = sorted((each for each in self._parts.values() if origin < each.start <= tracks.start), key=_start)
        moved = {each.id: join([(each.id, bodies.get(each.id) or self.read(each.id))]) for each in leading}
        added = {id: join([(id, body)]) for id, body in bodies.items() if id not in moved}
        places, length = {id: part.start for id, part in self._parts.items() if id != _SEEK_HEAD}, file.seek(0, 2)
        for position, parts in ((tracks.end - sum(map(len, moved.values())), moved), (length, added)):
            for id, data in parts.items():
                places[id], position = position, position + len(data)
        if places[leading[0].id] < origin:
            return False
        seeks = [join([(_SEEK_ID, number(id)), (_SEEK_POSITION, number(at - origin))]) for id, at in places.items()]
        head = join([(_SEEK_HEAD, join([(_SEEK, each) for each in seeks]))])
        if (room := places[leading[0].id] - origin - len(head)) < len(_padding(2)):
            return False
        end = length + file.write(b"".join(added.values()))
        for old in filter(None, map(self._parts.get, added)):
            file.seek(old.start)
            file.write(_padding((old.end or old.body) - old.start))
        file.seek(origin - len(header := _header(_SEGMENT, end - origin, _LONG)))
        file.write(header + head + _padding(room) + b"".join(moved.values()))
        return True

    def _at(self, position: int) -> _Element | None:
        if position >= self._file.seek(0, 2):
            return None
        self._file.seek(position)
        found = next(_elements(self._file.read(_LONGEST_HEADER)), None)
        return found and _Element(found.id, position, position + found.body, found.end and position + found.end)


def _start(element: _Element) -> int:
    return element.start
