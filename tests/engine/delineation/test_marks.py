import numpy as np
import pytest

from tests.engine.delineation.driving import delineate
from tests.engine.delineation.waves import FS, GAINS, hump, last_beat, plain_t, recording
from tests.feeding import column, describe, feed
from torsoscope.core.results import Beat
from torsoscope.core.settings import Settings
from torsoscope.engine.signals import Qrs


@pytest.mark.parametrize("gains", [GAINS, GAINS[:1]], ids=["4 leads", "1 lead"])
@pytest.mark.parametrize(
    ("qt_s", "rr_s", "qrs_s"),
    [(0.15, 0.28, 0.04), (0.25, 0.45, 0.06), (0.4, 0.9, 0.08), (0.55, 0.9, 0.09), (0.7, 1.1, 0.09)],
)
def test_qt_from_rabbit_to_dofetilide_needs_no_preset(qt_s, rr_s, qrs_s, gains):
    beat, onset_s = last_beat(plain_t(qt_s), (rr_s,) * 5, qrs_s=qrs_s, gains=gains)
    assert beat.qrs_on_s == pytest.approx(onset_s, abs=0.006)
    assert beat.qrs_end_s == pytest.approx(onset_s + qrs_s, abs=0.008)
    assert beat.marks.qrs_on_s == pytest.approx(onset_s, abs=0.006)
    assert np.r_[beat.t_on_s, beat.marks.t_on_s] - onset_s == pytest.approx(0.5 * qt_s, rel=0.12)
    assert np.r_[beat.t_peak_s, beat.marks.t_peak_s] - onset_s == pytest.approx(
        0.78 * qt_s, rel=0.015
    )
    assert np.r_[beat.t_end_s, beat.marks.t_end_s] - onset_s == pytest.approx(qt_s, rel=0.04)


def test_inverted_waves_have_negative_polarity():
    beat, _ = last_beat(plain_t(0.4))
    assert list(beat.polarity) == list(np.sign(GAINS))


@pytest.mark.parametrize("qt_s", [0.42, 0.62])
@pytest.mark.parametrize(
    ("first_mv", "second_mv"),
    [(0.3, -0.18), (-0.15, 0.3), (0.3, 0.2), (0.2, 0.3)],
    ids=["biphasic, early", "biphasic, late", "notched, early", "notched, late"],
)
def test_two_lobes_peak_on_the_taller_and_end_with_the_second(first_mv, second_mv, qt_s):
    def t_wave(t_s):
        first = first_mv * hump(t_s / qt_s, 0.35, 0.56, 0.74)
        return first + second_mv * hump(t_s / qt_s, 0.62, 0.82, 1)

    beat, onset_s = last_beat(t_wave, (1.0,) * 5)
    share, taller_mv = (0.56, first_mv) if abs(first_mv) > abs(second_mv) else (0.82, second_mv)
    assert beat.marks.t_peak_s - onset_s == pytest.approx(share * qt_s, abs=0.008)
    assert np.r_[beat.t_end_s, beat.marks.t_end_s] - onset_s == pytest.approx(qt_s, rel=0.045)
    assert list(beat.polarity) == list(np.sign(taller_mv * GAINS))


def test_a_u_wave_is_not_the_end_of_the_t_wave():
    beat, onset_s = last_beat(lambda t_s: plain_t(0.4)(t_s) + 0.04 * hump(t_s, 0.43, 0.51, 0.6))
    assert beat.t_end_s - onset_s == pytest.approx(0.4, abs=0.02)


@pytest.mark.parametrize("range_s", [0.0, 0.04, 0.08, 0.12])
def test_dispersion_between_leads_is_kept(range_s):
    qts_s = 0.42 + range_s * np.linspace(-0.5, 0.5, 12)
    beat, _ = last_beat(plain_t(qts_s), gains=np.resize(GAINS, 12))
    for found_s, true_s in ((beat.marks.t_end_s, qts_s), (beat.marks.t_peak_s, 0.78 * qts_s)):
        assert found_s - found_s.mean() == pytest.approx(
            true_s - true_s.mean(), abs=0.004 + 0.05 * range_s
        )


