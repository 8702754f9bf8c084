"""Sends one browser its frames, one at a time.

Dash's outbound queue is unbounded, so the next frame waits until the browser has acknowledged the
last. A slow tab then gets fewer and larger frames, and never falls behind.
"""

import asyncio
import time
import uuid

from dash.backends.ws import DashWebsocketCallback
from dash.exceptions import WebsocketDisconnected

from torsoscope_dashboard.history import History
from torsoscope_dashboard.subscriber import Subscriber

POLL_S = 0.005
# With no traces to send, a frame still goes out this often, so the browser knows we are alive.
IDLE_FRAME_S = 0.2
# A hidden tab's timers may run only once a minute.
ACKNOWLEDGE_WAIT_S = 90.0
SLOWEST_ASKING_S = 0.25


async def feed_browser(browser: DashWebsocketCallback, subscriber: Subscriber) -> None:
    """Run until the browser goes away. The first frame holds everything."""
    history = subscriber.history
    cursor: int | None = None
    try:
        while not browser.is_shutdown:
            if subscriber.history is not history:
                history, cursor = subscriber.history, None
            cursor, reset, messages = history.since(cursor)
            frame = {
                "id": uuid.uuid4().hex,
                "reset": reset,
                "endpoint": subscriber.endpoint,
                "status_age_s": history.status_age_s,
                "messages": (b"[" + b",".join(messages) + b"]").decode(),
            }
            await browser.set_prop("frame", "data", frame)
            async with asyncio.timeout(ACKNOWLEDGE_WAIT_S):
                await _acknowledgement(browser, frame["id"])
            await _next_trace(history, cursor)
    except (WebsocketDisconnected, TimeoutError):
        return


async def _acknowledgement(browser: DashWebsocketCallback, frame_id: object) -> None:
    pause_s = POLL_S
    while True:
        await asyncio.sleep(pause_s)
        if await browser.get_prop("acknowledged", "data", ACKNOWLEDGE_WAIT_S) == frame_id:
            return
        pause_s = min(1.5 * pause_s, SLOWEST_ASKING_S)


async def _next_trace(history: History, cursor: int) -> None:
    deadline = time.monotonic() + IDLE_FRAME_S
    while history.trace_cursor <= cursor and time.monotonic() < deadline:
        await asyncio.sleep(POLL_S)
