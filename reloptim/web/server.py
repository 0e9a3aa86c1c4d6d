"""The server: one page, its uploads, and a stream of events for each piece of work."""

import asyncio
import json
import secrets
import socket
from collections.abc import AsyncIterator, Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Literal

import uvicorn
from fastapi import FastAPI, Query, Request
from fastapi.responses import HTMLResponse, PlainTextResponse, StreamingResponse

from reloptim.core.errors import InputError, Place
from reloptim.report.blocks import sentence
from reloptim.web import starts, uploads
from reloptim.web.draft import Draft
from reloptim.web.guard import Guard
from reloptim.web.templates import render
from reloptim.web.workers import Workers

_HOST = "127.0.0.1"
_POLICY = (
    "default-src 'none'; script-src 'nonce-{}'; style-src 'unsafe-inline'; img-src data:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
PageId = Annotated[str, Query(pattern="^[0-9a-f]{32}$")]
Task = Literal["edit", "what_if", "whole", "report", "workbook", "study"]


def serve(port: int, announce: Callable[[str], None]) -> None:
    """Serve until interrupted. `announce` is given the address once it can be opened."""
    try:
        listener = socket.create_server((_HOST, port))
    except OSError:
        raise InputError(
            f"port {port} is in use, or not allowed. Choose another, or leave it out.", Place("--port")
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    host, token = f"{_HOST}:{listener.getsockname()[1]}".removesuffix(":80"), secrets.token_urlsafe(24)
    with listener, TemporaryDirectory(prefix="reloptim-", ignore_cleanup_errors=True) as root:
        workers = Workers()
        try:
            app = Guard(_application(Path(root), workers), host, token, uploads.MAX_BYTES)
            config = uvicorn.Config(
                app, log_level="critical", lifespan="off", ws="none", timeout_graceful_shutdown=1
            )
            announce(f"http://{host}/?token={token}")
            uvicorn.Server(config).run([listener])
        finally:
            workers.close()


def _application(root: Path, workers: Workers) -> FastAPI:
    app = FastAPI(openapi_url=None)

    def folder_of(page: str) -> Path:
        (root / page).mkdir(exist_ok=True)
        return root / page

    @app.exception_handler(InputError)
    def refuse(_: Request, error: InputError) -> PlainTextResponse:
        return PlainTextResponse(sentence(str(error)), 400)

    @app.exception_handler(OSError)
    def trouble(_: Request, error: OSError) -> PlainTextResponse:
        return PlainTextResponse(f"The system reports: {error.strerror}. Put that right, and try again.", 507)

    @app.get("/")
    def page() -> HTMLResponse:
        nonce = secrets.token_urlsafe(16)
        html = render(
            "page.html",
            questions=starts.questions(),
            examples=starts.examples(),
            nonce=nonce,
            max_bytes=uploads.MAX_BYTES,
        )
        return HTMLResponse(html, headers={"Content-Security-Policy": _POLICY.format(nonce)})

    @app.post("/upload")
    async def upload(page: PageId, name: str, request: Request) -> list[str]:
        return await asyncio.to_thread(uploads.store, folder_of(page), name, await request.body())

    @app.post("/start")
    def start(page: PageId, question: str = "", example: str = "") -> Draft:
        if question:
            return starts.from_question(question)
        return starts.from_example(example, folder_of(page)) if example else starts.saved(folder_of(page))

    @app.post("/work")
    async def work(page: PageId, task: Task, draft: Draft) -> StreamingResponse:
        async def lines() -> AsyncIterator[str]:
            events = workers.events(task, draft, folder_of(page))
            try:
                async for event in events:
                    yield f"{json.dumps(event)}\n"
            finally:
                await events.aclose()

        return StreamingResponse(lines(), media_type="application/x-ndjson")

    return app