def test_changes_smaller_than_a_sample_are_followed_beat_by_beat():
    delays_s = np.random.default_rng(1).uniform(-0.003, 0.003, (16, len(GAINS)))
    waves = [lambda t_s, delay_s=delay_s: plain_t(0.4)(t_s - delay_s) for delay_s in delays_s]
    mv, beats, onsets_s = recording(waves, (0.9,) * 16, noise_mv=0.0005)
    found = delineate(mv, FS, beats)
    for mark in ("t_peak_s", "t_end_s"):
        errors_s = [getattr(beat.marks, mark) for beat in found] - onsets_s[:, None] - delays_s
        assert errors_s[2:-1].std(axis=0).max() < 0.0006


def test_averaging_like_beats_steadies_the_marks_in_noise():
    mv, beats, onsets_s = recording(plain_t(0.4, 0.2), (0.9,) * 24, noise_mv=0.03)
    together = np.array([beat.marks.t_end_s for beat in delineate(mv, FS, beats)])
    alone = np.array([delineate(mv, FS, beats[i : i + 2])[0].marks.t_end_s for i in range(24)])
    spreads = [
        (ends_s - onsets_s[:, None])[4:-1].std(axis=0).mean() for ends_s in (together, alone)
    ]
    assert spreads[0] < 0.85 * spreads[1]


def test_a_sudden_change_of_qt_shows_in_the_same_beat():
    qts_s = np.array([0.36] * 5 + [0.48] * 3)
    mv, beats, onsets_s = recording([plain_t(qt_s) for qt_s in qts_s], (1.0,) * 8)
    ends_s = [beat.t_end_s for beat in delineate(mv, FS, beats)]
    assert ends_s - onsets_s == pytest.approx(qts_s, rel=0.04)


def test_the_tangent_method_agrees_with_the_closed_form():
    beat, onset_s = last_beat(plain_t(0.4), settings=Settings(t_end="tangent"), noise_mv=0.0005)
    # A raised cosine is steepest halfway down, where its slope is pi / 2 per limb.
    crossing_s = 0.4 * (0.78 + 0.22 * (0.5 + 1 / np.pi))
    assert np.r_[beat.t_end_s, beat.marks.t_end_s] - onset_s == pytest.approx(crossing_s, abs=0.002)


def test_the_tangent_of_a_biphasic_wave_is_that_of_its_last_limb():
    beat, onset_s = last_beat(
        lambda t_s: 0.3 * hump(t_s, 0.15, 0.24, 0.31) - 0.18 * hump(t_s, 0.27, 0.34, 0.42),
        settings=Settings(t_end="tangent"),
        noise_mv=0.0005,
    )
    assert beat.marks.t_end_s - onset_s == pytest.approx(0.34 + 0.08 * (0.5 + 1 / np.pi), abs=0.003)


def test_gain_polarity_and_lead_order_change_nothing():
    mv, beats, _ = recording(plain_t(np.array([0.38, 0.4, 0.41, 0.43])))
    plain, turned = (delineate(v, FS, beats)[-2] for v in (mv, -3 * mv[:, ::-1]))
    assert turned.t_end_s == pytest.approx(plain.t_end_s, abs=1e-5)
    for mark in ("qrs_on_s", "t_on_s", "t_peak_s", "t_end_s"):
        assert getattr(turned.marks, mark)[::-1] == pytest.approx(
            getattr(plain.marks, mark), abs=1e-5
        )


@pytest.mark.parametrize("fs", [200.0, 360.0, 2048.0])
def test_the_sampling_rate_changes_little(fs):
    usual, other = (last_beat(plain_t(0.4), fs=rate, noise_mv=0)[0] for rate in (FS, fs))
    for mark in ("qrs_on_s", "t_peak_s", "t_end_s"):
        assert getattr(other.marks, mark) == pytest.approx(getattr(usual.marks, mark), abs=0.002)


def test_offsets_and_wander_go_and_the_st_segment_stays():
    def raised(t_s):
        return plain_t(0.4)(t_s) + 0.15 * hump(t_s, 0.03, 0.1, 0.36)

    clean, beats, _ = recording(raised, (0.75,) * 6, noise_mv=0)
    times_s = np.arange(len(clean))[:, None] / FS
    drift = np.array([30, -22, 5, 0]) + 0.5 * times_s + 0.2 * np.sin(2 * np.pi * 0.15 * times_s)
    for beat in delineate(clean + drift, FS, beats)[1:-1]:
        first, onset = round(beat.wave.start_s * FS), round(0.16 * FS)
        assert beat.wave.mv[onset:] == pytest.approx(
            clean[first:][onset : len(beat.wave.mv)], abs=0.01
        )


