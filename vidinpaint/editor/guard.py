"""Lets through only the requests of the page that this run opened."""

from secrets import compare_digest

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from vidinpaint.job.text import MAX_BYTES

_POLICY = "default-src 'self'; img-src 'self' blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
_HEADERS = [
    (b"content-security-policy", _POLICY.encode()),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"cross-origin-opener-policy", b"same-origin"),
    (b"referrer-policy", b"same-origin"),
    (b"x-content-type-options", b"nosniff"),
    (b"cache-control", b"no-store"),
]


class Guard:
    """The token is the first part of every path. A cookie would also be sent to every other server on the machine."""

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app, self._token = app, token
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", ()), *_HEADERS]
            await send(message)

        if refusal := self._refusal(scope):
            response = JSONResponse({"error": refusal[1]}, refusal[0], {"connection": "close"})
            await response(scope, receive, send_with_headers)
        else:
            await self._app({**scope, "root_path": f"/{self._token}"}, receive, send_with_headers)

    def _refusal(self, scope: Scope) -> tuple[int, str] | None:
        headers = Headers(scope=scope)
        host = headers.get("host", "").lower()
        if host not in self._hosts:
            return 403, "The editor answers only at 127.0.0.1: open the address that `vidinpaint edit` printed."
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return 403, "The editor does not answer other pages: open the address that `vidinpaint edit` printed."
        given = scope["path"].removeprefix("/").partition("/")[0]
        if not compare_digest(given.encode(errors="replace"), self._token.encode()):
            return 403, "This address lacks the editor's token: open the one that `vidinpaint edit` printed."
        if "transfer-encoding" in headers:
            return 411, "The request does not state its size: send it with a Content-Length."
        if int(headers.get("content-length", 0)) > MAX_BYTES:
            return 413, f"The job is over {MAX_BYTES >> 20} MB: keep bulky shapes in mask files."
        return None
