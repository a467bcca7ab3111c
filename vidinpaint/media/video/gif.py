"""The parts of a GIF that FFmpeg's muxer does not carry over."""

import re
from pathlib import Path


def loop_count(path: Path) -> int:
    """As the muxer counts: 0 is for ever, and -1 plays once."""
    with path.open("rb") as file:
        match = re.search(rb"NETSCAPE2\.0\x03\x01(..)", file.read(1 << 16), re.DOTALL)
    return int.from_bytes(match[1], "little") if match else -1


def add_comment(path: Path, comment: str) -> None:
    data = comment.encode(errors="surrogateescape")
    blocks = (data[start : start + 255] for start in range(0, len(data), 255))
    with path.open("r+b") as file:
        file.seek(-1, 2)  # over the trailer
        file.write(b"\x21\xfe" + b"".join(bytes([len(block)]) + block for block in blocks) + b"\0;")
