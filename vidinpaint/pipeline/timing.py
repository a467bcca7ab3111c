"""Measures the time that each stage of a chain of iterators spends on its own work."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock
from time import perf_counter
from typing import TypeVar

T = TypeVar("T")


class StageClock:
    def __init__(self) -> None:
        self._seconds: defaultdict[str, float] = defaultdict(float)
        self._lock = Lock()

    @contextmanager
    def running(self, stage: str, sign: int = 1) -> Iterator[None]:
        start = perf_counter()
        try:
            yield
        finally:
            with self._lock:
                self._seconds[stage] += sign * (perf_counter() - start)

    def output_of(self, stage: str, items: Iterator[T]) -> Iterator[T]:
        """Count the time taken to produce `items` towards a stage."""
        return self._timed(stage, items, 1)

    def input_of(self, stage: str, items: Iterator[T]) -> Iterator[T]:
        """Take the time spent waiting for `items` off a stage."""
        return self._timed(stage, items, -1)

    def seconds(self) -> dict[str, float]:
        return {stage: round(max(0.0, seconds), 3) for stage, seconds in list(self._seconds.items())}

    def _timed(self, stage: str, items: Iterator[T], sign: int) -> Iterator[T]:
        while True:
            with self.running(stage, sign):
                item = next(items, None)
            if item is None:
                return
            yield item
