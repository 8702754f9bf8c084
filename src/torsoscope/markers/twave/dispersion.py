"""How far the leads of one beat disagree on QT."""

import numpy as np

from torsoscope.core.arrays import Floats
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
        intervals_ms = _present(per_lead_ms)
        if len(intervals_ms) < MIN_LEADS:
            raise UnmeasurableError(f"needs a QT in {MIN_LEADS} leads")
        measured.put(f"qt_{name}_range_ms", np.ptp(intervals_ms))
        measured.put(f"qt_{name}_sd_ms", intervals_ms.std(ddof=1))
    qtc_ms = _present(context.qtc_ms())
    measured.put("qtd_ms", np.ptp(qtc_ms) if len(qtc_ms) else np.nan, "needs an RR interval")
    return measured


def _present(values: Floats) -> Floats:
    return values[np.isfinite(values)]
