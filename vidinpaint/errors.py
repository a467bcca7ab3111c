"""The errors that the library raises. Each message is one line naming the cause and the remedy."""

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


def suggest(word: str, choices: Iterable[str]) -> str:
    """The remedy for a misspelt name: the nearest match, or else all the choices."""
    names = sorted(choices)
    nearest = get_close_matches(word.lower(), names, n=1)
    if nearest:
        return f"did you mean '{nearest[0]}'?"
    return f"choose from {', '.join(names)}." if names else "leave it out."
