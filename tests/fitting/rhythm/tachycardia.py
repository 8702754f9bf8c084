"""Builds fast rhythms from one recorded beat, since the databases hold few patients with any.

Playing a record faster narrows its QRS; a real tachycardia keeps the QRS and loses diastole.
"""

import numpy as np

FS = 200
DURATION_S = 6.5
# The beat is sought in an excerpt this long, and taken from before to after its steepest slope.
EXCERPT_S = 2.6
BEFORE_S, QRS_END_S, AFTER_S = 0.12, 0.07, 0.45
SLOPE_S = 0.03
# Share of the beats given the large, opposite T wave of a ventricular or paced beat.
DISCORDANT = 0.6


def steepest_beat(mv, fs):
    """The row of the steepest slope that has room for a whole beat around it."""
    lag, before, after = round(SLOPE_S * fs), round(2.5 * BEFORE_S * fs), round(1.3 * AFTER_S * fs)
    slope = np.abs(mv[lag:] - mv[:-lag]).sum(axis=1)
    return before + lag // 2 + slope[before:-after].argmax()


def reshaped(rng, mv, fs, rr_s, widening):
    """One beat of `mv`, its QRS widened and its T wave shortened to suit the rate."""
    shortest_s = (QRS_END_S + SLOPE_S) * widening + BEFORE_S
    end_s = max(shortest_s, min(rr_s * rng.uniform(0.9, 1.3), AFTER_S))
    t_s = np.arange(-BEFORE_S * widening, end_s, 1 / FS)
    source_s = np.interp(
        t_s, [t_s[0], QRS_END_S * widening, end_s], [-BEFORE_S, QRS_END_S, AFTER_S]
    )
    rows = steepest_beat(mv, fs) + source_s * fs
    beat = np.column_stack([np.interp(rows, np.arange(len(mv)), lead) for lead in mv.T])
    beat -= np.linspace(beat[0], beat[-1], len(beat))
    if rng.random() < DISCORDANT:
        qrs_area = beat[np.abs(t_s) < QRS_END_S * widening].sum(axis=0)
        t_on_s = QRS_END_S * widening / 2
        t_wave = np.sin(np.pi * ((t_s - t_on_s) / (end_s - t_on_s)).clip(0, 1)) ** 2
        beat -= np.outer(t_wave / t_wave.sum(), qrs_area) * rng.uniform(0.4, 1.3)
    return beat


def tachycardia(rng, mv, fs, *, rr_s, widening, jitter, twist):
    """One lead at `FS` from two of `mv`. Each beat, RR varies by `jitter`, the axis by `twist`."""
    beat = reshaped(rng, mv, fs, rr_s, widening)
    length = round(DURATION_S * FS)
    wave, start, angle = np.zeros(length + len(beat)), 0, 0.0
    while start < length:
        angle += rng.normal(0, twist)
        wave[start : start + len(beat)] += (
            beat @ [np.cos(angle), np.sin(angle)] * rng.normal(1, 0.07)
        )
        start += round(FS * rr_s * rng.lognormal(0, jitter))
    return wave[:length]
