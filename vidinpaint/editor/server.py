"""Serves one session on the loopback address."""

from __future__ import annotations

import os
import socket
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from secrets import token_hex
from threading import Thread
from typing import NamedTuple

import uvicorn

from vidinpaint.editor.guard import Guard
from vidinpaint.editor.routes import build_app
from vidinpaint.editor.session import Session
from vidinpaint.errors import RequestError

_HOST = "127.0.0.1"


class Editor(NamedTuple):
    address: str
    thread: Thread


@contextmanager
def running_editor(source: str | Path, job: str | Path | None = None, port: int = 0) -> Iterator[Editor]:
    """Serve until the block ends, then cancel what is under way. Port 0 takes any free one."""
    with _listen(port) as listener, closing(Session(source, job)) as session:
        port, token = listener.getsockname()[1], token_hex(16)
        config = uvicorn.Config(
            Guard(build_app(session), token, port),
            log_config=None,
            log_level="error",
            access_log=False,  # it would print the token
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_keep_alive=120,
        )
        server = uvicorn.Server(config)
        thread = Thread(target=server.run, args=([listener],), name="server", daemon=True)
        thread.start()
        Thread(target=session.previews.warm_up, name="warm-up", daemon=True).start()
        try:
            yield Editor(f"http://{_HOST}:{port}/{token}/", thread)
        finally:
            session.tasks.cancel_all()  # or a render would go on while the server winds down
            session.previews.interrupt()
            server.should_exit = True
            thread.join(3)


def _listen(port: int) -> socket.socket:
    try:
        listener = socket.create_server((_HOST, port))
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise RequestError(f"Cannot listen on port {port} ({cause}): give another --port, or leave it out.") from None
    # Connections inherit this. Without it each small answer waits 40 ms for the acknowledgement of its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
