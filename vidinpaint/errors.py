"""The errors that the library raises. Each message is one line naming the cause and the remedy."""

import errno
from collections.abc import Iterable
from difflib import get_close_matches


class VidinpaintError(Exception):
    """Base of every error raised on purpose."""

    exit_code = 1


class RequestError(VidinpaintError):
    """The flags, the job or a mask ask for something that cannot be done."""

    exit_code = 2


class InputError(VidinpaintError):
    """The input is missing or is not a picture that can be read."""

    exit_code = 3


class OutputError(VidinpaintError):
    """The output cannot be written."""

    exit_code = 4


class DamagedInputError(VidinpaintError):
    """Part of the input did not decode. The output is complete and holds the rest, repaired."""

    exit_code = 5


class BatchError(VidinpaintError):
    """Some files of a batch failed. The others are complete."""

    exit_code = 6


class OutOfMemoryError(VidinpaintError):
    exit_code = 7


class LeftoverError(VidinpaintError):
    """Under `--strict`: the output is complete, but something is left in it, or nothing was removed."""

    exit_code = 8


# How OpenCV, the C++ runtime, the loader and `threading` say that memory was refused.
_NO_MEMORY = (
    "Insufficient memory",
    "bad_alloc",
    "failed to map segment",
    "can't start new thread",
    "Cannot allocate memory",
)


def is_out_of_memory(error: BaseException) -> bool:
    refused = isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM
    earlier = error.__cause__ or error.__context__
    return refused or any(words in str(error) for words in _NO_MEMORY) or bool(earlier and is_out_of_memory(earlier))


def foreseen(error: BaseException) -> VidinpaintError | None:
    """A failure as the user should hear of it. None for a fault of the program's own."""
    if isinstance(error, VidinpaintError):
        return type(error)(str(error))  # without its traceback, which holds frames
    if is_out_of_memory(error):
        return OutOfMemoryError("Out of memory: try --preset fast, a smaller --lookahead, or fewer --workers.")
    if isinstance(error, OSError):
        return OutputError(f"{error.filename or 'Writing'}: {error.strerror or error}. Check the path and the disk.")
    return None


def lost_frame(name: str, index: int) -> InputError:
    return InputError(f"Frame {index} of {name} does not decode: choose another moment.")


def suggest(word: str, choices: Iterable[str]) -> str:
    """The remedy for a misspelt name: the nearest match, or else all the choices."""
    names = sorted(choices)
    nearest = get_close_matches(word.lower(), names, n=1)
    if nearest:
        return f"did you mean '{nearest[0]}'?"
    return f"choose from {', '.join(names)}." if names else "leave it out."
