"""One live run on a sound link, in which the operator, the signal and the page all do things."""

import json
import signal
import urllib.request
from types import SimpleNamespace

import numpy as np
import psutil
import pylsl
import pytest
import zmq

from tests.live.amplifier import JITTER_S, Amplifier, beats_uv
from tests.live.harness import Running, assert_same_tables, recorded, recording_in, table
from tests.support import wait_until
from torsoscope.runs.analyze import analyze_into
from torsoscope.sources import open_recording

pytestmark = pytest.mark.xdist_group("live-session")

NAME, FS, N_LEADS = "Tank <b>", 500, 8
DROPPED_S = 0.4


def page_answers(url):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(url, timeout=60) as answer:
            return answer.status == 200
    except OSError:
        return False


def results_inlet(name):
    (info,) = pylsl.resolve_byprop("name", name, timeout=60)
    inlet = pylsl.StreamInlet(info, recover=False)
    inlet.open_stream(60)
    return inlet


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    seen = SimpleNamespace(cwd=tmp_path_factory.mktemp("session"))
    options = ("--preset", "pig", "--lsl-out", "Results")
    with Running("monitor", *options, cwd=seen.cwd) as monitor:
        seen.monitor = monitor
        windows, events = results_inlet("Results-windows"), results_inlet("Results-events")
        seen.waiting = monitor.next("status", lambda status: status["visible"])
        monitor.printed("WAITING: Looking for a signal stream")
        seen.early = [monitor.command("phase", text="Control"), monitor.command("baseline")]
        with (
            Amplifier(NAME, N_LEADS, FS) as amplifier,
            zmq.Context.instance().socket(zmq.SUB) as deaf,
        ):
            deaf.linger, deaf.rcvhwm, deaf.rcvbuf = 0, 1, 1024
            deaf.subscribe(b"")
            deaf.connect(monitor.endpoint)
            monitor.state("LIVE")
            _disturb_page(monitor)
            _operate(monitor, amplifier, seen)
            _disturb_signal(monitor, amplifier, seen)
            seen.page_is_back = wait_until(lambda: page_answers(monitor.url), "the page")
            seen.history = monitor.command("history")["messages"]
            seen.lsl_columns = windows.info().get_channel_labels()
            seen.lsl_windows, seen.lsl_stamps = windows.pull_chunk(max_samples=10_000)
            seen.lsl_events = [text for (text,) in events.pull_chunk()[0]]
            seen.exit_code = monitor.end(signal.SIGINT)
    (seen.folder,) = (seen.cwd / "runs").iterdir()
    (seen.stream,) = recorded(seen.folder, NAME)
    seen.counter = seen.stream["time_series"][:, -1].astype(int)
    return seen


def _disturb_page(monitor):
    page = monitor.page()
    page.suspend()
    monitor.run_for(1)
    page.kill()
    monitor.problem("page died")


def _operate(monitor, amplifier, seen):
    amplifier.order("late", 0.2)
    seen.marked_at = amplifier.order("mark", "S1 train")
    monitor.first("beat", lambda beat: beat["t_end_s"] and beat["beat"] > 4)
    seen.refusals = [
        monitor.command("exclude", text="Z99"),
        monitor.command("note", text="x" * 5000),
        monitor.command("note"),
        monitor.command("pause"),
        monitor.command("defibrillate"),
        monitor.send(b"\xc1 not MessagePack"),
    ]
    for command, text in [
        ("note", "=1+1 µ"),
        ("baseline", ""),
        ("phase", "Dof"),
        ("exclude", "a3"),
    ]:
        assert monitor.command(command, text=text) == {"ok": True}
    seen.excluded = monitor.next("status", lambda status: "A3" in status["bad_leads"])
    monitor.next("beat", lambda beat: beat["phase"] == "Dof")


