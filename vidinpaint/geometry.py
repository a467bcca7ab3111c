"""Rectangles of whole pixels."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import product
from typing import Generic, NamedTuple, TypeVar

T = TypeVar("T")
_BUCKET = 128  # pixels a side


class Rect(NamedTuple):
    x: int
    y: int
    width: int
    height: int

    @classmethod
    def between(cls, left: int, top: int, right: int, bottom: int) -> Rect:
        return cls(left, top, max(0, right - left), max(0, bottom - top))

    @property
    def right(self) -> int:
        return self.x + self.width

    @property
    def bottom(self) -> int:
        return self.y + self.height

    @property
    def area(self) -> int:
        return self.width * self.height

    @property
    def slices(self) -> tuple[slice, slice]:
        """Rows and columns, to index an array with."""
        return slice(self.y, self.bottom), slice(self.x, self.right)

    def grown(self, margin: int) -> Rect:
        return Rect.between(self.x - margin, self.y - margin, self.right + margin, self.bottom + margin)

    def moved(self, dx: int, dy: int) -> Rect:
        return Rect(self.x + dx, self.y + dy, self.width, self.height)

    def inside(self, outer: Rect) -> Rect:
        """The same place, counted from the corner of `outer`."""
        return self.moved(-outer.x, -outer.y)

    def overlap(self, other: Rect) -> Rect:
        """The common part; its area is 0 when there is none."""
        left, top = max(self.x, other.x), max(self.y, other.y)
        return Rect.between(left, top, min(self.right, other.right), min(self.bottom, other.bottom))

    def union(self, other: Rect) -> Rect:
        left, top = min(self.x, other.x), min(self.y, other.y)
        return Rect.between(left, top, max(self.right, other.right), max(self.bottom, other.bottom))

    def aligned(self, step: int) -> Rect:
        """The smallest cover whose edges are multiples of `step`."""
        left, top = self.x // step * step, self.y // step * step
        return Rect.between(left, top, -(-self.right // step) * step, -(-self.bottom // step) * step)

    def scaled(self, scale_x: float, scale_y: float) -> Rect:
        left, top = round(self.x * scale_x), round(self.y * scale_y)
        right, bottom = round(self.right * scale_x), round(self.bottom * scale_y)
        return Rect.between(left, top, max(right, left + 1), max(bottom, top + 1))

    def __str__(self) -> str:
        return f"{self.x},{self.y},{self.width},{self.height}"


class RectIndex(Generic[T]):
    """Finds things by place, at a cost that does not grow with the number that lie elsewhere."""

    def __init__(self, entries: Iterable[tuple[Rect, T]] = ()) -> None:
        self._entries: list[tuple[Rect, T]] = []
        self._buckets: dict[tuple[int, int], list[int]] = {}
        for rect, item in entries:
            self.add(rect, item)

    def add(self, rect: Rect, item: T) -> None:
        for bucket in _buckets(rect):
            self._buckets.setdefault(bucket, []).append(len(self._entries))
        self._entries.append((rect, item))

    def overlapping(self, rect: Rect) -> list[tuple[Rect, T]]:
        """In the order in which they were added."""
        if not self._entries:
            return []
        near = sorted({number for bucket in _buckets(rect) for number in self._buckets.get(bucket, ())})
        return [entry for number in near if (entry := self._entries[number])[0].overlap(rect).area]


def _buckets(rect: Rect) -> Iterable[tuple[int, int]]:
    columns, rows = (
        range(low // _BUCKET, -(-high // _BUCKET)) for low, high in ((rect.x, rect.right), (rect.y, rect.bottom))
    )
    return product(columns, rows)
