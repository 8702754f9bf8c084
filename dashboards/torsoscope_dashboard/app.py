"""The Dash app: its layout, the callback that feeds each browser, and the command route."""

import mimetypes
from pathlib import Path
from typing import Literal

from dash import Dash, Input, ctx
from fastapi import FastAPI
from pydantic import BaseModel

from torsoscope_dashboard.feed import feed_browser
from torsoscope_dashboard.history import Message
from torsoscope_dashboard.layout.page import page
from torsoscope_dashboard.subscriber import Subscriber

# Called once, when the layout is in place.
START_SCRIPTS = 'function () { import("/assets/js/main.js").then((page) => page.start()); }'


class Command(BaseModel):
    command: Literal[
        "note", "phase", "site", "baseline", "exclude", "restore",
        "pause", "resume", "speed", "seek",
    ]  # fmt: skip
    text: str | None = None
    value: float | None = None


def build_app(subscriber: Subscriber) -> Dash:
    # Windows' registry may call it text/plain, which browsers refuse for modules.
    mimetypes.add_type("text/javascript", ".js")
    # No API pages: they load scripts from the internet.
    server = FastAPI(openapi_url=None)

    @server.post("/command")
    def command(request: Command) -> Message:
        return subscriber.command(request.model_dump(exclude_none=True))

    @server.get("/alive")
    async def alive() -> bool:
        return True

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
    app.layout = page()
    app.clientside_callback(START_SCRIPTS, Input("page", "id"))

    # Only a callback with no Input and no Output starts again after a reconnection.
    @app.callback(websocket=True, persistent=True)
    async def feed() -> None:
        await feed_browser(ctx.websocket, subscriber)

    return app