def _disturb_signal(monitor, amplifier, seen):
    seen.dropped_at = amplifier.order("drop", DROPPED_S)
    monitor.first("event", lambda event: event["kind"] == "gap")
    monitor.run_for(0.3)
    for value, seconds in [("nan", 0.3), ("inf", 0.1), ("-259500", 1.0)]:
        seen.railed_at = amplifier.order("fill", value, seconds)
        monitor.run_for(seconds + 0.1)
    amplifier.order("shift", -1000)
    monitor.first("event", lambda event: "reset" in event["text"])
    monitor.next("window", lambda window: window["amplitude_mv"] is not None)


def time_of(run, count):
    return (count - run.counter[0]) / FS


def events(run, kind):
    return [event for event in table(run.folder, "events") if event["kind"] == kind]


def test_waiting_says_what_is_sought_and_what_is_visible(run):
    assert run.waiting["state"] == "WAITING"
    assert "Looking for a signal stream" in run.waiting["detail"]
    assert run.monitor.lines.count("WAITING: Looking for a signal stream") == 1
    assert run.waiting["visible"][0]["name"].startswith("Results-")
    assert run.monitor.first("setup")["stream"]["name"] == NAME


def test_ctrl_c_closes_everything_cleanly(run):
    assert run.exit_code == 0
    assert "Traceback" not in run.monitor.output
    assert run.monitor.messages["status"][-1]["state"] == "STALE"
    assert int(run.stream["footer"]["info"]["sample_count"][0]) == len(run.counter)
    assert (run.folder / "report.html").exists()
    info = json.loads((run.folder / "run.json").read_text())
    assert (info["complete"], info["mode"]) == (True, "live")
    assert info["recording"] == recording_in(run.folder).name


def test_a_frozen_or_dead_page_and_a_deaf_subscriber_cost_no_sample(run):
    jumps = np.flatnonzero(np.diff(run.counter) != 1)
    assert [tuple(run.counter[[jump, jump + 1]]) for jump in jumps] == [
        (run.dropped_at - 1, run.dropped_at + DROPPED_S * FS)
    ]
    sequence = [window["seq"] for window in run.monitor.messages["window"]]
    assert sequence == list(range(len(table(run.folder, "windows"))))


def test_a_dead_page_is_restarted(run):
    assert run.page_is_back


def test_every_channel_and_stamp_is_recorded_untouched(run):
    sound = run.counter < run.dropped_at
    sent = beats_uv(N_LEADS, FS)
    samples = run.stream["time_series"]
    np.testing.assert_array_equal(samples[sound, 1:-1], sent[run.counter[sound] % len(sent)])
    assert np.isnan(samples).any()
    assert np.isinf(samples).any()
    lateness = run.stream["time_stamps"] - run.counter / FS
    assert np.ptp(lateness[sound]) == pytest.approx(0.2, abs=3 * JITTER_S)
    assert lateness[-1] - lateness[0] == pytest.approx(-1000, abs=0.3)
    assert run.stream["clock_values"]


def test_lost_samples_and_a_clock_reset_are_gaps_and_jitter_is_not(run):
    lost, reset = events(run, "gap")
    assert float(lost["t_s"]) == pytest.approx(time_of(run, run.dropped_at), abs=1e-3)
    assert float(lost["text"].split()[0]) == pytest.approx(DROPPED_S, abs=3 * JITTER_S)
    assert "reset" in reset["text"]


def test_no_window_spans_a_gap(run):
    ends = np.array([float(row["t_s"]) for row in table(run.folder, "windows")])
    for gap in events(run, "gap"):
        start, length = float(gap["t_s"]), float(gap["text"].split()[0])
        assert not ((ends > start + 0.002) & (ends < start + length + 0.498)).any()
        assert (ends > start).any()


def test_railed_leads_give_no_number_and_nothing_fails(run):
    railed_s = time_of(run, run.railed_at)
    windows = run.monitor.messages["window"]
    railed = [w for w in windows if railed_s + 0.55 < w["t_s"] < railed_s + 0.95]
    assert railed
    assert all(w["amplitude_mv"] is None and w["reasons"]["amplitude_mv"] for w in railed)
    assert [
        line for line in run.monitor.messages["status"][-1]["problems"] if "page" not in line
    ] == []