def test_a_premature_wide_beat_and_its_neighbours_each_get_their_own_t_wave():
    mv, beats, onsets_s = recording(plain_t(0.4), (0.9, 0.9, 1.8, 0.9, 0.9))
    t_s = np.arange(len(mv))[:, None] / FS - (early_s := onsets_s[2] + 0.55)
    mv += (0.5 * hump(t_s, 0.15, 0.28, 0.37) - 1.6 * hump(t_s, 0, 0.07, 0.15)) * GAINS[::-1]
    beats.insert(3, Qrs(early_s + 0.07, "premature", 590))
    ends_s = [beat.t_end_s for beat in delineate(mv, FS, beats)]
    assert ends_s == pytest.approx(np.insert(onsets_s + 0.4, 3, early_s + 0.37), abs=0.016)


@pytest.mark.parametrize("after_s", [0.25, 0.312, 0.36])
def test_a_stimulus_on_the_t_wave_moves_no_mark(after_s):
    mv, beats, onsets_s = recording(plain_t(0.4))
    expected, stimulus_s = delineate(mv, FS, beats)[3].marks, onsets_s[3] + after_s
    mv += 0.5 * hump(np.arange(len(mv))[:, None] / FS - stimulus_s, -0.01, 0, 0.01)
    marks = delineate(mv, FS, beats, stimuli_s=[stimulus_s])[3].marks
    assert marks.t_peak_s == pytest.approx(expected.t_peak_s, abs=0.008)
    assert marks.t_end_s == pytest.approx(expected.t_end_s, abs=0.004)


def test_a_slowly_starting_paced_complex_begins_near_its_stimulus():
    mv, beats, onsets_s = recording(
        lambda t_s: plain_t(0.4)(t_s) + 0.25 * hump(t_s, -0.07, 0.02, 0.08), p_mv=0
    )
    paced = [Qrs(b.t_s, "paced", b.rr_ms, s - 0.07) for b, s in zip(beats, onsets_s, strict=True)]
    beat = delineate(mv, FS, paced, stimuli_s=onsets_s - 0.07)[3]
    assert beat.qrs_on_s - paced[3].stimulus_s == pytest.approx(0.02, abs=0.02)
    assert beat.wave.mv[round(0.65 * FS)] == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("sd_ms", [0, 2, 5])
def test_beat_to_beat_changes_of_shape_reach_the_sd_of_tpeak_tend(sd_ms):
    rng, t_ms = np.random.default_rng(0), np.arange(0, 800, 1000 / FS)[:, None]
    falls_ms = 30 + sd_ms * rng.normal(size=40)

    def bell(centre_ms, width_ms):
        return np.exp(-0.5 * ((t_ms - centre_ms) / width_ms) ** 2)

    waves = [bell(100, 10) + 0.3 * bell(380, np.where(t_ms < 380, 45, f)) for f in falls_ms]
    mv = np.vstack(waves) * GAINS
    results = feed(describe(["I", "II", "V1", "V5"], FS), mv + rng.normal(0, 0.003, mv.shape))
    beats = [result for result in results if isinstance(result, Beat)][10:]
    # A Gaussian limb ends about 2.3 of its widths after the peak.
    assert np.median(column(beats, "sd_tpeak_tend_ms")) == pytest.approx(
        2.3 * falls_ms.std(), rel=0.2, abs=1.2
    )


def test_a_t_wave_that_only_changes_height_keeps_its_marks():
    heights_mv = 0.3 * np.random.default_rng(0).uniform(0.9, 1.1, 16)
    mv, beats, onsets_s = recording([plain_t(0.4, mv) for mv in heights_mv], (0.9,) * 16)
    ends_s = [beat.marks.t_end_s for beat in delineate(mv, FS, beats)] - onsets_s[:, None]
    assert ends_s[2:-1].std(axis=0).max() < 0.001


@pytest.mark.parametrize("p_mv", [0, 0.15])
def test_a_t_wave_just_before_the_next_qrs_is_not_taken_for_a_p_wave(p_mv):
    beat, onset_s = last_beat(plain_t(0.33), (0.5,) * 5, p_mv=p_mv)
    assert beat.t_peak_s - onset_s == pytest.approx(0.78 * 0.33, abs=0.008)
