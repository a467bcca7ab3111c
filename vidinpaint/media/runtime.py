"""Settings of the codec libraries that hold for the whole process."""

import gc
import logging
import os
import sys

import av
import numpy as np

_HEADROOM, _BYTES_PER_PIXEL = 128 << 20, 16  # more than a codec asks for at once

# FFmpeg's errors give the reason for a failure and reveal damage, so they are collected, but never printed.
logging.getLogger("libav").addHandler(logging.NullHandler())
av.logging.set_level(av.logging.ERROR)
av.logging.set_skip_repeated(False)
os.environ.setdefault("SVT_LOG", "0")
if sys.platform != "win32":  # to collect a parent's codec would wait for threads that a fork does not have
    os.register_at_fork(after_in_child=gc.freeze)


def reason(error: BaseException) -> str:
    """Why a library call failed, as a phrase on one line."""
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return " ".join(text.split()).rstrip(".")


def check_memory(pixels: int = 0) -> None:
    """Call when a library fails on pictures of so many pixels: this raises MemoryError if that is why.

    Their own codes do not tell. A codec that is refused memory may blame the data, and bad data may ask for too much.
    """
    np.empty(max(_HEADROOM, _BYTES_PER_PIXEL * pixels), np.uint8)  # never touched, so it costs nothing
