"""Lets in only the page itself: the right host name, no other origin, and the token."""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


class Guard:
    """The token travels in the address, since a browser would give a cookie to every port of this host."""

    def __init__(self, app: ASGIApp, host: str, token: str, max_bytes: int) -> None:
        self.app, self.host, self.token, self.max_bytes = app, host, token, max_bytes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = self._refusal(HTTPConnection(scope))
        await (refusal or self.app)(scope, receive, send_with_headers)

    def _refusal(self, request: HTTPConnection) -> PlainTextResponse | None:
        headers, own = request.headers, f"http://{self.host}"
        # Another name for this address is how a web site would reach it, by DNS rebinding.
        if headers.get("host") != self.host or headers.get("origin", own) != own:
            return PlainTextResponse("Only the page at the address that reloptim printed may ask this.", 403)
        if not secrets.compare_digest(request.query_params.get("token", "").encode(), self.token.encode()):
            return PlainTextResponse("Open the whole address that reloptim printed, with its token.", 403)
        if "transfer-encoding" in headers:
            return PlainTextResponse("A request must state its length.", 411)
        if int(headers.get("content-length", 0)) > self.max_bytes:
            return PlainTextResponse(f"This is past the limit of {self.max_bytes // 10**6} MB.", 413)
        return None
