import math

import numpy as np
import pytest
from scipy.signal import butter, lfilter

from tests.engine.beats.synthetic import NORMAL, ecg, scaled
from torsoscope.engine.signals import TICK_S
from torsoscope.engine.stimulation.spikes import LOOKAHEAD_S, SpikeFinder

BEATS = [(t, NORMAL) for t in np.arange(0.3, 4, 0.7)]
# One after another they fall at every phase of the tick, and on T waves.
SPIKES_S = 0.45 + 0.7 * np.arange(5)[:, None] + np.array([0, 0.2])
SPIKES_S = SPIKES_S.ravel() + np.array([0, 0.002, 0.007, 0.02, 0.035, 0.04, 0.044, 0.047, 0.049, 0])


def scan(signal, fs, good=None):
    """The stimuli's times, and the blanked signal."""
    history, ahead = math.ceil(0.05 * fs), math.ceil(LOOKAHEAD_S * fs)
    wide = np.pad(signal, ((history, ahead), (0, 0)), "edge")
    finder, found = SpikeFinder(fs, signal.shape[1]), []
    good = np.ones(signal.shape[1], bool) if good is None else good
    for tick in range(int(len(signal) / fs / TICK_S)):
        start, stop = round(tick * TICK_S * fs), round((tick + 1) * TICK_S * fs)
        rows = wide[start : history + stop + ahead]
        spikes = finder.scan(rows, history, history + stop - start, good)
        found += [(start + first - history) / fs for first, _ in spikes]
    return found, wide[history:-ahead]


def pulses(shape, fs, times_s=SPIKES_S, mv=3.0, width_s=0.002):
    added = np.zeros(shape)
    for t_s in times_s:
        first = round(t_s * fs)
        added[first : first + max(1, round(width_s * fs))] = mv * np.cos(np.arange(shape[1]))
    return added


def mains(shape, fs, hz, mv=1.0):
    phase = 2 * np.pi * hz * np.arange(shape[0])[:, None] / fs + np.linspace(0, 0.5, shape[1])
    return mv * np.sin(phase)


@pytest.mark.parametrize(
    ("fs", "n_leads", "width_s"),
    [(500, 1, 0.002), (977, 12, 0.004), (2048, 256, 0.001), (16384, 3, 0.0005)],
)
@pytest.mark.parametrize("mains_hz", [0, 50, 60])
def test_spikes_are_timed_and_leave_no_trace(fs, n_leads, width_s, mains_hz):
    clean = ecg(BEATS, 4, fs, n_leads) + np.linspace(-20, 20, n_leads)
    clean += mains(clean.shape, fs, mains_hz)
    found, blanked = scan(clean + pulses(clean.shape, fs, width_s=width_s), fs)
    assert found == pytest.approx(SPIKES_S, abs=1.1 / fs)
    assert np.abs(blanked - clean).max() < 0.1


def test_each_pulse_of_a_50_hz_burst_is_found():
    times_s = 0.5 + 0.02 * np.arange(50)
    signal = ecg([], 2, 2048, 8)
    found, _ = scan(signal + pulses(signal.shape, 2048, times_s), 2048)
    assert found == pytest.approx(times_s, abs=0.001)


def test_a_small_spike_counts_only_if_it_recurs():
    signal = ecg([], 8, 1000, 4)
    signal += pulses(signal.shape, 1000, [1, 5, 6, 7], mv=0.25)
    assert scan(signal, 1000)[0] == pytest.approx([6, 7], abs=0.002)


def test_the_small_spikes_of_another_device_are_blanked_but_not_reported():
    clean = ecg([], 4, 1000, 4)
    spikes = pulses(clean.shape, 1000, [1, 2, 3]) + pulses(clean.shape, 1000, [1.4, 2.3], mv=0.25)
    found, blanked = scan(clean + spikes, 1000)
    assert found == pytest.approx([1, 2, 3], abs=0.002)
    assert np.abs(blanked - clean).max() < 0.05


def rabbit(fs, n_leads):
    beats = [(t, scaled(NORMAL, 0.33, 5)) for t in np.arange(0.1, 4, 0.2503)]
    return ecg(beats, 4, fs, n_leads)


def muscle_bursts(fs, n_leads):
    noise = np.random.default_rng(2).normal(0, 0.4, (4 * fs, n_leads))
    noise = lfilter(*butter(2, [20, 200], "bandpass", fs=fs), noise, axis=0)
    effort = np.sin(2 * np.pi * np.arange(4 * fs) / fs).clip(0)
    return ecg(BEATS, 4, fs, n_leads) + noise * effort[:, None]


def fibrillation(fs, n_leads):
    t = np.arange(4 * fs)[:, None] / fs
    return 2 * np.sin(2 * np.pi * 9 * t + 3 * np.sin(7 * t + np.arange(n_leads))) ** 3


def mains_alone(fs, n_leads):
    return mains((4 * fs, n_leads), fs, 50, 3) + mains((4 * fs, n_leads), fs, 150, 0.2)


def steps(fs, n_leads):
    return ecg([], 4, fs, n_leads) + 5 * (np.arange(4 * fs) // (fs // 3) % 2)[:, None]


@pytest.mark.parametrize("make", [rabbit, muscle_bursts, fibrillation, mains_alone, steps])
@pytest.mark.parametrize(("fs", "n_leads"), [(500, 12), (1000, 1), (2048, 40)])
def test_what_is_no_spike_is_not_reported(make, fs, n_leads):
    assert scan(make(fs, n_leads), fs)[0] == []


def test_a_narrow_qrs_is_left_untouched():
    signal = rabbit(1000, 40)
    assert np.array_equal(scan(signal, 1000)[1], signal)


def test_one_popping_electrode_is_no_spike():
    signal = ecg(BEATS, 4, 2048, 12)
    signal[:, 0] += pulses(signal.shape, 2048, mv=30)[:, 0]
    assert scan(signal, 2048)[0] == []


def test_bad_leads_have_no_vote():
    signal = ecg(BEATS, 4, 1000, 12)
    signal[:, :8] += pulses(signal.shape, 1000)[:, :8]
    assert scan(signal, 1000, good=np.arange(12) >= 8)[0] == []
    assert scan(signal, 1000, good=np.zeros(12, bool))[0] == []


def test_none_is_sought_at_low_rates():
    signal = ecg(BEATS, 4, 360, 2)
    assert scan(signal + pulses(signal.shape, 360), 360)[0] == []
