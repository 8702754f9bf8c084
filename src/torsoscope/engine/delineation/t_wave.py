"""Finds the T wave in a family's average: first across the leads, then in each of them.

The all-lead marks say which wave is the T wave and how long it is. Each lead then gets its own
marks; it leans on the all-lead ones only as far as its own shape leaves doubt.
"""

import math

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.kernels import inlined, kernel
from torsoscope.core.settings import Settings
from torsoscope.engine.delineation import absence, reasons
from torsoscope.engine.delineation.all_lead import AllLead, chances, read_marks
from torsoscope.engine.delineation.cutter import Cut
from torsoscope.engine.delineation.geometry import apexes, lead_shape, tangent_ends
from torsoscope.engine.delineation.lead_view import LeadView, lead_view
from torsoscope.engine.delineation.outline import outline
from torsoscope.engine.delineation.scorer import Scorer, locate
from torsoscope.engine.delineation.warp import mark_lags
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

# Onset, peak and end.
_Marks = tuple[float, float, float]


class TWave(Struct, frozen=True, kw_only=True):
    """Onset, peak and end in rows of the family's grid; NaN where a reason says why."""

    qrs_end: float
    rows: _Marks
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


def _whole(
    cut: Cut, family: Family, marks: AllLead, view: LeadView, scorer: Scorer, tangent: bool
) -> TWave:
    blocks = (slice(lead, lead + BLOCK_LEADS) for lead in range(0, len(cut.good), BLOCK_LEADS))
    log_odds = np.concatenate([scorer(view.features(leads), view.shared) for leads in blocks])
    least_mv = absence.least_height_mv(view.noise_mv)
    rows, heights, unclear = _lead_marks(log_odds, view.mv, view.first, view.step, least_mv)
    if not (n_tall := np.count_nonzero(heights)):
        return no_t_wave(cut, absence.why_none(cut, family, view.first), marks.qrs_end)
    (onset, peak, _), lags = _carry_back(family.average, family.latest, rows, heights, unclear)
    family.t_rows = (onset, marks.end) if peak < marks.end else None
    onset, peak, end = onset + lags[0], peak + lags[1], marks.end + lags[2]
    if peak >= end:
        return no_t_wave(cut, reasons.UNCLEAR, marks.qrs_end)

    doubts = [(reasons.UNCLEAR, unclear)]
    if tangent:
        rms = np.linalg.norm(family.latest, axis=1, keepdims=True)
        end = float(tangent_ends(rms, np.array([peak]), np.array([end]))[0])
        if math.isnan(end):
            return no_t_wave(cut, reasons.NO_TANGENT, marks.qrs_end)
        rows[2] = tangent_ends(family.latest, rows[1], rows[2])
        doubts.insert(0, (reasons.NO_TANGENT, np.isnan(rows[2])))
    if n_tall < len(heights):
        st_t = view.mv[min(APEX_STEPS, int(view.peak)) : math.ceil(view.end) + 1]
        doubts.append((reasons.FLAT, (heights == 0) & absence.is_low(family, st_t)))
    # A lead gets the last of these reasons that applies.
    lead_reasons = [""] * len(heights)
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


@kernel
def _lead_marks(
    log_odds: Floats, mv: Floats, first: int, step: float, least_mv: Floats
) -> tuple[Floats, Floats, Mask]:
    """From a `LeadView` and its scores: each lead's rows of onset, peak and end, its signed height
    (0 if that is too low), and whether its wave is unclear."""
    n_steps, n_leads = mv.shape
    rows, heights = np.empty((3, n_leads)), np.empty(n_leads)
    unclear, before = np.empty(n_leads, np.bool_), first / step
    for lead in range(n_leads):
        end, chance, spread = locate(log_odds[lead, 1], float(n_steps), before, END_CLUSTER_SHARE)
        peak, _, _ = locate(log_odds[lead, 0], end - 2, before, PEAK_CLUSTER_SHARE)
        onset, peak, height = lead_shape(mv, lead, peak, end, APEX_STEPS)
        for mark, place in enumerate((onset, peak, end)):
            rows[mark, lead] = first + step * place
        heights[lead] = height if abs(height) > least_mv[lead] else 0.0
        vague = chance < LEAST_PROBABILITY or spread > LARGEST_SPREAD
        unclear[lead] = vague or end > n_steps - EDGE_STEPS or not heights[lead]
    return rows, heights, unclear


@kernel
def _carry_back(
    average: Floats, latest: Floats, rows: Floats, heights: Floats, unclear: Mask
) -> tuple[_Marks, _Marks]:
    """Move `rows` from the average to the latest beat; a wave that then ends before its peak is
    `unclear`. Returns the means over the leads of the rows as they were, and of their lags."""
    lags, means = mark_lags(average, latest, rows), _means(rows, heights)
    for lead in range(len(heights)):
        for mark in range(3):
            rows[mark, lead] += lags[mark, lead]
        unclear[lead] |= not rows[1, lead] < rows[2, lead]
    return means, _means(lags, heights)


@inlined
def _means(rows: Floats, heights: Floats) -> _Marks:
    """Weighted by the heights' squares; a lead of no height may hold NaN."""
    onset = peak = end = total = 0.0
    for lead in range(len(heights)):
        weight = heights[lead] ** 2
        if weight:
            onset += weight * rows[0, lead]
            peak += weight * rows[1, lead]
            end += weight * rows[2, lead]
            total += weight
    return onset / total, peak / total, end / total


def _peak_alone(cut: Cut, family: Family, marks: AllLead, first: int) -> TWave | None:
    """The peak of a wave whose end is cut off, in the leads where its apex is in the window."""
    st_t, near = family.latest[first:], marks.peak - first
    peaks, heights = apexes(st_t, near, math.ceil(APEX_SHARE * marks.peak))
    tall = np.abs(heights) > absence.least_height_mv(family.noise_mv)
    if not tall.any():
        return None
    found = no_t_wave(cut, cut.closed_by, marks.qrs_end)
    found.lead_rows[1, tall], found.polarity[tall] = first + peaks[tall], np.sign(heights[tall])
    peak = first + float(np.average(peaks[tall], weights=heights[tall] ** 2))
    return replace(found, rows=(math.nan, peak, math.nan))
