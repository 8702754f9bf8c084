"""A start that has to compile, made short: in a copy of the package, one file is updated."""

import contextlib
import os
import shutil
from pathlib import Path

import psutil
import pytest

import torsoscope
from tests.live.amplifier import Amplifier
from tests.live.harness import Running, assert_same_tables, recording_in, table
from torsoscope.engine.warmup import warm_up
from torsoscope.runs.analyze import analyze_into

pytestmark = pytest.mark.thorough


def lacking_a_beat_kernel(folder):
    warm_up()
    copy = shutil.copytree(Path(torsoscope.__file__).parent, folder / "torsoscope")
    updated = copy / "markers/twave/shape.py"  # no other kernel depends on it
    updated.write_text(f"{updated.read_text('utf-8')}# updated\n", "utf-8")
    return {"PYTHONPATH": os.pathsep.join([str(folder), os.environ.get("PYTHONPATH", "")])}


def compiler_of(monitor):
    for child in monitor.children():
        with contextlib.suppress(psutil.Error):
            if child.cmdline()[-1:] == ["torsoscope.live.analysis.compiler"]:
                return child


def says_first_start(status):
    return any("NOT analysed yet" in line for line in status["problems"])


def test_markers_are_shown_while_beats_compile_and_the_tables_lack_nothing(tmp_path):
    env, out = lacking_a_beat_kernel(tmp_path), tmp_path / "run"
    with (
        Amplifier() as amplifier,
        Running("monitor", "--stream", amplifier.name, "--out", out, env=env) as monitor,
    ):
        compiler = monitor.until(lambda: compiler_of(monitor), "the compiler")
        compiler.suspend()
        try:
            early = monitor.first("window", lambda window: window["t_s"] >= 4)
            during = monitor.state("LIVE")
            monitor.command("note", text="while compiling")
            monitor.first("event", lambda event: event["text"] == "while compiling")
            assert monitor.messages["trace"]
            assert not monitor.messages["beat"]
        finally:
            compiler.resume()
        assert says_first_start(during)
        assert early["rhythm"] == "unknown"
        assert monitor.first("beat")["t_s"] < 3
        after = monitor.state("LIVE")
        assert after["run"] != during["run"]
        assert not says_first_start(after)
        again = monitor.first("window", lambda w: w["t_s"] == early["t_s"] and w is not early)
        assert again["rhythm"] == "beats"
        for column in ("ndi_pct", "entropy_bits", "amplitude_mv"):
            assert again[column] == early[column] > 0
        assert monitor.end() == 0
    analyze_into(tmp_path / "again", recording_in(out))
    assert_same_tables(out, tmp_path / "again")
    assert [row["text"] for row in table(out, "events")].count("while compiling") == 1
