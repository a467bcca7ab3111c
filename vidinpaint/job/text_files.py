"""Small text files, in whichever encoding an editor saved them."""

import codecs
from pathlib import Path

from vidinpaint.errors import RequestError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_text(path: Path, what: str, limit: int, if_too_large: str) -> str:
    """UTF-8, UTF-16 or UTF-32 of at most `limit` bytes. Anything else is taken for Windows-1252."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise RequestError(f"Cannot read the {what} '{path}' ({error.strerror}): check the path.") from None
    if len(data) > limit:
        raise RequestError(f"The {what} '{path.name}' is over {limit >> 20} MB: {if_too_large}")
    encoding = _encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return data.decode("cp1252" if encoding == "utf-8" else encoding, errors="replace")


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 8:  # ASCII in two bytes each
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
