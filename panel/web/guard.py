"""Who may talk to the panel: only this computer's browser, on the panel's own page, with this start's token."""

import secrets

from starlette.datastructures import Headers, MutableHeaders, QueryParams
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LOOPBACK = "127.0.0.1"
_ON_EVERY_REPLY = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",  # the address holds the token
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'",
}


class Guard:
    """Stands before every route. The token is not kept in a cookie, which would go to every other local port too."""

    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self._app, self._token = app, token
        self._hosts = {f"{name}:{port}" for name in (LOOPBACK, "localhost")}
        if port == 80:  # which a browser leaves out
            self._hosts |= {LOOPBACK, "localhost"}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":  # the panel has no websocket
            await send({"type": "websocket.close"})
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _ON_EVERY_REPLY.items():
                    headers.setdefault(name, value)
            await send(message)

        refusal = self._refusal(Headers(scope=scope), QueryParams(scope["query_string"]))
        app = PlainTextResponse(refusal, 403) if refusal else self._app
        await app(scope, receive, send_with_headers)

    def _refusal(self, headers: Headers, query: QueryParams) -> str | None:
        host = headers.get("host")
        if host not in self._hosts:  # another site can point its own name at 127.0.0.1
            return "The panel answers only at its own address."
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return "The panel answers only its own page."
        if not secrets.compare_digest(query.get("token", "").encode(), self._token.encode()):
            return "This address lacks the panel's token, which is new at each start. Use the one that it printed."
        return None
