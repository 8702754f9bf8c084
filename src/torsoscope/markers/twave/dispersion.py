"""How far the leads of one beat disagree on QT."""

import math

from torsoscope.core.arrays import Floats
from torsoscope.core.kernels import lean_kernel
from torsoscope.core.marker import Marker, Measured
from torsoscope.markers.twave.context import Context
from torsoscope.markers.twave.papers import ARINI, MEO_REPOLARIZATION
from torsoscope.markers.twave.twave import UnmeasurableError

# Two leads have a difference, but hardly a dispersion.
MIN_LEADS = 3

MARKERS = (
    Marker(
        column="qtd_ms",
        label="QT dispersion",
        unit="ms",
        meaning="Longest minus shortest QTc over the leads",
        paper=MEO_REPOLARIZATION,
        table="beat",
        min_leads=MIN_LEADS,
        decimals=0,
    ),
    Marker(
        column="qt_peak_range_ms",
        label="Range of QT-peak",
        unit="ms",
        meaning="Longest minus shortest QRS onset to T peak over the leads",
        paper=ARINI,
        table="beat",
        min_leads=MIN_LEADS,
        decimals=0,
    ),
    Marker(
        column="qt_peak_sd_ms",
        label="SD of QT-peak",
        unit="ms",
        meaning="Standard deviation over the leads of QRS onset to T peak",
        paper=ARINI,
        table="beat",
        min_leads=MIN_LEADS,
    ),
    Marker(
        column="qt_end_range_ms",
        label="Range of QT-end",
        unit="ms",
        meaning="Longest minus shortest uncorrected QT over the leads",
        paper=ARINI,
        table="beat",
        min_leads=MIN_LEADS,
        decimals=0,
    ),
    Marker(
        column="qt_end_sd_ms",
        label="SD of QT-end",
        unit="ms",
        meaning="Standard deviation of QT over the leads",
        paper=ARINI,
        table="beat",
        min_leads=MIN_LEADS,
    ),
)


def compute(context: Context) -> Measured:
    measured = Measured()
    for name, per_lead_ms in (("peak", context.beat.qt_peak_ms), ("end", context.beat.qt_ms)):
        count, range_ms, sd_ms = _range_and_sd(per_lead_ms)
        if count < MIN_LEADS:
            raise UnmeasurableError(f"needs a QT in {MIN_LEADS} leads")
        measured.put(f"qt_{name}_range_ms", range_ms)
        measured.put(f"qt_{name}_sd_ms", sd_ms)
    measured.put("qtd_ms", _range_and_sd(context.qtc_ms())[1], "needs an RR interval")
    return measured


@lean_kernel
def _range_and_sd(values: Floats) -> tuple[int, float, float]:
    """The number of finite values, their range and their sample SD."""
    count, mean, squares, low, high = 0, 0.0, 0.0, math.inf, -math.inf
    for value in values:
        if math.isfinite(value):
            count += 1
            step = value - mean
            mean += step / count
            squares += step * (value - mean)
            low, high = min(low, value), max(high, value)
    return count, high - low, math.sqrt(squares / (count - 1))
