"""What the markers should give, worked out plainly."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.signal import savgol_filter


def asy_and_kurt(t_ms, wave, marks_ms):
    """By the papers' equations, at 500 Hz."""
    onset, peak, end = marks_ms
    inside = (t_ms >= onset) & (t_ms <= end)
    t, s = t_ms[inside], savgol_filter(wave, 25, 3)[inside]
    s = (s - s.min()) / np.ptp(s)
    density = s / np.trapezoid(s, t)
    centred = t - np.trapezoid(t * density, t)
    second, fourth = (np.trapezoid(centred**power * density, t) for power in (2, 4))
    return np.trapezoid(s[t >= peak]) / np.trapezoid(s[t <= peak]), fourth / second**2


def where_the_slope_is(share):
    """In SDs from a Gaussian's peak, beyond its steepest point."""
    return brentq(lambda x: x * math.exp((1 - x * x) / 2) - share, 1, 5)
