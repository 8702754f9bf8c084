import numpy as np
import pytest
from scipy import signal

from tests.feeding import column, describe, feed, fibrillation, windows_of
from torsoscope.core.results import Trace


def conditioned(mv, fs, **settings):
    traces = [r for r in feed(describe(mv.shape[1], fs), mv, **settings) if isinstance(r, Trace)]
    return np.concatenate([trace.surface for trace in traces]), traces[0].fs


@pytest.mark.parametrize("fs", [250, 977, 2048])
def test_in_the_pass_band_the_chain_is_scipys_high_pass_with_no_delay(fs):
    mv = fibrillation(2, fs, 5, noise_mv=0)
    out, working_fs = conditioned(mv + np.array([25, -25]), fs)
    expected = signal.sosfilt(signal.butter(2, 1, "high", fs=fs, output="sos"), mv, axis=0)
    expected = expected[:: round(fs / working_fs)][: len(out)]
    settled = slice(round(2 * working_fs), None)
    np.testing.assert_allclose(out[settled], expected[settled], atol=0.012)


@pytest.mark.parametrize("hz", [50, 49.95, 60])
@pytest.mark.parametrize("fs", [250, 2048])
def test_mains_is_detected_and_removed(hz, fs):
    mains = np.sin(2 * np.pi * hz * np.arange(4 * fs) / fs)[:, None]
    out, working_fs = conditioned(0.5 * mains, fs)
    assert np.abs(out[round(2 * working_fs) :]).max() < 0.5 / 50


def test_mains_removal_does_not_ring_after_a_qrs():
    t = np.arange(4000) / 1000
    qrs = 2 * np.exp(-(((t - 2) / 0.008) ** 2))[:, None]
    out, fs = conditioned(qrs, 1000)
    tail = out[round(2.06 * fs) : round(2.5 * fs), 0]
    assert np.abs(tail - signal.savgol_filter(tail, 21, 3)).max() < 2 / 500


def test_the_median_baseline_removes_offsets_and_drift():
    t = np.arange(3000)[:, None] / 500
    mv = 0.4 * np.sin(2 * np.pi * 6 * t) + 20 + 0.05 * t
    windows = windows_of(feed(describe(1, 500), mv, baseline="median"), 2)
    np.testing.assert_allclose(column(windows, "amplitude_mv"), 0.8, rtol=0.03)
    assert np.abs(conditioned(mv, 500, baseline="median")[0][1000:]).max() < 0.5


def test_common_mode_does_not_reach_the_markers():
    mv = fibrillation(32, 1000, 3)
    common = 2 * fibrillation(1, 1000, 3, seed=5)
    plain, disturbed = (windows_of(feed(describe(32, 1000), x)) for x in (mv, mv + common))
    np.testing.assert_allclose(column(disturbed, "ndi_pct"), column(plain, "ndi_pct"), rtol=1e-3)
