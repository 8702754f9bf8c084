"""Runs the page: subscribes to the monitor, and serves until told to stop."""

import contextlib
import ipaddress
import os
import secrets
import socket
import threading
from collections.abc import Callable
from urllib.parse import quote

import uvicorn

from torsoscope.core.link.keys import TOKEN_VARIABLE
from torsoscope.core.memory import keep_memory_flat
from torsoscope.core.parent import take_standard_input
from torsoscope_dashboard.app import build_app
from torsoscope_dashboard.guard import Guard
from torsoscope_dashboard.loading import SCRIPT_HASH
from torsoscope_dashboard.subscriber import Subscriber

# Open pages never hang up by themselves.
SHUTDOWN_WAIT_S = 1


def serve(
    endpoint: str,
    host: str,
    listener: socket.socket,
    *,
    encrypt: bool = False,
    follow_parent: bool = False,
    announce: Callable[[str], None] | None = None,
) -> None:
    """Serve until Ctrl-C or SIGTERM. `announce` is given the page's address."""
    keep_memory_flat()
    token = os.environ.get(TOKEN_VARIABLE, "")
    subscriber = Subscriber(endpoint, token, encrypt=encrypt, is_remote=not follow_parent)
    with contextlib.closing(subscriber):
        address, port = listener.getsockname()[:2]
        token = page_token(address, token)
        app = build_app(subscriber)
        hashes = [*app.csp_hashes(), SCRIPT_HASH]
        config = uvicorn.Config(
            Guard(app.server, host=host, token=token, script_hashes=hashes),
            log_level="error",
            proxy_headers=False,
            # Compressing samples costs more than sending them.
            ws_per_message_deflate=False,
            timeout_graceful_shutdown=SHUTDOWN_WAIT_S,
        )
        server = uvicorn.Server(config)
        if follow_parent:
            pipe = take_standard_input()
            threading.Thread(target=_stop_with_parent, args=(server, pipe), daemon=True).start()
        subscriber.start()
        if announce:
            announce(page_url(address, port, token))
        with contextlib.suppress(KeyboardInterrupt):
            server.run(sockets=[listener])


def page_token(address: str, given: str) -> str:
    """The token that a page bound to `address` asks for; empty if it needs none."""
    if given or ipaddress.ip_address(address).is_loopback:
        return given
    return secrets.token_urlsafe(16)


def page_url(address: str, port: int, token: str) -> str:
    if ipaddress.ip_address(address).is_unspecified:
        address = socket.gethostname()
    host = f"[{address}]" if ":" in address else address
    return f"http://{host}:{port}/" + (f"?token={quote(token, safe='')}" if token else "")


def _stop_with_parent(server: uvicorn.Server, pipe: int) -> None:
    # Unbuffered: a daemon thread inside a file object's lock would abort the interpreter's exit.
    while os.read(pipe, 1024):
        pass
    server.should_exit = True
