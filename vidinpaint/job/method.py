"""The text form of a method and its options: `name:key=value,key=value`."""

import re
from collections.abc import Callable

from vidinpaint.errors import RequestError

_FILE_OPTION = "barriers"
_NOT_FILES = ("auto", "none")


def split_method(text: str) -> tuple[str, dict[str, str]]:
    name, _, rest = text.strip().partition(":")
    options = {}
    # A separator counts only before another key, so that file names may hold commas and colons.
    for part in re.split(r"[,:]\s*(?=[\w-]+\s*=)", rest) if rest.strip() else []:
        key, equals, value = part.partition("=")
        if not equals:
            raise RequestError(f"Cannot read the method '{text}': write it like telea:radius=5.")
        options[key.strip().lower().replace("_", "-")] = value.strip()
    return name.strip().lower().replace("_", "-"), options


def method_file(text: str) -> str | None:
    """The file that a method's options name, if any."""
    value = split_method(text)[1].get(_FILE_OPTION)
    return None if value in _NOT_FILES else value


def with_files_moved(text: str, move: Callable[[str], str]) -> str:
    """The same method with its file name rewritten, as when a job is saved elsewhere."""
    if not method_file(text):
        return text
    name, options = split_method(text)
    options[_FILE_OPTION] = move(options[_FILE_OPTION])
    return f"{name}:{','.join(f'{key}={value}' for key, value in options.items())}"
