"""Draws labelled windows from the records, varied in the ways that other patients would be."""

import functools
from typing import NamedTuple

import numpy as np
from scipy import signal

from tests.fitting.rhythm import tachycardia
from tests.fitting.rhythm.records import NOISE, OTHER, VF, VT, WITHOUT_VF
from torsoscope.engine.rhythm.features import FEATURES, LEAST, WHOLE, describe
from torsoscope.engine.rhythm.history import FS, resample

# Windows per rhythm and record, times the root of its seconds: long records must not dominate.
DRAWS = {OTHER: 36, VF: 115, VT: 45}
DRAWS_WITHOUT_VF = 40
TACHYCARDIAS, TACHYCARDIAS_WITHOUT_VF = 280, 70
DRAWS_OF_NOISE = 2000
# Electrode motion looks most like VF, so it is drawn twice as often.
NOISES = ("em", "em", "ma", "bw")
# A rhythm must have held this long to label a window; the seconds after that are drawn more often.
HELD_S = {OTHER: 2.0, VF: 1.5, VT: 2.0}
FRESH_S, FRESH_WEIGHT = 5.0, 4.0
# Playback speeds. Late VF is slow, VT is sped up into flutter, and normal beats into those of a
# small heart.
SPEEDS = {OTHER: (0.8, 1.35), VF: (0.58, 1.6), VT: (0.7, 1.7)}
SPEEDS_WITHOUT_VF = (0.9, 2.2)
# Shares of the windows that are left as they are, and of the others that get each treatment.
UNTOUCHED, MIXED, DULLED, NOISY, BURSTY, CUT_SHORT = 0.2, 0.5, 0.25, 0.55, 0.3, 0.08
SPIKED, ATRIAL = 0.06, 0.08
# In samples, and in shares of the signal's range.
SPIKE_INTERVALS, SPIKE_LEVELS = (60, 110), (0.2, 1.2)
ATRIAL_HZ, ATRIAL_LEVELS = (4, 7), (0.05, 0.4)
# A rabbit's 40 Hz is a human's 22.
DULLED_HZ = (12, 25)
# The RMS of added noise over the signal's range; the noise stress test's 6 dB is 0.18.
NOISE_LEVELS = (0.02, 0.2)
# Annotators disagree on where VT ends and flutter begins. Here a regular rhythm is flutter up to
# the first period and VT from the second; between them, labels other than VF are not trusted.
FLUTTER_PERIOD_S, VT_PERIOD_S = 0.29, 0.35
REGULAR = 0.65
# The QRS widening from which a built tachycardia is VT.
VT_WIDENING = 1.4
# Samples for the high-pass to settle.
RUN_IN = 150


class Kind(NamedTuple):
    """A kind of built tachycardia, and the limits of what `tachycardia.tachycardia` is given."""

    share: float
    label: int
    rr_s: tuple[float, float]
    widening: tuple[float, float]
    jitter: tuple[float, float]
    twist: tuple[float, float]


KINDS = {
    "flutter": Kind(
        0.2, VF, (0.18, FLUTTER_PERIOD_S), (VT_WIDENING, 2.6), (0.005, 0.08), (0.01, 0.4)
    ),
    "polymorphic": Kind(0.07, VF, (0.17, 0.26), (0.9, 2.0), (0.06, 0.25), (0.15, 0.6)),
    "small heart": Kind(0.07, OTHER, (0.17, VT_PERIOD_S), (0.3, 0.55), (0.005, 0.02), (0.01, 0.03)),
    "narrow": Kind(
        0.22, OTHER, (VT_PERIOD_S, 0.65), (0.9, VT_WIDENING), (0.005, 0.15), (0.01, 0.15)
    ),
    "wide": Kind(0.22, VT, (VT_PERIOD_S, 0.65), (VT_WIDENING, 2.2), (0.005, 0.15), (0.01, 0.15)),
    # As in atrial fibrillation with a bundle branch block or an accessory pathway.
    "irregular": Kind(
        0.22, VT, (VT_PERIOD_S, 0.55), (VT_WIDENING, 2.6), (0.12, 0.28), (0.01, 0.15)
    ),
}


def log_uniform(rng, limits):
    return np.exp(rng.uniform(*np.log(limits)))


@functools.cache
def lowpass(hz):
    return signal.butter(2, hz, fs=FS)


def played(mv, fs, speed=1.0):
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
    """The label that suits the rate at which the wave is played; None leaves it out."""
    if label == VF:  # however slow: a dying heart's flutter slows to a sine wave
        return VF
    measured = dict(zip(FEATURES, features_of(wave), strict=True))
    regular = measured["recent_wave_next_cycle"] > REGULAR
    period_s = np.exp(measured["recent_wave_log_period"]) / FS
    slow = period_s >= VT_PERIOD_S
    fast = regular and not slow and np.exp(measured["recent_log_swing_rate_hz"]) > 0.85 / period_s
    if label == VT:
        return VT if slow else VF if fast and period_s <= FLUTTER_PERIOD_S else None
    return None if fast and database in ("cudb", "vfdb") else OTHER


