"""The page's files and its requests. The routes are private to the page and change with it."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.concurrency import run_in_threadpool

from vidinpaint.editor.session import Session
from vidinpaint.editor.tasks import Cancelled, in_plain_words
from vidinpaint.errors import VidinpaintError
from vidinpaint.job.fields import Fields
from vidinpaint.job.text import parse_json

_PAGE = Path(__file__).with_name("page")
# Stated here because Windows takes media types from its registry, where .js is often plain text.
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


def build_app(session: Session) -> FastAPI:
    app = FastAPI(openapi_url=None)
    files = {path.relative_to(_PAGE).as_posix(): path for path in _PAGE.rglob("*") if path.suffix in _MEDIA_TYPES}
    actions: dict[str, Callable[[Fields], Any]] = {
        "colour": session.colour,
        "preview": session.preview,
        "loop": session.loop,
        "detect": session.detect,
        "follow": session.follow,
        "tighten": session.tighten,
        "shot": session.shot,
        "subtitles": session.subtitles,
        "draft": session.keep_draft,
        "load": session.load,
        "save": session.save,
        "command": session.command,
        "render": session.render,
        "export": session.export,
        "frame": session.export_frame,
        "plate": session.plate,
        "cancel": lambda request: session.tasks.cancel(request.need("id", request.whole("id"))),
        "dismiss": lambda request: session.tasks.dismiss(request.need("id", request.whole("id"))),
    }

    @app.get("/api/session")
    def describe() -> Response:
        return _answer(session.describe)

    @app.get("/api/draft")
    def draft() -> Response:
        return _answer(session.workspace.draft.describe)

    @app.get("/api/tasks")
    def tasks() -> Response:
        return _answer(session.tasks.describe)

    @app.get("/api/frame/{index}")
    def frame(index: int, exact: bool = False) -> Response:
        return _answer(lambda: Response(session.frame(index, exact), media_type=f"image/{'png' if exact else 'jpeg'}"))

    @app.get("/api/thumbnail/{index}")
    def thumbnail(index: int) -> Response:
        return _answer(lambda: Response(session.thumbnail(index), media_type="image/jpeg"))

    @app.post("/api/{action}")
    async def act(action: str, request: Request) -> Response:
        if action not in actions:
            return _json({"error": "The editor has no such action: reload the page."}, 404)
        text = (await request.body()).decode(errors="replace")

        def run() -> Any:
            return actions[action](Fields(parse_json(text, "The request"), "The request", session.workspace.job_folder))

        return await run_in_threadpool(_answer, run)

    @app.get("/{name:path}")
    def page(name: str) -> Response:
        if path := files.get(name or "index.html"):
            return Response(path.read_bytes(), media_type=_MEDIA_TYPES[path.suffix])
        return _json({"error": "The editor has no such page: open the address that `vidinpaint edit` printed."}, 404)

    return app


def _answer(produce: Callable[[], Any]) -> Response:
    try:
        result = produce()
    except Cancelled:
        return _json({"cancelled": True})
    except Exception as error:
        return _json({"error": in_plain_words(error)}, 400 if isinstance(error, VidinpaintError) else 500)
    return result if isinstance(result, Response) else _json(result)


def _json(value: Any, status: int = 200) -> Response:
    # ASCII, so that a file name that is not UTF-8 survives.
    return Response(json.dumps(value, separators=(",", ":")), status, media_type="application/json")
