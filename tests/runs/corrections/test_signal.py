"""Corrections that analyse the recording again: marks, beats and leads."""

import numpy as np
import pytest

import torsoscope
from tests.runs.corrections.reading import (
    assert_unmarked_rows_are_automatic,
    between,
    column,
    nearest,
    rows,
)
from torsoscope import Action, Beat, Engine, InputError, Window
from torsoscope.runs import corrections
from torsoscope.runs.corrections.amending import Amendments, LeadSpan
from torsoscope.runs.reader import Run
from torsoscope.runs.recording import open_signal

pytestmark = pytest.mark.xdist_group("corrections")


def differences(folder, analysed, name, marker):
    return column(rows(folder, name), marker) - column(rows(analysed, name), marker)


def from_the_start(folder, items=None, amend=None):
    """What one engine finds in the whole recording."""
    recording, analysis = open_signal(Run(folder))
    engine = Engine(recording.description, analysis, amend=amend)
    results = [r for item in items or recording.items() for r in engine.feed(item)]
    results += engine.finish()
    return [[r.row() for r in results if isinstance(r, kind)] for kind in (Window, Beat)]


def assert_close(table, expected, markers, **tolerance):
    for marker in markers:
        wanted = [row.get(marker, np.nan) for row in expected]
        np.testing.assert_allclose(column(table, marker), wanted, err_msg=marker, **tolerance)


def test_a_moved_mark_moves_its_beats_markers_and_those_of_the_next(folder, analysed):
    before = nearest(rows(analysed, "beats"), 76)
    corrections.add(folder, "beat", {"at_s": float(before["t_s"]), "t_end_shift_ms": -20})
    beats = rows(folder, "beats")
    beat = nearest(beats, 76)
    for marker in ("qt_ms", "tpeak_tend_ms", "change_qt_ms"):
        assert float(beat[marker]) - float(before[marker]) == pytest.approx(-20, abs=0.002)
    assert float(beat["t_end_s"]) == pytest.approx(float(before["t_end_s"]) - 0.02, abs=2e-6)
    assert beat["asy"] != before["asy"]
    assert np.count_nonzero(np.nan_to_num(differences(folder, analysed, "beats", "qt_ms"))) == 1
    marked = [int(b["beat"]) - int(beat["beat"]) for b in beats if b["corrected"]]
    assert marked[:10] == list(range(10))
    assert marked[-1] < 18  # the warping distance is renewed only every few beats
    moved = np.nan_to_num(differences(folder, analysed, "beat_leads", "qt_ms"))
    assert moved[moved != 0] == pytest.approx([-20] * 12, abs=0.002)
    assert_unmarked_rows_are_automatic(folder)

    _, expected = from_the_start(folder, amend=corrections.amendments(folder).beat)
    assert_close(beats, expected, ("sd_tpeak_tend_ms", "t_area_mv_ms", "theta_pt_deg"), rtol=0.02)


def test_a_mark_moved_in_one_lead_leaves_the_others(short, opening):
    corrections.add(short, "beat", {"at_s": 10, "lead": "v2", "t_peak_shift_ms": 8})
    moved = np.nan_to_num(differences(short, opening, "beat_leads", "tpeak_tend_ms"))
    (place,) = np.flatnonzero(moved)
    assert rows(short, "beat_leads")[place]["lead"] == "V2"
    assert moved[place] == pytest.approx(-8, abs=0.002)
    assert not np.nan_to_num(differences(short, opening, "beats", "t_peak_s")).any()


