"""The QRS complex's duration, which needs no T wave."""

from torsoscope.core.delineated import DelineatedBeat
from torsoscope.core.marker import Marker, Measured
from torsoscope.markers.twave.papers import MEO_REPOLARIZATION

MARKERS = (
    Marker(
        column="qrs_ms",
        label="QRS",
        unit="ms",
        meaning="From the QRS onset to its end, across the leads; widens as conduction slows",
        paper=MEO_REPOLARIZATION,
        table="beat",
        decimals=0,
    ),
)


def compute_without_t_wave(beat: DelineatedBeat) -> Measured:
    if beat.qrs_on_s is None or beat.qrs_end_s is None or beat.qrs_end_s <= beat.qrs_on_s:
        return Measured(reasons={"qrs_ms": beat.reason or "no QRS onset"})
    return Measured(values={"qrs_ms": 1000 * (beat.qrs_end_s - beat.qrs_on_s)})
