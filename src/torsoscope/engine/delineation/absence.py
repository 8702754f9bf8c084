"""Says truly why a beat or a lead has no T wave."""

import numpy as np

from torsoscope.core.arrays import Floats, Mask
from torsoscope.engine.delineation import reasons
from torsoscope.engine.delineation.cutter import Cut
from torsoscope.engine.delineation.woody import Family

# A T wave cannot be measured if it is lower than this, or than this many times the noise.
FLAT_MV = 0.01
FLAT_NOISE_FACTOR = 4.0
# Whatever the noise, nothing is called flat that spans more than this share of its QRS.
FLAT_QRS_SHARE = 0.12
# No T wave fits between a complex and a close that is fewer rows away.
FEWEST_ROWS = 12
# Rows that the complex takes to die away, the share of the window that is free of the P wave,
# and the share of its top speed at which a wave still moves.
SETTLING_ROWS = 4
BEFORE_P_SHARE = 0.5
MOVING_SHARE = 0.25
# A longer window would show a T wave's peak, so what still moves at its close is something else.
PEAKLESS_ROWS = 100


def least_height_mv(noise_mv: Floats) -> Floats:
    return np.maximum(FLAT_MV, FLAT_NOISE_FACTOR * noise_mv)


def is_low(family: Family, st_t: Floats) -> Mask:
    """Per lead, whether `st_t` could be called flat beside its QRS."""
    most_mv = np.maximum(FLAT_QRS_SHARE * np.ptp(family.qrs, axis=0), 2 * FLAT_MV)
    return np.ptp(st_t, axis=0) < most_mv


def why_none(cut: Cut, family: Family, first: int) -> str:
    """The reason for a beat in whose ST-T, from row `first` on, no T wave was found."""
    st_t = family.average[first:]
    if len(st_t) < FEWEST_ROWS or cut.too_short or (cut.closed_by and not cut.meets_next_beat):
        return cut.closed_by or reasons.UNCLEAR
    early = st_t[SETTLING_ROWS : round(BEFORE_P_SHARE * len(st_t))]
    still = np.ptp(early, axis=0) < 2 * least_height_mv(family.noise_mv)
    if (still & is_low(family, st_t[SETTLING_ROWS:])).all():
        return reasons.FLAT
    if not cut.closed_by or len(family.average) > PEAKLESS_ROWS:
        return reasons.UNCLEAR
    speed = np.linalg.norm(st_t[SETTLING_ROWS:] - st_t[:-SETTLING_ROWS], axis=1)
    moving = speed[-2 * SETTLING_ROWS :].max() > MOVING_SHARE * speed.max()
    return cut.closed_by if moving else reasons.UNCLEAR
