"""Orini's two measures of how far repolarization times spread over the heart."""

import math

import numpy as np

from torsoscope.core.arrays import Floats
from torsoscope.core.marker import Marker, Measured
from torsoscope.markers.twave.numerics import central_spread, median
from torsoscope.markers.twave.papers import ORINI

MIN_ELECTRODES = 3

MARKERS = (
    Marker(
        column="rt_spread_ms",
        label="Spread of repolarization",
        unit="ms",
        meaning="10th to 90th percentile of repolarization time over the electrodes",
        paper=ORINI,
        table="beat",
        min_leads=MIN_ELECTRODES,
        invasive=True,
    ),
    Marker(
        column="rt_sd_ms",
        label="SD of repolarization",
        unit="ms",
        meaning="Standard deviation over the electrodes of their mean repolarization time",
        paper=ORINI,
        table="beat",
        min_leads=MIN_ELECTRODES,
        invasive=True,
    ),
)


def measure_spreads(run_ms: Floats) -> Measured:
    """From the repolarization times of a run of like beats, (beats, electrodes)."""
    known = np.isfinite(run_ms)
    spread_ms = sd_ms = math.nan
    if known[-1].sum() >= MIN_ELECTRODES:
        spread_ms = median(map(central_spread, run_ms))
        sd_ms = float(np.nanmean(run_ms[:, known[-1]], axis=0).std(ddof=1))
    measured = Measured()
    reason = f"needs a repolarization time at {MIN_ELECTRODES} electrodes"
    measured.put("rt_spread_ms", spread_ms, reason)
    measured.put("rt_sd_ms", sd_ms, reason)
    return measured
