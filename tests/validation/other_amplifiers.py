"""cudb's endings as other amplifiers would have recorded them, by networks that never saw them.

TORSOSCOPE_DATA=... python -m tests.validation.other_amplifiers
"""

import os
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb
from scipy import signal

from tests.feeding import describe
from tests.fitting.rhythm import cross_validate, folds

FS, RAIL_MV = 250, 5.12
BEFORE_S, AFTER_S = 16, 20
# The real artefact is over within this time.
ARTEFACT_S = 7


def blanked(mv, at, blank_s, value):
    mv[at : at + round(blank_s * FS)] = mv[at - 1] if value == "held" else value
    return mv


def protected(mv, at, step_mv, recovery_s):
    """The artefact gives way to a step that rings and recovers, and reaches no rail."""
    after = signal.sosfiltfilt(
        signal.butter(1, 0.4, "highpass", fs=FS, output="sos"), mv[at + ARTEFACT_S * FS :]
    )
    t_s = np.arange(len(after)) / FS
    ringing = 1 + np.cos(2 * np.pi * 18 * t_s) * np.exp(-t_s / 0.06)
    return np.r_[mv[: at - 10], after + step_mv * np.exp(-t_s / recovery_s) * ringing]


# Each takes the lead and the ending's row, and gives another lead, or that and its rate.
AMPLIFIERS = {
    "clips": lambda mv, _: mv,
    "inverted": lambda mv, _: np.where(mv > RAIL_MV - 0.02, np.nan, -mv),
    "a quarter of the gain": lambda mv, _: mv / 4,
    "four times the gain": lambda mv, _: mv * 4,
    "clips at 2.5 mV": lambda mv, _: mv.clip(-2.5, 2.5),
    "noise on the rail": lambda mv, _: mv + np.random.default_rng(0).normal(0, 0.01, len(mv)),
    "125 Hz": lambda mv, _: (signal.resample_poly(mv, 1, 2), 125),
    "1000 Hz": lambda mv, _: (signal.resample_poly(mv, 4, 1), 1000),
    "high-pass after the rail": lambda mv, _: signal.lfilter(
        *signal.butter(1, 0.5, "highpass", fs=FS), mv
    ),
}
# These replace the artefact, so they are for shocked endings only.
ARTEFACTS = {
    "zeros for 1 s": lambda mv, at: blanked(mv, at, 1, 0),
    "held for 3 s": lambda mv, at: blanked(mv, at, 3, "held"),
    "missing for 10 s": lambda mv, at: blanked(mv, at, 10, np.nan),
    "a step of 3 mV": lambda mv, at: protected(mv, at, 3, 0.5),
    "a step of -2 mV": lambda mv, at: protected(mv, at, -2, 1),
}


def verdicts(data, name):
    """How many endings are "right", "self-terminated" though shocked, or "wrong" otherwise."""
    counts = Counter()
    for ending in pd.read_csv(data / "cudb" / "endings.csv").itertuples():
        if name in ARTEFACTS and ending.termination != "shocked":
            continue
        path, start = data / "cudb" / ending.record, max(0, round((ending.end_s - BEFORE_S) * FS))
        lead = wfdb.rdrecord(str(path)).p_signal[start : round((ending.end_s + AFTER_S) * FS), 0]
        end_s = ending.end_s - start / FS
        made = (AMPLIFIERS | ARTEFACTS)[name](np.nan_to_num(lead, nan=-RAIL_MV), round(end_s * FS))
        mv, fs = made if isinstance(made, tuple) else (made, FS)
        _, found = cross_validate.followed(describe(1, fs), mv[:, None], folds.model_new_to(path))
        found = [e for e in found if e.onset_s < end_s - 2 and e.end_s > end_s - 5]
        way = found[-1].termination if found else ""
        if way == ending.termination:
            counts["right" if abs(found[-1].end_s - end_s) <= 1 else "wrong"] += 1
        else:
            counts[way if way == "self-terminated" else "wrong"] += 1
    return counts


if __name__ == "__main__":
    for amplifier in AMPLIFIERS | ARTEFACTS:
        print(amplifier, dict(verdicts(Path(os.environ["TORSOSCOPE_DATA"]), amplifier)), flush=True)
