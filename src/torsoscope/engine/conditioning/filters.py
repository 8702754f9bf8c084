"""The filter chain: low-pass and decimation, reference, mains removal, baseline removal.

Each step is linear and treats every lead alike, so none can add a spatial dimension to NDI.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.kernels import inlined, lean_kernel
from torsoscope.core.settings import Settings
from torsoscope.core.species import SPECIES, Species
from torsoscope.engine.conditioning.passband_mains import HARMONICS, PassbandMains
from torsoscope.engine.signals import TICK_S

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
# Outputs of one matrix product. With more, the banded matrix would be largely zeros.
BAND = 4
# With few leads the call costs more than the zeros, and one product serves a whole tick.
FEW_LEADS, WIDEST_BAND = 16, 64
# Of the mains estimate per tick: it follows in 0.4 s, too slowly for a QRS to move it.
MAINS_GAIN = 0.125
# Of each mains frequency: radians per sample, and what the low-pass leaves over what it removes.
_OMEGA, _LEAK = range(2)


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
    """A linear-phase FIR, and by how much its output can be decimated."""

    def __init__(self, input_fs: float, species: Species) -> None:
        self.hz = lowpass_hz(species, input_fs)
        self.step = max(1, int(input_fs // max(MIN_WORKING_FS, MIN_WORKING_CORNERS * self.hz)))
        self._input_fs = input_fs
        self.taps = lowpass_taps(input_fs, self.hz)
        self.half = len(self.taps) // 2

    def gain(self, hz: float) -> float:
        lags_s = np.arange(-self.half, self.half + 1) / self._input_fs
        return float(self.taps @ np.cos(2 * np.pi * hz * lags_s))


class Decimator:
    """Evaluates `lowpass` on `wide`, only at the samples that are kept.

    A banded matrix lets BLAS do the work. Its last band may reach up to a tick past what is needed.
    """

    def __init__(self, lowpass: LowPass, wide: Floats, per_tick: int) -> None:
        step, taps, self._half = lowpass.step, lowpass.taps, lowpass.half
        self._band = math.ceil(per_tick / math.ceil(per_tick / BAND))
        if wide.shape[1] <= FEW_LEADS and per_tick < WIDEST_BAND:
            self._band = per_tick
        self._stride = self._band * step
        self._matrix = np.zeros((self._band, self._stride - step + len(taps)))
        for i, row in enumerate(self._matrix):
            row[i * step : i * step + len(taps)] = taps
        # (first row, rows, leads)
        self._spans = sliding_window_view(wide, self._matrix.shape[1], axis=0).swapaxes(1, 2)

    def apply(self, centre: int, count: int) -> Floats:
        """At least `count` outputs, the first at row `centre`."""
        first, n_bands = centre - self._half, -(-count // self._band)
        if n_bands == 1:
            return self._matrix.dot(self._spans[first])
        bands = self._matrix @ self._spans[first : first + n_bands * self._stride : self._stride]
        return bands.reshape(n_bands * self._band, -1)


class Cleaner:
    """References the low-passed signal and cancels the mains that the low-pass let through.

    Mains is estimated from what the low-pass removed, which holds nearly all of it and almost
    no ECG. No notch ever sees a QRS, so nothing rings. A wide pass band holds the mains itself,
    and `PassbandMains` takes over.
    """

    def __init__(self, lowpass: LowPass, fs: float, n_leads: int, settings: Settings) -> None:
        candidates_hz = (50, 60) if settings.mains_hz == "auto" else (settings.mains_hz,)
        gains = np.array([[lowpass.gain(k * hz) for k in HARMONICS] for hz in candidates_hz])
        self._passband: PassbandMains | None = None
        if gains[:, 0].max() > MOST_LEAK:
            self._passband = PassbandMains(candidates_hz, gains, fs, n_leads)
            self._candidates = np.empty((0, 2))
        else:
            omegas = 2 * np.pi * np.array(candidates_hz) / fs
            self._candidates = np.column_stack([omegas, gains[:, 0] / (1 - gains[:, 0])])
        self._step = lowpass.step
        self._phasors = np.zeros((len(gains), 2, n_leads))
        self._previous = np.zeros(n_leads + 1)  # the last row, then the reference at that row
        self._along = np.empty((2, n_leads))
        self._removed = np.empty((math.ceil(2 * TICK_S * fs) + 1, n_leads))
        self._ticks = 0
        self._chosen = 0

    def mains_mv(self) -> Floats:
        """Each lead's mains amplitude."""
        if self._passband:
            return self._passband.mains_mv()
        return np.hypot(*self._phasors[self._chosen])

    def apply(
        self, low: Floats, wide: Floats, start: int, weights: Floats, settled: Mask,
        out: Floats, noise: Floats,
    ) -> None:  # fmt: skip
        """Fill `out` with `low`, cleaned; `noise` gets each lead's mean square above the pass band.

        `wide` begins at the input sample of `low[0]`, whose index is `start`. `weights` make
        the reference. Leads that are not `settled` do not teach the mains estimate.
        """
        self._ticks += 1
        self._chosen = _clean(
            low, wide, self._step, weights, self._previous, out, self._removed,
            start, self._candidates, self._ticks, settled, self._along, self._phasors, noise,
        )  # fmt: skip
        if self._passband:
            self._passband.apply(out, self._removed[: len(out)], settled, noise)


