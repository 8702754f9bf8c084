"""Beats and stimuli against expert annotations, real pacing, and the simulator's truth."""

import numpy as np
import pandas as pd
import pytest
import wfdb

from tests.feeding import describe, events_of, feed, windows_of
from tests.validation import hearts, scoring
from torsoscope.core.analysis import Analysis
from torsoscope.core.results import Attempt, Beat, Event
from torsoscope.core.settings import Settings
from torsoscope.core.species import SPECIES
from torsoscope.engine.engine import Engine
from torsoscope.simulation import simulate
from torsoscope.sources import open_recording


def results_of(recording, preset="human"):
    """Beats, stimulus events and attempts."""
    engine = Engine(recording.description, Analysis(settings=Settings(preset=preset)))
    results = [result for item in recording.items() for result in engine.feed(item)]
    results += engine.finish()
    return (
        [result for result in results if isinstance(result, Beat)],
        [result for result in results if isinstance(result, Event) and result.kind == "stimulus"],
        [result for result in results if isinstance(result, Attempt)],
    )


def matched_kinds(record, extension, out):
    """(annotated symbol, our kind or "missed") for each annotated beat."""
    marks = wfdb.rdann(str(record), extension)
    truth = pd.DataFrame({"t_s": marks.sample / wfdb.rdheader(str(record)).fs})
    truth["symbol"] = marks.symbol
    truth = truth[truth.symbol.isin(scoring.BEAT_SYMBOLS)]
    found = scoring.table(out, record, "beats.csv", ["t_s", "kind"])
    pairs = pd.merge_asof(
        truth, found, direction="nearest", tolerance=scoring.QRS_TOLERANCE_S, on="t_s"
    )
    return pairs.fillna({"kind": "missed"})


def kinds_in(data, analysed, database, extension):
    records = scoring.records_in(data / database)
    return pd.concat([matched_kinds(record, extension, analysed(database)) for record in records])


@pytest.mark.xdist_group("mitdb")
def test_mitdb_qrs_sensitivity_and_precision(score):
    figures = score("qrs", "mitdb")
    assert figures["sensitivity_pct"] >= 99
    assert figures["precision_pct"] >= 99


@pytest.mark.xdist_group("mitdb")
def test_mitdb_premature_beats_are_told_from_normal_ones(data, analysed):
    pairs = kinds_in(data, analysed, "mitdb", "atr")
    ventricular = (pairs.kind[pairs.symbol == "V"] == "premature").mean()
    normal = (pairs.kind[pairs.symbol.isin(list("NLR"))] == "normal").mean()
    print(f"mitdb: {ventricular:.1%} of V beats premature, {normal:.1%} of N, L and R normal")
    assert ventricular >= 0.85
    assert normal >= 0.9


@pytest.mark.parametrize(
    ("database", "extension"),
    [
        pytest.param("ludb", "ii", marks=pytest.mark.xdist_group("ludb")),
        pytest.param("qtdb", "q1c", marks=pytest.mark.xdist_group("qtdb")),
    ],
)
def test_the_delineation_sets_lose_no_beats(data, analysed, database, extension):
    found = kinds_in(data, analysed, database, extension).kind != "missed"
    print(f"{database}: {found.sum()} of {len(found)} beats found")
    assert found.mean() >= 0.995


@pytest.mark.xdist_group("ludb")
def test_ludb_has_stimuli_only_where_there_is_a_pacemaker(data, analysed):
    records = scoring.records_in(data / "ludb")
    paced = {r.name for r in records if "pacing" in " ".join(wfdb.rdheader(str(r)).comments)}
    stimulated = {
        r.name
        for r in records
        if (scoring.table(analysed("ludb"), r, "events.csv", ["kind"]).kind == "stimulus").any()
    }
    print(f"ludb: stimuli in {len(stimulated)} of {len(paced)} paced records")
    assert stimulated
    assert stimulated <= paced


def test_the_cardiolab_induction_has_eight_s1_and_a_captured_s2(data):
    beats, stimuli, [attempt] = results_of(open_recording(data / "eplab" / "prucka.txt"))
    assert [event.text[:2] for event in stimuli] == ["S1"] * 8 + ["S2"]
    assert stimuli[-1].text.endswith(", captured")
    assert beats[-1].kind == "paced"
    assert attempt.n_s1 == 8
    assert attempt.s1_ms == pytest.approx(500, abs=2)
    # The pacing catheter's own channel, which plays no part in the detection, rails at each one.
    catheter = np.loadtxt(data / "eplab" / "prucka.txt")[:, 14]
    railed = np.flatnonzero(np.abs(np.diff(catheter)) > 1)
    onsets = railed[np.diff(railed, prepend=-1000) > 100]
    assert attempt.s1s2_ms == pytest.approx(1000 * (onsets[-1] - onsets[-2]) / 977, abs=3)
    assert attempt.s1s2_ms == pytest.approx(340, abs=15)


