import math
import pickle

import numpy as np
import pytest
from msgspec.structs import replace

from tests.markers.twave.beats import Body
from torsoscope.core.marker import Measured
from torsoscope.core.results import Baseline, Beat, Wave
from torsoscope.core.species import SPECIES
from torsoscope.engine.repolarization.phases import Phases
from torsoscope.engine.repolarization.summary import SAMPLE_BEATS

BODY, OTHER_BODY = Body(3), Body(3, seed=5)


def beat(number, body=BODY, kind="normal", **values):
    drawn = body.beat(number, fs=200) if body else None
    return Beat(
        beat=number,
        t_s=1 + 0.8 * number,
        kind=kind,
        rr_ms=800.0,
        measured=Measured(values),
        marks=drawn and drawn.marks,
        wave=drawn and drawn.wave,
    )


def add_all(phases, beats):
    return [result for one in beats for result in phases.add(one)]


def test_a_run_with_no_named_phase_gets_one_summary_of_medians_and_quartile_ranges():
    values = np.random.default_rng(0).normal(400, 10, 50)
    phases = Phases(SPECIES["human"])
    results = add_all(phases, [beat(k, None, qt_ms=value) for k, value in enumerate(values)])
    assert [result.n_beats for result in results] == [1, 21, 41]
    [summary] = phases.finish()
    assert (summary.number, summary.phase, summary.n_beats) == (1, "", 50)
    assert (summary.start_s, summary.end_s) == pytest.approx((1, 40.2))
    spread = np.ptp(np.percentile(values, [25, 75]))
    found = summary.values["qt_ms"], summary.values["spread_qt_ms"]
    assert found == pytest.approx((np.median(values), spread))


def test_a_beat_belongs_to_the_phase_in_which_it_occurred():
    phases = Phases(SPECIES["human"])
    phases.begin("Baseline", 0.0)
    beats = [beat(k, qt_ms=400.0) for k in range(6)]
    add_all(phases, beats[:3])
    ended, begun = phases.begin("Dof", 3.6)
    assert (ended.phase, ended.end_s, begun.phase) == ("Baseline", 3.6, "Dof")
    add_all(phases, beats[3:])
    assert [one.phase for one in beats] == ["Baseline"] * 4 + ["Dof"] * 2
    assert [(p.number, p.n_beats) for p in phases.finish()] == [(1, 4), (2, 2)]


def test_the_baseline_is_the_median_of_the_latest_ten_like_beats():
    phases = Phases(SPECIES["human"])
    beats = [beat(k, qt_ms=400.0 + k) for k in range(30)]
    beats[26] = beat(26, kind="premature", qt_ms=300.0)
    beats[29] = beat(29, OTHER_BODY, qt_ms=300.0)
    add_all(phases, beats)
    baseline = phases.set_baseline()
    assert baseline.values == {"qt_ms": 400 + np.median([*range(18, 26), 27, 28])}
    assert baseline.beat.beat in (22, 23)
    assert beats[-1].changes == {}


def test_paced_beats_neither_enter_a_sinus_phases_summary_nor_get_a_change_from_sinus():
    phases = Phases(SPECIES["human"])
    add_all(phases, [beat(k, qt_ms=400.0 + k) for k in range(9)])
    phases.set_baseline()
    paced = [beat(9 + k, OTHER_BODY, "paced", qt_ms=450.0) for k in range(8)]
    add_all(phases, paced)
    [summary] = phases.finish()
    assert (summary.kind, summary.n_beats, summary.values["qt_ms"]) == ("normal", 17, 404)
    assert (summary.values["change_qt_ms"], paced[-1].changes) == (0, {})


def test_beats_and_phases_give_the_change_from_baseline():
    phases = Phases(SPECIES["human"])
    for number, name in enumerate(("Control", "Baseline")):
        phases.begin(name, 8.0 * number + 0.5)
        add_all(phases, [beat(10 * number + k, qt_ms=390.0 + 10 * number) for k in range(10)])
    phases.set_baseline()
    phases.begin("Dof", 16.5)
    drug = beat(20, qt_ms=460.0, asy=0.9)
    summaries = phases.add(drug)
    assert drug.changes == {"qt_ms": 60}
    assert [summary.values["change_qt_ms"] for summary in summaries] == [-10, 0, 60]
    assert summaries == phases.finish()