@lean_kernel
def _clean(
    low: Floats, wide: Floats, step: int, weights: Floats, previous: Floats, out: Floats,
    removed: Floats, start: int, candidates: Floats, ticks: int, settled: Mask, along: Floats,
    phasors: Floats, noise: Floats,
) -> int:  # fmt: skip
    _rereference(low, wide, step, weights, previous, out, removed)
    if len(candidates) == 0:
        return 0
    gain = max(MAINS_GAIN, 1 / ticks)
    return _cancel_mains(out, removed, start, candidates, gain, settled, along, phasors, noise)


@inlined
def _rereference(
    low: Floats, wide: Floats, step: int, weights: Floats, previous: Floats, out: Floats,
    removed: Floats,
) -> None:  # fmt: skip
    """`out` gets `low`, and `removed` what the low-pass removed, each less its reference."""
    n_leads = low.shape[1]
    for i in range(len(out)):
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
            out[i, lead] = row[lead] - reference
            rest[lead] -= common


@inlined
def _cancel_mains(
    low: Floats, removed: Floats, start: int, candidates: Floats, gain: float, settled: Mask,
    along: Floats, phasors: Floats, noise: Floats,
) -> int:  # fmt: skip
    """Fit a sinusoid per lead at each candidate frequency; subtract the strongest, and name it."""
    count, n_leads = low.shape
    along_cos, along_sin = along[0], along[1]
    chosen, strongest = 0, -1.0
    for k in range(len(candidates)):
        for lead in range(n_leads):
            along_cos[lead] = along_sin[lead] = 0.0
        omega = candidates[k, _OMEGA]
        wave, turn = _on_circle(omega * start), _on_circle(omega)
        cc = ss = cs = 0.0
        for i in range(count):
            cos, sin, wave = wave.real, wave.imag, wave * turn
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
    in_phase, quadrature = phasors[chosen, 0], phasors[chosen, 1]
    omega, leak = candidates[chosen, _OMEGA], candidates[chosen, _LEAK]
    for lead in range(n_leads):
        noise[lead] = 0.0
    wave, turn = _on_circle(omega * start), _on_circle(omega)
    for i in range(count):
        cos, sin, wave = wave.real, wave.imag, wave * turn
        for lead in range(n_leads):
            mains = cos * in_phase[lead] + sin * quadrature[lead]
            low[i, lead] -= leak * mains
            noise[lead] += (removed[i, lead] - mains) ** 2 / count
    return chosen


@inlined
def _on_circle(angle: float) -> complex:
    return complex(math.cos(angle), math.sin(angle))
