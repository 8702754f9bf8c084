"""The Dash app: its layout, the callback that feeds each browser, and the command route."""

import mimetypes
from pathlib import Path
from typing import Annotated, Any, Literal

from dash import Dash, Input, ctx
from fastapi import FastAPI, Response
from msgspec import json
from pydantic import BaseModel, Field

from torsoscope_dashboard import loading
from torsoscope_dashboard.feed import feed_browser
from torsoscope_dashboard.layout.page import page
from torsoscope_dashboard.saved import add_saved_routes
from torsoscope_dashboard.subscriber import Subscriber

# Called once, when the layout is in place.
START_SCRIPTS = 'function () { import("/assets/js/main.js").then((page) => page.start()); }'

Count = Annotated[int, Field(ge=0, lt=2**31)]


class Command(BaseModel):
    command: Literal[
        "note", "phase", "site", "baseline", "undo_baseline", "exclude", "restore",
        "pause", "resume", "speed", "seek",
        "overview", "rows", "moment", "find", "correct", "remove", "undo", "redo", "rig", "run",
    ]  # fmt: skip
    text: str | None = None
    value: float | None = None
    t_s: float | None = None
    start_s: float | None = None
    end_s: float | None = None
    most: Count | None = None
    columns: list[str] | None = None
    leads: list[str] | None = None
    signal: bool | None = None
    kind: str | None = None
    direction: Literal[-1, 0, 1] | None = None
    entry: dict[str, Any] | None = None
    index: Count | None = None


def build_app(subscriber: Subscriber) -> Dash:
    # Windows' registry may call it text/plain, which browsers refuse for modules.
    mimetypes.add_type("text/javascript", ".js")
    # No API pages: they load scripts from the internet.
    server = FastAPI(openapi_url=None)

    @server.post("/command")
    def command(request: Command) -> Response:
        answer = subscriber.command(request.model_dump(exclude_none=True))
        # Floats become base64, and NaN null.
        return Response(json.encode(answer), media_type="application/json")

    add_saved_routes(server, subscriber)

    @server.get("/alive")
    async def alive() -> str:
        return loading.SERVER

    app = Dash(
        __name__,
        server=server,  # type: ignore[arg-type]  # Dash's annotation leaves FastAPI out.
        title="Torsoscope",
        update_title="",
        assets_folder=str(Path(__file__).parent / "assets"),
        # Modules are imported by main.js, not listed in the page.
        assets_path_ignore=["^js$"],
        websocket_batch_delay=0,
    )
    app.index_string = app.index_string.replace(
        "<head>", f"<head><script>{loading.SCRIPT}</script>"
    )
    app.layout = page()
    app.clientside_callback(START_SCRIPTS, Input("page", "id"))

    # Only a callback with no Input and no Output starts again after a reconnection.
    @app.callback(websocket=True, persistent=True)
    async def feed() -> None:
        await feed_browser(ctx.websocket, subscriber)

    return app
