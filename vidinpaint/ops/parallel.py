"""Sharing work out to threads, so that the result cannot depend on how many there are."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache
from typing import Any, Generic, TypeVar

from vidinpaint import budget
from vidinpaint.ops.window import SlidingWindow

T = TypeVar("T")
R = TypeVar("R")
_SHARED = "pool"


@cache
def _shared_pool(threads: int, process: int) -> ThreadPoolExecutor:
    """A fork has none of its parent's threads."""
    return ThreadPoolExecutor(threads, _SHARED)


def parallel_map(work: Callable[[T], R], items: Iterable[T], worth_it: bool = True) -> list[R]:
    """`work` must change nothing that another item's work reads. Small work is not `worth_it`: it holds the GIL."""
    items, threads = list(items), budget.threads()
    is_nested = threading.current_thread().name.startswith(_SHARED)  # it would wait for the threads that it occupies
    if min(len(items), threads) < 2 or is_nested or not worth_it:
        return [work(item) for item in items]
    futures = [_shared_pool(threads, os.getpid()).submit(work, item) for item in items]
    wait(futures)  # even after a failure, nothing is left running on the caller's data
    return [future.result() for future in futures]


class OrderedPool(Generic[T]):
    """Threads that work up to `ahead` calls ahead of the caller, who gets the results in order."""

    def __init__(self, name: str, threads: int, ahead: int) -> None:
        self._executor = ThreadPoolExecutor(threads, name) if ahead else None
        self._window = SlidingWindow[Future[T]](0, ahead)

    def push(self, work: Callable[..., T], *arguments: Any) -> list[T]:
        """Start some work, and return the oldest result if that is due."""
        if self._executor is None:
            return [work(*arguments)]
        return [due.item.result() for due in self._window.push(self._executor.submit(work, *arguments))]

    def flush(self) -> Iterator[T]:
        while self._window.waiting:
            yield self._window.advance().item.result()

    def close(self) -> None:
        if self._executor:
            self._executor.shutdown(cancel_futures=True)
