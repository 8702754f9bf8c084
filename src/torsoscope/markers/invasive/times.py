"""Activation and repolarization times: the steepest downslope, and the T wave's steepest upslope.

Where this departs from the papers: times count from the QRS onset, not from a stimulus, so that
sinus beats have them too. A bipolar channel activates at its steepest slope of either sign, and
has no repolarization time.
"""

import numpy as np

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.marker import Marker
from torsoscope.core.results import Wave
from torsoscope.markers.invasive.slopes import Smoothing, highest_peaks, slopes
from torsoscope.markers.twave.papers import ORINI

MARKERS = (
    Marker(
        column="activation_ms",
        label="Activation time",
        unit="ms",
        meaning="From QRS onset to the electrogram's steepest downslope; median over electrodes",
        paper=ORINI,
        table="beat",
        per_lead=True,
        invasive=True,
    ),
    Marker(
        column="repolarization_ms",
        label="Repolarization time",
        unit="ms",
        meaning="From QRS onset to the T wave's steepest upslope; median over electrodes",
        paper=ORINI,
        table="beat",
        per_lead=True,
        invasive=True,
        featured=1,
    ),
)

ACTIVATION = Smoothing(span_s=0.002, mean_s=0.002, step_s=0.0005)
# A period of 50 Hz and one of 60 Hz: either mains, with its harmonics, drops out of the slope.
REPOLARIZATION = Smoothing(span_s=1 / 50, mean_s=1 / 60, step_s=0.002)
# That much smoothing shifts a lopsided upslope. Where the upslope is this many times the noise
# and mains that lighter smoothing lets through, the steepest point is sought again, nearby.
REPOLARIZATION_FINE = Smoothing(span_s=0.012, mean_s=0.008, step_s=0.002)
CLEAN_FACTOR = 3.0
REFINING_S = 0.012
# An electrode can fire this long outside the surface QRS.
QRS_MARGIN_S = 0.02
# A deflection stands this many times above the RMS slope after the QRS; noise stays below 5.
DEFLECTION_FACTOR = 5.0
# As shares of the QT: the shortest local action potential, and how long after the all-lead T end
# a small region can still recover.
SHORTEST_RECOVERY_QT = 0.3
LATE_RECOVERY_QT = 0.25
# A T wave rises at least this fast, and this many times as fast as the slope's noise.
FLAT_MV_S = 1.0
UPSLOPE_FACTOR = 4.0
# Noise and mains bend the slope within this time; a T wave hardly does.
ROUGHNESS_S = 0.008


def activation_times(egm: Wave, bipolar: Mask, qrs_on_s: float, qrs_end_s: float) -> Floats:
    """Per channel, in seconds; NaN where no deflection stands out of the noise."""
    slope = slopes(egm, ACTIVATION)
    last_s = qrs_end_s + QRS_MARGIN_S
    after = max(0, round((last_s - slope.start_s) * slope.fs))
    during, rest = slope.mv[: after + 1], slope.mv[after:]
    steepness = Wave(slope.start_s, slope.fs, np.where(bipolar, np.abs(during), -during))
    firsts_s = np.full(len(bipolar), qrs_on_s - QRS_MARGIN_S)
    times_s, heights = highest_peaks(steepness, firsts_s, np.full(len(bipolar), last_s))
    noise = np.sqrt(np.einsum("ij,ij->j", rest, rest) / max(1, len(rest)))
    return np.where(heights > DEFLECTION_FACTOR * noise, times_s, np.nan)


def repolarization_times(
    egm: Wave, activations_s: Floats, qrs_on_s: float, qrs_end_s: float, t_end_s: float
) -> Floats:
    """Per unipolar channel, in seconds; NaN without an activation or a rising T wave."""
    slope = slopes(egm, REPOLARIZATION)
    qt_s = t_end_s - qrs_on_s
    clear_s = qrs_end_s + QRS_MARGIN_S
    firsts_s = np.maximum(activations_s + SHORTEST_RECOVERY_QT * qt_s, clear_s)
    lasts_s = np.full(len(firsts_s), t_end_s + LATE_RECOVERY_QT * qt_s)
    times_s, heights = highest_peaks(slope, firsts_s, lasts_s)
    rising = heights > np.maximum(FLAT_MV_S, UPSLOPE_FACTOR * _roughness(slope, clear_s))

    fine = slopes(egm, REPOLARIZATION_FINE)
    fine_s, _ = highest_peaks(fine, times_s - REFINING_S, times_s + REFINING_S)
    clean = np.isfinite(fine_s) & (heights > CLEAN_FACTOR * _roughness(fine, clear_s))
    return np.where(rising, np.where(clean, fine_s, times_s), np.nan)


def _roughness(slope: Wave, first_s: float) -> Floats:
    """Per channel, the median second difference from `first_s` on: noise and mains."""
    first, step = round((first_s - slope.start_s) * slope.fs), round(ROUGHNESS_S * slope.fs)
    bends = np.abs(np.diff(slope.mv[max(0, first) :: max(1, step)], 2, axis=0))
    return np.median(bends, axis=0) if len(bends) else np.full(bends.shape[1], np.inf)
