"""A moment, read from the recording, against the engine that went through the whole run."""

import json
import shutil

import numpy as np
import pytest

from torsoscope.core.errors import InputError
from torsoscope.core.results import Beat, Trace, Window
from torsoscope.core.stream import Chunk
from torsoscope.review import moment
from torsoscope.review.record import Follower
from torsoscope.review.requests import Request
from torsoscope.review.signal import Signal
from torsoscope.runs import corrections
from torsoscope.sources import open_recording

pytestmark = pytest.mark.xdist_group("review")


def ask(record, t_s, signal=None, **others):
    request = Request("moment", t_s=t_s, **others)
    answer = moment.from_tables(record, request)
    moment.add_signal(answer, record, signal or Signal(record, None), request)
    return answer


@pytest.mark.parametrize("t_s", [1.0, 20.0, 35.0, 47.5])
def test_the_traces_are_those_that_were_shown_live(whole, t_s):
    (trace,) = ask(whole.record, t_s, start_s=t_s - 1, end_s=t_s + 1)["trace"]
    assert trace["t_s"] <= t_s - 0.99
    assert trace["t_s"] + trace["n"] / trace["fs"] >= t_s + 1
    live = [x for x in whole.of(Trace) if t_s - 0.9 < x.t_s < t_s + 0.9]
    first = round((live[0].t_s - trace["t_s"]) * trace["fs"])
    expected = np.concatenate([x.surface for x in live])
    shown = trace["surface"][first : first + len(expected)]
    np.testing.assert_allclose(shown, expected, atol=0.02)
    assert np.abs(expected).max() > 0.3


def test_every_part_of_the_answer_is_of_the_same_moment(whole):
    signal = Signal(whole.record, None)
    for t_s in (34.0, 35.0, 8.0, 5.0):
        seen = ask(whole.record, t_s, signal)
        beat = [b for b in whole.of(Beat) if b.qrs_on_s and b.qrs_on_s <= t_s][-1]
        window = next(w for w in whole.of(Window) if w.t_s == pytest.approx(t_s))
        wave = seen["waves"]["latest"]
        assert seen["beat"]["beat"] == wave["beat"] == beat.beat
        assert wave["t_end_s"] == seen["beat"]["t_end_s"] == pytest.approx(beat.t_end_s, abs=1e-6)
        np.testing.assert_allclose(wave["marks"]["t_end_s"], beat.marks.t_end_s, atol=1e-6)
        assert seen["window"]["ndi_pct"] == pytest.approx(window.measured.values["ndi_pct"], 1e-5)
        amplitudes_mv = seen["window"]["per_lead"]["amplitude_mv"]
        np.testing.assert_allclose(amplitudes_mv, window.measured.per_lead["amplitude_mv"], 0.02)
        baseline = seen["waves"]["baseline"]
        assert baseline is None if t_s < 7 else baseline["t_s"] < 7


def test_the_baseline_is_known_at_a_beat_that_is_not_compared_with_it(whole):
    paced = ask(whole.record, 11.0)
    assert (paced["beat"]["kind"], paced["beat"]["change_qt_ms"]) == ("paced", None)
    sinus_ms = [b.measured.values["qt_ms"] for b in whole.of(Beat) if b.t_end_s and b.t_s < 6.5]
    expected = {"value": pytest.approx(np.median(sinus_ms), abs=1), "kind": "normal"}
    assert paced["baseline"]["qt_ms"] == expected
    assert ask(whole.record, 5.0)["baseline"] == {}


def test_vf_has_no_beat_and_a_gap_has_nothing(whole):
    during = ask(whole.record, 22.0)
    assert (during["window"]["rhythm"], during["beat"]) == ("vf", None)
    assert during["window"]["means"]["ndi_pct"] > 0
    inside = ask(whole.record, 39.0, start_s=37.0, end_s=41.0)
    assert inside["window"] is inside["beat"] is None
    assert [round(trace["t_s"]) for trace in inside["trace"]] == [37, 40]


