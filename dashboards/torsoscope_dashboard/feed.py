"""Sends one browser its frames, one at a time.

Dash's outbound queue is unbounded, so the next frame waits until the browser has answered after the
last. A slow tab then gets fewer and larger frames, and never falls behind.

A frame is an attribute of a hidden element, which assets/js/frames.js watches. Passing it through a
Store and a clientside callback would cost the browser more than all of the drawing.
"""

import asyncio
import time
import uuid

from dash.backends.ws import DashWebsocketCallback
from dash.exceptions import WebsocketDisconnected
from msgspec import Raw, json

from torsoscope_dashboard.history import History
from torsoscope_dashboard.subscriber import Subscriber

POLL_S = 0.005
STARTING_POLL_S = 0.05
# With no traces to send, a frame still goes out this often, so the browser knows we are alive.
IDLE_FRAME_S = 0.2
# A browser that is silent for longer has gone; should it wake, it loads the page anew.
ANSWER_WAIT_S = 60.0


async def feed_browser(browser: DashWebsocketCallback, subscriber: Subscriber) -> None:
    """Run until the browser goes away."""
    history = subscriber.history
    cursor: int | None = None
    served_request: int | None = None
    frame_id: str | None = None
    try:
        while not browser.is_shutdown:
            # None until its scripts have started; it changes when the browser wants everything.
            request = await browser.get_prop("request", "data", ANSWER_WAIT_S)
            if request is None:
                await asyncio.sleep(STARTING_POLL_S)
                continue
            await _next_trace(history, cursor)
            if request != served_request or subscriber.history is not history:
                served_request, history, cursor = request, subscriber.history, None
            cursor, reset, messages = history.since(cursor)
            previous_id, frame_id = frame_id, uuid.uuid4().hex
            frame = {
                "id": frame_id,
                "follows": previous_id,
                "reset": reset,
                "endpoint": subscriber.endpoint,
                "status_age_s": history.status_age_s,
                "messages": [Raw(message) for message in messages],
            }
            await browser.set_prop("frame", "data-frame", json.encode(frame).decode())
    except (WebsocketDisconnected, TimeoutError):
        return


async def _next_trace(history: History, cursor: int | None) -> None:
    deadline = time.monotonic() + IDLE_FRAME_S
    while cursor is not None and history.trace_cursor <= cursor and time.monotonic() < deadline:
        await asyncio.sleep(POLL_S)
