"""Finds the T wave in a family's average: first across the leads, then in each of them.

The all-lead marks say which wave is the T wave and how long it is. Each lead then gets its own
marks; it leans on the all-lead ones only as far as its own shape leaves doubt.
"""

import math

import numpy as np
from msgspec import Struct

from torsoscope.core.arrays import Floats, Singles
from torsoscope.engine.delineation import geometry, reasons
from torsoscope.engine.delineation.cutter import Cut
from torsoscope.engine.delineation.features import all_lead_features, lead_features
from torsoscope.engine.delineation.resample import resample
from torsoscope.engine.delineation.scorer import Scorers, locate
from torsoscope.engine.delineation.woody import GRID_S, Family, lead_lags

# No T wave fits between a complex and a close nearer than this.
SHORTEST_WINDOW_S = 0.05
# Cycles longer than this no longer lengthen the T wave.
LONGEST_CYCLE_S = 1.5
# The odds, of an end near the place found against none at all, that a T wave needs.
LEAST_ODDS = 1.0
# Candidates within this many rows support each other.
ALL_LEAD_CLUSTER_ROWS = 16.0
LEAD_CLUSTER_STEPS = 8.0
# Leads are read in steps of the all-lead QT, so that one scorer serves rabbit and man.
STEPS_PER_QT = 48
# A lead's T wave may end this many steps after the all-lead one.
LATE_STEPS = 16
# An apex this many steps from the scorer's peak is the peak.
APEX_STEPS = 2
# A T wave is flat if it is lower than this, or than this many times the noise.
FLAT_MV = 0.01
FLAT_NOISE_FACTOR = 4.0


class TWave(Struct, frozen=True, kw_only=True):
    """Marks in rows of the family's grid; per lead, NaN where `lead_reasons` says why."""

    onset: float
    peak: float
    end: float
    onsets: Floats
    peaks: Floats
    ends: Floats
    polarity: Floats
    lead_reasons: tuple[str, ...]


class LeadView(Struct, frozen=True):
    """The ST-T of each lead on its own time scale: step `i` is grid row `first + i * step`."""

    first: float
    step: float
    mv: Floats
    noise_mv: Floats
    features: Singles


def first_candidate(cut: Cut) -> int:
    """The grid row where the search begins."""
    return max(0, math.ceil((cut.qrs_end_s - cut.qrs.t_s) / GRID_S))


def all_lead_view(cut: Cut, family: Family) -> Singles | None:
    """The features of each row from the first candidate on; None if the window is too short."""
    first = first_candidate(cut)
    if (len(family.average) - first) * GRID_S < SHORTEST_WINDOW_S:
        return None
    qrs_mv = math.sqrt(np.einsum("ij,ij->i", family.qrs, family.qrs).max())
    window_s = cut.close_s - cut.qrs_on_s
    cycle_s = min(max(window_s, (cut.qrs.rr_ms or 0.0) / 1000), LONGEST_CYCLE_S)
    return all_lead_features(family.average, qrs_mv, first, cycle_s / GRID_S, cut.unrest)


def all_lead_marks(cut: Cut, family: Family, scorers: Scorers) -> tuple[float, float] | None:
    """The rows of the all-lead peak and end, if there is a T wave that ends within the window."""
    features = all_lead_view(cut, family)
    if features is None:
        return None
    log_odds = scorers.all_lead(features)[:, :, np.newaxis]
    peak, end, odds = _peaks_and_ends(log_odds, ALL_LEAD_CLUSTER_ROWS)
    if odds[0] < LEAST_ODDS or math.isnan(peak[0]):
        return None
    return first_candidate(cut) + float(peak[0]), first_candidate(cut) + float(end[0])


def lead_view(cut: Cut, family: Family, peak: float, end: float) -> LeadView:
    first = first_candidate(cut)
    step = (end + (cut.qrs.t_s - cut.qrs_on_s) / GRID_S) / STEPS_PER_QT
    rows = np.arange(0.0, min(len(family.average), end + LATE_STEPS * step) - first, step)
    mv = resample(family.average[first:], rows, max(1.0, 2 * step))
    noise_mv = geometry.noise_levels(family.average, first)
    features = lead_features(mv, noise_mv, (peak - first) / step, (end - first) / step)
    return LeadView(first, step, mv, noise_mv, features)


def find_t_wave(cut: Cut, family: Family, scorers: Scorers, tangent: bool) -> TWave | str:
    """The latest beat's T wave, or the reason why it has none."""
    marks = all_lead_marks(cut, family, scorers)
    if marks is None:
        return _why_none(cut, family)
    peak, end = marks
    view = lead_view(cut, family, peak, end)
    peaks, ends, _ = _peaks_and_ends(scorers.lead(view.features), LEAD_CLUSTER_STEPS)
    onsets, peaks, heights = geometry.shape(view.mv, peaks, ends, APEX_STEPS)
    tall = np.abs(heights) > np.maximum(FLAT_MV, FLAT_NOISE_FACTOR * view.noise_mv)
    if not tall.any():
        return reasons.FLAT
    onsets, peaks, ends = view.first + view.step * np.array((onsets, peaks, ends))
    weights = heights[tall] ** 2
    onset, peak = (float(weights @ rows[tall] / weights.sum()) for rows in (onsets, peaks))
    if peak >= end:
        return reasons.UNCLEAR
    family.t_rows = (onset, end)

    limb = ends - peaks
    beat = (family.average, family.latest, family.scatter)
    peak_lags = lead_lags(*beat, peaks - limb / 2, peaks + limb / 2)
    ends += lead_lags(*beat, peaks + limb / 3, ends + limb / 3)
    peaks += peak_lags
    onsets += peak_lags
    ordered = peaks < ends
    why = np.where(ordered, np.where(tall, "", reasons.FLAT), reasons.UNCLEAR).astype(object)
    if tangent:
        ends = geometry.tangent_ends(family.latest, peaks, ends)
        why[(why == "") & np.isnan(ends)] = reasons.NO_TANGENT
        norm = np.linalg.norm(family.latest, axis=1, keepdims=True)
        end = float(geometry.tangent_ends(norm, np.array([peak]), np.array([end]))[0])
        if math.isnan(end):
            return reasons.NO_TANGENT
    why[~cut.good] = reasons.BAD_LEAD
    found = why == ""
    onsets, peaks, ends = np.where(found, (onsets, peaks, ends), np.nan)
    return TWave(
        onset=onset,
        peak=peak,
        end=end,
        onsets=onsets,
        peaks=peaks,
        ends=ends,
        polarity=np.where(found, np.sign(heights), 0.0),
        lead_reasons=tuple(why),
    )


def _peaks_and_ends(log_odds: Floats, width: float) -> tuple[Floats, Floats, Floats]:
    """From (peak and end, rows, columns): each column's peak, its end, and the end's odds."""
    _, n_rows, n_columns = log_odds.shape
    ends, odds = locate(log_odds[1], np.full(n_columns, float(n_rows)), width)
    peaks, _ = locate(log_odds[0], ends - width / 4, width)
    return peaks, ends, odds


def _why_none(cut: Cut, family: Family) -> str:
    st_t = family.average[first_candidate(cut) :]
    if len(st_t) * GRID_S < SHORTEST_WINDOW_S:
        return cut.closed_by or reasons.UNCLEAR
    return cut.closed_by or reasons.UNCLEAR
