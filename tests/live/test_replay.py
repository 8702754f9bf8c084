"""Replay, on a machine without liblsl."""

import json
import os
from types import SimpleNamespace

import pytest

from tests.live.amplifier import beats_uv
from tests.live.harness import ANY_PORTS, Running, assert_same_tables, table
from tests.support import run_cli
from torsoscope.core.errors import InputError
from torsoscope.core.stream import Action, Channel, Chunk, Gap, StreamDescription
from torsoscope.live.inputs.playback import Playback
from torsoscope.runs.analyze import analyze_into
from torsoscope.sources import open_recording
from torsoscope.sources.xdf.writer import XdfWriter

pytestmark = pytest.mark.xdist_group("live-replay")

FS, TOKEN = 500, "open sesame"


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    """Three times 20 s: the baseline is set at 20 s, and the second stretch ends in a 2 s gap."""
    path = tmp_path_factory.mktemp("recording") / "beats.xdf"
    channels = tuple(Channel(f"A{i + 1}", "ECG", "uV") for i in range(6))
    beats = Chunk(beats_uv(len(channels), FS, n_beats=40))
    actions = Action("baseline"), Action("phase", "Dof"), Action("exclude", "A2")
    with XdfWriter(path, StreamDescription("Beats", FS, channels)) as writer:
        for item in (beats, *actions, beats, Gap(2.0), beats):
            writer.write(item)
    return path


@pytest.fixture(scope="module")
def analysed(file, tmp_path_factory):
    folder = tmp_path_factory.mktemp("analysed")
    analyze_into(folder, open_recording(file))
    return folder


def is_settled(review):
    return review and not review["growing"] and not review["busy"]


@pytest.fixture(scope="module")
def without_liblsl(tmp_path_factory):
    folder = tmp_path_factory.mktemp("no-liblsl")
    (folder / "pylsl.py").write_text("raise RuntimeError('LSL binary library file was not found')")
    return {"PYTHONPATH": os.pathsep.join([str(folder), os.environ.get("PYTHONPATH", "")])}


@pytest.fixture(scope="module")
def run(file, without_liblsl, tmp_path_factory):
    seen = SimpleNamespace(folder=tmp_path_factory.mktemp("replay"))
    env = without_liblsl | {"TORSOSCOPE_TOKEN": TOKEN}
    with Running("replay", file, "--stay", "--speed", 2, "--out", seen.folder, env=env) as replay:

        def order(command, **arguments):
            assert replay.command(command, token=TOKEN, **arguments)["ok"]

        seen.replay = replay
        replay.run_for(1)
        seen.playing = replay.state("REPLAY")
        seen.tokenless = [replay.command("pause"), replay.command("history", token="guess")]
        seen.refused = [
            replay.command("speed", token=TOKEN, value=0),
            replay.command("seek", token=TOKEN, value=float("nan")),
        ]
        order("exclude", text="A5")
        order("pause")
        order("site", text="apex")  # its event comes behind the samples that were on their way
        replay.first("event", lambda event: event["kind"] == "site")
        paused = replay.next("status", lambda status: status["replay"]["paused"])
        seen.paused = replay.next("status", lambda status: status["clock"] > paused["clock"] + 1.2)
        seen.still_paused = replay.next("status")

        order("note", text="while paused")
        replay.next("status", lambda status: is_settled(status["review"]))

        order("seek", value=50)
        seen.sought = replay.next("status", lambda status: status["run"] != paused["run"])
        replay.first("setup", lambda setup: setup["run"] == seen.sought["run"])
        order("resume")
        seen.beat = replay.first("beat", lambda beat: beat["t_s"] > 51 and beat["t_end_s"])
        seen.after_seek = replay.next("status")
        seen.history = replay.command("history", token=TOKEN)["messages"]
        order("speed", value=50)
        seen.ended = replay.next("status", lambda status: status["replay"]["ended"])
        order("seek", value=0)
        seen.again = replay.next("status", lambda status: status["run"] != seen.ended["run"])
        seen.exit_code = replay.end()
    return seen


def test_a_token_guards_every_command_and_is_in_the_printed_address(run):
    assert all("token" in answer["error"] for answer in run.tokenless)
    assert run.replay.url.endswith("/?token=open%20sesame")
    assert not any(TOKEN in str(status) for status in run.replay.messages["status"])


def test_an_impossible_speed_or_place_is_refused(run):
    assert [answer["ok"] for answer in run.refused] == [False, False]


