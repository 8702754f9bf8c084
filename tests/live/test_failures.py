"""The analysis, the disk or the monitor itself fails."""

import signal
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from tests.live.amplifier import Amplifier
from tests.live.harness import Running, recorded, recording_in, table
from torsoscope.sources import open_recording

pytestmark = pytest.mark.xdist_group("live-failures")

AILING = (sys.executable, "-P", str(Path(__file__).with_name("ailing_monitor.py")))


@pytest.fixture(scope="module")
def amplifier():
    with Amplifier() as sender:
        yield sender


@pytest.fixture(scope="module")
def run(amplifier, tmp_path_factory):
    seen = SimpleNamespace(folder=tmp_path_factory.mktemp("failures"))
    release = tmp_path_factory.mktemp("hang") / "release"
    options = ("--stream", amplifier.name, "--out", seen.folder)
    home = {"HOME": str(tmp_path_factory.mktemp("home"))}  # the spare folder is there
    with Running("monitor", *options, launcher=AILING, env=home) as monitor:
        seen.monitor = monitor
        # Until the analysis has first caught up, far more may wait before any is skipped.
        monitor.next("status", lambda s: s["state"] == "LIVE" and s["latency_ms"] < 150)
        monitor.run_for(0.5)
        monitor.command("note", text=f"hang until {release}")
        seen.behind = monitor.next("status", lambda status: "behind" in status["detail"])
        monitor.command("note", text="while it hung")
        seen.skipped = monitor.problem("skipped")
        release.touch()
        monitor.state("LIVE")

        monitor.command("note", text="break the engine")
        seen.engine_failed = monitor.problem("started again")
        monitor.command("note", text="break a marker")
        seen.marker_failed = monitor.problem("Skipped")
        monitor.run_for(0.7)
        seen.window = monitor.next("window")

        seen.before_full = monitor.next("status")
        psutil.Process(monitor.process.pid).rlimit(psutil.RLIMIT_FSIZE, (1, 1))
        monitor.problem("tables cannot be written")
        seen.full = monitor.next("status", lambda s: s["recording"]["state"] == "failed")
        monitor.run_for(0.3)
        seen.after_full = monitor.state("LIVE")
        seen.exit_code = monitor.end()
    return seen


def test_an_analysis_that_hangs_is_not_called_live(run):
    assert run.behind["state"] == "STALE"


def test_what_the_analysis_skips_is_counted_shown_and_kept_in_time(run):
    gaps = [event for event in table(run.folder, "events") if "fell behind" in event["text"]]
    assert sum(float(gap["text"].split()[0]) for gap in gaps) >= 1.5
    assert "fell behind" in run.skipped
    assert np.ptp([w["lsl_time"] - w["t_s"] for w in run.monitor.messages["window"]]) < 0.05
    assert "while it hung" in [event["text"] for event in table(run.folder, "events")]


def test_a_marker_or_the_engine_raising_is_shown_and_the_rest_goes_on(run):
    assert "on purpose" in run.engine_failed
    assert "on purpose" in run.marker_failed
    assert run.window["entropy_bits"] is None
    assert run.window["amplitude_mv"] > 0


def test_the_recording_stays_whole_whatever_the_analysis_does(run, amplifier):
    (stream,) = recorded(run.folder, amplifier.name)
    counter = stream["time_series"][:, -1]
    assert (np.diff(counter) == 1).all()
    assert len(counter) / amplifier.fs > run.before_full["t_s"] - 1
    assert open_recording(recording_in(run.folder)).duration_s == len(counter) / amplifier.fs


def test_a_full_disk_stops_the_recording_loudly_while_monitoring_goes_on(run):
    assert run.full["recording"]["error"]
    assert any("RECORDING HAS STOPPED" in line for line in run.after_full["problems"])
    assert run.after_full["t_s"] > run.full["t_s"]
    assert "The recording is INCOMPLETE" in run.monitor.output
    assert "are unfinished" in run.monitor.output
    assert "Traceback" not in run.monitor.output
    assert run.exit_code == 0


def test_kill_9_loses_under_a_second_and_leaves_no_process(amplifier, tmp_path):
    with Running("monitor", "--stream", amplifier.source_id, "--out", tmp_path) as monitor:
        monitor.state("LIVE")
        monitor.run_for(1.5)
        monitor.page()
        monitor.end(signal.SIGKILL)
    analysed_s = monitor.messages["window"][-1]["t_s"]
    assert open_recording(recording_in(tmp_path)).duration_s > analysed_s - 1
    (stream,) = recorded(tmp_path, amplifier.name)
    assert (np.diff(stream["time_series"][:, -1]) == 1).all()
    assert float(table(tmp_path, "windows")[-1]["t_s"]) >= analysed_s - 1
