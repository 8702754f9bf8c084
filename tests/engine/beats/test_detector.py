import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.engine.beats.synthetic import (
    NARROW,
    NORMAL,
    P_WAVE,
    WIDE,
    beats_in,
    detect,
    ecg,
    scaled,
)
from torsoscope.engine.signals import TICK_S

SINUS_S = np.arange(0.4, 15.7, 0.8)


def sinus(**options):
    return ecg([(t, NORMAL) for t in SINUS_S], 16, **options)


def assert_found(beats, truth_s, within_s=0.02):
    assert [beat.t_s for beat in beats] == pytest.approx(list(truth_s), abs=within_s)


@pytest.mark.parametrize(
    ("n_leads", "fs", "gain"),
    [(1, 200, 1), (1, 500, -1), (2, 360, 0.02), (12, 899, 500), (3, 4096, 1), (1024, 256, 1)],
)
def test_any_lead_count_rate_gain_and_polarity(n_leads, fs, gain):
    truth_s = SINUS_S[:7]
    signal = gain * ecg([(t, NORMAL) for t in truth_s], 5.8, fs, n_leads) + 30
    beats = beats_in(signal, fs=fs)
    assert_found(beats, truth_s, 0.005)
    assert {beat.kind for beat in beats} == {"normal"}
    assert beats[0].rr_ms is None
    assert [beat.rr_ms for beat in beats[1:]] == pytest.approx([800] * 6, abs=2)


