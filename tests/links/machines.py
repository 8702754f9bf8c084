"""A rig and a viewer as two network namespaces, joined by one cable and to nothing else."""

import contextlib
import os
import shutil
import subprocess
import sys
import uuid

import psutil

from tests.conftest import lacking

RIG, VIEWER = "10.77.0.1", "10.77.0.2"


def _run(*words):
    subprocess.run(words, check=True, capture_output=True)


class Machines:
    def __init__(self):
        if sys.platform != "linux" or not all(map(shutil.which, ("ip", "tc", "unshare"))):
            lacking("network namespaces need Linux with iproute2")
        self._names = {who: f"torsoscope-{who}-{uuid.uuid4().hex[:6]}" for who in ("rig", "viewer")}
        self._processes = {"rig": [], "viewer": []}
        try:
            _run("unshare", "--time", "--fork", "true")
            self._boot("viewer")
        except subprocess.CalledProcessError as error:
            lacking(f"namespaces cannot be made here: {error.stderr.decode().strip()}")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for who in self._names:
            self._switch_off(who)

    def on(self, who):
        """The words that run a command on that machine."""
        return ["ip", "netns", "exec", self._names[who]]

    def start(self, who, *words, env=None):
        clock = ["unshare", "--time", f"--monotonic={self._rig_clock_s}"] if who == "rig" else []
        process = subprocess.Popen(
            [*self.on(who), *clock, *(["--fork"] if clock else []), *map(str, words)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | (env or {}),
        )
        self._processes[who].append(process)
        return process

    def power_on_rig(self, clock_ahead_s):
        self._rig_clock_s = clock_ahead_s
        self._boot("rig")
        ends = [("cable", "netns", self._names[who]) for who in ("rig", "viewer")]
        _run("ip", "link", "add", *ends[0], "type", "veth", "peer", "name", *ends[1])
        for who, address in (("rig", RIG), ("viewer", VIEWER)):
            _run(*self.on(who), "ip", "address", "add", f"{address}/24", "dev", "cable")
            _run(*self.on(who), "ip", "link", "set", "cable", "up")

    def power_off_rig(self):
        """The cable goes first, so that the viewer never hears a connection close."""
        _run(*self.on("rig"), "ip", "link", "delete", "cable")
        self._switch_off("rig")

    def limit(self, rate):
        """As tc writes it, such as 3mbit; None lifts the limit."""
        bucket = ("tbf", "rate", rate, "burst", "16kb", "latency", "200ms")
        how = bucket if rate else ("pfifo", "limit", "1000")
        _run(*self.on("rig"), "tc", "qdisc", "replace", "dev", "cable", "root", *how)

    def plug(self, is_in):
        _run(*self.on("rig"), "ip", "link", "set", "cable", "up" if is_in else "down")

    def _boot(self, who):
        _run("ip", "netns", "add", self._names[who])
        _run(*self.on(who), "ip", "link", "set", "lo", "up")

    def _switch_off(self, who):
        self.stop_programs(who)
        subprocess.run(["ip", "netns", "delete", self._names[who]], capture_output=True)

    def stop_programs(self, who):
        for process in self._processes[who]:
            with contextlib.suppress(psutil.Error):
                for child in psutil.Process(process.pid).children(recursive=True):
                    with contextlib.suppress(psutil.Error):
                        child.kill()
            process.kill()
            process.communicate()
        self._processes[who] = []
