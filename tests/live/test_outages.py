"""One live run whose sender gains a twin, stalls, dies, and comes back in other shapes."""

import signal
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from tests.live.amplifier import Amplifier
from tests.live.harness import Running, assert_same_tables, recorded, recording_in, table
from torsoscope.runs.analyze import analyze_into
from torsoscope.sources import open_recording

pytestmark = pytest.mark.xdist_group("live-outages")

NAME = "BioSemi"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    seen = SimpleNamespace(folder=tmp_path_factory.mktemp("outages"))
    with (
        Amplifier(NAME, 8, 500) as first,
        Running("monitor", "--stream", NAME, "--out", seen.folder) as monitor,
    ):
        seen.monitor = monitor
        monitor.state("LIVE")
        with Amplifier(NAME, 3, 250):
            seen.twin = monitor.problem("also named")
            sender = psutil.Process(first.process.pid)
            sender.suspend()
            seen.stalled = monitor.next(
                "status", lambda s: s["state"] == "STALE" and "sending" in s["detail"]
            )
            monitor.first("event", lambda event: "stalled" in event["text"])
            monitor.next("status")
            sender.resume()
            monitor.state("LIVE")
        first.kill()
        seen.lost = _await_loss(monitor)
        for n_leads, fs in [(8, 500), (8, 1000), (5, 1000)]:
            with Amplifier(NAME, n_leads, fs):
                monitor.state("LIVE")
                monitor.run_for(0.3)
            _await_loss(monitor)
        seen.exit_code = monitor.end(signal.SIGTERM)
    return seen


def _await_loss(monitor):
    return monitor.next("status", lambda s: s["state"] == "STALE" and "Lost" in s["detail"])


def gaps(run):
    return [event for event in table(run.folder, "events") if event["kind"] == "gap"]


def test_a_stall_or_loss_turns_the_status_stale_and_says_why(run):
    assert "stopped sending" in run.stalled["detail"]
    assert "Lost the stream 'BioSemi'" in run.lost["detail"]


def test_each_outage_is_a_gap_when_it_begins_and_has_its_length_when_it_ends(run):
    reasons = [gap["text"].partition(": ")[2] for gap in gaps(run)]
    lost, back = "the stream was lost", "the stream is back"
    assert reasons == ["the stream stalled", lost, back, lost, back, lost, back, lost]
    # Every sender here stamps with this machine's clock, so signal time must keep pace with it.
    drift = [w["lsl_time"] - w["t_s"] for w in run.monitor.messages["window"]]
    assert np.ptp(drift) < 0.1


def test_a_second_stream_of_the_name_is_reported_and_never_taken(run):
    assert NAME in run.twin
    assert all(len(setup["surface"]) != 3 for setup in run.monitor.messages["setup"])


def test_only_a_change_of_shape_starts_a_new_segment(run):
    setups = run.monitor.messages["setup"]
    shapes = {s["segment"]: (len(s["surface"]), s["stream"]["fs"]) for s in setups}
    assert shapes == {1: (8, 500), 2: (8, 1000), 3: (5, 1000)}
    streams = recorded(run.folder, NAME)
    assert [stream["time_series"].shape[1] for stream in streams] == [10, 10, 7]


def test_samples_held_up_by_a_stall_are_all_recorded(run):
    counter = recorded(run.folder, NAME)[0]["time_series"][:, -1]
    # The one break is the second sender's counter starting again.
    (restart,) = np.flatnonzero(np.diff(counter) != 1)
    assert counter[restart + 1] < counter[restart]


def test_no_window_or_beat_spans_an_outage(run):
    breaks = np.array([float(gap["t_s"]) for gap in gaps(run)])
    spans = [(float(w["t_s"]) - 0.5, float(w["t_s"])) for w in table(run.folder, "windows")]
    for beat in table(run.folder, "beats"):
        t_s = float(beat["t_s"])
        spans.append((t_s - float(beat["rr_ms"] or 0) / 1000, float(beat["t_end_s"] or t_s)))
    for start, end in spans:
        assert not ((breaks > start + 0.002) & (breaks < end - 0.002)).any()


def test_sigterm_closes_everything_cleanly(run):
    assert run.exit_code == 0
    assert "Traceback" not in run.monitor.output
    assert all("footer" in stream for stream in recorded(run.folder, NAME))


def test_analysing_a_recording_of_several_segments_gives_the_live_tables(run, tmp_path):
    analyze_into(tmp_path, open_recording(recording_in(run.folder)))
    assert_same_tables(run.folder, tmp_path)
