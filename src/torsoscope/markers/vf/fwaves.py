"""F-wave amplitude and cycle length, both from the extrema of the continuous signal.

Where this departs from the paper:
- An extremum counts once the signal has turned back from it by a share of the window's SD. The
  paper's derivative threshold is not specified, and with no such rule cycles read far too short.
- A cycle belongs to the window in which it ends, though it may begin before.
- The "polynomial" envelopes are PCHIP curves, held level after the newest extremum.
"""

import numpy as np

from torsoscope.core.arrays import Floats, Ints
from torsoscope.core.kernels import inlined, lean_kernel
from torsoscope.core.marker import Marker, Measured
from torsoscope.core.settings import Settings
from torsoscope.markers.vf.window import PAPER, WindowView

MARKERS = (
    Marker(
        column="amplitude_mv",
        label="Amplitude",
        unit="mV",
        meaning="Height of the fibrillatory waves, trough to peak",
        paper=PAPER,
        table="window",
        decimals=2,
        per_lead=True,
        featured=2,
    ),
    Marker(
        column="cycle_length_ms",
        label="Cycle length",
        unit="ms",
        meaning="Time from one fibrillatory wave to the next",
        paper=PAPER,
        table="window",
        decimals=0,
        per_lead=True,
        featured=3,
    ),
)

# In window SDs; a sine swings by 2.8.
PROMINENCE_SD = 1.0
MIN_PROMINENCE_MV = 0.01
# Extrema kept of each kind: more than a window of 40 Hz holds.
KEPT = 32
MAXIMA, MINIMA = 0, 1
TIME, VALUE = 0, 1
# A lead's search: +1 for a maximum or -1 for a minimum, and the best sample so far.
SIGN, BEST, BEST_AT = 0, 1, 2
# An extremum that takes longer than this to be confirmed belongs to no wave.
REACH_S = 1.0


class Meter:
    def __init__(self, fs: float, n_leads: int, settings: Settings) -> None:
        self._fs = fs
        self._shortest, self._longest = (ms * fs / 1000 for ms in settings.cycle_limits_ms)
        self._no_cycle = "no cycle of {:g}–{:g} ms".format(*settings.cycle_limits_ms)
        self._search = np.zeros((n_leads, 3))
        self._extrema = np.zeros((n_leads, 2, 2, KEPT))
        self._found = np.zeros((n_leads, 2), dtype=np.int64)
        self._knots = np.empty((2, KEPT))
        self._first = self._stop = 0

    def measure(self, window: WindowView, out: Measured) -> None:
        if self._stop <= window.start:  # the first window, or the first after an artefact
            self._search[:] = 1.0, -np.inf, 0
            self._found.fill(0)
            self._first = self._stop = window.start
        first = max(self._first, window.stop - round(REACH_S * self._fs))
        recent = window.ring.view(first, window.stop)
        _follow(recent, first, self._stop, window.sd, self._search, self._extrema, self._found)
        self._stop = window.stop
        amplitude, cycle = np.empty(len(self._found)), np.empty(len(self._found))
        _measure(
            self._extrema, self._found, window.start, window.stop - 1,
            self._shortest, self._longest, 1000 / self._fs, self._knots, amplitude, cycle,
        )  # fmt: skip
        window.put_median(out, "amplitude_mv", amplitude, "no waves")
        window.put_median(out, "cycle_length_ms", cycle, self._no_cycle)


