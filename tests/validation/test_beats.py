"""Beats and stimuli against expert annotations, real pacing, and the simulator's truth."""

import numpy as np
import pandas as pd
import pytest
import wfdb

from tests.validation import scoring
from torsoscope.core.analysis import Analysis
from torsoscope.core.results import Attempt, Beat, Event
from torsoscope.core.settings import Settings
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
