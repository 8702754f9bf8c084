"""One live run whose sender works in bursts and lags, beside marker streams that give trouble."""

import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import psutil
import pylsl
import pytest

from tests.live.amplifier import Amplifier
from tests.live.harness import Running, table
from tests.support import wait_until
from torsoscope.sources.lsl.connection import Connection
from torsoscope.sources.lsl.discovery import Lookout

pytestmark = pytest.mark.xdist_group("live-lateness")

# It answers whoever looks for streams, but has no file handle left to take a connection with.
SHUT_OUTLET = """
import os, resource, sys, pylsl
outlet = pylsl.StreamOutlet(pylsl.StreamInfo("Shut", "Markers", 1, 0, "string", "shut"))
limits = resource.getrlimit(resource.RLIMIT_NOFILE)
resource.setrlimit(resource.RLIMIT_NOFILE, (0, limits[1]))
sys.stdin.readline()
resource.setrlimit(resource.RLIMIT_NOFILE, limits)
outlet.wait_for_consumers(120)
outlet.push_sample(["open at last"])
sys.stdin.readline()
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    seen = SimpleNamespace(folder=tmp_path_factory.mktemp("lateness"))
    with Amplifier() as amplifier:
        amplifier.order("burst", 0.6)
        with Running("monitor", "--stream", amplifier.name, "--out", seen.folder) as monitor:
            seen.monitor = monitor
            monitor.state("LIVE")
            monitor.run_for(3)
            amplifier.order("burst", 0)
            amplifier.order("lag", 3)
            seen.late = monitor.next("status", lambda status: _is_late(status, 2.9))
            amplifier.order("lag", 0)
            monitor.state("LIVE")
            if sys.platform != "win32":
                seen.shut, seen.opened = _shut_and_opened(monitor)
            amplifier.kill()
            seen.old = _with_old_stamps(monitor, amplifier.name)
            monitor.end()
    return seen


def _is_late(status, seconds):
    """On a busy machine what came before may have been late too, by less."""
    return "arrive late" in status["detail"] and status["clock"] - status["lsl_time"] >= seconds


def _with_old_stamps(monitor, name):
    process = psutil.Process(monitor.process.pid)
    process.suspend()
    with Amplifier(name) as amplifier:
        amplifier.order("shift", -90)
        process.resume()
        return monitor.next("status", lambda status: _is_late(status, 89))


def _shut_and_opened(monitor):
    with subprocess.Popen([sys.executable, "-c", SHUT_OUTLET], stdin=subprocess.PIPE) as sender:
        line = monitor.problem("will not open")
        sender.stdin.write(b"\n")
        sender.stdin.flush()
        monitor.first("event", lambda event: event["text"] == "open at last")
        return line, monitor.next("status", lambda status: line not in status["problems"])


def test_bursts_make_no_gap_and_no_warning_of_the_rate(run):
    gaps = [event for event in table(run.folder, "events") if event["kind"] == "gap"]
    assert not [gap for gap in gaps if "samples were lost" in gap["text"]]
    assert "is stamped at" not in run.monitor.output


def test_late_samples_are_not_live_and_the_status_says_how_late(run):
    assert run.late["state"] == "STALE"
    assert f"{run.late['clock'] - run.late['lsl_time']:.0f} s behind" in run.late["detail"]


def test_samples_that_are_over_a_minute_old_from_the_first_are_not_taken_for_new(run):
    assert run.old["state"] == "STALE"
    assert run.old["latency_ms"] >= 90_000


def test_no_status_is_live_about_a_window_older_than_two_seconds(run):
    windows = run.monitor.messages["window"]
    # The sender's samples are evenly spaced, and none is analysed before it has been taken.
    start = min(window["lsl_time"] - window["t_s"] for window in windows[:30])
    live = [status for status in run.monitor.messages["status"] if status["state"] == "LIVE"]
    assert max(status["clock"] - (start + status["t_s"]) for status in live) < 2


@pytest.mark.skipif(sys.platform == "win32", reason="the sender uses a POSIX limit")
def test_a_marker_stream_that_will_not_open_is_named_until_it_does(run):
    assert "'Shut'" in run.shut
    assert not any("Shut" in line for line in run.opened["problems"])


def test_int64_is_read_where_pylsl_cannot_pull_it(monkeypatch):
    def as_on_windows(*_):
        raise NotImplementedError("int64 support isn't enabled on your platform")

    if sys.platform == "win32":
        pytest.skip("pylsl cannot send int64 here")
    pulls = list(pylsl.lib.fmt2pull_chunk)
    pulls[pylsl.cf_int64] = as_on_windows
    monkeypatch.setattr(pylsl.inlet, "fmt2pull_chunk", pulls)
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("Wide", "EEG", 2, 500, "int64", "wide"))
    lookout = Lookout()
    [stream] = wait_until(lambda: [s for s in lookout.visible() if s.name == "Wide"], "the stream")
    connection = Connection(stream, 60)
    outlet.push_sample([-7, 2**53 - 1])
    chunk = wait_until(connection.pull, "the sample")
    assert (chunk.data.dtype, chunk.data.tolist()) == (np.int64, [[-7, 2**53 - 1]])