def test_like_beats_move_together_and_the_baseline_and_phases_follow(short, opening):
    corrections.add(short, "beat", {"from_s": 0, "to_s": 21, "t_end_shift_ms": 15})
    assert differences(short, opening, "phases", "qt_ms") == pytest.approx([15, 0], abs=0.01)
    changes = differences(short, opening, "phases", "change_qt_ms")
    assert changes == pytest.approx([0, -15], abs=0.01)
    later = np.array([float(beat["t_s"]) > 21 for beat in rows(short, "beats")])
    changes = differences(short, opening, "beats", "change_qt_ms")[later]
    assert changes[np.isfinite(changes)] == pytest.approx(-15, abs=0.01)

    corrections.add(short, "beat", {"from_s": 21, "to_s": 31, "t_end_shift_ms": -10})
    drug = [b for b in between(rows(short, "beats"), 21, 31) if b["qt_ms"]]
    was = {b["beat"]: b["qt_ms"] for b in rows(opening, "beats")}
    assert {b["kind"] for b in drug if b["qt_ms"] != was[b["beat"]]} == {"normal"}
    assert "premature" in {b["kind"] for b in drug}


def test_rejected_and_renamed_beats_leave_the_summaries(short, opening):
    corrections.add(short, "beat", {"from_s": 3, "to_s": 8, "reject": True})
    corrections.add(short, "beat", {"at_s": 12, "kind": "premature"})
    beats = rows(short, "beats")
    rejected = between(beats, 3, 8)
    assert {(b["reason"], b["qt_ms"], b["t_end_s"]) for b in rejected} == {("rejected", "", "")}
    leads = [r for r in rows(short, "beat_leads") if r["beat"] == rejected[0]["beat"]]
    assert {(r["reason"], r["qt_ms"]) for r in leads} == {("rejected", "")}
    (premature,) = [b for b in between(beats, 0, 21) if b["kind"] == "premature"]
    assert premature["sd_tpeak_tend_ms"] == ""
    control = rows(short, "phases")[0]
    kept = [b for b in between(beats, 0, 21) if b["kind"] == "normal"]
    assert float(control["qt_ms"]) == pytest.approx(np.nanmedian(column(kept, "qt_ms")), rel=3e-5)
    assert int(control["n_beats"]) == len(between(beats, 0, 21)) - len(rejected)


def test_a_lead_excluded_for_the_whole_run_gives_the_run_without_it(folder, analysed):
    shares = []
    corrections.add(folder, "lead", {"label": "V3", "exclude": True}, shares.append)
    assert shares == sorted(shares)
    assert shares[-1] == pytest.approx(1, abs=0.01)
    recording, _ = open_signal(Run(folder))
    windows, beats = from_the_start(folder, [Action("exclude", "V3"), *recording.items()])
    assert_close(rows(folder, "windows"), windows, ("n_leads", "ndi_pct"), rtol=1e-5)
    assert_close(rows(folder, "beats"), beats, ("qt_ms", "cr_pct", "qtd_ms"), rtol=1e-5)
    assert_close(rows(folder, "beats"), beats, ("change_qt_ms",), atol=0.5)
    assert differences(folder, analysed, "episodes", "end_ndi_pct") != 0
    assert {r["qt_ms"] for r in rows(folder, "beat_leads") if r["lead"] == "V3"} == {""}
    assert any(e["kind"] == "lead_bad" and "V3" in e["text"] for e in rows(folder, "events"))
    run = Run(folder)
    ecg = corrections.episode_ecg(run, run.table("episodes")[0])
    assert np.isnan(ecg.mv[:, ecg.labels.index("V3")]).all()

    shares.clear()
    corrections.add(folder, "episode", {"at_s": 50, "end_s": 56}, shares.append)
    assert shares == []
    assert_close(rows(folder, "windows"), windows, ("n_leads", "ndi_pct"), rtol=1e-5)


def test_a_lead_excluded_for_a_span_changes_only_that_span(folder, analysed):
    corrections.add(folder, "lead", {"label": "V3", "exclude": True, "from_s": 70, "to_s": 75})
    windows = rows(folder, "windows")
    assert {w["n_leads"] for w in between(windows, 70.1, 75)} == {"11"}
    assert all(69.9 < float(w["t_s"]) <= 80 for w in windows if w["corrected"])
    assert not any(b["corrected"] for b in between(rows(folder, "beats"), 0, 69))
    recording, _ = open_signal(Run(folder))
    expected, _ = from_the_start(folder, corrections.amendments(folder).items(recording))
    assert_close(windows, expected, ("n_leads", "amplitude_mv"), rtol=1e-3)
    assert_unmarked_rows_are_automatic(folder)