def test_a_baseline_set_before_any_beat_takes_effect_once_there_are_some():
    phases = Phases(SPECIES["human"])
    assert phases.set_baseline() is None
    beats = [beat(0)] + [beat(k, qt_ms=400.0 + k) for k in range(1, 30)]
    [baseline] = [result for result in add_all(phases, beats) if isinstance(result, Baseline)]
    assert baseline.values == {"qt_ms": 402}
    assert beats[3].changes == {"qt_ms": 1}
    assert beats[-1].changes == {"qt_ms": 29 - 5.5}


@pytest.mark.parametrize(("drug", "changes"), [(False, {"v_index_ms": 5}), (True, {})])
def test_a_marker_that_comes_late_gets_its_baseline_only_within_the_same_phase(drug, changes):
    phases = Phases(SPECIES["human"])
    add_all(phases, [beat(k, qt_ms=400.0) for k in range(10)])
    phases.set_baseline()
    if drug:
        phases.begin("Dof", 8.5)
    beats = [beat(k, v_index_ms=20.0 if k < 22 else 25.0) for k in range(10, 24)]
    add_all(phases, beats)
    assert beats[-1].changes == changes


@pytest.mark.parametrize(("remeasured", "change"), [(30.0, 5), (math.nan, 0)])
def test_remeasured_values_replace_those_against_the_old_baseline(remeasured, change):
    phases = Phases(SPECIES["human"])
    add_all(phases, [beat(k, theta_pt_deg=120.0) for k in range(10)])
    phases.set_baseline({"theta_pt_deg": remeasured})
    later = beat(10, theta_pt_deg=35.0)
    phases.add(later)
    assert later.changes == {"theta_pt_deg": change}


def test_an_irregular_rhythm_still_gives_a_baseline():
    phases = Phases(SPECIES["human"])
    bigeminy = [
        beat(k, OTHER_BODY, "premature", qt_ms=300.0) if k % 2 else beat(k, qt_ms=400.0)
        for k in range(20)
    ]
    add_all(phases, bigeminy)
    assert phases.set_baseline().values == {"qt_ms": 400}


def test_a_long_phase_is_summarised_evenly_in_bounded_memory():
    phases, n_beats = Phases(SPECIES["human"]), 5 * SAMPLE_BEATS
    sizes = []
    for k in range(n_beats):
        phases.add(beat(k, None, qt_ms=k / n_beats))
        if k in (2 * SAMPLE_BEATS, n_beats - 1):
            sizes.append(len(pickle.dumps(phases)))
    assert sizes[1] < 1.2 * sizes[0]
    values = phases.finish()[0].values
    assert (values["qt_ms"], values["spread_qt_ms"]) == pytest.approx((0.5, 0.5), abs=0.03)


def test_a_mouses_baseline_leaves_out_the_beats_before_its_t_wave_moved():
    def quickened(number, later_ms):
        drawn = BODY.beat(number, later_ms=later_ms)
        wave = Wave(drawn.wave.start_s / 8, 8 * drawn.wave.fs, drawn.wave.mv)
        one = beat(number, None, qt_ms=50 + later_ms / 8)
        return replace(one, t_s=one.t_s / 8, rr_ms=100.0, wave=wave)

    phases = Phases(SPECIES["mouse"])
    add_all(phases, [quickened(k, 0 if k < 10 else 40) for k in range(14)])
    assert phases.set_baseline().values["qt_ms"] == 55


@pytest.mark.parametrize(
    ("n_beats", "n_values", "given"), [(200, 1, False), (200, 5, True), (4, 1, False), (4, 2, True)]
)
def test_a_few_stray_values_make_no_median_of_a_phase(n_beats, n_values, given):
    phases = Phases(SPECIES["human"])
    values = [{"kurt": 2.0} if k < n_values else {} for k in range(n_beats)]
    add_all(phases, [beat(k, None, qt_ms=400.0, **more) for k, more in enumerate(values)])
    [summary] = phases.finish()
    assert summary.values["qt_ms"] == 400
    assert ("kurt" in summary.values) == ("spread_kurt" in summary.values) == given
