import numpy as np
import pytest
from scipy import signal

from torsoscope.engine.rhythm import features
from torsoscope.engine.rhythm.features import FRAME, LAG_EDGES, N_BANDS, PATCH, SPAN


def described(wave, pieces=1):
    out = np.full((len(wave) // FRAME, features.N_FEATURES), np.nan, np.float32)
    memory = np.zeros(features.MEMORY_SHAPE, np.float32)
    for mv, frames in zip(np.split(wave, pieces), np.split(out, pieces), strict=True):
        rms_mv = features.describe(mv, memory, frames)
    return out, rms_mv


@pytest.fixture
def wave():
    return signal.lfilter([1], [1, -1.5, 0.7], np.random.default_rng(0).laplace(size=600))


def test_a_sine_matches_itself_after_a_cycle_and_is_opposite_after_half():
    frames, rms_mv = described(np.sin(2 * np.pi * np.arange(800) / 20))
    best, worst = frames[-1, PATCH:][:N_BANDS], frames[-1, PATCH + N_BANDS :]
    assert rms_mv == pytest.approx(np.sqrt(0.5), abs=1e-5)
    assert best[LAG_EDGES.index(20)] == pytest.approx(1, abs=0.01)
    assert worst[LAG_EDGES.index(10)] == pytest.approx(-1, abs=0.01)
    assert frames[-1, -2:] == pytest.approx(0, abs=0.01)


def test_the_wave_and_its_matches_agree_with_plain_numpy(wave):
    ends = np.arange(FRAME, len(wave) + 1, FRAME)
    rms = [np.sqrt(np.mean(wave[max(0, end - SPAN) : end] ** 2)) for end in ends]
    scaled = np.arcsinh(wave / np.repeat(rms, FRAME))

    def match(lag):
        a, b = scaled, np.r_[np.zeros(lag), scaled[:-lag]]
        weight = features.KEPT ** np.arange(len(a))[::-1]
        return 2 * weight @ (a * b) / (weight @ (a * a + b * b))

    best = [max(map(match, range(*LAG_EDGES[band : band + 2]))) for band in range(N_BANDS)]
    last = described(wave)[0][-1]
    assert last[:PATCH] == pytest.approx(scaled[-PATCH:], abs=1e-4)
    assert last[PATCH:][:N_BANDS] == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize("gain", [0.01, 100, -1])
def test_gain_changes_nothing_and_polarity_only_the_wave(wave, gain):
    changed = described(gain * wave)[0]
    changed[:, :PATCH] *= np.sign(gain)
    assert changed == pytest.approx(described(wave)[0], abs=1e-3)


def test_frames_do_not_depend_on_how_many_are_asked_for_at_once(wave):
    assert np.array_equal(described(wave, 60)[0], described(wave)[0])


def test_a_flat_lead_gives_finite_features():
    assert np.isfinite(described(np.zeros(300))[0]).all()
