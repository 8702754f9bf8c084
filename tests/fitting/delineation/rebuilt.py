"""Real beats, rebuilt as other hearts have them: quicker, crowded, stretched, with a raised ST."""

import numpy as np
from scipy import interpolate

from tests.fitting.delineation.recordings import (
    N_MARKS,
    NEXT_P,
    QRS_ON,
    T_END,
    T_PEAK,
    Annotated,
    low_passed,
)
from torsoscope.engine.signals import Qrs

FS = 500.0
N_BEATS = 2
FIRST_S = 0.25


def whole_beats(record):
    """The beats that have all their marks, and a next beat."""
    marks = record.all_lead[:-1, : T_END + 1]
    return np.flatnonzero(np.isfinite(marks).all(axis=1) & (np.diff(marks) > 0.02).all(axis=1))


def rebuilt_record(record, beat, rng):
    """One marked beat of `record`, repeated."""
    onset_s = record.all_lead[beat, QRS_ON]
    marks = np.vstack([record.all_lead[beat], record.per_lead[beat]]) - onset_s
    _, qrs_s, peak_s, end_s, p_s = marks[0]
    fiducial_s = record.beats[beat].t_s - onset_s
    cycle_s = record.beats[beat + 1].t_s - record.beats[beat].t_s
    shape = _levelled(record, onset_s, cycle_s)
    has_p = end_s + 0.04 < p_s < cycle_s - 0.04 and cycle_s - p_s < 0.3
    # The ventricles' part ends before the next P wave.
    tail_s = max(end_s + 0.02, min(end_s + 0.25, p_s - 0.065 if has_p else cycle_s - 0.03))
    tail_s = min(tail_s, end_s + rng.choice((rng.uniform(0.015, 0.06), 1)))

    # From the beat's own time to the new heart's, piece by piece.
    speed = 1.0 if rng.random() < 0.55 else np.exp(rng.uniform(np.log(0.3), 0))
    new_qrs_s = qrs_s * np.clip(speed * np.exp(rng.normal(0, 0.2 * (speed < 1))), 0.3, 1.1)
    knee_s = rng.choice(
        [qrs_s + rng.uniform(0.2, 0.9) * (peak_s - qrs_s), peak_s, end_s - 0.001], p=(0.6, 0.2, 0.2)
    )
    extra_s = rng.choice([0, rng.uniform(0, 0.7) * end_s, -rng.uniform(0, 0.6) * (knee_s - qrs_s)],
                         p=(0.4, 0.4, 0.2))  # fmt: skip
    old = np.array([-1, 0, qrs_s, knee_s, 3])
    later = new_qrs_s + speed * (old[3:] - qrs_s + extra_s)
    new = np.r_[-speed, 0, new_qrs_s, later]
    qt_s = np.interp(end_s, old, new)

    # The beat before the first is there for its T wave and the P wave on it.
    crowded = rng.random() < 0.65
    rest_s = speed * (rng.uniform(0.02, 0.2) if crowded else rng.uniform(0.2, 0.7))
    cycles_s = np.full(N_BEATS + 1, qt_s + rest_s)
    if cut_off := rng.random() < 0.12:
        cycles_s[-1] = max(new_qrs_s + 0.07 * speed, qt_s * rng.uniform(0.55, 0.97))
    onsets_s = FIRST_S - cycles_s[0] + np.r_[0, np.cumsum(cycles_s)]
    times_s = np.arange(0, onsets_s[-1] + 0.13, 1 / FS)
    mv = np.zeros((len(times_s), record.mv.shape[1]))

    how = rng.choice(("added", "no P", "joined"), p=(0.55, 0.2, 0.25))
    how = (
        "no P" if how == "added" and not has_p else "added" if how == "joined" and cut_off else how
    )
    # Joined beats are cut this long before their QRS, wherever the P wave is.
    before_s = min(rng.uniform(0.2, 0.9) * rest_s / speed, 0.3, cycle_s - end_s)
    p_gain = np.exp(rng.normal(0.1, 0.35))
    raised = rng.normal(size=mv.shape[1]) * np.ptp(shape(np.linspace(qrs_s, end_s, 9)), axis=0)
    raised = (raised * rng.uniform(0, 0.7) + rng.uniform(0, 1.2) * shape(peak_s)) * (
        rng.random() < 0.2
    )
    for number, start_s in enumerate(onsets_s):
        t_s = np.interp(times_s - start_s, new, old)
        if how == "joined":
            stop_s = np.interp(qt_s + rest_s - speed * before_s, new, old)
            rows = (t_s >= -before_s) & (t_s < stop_s)
            mv[rows] += shape(np.minimum(t_s[rows], tail_s))
        else:
            rows = (t_s > -0.02) & (t_s < tail_s + 0.03)
            fade = _rise(t_s[rows], -0.02, -0.005) * (1 - _rise(t_s[rows], tail_s, tail_s + 0.03))
            mv[rows] += shape(t_s[rows]) * fade
            if how == "added" and has_p and not (cut_off and number == N_BEATS + 1):
                first_s = max(p_s - 0.085, end_s) - cycle_s
                rows = (t_s > first_s) & (t_s < 0)
                level = shape(first_s + cycle_s) * (t_s[rows, None] / first_s)
                mv[rows] += p_gain * (shape(t_s[rows] + cycle_s) - level) * (
                    1 - _rise(t_s[rows], -0.02, -0.005)
                )  # fmt: skip
        if raised.any():
            mv += raised * _rise(t_s, 0.5 * qrs_s, qrs_s) * (1 - _rise(t_s, peak_s - 0.02, end_s))
    if how == "joined" or rng.random() < 0.4:
        mv = low_passed(mv, FS, 40 if rng.random() < 0.6 else 40 / speed)

    marks[:, NEXT_P] = np.nan
    marks = onsets_s[1:, None, None] + np.interp(marks, old, new)
    if raised.any():
        marks[:, 1:] = marks[:, :, T_PEAK] = np.nan
    if how == "added" and has_p:
        marks[:-1, 0, NEXT_P] = onsets_s[2:] - speed * (cycle_s - p_s)
    marks[:, 0, NEXT_P] = np.inf if how == "no P" else marks[:, 0, NEXT_P]
    marks[-2, 0, NEXT_P] = np.inf if cut_off else marks[-2, 0, NEXT_P]
    marks[-1] = np.full(N_MARKS, np.nan)
    fiducial_s = np.interp(fiducial_s + rng.normal(0, 0.006), old, new)
    beats = [
        Qrs(start_s + fiducial_s, "normal", 1000 * rr_s)
        for start_s, rr_s in zip(onsets_s[1:], cycles_s, strict=True)
    ]
    return Annotated(record.source, record.name, FS, mv, beats, marks[:, 0], marks[:, 1:])


def _levelled(record, onset_s, cycle_s):
    """The signal as a function of the time from `onset_s`, zero before this QRS and the next."""
    first = max(0, round((onset_s - 0.32) * record.fs))
    mv = record.mv[first : round((onset_s + cycle_s + 0.05) * record.fs)]
    t_s = (first + np.arange(len(mv))) / record.fs - onset_s
    own, later = (mv[abs(t_s - knot_s).argmin()] for knot_s in (-0.012, cycle_s - 0.012))
    mv = mv - own - np.outer(t_s + 0.012, later - own) / cycle_s
    line = interpolate.make_interp_spline(t_s, mv, k=1, check_finite=False)
    return lambda at_s: line(np.clip(at_s, t_s[0], t_s[-1]))


def _rise(t_s, start_s, stop_s):
    return np.sin(np.pi / 2 * ((t_s - start_s) / (stop_s - start_s)).clip(0, 1))[:, None] ** 2
