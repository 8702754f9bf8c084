"""Spoils a clip as monitors do. Waves are (samples, leads) at the history's rate."""

import functools

import numpy as np
from scipy import signal

from torsoscope.engine.rhythm.history import FS, resample

# Shares of the clips that get each treatment.
SPIKED, ATRIAL, DULLED, LIFTED, NOISY, SWAMPED = 0.05, 0.06, 0.2, 0.12, 0.5, 0.25
JOLTED, COMPRESSED, SHAKEN, CLIPPED, SHARPENED = 0.15, 0.08, 0.12, 0.05, 0.25
# Sizes are shares of the lead's range. The noise stress test's 6 dB is an RMS of 0.18.
NOISE_LEVELS, SWAMPING_LEVELS = (0.01, 0.2), (0.2, 1.2)
# A rabbit's 40 Hz is a human's 22; a monitor's high-pass may be well above ours.
DULLED_HZ, LIFTED_HZ = (12, 26), (1, 3)


def log_uniform(rng, low, high):
    return np.exp(rng.uniform(np.log(low), np.log(high)))


def played(mv, fs, speed=1.0):
    """The leads as the classifier's history would hold them, had they run `speed` times as fast."""
    step, n_leads = speed * fs / FS, mv.shape[1]
    out = np.empty((int(len(mv) / step), n_leads))
    resample(np.ascontiguousarray(mv, float), 0.0, step, np.full((4, n_leads), np.nan), out)
    return out


@functools.cache
def butterworth(hz, kind):
    return signal.butter(2 if kind == "lowpass" else 1, hz, kind, fs=FS)


def height(wave):
    """Each lead's usual range within two seconds."""
    pieces = wave[: len(wave) // (2 * FS) * 2 * FS].reshape(-1, 2 * FS, wave.shape[1])
    return np.sort(np.ptp(pieces, axis=1), axis=0)[len(pieces) // 2]


def spell(rng, n):
    """A gain that rises to one for some seconds."""
    t_s, start_s = np.arange(n) / FS, rng.uniform(-2, n / FS - 1)
    edges = np.minimum(t_s - start_s, start_s + log_uniform(rng, 1, 14) - t_s)
    return (edges / rng.uniform(0.05, 0.6)).clip(0, 1)


def recorded_noise(rng, n, noises):
    """`n` samples with an RMS of one."""
    noise = noises[rng.integers(len(noises))]
    rows = rng.uniform(0, len(noise) - 2 * n) + np.arange(n) * rng.uniform(0.8, 1.5)
    first = int(rows[0])
    piece = noise[first : first + 2 * n, rng.integers(2)]
    wave = np.interp(rows - first, np.arange(2 * n), piece)
    return wave / wave.std()


def oscillation(rng, n, hz, wander, harmonics):
    """A wave with an RMS of one, whose rate and size wander."""
    knots = np.arange(n) / FS * 2
    rate, size = (np.interp(knots, np.arange(n // 40), rng.normal(size=n // 40)) for _ in range(2))
    phase = np.cumsum(2 * np.pi * hz / FS * np.exp(wander * rate))
    wave = sum(
        harmonics ** (k - 1) * np.sin(k * phase + rng.uniform(0, 2 * np.pi)) for k in (1, 2, 3, 4)
    )
    return wave * np.exp(2 * wander * size) / wave.std()


def jolts(rng, n):
    """Steps that decay, as a pulled electrode or an overloaded amplifier gives them."""
    steps = np.zeros(n)
    count = rng.integers(1, 8)
    places = (rng.integers(n) + rng.normal(0, rng.uniform(20, 400), count)).astype(int) % n
    steps[places] = rng.normal(size=count)
    decayed = signal.lfilter([1], [1, -rng.uniform(0.8, 0.99)], steps)
    return played(decayed[:, None], FS)[:, 0]


def spikes(rng, n):
    """What filtering leaves of a pacemaker's spikes where the rate is too low to find them."""
    interval = rng.integers(55, 110)
    impulses = np.arange(n) % interval == rng.integers(interval)
    return np.convolve(impulses, [rng.uniform(0.2, 0.7), 1, rng.uniform(-0.3, 0.3)], "same")


def degraded(rng, wave, noises, *, beating):
    """Waves that could pass for VF are added only to a clip that is `beating` throughout."""
    n, n_leads = wave.shape
    if rng.random() < SHARPENED:
        wave = wave + rng.uniform(-2, 2) * np.gradient(wave, axis=0)
    size, wave = height(wave), wave.copy()

    def add(artefact, low, high):
        wave[:] += np.outer(artefact, size * [log_uniform(rng, low, high) for _ in size])

    if rng.random() < SPIKED:
        add(spikes(rng, n), 0.2, 1.5)
    if beating and rng.random() < ATRIAL:
        add(oscillation(rng, n, rng.uniform(4, 7), rng.uniform(0, 0.15), 0.3), 0.015, 0.12)
    if rng.random() < COMPRESSED:
        chest = oscillation(rng, n, rng.uniform(1.3, 2.2), 0.04, rng.uniform(0.2, 0.7))
        add(chest * np.maximum(spell(rng, n), rng.random() < 0.5), 0.1, 0.6)
    if rng.random() < JOLTED:
        add(jolts(rng, n), 0.5, 6)
    spoiled = rng.integers(n_leads)
    if beating and rng.random() < SHAKEN:  # tremor, or teeth being brushed
        tremor = oscillation(rng, n, rng.uniform(2.5, 8), rng.uniform(0.03, 0.2), 0.3)
        level = log_uniform(rng, 0.05, 0.2 if n_leads == 1 else 0.8)
        wave[:, spoiled] += size[spoiled] * level * tremor * spell(rng, n)
        add(tremor * (rng.random() < 0.5), 0.04, 0.2)
    for lead in range(n_leads):
        if rng.random() < NOISY:
            level = size[lead] * log_uniform(rng, *NOISE_LEVELS)
            wave[:, lead] += level * recorded_noise(rng, n, noises)
    if rng.random() < SWAMPED:
        swell = spell(rng, n)
        for lead in range(n_leads) if rng.random() < 0.4 else [spoiled]:
            level = size[lead] * log_uniform(rng, *SWAMPING_LEVELS)
            wave[:, lead] += level * swell * recorded_noise(rng, n, noises)
    for share, limits, kind in ((DULLED, DULLED_HZ, "lowpass"), (LIFTED, LIFTED_HZ, "highpass")):
        if rng.random() < share:
            wave = signal.lfilter(*butterworth(rng.integers(*limits), kind), wave, axis=0)
    if rng.random() < CLIPPED:
        limit = size * rng.uniform(0.3, 0.8)
        wave = wave.clip(-limit, limit)
    return wave


def without_heart(rng, n, noises):
    """Recorded noise, amplifier noise, what aliasing leaves of mains, and jolts."""
    hum = np.sin(2 * np.pi * rng.uniform(18, 50) * np.arange(n) / FS)
    hiss = played(rng.normal(size=(3 * n, 1)), rng.uniform(1, 3) * FS)[:n, 0]
    parts = [recorded_noise(rng, n, noises), hiss / hiss.std(), hum, 10 * jolts(rng, n)]
    return rng.dirichlet([0.6, 0.4, 0.2, 0.2]) @ np.array(parts)
