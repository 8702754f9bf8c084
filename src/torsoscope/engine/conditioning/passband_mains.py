"""Cancels mains that lies inside the pass band, as it does for a narrow QRS.

The sinusoids are fitted between the QRS complexes and subtracted everywhere, so nothing rings.
All leads share the weights of the fit, which keeps the step linear across leads.
"""

import numpy as np

from torsoscope.core.arrays import Floats, Mask
from torsoscope.engine.signals import TICK_S

HARMONICS = (1, 2, 3)
# A harmonic of which the low-pass leaves less than this is not worth fitting.
LEAST_GAIN = 0.05
# The fit sees second differences over this lag, which hold mains but no wander and no T wave.
LAG_S = 0.002
MEMORY_S = 0.35
# A sample counts for a quarter where its squared residual is this many times the usual one.
OUTLYING = 4.0
# Even in a mouse, a sixth of the time lies between the waves; it sets the usual residual.
QUIET_PART = 6
# The grid strays by up to STRAY_HZ, which is followed within FOLLOW_S if mains is over AUDIBLE_MV.
STRAY_HZ, FOLLOW_S, AUDIBLE_MV = 0.5, 1.0, 0.01
# In samples: holds the fit at zero until there is something to fit.
RIDGE = 0.02


class PassbandMains:
    """`gains[candidate, harmonic]` is what the low-pass leaves of each of `HARMONICS`."""

    def __init__(
        self, candidates_hz: tuple[int, ...], gains: Floats, fs: float, n_leads: int
    ) -> None:
        hz = np.outer(candidates_hz, HARMONICS)
        fitted = (gains > LEAST_GAIN) & (hz < fs / 2)
        fitted[:, 0] = True
        self._family, harmonic = np.nonzero(fitted)
        self._order = np.array(HARMONICS)[harmonic]
        self._fundamentals = np.flatnonzero(harmonic == 0)
        self._gains = np.maximum(gains[fitted], LEAST_GAIN)
        self._hz, self._fs = hz[fitted], fs
        self._lag = max(1, round(LAG_S * fs))
        self._response = (1 - np.exp(-2j * np.pi * self._hz * self._lag / fs)) ** 2
        size = 2 * len(self._hz)  # a cosine and a sine for each
        self._gram, self._cross = np.zeros((size, size)), np.zeros((size, n_leads))
        self._ridge = RIDGE * np.diag(np.repeat(np.abs(self._response) ** 2 + 1e-6, 2))
        self._amplitudes = np.zeros((size, n_leads))
        self._phases = np.zeros(len(self._hz))
        self._stray_hz = 0.0
        self._tail: Floats | None = None
        self._usual = 0.0
        self._chosen = 0

    def mains_mv(self) -> Floats:
        """Each lead's amplitude at the fundamental, before the low-pass."""
        row = self._fundamentals[self._chosen]
        return np.hypot(*self._amplitudes[2 * row : 2 * row + 2]) / self._gains[row]

    def apply(self, low: Floats, removed: Floats, settled: Mask, noise: Floats) -> None:
        """Clean `low` in place; `noise` gets the mean square of `removed`, less its mains."""
        omegas = 2 * np.pi * (self._hz + self._order * self._stray_hz) / self._fs
        turns = np.exp(1j * (self._phases + np.arange(len(low))[:, None] * omegas))
        self._phases = (self._phases + len(low) * omegas) % (2 * np.pi)
        self._learn(low, (turns * self._response).view(np.float64), settled)
        waves = (turns * (self._family == self._chosen)).view(np.float64)
        low -= waves @ self._amplitudes
        rest = removed - (waves * np.repeat(1 / self._gains - 1, 2)) @ self._amplitudes
        noise[:] = np.einsum("ij,ij->j", rest, rest) / len(rest)

    def _learn(self, low: Floats, waves: Floats, settled: Mask) -> None:
        lag, first = self._lag, self._tail is None
        tail = np.repeat(low[:1], 2 * lag, axis=0) if self._tail is None else self._tail
        rows = np.concatenate([tail, low])
        self._tail = rows[-2 * lag :]
        # The first tick holds the low-pass's own start.
        if first or not settled.any():
            return
        expected = waves @ self._amplitudes
        residual = (rows[2 * lag :] - 2 * rows[lag:-lag] + rows[: -2 * lag] - expected) * settled
        power = np.einsum("ij,ij->i", residual, residual)
        # Widened, since a QRS's second difference passes through zero.
        power = np.convolve(power, np.ones(2 * lag + 1))[lag:-lag] + 1e-18
        quiet = float(np.partition(power, len(power) // QUIET_PART)[len(power) // QUIET_PART])
        self._usual = min(quiet, 2 * self._usual) if self._usual > 1e-12 else quiet
        weighted = waves.T / (1 + power / (OUTLYING * self._usual)) ** 2
        keep = 1 - TICK_S / MEMORY_S
        self._gram = keep * self._gram + weighted @ waves
        self._cross = keep * self._cross + weighted @ (expected + residual)
        before = self._amplitudes
        self._amplitudes = np.linalg.solve(self._gram + self._ridge, self._cross)
        self._follow(before)

    def _follow(self, before: Floats) -> None:
        """Choose the stronger candidate, and turn with it."""
        cos, sin = self._amplitudes[::2], self._amplitudes[1::2]
        strengths = np.hypot(cos, sin).mean(axis=1)[self._fundamentals]
        self._chosen = int((strengths / self._gains[self._fundamentals]).argmax())
        row = self._fundamentals[self._chosen]
        turn = cos[row] @ before[2 * row + 1] - sin[row] @ before[2 * row]
        power = cos[row] @ cos[row] + sin[row] @ sin[row] + len(cos[row]) * AUDIBLE_MV**2
        stray_hz = self._stray_hz + float(turn / power) / (2 * np.pi * FOLLOW_S)
        self._stray_hz = min(max(stray_hz, -STRAY_HZ), STRAY_HZ)
