"""One real beat repeated, with real electrode motion added: whatever varies is artefact."""

import functools

import numpy as np
import wfdb
from scipy import signal

from tests.feeding import describe
from torsoscope import Beat, Engine
from torsoscope.sources import open_recording

FS = 500
INDEPENDENT = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")
# What a good amplifier adds.
WHITE_MV = 0.002


def samples_of(path, **options):
    return np.vstack([chunk.data for chunk in open_recording(path, **options).items()])


def ptb_leads(data):
    """60 s of a healthy heart's independent leads."""
    mv = samples_of(data / "ptb" / "patient165_s0323lre.mat", unit="mV")[:, -15:]
    return signal.resample_poly(mv[:, [0, 1, *range(6, 12)]], 1, 2, padtype="line")


@functools.cache
def real_beat(data, name, cycle_s=0.8):
    """One cycle, and its labels. `ptb` is the median of 60 s; `tank` has 48 leads."""
    if name == "tank":
        mv = samples_of(data / "utah_tank" / "cool1-atdr-run1.mat", fs=1000)[60:420, :192:4]
        beat = signal.resample_poly(mv / 1000, 1, 2, padtype="line")
        labels = [f"E{k + 1}" for k in range(48)]
    else:
        mv, labels = ptb_leads(data), INDEPENDENT
        slope = np.linalg.norm(np.diff(mv, axis=0), axis=1)
        peaks = signal.find_peaks(slope, slope.max() / 2, distance=FS // 2)[0][1:-1]
        cut = np.array([mv[at - 125 : at + 240] for at in peaks])
        beat = np.median(cut - cut.mean(axis=1, keepdims=True), axis=0)
    beat = beat - np.linspace(beat[:5].mean(axis=0), beat[-5:].mean(axis=0), len(beat))
    return np.pad(beat, ((0, round(cycle_s * FS) - len(beat)), (0, 0))), labels


@functools.cache
def _noise(data, kind):
    mv = wfdb.rdrecord(str(data / "nstdb" / kind)).p_signal
    return signal.resample_poly(mv - mv.mean(axis=0), FS, 360).T.ravel()


def motion(data, shape, uv, kind="em", seed=0):
    """Another stretch of nstdb for each lead, each with an RMS of `uv`."""
    source = _noise(data, kind)
    starts = np.random.default_rng(seed).integers(len(source) - shape[0], size=shape[1])
    mv = np.column_stack([source[start : start + shape[0]] for start in starts])
    return uv / 1000 * (mv - mv.mean(axis=0)) / mv.std(axis=0)


def repeated(data, name, uv, n_beats=60, kind="em", cycle_s=0.8):
    beat, labels = real_beat(data, name, cycle_s)
    mv = np.tile(beat, (n_beats, 1))
    mv += np.random.default_rng(0).normal(0, WHITE_MV, mv.shape)
    return mv + motion(data, mv.shape, uv, kind), labels


def results_of(mv, labels, analysis=None, **options):
    engine = Engine(describe(labels, FS), analysis, **options)
    return engine.feed(mv) + engine.finish()


def beats_of(results):
    return [result for result in results if isinstance(result, Beat)]


def values_of(rows, column):
    return np.array([row.measured.values.get(column, np.nan) for row in rows])


def dipolar_vf(data, name, cycle_s=0.8):
    """14 beats, then 8 s of made-up VF whose NDI is zero."""
    beat, labels = real_beat(data, name, cycle_s)
    t = np.arange(8 * FS)[:, None] / FS
    dipole = 0.3 * np.sin(2 * np.pi * np.array([5, 5.6, 6.3]) * t + np.sin(t * [2, 3, 4]))
    vf = dipole @ np.random.default_rng(0).normal(size=(3, len(labels)))
    return np.vstack([np.tile(beat, (14, 1)), vf]), labels
