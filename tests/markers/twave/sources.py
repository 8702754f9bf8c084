"""Orini's equation 1 without its approximation: action potentials seen through a lead field."""

import numpy as np

from tests.markers.twave.beats import gaussian, make_beat, times_ms

N_SOURCES = 257
MEAN_MS = 300


def _on_sphere(rng, count):
    points = rng.normal(size=(count, 3))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def source_beats(
    dispersion_ms,
    *,
    n_leads=12,
    n_beats=60,
    seed=0,
    fs=500,
    noise_mv=0.005,
    jitter_ms=1.0,
    misalignment_ms=0.0,
    drift_ms=0.0,
):
    """Beats whose sources repolarize with an SD of `dispersion_ms`, and jitter on their own."""
    rng = np.random.default_rng(seed)
    sources, electrodes = _on_sphere(rng, N_SOURCES), 2.5 * _on_sphere(rng, n_leads)
    offsets = electrodes[None] - sources[:, None]
    field = np.einsum("sk,slk->sl", sources, offsets) / np.linalg.norm(offsets, axis=2) ** 3
    field -= field.mean(axis=0)  # a uniform heart gives no signal
    delays = 0.3 * sources[:, 2] + rng.normal(size=N_SOURCES)
    delays = (delays - delays.mean()) / delays.std()
    qrs = 3 * rng.normal(size=n_leads)

    def wave(t, repolarization_ms):
        return 1 / (1 + np.exp((t[:, None] - repolarization_ms) / 15)) @ field

    # A T wave of 0.3 mV RMS over the leads at its peak, for a dispersion of 20 ms.
    gain = 0.3 / wave(times_ms(fs), MEAN_MS + 20 * delays).std(axis=1).max()
    half_width = 2.5 * np.hypot(27, dispersion_ms)
    # A generator of their own, so that the heart beats alike whatever the rate and the noise.
    noise = np.random.default_rng(seed + 1)
    beats = []
    for number in range(n_beats):
        t = times_ms(fs, 620) + rng.normal(0, misalignment_ms)
        centre = MEAN_MS + drift_ms * (number / n_beats - 0.5)
        times = centre + dispersion_ms * delays + rng.normal(0, jitter_ms, N_SOURCES)
        mv = gain * wave(t, times) + qrs * gaussian(t[:, None], 0, 12)
        mv += noise.normal(0, noise_mv, mv.shape)
        marks = (centre - half_width, centre, centre + half_width)
        beats.append(make_beat(mv, marks, fs=fs, t_s=1 + 0.8 * number))
    return beats