def test_a_sock_has_its_atrial_stimuli_but_none_in_its_qrs(data):
    beats, stimuli, _ = results_of(open_recording(data / "utah_sock490/rsm10jan01-cs-0004.mat"))
    assert len(beats) == 1
    # The file's label gives a drive of 450 ms.
    assert np.diff([event.t_s for event in stimuli]) == pytest.approx([0.45], abs=0.005)


@pytest.mark.parametrize(("rig", "preset"), [("ecg12", "human"), ("rabbit", "rabbit")])
def test_a_simulated_induction_is_followed(rig, preset):
    simulation = simulate("induction", rig, seed=1)
    truth = simulation.truth
    beats, stimuli, attempts = results_of(simulation, preset)
    assert [event.t_s for event in stimuli] == pytest.approx(
        [stimulus.t_s for stimulus in truth.stimuli], abs=0.003
    )
    assert [(a.n_s1, a.outcome) for a in attempts] == [(a.n_s1, a.outcome) for a in truth.attempts]
    before = [beat for beat in truth.beats if beat.t_s < truth.attempts[0].t_s]
    assert [beat.kind for beat in beats[: len(before)]] == [beat.kind for beat in before]
    for found, true in zip(beats, before, strict=False):
        assert true.qrs_on_s < found.t_s < true.qrs_end_s


def run(mv, fs, preset):
    """Beat times, and all results."""
    results = feed(describe(mv.shape[1], fs), mv, preset=preset)
    return [result.t_s for result in results if isinstance(result, Beat)], results


@pytest.mark.parametrize(
    ("name", "preset"),
    [("dog_01", "dog"), ("dog_05", "dog"), ("dog_05", "pig"), ("rabbit_02_part_2", "rabbit")],
)
def test_real_dogs_and_a_rabbit(data, name, preset):
    mv, fs, truth_s = hearts.annotated(data / "physiozoo" / name)
    found_s, results = run(mv, fs, preset)
    matched, false, missed = hearts.tally(found_s, truth_s, 0.05)
    print(f"{name} as {preset}: {matched} matched, {false} false, {missed} missed")
    assert max(false, missed) <= 0.01 * matched
    assert "vf" not in {window.rhythm for window in windows_of(results)}
    assert events_of(results, "warning") == []


def test_the_real_rabbit_is_recognised_under_the_human_preset(data):
    mv, fs, _ = hearts.annotated(data / "physiozoo" / "rabbit_02_part_2", 8)
    [notice] = events_of(run(mv, fs, "human")[1], "warning")
    assert notice.text.endswith("--preset rabbit.")


@pytest.mark.parametrize("name", ["tank", "sock128", "sock490", "needles"])
@pytest.mark.parametrize(("extra_ms", "cycle_ms"), [(0, None), (100, None), (0, 600), (100, 600)])
def test_tank_beats_crowded_or_lengthened_are_counted_once(data, name, extra_ms, cycle_ms):
    beat = hearts.lengthened(hearts.utah_beats(data)[name], extra_ms)
    mv, truth_s = hearts.repeated(beat, [cycle_ms or beat.qt + 40], 10)
    found_s, _ = run(mv[:, :: mv.shape[1] // 32], hearts.FS, "pig")
    assert found_s == pytest.approx(truth_s, abs=0.05)


def test_ludb_beats_crowded_or_lengthened_are_counted_once(data):
    for record in scoring.records_in(data / "ludb")[::10]:
        beat = hearts.ludb_beat(record)
        longer = hearts.lengthened(beat, round(0.6 * (beat.t_end - beat.qrs_end)))
        for one, rest_ms in ((beat, 40), (longer, 40), (longer, 400)):
            mv, truth_s = hearts.repeated(one, [one.qt + rest_ms], 7)
            assert run(mv, hearts.FS, "human")[0] == pytest.approx(truth_s, abs=0.08), record.name


@pytest.mark.parametrize(
    ("preset", "fs"), [("guinea-pig", 1000), ("rat", 2000), ("mouse", 1000), ("mouse", 4000)]
)
@pytest.mark.parametrize("name", ["mitdb/205", "mitdb/109", "physiozoo/dog_01"])
def test_real_beats_at_a_small_animals_rate(data, name, preset, fs):
    mv, real_fs, times_s = hearts.annotated(data / name, 40)
    factor = round(1000 * np.median(np.diff(times_s)) / SPECIES[preset].rr_ms, 1)
    mv, truth_s = hearts.compressed(mv, real_fs, times_s, factor, fs)
    found_s, results = run(mv, fs, preset)
    _, false, missed = hearts.tally(found_s, truth_s, 0.1 / factor)
    assert false <= (2 if name == "mitdb/109" else 0)  # it has two sharp artefacts in one lead
    assert missed <= 1  # the last may fall in the look-ahead
    assert "vf" not in {window.rhythm for window in windows_of(results)}
    assert events_of(results, "warning", "stimulus") == []
