"""Arguments as people type them, where the shell or the parser would take them otherwise."""

import os
import re
from collections.abc import Sequence

_TAKE_A_BOX = ("--box", "--within", "--protect")
_NUMBERS = re.compile(r"(?:-?\d++[\s,;]*+)++(@.*)?", re.ASCII)
_FLAG = re.compile(r"-\w?|--[a-z-]*(=.*)?", re.DOTALL)


def as_meant(arguments: Sequence[str]) -> list[str]:
    """Join `--box 20, 30, 200, 80` that was left unquoted, and take `-clip.mp4` for the file of that name."""
    meant: list[str] = []
    for argument in arguments:
        if len(meant) > 1 and meant[-2] in _TAKE_A_BOX and _continues(meant[-1], argument):
            meant[-1] += f" {argument}"
        elif argument.startswith("-") and not _FLAG.fullmatch(argument) and os.path.lexists(argument):
            meant.append(f"./{argument}")
        else:
            meant.append(argument)
    return meant


def _continues(box: str, word: str) -> bool:
    unfinished = _NUMBERS.fullmatch(box) and "@" not in box and len(re.findall(r"\d+", box)) < 4
    return bool(unfinished and _NUMBERS.fullmatch(word))
