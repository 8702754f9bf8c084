"""What every command with a page shows to the outside: the page, its messages, its commands."""

import os
import threading
import time
import webbrowser
from contextlib import ExitStack, closing
from typing import Any

import zmq

from torsoscope.core.link.keys import TOKEN_VARIABLE, server_options
from torsoscope.core.link.page_port import PagePort
from torsoscope.live.options import LOOPBACK, LiveOptions
from torsoscope.live.problems import Problems
from torsoscope.live.publishing import addresses
from torsoscope.live.publishing.commands import CommandSocket, Obey, Reply
from torsoscope.live.publishing.publisher import Publisher
from torsoscope.live.publishing.since import answer_since
from torsoscope.live.system.children import Child
from torsoscope.live.terminal import Terminal
from torsoscope.review.requests import Message, Request

STATUS_EVERY_S = 0.25
_SETUP_EVERY_S = 2.0
# Frees what was kept for a viewer whose machine has vanished. ZeroMQ's own heartbeats would also
# hang up on a subscriber that is merely slow.
_KEEP_ALIVE: dict[int, int | bytes] = {
    zmq.TCP_KEEPALIVE: 1,
    zmq.TCP_KEEPALIVE_IDLE: 30,
    zmq.TCP_KEEPALIVE_INTVL: 5,
}


class _Commands(CommandSocket):
    """Answers `history` and `since` itself, which are about the messages alone."""

    def __init__(self, context: zmq.Context[Any], publisher: Publisher, token: str) -> None:
        super().__init__(context, publisher.host, token)
        self._publisher = publisher

    def serve(self, obey: Obey, wait_s: float) -> None:
        def obey_or_answer(request: Request, reply: Reply) -> Message | None:
            if request.command == "history":
                return {"messages": self._publisher.history()}
            if request.command == "since":
                return answer_since(self._publisher, request)
            return obey(request, reply)

        super().serve(obey_or_answer, wait_s)


class PageAndSockets:
    """All goes on `stack`. The page's process starts with the first `tend`."""

    def __init__(self, options: LiveOptions, stack: ExitStack, problems: Problems) -> None:
        self._host, self._browser_wanted = options.host, options.open_browser
        self._held = stack.enter_context(PagePort(options.host, options.port))
        self._port: int = self._held.number
        host = addresses.split_endpoint(options.publish)[0] if options.publish else LOOPBACK
        given = os.environ.get(TOKEN_VARIABLE, "")
        token = addresses.access_token((options.host, host), given, options.encrypt)
        self._is_open_to_all = not (options.encrypt or addresses.is_loopback(host))
        context = zmq.Context()
        stack.callback(context.destroy)
        for option, value in (
            _KEEP_ALIVE | (server_options(token) if options.encrypt else {})
        ).items():
            context.setsockopt(option, value)
        self.publisher = stack.enter_context(closing(Publisher(context, options.publish)))
        self.commands = stack.enter_context(closing(_Commands(context, self.publisher, token)))
        self._url = addresses.page_url(self._host, self._port, token)
        endpoint = addresses.local_endpoint(self.publisher.host, self.publisher.port)
        where = ("--connect", endpoint, "--host", self._host, "--port", str(self._port))
        arguments = ["torsoscope_dashboard", "--parent", *where]
        arguments += ["--encrypt"] if options.encrypt else []
        self._page = Child("page", arguments, {TOKEN_VARIABLE: token}, problems)
        stack.callback(self._page.close)
        self._setup_due = 0.0

    def announce(self, terminal: Terminal) -> None:
        terminal.say(f"Page: {self._url}")
        terminal.say(f"Messages: {addresses.endpoint(self.publisher.host, self.publisher.port)}")
        if self._is_open_to_all:
            terminal.say(
                "  Whoever reaches that port can read the signals and notes; see --encrypt"
            )

    def tend(self) -> None:
        """Keep the page alive, open the browser once it answers, and repeat the `setup`."""
        self._held.listener.close()
        self._page.keep_alive()
        if self._browser_wanted and addresses.answers(self._host, self._port):
            self._browser_wanted = False
            threading.Thread(target=webbrowser.open, args=(self._url,), daemon=True).start()
        if time.monotonic() >= self._setup_due:
            self._setup_due = time.monotonic() + _SETUP_EVERY_S
            self.publisher.repeat_setup()

    def publish_status(self, status: Message) -> None:
        own = {"run": self.publisher.run, "commands": self.commands.port, "since": True}
        self.publisher.publish("status", own | status)
