"""Finds the T wave in a family's average: first across the leads, then in each of them.

The all-lead marks say which wave is the T wave and how long it is. Each lead then gets its own
marks; it leans on the all-lead ones only as far as its own shape leaves doubt.
"""

import math

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.kernels import kernel
from torsoscope.core.settings import Settings
from torsoscope.engine.delineation import absence, geometry, reasons, warp
from torsoscope.engine.delineation.all_lead import AllLead, chances, read_marks
from torsoscope.engine.delineation.cutter import Cut
from torsoscope.engine.delineation.lead_view import LeadView, lead_view
from torsoscope.engine.delineation.outline import outline
from torsoscope.engine.delineation.scorer import Scorer, locate
from torsoscope.engine.delineation.weights import Weights
from torsoscope.engine.delineation.woody import Family, first_candidate

# A lead's T wave needs this probability of ending near the place found, and its candidates
# may spread over no more than this many steps (RMS).
LEAST_PROBABILITY = 0.45
LARGEST_SPREAD = 6.5
# Candidates support each other within this share of their time from the fiducial.
END_CLUSTER_SHARE = 0.3
PEAK_CLUSTER_SHARE = 0.2
# An end this near to where the search stops may be no more than that.
EDGE_STEPS = 1.5
# Leads scored at once: few enough for their features to stay in the cache.
BLOCK_LEADS = 32
# An apex this many steps from the scorer's peak is the peak.
APEX_STEPS = 2
# Of a wave that is cut off, a lead's apex lies within this share of the all-lead peak's time.
APEX_SHARE = 0.15


class TWave(Struct, frozen=True, kw_only=True):
    """Onset, peak and end in rows of the family's grid; NaN where a reason says why."""

    qrs_end: float
    rows: tuple[float, float, float]
    reason: str = ""
    confidence: float | None = None
    lead_rows: Floats  # (3, leads)
    lead_reasons: tuple[str, ...]
    polarity: Floats


def no_t_wave(cut: Cut, reason: str, qrs_end: float = math.nan) -> TWave:
    return TWave(
        qrs_end=qrs_end,
        rows=(math.nan,) * 3,
        reason=reason,
        lead_rows=np.full((3, len(cut.good)), np.nan),
        lead_reasons=tuple(reason if good else reasons.BAD_LEAD for good in cut.good),
        polarity=np.zeros(len(cut.good)),
    )


def find_t_wave(cut: Cut, family: Family, weights: Weights, settings: Settings) -> TWave:
    """The latest beat's T wave, as much of it as there is."""
    qrs_on = (cut.qrs_on_s - cut.qrs.t_s) / family.grid_s
    marks = read_marks(chances(weights, outline(cut, family), family), family, qrs_on)
    first = first_candidate(cut) if math.isnan(marks.qrs_end) else math.ceil(marks.qrs_end)
    if first < marks.peak < marks.end and not cut.too_short:
        view = lead_view(family, marks, qrs_on)
        return _whole(cut, family, marks, view, weights.lead, settings.t_end == "tangent")
    reason = absence.why_none(cut, family, first)
    if cut.closed_by and reason != reasons.FLAT and first < marks.peak:
        return _peak_alone(cut, family, marks, first) or no_t_wave(cut, reason, marks.qrs_end)
    return no_t_wave(cut, reason, marks.qrs_end)


def _lead_marks(view: LeadView, scorer: Scorer) -> tuple[Floats, Floats, Mask]:
    """The step of each lead's rough peak and of its end, and whether that end is in doubt."""
    blocks = (slice(lead, lead + BLOCK_LEADS) for lead in range(0, view.mv.shape[1], BLOCK_LEADS))
    log_odds = np.concatenate([scorer(view.features(leads), view.shared) for leads in blocks])
    return _locate_all(log_odds, view.first / view.step)


