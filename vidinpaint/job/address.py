"""URLs of streams, and names for them that are safe to print."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

from vidinpaint.errors import RequestError
from vidinpaint.job.text import MAX_BYTES, decode, read_bytes

# `Path` turns two slashes into one, so the usual schemes are known in that form too.
_START = r"(?:[a-z][a-z0-9+]+://|(?:udp|tcp|https?|rtmps?|rtsps?|srt):/)"
_LISTEN = re.compile(r"(?<=[?&])listen(=[^&]*)?(&|$)")


def is_url(place: object) -> bool:
    return re.match(_START, str(place), re.IGNORECASE) is not None


def looked_up(place: str) -> str:
    """The URL in the variable of `env:NAME` or in the file of `address:FILE`, which keep a key out of `ps`."""
    kind, _, name = place.partition(":")
    if kind not in ("env", "address") or not name or os.path.lexists(place):
        return place
    if kind == "env":
        url = os.environ.get(name, "").strip()
    else:
        url = decode(
            read_bytes(Path(name), "address", MAX_BYTES, "name the file that holds the URL"), "replace"
        ).strip()
    if not is_url(url):
        raise RequestError(f"The {'variable' if kind == 'env' else 'file'} {name} holds no URL: put one in it, alone.")
    return url


def safe_name(place: object) -> str:
    """A URL's host and port alone: passwords and keys turn up in every other part. Other names stay as they are."""
    if not is_url(place):
        return str(place)
    scheme, _, rest = str(place).partition(":")
    authority, tail = re.findall(r"/*([^/?#]*)(.*)", rest, re.DOTALL)[0]
    host = authority.rpartition("@")[2]
    if "@" in tail or not re.fullmatch(r"(\[[\w:.%]+\]|[\w.-]*)(:\d{1,5})?", host):
        return f"{scheme}://..."  # what looks like the host may be part of a password
    return f"{scheme}://{host}{'/...' if tail.startswith('/') and len(tail) > 1 else ''}"


def refuse_url(place: object) -> None:
    if is_url(place):
        raise RequestError(f"{safe_name(place)} is a URL, which only a plain `remove` takes: use a file here.")


def without_secrets(message: str) -> str:
    """A message with each URL in it cut down to its safe name."""
    return re.sub(rf"{_START}\S*[^\s'\").,:;/]", lambda url: safe_name(url[0]), message, flags=re.IGNORECASE)


@dataclass(frozen=True)
class Address:
    url: str = field(repr=False)
    name: str  # safe to print
    scheme: str
    host: str
    port: int | None
    listens: bool  # waits for the other side to connect
    is_playlist: bool

    @classmethod
    def parse(cls, place: object) -> Address:
        name = safe_name(place)
        scheme, _, rest = str(place).partition(":")
        url = f"{scheme.lower()}://{rest.removeprefix('/').removeprefix('/')}"
        try:
            parts = urlsplit(url)
            host, port = parts.hostname or "", parts.port
        except ValueError:
            parts = None
        if parts is None or not url.isprintable() or not (port or (host and parts.scheme not in ("udp", "tcp"))):
            raise RequestError(
                f"Cannot read the address {name}: give HOST:PORT, with any / ? # or @ in a password percent-encoded."
            )
        listens = dict(parse_qsl(parts.query, keep_blank_values=True)).get("listen", "0") != "0"
        if listens and parts.scheme != "tcp":  # the only protocol that FFmpeg lets say so in the URL
            url = _LISTEN.sub("", url).rstrip("?&")
        return cls(url, name, parts.scheme, host, port, listens, parts.path.lower().endswith(".m3u8"))
