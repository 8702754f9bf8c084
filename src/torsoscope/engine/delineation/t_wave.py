"""Finds the T wave in a family's average: first across the leads, then in each of them.

The all-lead marks say which wave is the T wave and how long it is. Each lead then gets its own
marks; it leans on the all-lead ones only as far as its own shape leaves doubt.
"""

import math

import numpy as np
from msgspec import Struct

from torsoscope.core.arrays import Floats, Singles
from torsoscope.engine.delineation import end_priors, geometry, reasons, warp
from torsoscope.engine.delineation.cutter import Cut
from torsoscope.engine.delineation.features import all_lead_features, lead_features, lead_weights
from torsoscope.engine.delineation.resample import resample
from torsoscope.engine.delineation.scorer import Scorers, locate
from torsoscope.engine.delineation.woody import GRID_S, Family, first_candidate

# No T wave fits between a complex and a close nearer than this.
SHORTEST_WINDOW_S = 0.05
# Cycles longer than this no longer lengthen the T wave.
LONGEST_CYCLE_S = 1.5
# A human T wave ends about this long after the fiducial, times the cycle (s) to this power.
USUAL_END_S = 0.37
USUAL_END_POWER = 0.4
# Across the leads and in each, a T wave needs this probability of ending near the place found,
# and not elsewhere or nowhere.
LEAST_PROBABILITY = 0.45
# The next beat is told where this many like beats seemed to end.
RECENT_BEATS = 5
# Candidates support each other within this share of their time from the fiducial.
END_CLUSTER_SHARE = 0.3
PEAK_CLUSTER_SHARE = 0.2
# Leads are read in steps of the all-lead QT, so that one scorer serves rabbit and man.
STEPS_PER_QT = 48
# A lead's T wave may end this many steps after the all-lead one.
LATE_STEPS = 16
# An end this near to where the search stops may be no more than that.
EDGE_STEPS = 1.5
# Leads scored at once: few enough for their features to stay in the cache.
BLOCK_LEADS = 32
# An apex this many steps from the scorer's peak is the peak.
APEX_STEPS = 2
# A T wave is flat if it is lower than this, or than this many times the noise.
FLAT_MV = 0.01
FLAT_NOISE_FACTOR = 4.0
# In telling why there is no T wave: rows that the complex takes to die away, the share of the
# window that is free of the P wave, and the share of its top speed at which a wave still moves.
SETTLING_ROWS = 4
BEFORE_P_SHARE = 0.6
MOVING_SHARE = 0.25
# At a fast rate the P wave stands where a T wave would. In shares of its time from the QRS onset:
# it rises within the first, and the next QRS follows its end within the second.
P_RISE_SHARE, P_TO_QRS_SHARE = 0.14, 0.35
# Before it, nothing moves by this share of its height.
P_FLAT_SHARE = 0.3


class TWave(Struct, frozen=True):
    """Onset, peak and end in rows of the family's grid."""

    rows: tuple[float, float, float]
    lead_rows: Floats  # (3, leads); NaN where `lead_reasons` says why
    polarity: Floats
    lead_reasons: tuple[str, ...]
    confidence: float


class LeadView(Struct, frozen=True):
    """The ST-T of each lead on its own time scale: step `i` is grid row `first + i * step`."""

    first: float
    step: float
    mv: Floats
    noise_mv: Floats
    # The steps of the all-lead marks.
    peak: float
    end: float

    def features(self, leads: slice) -> Singles:
        mv = np.ascontiguousarray(self.mv[:, leads], np.float32)
        return lead_features(mv, self.noise_mv[leads], self.peak, self.end)


def all_lead_view(cut: Cut, family: Family) -> Singles | None:
    """The features of each row from the first candidate on; None if the window is too short."""
    first = first_candidate(cut)
    if (len(family.average) - first) * GRID_S < SHORTEST_WINDOW_S:
        return None
    noise_mv = family.noise_mv + np.sqrt(family.scatter)
    weights = lead_weights(family.average, first, noise_mv)
    qrs_mv = math.sqrt((family.qrs**2 @ weights**2).max())
    window_s = cut.close_s - cut.qrs_on_s
    cycle_s = min(max(window_s, (cut.qrs.rr_ms or 0.0) / 1000), LONGEST_CYCLE_S)
    usual_end_s = USUAL_END_S * cycle_s**USUAL_END_POWER
    return all_lead_features(
        family.average,
        weights,
        qrs_mv,
        math.sqrt(noise_mv**2 @ weights**2),
        first,
        cycle_s / GRID_S,
        usual_end_s / GRID_S,
        cut.unrest,
    )


def all_lead_marks(cut: Cut, family: Family, scorers: Scorers) -> tuple[float, float] | None:
    """The rows of the all-lead peak and end, if there is a T wave that ends within the window."""
    features = all_lead_view(cut, family)
    if features is None:
        return None
    log_odds = scorers.all_lead(features)[:, :, np.newaxis]
    first, recent = first_candidate(cut), family.recent_ends
    ends = log_odds[1, :, 0]
    end_priors.weigh_shape(ends, features, first)
    family.recent_ends = (*recent, first + int(ends.argmax()))[-RECENT_BEATS:]
    end_priors.weigh_history(ends, first, recent)
    peak, end, probability = _peaks_and_ends(log_odds, float(first))
    if probability[0] < LEAST_PROBABILITY or math.isnan(peak[0]):
        return None
    return first + float(peak[0]), first + float(end[0])