@kernel
def _locate_all(log_odds: Floats, first: float) -> tuple[Floats, Floats, Mask]:
    n_leads, _, n_steps = log_odds.shape
    peaks, ends, unsure = np.empty(n_leads), np.empty(n_leads), np.empty(n_leads, np.bool_)
    for lead in range(n_leads):
        end, chance, spread = locate(log_odds[lead, 1], float(n_steps), first, END_CLUSTER_SHARE)
        peak, _, _ = locate(log_odds[lead, 0], end - 2, first, PEAK_CLUSTER_SHARE)
        vague = chance < LEAST_PROBABILITY or spread > LARGEST_SPREAD
        peaks[lead], ends[lead], unsure[lead] = peak, end, vague or end > n_steps - EDGE_STEPS
    return peaks, ends, unsure


def _whole(
    cut: Cut, family: Family, marks: AllLead, view: LeadView, scorer: Scorer, tangent: bool
) -> TWave:
    peaks, ends, unsure = _lead_marks(view, scorer)
    onsets, peaks, heights = geometry.shape(view.mv, peaks, ends, APEX_STEPS)
    tall = np.abs(heights) > absence.least_height_mv(view.noise_mv)
    if not tall.any():
        return no_t_wave(cut, absence.why_none(cut, family, int(view.first)), marks.qrs_end)
    weights = (tall * heights) ** 2
    rows = view.first + view.step * np.array((onsets, peaks, ends))
    onset, peak, _ = geometry.lead_means(rows, weights)
    family.t_rows = (onset, marks.end) if peak < marks.end else None
    lags = warp.lags(family.average, family.latest, rows)
    rows += lags
    onset_lag, peak_lag, end_lag = geometry.lead_means(lags, weights)
    onset, peak, end = onset + onset_lag, peak + peak_lag, marks.end + end_lag
    if peak >= end:
        return no_t_wave(cut, reasons.UNCLEAR, marks.qrs_end)

    doubts = [(reasons.UNCLEAR, unsure | ~tall | ~(rows[1] < rows[2]))]
    if tangent:
        rms = np.linalg.norm(family.latest, axis=1, keepdims=True)
        end = float(geometry.tangent_ends(rms, np.array([peak]), np.array([end]))[0])
        if math.isnan(end):
            return no_t_wave(cut, reasons.NO_TANGENT, marks.qrs_end)
        rows[2] = geometry.tangent_ends(family.latest, rows[1], rows[2])
        doubts.insert(0, (reasons.NO_TANGENT, np.isnan(rows[2])))
    if not tall.all():
        st_t = view.mv[min(APEX_STEPS, int(view.peak)) : math.ceil(view.end) + 1]
        doubts.append((reasons.FLAT, ~tall & absence.is_low(family, st_t)))
    # A lead gets the last of these reasons that applies.
    lead_reasons = [""] * len(tall)
    for reason, applies in (*doubts, (reasons.BAD_LEAD, ~cut.good)):
        for lead in applies.nonzero()[0].tolist():
            lead_reasons[lead], rows[:, lead], heights[lead] = reason, np.nan, 0
    return TWave(
        qrs_end=marks.qrs_end,
        rows=(onset, peak, end),
        confidence=marks.confidence,
        lead_rows=rows,
        lead_reasons=tuple(lead_reasons),
        polarity=np.sign(heights),
    )


def _peak_alone(cut: Cut, family: Family, marks: AllLead, first: int) -> TWave | None:
    """The peak of a wave whose end is cut off, in the leads where its apex is in the window."""
    st_t, near = family.latest[first:], marks.peak - first
    peaks, heights = geometry.apexes(st_t, near, math.ceil(APEX_SHARE * marks.peak))
    tall = np.abs(heights) > absence.least_height_mv(family.noise_mv)
    if not tall.any():
        return None
    found = no_t_wave(cut, cut.closed_by, marks.qrs_end)
    found.lead_rows[1, tall], found.polarity[tall] = first + peaks[tall], np.sign(heights[tall])
    peak = first + float(np.average(peaks[tall], weights=heights[tall] ** 2))
    return replace(found, rows=(math.nan, peak, math.nan))
