"""VT against VF through the whole engine, on simulated hearts and on real beats repeated."""

import numpy as np
import pytest

from tests import wide_beats
from tests.feeding import describe, feed, windows_of
from tests.fitting.rhythm.records import conditioned
from torsoscope.core.montage import ECG12_LEADS
from torsoscope.core.settings import Settings
from torsoscope.engine.beats import BeatDetector
from torsoscope.engine.rhythm import RhythmClassifier
from torsoscope.runs.analyze import analyze
from torsoscope.simulation import simulate


def induced(rig, preset=None, **step):
    steps = [{"do": "sinus", "duration_s": 3}, {"duration_s": 5, **step}]
    return simulate({"steps": [*steps, {"do": "sinus", "duration_s": 4}]}, rig, preset=preset)


def shown(windows, start_s, end_s=np.inf):
    within = (row for row in windows if start_s <= row["t_s"] <= end_s)
    return {(row["rhythm"], row["morphology"]) for row in within}


@pytest.mark.parametrize(
    ("rig", "preset"),
    [("tank", None), ("rabbit", None), ("ecg12", "pig"), ("ecg12", "mouse")],
)
@pytest.mark.parametrize(
    ("kind", "expected"), [("vt", ("vt", "monomorphic")), ("torsades", ("vf", "polymorphic"))]
)
def test_what_was_induced_is_named_on_every_rig(rig, preset, kind, expected):
    simulation = induced(rig, preset, do=kind)
    [truth] = simulation.truth.tachycardias or simulation.truth.episodes
    windows = analyze(simulation)["windows"]
    assert shown(windows, 2.5, truth.onset_s) == {("beats", "")}
    assert shown(windows, truth.onset_s + 2.5, truth.end_s) == {expected}
    assert ("vf" in {row["rhythm"] for row in windows}) == (kind == "torsades")
    assert shown(windows, truth.end_s + 3) == {("beats", "")}


@pytest.mark.parametrize(("cycle_ms", "rhythm"), [(200, "vf"), (260, "vt"), (500, "vt")])
def test_a_regular_rhythm_is_flutter_or_vt_by_its_rate(cycle_ms, rhythm):
    simulation = induced("ecg12", do="vt", cycle_ms=cycle_ms, induce={})
    [truth] = simulation.truth.tachycardias
    windows = analyze(simulation)["windows"]
    assert shown(windows, truth.onset_s + 2.5, truth.end_s) == {(rhythm, "monomorphic")}


@pytest.mark.parametrize(("human_ms", "rhythm"), [(290, "vt"), (230, "vf")])
def test_a_rabbits_flutter_begins_between_96_and_121_ms(human_ms, rhythm):
    simulation = induced("rabbit", do="vt", cycle_ms=human_ms)
    [truth] = simulation.truth.tachycardias
    windows = analyze(simulation)["windows"]
    assert shown(windows, truth.onset_s + 2.5, truth.end_s) == {(rhythm, "monomorphic")}


def test_a_run_has_its_cycle_and_in_hindsight_its_limits():
    simulation, settings = induced("ecg12", do="vt", cycle_ms=340, induce={}), Settings()
    classifier, cycles_ms = None, []
    for signals, block in conditioned(simulation):
        if classifier is None:
            detector, classifier = (
                BeatDetector(signals, settings),
                RhythmClassifier(signals, settings),
            )
        classifier.step(block, detector.step(block))
        cycles_ms.append(classifier.cycle_ms)
    [truth] = simulation.truth.tachycardias
    assert np.median([ms for ms in cycles_ms if ms]) == pytest.approx(truth.cycle_ms, abs=5)
    assert classifier.run_onset_s == pytest.approx(truth.onset_s, abs=0.4)
    assert classifier.run_offset_s == pytest.approx(truth.end_s, abs=0.4)


@pytest.mark.parametrize("rate_bpm", [150, 240])
def test_vt_built_from_real_wide_beats_is_monomorphic_vt_and_never_vf(data, rate_bpm):
    noise, named = wide_beats.recorded_noise(data), []
    for beat in wide_beats.wide_beats(data):
        mv, _ = wide_beats.tachycardia(beat, rate_bpm, 6, noise=noise)
        results = feed(describe(ECG12_LEADS, wide_beats.FS), mv)
        assert "vf" not in {window.rhythm for window in windows_of(results)}
        named.append({(window.rhythm, window.morphology) for window in windows_of(results, 3)})
    # A bundle branch block at a sinus rate may rightly pass for beats.
    assert named.count({("vt", "monomorphic")}) >= len(named) - (rate_bpm < 180)
