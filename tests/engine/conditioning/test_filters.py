import numpy as np
import pytest
from scipy import signal

from tests.engine.beats.synthetic import NORMAL, ecg, scaled
from tests.feeding import column, describe, feed, fibrillation, windows_of
from torsoscope import Analysis, Engine, Settings
from torsoscope.core.results import Trace
from torsoscope.core.species import SPECIES
from torsoscope.engine.conditioning.filters import lowpass_hz, lowpass_taps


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


def narrow_beats(preset, fs, seconds=6):
    """A human beat on the preset's time scale, at a rate that is no fraction of the mains."""
    species = SPECIES[preset]
    waves = scaled(NORMAL, species.qrs_ms / 90)
    return ecg([(t, waves) for t in np.arange(0.1, seconds, species.rr_ms / 1013)], seconds, fs)


def in_the_ring(mv, fs, preset):
    engine = Engine(describe(mv.shape[1], fs), Analysis(Settings(preset=preset)))
    engine.feed(mv)
    signals = engine._pipeline.signals
    return signals.ecg.view(signals.ecg.start, signals.ecg.stop), signals.fs


@pytest.mark.parametrize(
    ("preset", "fs"),
    [("dog", 500), ("rabbit", 1000), ("guinea-pig", 2048), ("rat", 2000), ("mouse", 40_000)],
)
def test_a_narrow_qrs_keeps_as_much_of_its_height_as_a_human_one(preset, fs):
    human = np.ptp(in_the_ring(narrow_beats("human", 1000), 1000, "human")[0])
    assert np.ptp(in_the_ring(narrow_beats(preset, fs), fs, preset)[0]) == pytest.approx(
        human, rel=0.04
    )


@pytest.mark.parametrize("hz", [50, 49.9, 60.05])
@pytest.mark.parametrize(("preset", "fs"), [("dog", 500), ("rabbit", 1000), ("mouse", 4000)])
def test_mains_and_its_harmonic_are_removed_from_a_wide_band(preset, fs, hz):
    clean = narrow_beats(preset, fs)
    phase = 2 * np.pi * hz * np.arange(len(clean))[:, None] / fs
    mains = 0.5 * np.sin(phase + 1) + 0.05 * np.sin(3 * phase)
    expected, working_fs = in_the_ring(clean, fs, preset)
    left = in_the_ring(clean + mains, fs, preset)[0] - expected
    assert np.abs(left[round(4 * working_fs) :]).max() < 0.5 / 50


@pytest.mark.parametrize(("preset", "rr_s"), [("rabbit", 0.3), ("rat", 0.16), ("mouse", 0.1)])
def test_a_heart_in_step_with_the_mains_is_not_taken_for_it(preset, rr_s):
    waves = scaled(NORMAL, SPECIES[preset].qrs_ms / 90)
    mv = ecg([(t, waves) for t in np.arange(0.1, 4, rr_s)], 4, 2000)
    out, fs = in_the_ring(mv, 2000, preset)
    taps = lowpass_taps(2000, lowpass_hz(SPECIES[preset], 2000))
    expected = np.convolve(mv[:, 0], taps, "same")[:: round(2000 / fs)][: len(out)]
    # A mouse's P and T waves have some 50 Hz of their own.
    assert np.abs(out[:, 0] - expected)[round(fs) :].max() < (0.03 if preset == "mouse" else 0.015)