def lead_view(cut: Cut, family: Family, peak: float, end: float) -> LeadView:
    first = first_candidate(cut)
    step = (end + (cut.qrs.t_s - cut.qrs_on_s) / GRID_S) / STEPS_PER_QT
    rows = np.arange(0.0, min(len(family.average), end + LATE_STEPS * step) - first, step)
    mv = resample(family.average[first:], rows, max(1.0, 2 * step))
    return LeadView(first, step, mv, family.noise_mv, (peak - first) / step, (end - first) / step)


def find_t_wave(cut: Cut, family: Family, scorers: Scorers, tangent: bool) -> TWave | str:
    """The latest beat's T wave, or the reason why it has none."""
    if cut.too_short:
        return cut.closed_by
    marks = all_lead_marks(cut, family, scorers)
    if marks is None:
        return _why_none(cut, family)
    if _is_p_wave(cut, family, *marks):
        return reasons.FLAT
    view, end = lead_view(cut, family, *marks), marks[1]
    log_odds = np.empty((2, *view.mv.shape))
    for first in range(0, len(cut.good), BLOCK_LEADS):
        leads = slice(first, first + BLOCK_LEADS)
        log_odds[:, :, leads] = scorers.lead(view.features(leads))
    peaks, ends, probabilities = _peaks_and_ends(log_odds, view.first / view.step)
    onsets, peaks, heights = geometry.shape(view.mv, peaks, ends, APEX_STEPS)
    tall = np.abs(heights) > _flat_mv(view.noise_mv)
    if not tall.any():
        return reasons.FLAT
    weights = (tall * heights) ** 2
    rows = view.first + view.step * np.array((onsets, peaks, ends))
    onset, peak, _ = geometry.lead_means(rows, weights)
    family.t_rows = (onset, end) if peak < end else None
    lags = warp.lags(family.average, family.latest, rows)
    rows += lags
    onset_lag, peak_lag, end_lag = geometry.lead_means(lags, weights)
    onset, peak, end = onset + onset_lag, peak + peak_lag, end + end_lag
    if peak >= end:
        return reasons.UNCLEAR

    # A lead gets the last of these reasons that applies.
    unsure = (probabilities < LEAST_PROBABILITY) | (ends > len(view.mv) - EDGE_STEPS)
    doubts = [(reasons.UNCLEAR, unsure | ~(rows[1] < rows[2]))]
    if tangent:
        rms = np.linalg.norm(family.latest, axis=1, keepdims=True)
        end = float(geometry.tangent_ends(rms, np.array([peak]), np.array([end]))[0])
        if math.isnan(end):
            return reasons.NO_TANGENT
        rows[2] = geometry.tangent_ends(family.latest, rows[1], rows[2])
        doubts.insert(0, (reasons.NO_TANGENT, np.isnan(rows[2])))
    confidence = float(np.average(probabilities, weights=weights))
    lead_reasons = [""] * len(tall)
    for reason, applies in (*doubts, (reasons.FLAT, ~tall), (reasons.BAD_LEAD, ~cut.good)):
        for lead in applies.nonzero()[0].tolist():
            lead_reasons[lead], rows[:, lead], heights[lead] = reason, np.nan, 0
    return TWave((onset, peak, end), rows, np.sign(heights), tuple(lead_reasons), confidence)


def _peaks_and_ends(log_odds: Floats, first: float) -> tuple[Floats, Floats, Floats]:
    """From (peak and end, rows, columns): each column's peak, its end, and the end's probability.

    Row 0 lies `first` rows after the fiducial.
    """
    _, n_rows, n_columns = log_odds.shape
    ends, probabilities = locate(
        log_odds[1], np.full(n_columns, float(n_rows)), first, END_CLUSTER_SHARE
    )
    peaks, _ = locate(log_odds[0], ends - 2, first, PEAK_CLUSTER_SHARE)
    return peaks, ends, probabilities


def _is_p_wave(cut: Cut, family: Family, peak: float, end: float) -> bool:
    """Whether the wave at these rows is narrow, follows a flat ST-T and leads to the next QRS."""
    onset, close = (cut.qrs_on_s - cut.qrs.t_s) / GRID_S, len(family.average)
    if cut.closed_by != reasons.CUT_OFF or close - end > P_TO_QRS_SHARE * (end - onset):
        return False
    # In noise the scorer may have put the peak on the flat part.
    sizes = np.linalg.norm(family.average[int(peak) : int(end) + 1], axis=1)
    apex = int(peak) + int(sizes.argmax())
    foot = max(0, round(apex - P_RISE_SHARE * (apex - onset)))
    st_t = family.average[first_candidate(cut) + SETTLING_ROWS : foot]
    if len(st_t) < SETTLING_ROWS:
        return False
    level = st_t.mean(axis=0)
    height = np.linalg.norm(family.average[apex] - level)
    return bool(np.linalg.norm(st_t - level, axis=1).max() < P_FLAT_SHARE * height)


def _why_none(cut: Cut, family: Family) -> str:
    first = first_candidate(cut)
    st_t = family.average[first:]
    if len(st_t) * GRID_S < SHORTEST_WINDOW_S or cut.closed_by not in ("", reasons.CUT_OFF):
        return cut.closed_by or reasons.UNCLEAR
    early = st_t[SETTLING_ROWS : round(BEFORE_P_SHARE * len(st_t))]
    if (np.ptp(early, axis=0) < 2 * _flat_mv(family.noise_mv)).all():
        return reasons.FLAT
    speed = np.linalg.norm(st_t[SETTLING_ROWS:] - st_t[:-SETTLING_ROWS], axis=1)
    if cut.closed_by and speed[-2 * SETTLING_ROWS :].max() > MOVING_SHARE * speed.max():
        return cut.closed_by
    return reasons.UNCLEAR


def _flat_mv(noise_mv: Floats) -> Floats:
    return np.maximum(FLAT_MV, FLAT_NOISE_FACTOR * noise_mv)
