"""Where the T vector points: against the QRS, and against the baseline beat's first axis."""

import math

import numpy as np

from torsoscope.core.arrays import Floats
from torsoscope.core.kernels import lean_kernel
from torsoscope.core.marker import Marker, Measured
from torsoscope.markers.twave.context import Context
from torsoscope.markers.twave.numerics import interpolate, lengths, vertex
from torsoscope.markers.twave.papers import ARINI
from torsoscope.markers.twave.twave import DIPOLE, TWave

MARKERS = (
    Marker(
        column="theta_rt_deg",
        label="θRT",
        unit="°",
        meaning="Angle between the QRS and T vectors",
        paper=ARINI,
        table="beat",
        min_leads=DIPOLE,
        decimals=0,
    ),
    Marker(
        column="theta_pt_deg",
        label="θPT",
        unit="°",
        meaning="Angle between the T vector and the baseline beat's main axis",
        paper=ARINI,
        table="beat",
        min_leads=DIPOLE,
        decimals=0,
    ),
)

# The paper's stretch around the R peak; we take a vector every millisecond of it.
_QRS_SPAN_MS = 30


def compute(context: Context) -> Measured:
    measured = Measured()
    measured.put("theta_rt_deg", _theta_rt(context.beat), "no QRS vector")
    if context.baseline is None:
        reason = f"needs a baseline, or {context.settings.run_beats} like beats"
        measured.reasons["theta_pt_deg"] = reason
    else:
        reason = f"needs {DIPOLE} of the baseline's leads"
        measured.put("theta_pt_deg", theta_pt_deg(context.beat, context.baseline), reason)
    return measured


def _theta_rt(beat: TWave) -> float:
    return _mean_angle(beat.shared(_qrs_vectors), beat.shared(_t_vector))


def _qrs_vectors(beat: TWave) -> Floats:
    """Around the R peak; zero if there is no QRS."""
    path = beat.loop.path
    start = max(round(beat.position(beat.qrs_on_s or 0.0)), 0)
    stop = round(beat.position(beat.qrs_end_s or beat.t_on_s))
    if stop <= start:
        return np.zeros((1, DIPOLE))
    # From the onset's level: a premature complex may begin on a T wave that is taller than itself.
    length = lengths(path[start : stop + 1] - path[start])
    r_peak = start + vertex(length, int(length[: stop - start].argmax()))
    step = beat.wave.fs / 1000
    return interpolate(path, r_peak - step * _QRS_SPAN_MS / 2, step, _QRS_SPAN_MS + 1)


def theta_pt_deg(beat: TWave, baseline: TWave) -> float:
    """NaN if the two beats cannot be compared."""
    shared = beat.independent & baseline.independent
    if np.count_nonzero(shared) < DIPOLE or None in (beat.qrs_on_s, baseline.qrs_on_s):
        return math.nan
    axis, t_peak = baseline.shared(_main_axis), beat.loop.axes @ beat.shared(_t_vector)
    return _mean_angle(t_peak[shared[beat.independent]][None], axis[shared[baseline.independent]])


def _main_axis(beat: TWave) -> Floats:
    # An axis has no sign of its own. The paper's points along the QRS: in its Table 2, θPT is near
    # θRT in both control groups (137° and 149° paced, 35° and 41° not). Ours, along the T wave.
    towards = _qrs_vectors(beat).mean(axis=0) if beat.as_papers else _t_vector(beat)
    return beat.loop.axes[:, 0] * math.copysign(1, towards[0])


def _t_vector(beat: TWave) -> Floats:
    return interpolate(beat.loop.path, float(beat.loop.t_peak), 1.0, 1)[0]


@lean_kernel
def _mean_angle(vectors: Floats, reference: Floats) -> float:
    """The angle, in degrees, of the mean cosine between `reference` and each row."""
    cosines, count = 0.0, 0
    for row in range(len(vectors)):
        cross = own = other = 0.0
        for k in range(len(reference)):
            cross += vectors[row, k] * reference[k]
            own += vectors[row, k] * vectors[row, k]
            other += reference[k] * reference[k]
        if own * other > 0:
            cosines += cross / math.sqrt(own * other)
            count += 1
    return math.degrees(math.acos(min(max(cosines / count, -1.0), 1.0))) if count else math.nan
