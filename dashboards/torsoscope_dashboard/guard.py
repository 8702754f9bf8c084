"""Refuses foreign Host and Origin headers, and asks for the token, on HTTP and websocket alike."""

import secrets
import socket
from collections.abc import Sequence
from urllib.parse import quote, unquote, urlencode, urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LOOPBACK_NAMES = frozenset({"localhost", "127.0.0.1", "::1"})
POLICY_VIOLATION = 1008  # a websocket close code


class Guard:
    """ASGI middleware. An empty `token` means that none is asked for."""

    def __init__(
        self, app: ASGIApp, *, host: str, token: str, script_hashes: Sequence[str]
    ) -> None:
        self._app = app
        self._token = token
        # Any other name could be a stranger's, pointed at this machine by DNS rebinding.
        self._names = LOOPBACK_NAMES | {host.lower()}
        if host not in LOOPBACK_NAMES:
            machine = socket.gethostname().lower()
            self._names |= {machine, f"{machine}.local"}
        self._headers = {
            "Content-Security-Policy": (
                f"default-src 'self'; script-src 'self' {' '.join(script_hashes)}; "
                "style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
                "frame-ancestors 'none'"
            ),
            "X-Content-Type-Options": "nosniff",
            "Referrer-Policy": "same-origin",
        }

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(self._headers)
                # Script modules carry no version in their address.
                headers.setdefault("Cache-Control", "no-cache")
            await send(message)

        answer = None if scope["type"] == "lifespan" else self._intercept(HTTPConnection(scope))
        if answer is None:
            await self._app(scope, receive, send_with_headers)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": POLICY_VIOLATION})
        else:
            await answer(scope, receive, send_with_headers)

    def _intercept(self, request: HTTPConnection) -> Response | None:
        """The guard's own answer, or None to let the request through."""
        host = request.headers.get("host", "").lower()
        address, port = request.scope["server"]
        if _name_in(host) not in self._names | {address}:
            return PlainTextResponse("Unknown Host: open the page by this machine's address.", 403)
        origin = request.headers.get("origin")
        if origin is not None and origin.lower() != f"http://{host}":
            return PlainTextResponse("Requests from other sites are refused.", 403)
        if not self._token:
            return None

        # Cookies are shared by every port of a host.
        cookie = f"torsoscope_{port}"
        if self._is_token(request.query_params.get("token", "")):
            # Move the token out of the address bar, which is on the wall.
            rest = urlencode([(k, v) for k, v in request.query_params.items() if k != "token"])
            redirect = RedirectResponse(f"/?{rest}" if rest else "/", 303)
            redirect.set_cookie(cookie, quote(self._token, safe=""), httponly=True, samesite="lax")
            return redirect
        bearer = request.headers.get("authorization", "").removeprefix("Bearer ")
        if self._is_token(unquote(request.cookies.get(cookie, ""))) or self._is_token(bearer):
            return None
        return PlainTextResponse(
            "This page needs its token: open the address that Torsoscope printed, "
            "which ends in ?token=…",
            401,
        )

    def _is_token(self, offered: str) -> bool:
        return secrets.compare_digest(offered.encode(), self._token.encode())


def _name_in(host_header: str) -> str | None:
    try:
        return None if "@" in host_header else urlsplit(f"//{host_header}").hostname
    except ValueError:
        return None
