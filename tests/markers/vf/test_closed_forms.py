import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator
from scipy.signal import find_peaks

from tests.feeding import column, describe, feed, fibrillation, windows_of


def sines(fs, hz, amplitudes, seconds=4):
    t = np.arange(round(seconds * fs))[:, None] / fs
    return np.sin(2 * np.pi * np.asarray(hz) * t + 0.3) * amplitudes


def steady(mv, fs, labels=None, **settings):
    return windows_of(feed(describe(labels or mv.shape[1], fs), mv, **settings), 2.5)


@pytest.mark.parametrize("fs", [200, 977, 2048, 16384])
@pytest.mark.parametrize("settings", [{"raw": True}, {}])
def test_a_sine_gives_twice_its_amplitude_and_its_period(fs, settings):
    windows = steady(sines(fs, 6.3, [0.2, 0.4, 0.9]), fs, **settings)
    np.testing.assert_allclose(column(windows, "amplitude_mv"), 0.8, rtol=0.01)
    np.testing.assert_allclose(column(windows, "cycle_length_ms"), 1000 / 6.3, atol=0.2)


def test_the_envelopes_are_scipys_pchip_through_the_extrema():
    fs = 2000
    x = sines(fs, 7, 1.0)[:, 0] * (1 + 0.4 * sines(fs, 1.1, 1.0)[:, 0])
    for window in steady(x[:, None], fs, raw=True):
        stop = round(window.t_s * fs)
        span, envelopes = np.arange(stop - fs // 2, stop), []
        for sign in (1, -1):
            at = find_peaks(sign * x[:stop])[0]
            at = [i for i in at if np.ptp(x[i:stop]) > x[span].std()]  # confirmed by then
            # A repeated last value makes SciPy's curve level at its end.
            envelopes.append(PchipInterpolator([*at, stop + 1], x[[*at, at[-1]]])(span))
        expected = (envelopes[0] - envelopes[1]).mean()
        assert window.measured.values["amplitude_mv"] == pytest.approx(expected, rel=1e-3)


def test_ripple_makes_no_cycles():
    mv = sines(1000, 5, [0.5]) + sines(1000, 25, [0.08])
    np.testing.assert_allclose(column(steady(mv, 1000), "cycle_length_ms"), 200, atol=1)


def test_a_cycle_outside_the_limits_is_missing_unless_the_limits_are_widened():
    slow = sines(500, 3, [0.5])
    assert {w.measured.reasons["cycle_length_ms"] for w in steady(slow, 500)} == {
        "no cycle of 90–250 ms"
    }
    widened = column(steady(slow, 500, cycle_max_ms=400), "cycle_length_ms")
    np.testing.assert_allclose(widened, 1000 / 3, atol=1)


@pytest.mark.parametrize("n_leads", [5, 60])
def test_ndi_of_equal_orthogonal_sources(n_leads):
    mixing = np.linalg.qr(np.random.default_rng(0).standard_normal((n_leads, 5)))[0]
    mv = sines(500, [4, 6, 8, 10, 12], 1.0) @ mixing.T
    np.testing.assert_allclose(column(steady(mv, 500, raw=True), "ndi_pct"), 40, rtol=1e-4)


@pytest.mark.parametrize("labels", [1, 3, ["I", "II", "III", "aVR", "aVL", "aVF", "V1"]])
def test_ndi_needs_four_independent_leads(labels):
    mv = fibrillation(labels if isinstance(labels, int) else len(labels), 500, 3)
    windows = steady(mv, 500, labels)
    assert {w.measured.reasons["ndi_pct"] for w in windows} == {"needs 4 leads"}
    assert np.isnan(column(windows, "ndi_pct")).all()


def test_entropy_of_a_sawtooth_over_64_bins_is_six_bits():
    mv = ((np.arange(4096) % 256 + 0.5) / 256 * 0.64)[:, None]
    np.testing.assert_allclose(column(steady(mv, 1024, raw=True), "entropy_bits"), 6, rtol=1e-9)


def test_conditioned_entropy_is_that_of_the_papers_rate_whatever_the_input_rate():
    def mean_bits(fs, **settings):
        mv = fibrillation(3, fs, 6, noise_mv=0)
        return column(steady(mv, fs, **settings), "entropy_bits").mean()

    for fs in (250, 500, 2048):
        assert mean_bits(fs) == pytest.approx(mean_bits(1000, raw=True), abs=0.04)
