"""Links to a finished run's report and review. Only the monitor knows where its files are."""

from typing import Annotated
from urllib.parse import urlsplit

from fastapi import FastAPI, Path, Request, Response
from fastapi.responses import HTMLResponse, PlainTextResponse, RedirectResponse

from torsoscope_dashboard.subscriber import Subscriber

Index = Annotated[int, Path(ge=0, lt=2**31)]


def add_saved_routes(server: FastAPI, subscriber: Subscriber) -> None:
    @server.get("/saved/{index}/report")
    def report(index: Index) -> Response:
        answer = subscriber.command({"command": "run", "kind": "report", "index": index})
        return HTMLResponse(answer["html"]) if answer["ok"] else _refusal(answer["error"])

    @server.get("/saved/{index}/review")
    def review(index: Index, request: Request) -> Response:
        # It starts processes, and a link from another site carries no Origin to refuse.
        if request.headers.get("sec-fetch-site", "none") not in ("none", "same-origin"):
            return PlainTextResponse("Requests from other sites are refused.", 403)
        answer = subscriber.command({"command": "run", "kind": "review", "index": index})
        if not answer["ok"]:
            return _refusal(answer["error"])
        address = urlsplit(answer["url"])
        if subscriber.endpoint.startswith(("tcp://127.0.0.1:", "tcp://[::1]:")):
            # The monitor is here, so the name by which the browser found us will do for it too.
            host = request.url.hostname or ""
            host = f"[{host}]" if ":" in host else host
            address = address._replace(netloc=f"{host}:{address.port}")
        return RedirectResponse(address.geturl(), 303)


def _refusal(error: str) -> Response:
    return PlainTextResponse(f"It cannot be opened: {error}.", 404)
