"""The cores and the memory that a run may use.

Only the numbers of threads and workers follow the machine. Whatever could change a picture, such as how many frames
are held to borrow from, is the same everywhere.
"""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

# Bytes that one process may hold, by use.
WINDOW = 300 << 20  # frames to borrow from
LARGEST_WINDOW = 3 << 30  # pictures too large for a useful window may stretch it this far
DETECTOR = 256 << 20  # frames that a detector holds back
IMAGE_FILES = 1 << 30  # files being decoded or encoded side by side
EDITOR_CACHE = 512 << 20
QUEUED_PIXELS = 3 * 1920 * 1080  # between two threads

_LIBRARIES = 400 << 20  # with the kernels and networks loaded
_FRAMES_IN_FLIGHT = 100  # in the codecs and the queues
_FULL_HD = 1920 * 1080 * 3 // 2  # bytes
_THREADS_PER_WORKER = 4  # beyond this, one interpreter's lock leaves cores idle
_CGROUP = Path("/sys/fs/cgroup")

_limit: int | None = None


class Share(NamedTuple):
    workers: int
    threads: int  # for each


def _cgroup_numbers(*files: str) -> list[int]:
    """Empty where there is no such limit."""
    with suppress(OSError, ValueError):
        numbers = [int(word) for file in files for word in (_CGROUP / file).read_text().split()]
        return numbers if min(numbers) > 0 else []
    return []


def _visible_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def cores() -> int:
    """What the CPU affinity and a container's quota leave of the machine."""
    quota = _cgroup_numbers("cpu.max") or _cgroup_numbers("cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us")
    return min(_visible_cores(), math.ceil(quota[0] / quota[1])) if quota else _visible_cores()


def memory() -> int:
    import psutil

    limits = _cgroup_numbers("memory.max") + _cgroup_numbers("memory/memory.limit_in_bytes")
    return int(min([psutil.virtual_memory().total, *limits]))


def limit_threads(count: int | None) -> None:
    """Bound this process's pool, and each codec that is opened from now on. None gives it every core."""
    global _limit
    _limit = count


@contextmanager
def threads_limited(count: int | None) -> Iterator[None]:
    before = _limit
    limit_threads(count or before)
    try:
        yield
    finally:
        limit_threads(before)


def threads() -> int:
    return _limit or cores()


def codec_threads() -> int:
    """0 lets a codec choose, which it does best unless there is a limit that it cannot see."""
    return _limit or (0 if cores() == _visible_cores() else cores())


def file_threads(frame_bytes: int) -> int:
    """For reading or writing image files. Each holds the samples, their conversion and the file."""
    return max(1, min(threads(), IMAGE_FILES // (3 * frame_bytes)))


def bytes_per_worker(frame_bytes: int = _FULL_HD) -> int:
    window = min(LARGEST_WINDOW, max(WINDOW, WINDOW * frame_bytes // (2 * _FULL_HD)))
    return _LIBRARIES + window + DETECTOR + min(_FRAMES_IN_FLIGHT * frame_bytes, 2 * IMAGE_FILES)


def share_for_batch(workers: int | None, threads: int | None, frame_bytes: int = _FULL_HD) -> Share:
    """A worker a core, as far as memory goes, unless the user gave either number."""
    workers = workers or max(1, min(cores() // (threads or 1), memory() // bytes_per_worker(frame_bytes)))
    return Share(workers, threads or max(1, cores() // workers))


def share_for_file(workers: int | None, threads: int | None, frame_bytes: int) -> Share:
    """Threads come first, since they need no cuts and no overlap. `threads` alone bounds the whole run."""
    if workers is None and threads is not None:
        return Share(1, threads)
    return share_for_batch(workers or share_for_batch(None, _THREADS_PER_WORKER, frame_bytes).workers, threads)