def test_a_marker_stream_becomes_an_event_at_its_stamp_and_is_recorded(run):
    (event,) = events(run, "trigger")
    assert event["text"] == "S1 train"
    # One chunk was stamped 0.2 s late just before, and is not what the marker is placed by.
    assert float(event["t_s"]) == pytest.approx(time_of(run, run.marked_at), abs=0.02)
    (markers,) = recorded(run.folder, f"{NAME}-stimulator")
    assert markers["time_series"] == [["S1 train"]]


def test_actions_take_effect_and_a_phase_may_be_named_before_the_stream(run):
    assert [answer["ok"] for answer in run.early] == [True, False]
    assert [event["text"] for event in events(run, "phase")] == ["Control", "Dof"]
    assert run.excluded["phase"] == "Dof"
    assert run.monitor.first("event", lambda e: e["kind"] == "note")["text"] == "=1+1 µ"
    assert run.monitor.first("wave", lambda wave: wave["role"] == "baseline")["n"] > 0


def test_bad_commands_are_refused_with_a_reason(run):
    assert not any(answer["ok"] for answer in run.refusals)
    words = ["Z99", "too long", "needs a text", "only a replay", "no command", "cannot be read"]
    for answer, expected in zip(run.refusals, words, strict=True):
        assert expected in answer["error"]


def test_analysing_the_recording_gives_the_live_tables(run, tmp_path):
    recording = open_recording(recording_in(run.folder))
    assert recording.description.analysis.settings.preset == "pig"
    analyze_into(tmp_path, recording)
    assert len(table(tmp_path, "beats")) > 4
    assert_same_tables(run.folder, tmp_path)


def test_messages_carry_their_rows_and_the_time_of_their_last_sample(run):
    stamps = run.stream["time_stamps"]
    rows = table(run.folder, "windows")
    early = [w for w in run.monitor.messages["window"] if w["t_s"] < time_of(run, run.dropped_at)]
    errors = [w["lsl_time"] - stamps[round(w["t_s"] * FS) - 1] for w in early]
    assert np.median(np.abs(errors)) < 1 / FS
    for window, row in zip(early, rows, strict=False):
        assert window.keys() >= row.keys()
        assert window["amplitude_mv"] == pytest.approx(float(row["amplitude_mv"]), rel=1e-3)
    trace = run.monitor.first("trace")
    assert len(trace["surface"]) == 4 * trace["n"] * N_LEADS


def test_history_brings_a_late_subscriber_up_to_date(run):
    windows = [message for topic, message in run.history if topic == "window"]
    assert [window["seq"] for window in windows] == list(range(len(windows)))
    assert "per_lead" not in windows[0]
    assert run.history[0][0] == "setup"
    assert {topic for topic, _ in run.history} >= {"beat", "event", "phase", "wave", "trace"}


def test_results_are_published_over_lsl(run):
    published = np.array(run.lsl_windows)
    windows = run.monitor.messages["window"][: len(published)]
    assert len(published) > 20
    for column in ("t_s", "ndi_pct", "amplitude_mv"):
        expected = np.array([window[column] for window in windows], dtype=float)
        np.testing.assert_array_equal(published[:, run.lsl_columns.index(column)], expected)
    assert run.lsl_stamps == pytest.approx([window["lsl_time"] for window in windows], abs=1e-6)
    assert {"phase: Dof", "note: =1+1 µ", "trigger: S1 train"} <= set(run.lsl_events)


def test_free_disk_is_shown(run):
    recording = run.excluded["recording"]
    assert recording["state"] == "on"
    assert recording["free_bytes"] == pytest.approx(psutil.disk_usage(str(run.cwd)).free, rel=0.5)
    bytes_per_s = FS * (4 * (N_LEADS + 2) + 9)
    assert recording["left_s"] == pytest.approx(recording["free_bytes"] / bytes_per_s, rel=0.01)
