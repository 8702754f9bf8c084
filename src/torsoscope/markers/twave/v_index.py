"""The V-index: the spatial SD of repolarization times, from beat-to-beat changes of the T wave.

This module gathers the beats and picks the leads; `dominant_wave` fits them.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from torsoscope.core.arrays import Floats, Mask, Singles
from torsoscope.core.kernels import kernel
from torsoscope.core.marker import Marker, Measured
from torsoscope.markers.twave.context import Context, Job, Periodic
from torsoscope.markers.twave.dominant_wave import RATE_HZ, lead_v_indices_ms
from torsoscope.markers.twave.numerics import median, medians, principal_axes
from torsoscope.markers.twave.papers import ORINI
from torsoscope.markers.twave.silence import TELLING_S, Timing
from torsoscope.markers.twave.twave import TWave, UnmeasurableError

MIN_LEADS = 3

MARKERS = (
    Marker(
        column="v_index_ms",
        label="V-index",
        unit="ms",
        meaning="Estimated SD of repolarization times across the ventricles",
        paper=ORINI,
        table="beat",
        min_leads=MIN_LEADS,
        featured=5,
    ),
)

# The paper's conditions: over 45 beats, and a signal-to-noise ratio above 15 dB.
FEWEST_BEATS = 46
LEAST_SNR_DB = 15
# More beats would steady the value, but delay its answer to a drug.
MOST_BEATS = 96
EVERY_BEATS = 5
# A heart shows on the body in about this many spatial patterns; the others hold only noise.
_AXES = 8
# The fit reaches this share of the T wave's length beyond each end, where the baseline shows.
_MARGIN = 0.25
_CLEAR_OF_QRS_S = 0.02
# The fit ends where all but this share of the beats still have signal.
_SHORT_SHARE = 0.1
_SNR_BEATS = 12
_FEWEST_SAMPLES = 12


class _Stretch(Struct, frozen=True):
    """One beat from its QRS fiducial on, at RATE_HZ; the marks are in samples."""

    mv: Singles
    usable: Mask
    earliest: float
    t_on: float
    t_end: float
    # The same rate, up to the fiducial.
    lead_in: Singles
    timing: Timing


class _History(Periodic):
    def __init__(self) -> None:
        super().__init__()
        self.stretches: deque[_Stretch] = deque(maxlen=MOST_BEATS)


def compute(context: Context) -> Measured:
    history = context.kept(_History)
    history.stretches.append(_stretch(context.beat))
    if len(history.stretches) < FEWEST_BEATS:
        raise UnmeasurableError(f"needs {FEWEST_BEATS} like beats")
    return history.step(lambda: _job(tuple(history.stretches)), EVERY_BEATS)


def _stretch(beat: TWave) -> _Stretch:
    wave, timing = beat.wave, beat.shared(Timing.of)
    earliest_s = beat.t_on_s if beat.qrs_end_s is None else beat.qrs_end_s + _CLEAR_OF_QRS_S
    earliest, t_on, t_end = (
        (t_s - beat.t_s) * RATE_HZ for t_s in (earliest_s, beat.t_on_s, beat.t_end_s)
    )
    before, after = max(int(-timing.first_s * RATE_HZ), 0), int(timing.last_s * RATE_HZ) + 1
    # Average what lies between the new samples, or an unfiltered signal's noise would fold down.
    n_taps = 2 * int(wave.fs / RATE_HZ / 2) + 1
    first = beat.position(beat.t_s - before / RATE_HZ)
    mv = _averaged(wave.mv, beat.good, n_taps, first, wave.fs / RATE_HZ, before + after)
    return _Stretch(mv[before:], beat.independent, earliest, t_on, t_end, mv[:before], timing)


@kernel
def _averaged(
    mv: Floats, good: Mask, n_taps: int, first: float, step: float, count: int
) -> Singles:
    """`interpolate` on a moving mean of `n_taps` samples, in one pass; zero in bad leads."""
    last, n_leads = mv.shape[0] - 1, mv.shape[1]
    values, sums = np.empty((count, n_leads), dtype=np.float32), np.zeros(n_leads)
    for row in range(count):
        position = min(max(first + row * step, 0.0), last)
        i = int(position)
        x = position - i
        cubic = (
            -x * (x - 1) * (x - 2) / 6,
            (x + 1) * (x - 1) * (x - 2) / 2,
            -(x + 1) * x * (x - 2) / 2,
            (x + 1) * x * (x - 1) / 6,
        )
        for k in range(n_taps + 3):
            weight = 0.0
            for j in range(max(k - n_taps + 1, 0), min(k + 1, 4)):
                weight += cubic[j] / n_taps
            sample = mv[min(max(i - 1 - n_taps // 2 + k, 0), last)]
            for lead in range(n_leads):
                sums[lead] += weight * sample[lead]
        for lead in range(n_leads):
            values[row, lead] = sums[lead] if good[lead] else 0.0
            sums[lead] = 0.0
    return values


def _job(stretches: Sequence[_Stretch]) -> Job:
    span = _span(stretches)
    stretches = [stretch for stretch in stretches if len(stretch.mv) >= span.stop]
    leads = np.all([stretch.usable for stretch in stretches], axis=0)
    if np.count_nonzero(leads) < MIN_LEADS:
        raise UnmeasurableError(f"needs {MIN_LEADS} leads that stay good")
    mean = np.zeros_like(stretches[0].mv[span])
    for stretch in stretches:
        mean += stretch.mv[span]
    mean /= len(stretches)
    leads &= _is_clear(mean, [stretch.mv[span] for stretch in stretches[-_SNR_BEATS:]])
    if np.count_nonzero(leads) < MIN_LEADS:
        raise UnmeasurableError(f"needs {MIN_LEADS} leads with an SNR above {LEAST_SNR_DB} dB")

    axes = principal_axes(mean[:, leads].astype(np.float64), _AXES)[1]
    padded = np.zeros((len(leads), axes.shape[1]), dtype=np.float32)
    padded[leads] = axes
    reach = span.stop + round(_MARGIN * (span.stop - span.start))  # for alignment
    beats = [(stretch.mv[:reach] @ padded).astype(np.float64) for stretch in stretches]
    silences = np.array([mv @ padded for mv in _silences(stretches)], dtype=np.float64)
    per_lead_ms = lead_v_indices_ms(beats, span, axes, silences)
    per_lead_ms = per_lead_ms[np.isfinite(per_lead_ms)]
    if 2 * len(per_lead_ms) < len(axes):
        raise UnmeasurableError("the T wave varies less than the noise")
    measured = Measured()
    measured.put("v_index_ms", per_lead_ms.mean())
    yield measured


def _span(stretches: Sequence[_Stretch]) -> slice:
    t_on, t_end = median(s.t_on for s in stretches), median(s.t_end for s in stretches)
    margin = _MARGIN * (t_end - t_on)
    lengths = sorted(len(stretch.mv) for stretch in stretches)
    start = int(max(t_on - margin, median(s.earliest for s in stretches), 0))
    stop = int(min(t_end + margin, lengths[int(_SHORT_SHARE * len(lengths))]))
    if stop - start < _FEWEST_SAMPLES:
        raise UnmeasurableError("the T wave is too short")
    return slice(start, stop)


def _silences(stretches: Sequence[_Stretch]) -> list[Singles]:
    """The same silent stretch of each beat that has it."""
    timings = np.array([stretch.timing for stretch in stretches])
    usual = Timing(*np.median(timings, axis=0).tolist())
    shortest_s = sorted(s.timing.last_s for s in stretches)[int(_SHORT_SHARE * len(stretches))]
    silence_s = usual._replace(last_s=shortest_s).silence_s(TELLING_S)
    start, stop = (int(RATE_HZ * t_s) for t_s in silence_s or (0, 0))
    cut = [s.mv[start:stop] if start > 0 else s.lead_in[start : stop or None] for s in stretches]
    whole = [mv for mv in cut if len(mv) == stop - start > 0]
    if 2 * len(whole) < len(stretches):
        raise UnmeasurableError("no pause between beats to tell noise from the heart")
    return whole


def _is_clear(mean: Singles, latest: list[Singles]) -> Mask:
    """Leads whose mean T wave stands far enough above the difference between successive beats."""
    differences = np.diff(latest, axis=0)
    noise = medians((differences**2).mean(axis=1).T.astype(np.float64)) / 2
    return np.mean(mean**2, axis=0) > 10 ** (LEAST_SNR_DB / 10) * noise
