"""What every command with a page shows to the outside: the page, its messages, its commands."""

import os
import threading
import webbrowser
from contextlib import ExitStack, closing

import zmq

from torsoscope.live.children import Child
from torsoscope.live.options import LiveOptions
from torsoscope.live.problems import Problems
from torsoscope.live.publishing import addresses
from torsoscope.live.publishing.commands import CommandSocket
from torsoscope.live.publishing.publisher import Message, Publisher
from torsoscope.live.terminal import Terminal

STATUS_EVERY_S = 0.25
SETUP_EVERY_S = 2.0


class Front:
    """The sockets go on `stack`. The page's process starts with the first `tend`."""

    def __init__(self, options: LiveOptions, stack: ExitStack, problems: Problems) -> None:
        self._host, self._browser_wanted = options.host, options.open_browser
        with addresses.reserve_page_port(options.host, options.port) as reserved:
            self._port: int = reserved.getsockname()[1]
            context = zmq.Context()
            stack.callback(context.destroy)
            self.publisher = stack.enter_context(closing(Publisher(context, options.publish)))
            given = os.environ.get(addresses.TOKEN_VARIABLE, "")
            token = addresses.access_token((options.host, self.publisher.host), given)
            commands = CommandSocket(context, self.publisher.host, token)
            self.commands = stack.enter_context(closing(commands))
        self._url = addresses.page_url(self._host, self._port, token)
        endpoint = addresses.local_endpoint(self.publisher.host, self.publisher.port)
        where = ("--connect", endpoint, "--host", self._host, "--port", str(self._port))
        arguments = ["torsoscope_dashboard", "--parent", *where]
        self.page = Child("page", arguments, {addresses.TOKEN_VARIABLE: token}, problems)

    def announce(self, terminal: Terminal) -> None:
        terminal.say(f"Page: {self._url}")
        terminal.say(f"Messages: {addresses.endpoint(self.publisher.host, self.publisher.port)}")

    def tend(self) -> None:
        """Keep the page's process alive, and open the browser once it answers."""
        self.page.keep_alive()
        if self._browser_wanted and addresses.answers(self._host, self._port):
            self._browser_wanted = False
            threading.Thread(target=webbrowser.open, args=(self._url,), daemon=True).start()

    def publish_status(self, status: Message) -> None:
        own = {"run": self.publisher.run, "commands": self.commands.port}
        self.publisher.publish("status", own | status)
