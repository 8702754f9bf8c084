"""Real beats, crowded, stretched and compressed as the hearts of a lab are."""

from typing import NamedTuple

import numpy as np
import wfdb
from scipy.io import loadmat
from scipy.signal import resample_poly

from tests.validation import scoring

FS = 1000


class RealBeat(NamedTuple):
    """(samples, leads) in mV at `FS`, level at both ends, and its marks as rows."""

    mv: np.ndarray
    qrs_on: int
    qrs_end: int
    t_end: int

    @property
    def qt(self):
        return self.t_end - self.qrs_on


def _cut(mv, first, qrs_on, qrs_end, t_end):
    mv = mv[first : t_end + 30]
    mv = mv - np.linspace(mv[:5].mean(axis=0), mv[-5:].mean(axis=0), len(mv))
    return RealBeat(mv, qrs_on - first, qrs_end - first, t_end - first)


def utah_beats(data):
    """The marks are model-labelled from plots."""
    tank = loadmat(data / "utah_tank/cool1-atdr-run1.mat", simplify_cells=True)["onerun"]
    tank = (tank["potvals"] if isinstance(tank, dict) else tank).T / 1000
    sock = loadmat(data / "utah_sock490/rsm10jan01-cs-0004.mat", simplify_cells=True)["ts"]
    egm = loadmat(data / "utah_egm/Run0001.mat", simplify_cells=True)["ts"]["potvals"].T
    return {
        "tank": _cut(tank[:, :192], 60, 158, 200, 370),
        "sock128": _cut(tank[:, 192:320], 60, 158, 200, 370),
        "sock490": _cut(sock["potvals"].T, 150, 252, 295, 510),
        "needles": _cut(egm[:, np.arange(100) % 4 != 3], 465, 498, 560, 790),
    }


def ludb_beat(record):
    """The record's second annotated beat, with the median of the leads' marks; None without."""
    signal = wfdb.rdrecord(str(record), physical=False)
    marks = []
    for lead in signal.sig_name:
        notes = wfdb.rdann(str(record), lead)
        text = "".join(notes.symbol)
        starts = [i for i in range(len(text)) if text.startswith("(N)(t)", i)]
        marks += [notes.sample[[i, i + 2, i + 5]] for i in starts]
    marks = 2 * np.array(marks).reshape(-1, 3)
    later = marks[marks[:, 0] > marks[:, 0].min(initial=10**6) + 200]
    if not len(later):
        return None
    qrs_on, qrs_end, t_end = np.median(later[later[:, 0] < later[:, 0].min() + 200], 0).astype(int)
    mv = resample_poly(signal.d_signal / 1000, 2, 1, padtype="line")
    return _cut(mv, qrs_on - 220, qrs_on, qrs_end, t_end)


def lengthened(beat, extra):
    """The first half of the ST-T lasts `extra` rows longer; the T wave's fall stays as steep."""
    middle, n = (beat.qrs_end + beat.t_end) // 2, len(beat.mv)
    rows = np.interp(
        np.arange(n + extra),
        [0, beat.qrs_end, middle + extra, n + extra],
        [0, beat.qrs_end, middle, n],
    )
    mv = np.column_stack([np.interp(rows, np.arange(n), lead) for lead in beat.mv.T])
    return beat._replace(mv=mv, t_end=beat.t_end + extra)


def with_taller_t(beat, gain):
    ramp = np.interp(np.arange(len(beat.mv)), [beat.qrs_end, beat.qrs_end + 60], [1, gain])
    return beat._replace(mv=beat.mv * ramp[:, None])


def repeated(beat, cycles, count=None, noise_mv=0.005):
    """The signal and the middle of each QRS in s. Where beats crowd, the P wave is left out."""
    cycles = np.resize(cycles, count or len(cycles))
    starts = 250 + np.r_[0, np.cumsum(cycles[:-1])]
    one = beat.mv.copy()
    if cycles.min() < len(one):
        kept = beat.qrs_on - 10
        one[:kept] = 0
        one[kept:] -= np.linspace(one[kept], 0, len(one) - kept)
    mv = np.random.default_rng(0).normal(0, noise_mv, (starts[-1] + len(one) + 100, one.shape[1]))
    for start in starts:
        mv[start : start + len(one)] += one
    return mv, (starts + (beat.qrs_on + beat.qrs_end) / 2) / FS


def annotated(record, seconds=None):
    """A record's signal, rate and beat times."""
    fs = wfdb.rdheader(str(record)).fs
    stop = None if seconds is None else round(seconds * fs)
    notes = wfdb.rdann(str(record), "atr", sampto=stop)
    beats = notes.sample[[symbol in scoring.BEAT_SYMBOLS for symbol in notes.symbol]]
    return wfdb.rdrecord(str(record), sampto=stop).p_signal, fs, beats / fs


def compressed(mv, fs, times_s, factor, new_fs):
    """The same heart `factor` times as fast, sampled at `new_fs`."""
    return resample_poly(mv, new_fs, round(fs * factor), padtype="line"), times_s / factor


def tally(found_s, truth_s, within_s):
    """(matched, false, missed); one detection matches one beat."""
    error = scoring.nearest_error(np.asarray(found_s), truth_s)
    matched = len(np.unique((truth_s + error)[abs(error) <= within_s].round(5)))
    return matched, len(found_s) - matched, len(truth_s) - matched


def dog_beats(data):
    """Every beat of each dog, with marks at fixed delays from the R wave (model-labelled)."""
    beats = {}
    for record in scoring.records_in(data / "physiozoo"):
        if record.name.startswith("dog"):
            mv, fs, times_s = annotated(record)
            mv = resample_poly(mv, FS, round(fs), padtype="line")
            peaks = (times_s[2:-2] * FS).round().astype(int)
            beats[record.name] = [_cut(mv, r - 150, r - 25, r + 45, r + 200) for r in peaks]
    return beats
