import numpy as np
import pytest

from torsoscope.core.montage import ECG12_LEADS
from torsoscope.core.stream import Action, Chunk
from torsoscope.simulation import simulate


def leads(simulation, start_s, end_s):
    return dict(zip(ECG12_LEADS, simulation.clean_mv(start_s, end_s).T, strict=True))


@pytest.mark.parametrize("seed", range(4))
def test_sinus_beats_have_a_normal_ecgs_shape(seed):
    simulation = simulate("sinus", "ecg12", seed)
    beat = simulation.truth.beats[2]
    qrs = leads(simulation, beat.qrs_on_s, beat.qrs_end_s)
    t_wave = leads(simulation, beat.qrs_end_s + 0.03, beat.t_end_s)
    for lead in ("I", "II", "V6"):
        assert 0.3 < qrs[lead].max() < 2.5
        assert qrs[lead].mean() > 0
        assert t_wave[lead].mean() > 0
    assert qrs["aVR"].mean() < 0
    assert qrs["V1"].argmax() < qrs["V1"].argmin()
    assert -qrs["V1"].min() > qrs["V1"].max()
    assert 0.05 < leads(simulation, beat.qrs_on_s - 0.2, beat.qrs_on_s - 0.03)["II"].max() < 0.25


def test_the_true_marks_bound_the_signal():
    simulation = simulate("sinus", "vest", rate_bpm=60, qt_ms=450, rr_sd_ms=0)
    first, beat = simulation.truth.beats[1:3]
    assert beat.t_s - first.t_s == pytest.approx(1)
    assert beat.t_end_s - beat.qrs_on_s == pytest.approx(0.45, abs=0.001)
    rms = simulation.clean_mv(beat.qrs_on_s - 0.02, beat.qrs_on_s + 0.7).std(axis=1)
    t_peak = rms[200:].max()
    assert rms[0] < 0.01 * rms.max()
    assert np.flatnonzero(rms > 0.1 * t_peak)[-1] == pytest.approx(20 + 450, abs=15)


@pytest.mark.parametrize("dispersion_ms", [20, 40])
def test_dispersion_and_jitter_are_the_sds_asked_for(dispersion_ms):
    simulation = simulate("sinus", "ecg12", dispersion_ms=dispersion_ms, jitter_ms=2)
    beats = simulation.truth.beats
    times_ms = 1000 * np.array([simulation.patch_times_s(k)[1] for k in range(len(beats))])
    times_ms -= times_ms.mean(axis=1, keepdims=True)
    assert times_ms.mean(axis=0).std() == pytest.approx(dispersion_ms, rel=0.01)
    assert times_ms.std(axis=0).mean() == pytest.approx(2, rel=0.05)
    assert beats[5].dispersion_ms == pytest.approx(dispersion_ms, rel=0.01)


def test_a_sock_electrogram_falls_at_activation_and_rises_at_repolarization():
    simulation = simulate("sinus", "tank-sock")
    beat, fs = simulation.truth.beats[1], simulation.description.fs
    patches = list(simulation.truth.sock_patches.values())
    activation_s, repolarization_s = (times[patches] for times in simulation.patch_times_s(1))
    start_s = beat.qrs_on_s - 0.01
    slope = np.diff(simulation.clean_mv(start_s, beat.t_end_s)[:, 256:], axis=0)
    after_qrs = round(0.13 * fs)
    assert np.abs(start_s + slope.argmin(axis=0) / fs - activation_s).max() < 0.003
    upslope_s = start_s + (after_qrs + slope[after_qrs:].argmax(axis=0)) / fs
    assert np.corrcoef(upslope_s, repolarization_s)[0, 1] > 0.98
    assert np.median(np.abs(upslope_s - repolarization_s)) < 0.005


def test_the_drugs_raise_dispersion_in_named_phases():
    simulation = simulate("dofetilide-pinacidil", "ecg12", clean=True)
    samples, actions = 0, []
    for item in simulation.items():
        if isinstance(item, Chunk):
            samples += len(item.data)
        else:
            actions.append((samples / 1000, item))
    assert actions == [
        (0, Action("phase", "Baseline")),
        (49, Action("baseline")),
        (50, Action("phase", "Dof")),
        (100, Action("phase", "Dof + Pin")),
    ]
    baseline, dof, both = simulation.truth.phases
    assert baseline.dispersion_ms + 5 < dof.dispersion_ms < both.dispersion_ms - 5
    assert dof.qt_ms > baseline.qt_ms + 30
    for phase in simulation.truth.phases:
        assert sum(beat.phase == phase.phase for beat in simulation.truth.beats) > 55


def test_premature_beats_are_early_wide_and_followed_by_a_full_pause():
    steps = [{"do": "sinus", "duration_s": 8, "premature_every": 4}]
    beats = simulate({"steps": steps}, "ecg12", rate_bpm=60, rr_sd_ms=0).truth.beats
    before, premature, after = beats[2:5]
    assert [beat.kind for beat in (before, premature, after)] == ["normal", "premature", "normal"]
    assert premature.qrs_on_s - before.qrs_on_s < 0.7
    assert premature.qrs_end_s - premature.qrs_on_s > 0.11
    assert after.qrs_on_s - before.qrs_on_s == pytest.approx(2)


@pytest.mark.parametrize(("seed", "rig"), [(0, "ecg12"), (2, "ecg12"), (3, "rabbit")])
def test_a_scan_passes_from_capture_through_vf_to_no_capture(seed, rig):
    truth = simulate("vulnerability", rig, seed).truth
    scans = {}
    for attempt in truth.attempts:
        scans.setdefault((attempt.phase, attempt.site), []).append(attempt.outcome)
    order = ["capture", "vf", "no_capture"]
    for outcomes in scans.values():
        assert outcomes == sorted(outcomes, key=order.index)
        assert (outcomes[0], outcomes[-1]) == ("capture", "no_capture")
    assert scans["Dof + Pin", "RV"].count("vf") > scans["Baseline", "RV"].count("vf")
    assert "vf" not in scans["Dof + Pin", "posterior"]
    assert len(truth.episodes) == sum(outcomes.count("vf") for outcomes in scans.values())
    captured = sum(stimulus.captured for stimulus in truth.stimuli)
    assert captured == sum(beat.kind == "paced" for beat in truth.beats)
