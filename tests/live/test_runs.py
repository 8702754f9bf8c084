"""Runs that are stopped and started, and streams and rigs that change, in one monitor."""

import json
import subprocess
import sys
import uuid

import numpy as np
import pytest
import pyxdf

from tests.live.amplifier import Amplifier
from tests.live.harness import Running, recorded, recording_in, table
from torsoscope import open_recording
from torsoscope.core.errors import InputError
from torsoscope.engine.leads.selection import select_leads
from torsoscope.live.control.run import Names, new_folder
from torsoscope.live.recording import spare

# mne-lsl's own player, with no channel that is a lead by its name. It gives units as exponents.
PLAYER = """
import sys, mne, numpy as np
from mne_lsl.player import PlayerLSL
mne.set_log_level("ERROR")
t_s = np.arange(2000) / 500 % 0.5
volts = 1e-3 * np.exp(-((t_s - 0.1) / 0.012) ** 2) + np.random.default_rng(0).normal(0, 3e-6, 2000)
info = mne.create_info(
    ["AUX1", "nSeq", "AUX2", "Belt", "STI"], 500, ["ecg", "misc", "eeg", "resp", "stim"]
)
raw = mne.io.RawArray([volts, np.arange(2000), 2 * volts, volts, 0 * volts], info)
player = PlayerLSL(raw, chunk_size=20, name=sys.argv[1])
player.set_channel_units({"AUX2": "microvolts"})
with player:
    sys.stdin.read()
"""


def done(monitor, command, kind, text="", **entry):
    answer = monitor.command(command, kind=kind, text=text, entry=entry)
    assert answer["ok"], answer
    return answer


def run_folders(runs):
    return sorted((p.parent for p in runs.glob("*/*.xdf")), key=lambda p: p.name[:17])


def test_a_stream_that_cannot_be_analysed_is_recorded_and_then_mended(tmp_path):
    name = f"Player-{uuid.uuid4().hex[:8]}"
    with (
        subprocess.Popen([sys.executable, "-c", PLAYER, name], stdin=subprocess.PIPE),
        Running("monitor", "--stream", name.lower(), cwd=tmp_path) as monitor,
    ):
        monitor.until(lambda: f"Did you mean {name!r}?" in monitor.output, "the near miss")
        done(monitor, "rig", "stream", name)
        assert "0 voltage leads" in monitor.problem("not analysed")
        monitor.next("status", lambda status: status["recording"]["bytes"] > 20_000)
        done(monitor, "rig", "role", labels=["AUX1", "AUX2"], role="surface")
        done(monitor, "rig", "apply")
        monitor.first("window", lambda window: round(window["heart_rate_bpm"] or 0) == 120)
        assert not [line for line in monitor.next("status")["problems"] if "not analysed" in line]
        assert monitor.end() == 0

    unanalysed, analysed = run_folders(tmp_path / "runs")
    assert not (unanalysed / "windows.csv").exists()
    assert table(analysed, "beats")
    counter = [s["time_series"][:, 1] for f in (unanalysed, analysed) for s in recorded(f, name)]
    assert set(np.diff(np.concatenate(counter)) % 2000) == {1}
    assert open_recording(recording_in(unanalysed)).duration_s > 0
    description = open_recording(recording_in(analysed)).description
    leads = select_leads(description, description.analysis)
    roles = [use.role for use in leads.channels]
    assert roles == ["surface", "ignore", "surface", "ignore", "trigger"]
    peaks = recorded(analysed, name)[0]["time_series"][:, [0, 2]].max(axis=0)
    assert peaks * leads.surface.mv_per_unit == pytest.approx([1, 2], rel=0.02)
    assert ".cpp" not in monitor.output  # how liblsl's own lines look


def test_the_last_rig_is_offered_and_runs_follow_without_a_hole(tmp_path):
    runs = tmp_path / "runs"
    (runs / "rigs").mkdir(parents=True)
    with Amplifier() as amplifier:
        (runs / "rigs" / "tank.toml").write_text('preset = "dog"\nstream = "Since renamed"\n')
        with Running("monitor", cwd=tmp_path) as monitor:
            assert "--config" in monitor.printed("There is a saved rig, 'tank'")
            assert monitor.first("window")
            assert monitor.next("status")["runs"]["offered_rig"] == "tank"
            done(monitor, "run", "stop")
            assert "nothing is being recorded" in monitor.command("note", text="Lost")["error"]
            assert "not in reach" in done(monitor, "rig", "open", "tank")["stream_note"]
            done(monitor, "rig", "apply")
            monitor.first("setup", lambda setup: setup["settings"]["preset"] == "dog")
            amplifier.order("mark", "between")
            monitor.first("event", lambda event: event["text"] == "between")

            first = done(monitor, "run", "start", subject="Dog 1", run_name="a")["present"]
            monitor.next("status", lambda s: s["state"] == "LIVE" and s["recording"]["bytes"])
            done(monitor, "run", "start", subject="Dog 2", folder=first["folder"])
            twice = monitor.command("run", kind="stop", entry={"folder": first["folder"]})
            assert "has changed meanwhile" in twice["error"]
            monitor.run_for(1)
            done(monitor, "run", "name", subject="Dog 2", run_name="b")
            info = runs / monitor.next("status")["runs"]["present"]["folder"] / "run.json"
            monitor.until(lambda: info.exists() and b'"b"' in info.read_bytes(), "the name on disk")
            assert monitor.end() == 0
            last = monitor.first("status", lambda s: s["ended"] and not s["runs"]["saving"])

    finished = last["runs"]["finished"]
    assert [(run["subject"], run["state"]) for run in finished] == [
        ("", "saved"), ("Dog 1", "saved"), ("Dog 2", "saved"),
    ]  # fmt: skip
    folders = [runs / run["folder"] for run in finished]
    assert sorted(folders) == sorted(run_folders(runs))
    assert all((folder / "report.html").exists() for folder in folders)
    infos = [json.loads((folder / "run.json").read_text("utf-8")) for folder in folders]
    assert [info["settings"]["preset"] for info in infos] == ["human", "dog", "dog"]
    counter = [s["time_series"][:, -1] for f in folders for s in recorded(f, amplifier.name)]
    assert set(np.diff(np.concatenate(counter))) == {1}
    lengths_s = [len(part) / amplifier.fs for part in counter]
    assert [run["duration_s"] for run in finished] == pytest.approx(lengths_s, abs=0.1)
    assert "between" in [row["text"] for row in table(folders[1], "events")]
    streams, _ = pyxdf.load_xdf(recording_in(folders[1]))
    assert any(stream["time_series"] == [["between"]] for stream in streams if _is_text(stream))


def test_without_the_runs_folder_the_next_run_takes_the_spare(tmp_path, monkeypatch):
    (gone := tmp_path / "gone").write_text("a file, in which no folder can be made")
    monkeypatch.setattr(spare, "_chosen", tmp_path / "spare")
    folder, _ = new_folder(gone / "runs", Names("Pig 3"))
    assert (folder.path.parent, "Pig-3" in folder.path.name) == (tmp_path / "spare", True)
    monkeypatch.setattr(spare, "_chosen", gone)
    with pytest.raises(InputError, match="no folder can be made"):
        new_folder(gone / "runs", Names())


def test_recording_does_not_wait_for_the_compiler_to_load():
    script = "import sys, torsoscope.live.launch; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def _is_text(stream):
    return stream["info"]["channel_format"] == ["string"]
