"""Monomorphic VT on 12 leads, built from real wide beats, since no public recording holds any.

A tachycardia keeps the QRS of its beat, shortens the ST-T and loses diastole.
"""

import re
from typing import NamedTuple

import numpy as np
import wfdb
from scipy import io, signal

FS = 500
# LUDB's headers scale each lead to 1 mV; its digital values are microvolts.
MV_PER_COUNT = 0.001
WIDE_DIAGNOSES = re.compile(r"ventricular pacing|#complete .* bundle|ventricular extra", re.I)
WIDE_S = 0.12
# Pacing spikes are narrower than half of this.
SPIKE_S = 0.018
# The whole complex lasts at most this many cycles, so the next one rises from its T wave.
LONGEST_CYCLES = 1.1
SHORTEST_ST_T_S = 0.08
# The first complex of paced12 with room around it: QRS onset, QRS end, T end (model-labelled).
PACED12_S = (0.402, 0.55, 0.85)
BREATH_HZ, BREATH_SHARE = 0.25, 0.05
SENSOR_NOISE_MV = 0.005


class WideBeat(NamedTuple):
    name: str
    # From QRS onset to T end, (samples, 12) at `FS`, in the order I to V6.
    mv: np.ndarray
    qrs_s: float
    rr_s: float


def wide_beats(data):
    """The widest beat of each paced, bundle-branch-block or ectopic record, if it is wide."""
    headers = sorted((data / "ludb").glob("*.hea"), key=lambda path: int(path.stem))
    found = [_of_ludb(path) for path in headers if WIDE_DIAGNOSES.search(path.read_text())]
    paced = io.loadmat(data / "paced12" / "10000301.mat")["ECG12Lead"] / 1000
    found.append(_cut("paced12", paced, *(round(t_s * FS) for t_s in PACED12_S), rr_s=1.0))
    return [beat for beat in found if beat.qrs_s >= WIDE_S]


def _of_ludb(header):
    path = str(header.with_suffix(""))
    record = wfdb.rdrecord(path, physical=False)
    marks = np.array([m for lead in record.sig_name for m in _complexes(wfdb.rdann(path, lead))])
    marks = marks[marks[:, 0].argsort()]
    beats = np.split(marks, np.flatnonzero(np.diff(marks[:, 0]) > 0.2 * FS) + 1)
    beats = np.array([np.median(beat, axis=0) for beat in beats if len(beat) >= 6]).astype(int)
    widest = beats[(beats[:, 1] - beats[:, 0]).argmax()]
    rr_s = np.median(np.diff(beats[:, 0])) / FS
    return _cut(f"ludb {header.stem}", record.d_signal * MV_PER_COUNT, *widest, rr_s=rr_s)


def _complexes(annotation):
    """QRS onset, QRS end and T end of each beat that the cardiologists marked in full."""
    at = annotation.sample
    found = re.finditer(r"\(N\)\(t\)", "".join(annotation.symbol))
    return [at[[match.start(), match.start() + 2, match.end() - 1]] for match in found]


def _cut(name, mv, onset, qrs_end, t_end, rr_s):
    beat = signal.medfilt(mv, (round(SPIKE_S * FS), 1))[onset : t_end + 1]
    beat = beat - np.linspace(beat[0], beat[-1], len(beat))
    return WideBeat(name, beat, (qrs_end - onset) / FS, rr_s)


def complex_at(beat, cycle_s):
    """The beat at this cycle: QT by Fridericia, but ending soon after the next beat begins."""
    qt_s = (len(beat.mv) - 1) / FS
    new_qt_s = min(qt_s * min(cycle_s / beat.rr_s, 1) ** (1 / 3), LONGEST_CYCLES * cycle_s)
    new_qt_s = max(new_qt_s, beat.qrs_s + SHORTEST_ST_T_S)
    t_s = np.arange(0, new_qt_s, 1 / FS)
    rows = FS * np.interp(t_s, [0, beat.qrs_s, new_qt_s], [0, beat.qrs_s, qt_s])
    return np.column_stack([np.interp(rows, np.arange(len(beat.mv)), lead) for lead in beat.mv.T])


def recorded_noise(data):
    """NSTDB's wander, electrode motion and muscle noise, (samples, 3) at `FS` with an SD of 1."""
    records = [wfdb.rdrecord(str(data / "nstdb" / name)) for name in ("bw", "em", "ma")]
    noise = np.column_stack([record.p_signal[:100_000, 0] for record in records])
    noise = signal.resample_poly(noise - noise.mean(axis=0), FS, round(records[0].fs), axis=0)
    return noise / noise.std(axis=0)


def tachycardia(beat, rate_bpm, duration_s=10, *, seed=0, jitter=0.015, noise=None, noise_mv=0.03):
    """(samples, 12) in mV at `FS`, and each QRS onset in seconds.

    The cycle varies by `jitter` from beat to beat, and the size with breathing. Each electrode
    gets its own stretch of `noise`, from `recorded_noise`, at an RMS of about `noise_mv`.
    """
    rng, cycle_s, length = np.random.default_rng(seed), 60 / rate_bpm, round(duration_s * FS)
    shape = complex_at(beat, cycle_s)
    cycles_s = cycle_s * rng.lognormal(0, jitter, round(2 * duration_s / cycle_s) + 2)
    starts = np.round(FS * (np.cumsum(cycles_s) - cycles_s[0])).astype(int)
    starts = starts[starts < length]
    mv = np.zeros((length + len(shape), 12))
    for start in starts:
        mv[start : start + len(shape)] += shape
    breath = 2 * np.pi * (BREATH_HZ * np.arange(length)[:, None] / FS + rng.random())
    mv = mv[:length] * (1 + BREATH_SHARE * np.sin(breath) * rng.uniform(-1, 1, 12))

    electrodes = rng.normal(0, SENSOR_NOISE_MV, (length, 9))
    if noise is not None:
        rows = (rng.integers(len(noise), size=9) + np.arange(length)[:, None]) % len(noise)
        electrodes += noise_mv / np.sqrt(3) * noise[rows].sum(axis=2)
    limbs, wilson = electrodes[:, :3], electrodes[:, :3].mean(axis=1, keepdims=True)
    bipolar = limbs[:, [1, 2, 2]] - limbs[:, [0, 0, 1]]
    mv += np.hstack([bipolar, 1.5 * (limbs - wilson), electrodes[:, 3:] - wilson])
    return mv, starts / FS
