"""Runs a live command as a user would, and listens to it as any subscriber could."""

import contextlib
import csv
import functools
import os
import signal
import subprocess
import threading
from collections import defaultdict

import msgspec
import psutil
import pyxdf
import zmq

from tests.support import TORSOSCOPE, wait_until
from torsoscope.engine.warmup import warm_up

ANY_PORTS = ("--no-browser", "--port", "0", "--publish", "tcp://127.0.0.1:0")

# A start that has to compile shows a preview first, whose messages are then sent again.
fill_cache = functools.cache(warm_up)


class Running:
    """`topics` are kept in `messages`; each gains `received`, on the clock of `clock()`."""

    def __init__(
        self, *arguments, launcher=TORSOSCOPE, env=None, cwd=None, topics=("",), clock=None
    ):
        fill_cache()
        self.messages = defaultdict(list)
        self.lines = []
        self._clock = clock or (lambda: None)
        self._closed = threading.Event()
        self.process = subprocess.Popen(
            [*launcher, *map(str, arguments), *ANY_PORTS],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            env=os.environ | (env or {}),
            cwd=cwd,
        )
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()
        self.url = self.printed("Page: ")
        self.endpoint = self.printed("Messages: ")
        self._listener = threading.Thread(target=self._listen, args=(topics,), daemon=True)
        self._listener.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        self._closed.set()
        self._listener.join()

    @property
    def output(self):
        return "\n".join(self.lines)

    def printed(self, start):
        """The rest of the first line that starts so."""
        found = self.until(lambda: [x for x in self.lines if x.startswith(start)], repr(start))
        return found[0].removeprefix(start)

    def until(self, condition, what):
        def checked():
            ended = not self._reader.is_alive()
            value = condition()
            assert value or not ended, f"it exited before {what}:\n{self.output}"
            return value

        return wait_until(checked, what)

    def first(self, topic, condition=lambda _: True, skip=0):
        """The first message of `topic` that meets `condition`, whenever it came."""
        messages = self.messages[topic]
        return self.until(lambda: next(filter(condition, messages[skip:]), None), f"a {topic}")

    def next(self, topic, condition=lambda _: True):
        """The same, among those still to come."""
        return self.first(topic, condition, skip=len(self.messages[topic]))

    def state(self, state):
        return self.next("status", lambda status: status["state"] == state)

    def problem(self, words):
        status = self.next("status", lambda s: any(words in line for line in s["problems"]))
        return next(line for line in status["problems"] if words in line)

    def run_for(self, seconds):
        """Wait for so many seconds' worth of windows."""
        wanted = len(self.messages["window"]) + round(10 * seconds)
        self.until(lambda: len(self.messages["window"]) >= wanted, "windows")

    def send(self, payload):
        port = self.first("status")["commands"]
        with zmq.Context.instance().socket(zmq.REQ) as socket:
            socket.linger = 0
            socket.connect(f"tcp://127.0.0.1:{port}")
            socket.send(payload)
            assert socket.poll(60_000), "the command was not answered"
            return msgspec.msgpack.decode(socket.recv())

    def command(self, command, **arguments):
        return self.send(msgspec.msgpack.encode({"command": command, **arguments}))

    def children(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def page(self):
        """The page's process."""

        def found():
            for child in self.children():
                with contextlib.suppress(psutil.Error):
                    if "torsoscope_dashboard" in child.cmdline():
                        return child

        return self.until(found, "the page's process")

    def end(self, how=signal.SIGINT):
        """Signal it, or with None let it end. Returns the exit code once its children are gone."""
        children = []
        if how is not None:
            children = self.children()
            self.process.send_signal(how)
        self.process.wait(120)
        wait_until(lambda: not any(map(_alive, children)), "its children to exit")
        self._reader.join()
        return self.process.returncode

    def _read(self):
        with self.process.stdout as lines:
            for line in lines:
                self.lines.append(line.rstrip("\n"))

    def _listen(self, topics):
        with zmq.Context.instance().socket(zmq.SUB) as socket:
            socket.linger = socket.rcvhwm = 0
            for topic in topics:
                socket.subscribe(topic)
            socket.connect(self.endpoint)
            while socket.poll(50) or not self._closed.is_set():
                with contextlib.suppress(zmq.Again):
                    topic, payload = socket.recv_multipart(zmq.NOBLOCK)
                    message = {"received": self._clock(), **msgspec.msgpack.decode(payload)}
                    self.messages[topic.decode()].append(message)


def _alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def table(folder, name):
    with (folder / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def recording_in(folder):
    (path,) = folder.glob("*.xdf")
    return path


def recorded(folder, name):
    """The streams of that name as pyxdf reads them, with their stamps untouched."""
    path = recording_in(folder)
    streams, _ = pyxdf.load_xdf(path, synchronize_clocks=False, dejitter_timestamps=False)
    return [stream for stream in streams if stream["info"]["name"] == [name]]


def assert_same_tables(one, other):
    for name in ("windows", "beats", "episodes", "events", "attempts", "phases"):
        assert table(one, name) == table(other, name), name
