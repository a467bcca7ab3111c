"""Runs a stage of the pipeline on its own thread, behind a bounded queue."""

import queue
import threading
from collections.abc import Generator, Iterator
from typing import Any, TypeVar

T = TypeVar("T")
_END = object()
_PATIENCE = 2.0  # seconds to wait for a stage that is stuck reading a pipe or compiling


class Threads:
    """Owns the stages' threads. Leaving the `with` block stops them all."""

    def __init__(self) -> None:
        self._stopping = threading.Event()
        self._threads: list[threading.Thread] = []

    def __enter__(self) -> "Threads":
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        for thread in self._threads:
            thread.join(_PATIENCE / len(self._threads))

    def ahead(self, items: Iterator[T], depth: int, name: str, head_start: int = 0) -> Iterator[T]:
        """Yield `items`, which another thread computes up to `depth` ahead. Its errors are raised here.

        The first `head_start` items need not wait for the consumer.
        """
        channel: queue.Queue[Any] = queue.Queue(max(depth, head_start))
        thread = threading.Thread(target=self._produce, args=(items, channel), name=name, daemon=True)
        self._threads.append(thread)
        thread.start()
        return self._consume(channel, depth)

    def _consume(self, channel: queue.Queue[Any], depth: int) -> Iterator[Any]:
        while True:
            if self._stopping.is_set():
                raise _Stopped
            try:
                item = channel.get(timeout=0.1)
            except queue.Empty:
                continue
            channel.maxsize = max(depth, channel.maxsize - 1)
            if item is _END:
                return
            if isinstance(item, BaseException):
                raise item
            yield item

    def _produce(self, items: Iterator[Any], channel: queue.Queue[Any]) -> None:
        try:
            for item in items:
                if not self._put(channel, item):
                    return
            self._put(channel, _END)
        except BaseException as error:
            self._put(channel, error)
        finally:
            if isinstance(items, Generator):
                items.close()

    def _put(self, channel: queue.Queue[Any], item: Any) -> bool:
        while not self._stopping.is_set():
            try:
                channel.put(item, timeout=0.1)
            except queue.Full:
                continue
            return True
        return False


class _Stopped(Exception):
    """Unwinds a stage whose consumer has gone, without letting it flush what it holds."""
