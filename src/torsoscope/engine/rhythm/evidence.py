"""Adds what the model is not shown to its odds: the waves' size, and how all leads repeat."""

import functools
import math
from typing import NamedTuple

from torsoscope.engine.rhythm.lead_votes import Look, softplus
from torsoscope.engine.rhythm.morphology import MANY_LEADS, MorphologyFollower

# Stands for the model's log-odds where a ventricular rhythm is ruled out.
RULED_OUT = -10.0
# Waves under the first RMS (0.085 mV from peak to peak) are no ventricular rhythm, whatever their
# shape. Up to the second they are ever less likely to be noise.
FLAT_MV, FULL_MV, SMALL_DOUBT = 0.03, 0.06, 4.0


class Trust(NamedTuple):
    """How far this many leads can be trusted."""

    least_leads: int
    # A rhythm with this match and a longer cycle is VT; one with a shorter cycle is flutter.
    regular: float
    flutter_s: float
    # Added to the log-odds of VF against VT: always, and where the cycles hardly match.
    lean: float = 0.0
    lean_if_unlike: float = 0.0
    # Added to those of a ventricular rhythm: the model knows two leads, which noise fools sooner.
    agreement: float = 0.0


# Flutter begins at about 265 a minute. In two leads, experts call a regular wave flutter from
# 180. In a single lead VF may look regular, or like separate complexes, for minutes.
TRUST = (
    Trust(MANY_LEADS, regular=0.8, flutter_s=0.225, lean_if_unlike=4.0, agreement=1.0),
    Trust(2, regular=0.88, flutter_s=0.33),
    Trust(1, regular=0.99, flutter_s=0.225, lean=5.0),
)
# What regularity does to the log-odds of VF against VT, on either side of the flutter rate.
VT_SHIFT, FLUTTER_SHIFT = -8.0, 6.0
# VF that slows down, or is there straight after a shock, has not become VT unless it is regular.
EXPECTED_SHIFT = 2.0
# A polymorphic rhythm with this cycle is VF or torsades, if many leads agree on the cycle.
POLYMORPHIC_VF_S = 0.26
# Cycles hardly match under this.
UNLIKE = 0.72


@functools.cache
def _trust(n_leads: int) -> Trust:
    return next(trust for trust in TRUST if n_leads >= trust.least_leads)


def vt_log_odds(look: Look) -> float:
    """Of any ventricular tachyarrhythmia, against all else."""
    if look.rms_mv < FLAT_MV:
        return RULED_OUT
    smallness = math.log(FULL_MV / look.rms_mv, FULL_MV / FLAT_MV) if look.rms_mv < FULL_MV else 0
    return look.ventricular + _trust(look.n_leads).agreement - SMALL_DOUBT * smallness


def vf_log_odds(
    look: Look, ventricular: float, shape: MorphologyFollower, *, expected: bool
) -> float:
    """Of VF or flutter, against all else; `ventricular` is from `vt_log_odds`."""
    trust = _trust(look.n_leads)
    vf_over_vt = look.vf_over_vt + trust.lean
    if shape.name == "monomorphic":
        too_fast = shape.cycle_s <= trust.flutter_s
    else:
        too_fast = look.n_leads >= MANY_LEADS and 0 < shape.cycle_s <= POLYMORPHIC_VF_S
    if too_fast:
        vf_over_vt += FLUTTER_SHIFT
    elif shape.name == "monomorphic" and shape.match >= trust.regular:
        vf_over_vt = min(vf_over_vt, 0.0) + VT_SHIFT
    elif shape.name and shape.match < UNLIKE:
        vf_over_vt += trust.lean_if_unlike
    if expected and shape.name != "monomorphic":
        vf_over_vt += EXPECTED_SHIFT
    # Against other rhythms, VF has this logit and VT that one less `vf_over_vt`.
    vf = ventricular - softplus(-vf_over_vt)
    return vf - softplus(vf - vf_over_vt)
