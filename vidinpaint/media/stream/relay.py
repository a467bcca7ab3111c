"""Lets FFmpeg read an HTTPS source through this machine's loopback, with every certificate checked."""

from __future__ import annotations

import re
import secrets
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import PurePosixPath
from threading import Thread
from typing import Any
from urllib.error import HTTPError
from urllib.parse import quote, unquote, urljoin, urlsplit

from vidinpaint.media.stream.web import FAILURES, Web, cause_of

_PLAYLIST = b"#EXTM3U"
_URI = re.compile(r'(?<=URI=")[^"]+|^[^#\s][^\r\n]*', re.MULTILINE)
_ASKED, _ANSWERED = ("Range", "User-Agent"), ("Content-Type", "Content-Range", "Accept-Ranges")
_BLOCK, _LONGEST_PLAYLIST = 1 << 16, 1 << 24


class Relay(ThreadingHTTPServer):
    """It serves only those who know its secret, and stops with `close`."""

    def __init__(self, timeout: float) -> None:
        super().__init__(("127.0.0.1", 0), _Fetch)
        self.web, self.secret = Web(timeout), secrets.token_urlsafe()
        self.failure: str | None = None  # the latest
        Thread(target=self.serve_forever, args=(0.05,), name="relay", daemon=True).start()

    def local(self, url: str) -> str:
        """It keeps the extension, by which FFmpeg judges a segment."""
        extension = quote(PurePosixPath(urlsplit(url).path).suffix)
        return f"http://127.0.0.1:{self.server_port}/{self.secret}/{quote(url, safe='')}/file{extension}"

    def close(self) -> None:
        self.shutdown()
        self.server_close()

    def handle_error(self, request: Any, client_address: Any) -> None:
        """FFmpeg hangs up when it has read enough."""


class _Fetch(BaseHTTPRequestHandler):
    server: Relay

    def do_GET(self) -> None:
        _, secret, url, _ = self.path.split("/", 3)
        if not secrets.compare_digest(secret, self.server.secret):
            self.send_error(HTTPStatus.NOT_FOUND)
            return
        headers = {name: self.headers[name] for name in _ASKED if name in self.headers}
        try:
            answer = self.server.web.open(url := unquote(url), "GET", headers)
        except FAILURES as error:
            self.server.failure = cause_of(error)
            self.send_error(error.code if isinstance(error, HTTPError) else HTTPStatus.BAD_GATEWAY)
            return
        with answer, suppress(*FAILURES):
            # Unless it was redirected, what it names shares its login.
            self._pass_on(
                answer, url if urlsplit(url).netloc.endswith(f"@{urlsplit(answer.url).netloc}") else answer.url
            )

    def _pass_on(self, answer: Any, url: str) -> None:
        start = answer.read(len(_PLAYLIST))
        if start == _PLAYLIST:
            listed = (start + answer.read(_LONGEST_PLAYLIST)).decode(errors="replace")
            start = _URI.sub(lambda uri: self.server.local(urljoin(url, uri[0].strip())), listed).encode()
            status, headers = 200, {"Content-Type": "application/vnd.apple.mpegurl", "Content-Length": len(start)}
        else:
            status, headers = answer.status, {name: answer.headers[name] for name in (*_ANSWERED, "Content-Length")}
        self.send_response(status)
        for name, value in headers.items():
            if value is not None:
                self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(start)
        while block := answer.read1(_BLOCK):
            self.wfile.write(block)

    def log_message(self, format: str, *args: Any) -> None:
        """Its lines would hold the URL."""