def test_an_exclusion_does_not_undo_the_operators_own(released):
    recording, _ = open_signal(Run(released))

    def actions(*span, exclude=True):
        amended = Amendments((LeadSpan("V6", *span, exclude, invasive=False),))
        t_s, seen = 0.0, []
        for item in amended.items(recording, 0, 8):
            if isinstance(item, torsoscope.Chunk):
                t_s += len(item.data) / recording.description.fs
            elif isinstance(item, Action) and item.text == "V6":
                seen.append((item.kind, round(t_s, 1)))
        return seen

    # The operator had V6 out from 3.5 to 4.5 s.
    assert actions(2, 4) == [("exclude", 2), ("restore", 4.5)]
    assert actions(4, 6) == [("exclude", 3.5), ("restore", 6)]
    assert actions(0, 8, exclude=False) == []


def test_marks_cannot_cross(folder):
    with pytest.raises(InputError, match=r"T end .* before its T peak"):
        corrections.add(folder, "beat", {"at_s": 10, "t_end_shift_ms": -200})


def test_a_mark_that_meets_the_next_beat_says_so(short):
    status = corrections.add(short, "beat", {"at_s": 5, "t_end_shift_ms": 700})
    assert "could not move as far" in status.problems[0]


def test_beats_that_were_taken_for_vf_are_found_again(analysed, tmp_path, monkeypatch):
    def mistaken(*arguments, overrule=None, **options):
        def rhythm(t_s, found):
            found = "vf" if 8 < t_s < 15 else found
            return overrule(t_s, found) if overrule else found

        return Engine(*arguments, overrule=rhythm, **options)

    monkeypatch.setattr("torsoscope.runs.analyze.Engine", mistaken)
    monkeypatch.setattr("torsoscope.runs.corrections.reanalysis.Engine", mistaken)
    torsoscope.analyze_into(tmp_path, analysed.parent / "s.xdf", per_lead=True, end_s=21)
    assert not between(rows(tmp_path, "beats"), 9, 14)
    corrections.add(tmp_path, "episode", {"at_s": 10, "reject": True, "rhythm": "beats"})
    found, true = (between(rows(f, "beats"), 0, 20) for f in (tmp_path, analysed))
    assert column(found, "qt_ms") == pytest.approx(column(true, "qt_ms"), abs=0.01)
    assert {beat["phase"] for beat in found} == {"Control"}
    assert len(rows(tmp_path, "beat_leads")) == 12 * len(rows(tmp_path, "beats"))
    assert int(rows(tmp_path, "phases")[0]["n_beats"]) == len(rows(tmp_path, "beats"))


def test_an_episode_that_loses_its_only_lead_for_long_becomes_two(data, tmp_path):
    torsoscope.analyze_into(tmp_path, data / "cudb" / "cu01.hea", start_s=200, end_s=300)
    corrections.add(tmp_path, "lead", {"label": "ECG", "from_s": 240, "to_s": 270})
    episodes = rows(tmp_path, "episodes")
    assert column(episodes, "detected_s") == pytest.approx([216, 272], abs=3)
    assert column(episodes, "end_s") == pytest.approx([240, 300], abs=2)


def test_an_excluded_catheter_channel_is_no_longer_measured(data, tmp_path):
    def measured():
        return {r["lead"] for r in rows(tmp_path, "beat_leads") if r["activation_ms"]}

    torsoscope.analyze_into(tmp_path, data / "eplab" / "prucka.txt", per_lead=True)
    before = measured()
    label = min(before)
    corrections.add(tmp_path, "lead", {"label": label, "exclude": True})
    assert measured() == before - {label}