def test_a_paused_or_ended_replay_is_neither_live_nor_stale(run):
    assert (run.paused["state"], run.paused["detail"]) == ("REPLAY", "Paused")
    assert run.still_paused["replay"]["position_s"] == run.paused["replay"]["position_s"]
    assert (run.ended["state"], run.ended["detail"]) == ("REPLAY", "End of the recording")
    assert run.ended["replay"]["position_s"] == run.ended["replay"]["duration_s"] == 62
    assert not run.again["replay"]["ended"]
    assert "LIVE" not in {status["state"] for status in run.replay.messages["status"]}
    assert run.exit_code == 0


def test_a_seek_starts_a_new_run_whose_history_is_the_whole_past(run, analysed):
    assert run.sought["replay"]["position_s"] == 50
    for topic in ("window", "beat"):
        times = [message["t_s"] for name, message in run.history if name == topic]
        expected = [float(row["t_s"]) for row in table(analysed, f"{topic}s")]
        assert times[-1] > 51
        assert times == pytest.approx(expected[: len(times)], abs=0.01)
    phases = [(m["phase"], m["n_beats"]) for topic, m in run.history if topic == "phase"]
    assert phases == [(row["phase"], int(row["n_beats"])) for row in table(analysed, "phases")]


def test_phase_baseline_and_exclusions_outlast_a_seek(run):
    assert run.beat["phase"] == run.after_seek["phase"] == "Dof"
    assert run.beat["change_qt_ms"] == pytest.approx(0, abs=10)
    assert {"A2", "A5"} <= run.after_seek["bad_leads"].keys()


def test_a_replay_that_jumps_still_leaves_whole_tables_with_what_the_operator_did(run, analysed):
    assert_same_tables(run.folder / "automatic", analysed)
    info = json.loads((run.folder / "run.json").read_text())
    assert (info["mode"], info["complete"], info["end_s"]) == ("replay", True, 62)
    events = {(row["kind"], row["text"]): float(row["t_s"]) for row in table(run.folder, "events")}
    paused_s = run.paused["replay"]["position_s"]
    assert events["note", "while paused"] == pytest.approx(paused_s, abs=0.01)
    assert events["lead_bad", "A5: excluded by the operator"] <= paused_s + 0.1
    assert (run.folder / "report.html").exists()
    assert not list(run.folder.glob("*.xdf"))


def test_a_part_replayed_gives_the_tables_of_analyze_and_overwrites_nothing(file, tmp_path):
    analyze_into(tmp_path, open_recording(file), start_s=15, end_s=45)
    before = (tmp_path / "run.json").read_bytes()
    part = ("--start", 15, "--end", 45, "--speed", 1000)
    done = run_cli("replay", file, *part, "--out", tmp_path, *ANY_PORTS)
    assert done.returncode == 0, done.stderr
    (fresh,) = (path.parent for path in tmp_path.glob("*/run.json"))
    assert f"already holds a run, so this one goes to {fresh}" in done.stderr
    assert (tmp_path / "run.json").read_bytes() == before
    assert_same_tables(tmp_path, fresh)
    assert (fresh / "report.html").exists()


def test_a_duration_ends_even_a_loop(file):
    done = run_cli("replay", file, "--loop", "--duration", 0.1, *ANY_PORTS)
    assert done.returncode == 0, done.stderr


def test_a_loop_starts_time_again_and_writes_nothing(file, tmp_path):
    with Running("replay", file, "--loop", "--end", 0.8, "--speed", 20, cwd=tmp_path) as replay:
        first = replay.first("setup")["run"]
        replay.first("setup", lambda setup: setup["run"] != first)
        replay.run_for(0.5)
        assert replay.end() == 0
    assert max(window["t_s"] for window in replay.messages["window"]) <= 0.8
    assert not list(tmp_path.iterdir())


def test_live_streams_without_liblsl_name_the_remedy(without_liblsl, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", without_liblsl["PYTHONPATH"])
    done = run_cli("streams")
    assert done.returncode == 1
    assert done.stderr.count("\n") == 1
    assert "PYLSL_LIB" in done.stderr


@pytest.mark.parametrize(
    ("wish", "words"),
    [
        ({"start_s": 62}, "lasts 62 s"),
        ({"start_s": 5, "end_s": 5}, "--end"),
        ({"speed": 0}, "0.05"),
    ],
)
def test_an_impossible_playback_is_refused(file, wish, words):
    with pytest.raises(InputError, match=words):
        Playback(**wish).check(open_recording(file))
