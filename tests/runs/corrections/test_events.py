"""Phases, the baseline and notes."""

import numpy as np
import pytest

from tests.runs.corrections.reading import (
    assert_unmarked_rows_are_automatic,
    between,
    column,
    rows,
)
from torsoscope import InputError
from torsoscope.runs import corrections
from torsoscope.runs.reader import Run

pytestmark = pytest.mark.xdist_group("corrections")


def events(folder, kind):
    return [(e["t_s"], e["text"]) for e in Run(folder).rows("events") if e["kind"] == kind]


def median_qt(beats):
    return np.nanmedian(column([beat for beat in beats if beat["kind"] == "normal"], "qt_ms"))


def test_a_renamed_phase_is_renamed_everywhere_and_keeps_its_numbers(folder, analysed):
    corrections.add(folder, "phase", {"at_s": 30, "name": "=Dof 5 µM"})
    assert events(folder, "phase") == [(0, "Control"), (21, "=Dof 5 µM")]
    for name in ("beats", "attempts", "phases"):
        for row, was in zip(rows(folder, name), rows(analysed, name), strict=True):
            renamed = {"phase": "'=Dof 5 µM", "corrected": "phase"}
            assert row == was | (renamed if was["phase"] == "Drug" else {"corrected": ""})


def test_phases_moved_added_and_joined_summarise_their_own_beats(folder):
    corrections.add(folder, "phase", {"at_s": 30, "start_s": 26})
    corrections.add(folder, "phase", {"start_s": 60, "name": "Washout"})
    corrections.add(folder, "phase", {"at_s": 1, "start_s": 5})
    phases, beats = rows(folder, "phases"), rows(folder, "beats")
    assert [p["phase"] for p in phases] == ["", "Control", "Drug", "Washout"]
    assert [p["number"] for p in phases] == ["1", "2", "3", "4"]
    baseline = float(beats[-2]["qt_ms"]) - float(beats[-2]["change_qt_ms"])
    for phase, (from_s, to_s) in zip(phases, [(0, 5), (5, 26), (26, 60), (60, 99)]):
        own = between(beats, from_s, to_s)
        assert {beat["phase"] for beat in own} == {phase["phase"]}
        assert int(phase["n_beats"]) == len(own)
        assert float(phase["qt_ms"]) == pytest.approx(median_qt(own), rel=3e-5)
        assert float(phase["change_qt_ms"]) == pytest.approx(median_qt(own) - baseline, abs=0.01)
    corrections.add(folder, "phase", {"at_s": 70, "reject": True})
    assert int(rows(folder, "phases")[-1]["n_beats"]) == len(between(beats, 26, 99))
    assert_unmarked_rows_are_automatic(folder)
    with pytest.raises(InputError, match="passes the phase that starts at 26 s"):
        corrections.add(folder, "phase", {"at_s": 10, "start_s": 30})


def test_a_phase_as_the_baseline(folder):
    corrections.add(folder, "phase", {"at_s": 30, "baseline": True})
    control, drug = rows(folder, "phases")
    assert float(drug["change_qt_ms"]) == 0
    shorter = float(control["qt_ms"]) - float(drug["qt_ms"])
    assert float(control["change_qt_ms"]) == pytest.approx(shorter, abs=0.01)
    assert shorter < -10
    beats = between(rows(folder, "beats"), 2, 20)
    changes = column(beats, "qt_ms") - float(drug["qt_ms"])
    assert column(beats, "change_qt_ms") == pytest.approx(changes, abs=0.01)
    ((t_s, _),) = events(folder, "baseline")
    assert t_s > 21


def test_a_moved_baseline_gives_changes_from_the_beats_before_it(folder, analysed):
    corrections.add(folder, "baseline", {"at_s": 18, "t_s": 76})
    assert events(folder, "baseline") == [(76, "")]
    beats = rows(folder, "beats")
    assert not any(beat["change_qt_ms"] for beat in between(beats, 0, 75))
    baseline = median_qt([b for b in beats if b["t_end_s"] and float(b["t_end_s"]) < 76][-10:])
    later = between(beats, 76, 87)
    changes = column(later, "qt_ms") - baseline
    assert column(later, "change_qt_ms") == pytest.approx(changes, abs=0.01)
    # θPT is measured against a beat of the new baseline.
    angles = column(later, "theta_pt_deg")
    assert (angles != column(between(rows(analysed, "beats"), 76, 87), "theta_pt_deg")).all()
    assert np.abs(column(later, "change_theta_pt_deg")).max() < 3

    corrections.add(folder, "baseline", {"at_s": 76, "reject": True})
    for name in ("beats", "phases"):
        assert not any(row["change_qt_ms"] for row in rows(folder, name))


def test_notes_are_added_moved_reworded_and_removed(folder):
    text = '@ "5 µM"\n[[episode]]'
    corrections.add(folder, "note", {"t_s": 5, "text": text})
    corrections.add(folder, "note", {"at_s": 21.3, "t_s": 19.5})
    assert events(folder, "note") == [(5, text), (19.5, "bolus")]
    corrections.add(folder, "note", {"at_s": 19.5, "text": "infusion"})
    corrections.add(folder, "note", {"at_s": 5, "reject": True})
    assert events(folder, "note") == [(19.5, "infusion")]
    assert not any(r["corrected"] for name in ("beats", "phases") for r in rows(folder, name))


def test_a_beat_just_before_the_first_phase_stays_in_it(released):
    corrections.add(released, "note", {"t_s": 1, "text": "nothing else changes"})
    assert not any(r["corrected"] for name in ("beats", "phases") for r in rows(released, name))


def test_a_pacing_site_holds_for_the_attempts_after_it(folder):
    corrections.add(folder, "site", {"t_s": 30, "text": "LV apex"})
    assert rows(folder, "attempts")[0]["site"] == "LV apex"
    corrections.add(folder, "site", {"at_s": 30, "t_s": 60})
    assert events(folder, "site") == [(60, "LV apex")]
    assert rows(folder, "attempts")[0]["site"] == ""
