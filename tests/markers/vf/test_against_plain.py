"""Raw NDI and entropy agree with plain NumPy within 0.1 %."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests import plain
from tests.feeding import column, describe, feed, fibrillation, windows_of
from torsoscope import Settings
from torsoscope.core.marker import Measured
from torsoscope.core.ring import RingBuffer
from torsoscope.markers.vf import entropy, ndi
from torsoscope.markers.vf.window import WindowView


def assert_agree(windows, mv, fs):
    assert windows
    for name in ("ndi_pct", "entropy_bits"):
        expected = [getattr(plain, name)(plain.window_at(mv, fs, w.t_s)) for w in windows]
        np.testing.assert_allclose(column(windows, name), expected, rtol=1e-3)


@pytest.mark.parametrize(
    ("n_leads", "fs"), [(4, 200), (12, 977), (256, 2048), (1024, 250), (8, 16384)]
)
def test_at_every_size(n_leads, fs):
    mv = fibrillation(n_leads, fs, 1.2) + np.linspace(-25, 25, n_leads)
    windows = windows_of(feed(describe(n_leads, fs), mv, raw=True))
    assert [w.t_s for w in windows] == [k / 10 for k in range(5, 13)]
    assert_agree(windows, mv, fs)


@settings(max_examples=12)
@given(st.integers(0, 999), st.sampled_from([0.0, 0.01, 0.1, 3.0]))
def test_whatever_the_spectrum_and_when_a_new_source_appears(seed, noise_mv):
    mv = fibrillation(64, 250, 2, seed, noise_mv)
    mv[300:, seed % 64] += np.sin(np.arange(200) * 0.4) * (seed % 7) * 0.4
    assert_agree(windows_of(feed(describe(64, 250), mv, raw=True)), mv, 250)


@pytest.mark.parametrize("n_leads", [12, 64])
def test_once_a_200_mv_artefact_has_left_the_window(n_leads):
    mv = 0.1 * fibrillation(n_leads, 1000, 3)
    mv[1000:1200] += 200 * np.random.default_rng(1).choice([-1, 1], n_leads)
    assert_agree(windows_of(feed(describe(n_leads, 1000), mv, raw=True), 1.7), mv, 1000)


def test_after_an_hour_of_drifting_signal():
    fs, n_leads, hop = 200, 6, 20
    mv = fibrillation(n_leads, fs, 3600)
    mv += np.linspace(0, 1, len(mv))[:, None] * np.linspace(-40, 40, n_leads)
    ring, everyone = RingBuffer(400, n_leads), np.ones(n_leads, dtype=bool)
    meters = [module.Meter(fs, n_leads, Settings(raw=True)) for module in (ndi, entropy)]
    ring.append(mv[:80])
    for start in range(80, len(mv), hop):
        ring.append(mv[start : start + hop])
        out, window = Measured(), WindowView(ring, 100, everyone, n_leads)
        for meter in meters:
            meter.measure(window, out)
    expected = {"ndi_pct": plain.ndi_pct(mv[-100:]), "entropy_bits": plain.entropy_bits(mv[-100:])}
    assert out.values == pytest.approx(expected, rel=1e-3)


def test_a_lead_with_missing_samples_leaves_only_the_windows_that_hold_them():
    mv = fibrillation(50, 500, 2)
    mv[510:515, 7] = np.nan
    windows = windows_of(feed(describe(50, 500), mv, raw=True))
    holed = [w for w in windows if w.n_leads == 49]
    assert [w.t_s for w in holed] == [1.1, 1.2, 1.3, 1.4, 1.5]
    assert_agree(holed, np.delete(mv, 7, axis=1), 500)
    assert_agree([w for w in windows if w.n_leads == 50], mv, 500)


def test_each_leads_residual_is_that_of_a_rank_three_fit():
    mv = fibrillation(64, 500, 1)
    window = mv[-250:] - mv[-250:].mean(axis=0)
    u, s, vt = np.linalg.svd(window, full_matrices=False)
    expected = 100 * ((u[:, 3:] * s[3:] @ vt[3:]) ** 2).sum(axis=0) / (window**2).sum(axis=0)
    last = windows_of(feed(describe(64, 500), mv, raw=True))[-1]
    np.testing.assert_allclose(last.measured.per_lead["ndi_pct"], expected, rtol=0.02, atol=0.01)