def draw_noise(rng, noises):
    """`WHOLE` samples of recorded noise with an RMS of one."""
    noise, speed = noises[rng.integers(len(noises))], rng.uniform(0.9, 1.3)
    length = round(speed * (WHOLE + RUN_IN) * noise.fs / FS)
    start = rng.integers(len(noise.mv) - length)
    wave = played(noise.mv[start : start + length, rng.integers(2)], noise.fs, speed)
    if rng.random() < BURSTY:
        phase = np.arange(WHOLE) / FS * rng.uniform(0.5, 2) + rng.uniform(0, 2 * np.pi)
        wave = wave * np.exp(1.5 * np.sin(phase))
    return wave / wave.std()


def spikes(rng):
    """What filtering leaves of a pacemaker's spikes where the rate is too low to find them."""
    interval = rng.integers(*SPIKE_INTERVALS)
    impulses = np.arange(WHOLE) % interval == rng.integers(interval)
    return np.convolve(impulses, [rng.uniform(0.2, 0.7), 1, rng.uniform(-0.3, 0.3)], "same")


def atrial_waves(rng):
    """Atrial flutter or coarse atrial fibrillation, with a range of about one."""
    hz = rng.uniform(*ATRIAL_HZ)
    phase = np.cumsum(2 * np.pi * hz / FS + rng.normal(0, rng.uniform(0, 0.15), WHOLE))
    return 0.4 * (np.sin(phase) + rng.uniform(0, 0.5) * np.sin(2 * phase))


def degraded(rng, wave, label, noises):
    height = rng.choice([-1, 1]) * np.ptp(wave)
    if rng.random() < SPIKED:
        wave = wave + height * rng.uniform(*SPIKE_LEVELS) * spikes(rng)[-len(wave) :]
    if label == OTHER and rng.random() < ATRIAL:
        wave = wave + height * rng.uniform(*ATRIAL_LEVELS) * atrial_waves(rng)[-len(wave) :]
    if rng.random() < DULLED:
        wave = signal.lfilter(*lowpass(rng.integers(*DULLED_HZ)), wave)
    if rng.random() < NOISY:
        level = np.ptp(wave) * log_uniform(rng, NOISE_LEVELS)
        wave = wave + level * draw_noise(rng, noises)[-len(wave) :]
    return wave[-rng.integers(LEAST, WHOLE) :] if rng.random() < CUT_SHORT else wave


def recorded(rng, record, t_s, label, noises):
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
    label = by_rate(wave, label, record.database)
    if label is None:
        return None
    return features_of(degraded(rng, wave, label, noises) if varied else wave), label


def built(rng, record, t_s, noises):
    """The features and label of a tachycardia built from a beat before `t_s`, or None."""
    stop = round(t_s * record.fs)
    rows = slice(stop - round(tachycardia.EXCERPT_S * record.fs), stop)
    if not record.usable[rows].all():
        return None
    kind = KINDS[rng.choice(list(KINDS), p=[kind.share for kind in KINDS.values()])]
    wave = tachycardia.tachycardia(
        rng,
        record.mv[rows][:, rng.integers(record.mv.shape[1], size=2)],
        record.fs,
        rr_s=rng.uniform(*kind.rr_s),
        widening=rng.uniform(*kind.widening),
        jitter=log_uniform(rng, kind.jitter),
        twist=log_uniform(rng, kind.twist),
    )
    return features_of(degraded(rng, played(wave, tachycardia.FS), kind.label, noises)), kind.label


def examples(rng, record, noises):
    """The (features, label) pairs of one record."""
    t_s = np.arange(tachycardia.EXCERPT_S + 0.1, len(record.mv) / record.fs, 0.1)
    rhythm, held_s = record.reference(t_s)
    short, drawn = record.database in WITHOUT_VF, []
    for label in sorted(set(rhythm) - {NOISE}):
        chosen = (rhythm == label) & (held_s >= HELD_S[label])
        if not chosen.any():
            continue
        count = DRAWS_WITHOUT_VF if short else round(DRAWS[label] * np.sqrt(chosen.sum() / 10))
        fresh = (held_s[chosen] < FRESH_S) & (t_s[chosen] > FRESH_S)
        weight = np.where(fresh, FRESH_WEIGHT, 1.0)
        for end_s in rng.choice(t_s[chosen], count, p=weight / weight.sum()):
            drawn.append(recorded(rng, record, end_s, label, noises))
    beating = t_s[(rhythm == OTHER) & (held_s >= tachycardia.EXCERPT_S)]
    for end_s in rng.choice(beating, TACHYCARDIAS_WITHOUT_VF if short else TACHYCARDIAS):
        drawn.append(built(rng, record, end_s, noises))
    return [example for example in drawn if example]


def examples_without_heart(rng, noises):
    """Recorded noise, amplifier noise and what aliasing leaves of mains, alone and together."""
    for _ in range(DRAWS_OF_NOISE):
        hum = np.sin(2 * np.pi * rng.uniform(18, 50) * np.arange(WHOLE) / FS)
        hiss = played(rng.normal(size=3 * WHOLE), 2.5 * FS)
        parts = np.array([draw_noise(rng, noises), hiss / hiss.std(), hum])
        wave = rng.dirichlet([0.6, 0.4, 0.15]) @ parts
        yield features_of(wave[-rng.integers(LEAST, 4 * WHOLE) :]), OTHER
