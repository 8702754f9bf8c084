"""Two monitors that start at once on the usual ports, one of them with --encrypt."""

import re
import subprocess
from contextlib import ExitStack, closing
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import parse_qs, urlsplit

import msgspec
import psutil
import pytest
import zmq

from tests.dashboard.process import fetch
from tests.support import TORSOSCOPE, wait_until
from torsoscope.core.errors import InputError
from torsoscope.core.link.page_port import PagePort
from torsoscope_dashboard.subscriber import Subscriber

pytestmark = pytest.mark.xdist_group("sharing")

MANUAL = Path(__file__).parents[2] / "docs" / "using" / "network.md"


@pytest.fixture(scope="module")
def monitors(tmp_path_factory):
    with ExitStack() as stack:
        processes = []
        for name, *more in (("plain",), ("locked", "--encrypt")):
            options = ("--stream", name, "--no-browser", "--out", tmp_path_factory.mktemp(name))
            command = [*TORSOSCOPE, "monitor", *options, *more]
            processes.append(stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE)))
            stack.callback(processes[-1].kill)
        yield SimpleNamespace(**dict(zip(("plain", "locked"), map(_announced, processes))))


def _announced(process):
    lines = (line.decode().split() for line in process.stdout)
    url = urlsplit(next(words[1] for words in lines if words[:1] == ["Page:"]))
    endpoint = next(words[1] for words in lines if words[:1] == ["Messages:"])
    [token] = parse_qs(url.query).get("token", [""])
    return SimpleNamespace(pid=process.pid, port=url.port, endpoint=endpoint, token=token)


def page_process(monitor):
    """The monitor's own child that listens on the port that it printed."""

    def found():
        for child in psutil.Process(monitor.pid).children(recursive=True):
            try:
                if any(one.laddr.port == monitor.port for one in child.net_connections("tcp")):
                    return child
            except psutil.Error:
                continue

    return wait_until(found, "its page")


def test_each_has_ports_and_a_page_of_its_own(monitors):
    assert monitors.plain.port != monitors.locked.port
    assert monitors.plain.endpoint != monitors.locked.endpoint
    assert page_process(monitors.plain) != page_process(monitors.locked)


def test_the_port_is_not_to_be_had_while_its_page_is_down(monitors):
    monitor, page = psutil.Process(monitors.plain.pid), page_process(monitors.plain)
    url = f"http://127.0.0.1:{monitors.plain.port}/alive"
    monitor.suspend()
    try:
        page.kill()
        wait_until(lambda: fetch(url) is None, "the page to go")
        with pytest.raises(InputError, match="--port"):
            PagePort("127.0.0.1", monitors.plain.port)
    finally:
        monitor.resume()
    assert wait_until(lambda: fetch(url), "the page to come back")[0] == 200


def first_status(socket, endpoint):
    socket.linger = 0
    socket.subscribe("status")
    socket.connect(endpoint)
    assert socket.poll(60_000)
    return msgspec.msgpack.decode(socket.recv_multipart()[1])


def test_without_the_option_a_subscriber_needs_no_key(monitors):
    with zmq.Context.instance().socket(zmq.SUB) as socket:
        assert first_status(socket, monitors.plain.endpoint)["v"] == 1


def test_with_it_the_manuals_lines_let_a_subscriber_in(monitors):
    [lines] = re.findall(r"```python\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)
    with zmq.Context.instance().socket(zmq.SUB) as socket:
        exec(lines, {"socket": socket, "token": monitors.locked.token})
        assert first_status(socket, monitors.locked.endpoint)["v"] == 1


@pytest.mark.parametrize(
    ("name", "token", "encrypt"),
    [("locked", "", False), ("locked", "mistyped", True), ("plain", "needless", True)],
)
def test_a_page_without_the_right_key_gets_nothing_and_says_why(monitors, name, token, encrypt):
    endpoint = getattr(monitors, name).endpoint
    with closing(Subscriber(endpoint, token, encrypt=encrypt, is_remote=True)) as subscriber:
        subscriber.start()
        assert "--encrypt" in wait_until(lambda: subscriber.refusal, "the refusal")
        assert subscriber.history.since(None).messages == []


def test_a_page_with_the_token_gets_messages_and_gives_commands(monitors):
    locked = monitors.locked
    with closing(Subscriber(locked.endpoint, locked.token, encrypt=True, is_remote=True)) as page:
        page.start()
        wait_until(lambda: page.status_at, "a status")
        assert page.command({"command": "note", "text": "sealed"})["ok"]
