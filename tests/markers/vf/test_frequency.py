import numpy as np
import pytest
from scipy.signal import periodogram

from tests.feeding import column, describe, feed, fibrillation, windows_of
from torsoscope import Chunk, Episode, Gap
from torsoscope.core.montage import ECG12_LEADS
from torsoscope.simulation import simulate

HZ, REGULARITY = "dominant_frequency_hz", "regularity"


def sines(fs, hz, seconds=3):
    return np.sin(2 * np.pi * np.outer(np.arange(round(seconds * fs)) / fs, hz) + 0.3)


def measure(mv, fs, start_s=2.0, **settings):
    return windows_of(feed(describe(mv.shape[1], fs), mv, **{"raw": True} | settings), start_s)


def by_scipy(mv, fs, low_hz=2, high_hz=16.75):
    """Frequency and regularity of each lead, from a periodogram in steps of 0.01 Hz."""
    hz, power = periodogram(mv, fs, "hann", round(100 * fs), axis=0)
    inside = (hz >= low_hz - 0.125) & (hz <= high_hz + 0.125)
    hz, power = hz[inside], power[inside]
    peak_hz = hz[power.argmax(axis=0)]
    near = np.abs(hz[:, None] - peak_hz) <= 0.75
    return peak_hz, (power * near).sum(axis=0) / power.sum(axis=0)


@pytest.mark.parametrize("fs", [100, 250, 977, 2048])
@pytest.mark.parametrize("raw", [True, False])
def test_a_sine_gives_its_frequency_and_a_regularity_of_one(fs, raw):
    hz = [2.9, 4.37, 6.125, 11.06, 15.8]
    for window in measure(sines(fs, hz, 4) + 20 * raw, fs, 3, raw=raw):
        np.testing.assert_allclose(window.measured.per_lead[HZ], hz, atol=0.02)
        np.testing.assert_allclose(window.measured.per_lead[REGULARITY], 1, atol=0.015)
        assert window.measured.values[HZ] == pytest.approx(6.125, abs=0.01)


@pytest.mark.parametrize(("strong_hz", "weak_hz"), [(4.2, 14.9), (14.9, 4.2)])
def test_two_sines_share_the_power_by_their_squares(strong_hz, weak_hz):
    windows = measure(sines(500, [strong_hz, weak_hz]) @ [[1], [0.8]], 500)
    np.testing.assert_allclose(column(windows, HZ), strong_hz, atol=0.02)
    np.testing.assert_allclose(column(windows, REGULARITY), 1 / 1.64, atol=0.01)


def test_wandering_waves_agree_with_scipy():
    fs, mv = 512, fibrillation(20, 512, 6)
    errors = []
    for window in measure(mv, fs):
        stop, ours = round(window.t_s * fs), window.measured.per_lead
        theirs = by_scipy(mv[stop - 2 * fs : stop], fs)
        errors.append(np.abs(np.subtract([ours[HZ], ours[REGULARITY]], theirs)))
    # Decimation shortens our span a little, which tells where two peaks are all but equally tall.
    assert (np.quantile(errors, 0.95, axis=(0, 2)) < [0.1, 0.03]).all()


@pytest.mark.parametrize(("preset", "hz"), [("pig", 19), ("rabbit", 27), ("mouse", 70)])
def test_the_band_follows_the_preset(preset, hz):
    mv = sines(1000, [hz]) + 0.1 * sines(1000, [9])
    np.testing.assert_allclose(column(measure(mv, 1000, preset=preset), HZ), hz, atol=0.02)
    np.testing.assert_allclose(column(measure(mv, 1000), HZ), 9, atol=0.02)


@pytest.mark.parametrize("mv", [sines(500, [1.5]), np.full((1500, 1), 250.0)])
def test_a_slower_wave_or_a_flat_line_has_no_peak(mv):
    assert {w.measured.reasons[HZ] for w in measure(mv, 500)} == {"no peak at 2–16.75 Hz"}


def test_two_leads_give_a_frequency_that_one_of_them_has():
    np.testing.assert_allclose(column(measure(sines(500, [8, 4]), 500), HZ), 4, atol=0.02)


def test_the_twelve_leads_have_their_own():
    windows = windows_of(feed(describe(ECG12_LEADS, 500), sines(500, [5.5] * 12), raw=True), 2)
    np.testing.assert_allclose(column(windows, "ecg12_" + HZ), 5.5, atol=0.02)


def test_nothing_older_than_two_seconds_counts():
    mv = np.vstack([1000 * sines(500, [9]), sines(500, [5])])
    np.testing.assert_allclose(column(measure(mv, 500, 4.99), HZ), 5, atol=0.02)


def test_no_span_crosses_a_gap():
    items = Chunk(sines(500, [9])), Gap(1.0), Chunk(sines(500, [5]))
    windows = windows_of(feed(describe(1, 500), *items, raw=True), 4)
    assert {w.measured.reasons.get(HZ) for w in windows if w.t_s < 5.99} == {
        "needs 2 s of clean signal"
    }
    np.testing.assert_allclose(column(windows_of(windows, 5.99), HZ), 5, atol=0.02)


def test_a_lead_comes_back_two_seconds_after_its_fault():
    mv = fibrillation(6, 500, 12)
    mv[1500:2000, 0] = np.nan
    windows = measure(mv, 500, raw=False)
    t_s = np.array([window.t_s for window in windows])
    last_bad_s = t_s[[window.n_leads < 6 for window in windows]].max()
    known = np.isfinite([window.measured.per_lead[HZ] for window in windows])
    assert not known[(t_s > 3.5) & (t_s < last_bad_s + 1.55), 0].any()
    assert known[t_s > last_bad_s + 1.65, 0].all()
    assert known[:, 1:].all()


def test_a_simulated_episode_is_measured_within_its_portions_and_not_across_its_shock():
    recording = simulate("induction", "ecg12", 1)
    results = feed(recording.description, *recording.items())
    [true], [shock] = recording.truth.episodes, recording.truth.shocks
    assert np.isnan(column(windows_of(results, shock.t_s + 0.1, shock.t_s + 2), HZ)).all()
    episode = [result for result in results if isinstance(result, Episode)][-1]
    assert episode.start[HZ] == pytest.approx(1000 / true.start_cycle_ms, rel=0.1)
    assert episode.end[HZ] == pytest.approx(1000 / true.end_cycle_ms, rel=0.1)
