"""Draws labelled windows from the records, varied in the ways that other patients would be."""

import functools

import numpy as np
from scipy import signal

from tests.validation.rhythm.records import NOISE, OTHER, VF, VT, WITHOUT_VF
from torsoscope.engine.rhythm.features import FEATURES, LEAST, WHOLE, describe
from torsoscope.engine.rhythm.history import FS, resample

# Windows per rhythm and record, times the root of its seconds: long records must not dominate.
DRAWS = {OTHER: 55, VF: 130, VT: 45}
DRAWS_WITHOUT_VF = 60
DRAWS_OF_NOISE = 3000
# Electrode motion looks most like VF, so it is drawn twice as often.
NOISES = ("em", "em", "ma", "bw")
# A rhythm must have held this long to label a window; the seconds after that are drawn more often.
HELD_S = {OTHER: 2.0, VF: 1.5, VT: 2.0}
FRESH_S, FRESH_WEIGHT = 5.0, 4.0
# Playback speeds. VT is sped up into flutter, and normal beats into those of a small heart.
SPEEDS = {OTHER: (0.8, 1.35), VF: (0.85, 1.6), VT: (0.75, 1.9)}
SPEEDS_WITHOUT_VF = (0.9, 2.2)
# Shares of the windows that are left as they are, and of the others that get each treatment.
UNTOUCHED, MIXED, DULLED, NOISY, BURSTY, CUT_SHORT = 0.25, 0.5, 0.25, 0.5, 0.3, 0.08
# A rabbit's 40 Hz is a human's 22.
DULLED_HZ = (12, 25)
# The RMS of added noise over the signal's range; the noise stress test's 6 dB is 0.18.
NOISE_LEVELS = (0.03, 0.2)
# A regular rhythm is flutter up to the first period and VT from the second, in seconds.
FLUTTER_PERIOD_S, VT_PERIOD_S = 0.29, 0.37
REGULAR = 0.6
# Samples for the high-pass to settle.
RUN_IN = 150


def log_uniform(rng, limits):
    return np.exp(rng.uniform(*np.log(limits)))


@functools.cache
def lowpass(hz):
    return signal.butter(2, hz, fs=FS)


def played(mv, fs, speed):
    """One lead as the classifier's history would hold it, had it run `speed` times as fast."""
    step = speed * fs / FS
    out = np.empty((int(len(mv) / step), 1))
    resample(np.ascontiguousarray(mv[:, None], float), 0.0, step, np.full((4, 1), np.nan), out)
    return out[-WHOLE:, 0]


def features_of(wave):
    features = np.empty(len(FEATURES))
    describe(np.ascontiguousarray(wave[:, None]), 0, features)
    return features


def by_rate(wave, label, database):
    """Settle flutter against VT by rate, as annotators do not agree; None: leave it out."""
    measured = dict(zip(FEATURES, features_of(wave), strict=True))
    regular = measured["recent_wave_next_cycle"] > REGULAR
    period_s = np.exp(measured["recent_log_period"]) / FS
    swinging = np.exp(measured["recent_log_swing_rate_hz"]) > 0.85 / period_s
    if label == VT and regular and swinging and period_s <= FLUTTER_PERIOD_S:
        return VF
    if label == VT:
        return VT if regular and period_s >= VT_PERIOD_S else None
    # Runs of flutter that the malignant-arrhythmia databases leave unlabelled.
    if database in ("cudb", "vfdb") and regular and swinging and period_s < VT_PERIOD_S - 0.04:
        return None
    return label


def draw_noise(rng, noises):
    noise = noises[rng.integers(len(noises))]
    length = round(1.3 * (WHOLE + RUN_IN) * noise.fs / FS)
    start = rng.integers(len(noise.mv) - length)
    wave = played(
        noise.mv[start : start + length, rng.integers(2)], noise.fs, rng.uniform(0.9, 1.3)
    )
    if rng.random() < BURSTY:
        phase = np.arange(WHOLE) / FS * rng.uniform(0.5, 2) + rng.uniform(0, 2 * np.pi)
        wave = wave * np.exp(1.5 * np.sin(phase))
    return wave / wave.std()


def draw(rng, record, t_s, label, noises):
    """The features and label of the window that ends at `t_s`, or None."""
    varied = rng.random() > UNTOUCHED
    speeds = SPEEDS_WITHOUT_VF if record.database in WITHOUT_VF else SPEEDS[label]
    speed = log_uniform(rng, speeds) if varied else 1.0
    stop = round(t_s * record.fs)
    start = max(0, stop - round(speed * (WHOLE + RUN_IN) * record.fs / FS))
    n_leads = record.mv.shape[1]
    weights = np.eye(n_leads)[rng.integers(n_leads)]
    if varied and n_leads == 2 and rng.random() < MIXED:
        weights = rng.normal(size=2) / (record.mv[start:stop].std(axis=0) + 0.02)
    faults = np.flatnonzero(~record.usable[start:stop, weights != 0].all(axis=1))
    start += faults[-1] + 1 if len(faults) else 0
    if (stop - start) / record.fs / speed < (LEAST + 1) / FS:
        return None
    wave = played(record.mv[start:stop] @ weights, record.fs, speed)
    label = label if label == VF else by_rate(wave, label, record.database)
    if label is None:
        return None
    if varied and rng.random() < DULLED:
        wave = signal.lfilter(*lowpass(rng.integers(*DULLED_HZ)), wave)
    if varied and rng.random() < NOISY:
        level = np.ptp(wave) * log_uniform(rng, NOISE_LEVELS)
        wave = wave + level * draw_noise(rng, noises)[-len(wave) :]
    if varied and rng.random() < CUT_SHORT:
        wave = wave[-rng.integers(LEAST, WHOLE) :]
    return features_of(wave), label


def examples(rng, record, noises):
    """Yield (features, label) pairs of one record."""
    t_s = np.arange(2.0, len(record.mv) / record.fs, 0.1)
    rhythm, held_s = record.reference(t_s)
    for label in set(rhythm) - {NOISE}:
        chosen = (rhythm == label) & (held_s >= HELD_S[label])
        if not chosen.any():
            continue
        count = round(DRAWS[label] * np.sqrt(chosen.sum() / 10))
        count = DRAWS_WITHOUT_VF if record.database in WITHOUT_VF else count
        fresh = (held_s[chosen] < FRESH_S) & (t_s[chosen] > FRESH_S)
        weight = np.where(fresh, FRESH_WEIGHT, 1.0)
        for end_s in rng.choice(t_s[chosen], count, p=weight / weight.sum()):
            if example := draw(rng, record, end_s, label, noises):
                yield example


def examples_without_heart(rng, noises):
    """Recorded noise, amplifier noise and what aliasing leaves of mains, alone and together."""
    for _ in range(DRAWS_OF_NOISE):
        hum = np.sin(2 * np.pi * rng.uniform(18, 50) * np.arange(WHOLE) / FS)
        hiss = played(rng.normal(size=3 * WHOLE), 2.5 * FS, 1.0)
        parts = np.array([draw_noise(rng, noises), hiss / hiss.std(), hum])
        wave = rng.dirichlet([0.6, 0.4, 0.15]) @ parts
        yield features_of(wave[-rng.integers(LEAST, 4 * WHOLE) :]), OTHER
