"""Runs of like beats, reasons for what is missing, and families that fail."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from tests.markers.twave.beats import Body, make_beat, make_leads, measure_all, times_ms
from torsoscope.core.settings import Settings
from torsoscope.engine.repolarization.beat_markers import Repolarization
from torsoscope.markers.catalogue import declared
from torsoscope.markers.twave import nmse, shape

COLUMNS = {marker.column for marker in declared("twave")}
SD = "sd_tpeak_tend_ms"
UNLIKE, TOO_FEW = "unlike the beats before it", "needs 10 like beats"
BODY, OTHER_BODY = Body(6), Body(6, seed=5)

CHANGES = {
    "kind": lambda k: BODY.beat(k, kind="paced"),
    "rr": lambda k: BODY.beat(k, rr_ms=550.0),
    "qrs": lambda k: OTHER_BODY.beat(k),
    "t wave": lambda k: BODY.beat(k, later_ms=50),
}


def states(beats):
    return [measured.reasons.get(SD, "value") for measured in measure_all(beats)]


def test_the_featured_markers_come_first():
    first = [marker.column for marker in declared("twave")[:5]]
    assert first == ["tpeak_tend_ms", "asy", "kurt", "t_width_ms", "v_index_ms"]


@pytest.mark.parametrize("change", CHANGES)
def test_a_lone_unlike_beat_is_measured_but_leaves_the_run_untouched(change):
    beats = [BODY.beat(k) for k in range(16)]
    odd = CHANGES[change](13)
    with_odd = measure_all([*beats[:13], odd, *beats[14:]])
    assert with_odd[13].reasons[SD] == with_odd[13].reasons["v_index_ms"] == UNLIKE
    assert {"tpeak_tend_ms", "asy", "cr_pct"} <= set(with_odd[13].values)
    assert with_odd[-1].values == measure_all([*beats[:13], *beats[14:]])[-1].values


@pytest.mark.parametrize("change", CHANGES)
def test_a_lasting_change_starts_a_run_that_holds_nothing_of_the_old_one(change):
    new = [CHANGES[change](k) for k in range(14, 24)]
    beats = [BODY.beat(k) for k in range(14)] + new
    assert states(beats)[13:] == ["value", UNLIKE, UNLIKE, *[TOO_FEW] * 7, "value"]
    after, alone = measure_all(beats)[-1].values, measure_all(new)[-1].values
    for column in (SD, "nmse_pct", "dtw_lv_rv", "qtc_ms"):
        assert after[column] == alone[column]


def test_a_small_step_of_the_paced_rate_restarts_and_sinus_arrhythmia_does_not():
    paced = [BODY.beat(k, kind="paced", rr_ms=600.0 if k < 12 else 550.0) for k in range(15)]
    assert states(paced)[-1] == TOO_FEW
    sinus = [BODY.beat(k, rr_ms=800 + 80 * np.sin(k)) for k in range(20)]
    assert set(states(sinus)[9:]) == {"value"}


def test_a_run_follows_a_slow_drug_effect():
    assert set(states([BODY.beat(k, later_ms=1.5 * k) for k in range(100)])[9:]) == {"value"}


def test_a_first_beat_that_is_ectopic_does_not_hold_up_the_run():
    assert states([OTHER_BODY.beat(0)] + [BODY.beat(k) for k in range(1, 11)])[-1] == "value"


def test_old_beats_do_not_return_after_a_long_irregular_stretch_or_a_pause():
    steady = [BODY.beat(k) for k in range(12)]
    bigeminy = [CHANGES[("qrs", "rr")[k % 2]](k) for k in range(12, 22)]
    assert states([*steady, *bigeminy, BODY.beat(22)])[-1] == TOO_FEW
    assert states([*steady, BODY.beat(60)])[-1] == TOO_FEW


def test_restart_forgets_the_run_and_keeps_the_baseline():
    stage = Repolarization(make_leads(6), Settings())
    for k in range(10):
        stage.measure(BODY.beat(k))
    stage.restart()
    measured = stage.measure(BODY.beat(10))
    assert measured.reasons[SD] == measured.reasons["nmse_pct"] == TOO_FEW
    assert "theta_pt_deg" in measured.values


def test_a_baseline_set_before_any_beat_takes_the_first_run():
    stage = Repolarization(make_leads(6), Settings())
    assert np.isnan(stage.set_baseline()["theta_pt_deg"])
    found = ["theta_pt_deg" in stage.measure(BODY.beat(k)).values for k in range(4)]
    assert found == [False, False, True, True]


def test_a_beat_without_a_t_wave_gives_its_reason_for_every_marker():
    flat = replace(BODY.beat(0), t_on_s=None, t_peak_s=None, t_end_s=None, reason="flat T wave")
    [measured] = measure_all([flat])
    assert measured.values == {"qrs_ms": pytest.approx(1000 * (flat.qrs_end_s - flat.qrs_on_s))}
    assert measured.reasons == dict.fromkeys(set(COLUMNS) - {"qrs_ms"}, "flat T wave")


def test_six_limb_leads_count_as_two():
    leads = make_leads(["aVF", "III", "I", "aVR", "II", "aVL"], n_redundant=4)
    [measured] = measure_all([BODY.beat(0)], leads)
    assert measured.reasons["twr_pct"] == "needs 4 leads"
    assert measured.reasons["theta_rt_deg"] == "needs 3 leads"
    assert np.isfinite(measured.per_lead["asy"]).all()
    whole = BODY.beat(0)
    pair = replace(whole, good=np.isin(np.arange(6), [2, 4]))
    assert measured.values["cr_pct"] == pytest.approx(measure_all([pair])[0].values["cr_pct"])


def test_a_family_that_raises_costs_only_its_own_markers_and_is_reported_once(monkeypatch):
    monkeypatch.setattr(shape, "compute", lambda context: 1 / 0)
    stage = Repolarization(make_leads(6), Settings())
    measured = [stage.measure(BODY.beat(k)) for k in range(3)][-1]
    assert measured.reasons["asy"] == measured.reasons["kurt"] == "the calculation failed"
    assert "t_width_ms" in measured.values
    assert stage.take_failures() == [
        "asy, kurt, kurt_floor skipped: ZeroDivisionError: division by zero"
    ]
    assert stage.take_failures() == []


def test_a_held_value_is_dropped_when_its_renewal_fails(monkeypatch):
    stage = Repolarization(make_leads(6), Settings())
    assert "nmse_pct" in [stage.measure(BODY.beat(k)) for k in range(10)][-1].values
    monkeypatch.setattr(nmse, "_errors", None)
    measured = [stage.measure(BODY.beat(k)) for k in range(10, 16)][-1]
    assert measured.reasons["nmse_pct"] == "the calculation failed"


def test_a_long_run_on_many_leads_gives_its_nmse_some_beats_later():
    body = Body(64)
    measured = measure_all([body.beat(k, fs=200) for k in range(62)], run_beats=50)
    assert measured[49].reasons["nmse_pct"] == "being calculated"
    assert "nmse_pct" in measured[-1].values


@given(
    n_leads=st.integers(1, 20),
    seed=st.integers(0, 1000),
    gain=st.sampled_from([0.0, 1e-6, 1.0]),
    onset_ms=st.integers(0, 400),
    length_ms=st.integers(2, 150),
)
def test_every_marker_has_a_finite_value_or_a_reason(n_leads, seed, gain, onset_ms, length_ms):
    rng = np.random.default_rng(seed)
    mv = gain * rng.normal(size=(len(times_ms(250)), n_leads))
    marks = (onset_ms, onset_ms + length_ms / 2, onset_ms + length_ms)
    beats = []
    for k in range(5):
        good = rng.random(n_leads) < 0.8
        good[0] = True
        beats.append(make_beat(mv, marks, fs=250, t_s=1.0 + k, good=good))
    for measured in measure_all(beats, run_beats=3):
        assert sorted([*measured.values, *measured.reasons]) == sorted(COLUMNS)
        assert np.isfinite(list(measured.values.values())).all()
        assert set(measured.per_lead) <= {m.column for m in declared("twave") if m.per_lead}
