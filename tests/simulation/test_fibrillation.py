"""Simulated VF against Table 3 of the VF paper, with the markers written out plainly."""

import numpy as np
import pytest
from scipy import stats

from torsoscope.engine.episodes.default_thresholds import default_thresholds
from torsoscope.simulation import simulate


def portion(simulation, start_s):
    mv = simulation.clean_mv(start_s, start_s + 4).astype(float)
    return mv - mv.mean(axis=1, keepdims=True)


def ndi_pct(mv):
    windows = mv[::5].reshape(8, 100, -1)
    energy = np.linalg.svd(windows - windows.mean(axis=1, keepdims=True), compute_uv=False) ** 2
    return 100 * np.mean(energy[:, 3:].sum(axis=1) / energy.sum(axis=1))


def amplitude_mv(mv):
    """Peak to peak, of the sine with the same power."""
    return np.median(2 * np.sqrt(2) * mv.std(axis=0))


def entropy_bits(mv):
    bins = np.floor((mv[:500] - mv[:500].mean(axis=0)) / 0.01).T
    return np.median([stats.entropy(np.unique(x, return_counts=True)[1], base=2) for x in bins])


def period_ms(mv):
    power = (np.abs(np.fft.rfft(mv - mv.mean(axis=0), axis=0)) ** 2).sum(axis=1)
    return 1000 / np.average(np.fft.rfftfreq(len(mv), 0.001), weights=power**2)


def start_and_end(scenario, rig, seed):
    simulation = simulate(scenario, rig, seed)
    (episode,) = simulation.truth.episodes
    return portion(simulation, episode.onset_s + 0.2), portion(simulation, episode.end_s - 4.1)


@pytest.fixture(scope="module")
def cohort():
    """By marker, each subject's value at the start and at the end."""
    portions = [start_and_end("induction", "vest", seed) for seed in range(6)]
    return {
        marker: np.array([[marker(mv) for mv in pair] for pair in portions])
        for marker in (ndi_pct, amplitude_mv, entropy_bits, period_ms)
    }


@pytest.mark.parametrize(
    ("marker", "organized", "disorganized"),
    [
        (ndi_pct, (1.2, 0.7), (2.5, 1.9)),
        (amplitude_mv, (1.5, 0.5), (0.75, 0.5)),  # the table's, on our scale
        (entropy_bits, (6.9, 0.4), (6.3, 0.5)),
        (period_ms, (179, 20), (162, 16)),
    ],
)
def test_a_cohorts_mean_lies_within_an_sd_of_the_papers(cohort, marker, organized, disorganized):
    for column, (mean, sd) in zip(cohort[marker].T, (organized, disorganized), strict=True):
        assert column.mean() == pytest.approx(mean, abs=sd)
        assert column.std() > 0.02 * mean, "subjects differ"


def test_every_subject_crosses_the_ndi_threshold(cohort):
    assert all(start < 1.08 < end for start, end in cohort[ndi_pct])


def test_amplitude_and_entropy_cross_their_thresholds_too(cohort):
    for marker in (amplitude_mv, entropy_bits):
        start, end = np.median(cohort[marker], axis=0)
        assert start > default_thresholds()[marker.__name__].threshold > end


def test_self_terminating_vf_stays_organized_and_needs_no_shock():
    start, end = start_and_end("self-terminating", "vest", 0)
    assert max(ndi_pct(start), ndi_pct(end)) < 1.08
    truth = simulate("self-terminating", "vest").truth
    assert (truth.episodes[0].termination, truth.shocks) == ("self-terminated", [])


def test_a_rabbit_fibrillates_within_its_presets_limits():
    low_ms, high_ms = simulate("sinus", "rabbit").description.analysis.settings.cycle_limits_ms
    start, end = start_and_end("induction", "rabbit", 0)
    assert low_ms < period_ms(end) < period_ms(start) < high_ms


@pytest.mark.parametrize("seed", range(4))
def test_an_induction_is_8_s1_and_an_s2_then_vf_within_14_s(seed):
    truth = simulate("induction", "ecg12", seed).truth
    (episode,), (shock,) = truth.episodes, truth.shocks
    assert [stimulus.name for stimulus in truth.stimuli] == ["S1"] * 8 + ["S2"]
    intervals_ms = 1000 * np.diff([stimulus.t_s for stimulus in truth.stimuli])
    assert intervals_ms == pytest.approx([600] * 7 + [episode.s1s2_ms])
    assert truth.stimuli[-1].t_s < episode.onset_s < 14
    assert episode.onset_s < episode.disorganized_s < episode.end_s == shock.t_s
    assert not any(episode.onset_s < beat.t_s < shock.recovered_s for beat in truth.beats)
    assert truth.beats[-1].kind == "normal"
