"""HTTP requests for FFmpeg, which checks no certificate within HLS, and reads no answer to an upload."""

from __future__ import annotations

import http.client
import ssl
import urllib.request
from base64 import b64encode
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import suppress
from queue import Full, Queue
from threading import Thread
from typing import Any
from urllib.error import HTTPError
from urllib.parse import unquote, urlsplit

UNTRUSTED = "its certificate is not trusted; name its authority in SSL_CERT_FILE"
FAILURES = (OSError, ValueError, http.client.HTTPException)
_REFUSALS = (400, 401, 403, 404, 405, 501)
_QUEUED = 64  # writes


class Web:
    """Keeps cookies, follows redirects, and heeds the proxy settings."""

    def __init__(self, timeout: float) -> None:
        self.timeout = timeout
        self._opener = urllib.request.OpenerDirector()  # the usual one would open files too
        for handler in (
            urllib.request.ProxyHandler(),
            urllib.request.HTTPHandler(),
            urllib.request.HTTPSHandler(context=ssl.create_default_context()),
            urllib.request.HTTPCookieProcessor(),
            urllib.request.HTTPRedirectHandler(),
            urllib.request.HTTPErrorProcessor(),
            urllib.request.HTTPDefaultErrorHandler(),
            urllib.request.UnknownHandler(),
        ):
            self._opener.add_handler(handler)

    def open(self, url: str, method: str, headers: Mapping[str, str], body: Iterable[bytes] | None = None) -> Any:
        parts = urlsplit(url)
        login, _, host = parts.netloc.rpartition("@")
        request = urllib.request.Request(parts._replace(netloc=host).geturl(), body, dict(headers), method=method)
        if login:
            request.add_unredirected_header("Authorization", f"Basic {b64encode(unquote(login).encode()).decode()}")
        return self._opener.open(request, timeout=self.timeout)


def cause_of(error: BaseException) -> str:
    """Without the URL."""
    if isinstance(error, HTTPError):
        return f"the server refuses it with status {error.code}"
    inner = getattr(error, "reason", None)
    inner = inner if isinstance(inner, OSError) else error
    if isinstance(inner, ssl.SSLCertVerificationError):
        return UNTRUSTED
    return getattr(inner, "strerror", None) or ("it does not answer" if isinstance(inner, TimeoutError) else "it broke")


def is_refusal(error: BaseException) -> bool:
    """Whether to try again would not help."""
    return (isinstance(error, HTTPError) and error.code in _REFUSALS) or cause_of(error) == UNTRUSTED


class Upload:
    """A file object for a muxer, which is sent as it is written. It raises nothing: failures go into `failures`."""

    def __init__(self, web: Web, url: str, method: str, failures: list[Exception]) -> None:
        self._web, self._failures = web, failures
        self._queue, self._sent = Queue[bytes](_QUEUED), Future[None]()
        Thread(target=self._send, args=(url, method), name="upload", daemon=True).start()

    def write(self, data: bytes) -> int:
        while not self._sent.done():  # its socket has the time limit
            with suppress(Full):
                self._queue.put(bytes(data), timeout=0.1)
                break
        return len(data)

    def close(self) -> None:
        self.write(b"")
        self._sent.result()

    def _send(self, url: str, method: str) -> None:
        body: Iterator[bytes] | None = None if method == "DELETE" else iter(self._queue.get, b"")
        try:
            self._web.open(url, method, {"Content-Type": "application/octet-stream"}, body).close()
        except FAILURES as error:
            if method != "DELETE":  # many servers clear old segments away themselves
                self._failures.append(error)
        finally:
            self._sent.set_result(None)
