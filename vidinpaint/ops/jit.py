"""The one way that kernels are compiled."""

from collections.abc import Callable
from typing import Any

import numba

# Not "nnan" or "ninf": kernels use infinity as a plain value.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, cache on disk and release the GIL.

    A cached kernel goes stale when one that it calls in another file changes, so call across files from Python.
    """
    return _compile(function)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """A small helper of a kernel in the same file. Python cannot call it, which saves compiling the glue."""
    return _compile(function, forceinline=True, no_cpython_wrapper=True)


def _compile(function: Callable[..., Any], **extra: Any) -> Callable[..., Any]:
    settings = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True, **extra}
    try:
        return numba.njit(cache=True, **settings)(function)
    except RuntimeError:  # no folder is writable, so compile on every run
        return numba.njit(**settings)(function)
