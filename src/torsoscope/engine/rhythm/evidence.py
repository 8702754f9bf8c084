"""Adds what the model is not shown to its odds: the waves' size, and how all leads repeat."""

import functools
import math
from typing import NamedTuple

from torsoscope.core.settings import HOP_S, SPECIES, Species
from torsoscope.engine.rhythm.history import time_scale
from torsoscope.engine.rhythm.lead_votes import Look, softplus
from torsoscope.engine.rhythm.morphology import MANY_LEADS, MorphologyFollower

# Stands for the model's log-odds where a ventricular rhythm is ruled out.
RULED_OUT = -10.0
# Waves under this RMS (0.085 mV from peak to peak) are no ventricular rhythm, whatever their
# shape. Up to twice that they are ever less likely to be noise.
FLAT_MV, SMALL_DOUBT = 0.03, 4.0
# VF begins coarse. When the ventricles stand still, atrial waves and noise are left: so to begin,
# it must have this share of the usual RMS, up to a limit.
STANDSTILL_SHARE, STANDSTILL_MV = 0.2, 0.09
USUAL_MEMORY_S, STANDSTILL_MEMORY_S = 8.0, 120.0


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


class Evidence:
    def __init__(self, species: Species) -> None:
        # Flutter leaves no diastole, so its limit follows the QT as much as the cycle of VF.
        self._flutter_share = math.sqrt(
            time_scale(species) * species.qt_ms / SPECIES["human"].qt_ms
        )
        self._hop_s = HOP_S * time_scale(species)
        self._usual_mv = 0.0

    def of_vt(self, look: Look, *, under_way: bool) -> float:
        """Log-odds of any ventricular tachyarrhythmia, against all else. Call it every hop."""
        flat_mv = FLAT_MV
        if not under_way:
            flat_mv = min(max(FLAT_MV, STANDSTILL_SHARE * self._usual_mv), STANDSTILL_MV)
        smallness = math.log2(2 * flat_mv / look.rms_mv) if look.rms_mv < 2 * flat_mv else 0.0
        memory_s = STANDSTILL_MEMORY_S if smallness else USUAL_MEMORY_S
        # A lone artefact must not make the waves after it look small.
        rms_mv = min(look.rms_mv, 2 * self._usual_mv + FLAT_MV)
        self._usual_mv += (rms_mv - self._usual_mv) * self._hop_s / memory_s
        if smallness > 1:
            return RULED_OUT
        return look.ventricular + _trust(look.n_leads).agreement - SMALL_DOUBT * smallness

    def of_vf(
        self, look: Look, ventricular: float, shape: MorphologyFollower, *, expected: bool
    ) -> float:
        """Log-odds of VF or flutter, against all else; `ventricular` is from `of_vt`."""
        trust = _trust(look.n_leads)
        vf_over_vt = look.vf_over_vt + trust.lean
        if shape.name == "monomorphic":
            too_fast = shape.cycle_s <= trust.flutter_s * self._flutter_share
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
