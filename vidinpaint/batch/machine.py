"""How many workers this machine can keep busy."""

import math
import os
from contextlib import suppress
from pathlib import Path

_BYTES_PER_WORKER = 3 << 29  # about what the balanced preset takes at 1080p
_CGROUP = Path("/sys/fs/cgroup")


def usable_cores() -> int:
    """In a container this is less than the machine has."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = map(int, (_CGROUP / "cpu.max").read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores


def default_workers() -> int:
    memory = math.inf
    with suppress(OSError, ValueError, AttributeError):
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(OSError, ValueError):
        memory = min(memory, int((_CGROUP / "memory.max").read_text()))
    return max(1, int(min(usable_cores(), memory / _BYTES_PER_WORKER)))
