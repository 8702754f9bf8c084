"""The filter chain: low-pass and decimation, reference, mains removal, baseline removal.

Each step is linear and treats every lead alike, so none can add a spatial dimension to NDI.
"""

import math

import numpy as np

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.kernels import kernel
from torsoscope.core.settings import Settings
from torsoscope.core.species import SPECIES, Species
from torsoscope.engine.conditioning.passband_mains import HARMONICS, PassbandMains

# The VF paper's, for a human QRS. A narrower QRS gets a band that is wider in proportion, ...
LOWPASS_HZ = 40.0
# ... if that is at least this much wider: a little would let mains in and gain nothing, ...
WORTH_WIDENING = 1.5
# ... up to this share of the input rate, which leaves a band in which to measure noise.
WIDEST = 0.4
# With the spike finder's look-ahead, this keeps a row within 50 ms of its window's end.
LOWPASS_HALF_S = 0.036
# About 45 dB of stop band, the most that this length gives from 60 Hz on.
KAISER_BETA = 4.0
# The working rate is the input rate divided down to no less than this, nor this many corners.
MIN_WORKING_FS, MIN_WORKING_CORNERS = 450, 8
# Mains of which the low-pass leaves more than this is fitted in the pass band.
MOST_LEAK = 0.3
# A banded matrix with more rows than this would be nearly all zeros.
MOST_ROWS = 64
# Of the mains estimate per tick: it follows in 0.4 s, too slowly for a QRS to move it.
MAINS_GAIN = 0.125


def lowpass_hz(species: Species, input_fs: float) -> float:
    """The corner that does to this heart's QRS what 40 Hz does to a human's."""
    ratio = SPECIES["human"].qrs_ms / species.qrs_ms
    return min(LOWPASS_HZ * (ratio if ratio >= WORTH_WIDENING else 1), WIDEST * input_fs)


def lowpass_taps(fs: float, hz: float = LOWPASS_HZ) -> Floats:
    half = round(LOWPASS_HALF_S * LOWPASS_HZ / hz * fs)
    taps = np.sinc(2 * hz / fs * np.arange(-half, half + 1))
    taps *= np.kaiser(len(taps), KAISER_BETA)
    return taps / taps.sum()


