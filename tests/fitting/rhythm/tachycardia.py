"""Builds fast rhythms from one recorded beat, since the databases hold few patients with any.

Playing a record faster narrows its QRS; a real tachycardia keeps the QRS and loses diastole.
"""

import numpy as np

FS = 200
# The beat is sought in an excerpt this long, and taken from before to after its steepest slope.
EXCERPT_S = 2.6
BEFORE_S, QRS_END_S, AFTER_S = 0.12, 0.07, 0.45
SLOPE_S = 0.03


def steepest_beat(mv, fs):
    """The row of the steepest slope that has room for a whole beat around it."""
    lag, before, after = round(SLOPE_S * fs), round(2.5 * BEFORE_S * fs), round(1.3 * AFTER_S * fs)
    slope = np.abs(mv[lag:] - mv[:-lag]).sum(axis=1)
    return before + lag // 2 + slope[before:-after].argmax()


def steep_s(mv, fs):
    """The time that holds nine tenths of the beat's squared slope: about 50 ms in a normal QRS."""
    row, reach = steepest_beat(mv, fs), round(BEFORE_S * fs)
    energy = np.cumsum((np.diff(mv[row - reach : row + reach], axis=0) ** 2).sum(axis=1))
    return np.ptp(np.searchsorted(energy, np.array([0.05, 0.95]) * energy[-1])) / fs


def reshaped(mv, fs, qt_s, widening, discordance):
    """One beat of `mv`, its QRS widened and its T wave shortened to end after `qt_s`.

    `discordance` gives it the large, opposite T wave of a ventricular or paced beat.
    """
    end_s = max((QRS_END_S + SLOPE_S) * widening + 0.6 * BEFORE_S, min(qt_s, 1.5 * AFTER_S))
    t_s = np.arange(-BEFORE_S * widening, end_s, 1 / FS)
    source_s = np.interp(
        t_s, [t_s[0], QRS_END_S * widening, end_s], [-BEFORE_S, QRS_END_S, AFTER_S]
    )
    rows = steepest_beat(mv, fs) + source_s * fs
    beat = np.column_stack([np.interp(rows, np.arange(len(mv)), lead) for lead in mv.T])
    beat -= np.linspace(beat[0], beat[-1], len(beat))
    qrs_area = beat[np.abs(t_s) < QRS_END_S * widening].sum(axis=0)
    t_on_s = QRS_END_S * widening / 2
    t_wave = np.sin(np.pi * ((t_s - t_on_s) / (end_s - t_on_s)).clip(0, 1)) ** 2
    return beat - discordance * np.outer(t_wave / t_wave.sum(), qrs_area)


def train(rng, beat, duration_s, *, rr_s, jitter, twist=0.0, turn=0.0):
    """`beat` repeated at `FS`. Each time, RR varies by `jitter` and the axis by `twist`.

    The axis, which lies between the first two leads, also turns steadily, as in torsades.
    """
    length = round(duration_s * FS)
    wave, start, angle = np.zeros((length + len(beat), beat.shape[1])), 0.0, 0.0
    mixing = np.eye(beat.shape[1])
    while start < length:
        angle += rng.normal(turn, twist)
        mixing[:2, :2] = [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
        wave[int(start) : int(start) + len(beat)] += (
            beat @ mixing * rng.normal(1, jitter + twist / 4)
        )
        start += FS * rr_s * rng.lognormal(0, jitter)
    return wave[:length]
