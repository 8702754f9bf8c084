"""Sends one browser its frames, one at a time.

Dash's outbound queue is unbounded, so the next frame waits until the browser has answered after the
last. A slow tab then gets fewer frames, a slow link smaller ones, and neither falls behind.

A frame is an attribute of a hidden element, which assets/js/frames.js watches. Passing it through a
Store and a clientside callback would cost the browser more than all of the drawing.
"""

import asyncio
import time
import uuid
from typing import Any

from dash.backends.ws import DashWebsocketCallback
from dash.exceptions import WebsocketDisconnected
from msgspec import Raw, json

from torsoscope_dashboard.frame_cutter import FrameCutter, without_signals
from torsoscope_dashboard.history import History
from torsoscope_dashboard.subscriber import PACKED_SHOWN_S, Subscriber

POLL_S = 0.005
STARTING_POLL_S = 0.05
# With no traces to send, a frame still goes out this often, so the browser knows we are alive.
IDLE_FRAME_S = 0.2
# A browser that is silent for longer has gone; should it wake, it loads the page anew.
ANSWER_WAIT_S = 60.0


async def feed_browser(browser: DashWebsocketCallback, subscriber: Subscriber) -> None:
    """Run until the browser goes away."""
    feed: _Feed | None = None
    try:
        while not browser.is_shutdown:
            # None until its scripts have started; it changes when the browser wants everything.
            request = await browser.get_prop("request", "data", ANSWER_WAIT_S)
            if request is None:
                await asyncio.sleep(STARTING_POLL_S)
                continue
            feed = feed or _Feed(subscriber, bool(request["remote"]))
            await browser.set_prop("frame", "data-frame", await feed.next_frame(request))
    except (WebsocketDisconnected, TimeoutError):
        return


class _Feed:
    def __init__(self, subscriber: Subscriber, is_remote: bool) -> None:
        self._subscriber = subscriber
        self._cutter = FrameCutter(is_remote)
        # While these stay the same, the browser needs only what has changed since the cursor.
        self._served: tuple[object, ...] = ()
        self._cursor: int | None = None
        self._frame_id: str | None = None
        self._sent_bytes, self._sent_at = 0, 0.0

    async def next_frame(self, request: dict[str, Any]) -> str:
        """The browser has just answered, so it has had the last frame."""
        subscriber, cutter, answered_at = self._subscriber, self._cutter, time.monotonic()
        if self._sent_bytes:
            cutter.allowance.note(self._sent_bytes, answered_at - self._sent_at)
        await _next_trace(subscriber.history, self._cursor)
        # Read first, so that it is never newer than the messages.
        status_at = subscriber.status_at
        history, has_signals = subscriber.history, subscriber.has_signals
        if self._served != (request, history, has_signals) or cutter.can_do_better:
            self._served, self._cursor = (request, history, has_signals), None
        update = history.since(self._cursor)
        if not has_signals:
            update = update._replace(messages=without_signals(update.messages))
        messages = cutter.cut(update)
        previous_id, self._frame_id, self._cursor = self._frame_id, uuid.uuid4().hex, update.cursor
        now = time.monotonic()
        frame = {
            "id": self._frame_id,
            "follows": previous_id,
            "reset": update.reset,
            "endpoint": subscriber.endpoint,
            "refusal": subscriber.refusal,
            "savings": sorted(subscriber.savings | self._savings(now)),
            "status_age_s": None if status_at is None else now - status_at,
            "waited_s": now - answered_at,
            "messages": [Raw(message) for message in messages],
        }
        text = json.encode(frame).decode()
        self._sent_bytes, self._sent_at = len(text), time.monotonic()
        return text

    def _savings(self, now: float) -> set[str]:
        packed = {"packed"} if now - self._cutter.packed_at < PACKED_SHOWN_S else set()
        return packed | ({"thinned"} if self._cutter.is_thinned else set())


async def _next_trace(history: History, cursor: int | None) -> None:
    deadline = time.monotonic() + IDLE_FRAME_S
    while cursor is not None and history.trace_cursor <= cursor and time.monotonic() < deadline:
        await asyncio.sleep(POLL_S)
