"""The T-wave residuum: the energy that a single dipole cannot explain."""

from torsoscope.core.marker import Marker, Measured, floor_of
from torsoscope.markers.twave.bounds import arini_samples, t_matrix
from torsoscope.markers.twave.context import Context
from torsoscope.markers.twave.noise import UNHEARD, energy_off_axes
from torsoscope.markers.twave.numerics import principal_axes
from torsoscope.markers.twave.papers import ARINI
from torsoscope.markers.twave.twave import DIPOLE

_SHARE, _DIPOLAR, _REST = (
    Marker(
        column="twr_pct",
        label="T-wave residuum",
        unit="%",
        meaning="Share of the T wave's energy beyond three components",
        paper=ARINI,
        table="beat",
        min_leads=DIPOLE + 1,
        decimals=3,
    ),
    Marker(
        column="t_dipolar_mv2_ms",
        label="Dipolar T energy",
        unit="mV²·ms",
        meaning="The T wave's energy in its three largest components",
        paper=ARINI,
        table="beat",
        min_leads=DIPOLE + 1,
    ),
    Marker(
        column="t_nondipolar_mv2_ms",
        label="Non-dipolar T energy",
        unit="mV²·ms",
        meaning="The T wave's energy beyond its three largest components",
        paper=ARINI,
        table="beat",
        min_leads=DIPOLE + 1,
        decimals=3,
    ),
)
MARKERS = (_SHARE, floor_of(_SHARE), _DIPOLAR, _REST, floor_of(_REST))


def compute(context: Context) -> Measured:
    beat = context.beat
    matrix, total = t_matrix(beat, beat.shared(arini_samples))
    largest, axes = principal_axes(matrix, DIPOLE)
    dipolar = sum(largest.tolist())
    rest = max(total - dipolar, 0)
    to_mv2_ms = beat.all_over_good * 1000 / beat.wave.fs
    measured = Measured()
    measured.put("twr_pct", 100 * rest / total)
    measured.put("t_dipolar_mv2_ms", dipolar * to_mv2_ms)
    measured.put("t_nondipolar_mv2_ms", rest * to_mv2_ms)
    noise = min(energy_off_axes(beat, matrix, axes), total)
    measured.put("twr_floor_pct", 100 * noise / total, UNHEARD)
    measured.put("t_nondipolar_floor_mv2_ms", noise * to_mv2_ms, UNHEARD)
    return measured
