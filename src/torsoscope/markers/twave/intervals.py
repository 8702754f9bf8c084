"""Tpeak-Tend, QT and QTc: per lead, then the median over leads."""

from torsoscope.core.marker import Marker, Measured
from torsoscope.markers.twave.context import NO_LEAD, Context, put_leads
from torsoscope.markers.twave.papers import MEO_REPOLARIZATION

MARKERS = (
    Marker(
        column="tpeak_tend_ms",
        label="Tpeak-Tend",
        unit="ms",
        meaning="From the T wave's peak to its end; lengthens as repolarization disperses",
        paper=MEO_REPOLARIZATION,
        table="beat",
        decimals=0,
        per_lead=True,
        featured=1,
    ),
    Marker(
        column="qt_ms",
        label="QT",
        unit="ms",
        meaning="From the QRS onset to the T wave's end",
        paper=MEO_REPOLARIZATION,
        table="beat",
        decimals=0,
        per_lead=True,
    ),
    Marker(
        column="qtc_ms",
        label="QTc",
        unit="ms",
        meaning="QT corrected for the mean RR interval of the latest like beats",
        paper=MEO_REPOLARIZATION,
        table="beat",
        decimals=0,
        per_lead=True,
    ),
)


def compute(context: Context) -> Measured:
    measured = Measured()
    beat = context.beat
    put_leads(measured, "tpeak_tend_ms", beat.tpeak_tend_ms)
    put_leads(measured, "qt_ms", beat.qt_ms, "no QRS onset" if beat.qrs_on_s is None else NO_LEAD)
    reason = measured.reasons.get("qt_ms", "needs an RR interval")
    put_leads(measured, "qtc_ms", context.qtc_ms(), reason)
    return measured