def test_leads_phase_and_setup_are_those_of_then(whole):
    before, after, later = (ask(whole.record, t_s) for t_s in (5.0, 44.0, 48.0))
    assert (before["phase"], before["bad_leads"]) == ("Before", {})
    assert (after["phase"], after["bad_leads"]) == ("After", {"V3": "excluded by the operator"})
    assert (before["setup"]["segment"], later["setup"]["segment"]) == (1, 2)
    assert later["waves"]["latest"]["mv"].shape[1] == len(later["setup"]["surface"]) > 12


def test_the_end_of_a_run_shows_its_last_whole_beat(whole):
    assert ask(whole.record, 1e9)["beat"]["t_end_s"] > 48


def test_a_corrected_mark_is_drawn_where_the_table_has_it(whole, tmp_path):
    folder = shutil.copytree(whole.folder, tmp_path / "run")
    (folder / "beat_leads.csv").unlink()
    follower = Follower(folder)
    signal = Signal(follower.refresh(), None)
    before = ask(follower.record, 5.0, signal)
    # The page asks again once it is saved, before it is applied.
    entry = f"[[beat]]\nat_s = {before['beat']['t_s']}\nt_end_shift_ms = -20"
    (folder / "corrections.toml").write_text(entry)
    ask(follower.refresh(), 5.0, signal)
    corrections.apply(folder)
    after = ask(follower.refresh(), 5.0, signal)
    assert after["revision"] != before["revision"]
    assert after["beat"]["qt_ms"] == pytest.approx(before["beat"]["qt_ms"] - 20, abs=0.5)
    old, new = before["waves"]["latest"], after["waves"]["latest"]
    assert new["t_end_s"] == after["beat"]["t_end_s"]
    np.testing.assert_allclose(new["marks"]["t_end_s"], old["marks"]["t_end_s"] - 0.02, atol=1e-4)


def test_a_killed_run_opens_as_far_as_its_tables_are_whole(whole, tmp_path):
    folder = shutil.copytree(whole.folder, tmp_path / "run")
    info = json.loads((folder / "run.json").read_text())
    del info["end_s"]
    (folder / "run.json").write_text(json.dumps(info | {"complete": False}))
    (folder / ".writing").touch()
    windows = (folder / "windows.csv").read_bytes()
    (folder / "windows.csv").write_bytes(windows[: windows.index(b"\n20.1,") + 12])
    record = Follower(folder).refresh()
    assert (record.end_s, record.growing) == (20, False)
    assert ask(record, 30.0, start_s=18.0, end_s=22.0)["window"]["t_s"] == 20


@pytest.mark.parametrize(
    ("others", "words"),
    [
        ({"t_s": float("nan")}, "needs a time"),
        ({"start_s": 1.0}, "end_s"),
        ({"start_s": 0.0, "end_s": 61.0}, "60 s at a time"),
        ({"start_s": 0.0, "end_s": 1.0, "leads": ["V7"]}, "V7"),
    ],
)
def test_an_impossible_question_is_refused(whole, others, words):
    with pytest.raises(InputError, match=words):
        ask(whole.record, **{"t_s": 1.0} | others)


def test_a_recording_that_is_still_written_is_followed_from_wherever_it_was_cut(whole, tmp_path):
    content, path = whole.file.read_bytes(), tmp_path / "growing.xdf"
    path.write_bytes(content[: len(content) // 7])
    recording = open_recording(path)
    for stop in (len(content) // 3, len(content) // 3 + 1, len(content) - 9, len(content)):
        path.write_bytes(content[:stop])
        recording, anew = recording.grown(), open_recording(path)
        assert (recording.duration_s, recording.description) == (anew.duration_s, anew.description)
    assert recording.grown is None
    for one, other in zip(recording.items(), anew.items(), strict=True):
        assert np.array_equal(one.data, other.data) if isinstance(one, Chunk) else one == other
