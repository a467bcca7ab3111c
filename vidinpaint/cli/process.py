"""Process-wide settings that a command may make and a library must not."""

import atexit
import ctypes
import gc
import os
import sys
import threading
from collections.abc import Callable

from vidinpaint import budget

_START_UP_SECONDS = 1.5
# glibc's setting, its number for mallopt, and our value.
_ALLOCATOR = (
    ("MALLOC_TRIM_THRESHOLD_", -1, 1 << 30),
    ("MALLOC_MMAP_THRESHOLD_", -3, 5 << 19),  # under a 1080p frame, since those would fragment the heap
    ("MALLOC_ARENA_MAX", -8, 1),
)


def tune_process() -> None:
    """Call before numpy and OpenCV load. Worker processes inherit the settings; the user's own are kept."""
    # The stages and the codecs already fill the cores; idle pool threads would only spin against them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("OPENCV_FOR_THREADS_NUM", str(max(1, budget.cores() // 4)))
    # Every short kernel gives up the GIL, and by default may wait 5 ms to get it back.
    sys.setswitchinterval(0.0005)
    # numba loads SciPy, where it is installed, for linear algebra that no kernel uses.
    sys.modules.setdefault("scipy.linalg.cython_blas", None)  # type: ignore[arg-type]
    # glibc hands picture-sized buffers back to the system, and faulting them in again costs more than the maths.
    mallopt = getattr(ctypes.CDLL(None), "mallopt", None) if sys.platform == "linux" else None
    for name, setting, value in _ALLOCATOR:
        if mallopt and name not in os.environ:
            os.environ[name] = str(value)
            mallopt(setting, value)


def occupy_standard_streams() -> None:
    """Were one closed, the next file opened would get its number, and a library's message would land in the video."""
    # Standard output is opened the wrong way round, so that writing to it still fails.
    for name, flags, mode in (("stdin", os.O_RDONLY, "r"), ("stdout", os.O_RDONLY, "w"), ("stderr", os.O_WRONLY, "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, os.fdopen(os.open(os.devnull, flags), mode, errors="backslashreplace"))
    # Windows gives a redirected output its ANSI code page, which lacks most of the world's letters.
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]


def exit_without_teardown() -> Callable[[int], None]:
    """A `sys.exit` that joins threads and runs exit handlers, but frees no objects. Get it before libraries load.

    Freeing numba's would only delay the exit, and OpenImageIO prints a report if any of its own are left.
    """
    statuses: list[int] = []
    atexit.register(lambda: statuses and os._exit(statuses[0]))  # the first registered runs last; `console` flushes

    def leave(status: int) -> None:
        statuses.append(status)
        sys.exit(status)

    return leave


def postpone_collecting() -> None:
    """Loading the libraries makes many objects and no garbage, and searching them takes a sixth of the start-up."""

    def resume() -> None:
        gc.freeze()
        gc.set_threshold(10_000)  # the compiler makes objects by the million
        gc.enable()

    gc.disable()
    timer = threading.Timer(_START_UP_SECONDS, resume)
    timer.daemon = True
    timer.start()
