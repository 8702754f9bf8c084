"""Dominant frequency, the top of each lead's power spectrum, and the share of power around it."""

import math

import numpy as np
from numpy.typing import NDArray

from torsoscope.core.arrays import Floats, Singles
from torsoscope.core.kernels import lean_kernel
from torsoscope.core.marker import Marker, Measured
from torsoscope.core.median import finite_median
from torsoscope.core.settings import Settings
from torsoscope.core.spans import SPECTRUM_S
from torsoscope.markers.vf.spectrum import STEP_HZ, SlidingSpectrum
from torsoscope.markers.vf.window import WindowView

SOURCE = "Dominant frequency analysis (docs/reference/dominant-frequency.md)"
FREQUENCY, REGULARITY = "dominant_frequency_hz", "regularity"
MARKERS = (
    Marker(
        column=FREQUENCY,
        label="Dominant frequency",
        unit="Hz",
        meaning=f"The strongest frequency of the last {SPECTRUM_S:g} s",
        paper=SOURCE,
        table="window",
        per_lead=True,
        featured=5,
    ),
    Marker(
        column=REGULARITY,
        label="Regularity",
        unit="",
        meaning="Share of the power that lies at the dominant frequency: 1 for a sine",
        paper=SOURCE,
        table="window",
        decimals=2,
        per_lead=True,
    ),
)

# The band reaches this far beyond the slowest and the fastest VF, so that it holds VT too.
BELOW, ABOVE = 0.5, 1.5
# Of the sampling rate.
HIGHEST_SHARE = 0.45
# Regularity counts the power this close to the peak, which is 99 % of a steady sine's.
PEAK_HALF_WIDTH_HZ = 0.75
# A peak that stands for a wave of less than 0.01 mV from trough to crest is noise.
LEAST_MV = 0.005


def band_hz(settings: Settings, fs: float) -> tuple[float, float]:
    shortest_ms, longest_ms = settings.cycle_limits_ms
    high_hz = min(ABOVE * 1000 / shortest_ms, HIGHEST_SHARE * fs)
    low_hz = min(BELOW * 1000 / longest_ms, high_hz)
    return STEP_HZ * round(low_hz / STEP_HZ), STEP_HZ * round(high_hz / STEP_HZ)


class Meter:
    def __init__(self, fs: float, n_leads: int, settings: Settings) -> None:
        band = band_hz(settings, fs)
        self._spectrum = SlidingSpectrum(fs, n_leads, *band)
        self._no_peak = "no peak at {:g}–{:g} Hz".format(*band)
        # The sample from which each lead has been usable without a break, and the earliest.
        self._clean_from, self._earliest = np.full(n_leads, np.inf), np.inf
        self._usable = b""
        self._stop = 0
        self._sums = np.empty((2, n_leads), np.float32)
        self._top = np.empty(n_leads, np.int32)

    def measure(self, window: WindowView, out: Measured) -> None:
        spectrum = self._spectrum
        if self._stop <= window.start:  # the first window, or the first after an artefact
            self._clean_from.fill(np.inf)
            self._usable = b""
        self._stop = window.stop
        spectrum.follow(window)
        if window.usable.tobytes() != self._usable:
            self._usable = window.usable.tobytes()
            since = np.minimum(self._clean_from, window.start)
            self._clean_from = np.where(window.usable, since, np.inf)
            self._earliest = float(self._clean_from.min())
        first = window.stop - spectrum.length
        if self._earliest > first:
            reason = f"needs {SPECTRUM_S:g} s of clean signal"
            out.reasons[FREQUENCY] = out.reasons[REGULARITY] = reason
            return
        hz, regularity = np.empty(len(self._top) + 1), np.empty(len(self._top))
        _peaks(
            spectrum.parts_mv(), spectrum.first_hz, self._clean_from, first,
            self._sums, self._top, hz, regularity,
        )  # fmt: skip
        out.per_lead[FREQUENCY], out.per_lead[REGULARITY] = hz[:-1], regularity
        out.put(FREQUENCY, finite_median(hz), self._no_peak)
        out.put(REGULARITY, finite_median(regularity), self._no_peak)


@lean_kernel
def _peaks(
    parts_mv: Singles, first_hz: float, clean_from: Floats, first: int,
    sums: Singles, top: NDArray[np.int32], hz: Floats, regularity: Floats,
) -> None:  # fmt: skip
    """Fill in the frequency and regularity of each lead that is clean from sample `first` on.

    One more frequency follows the leads', and makes their median the lower of two middle values:
    halfway between one lead's fundamental and another's harmonic is a frequency of neither.
    """
    _, n_bins, n_leads = parts_mv.shape
    power = parts_mv[0]
    most, total = sums[0], sums[1]
    for lead in range(n_leads):
        most[lead] = total[lead] = top[lead] = 0
    for k in range(n_bins):
        row, sine = power[k], parts_mv[1, k]
        for lead in range(n_leads):
            row[lead] = row[lead] * row[lead] + sine[lead] * sine[lead]
            total[lead] += row[lead]
        for lead in range(n_leads):
            top[lead] = np.int32(k) if row[lead] > most[lead] else top[lead]
            most[lead] = row[lead] if row[lead] > most[lead] else most[lead]

    reach, count = PEAK_HALF_WIDTH_HZ / STEP_HZ, 0
    for lead in range(n_leads):
        k = top[lead]
        hz[lead] = regularity[lead] = np.nan
        if not (clean_from[lead] <= first and 0 < k < n_bins - 1 and most[lead] >= LEAST_MV**2):
            continue
        below, above = (
            math.log(power[k - 1, lead] / most[lead]),
            math.log(power[k + 1, lead] / most[lead]),
        )
        peak = k + 0.5 * (below - above) / (below + above)
        near = 0.0
        for j in range(max(1, k - int(reach) - 1), min(n_bins - 1, k + int(reach) + 2)):
            near += power[j, lead] * min(max(reach + 0.5 - abs(j - peak), 0.0), 1.0)
        hz[lead] = first_hz + STEP_HZ * peak
        regularity[lead] = min(near / (total[lead] - power[0, lead] - power[-1, lead]), 1.0)
        count += 1
    hz[n_leads] = 0.0 if count and count % 2 == 0 else np.nan
