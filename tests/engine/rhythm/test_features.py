import numpy as np
import pytest
from scipy import signal, stats

from torsoscope.engine.rhythm import features, history
from torsoscope.engine.rhythm.features import FEATURES, FS, LEAST, RECENT, WHOLE, describe


def described(wave):
    out = np.full(len(FEATURES), np.nan)
    rms_mv = describe(np.column_stack([np.ones_like(wave), wave]), 1, out)
    return dict(zip(FEATURES, out, strict=True)), rms_mv


@pytest.fixture
def wave():
    noise = np.random.default_rng(0).laplace(size=WHOLE)
    return signal.lfilter([1], [1, -1.5, 0.7], np.r_[0, 0, noise[2:]])


def test_history_and_features_share_one_rate():
    assert features.FS == history.FS


def test_a_sine_has_its_closed_form():
    found, rms_mv = described(np.sin(2 * np.pi * 5 * np.arange(WHOLE) / FS + 0.1))
    assert rms_mv == pytest.approx(np.sqrt(0.5))
    assert np.exp(found["recent_wave_log_kurtosis"]) - 0.1 == pytest.approx(1.5)
    assert found["recent_wave_mean_over_rms"] == pytest.approx(np.sqrt(8) / np.pi, abs=0.01)
    assert found["recent_wave_antiphase"] == pytest.approx(-1)
    assert found["recent_wave_next_cycle"] == pytest.approx(1)
    assert np.exp(found["recent_wave_log_period"]) == pytest.approx(FS / 5)
    assert np.exp(found["recent_log_power_at_5_hz"]) == pytest.approx(1, abs=0.01)
    assert np.exp(found["whole_log_swing_rate_hz"]) == pytest.approx(5, abs=0.2)
    assert found["recent_wave_lull"] > 0.9


def test_moments_and_band_powers_agree_with_scipy(wave):
    found, _ = described(wave)
    recent = wave[-RECENT:]
    kurtosis = stats.moment(recent, 4, center=0) / stats.moment(recent, 2, center=0) ** 2
    assert np.exp(found["recent_wave_log_kurtosis"]) - 0.1 == pytest.approx(kurtosis)
    for hz in features.BANDS_HZ:
        band = signal.lfilter(*signal.iirpeak(hz, features.BAND_Q, fs=FS), wave)
        share = np.mean(band**2) / np.mean(wave**2)
        assert np.exp(found[f"whole_log_power_at_{hz:g}_hz"]) - 1e-3 == pytest.approx(share)


def test_repetition_is_the_best_match_at_its_lags(wave):
    centred = wave - wave.mean()
    pairs = [(centred[:-lag], centred[lag:]) for lag in range(*features.BEAT_LAGS)]
    best = max(2 * a @ b / (a @ a + b @ b) for a, b in pairs)
    assert described(wave)[0]["whole_wave_repeats_as_beats"] == pytest.approx(best)


@pytest.mark.parametrize("gain", [0.01, 100, -1])
def test_gain_and_polarity_change_nothing(wave, gain):
    assert described(gain * wave)[0] == pytest.approx(described(wave)[0], abs=1e-5)


@pytest.mark.parametrize("length", [LEAST, WHOLE])
def test_a_flat_lead_gives_finite_features(length):
    assert np.isfinite(list(described(np.zeros(length))[0].values())).all()
