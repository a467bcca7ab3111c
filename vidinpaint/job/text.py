"""JSON files as editors save them, and as people like to read them."""

import json
import re
from itertools import accumulate
from pathlib import Path
from typing import Any

from vidinpaint.errors import RequestError
from vidinpaint.job.text_files import read_text

MAX_BYTES = 16 << 20
MAX_NESTING = 16
_STRING = re.compile(r'"(?:[^"\\]|\\.)*+"?', re.DOTALL)
_DEPTH_STEPS = {"[": 1, "{": 1, "]": -1, "}": -1}
_LINE_WIDTH = 100


def read_json(path: Path) -> Any:
    text = read_text(path, "job", MAX_BYTES, "keep bulky shapes in mask files.")
    return parse_json(text, f"The job {path.name}")


def parse_json(text: str, place: str) -> Any:
    brackets = re.sub(r"[^][{}]+", "", _STRING.sub("", text))
    if max(accumulate(map(_DEPTH_STEPS.__getitem__, brackets)), default=0) > MAX_NESTING:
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
