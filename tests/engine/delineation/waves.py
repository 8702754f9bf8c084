"""Beats whose boundaries are known in closed form. Times within a beat count from QRS onset."""

import numpy as np

from tests.engine.delineation.driving import delineate, normal_beats

FS = 500.0
FIRST_S = 0.4
GAINS = np.array([1.0, 0.6, -0.8, 0.4])


def hump(t_s, start_s, peak_s, end_s):
    """A raised cosine of height 1 that is exactly 0 outside `start_s` to `end_s`."""
    phase = (t_s - peak_s) / np.where(t_s < peak_s, peak_s - start_s, end_s - peak_s)
    return np.cos(np.pi / 2 * phase.clip(-1, 1)) ** 2


def plain_t(qt_s, mv=0.3):
    """Rises from 0.45 QT, peaks at 0.78 QT and ends at QT, which may differ by lead."""
    return lambda t_s: mv * hump(t_s, 0.45 * qt_s, 0.78 * qt_s, qt_s)


def recording(t_wave, cycles_s=(0.9,) * 5, *, fs=FS, qrs_s=0.08, gains=GAINS, noise_mv=0.002,
              p_mv=0.08):  # fmt: skip
    """The signal, its beats and their QRS onsets. `t_wave` is one function, or one per beat."""
    onsets_s = FIRST_S + np.r_[0, np.cumsum(cycles_s[:-1])]
    times_s = np.arange(0, FIRST_S + sum(cycles_s) - 0.01, 1 / fs)[:, None]
    mv = np.random.default_rng(0).normal(0, noise_mv, (len(times_s), len(gains)))
    t_waves = t_wave if isinstance(t_wave, list) else [t_wave] * len(onsets_s)
    for onset_s, wave in zip(onsets_s, t_waves, strict=True):
        t_s = times_s - onset_s
        r_wave = 1.5 * hump(t_s, 0, 0.4 * qrs_s, 0.75 * qrs_s)
        s_wave = -0.5 * hump(t_s, 0.5 * qrs_s, 0.75 * qrs_s, qrs_s)
        p_wave = p_mv * hump(t_s, -1.9 * qrs_s, -1.35 * qrs_s, -0.8 * qrs_s)
        mv += (p_wave + r_wave + s_wave + wave(t_s)) * gains
    return mv, normal_beats(onsets_s + 0.42 * qrs_s), onsets_s


def last_beat(t_wave, *arguments, settings=None, **options):
    """The last beat that has a successor, and its QRS onset."""
    mv, beats, onsets_s = recording(t_wave, *arguments, **options)
    return delineate(mv, options.get("fs", FS), beats, settings=settings)[-2], onsets_s[-2]