class LowPass:
    """A linear-phase FIR, evaluated only at the samples that decimation keeps."""

    def __init__(self, input_fs: float, species: Species = SPECIES["human"]) -> None:
        self.hz = lowpass_hz(species, input_fs)
        self.step = max(1, int(input_fs // max(MIN_WORKING_FS, MIN_WORKING_CORNERS * self.hz)))
        self._input_fs = input_fs
        self._taps = lowpass_taps(input_fs, self.hz)
        self.half = len(self._taps) // 2
        self._matrices: dict[int, Floats] = {}

    def gain(self, hz: float) -> float:
        lags_s = np.arange(-self.half, self.half + 1) / self._input_fs
        return float(self._taps @ np.cos(2 * np.pi * hz * lags_s))

    def apply(self, wide: Floats, centre: int, count: int) -> Floats:
        """`count` outputs, the first at row `centre`. A banded matrix lets BLAS do the work."""
        if count > MOST_ROWS:
            half = count // 2
            rest = self.apply(wide, centre + half * self.step, count - half)
            return np.concatenate([self.apply(wide, centre, half), rest])
        if count not in self._matrices:
            matrix = np.zeros((count, (count - 1) * self.step + len(self._taps)))
            for i, row in enumerate(matrix):
                row[i * self.step : i * self.step + len(self._taps)] = self._taps
            self._matrices[count] = matrix
        matrix = self._matrices[count]
        return matrix @ wide[centre - self.half : centre - self.half + matrix.shape[1]]


class Cleaner:
    """References the low-passed signal and cancels the mains that the low-pass let through.

    Mains is estimated from what the low-pass removed, which holds nearly all of it and almost
    no ECG. No notch ever sees a QRS, so nothing rings. A wide pass band holds the mains itself,
    and `PassbandMains` takes over.
    """

    def __init__(self, lowpass: LowPass, fs: float, n_leads: int, settings: Settings) -> None:
        candidates_hz = (50, 60) if settings.mains_hz == "auto" else (settings.mains_hz,)
        self._omegas = 2 * np.pi * np.array(candidates_hz) / fs
        gains = np.array([[lowpass.gain(k * hz) for k in HARMONICS] for hz in candidates_hz])
        self._passband: PassbandMains | None = None
        if gains[:, 0].max() > MOST_LEAK:
            self._passband = PassbandMains(candidates_hz, gains, fs, n_leads)
        else:
            self._leaks = gains[:, 0] / (1 - gains[:, 0])
        self._step = lowpass.step
        self._phasors = np.zeros((len(gains), 2, n_leads))
        self._previous = np.zeros(n_leads + 1)  # the last row, then the reference at that row
        self._ticks = 0
        self._chosen = 0

    def mains_mv(self) -> Floats:
        """Each lead's mains amplitude."""
        if self._passband:
            return self._passband.mains_mv()
        return np.hypot(*self._phasors[self._chosen])

    def apply(
        self, low: Floats, wide: Floats, start: int, weights: Floats, settled: Mask, noise: Floats
    ) -> None:
        """Clean `low` in place; `noise` gets each lead's mean square above the pass band.

        `wide` begins at the input sample of `low[0]`, whose index is `start`. `weights` make
        the reference. Leads that are not `settled` do not teach the mains estimate.
        """
        self._ticks += 1
        gain = max(MAINS_GAIN, 1 / self._ticks)
        removed = _rereference(low, wide, self._step, weights, self._previous)
        if self._passband:
            self._passband.apply(low, removed, settled, noise)
            return
        self._chosen = _cancel_mains(
            low, removed, start, self._omegas, self._leaks, gain, settled, self._phasors, noise
        )


@kernel
def _rereference(low: Floats, wide: Floats, step: int, weights: Floats, previous: Floats) -> Floats:
    """Reference `low` in place, and return what the low-pass removed, referenced likewise."""
    n_leads = low.shape[1]
    removed = np.empty_like(low)
    for i in range(len(low)):
        row, source, rest = low[i], wide[i * step], removed[i]
        rise = common = 0.0
        for lead in range(n_leads):
            rest[lead] = source[lead] - row[lead]
            common += weights[lead] * rest[lead]
            rise += weights[lead] * (row[lead] - previous[lead])
        # Summing increments keeps the reference continuous when a lead with an offset leaves it.
        reference = previous[n_leads] + rise
        previous[n_leads] = reference
        for lead in range(n_leads):
            previous[lead] = row[lead]
            row[lead] -= reference
            rest[lead] -= common
    return removed


@kernel
def _cancel_mains(
    low: Floats,
    removed: Floats,
    start: int,
    omegas: Floats,
    leaks: Floats,
    gain: float,
    settled: Mask,
    phasors: Floats,
    noise: Floats,
) -> int:
    """Fit a sinusoid per lead at each candidate frequency; subtract the strongest, and name it."""
    count, n_leads = low.shape
    waves = np.empty((len(omegas), 2, count))
    chosen, strongest = 0, -1.0
    for k in range(len(omegas)):
        along_cos, along_sin = np.zeros(n_leads), np.zeros(n_leads)
        cc = ss = cs = 0.0
        for i in range(count):
            cos, sin = math.cos(omegas[k] * (start + i)), math.sin(omegas[k] * (start + i))
            waves[k, 0, i], waves[k, 1, i] = cos, sin
            cc, ss, cs = cc + cos * cos, ss + sin * sin, cs + cos * sin
            for lead in range(n_leads):
                along_cos[lead] += cos * removed[i, lead]
                along_sin[lead] += sin * removed[i, lead]
        determinant = cc * ss - cs * cs
        strength = 0.0
        for lead in range(n_leads):
            # A tick of a sample or two cannot tell a sine from a cosine.
            if settled[lead] and determinant > 1.0:
                a = (ss * along_cos[lead] - cs * along_sin[lead]) / determinant
                b = (cc * along_sin[lead] - cs * along_cos[lead]) / determinant
                phasors[k, 0, lead] += gain * (a - phasors[k, 0, lead])
                phasors[k, 1, lead] += gain * (b - phasors[k, 1, lead])
            strength += math.sqrt(phasors[k, 0, lead] ** 2 + phasors[k, 1, lead] ** 2)
        if strength > strongest:
            chosen, strongest = k, strength
    in_phase, quadrature, leak = phasors[chosen, 0], phasors[chosen, 1], leaks[chosen]
    for lead in range(n_leads):
        noise[lead] = 0.0
    for i in range(count):
        cos, sin = waves[chosen, 0, i], waves[chosen, 1, i]
        for lead in range(n_leads):
            mains = cos * in_phase[lead] + sin * quadrature[lead]
            low[i, lead] -= leak * mains
            noise[lead] += (removed[i, lead] - mains) ** 2 / count
    return chosen
