"""Real monitors whose disk hangs, fills, goes away or is locked."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from tests.conftest import lacking
from tests.live.amplifier import Amplifier
from tests.live.harness import Running, assert_same_tables, table
from tests.live.recording.disks import order
from tests.sources.reading import samples
from tests.support import TORSOSCOPE, run_cli
from torsoscope.runs.reader import Run
from torsoscope.runs.spared import whole_tables
from torsoscope.sources import open_recording

pytestmark = [pytest.mark.thorough, pytest.mark.xdist_group("live-disks")]

ON_WINDOWS = (sys.executable, str(Path(__file__).with_name("on_windows.py")))
TOPICS = ("status", "window")


@pytest.fixture(scope="module")
def amplifier():
    with Amplifier() as sender:
        yield sender


@contextmanager
def monitoring(amplifier, run, spare, **options):
    arguments = ("--stream", amplifier.name, "--out", run, "--spare", spare)
    with Running("monitor", *arguments, topics=TOPICS, **options) as monitor:
        monitor.state("LIVE")
        recording(monitor, "on")
        yield monitor
        assert "Traceback" not in monitor.output


def on_windows(amplifier, tmp_path):
    order(tmp_path / "faults", {})
    env = {"DISK_FAULTS": str(tmp_path / "faults"), "PYTHONIOENCODING": "cp1252"}
    return monitoring(
        amplifier, tmp_path / "ΔAPD", tmp_path / "spare", launcher=ON_WINDOWS, env=env
    )


def recording(monitor, state, folder=""):
    def is_so(status):
        return status["recording"]["state"] == state and folder in status["recording"]["file"]

    return monitor.next("status", is_so)


def assert_unbroken(path, amplifier, monitor):
    counter = samples(open_recording(path))[:, -1]
    assert (np.diff(counter) == 1).all()
    assert len(counter) / amplifier.fs >= monitor.messages["window"][-1]["t_s"] - 0.01


def test_a_hung_disk_raises_the_alarm_costs_no_sample_and_leaves_ctrl_c_working(
    amplifier, tmp_path
):
    run = tmp_path / "ΔAPD"
    with on_windows(amplifier, tmp_path) as monitor:
        order(tmp_path / "faults", {run: "stuck"})
        alarm = recording(monitor, "failed")
        monitor.command("note", text="while it hung")
        assert recording(monitor, "on", "spare")["t_s"] > alarm["t_s"]
        assert monitor.end() == 0
    assert "on no disk" in alarm["recording"]["error"]
    claims = [s["recording"] for s in monitor.messages["status"] if s["recording"]["state"] == "on"]
    assert max(claim["unsaved_s"] for claim in claims) < 3
    assert "RECORDING HAS STOPPED" in monitor.output
    assert "are unfinished" in monitor.output
    assert monitor.printed("Folder: ").endswith("\\u0394APD")
    assert_unbroken(next(run.glob("*.xdf")), amplifier, monitor)

    assert "torsoscope analyze" in run_cli("report", run).stderr
    done = run_cli("review", run, "--apply", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    (reviewed,) = (tmp_path / "runs").iterdir()
    assert float(table(reviewed, "windows")[-1]["t_s"]) >= monitor.messages["window"][-1]["t_s"]
    assert "while it hung" in [event["text"] for event in table(reviewed, "events")]


def test_locked_tables_a_disk_that_comes_back_and_a_closed_console_cost_nothing(
    amplifier, tmp_path
):
    run, faults = tmp_path / "ΔAPD", tmp_path / "faults"
    with on_windows(amplifier, tmp_path) as monitor:
        assert monitor.printed("Execution state: ") == "0x80000003"  # system and display
        order(faults, {run: "gone"})
        recording(monitor, "on", "spare")
        monitor.command("phase", text="while it was gone")
        monitor.problem("tables cannot be written")
        order(faults, {run / "phases.csv": "locked"})
        monitor.command("phase", text="while it was locked")
        assert "Close any program" in monitor.problem("phases.csv cannot be written")
        assert "while it was locked" in monitor.until(
            lambda: [e["text"] for e in table(run, "events") if "locked" in e["text"]], "the row"
        )
        assert monitor.end(signal.SIGUSR1) == 0
    assert "Execution state: 0x80000000" in monitor.lines
    assert "The run is saved" in monitor.output
    # The lock is imitated in the monitor alone, so one of its children may have got past it.
    is_stump = "while it was locked" not in [row["phase"] for row in table(run, "phases")]
    assert not (is_stump and (run / "report.html").exists())
    assert Run(run).info["complete"]
    assert not any("just now" in line for line in Run(run).info["problems"])
    assert table(run, "phases")[-1]["phase"] == "while it was locked"

    # cmd leaves the pattern as it is, and makes redirected output cp1252.
    shutil.move(next((tmp_path / "spare").glob("*/*.xdf")), run)
    env = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = run_cli("analyze", run / "*.xdf", "--out", run / "again", env=env)
    assert done.returncode == 0, done.stderr
    (again,) = (run / "again").iterdir()
    assert "\\u0394APD" in done.stdout
    assert_same_tables(run, again)


@contextmanager
def small_disk(folder, size):
    """A tmpfs in a mount namespace. Yields what runs a command in it, and its path from outside."""
    folder.mkdir()
    script = f'mount -t tmpfs -o size={size} tmpfs "$0" && echo ready && cat'
    if not (shutil.which("unshare") and shutil.which("nsenter")):
        lacking("no unshare and nsenter to make a small filesystem with")
    command = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, folder]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        if holder.stdout.readline() != b"ready\n":
            lacking("no mount namespace can be made for a small filesystem")
        enter = ("nsenter", "-t", str(holder.pid), "--user", "--mount", "--preserve-credentials")
        yield enter, Path(f"/proc/{holder.pid}/root{folder}")


def test_a_really_full_disk_leaves_a_whole_recording_tables_and_report(amplifier, tmp_path):
    run = tmp_path / "small" / "run"
    with small_disk(run.parent, "4m") as (enter, outside):
        launcher = (*enter, *TORSOSCOPE)
        with monitoring(amplifier, run, tmp_path / "spare", launcher=launcher) as monitor:
            with pytest.raises(OSError, match="No space"):
                (outside / "filler").write_bytes(bytes(2**23))
            recording(monitor, "on", "spare")
            monitor.problem("cannot be written")
            monitor.command("note", text="on a full disk")
            assert monitor.end() == 0
        shutil.copytree(outside / "run", run)
    assert "No space left" in monitor.output
    assert_unbroken(next(run.glob("*.xdf")), amplifier, monitor)
    saved = Path(monitor.printed("Tables: "))
    assert saved.is_relative_to(tmp_path / "spare")
    assert (saved / "report.html").exists()
    times = [float(row["t_s"]) for row in table(saved, "windows")]
    assert np.diff(times) == pytest.approx(0.1, abs=0.003)
    assert times[0] < 1
    assert times[-1] >= monitor.messages["window"][-1]["t_s"]
    assert "on a full disk" in [event["text"] for event in table(saved, "events")]
    assert f"{saved}: " in run_cli("review", run, "--apply").stdout
    assert whole_tables(run).folder == saved