@lean_kernel
def _follow(
    mv: Floats, first: int, start: int, sd: Floats, search: Floats, extrema: Floats, found: Ints
) -> None:
    """Add the extrema that samples from `start` on confirm. `mv[0]` is sample `first`."""
    for lead in range(mv.shape[1]):
        prominence = max(PROMINENCE_SD * sd[lead], MIN_PROMINENCE_MV)
        sign, best, best_at = search[lead, SIGN], search[lead, BEST], int(search[lead, BEST_AT])
        for i in range(start - first, len(mv)):
            value = sign * mv[i, lead]
            if value > best:
                best, best_at = value, first + i
            elif best - value > prominence:
                at = best_at - first
                if at > 0:  # the first sample is no turning point
                    before, after = sign * mv[at - 1, lead], sign * mv[at + 1, lead]
                    lag = rise = 0.0
                    if before + after < 2 * best and before <= best:
                        lag = 0.5 * (before - after) / (before + after - 2 * best)
                        rise = 0.25 * (after - before) * lag
                    kind = MAXIMA if sign > 0 else MINIMA
                    slot = found[lead, kind] % KEPT
                    extrema[lead, kind, TIME, slot] = best_at + lag
                    extrema[lead, kind, VALUE, slot] = sign * (best + rise)
                    found[lead, kind] += 1
                sign, best, best_at = -sign, -value, first + i
        search[lead, SIGN], search[lead, BEST], search[lead, BEST_AT] = sign, best, best_at


@lean_kernel
def _measure(
    extrema: Floats, found: Ints, start: int, last: int, shortest: float, longest: float,
    sample_ms: float, knots: Floats, amplitude: Floats, cycle: Floats,
) -> None:  # fmt: skip
    """Fill in each lead's mean gap between the envelopes, and its mean cycle in ms."""
    times, values = knots[TIME], knots[VALUE]
    for lead in range(len(found)):
        amplitude[lead], cycle[lead] = 0.0, np.nan
        for kind in (MAXIMA, MINIMA):
            newest = found[lead, kind]
            kept = extrema[lead, kind]
            # Those in the window, and the two before it that shape the curve at its start.
            inside = 0
            while inside < min(newest, KEPT) and kept[TIME, (newest - 1 - inside) % KEPT] >= start:
                inside += 1
            if inside == 0:
                amplitude[lead] = np.nan
                continue
            count = min(inside + 2, newest, KEPT)
            for k in range(count):
                times[k] = kept[TIME, (newest - count + k) % KEPT]
                values[k] = kept[VALUE, (newest - count + k) % KEPT]
            level = _mean_of_pchip(times, values, count, start, last)
            amplitude[lead] += level if kind == MAXIMA else -level
            if kind == MAXIMA:
                total, cycles = 0.0, 0
                for k in range(max(1, count - inside), count):
                    if shortest <= times[k] - times[k - 1] <= longest:
                        total += times[k] - times[k - 1]
                        cycles += 1
                if cycles:
                    cycle[lead] = total / cycles * sample_ms
        # After a step in the baseline, a held envelope can cross the other.
        if amplitude[lead] < 0:
            amplitude[lead] = np.nan


@inlined
def _mean_of_pchip(times: Floats, values: Floats, count: int, start: int, last: int) -> float:
    """Over `start` to `last`. The curve is level at its ends, and held beyond them."""
    area = values[0] * max(0.0, times[0] - start) + values[count - 1] * (last - times[count - 1])
    left_slope = 0.0
    for k in range(count - 1):
        width = times[k + 1] - times[k]
        secant = (values[k + 1] - values[k]) / width
        right_slope = 0.0
        if k + 2 < count:
            next_width = times[k + 2] - times[k + 1]
            next_secant = (values[k + 2] - values[k + 1]) / next_width
            if secant * next_secant > 0:  # Fritsch and Butland's weighted harmonic mean
                near, far = 2 * next_width + width, next_width + 2 * width
                right_slope = (near + far) / (near / secant + far / next_secant)
        if times[k + 1] > start:
            square = (3 * secant - 2 * left_slope - right_slope) / width
            cube = (left_slope + right_slope - 2 * secant) / width**2
            for sign, x in ((1.0, width), (-1.0, max(0.0, start - times[k]))):
                terms = left_slope / 2 + x * (square / 3 + x * cube / 4)
                area += sign * x * (values[k] + x * terms)
        left_slope = right_slope
    return area / (last - start)