@pytest.mark.parametrize(
    ("preset", "bpm", "time"),
    [
        ("human", 30, 1), ("human", 200, 0.6),
        ("pig", 30, 0.8), ("pig", 250, 0.55), ("rabbit", 30, 0.45), ("rabbit", 400, 0.35),
    ],
)  # fmt: skip
@pytest.mark.parametrize("phase", [0.3, 0.9])
def test_30_to_400_a_minute(preset, bpm, time, phase):
    truth_s = (phase + np.arange(max(8, bpm // 12))) * 60 / bpm
    signal = ecg([(t, scaled(NORMAL, time)) for t in truth_s], truth_s[-1] + 0.3, n_leads=2)
    found, rate_bpm = detect(signal, preset=preset)
    assert_found([beat for beat, _ in found], truth_s)
    assert rate_bpm == pytest.approx(bpm, rel=0.01)


@pytest.mark.parametrize("bpm", [240, 300, 400])
@pytest.mark.parametrize("sinus_beats", [0, 5])
def test_a_tachycardia_with_no_quiet_between_beats_is_followed(bpm, sinus_beats):
    run_s = 0.14 + 0.8 * sinus_beats + np.arange(30) * 60 / bpm
    beats = [(t, NORMAL) for t in SINUS_S[:sinus_beats]] + [(t, NARROW) for t in run_s]
    found = beats_in(ecg(beats, run_s[-1] + 0.15))
    assert_found([beat for beat in found if beat.t_s > run_s[3] - 0.05], run_s[3:])


@pytest.mark.parametrize("apart_s", [0.1, 0.11, 0.12])
def test_a_qrs_with_two_equal_lobes_is_one_beat(apart_s):
    waves = [(0, 0.02, 1), (apart_s, 0.02, 1)]
    assert_found(beats_in(ecg([(t, waves) for t in SINUS_S], 16)), SINUS_S + apart_s / 2, 0.07)


def test_beats_are_prompt_once_learned():
    delays_s = [at_s - beat.t_s for beat, at_s in detect(sinus())[0] if beat.t_s > 2]
    assert max(delays_s) < 0.22


def test_the_fiducial_is_steady_in_noise():
    errors_s = [b.t_s for b in beats_in(sinus(n_leads=12, noise_mv=0.03))] - SINUS_S
    assert errors_s.std() < 0.001


def test_a_lone_beat_in_a_short_file_is_found_at_the_end():
    assert_found(beats_in(ecg([(0.2, NORMAL)], 0.6, n_leads=8)), [0.2])


@pytest.mark.parametrize(
    "t_wave", [(0.26, 0.04, 1.2), (0.3, 0.05, -1.8), (0.55, 0.055, 0.9), (0.2, 0.03, 0.7)]
)
def test_tall_and_late_t_waves_are_not_beats(t_wave):
    truth_s = np.arange(0.4, 15, 1.1)
    assert_found(beats_in(ecg([(t, [*P_WAVE, *NARROW, t_wave]) for t in truth_s], 15.6)), truth_s)


def test_a_recording_may_begin_on_a_t_wave():
    truth_s = np.arange(-0.1, 9, 0.9)
    waves = [*NARROW, (0.26, 0.045, 0.6)]
    assert_found(beats_in(ecg([(t, waves) for t in truth_s], 9.5)), truth_s[1:])


@pytest.mark.parametrize("gain", [0.6, 1, 4])
def test_ventricular_bigeminy_is_premature(gain):
    beats = [(t, NORMAL) for t in SINUS_S[:4]]
    for t in SINUS_S[4::2]:
        beats += [(t, NORMAL), (t + 0.5, scaled(WIDE, gain=gain))]
    found = beats_in(ecg(beats, 16, n_leads=2))
    assert_found(found, [t for t, _ in beats])
    assert [beat.kind for beat in found] == ["normal"] * 4 + ["normal", "premature"] * 8


def test_an_early_beat_of_normal_shape_is_premature():
    truth_s = np.r_[SINUS_S[:8], SINUS_S[8:] - 0.3]
    kinds = [beat.kind for beat in beats_in(ecg([(t, NORMAL) for t in truth_s], 16))]
    assert kinds == ["normal"] * 8 + ["premature"] + ["normal"] * 11


def test_a_run_of_ventricular_tachycardia_is_followed():
    run_s = SINUS_S[5] + 0.45 + 0.3 * np.arange(12)
    beats = [(t, NORMAL) for t in SINUS_S[:6]] + [(t, scaled(WIDE, 0.7)) for t in run_s]
    found = beats_in(ecg(beats, 9))
    assert_found(found, [t for t, _ in beats])
    assert {beat.kind for beat in found[6:]} == {"premature"}


@pytest.mark.parametrize("captures", [True, False])
@pytest.mark.parametrize("gain", [0.5, 1.5])
def test_wide_paced_beats_and_an_s2_on_the_t_wave(captures, gain):
    stimuli_s = [*(4 + 0.6 * np.arange(8)), 8.2 + 0.26]
    paced_s = stimuli_s if captures else stimuli_s[:-1]
    beats = [(t, NORMAL) for t in SINUS_S[:4]]
    beats += [(t + 0.09, scaled(WIDE, gain=gain)) for t in paced_s] + [(10, NORMAL)]
    found = beats_in(ecg(beats, 11, n_leads=3), stimuli_s=stimuli_s)
    assert_found(found, [t for t, _ in beats], 0.03)
    assert [beat.stimulus_s for beat in found if beat.kind == "paced"] == paced_s


def test_a_noisy_lead_that_was_not_rejected_loses_its_say():
    signal = sinus(n_leads=2)
    signal[2500:6000, 0] += np.random.default_rng(1).normal(0, 1.5, 3500)
    assert_found(beats_in(signal), SINUS_S)


def test_one_popping_electrode_makes_no_beat():
    signal = sinus(n_leads=12)
    for start in (2000, 3650, 5170):
        signal[start:, 3] += 20 * np.exp(-np.arange(len(signal) - start) / 40)
    assert_found(beats_in(signal), SINUS_S)


@pytest.mark.parametrize("half", [2, 50])
def test_only_good_leads_count_and_they_may_change(half):
    signal = sinus(n_leads=2 * half)
    decoy = 5 * ecg([(t + 0.4, NARROW) for t in SINUS_S], 16, n_leads=half)
    signal[:3700, half:], signal[4300:, :half] = decoy[:3700], decoy[4300:]
    masks = np.arange(2 * half) < half, np.arange(2 * half) >= half
    assert_found(beats_in(signal, good=lambda t_s: masks[t_s > 8]), SINUS_S)


def test_no_good_lead_gives_no_beat():
    assert beats_in(sinus(n_leads=2), good=lambda _: np.zeros(2, bool)) == []


@pytest.mark.parametrize("gain", [0.25, 0.04, 10])
def test_a_change_of_gain_is_followed(gain):
    truth_s = np.arange(0.4, 25.7, 0.8)
    signal = ecg([(t, NORMAL) for t in truth_s], 26)
    signal[round(4.9 * 500) :] *= gain
    settled_s = {0.25: 0, 0.04: 15, 10: 8}[gain]
    beats = [beat for beat in beats_in(signal) if beat.t_s > settled_s]
    assert_found(beats, truth_s[truth_s > settled_s])


def test_detection_resumes_within_two_seconds_of_an_artefact():
    signal = sinus(n_leads=3)
    signal[2410:3500] = 250
    found, _ = detect(signal, artifact=(4.8, 7.0))
    assert_found([beat for beat, _ in found], SINUS_S[(SINUS_S < 4.8) | (SINUS_S > 7)])
    resumed, at_s = next(pair for pair in found if pair[0].t_s > 7)
    assert resumed.rr_ms is None
    assert at_s < 9


def test_p_waves_in_a_pause_are_not_beats_and_the_rate_lapses():
    beats = [(t, NORMAL if t < 6.5 else P_WAVE) for t in SINUS_S]
    found, rate_bpm = detect(ecg(beats, 15, n_leads=2))
    assert_found([beat for beat, _ in found], SINUS_S[SINUS_S < 6.5])
    assert rate_bpm is None


@pytest.mark.parametrize("n_leads", [1, 32])
@pytest.mark.parametrize("noise_mv", [0, 0.02])
def test_noise_and_flat_lines_have_no_beats(n_leads, noise_mv):
    assert beats_in(ecg([], 20, n_leads=n_leads, noise_mv=noise_mv) + 3) == []


def test_cutting_the_signal_short_changes_no_earlier_beat():
    signal = sinus(n_leads=2, noise_mv=0.1)
    whole, cut = detect(signal)[0], detect(signal[:4000])[0]
    assert [pair for pair in cut if pair[1] < 8] == [pair for pair in whole if pair[1] < 8]


@given(
    seed=st.integers(0, 10_000),
    fs=st.sampled_from([200, 360, 899]),
    n_leads=st.sampled_from([1, 3, 70]),
    preset=st.sampled_from(["human", "pig", "rabbit"]),
)
def test_any_mess_gives_beats_in_order_and_outside_artefacts(seed, fs, n_leads, preset):
    rng = np.random.default_rng(seed)
    duration_s = rng.choice([0.06, 0.3, 12])
    beats = [
        (t, scaled(NORMAL, rng.uniform(0.3, 3), rng.lognormal(0, 1.5)))
        for t in rng.uniform(0, duration_s, rng.integers(40))
    ]
    masks = rng.random((5, n_leads)) < rng.random((5, 1))
    start_s = TICK_S * rng.integers(240)
    found = beats_in(
        ecg(beats, duration_s, fs, n_leads, rng.choice([0, 0.01, 0.5])),
        fs=fs,
        preset=preset,
        good=lambda t_s: masks[int(t_s / 2.5)],
        artifact=(start_s, start_s + 1),
        stimuli_s=sorted(rng.uniform(0, 12, 10)),
    )
    times_s = np.array([beat.t_s for beat in found])
    assert (np.diff(times_s) > 0).all()
    assert not (np.abs(times_s - start_s - 0.5) < 0.45).any()


@pytest.mark.parametrize("first_s", [0.55, 6.2])
def test_jolts_do_not_hide_the_beats_after_them(first_s):
    jolts_s = first_s + 0.69 * np.arange(8)
    jolts = [(t, [(0, 0.02, 4 * (-1) ** (k // 2))]) for k, t in enumerate(jolts_s)]
    found = beats_in(0.5 * sinus() + ecg(jolts, 16, noise_mv=0))
    clear_s = jolts_s[-1] + 1
    assert_found([beat for beat in found if beat.t_s > clear_s], SINUS_S[clear_s < SINUS_S])


def test_a_dogs_sinus_arrhythmia_is_normal_and_its_tall_t_waves_are_no_beats():
    truth_s = np.cumsum(np.resize([0.4, 0.38, 0.45, 1.2, 0.9, 0.5], 24))
    waves = [(-0.1, 0.012, 0.3), *scaled(NARROW, 0.7), (0.17, 0.02, 0.8)]
    found = beats_in(ecg([(t, waves) for t in truth_s], 16), preset="dog")
    assert_found(found, truth_s)
    assert {beat.kind for beat in found} == {"normal"}
