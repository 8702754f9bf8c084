"""ECGs made of bells, whose beat times are known exactly, and a plain driver for the detector."""

import numpy as np

from tests.engine.delineation.driving import empty_signals
from torsoscope.core.settings import Settings
from torsoscope.engine.beats import BeatDetector
from torsoscope.engine.signals import TICK_S, Block

# Each wave is (delay in s, SD in s, mV).
P_WAVE = [(-0.16, 0.022, 0.12)]
NARROW = [(-0.024, 0.007, -0.12), (0, 0.009, 1.0), (0.026, 0.008, -0.25)]
NORMAL = [*P_WAVE, *NARROW, (0.26, 0.045, 0.3)]
WIDE = [(0, 0.03, -1.3), (0.27, 0.055, 0.6)]


def scaled(waves, time=1.0, gain=1.0):
    return [(delay * time, sd * time, mv * gain) for delay, sd, mv in waves]


def ecg(beats, duration_s, fs=500, n_leads=1, noise_mv=0.005, seed=0):
    """`beats` is (time, waves) pairs. Leads differ in gain and sign."""
    rng = np.random.default_rng(seed)
    t = np.arange(round(duration_s * fs)) / fs
    source = np.zeros(len(t))
    for t_s, waves in beats:
        for delay, sd, mv in waves:
            source += mv * np.exp(-(((t - t_s - delay) / sd) ** 2) / 2)
    gains = np.r_[1, rng.uniform(0.3, 1.5, n_leads - 1) * rng.choice([-1, 1], n_leads - 1)]
    return np.outer(source, gains) + rng.normal(0, noise_mv, (len(t), n_leads))


def detect(signal, fs=500, preset="human", good=None, artifact=(0, 0), stimuli_s=()):
    """(beat, when it was reported) pairs, and the heart rate at the end."""
    n_leads = signal.shape[1]
    signals = empty_signals(n_leads, fs)
    detector = BeatDetector(signals, Settings(preset=preset))
    everything, found, t_s = np.ones(n_leads, bool), [], 0.0
    for tick in range(1, int(len(signal) / fs / TICK_S) + 1):
        t_s = tick * TICK_S
        start, stop = signals.ecg.stop, round(t_s * fs)
        signals.ecg.append(signal[start:stop])
        stimuli = tuple(s for s in stimuli_s if start <= s * fs < stop)
        mask = good(t_s) if good else everything
        block = Block(start, stop, t_s, mask, artifact[0] < t_s <= artifact[1], stimuli)
        found += [(beat, t_s) for beat in detector.step(block)]
    rate_bpm = detector.heart_rate_bpm
    return found + [(beat, t_s) for beat in detector.finish()], rate_bpm


def beats_in(signal, **options):
    return [beat for beat, _ in detect(signal, **options)[0]]
