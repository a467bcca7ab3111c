"""JSON files as editors save them, and as people like to read them."""

import json
import re
from pathlib import Path
from typing import Any

from vidinpaint.errors import RequestError

MAX_BYTES = 16 << 20
MAX_NESTING = 16
_STRING = re.compile(r'"(?:[^"\\]|\\.)*+"?', re.DOTALL)
_LINE_WIDTH = 100


def read_json(path: Path) -> Any:
    """Parse UTF-8, UTF-16 or Windows-1252 JSON, with or without a byte order mark."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise RequestError(f"Cannot read the job {path}: {error.strerror}. Check the path.") from None
    if len(data) > MAX_BYTES:
        raise RequestError(f"The job {path.name} is over {MAX_BYTES >> 20} MB: keep bulky shapes in mask files.")
    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    return parse_json(text, f"The job {path.name}")


def parse_json(text: str, place: str) -> Any:
    depth = 0
    for bracket in re.finditer(r"[][{}]", _STRING.sub("", text)):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > MAX_NESTING:
            raise RequestError(f"{place} nests more than {MAX_NESTING} levels deep, which no job does: check the file.")

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        for key, value in pairs:
            if key in entries:
                raise RequestError(f"{place} gives {json.dumps(key[:40])} twice in one object: keep one of them.")
            entries[key] = value
        return entries

    try:
        return json.loads(text.rstrip("\x1a\0 \r\n"), object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise RequestError(
            f"{place} is not JSON ({error.msg}): correct line {error.lineno}, column {error.colno}."
        ) from None
    except ValueError:
        raise RequestError(f"{place} holds a number that is too long: correct it.") from None


def readable_json(value: Any, indent: str = "") -> str:
    """Indented JSON in which whatever fits on a line stays on one."""
    flat = json.dumps(value, ensure_ascii=False)
    flat = re.sub("[\ud800-\udfff]", lambda match: f"\\u{ord(match[0]):04x}", flat)  # names that are not UTF-8
    deeper = indent + "  "
    if indent and len(indent) + len(flat) <= _LINE_WIDTH:
        return flat
    if isinstance(value, dict) and value:
        lines = [f"{deeper}{json.dumps(key)}: {readable_json(item, deeper)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and any(isinstance(item, dict | str) for item in value):
        return "[\n" + ",\n".join(deeper + readable_json(item, deeper) for item in value) + f"\n{indent}]"
    return flat
