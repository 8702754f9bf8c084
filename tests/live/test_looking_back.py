"""Scrolling back in a live run, whose tables and recording are still growing."""

import numpy as np
import pytest

from tests.live.amplifier import Amplifier
from tests.live.harness import Running, table

pytestmark = pytest.mark.xdist_group("live-looking-back")

N_LEADS, FS = 8, 500


def samples(trace):
    return np.frombuffer(trace["surface"], "<f4").reshape(-1, N_LEADS)


def test_the_past_is_as_it_was_shown_and_its_corrections_wait_for_the_end(tmp_path):
    with (
        Amplifier(None, N_LEADS, FS) as amplifier,
        Running("monitor", "--stream", amplifier.name, "--out", tmp_path) as monitor,
    ):
        monitor.state("LIVE")
        for _ in range(2):  # the second time, the recording has grown since it was opened
            beat = monitor.next("beat", lambda beat: beat["t_end_s"] and beat["t_s"] > 2)
            t_s = beat["t_s"]
            monitor.next("status", lambda s, t_s=t_s: (s["review"] or {}).get("end_s", 0) > t_s + 1)
            seen = monitor.command("moment", t_s=t_s, start_s=t_s - 1, end_s=t_s + 0.5)
            assert seen["beat"]["beat"] == seen["waves"]["latest"]["beat"] == beat["beat"]
            assert seen["beat"]["qt_ms"] == pytest.approx(beat["qt_ms"], rel=1e-5)
            (trace,) = seen["trace"]
            live = next(x for x in monitor.messages["trace"] if x["t_s"] > t_s - 0.05)
            first = round((live["t_s"] - trace["t_s"]) * FS)
            np.testing.assert_allclose(
                samples(trace)[first:][: live["n"]], samples(live), atol=0.02
            )

        assert monitor.command("note", t_s=0.5, text="typed slowly")["ok"]
        assert monitor.first("event", lambda event: event["kind"] == "note")["t_s"] == 0.5
        offered = monitor.next("status")["baseline_beats"]
        assert offered[0][0] in [beat["t_s"] for beat in monitor.messages["beat"]]
        assert all(monitor.command(command)["ok"] for command in ("baseline", "undo_baseline"))
        monitor.first("event", lambda event: event["kind"] == "baseline_undone")
        answer = monitor.command("correct", kind="note", entry={"t_s": 1.0, "text": "in hindsight"})
        assert answer["corrections"]["pending"]
        overview = monitor.command("overview")
        assert overview["growing"]
        assert "in hindsight" in [event["text"] for event in overview["events"]]
        assert monitor.end() == 0
    notes = [
        (row["t_s"], row["text"]) for row in table(tmp_path, "events") if row["kind"] == "note"
    ]
    assert sorted(notes) == [("0.5", "typed slowly"), ("1.0", "in hindsight")]
    assert "in hindsight" in (tmp_path / "report.html").read_text(encoding="utf-8")
