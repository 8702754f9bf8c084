"""The window markers in plain float64 NumPy and SciPy: the tests' oracle, the benchmark's peer."""

import numpy as np
from scipy import signal
from scipy.interpolate import PchipInterpolator


def window_at(mv, fs, t_s):
    stop = round(t_s * fs)
    return np.asarray(mv[stop - round(0.5 * fs) : stop], dtype=np.float64)


def ndi_pct(window):
    energy = np.linalg.svd(window - window.mean(axis=0), compute_uv=False) ** 2
    return 100 * energy[3:].sum() / energy.sum()


def entropy_bits(window):
    def of_lead(x):
        p = np.unique(np.floor((x - x.mean()) / 0.01), return_counts=True)[1] / len(x)
        return -(p * np.log2(p)).sum()

    return np.median([of_lead(x) for x in window.T])


def amplitude_and_cycle(window, fs):
    """From the extrema inside the window alone."""
    amplitudes, cycles = [], []
    for x in window.T:
        maxima, minima = (signal.find_peaks(s * x, prominence=x.std())[0] for s in (1, -1))
        if min(len(maxima), len(minima)) < 2:
            continue
        every = np.arange(len(x))
        upper, lower = (
            PchipInterpolator(at, x[at])(every.clip(at[0], at[-1])) for at in (maxima, minima)
        )
        amplitudes.append((upper - lower).mean())
        intervals = np.diff(maxima) * 1000 / fs
        intervals = intervals[(intervals >= 90) & (intervals <= 250)]
        if len(intervals):
            cycles.append(intervals.mean())
    return tuple(np.median(v) if v else np.nan for v in (amplitudes, cycles))


def window_markers(window, fs):
    return ndi_pct(window), *amplitude_and_cycle(window, fs), entropy_bits(window)
