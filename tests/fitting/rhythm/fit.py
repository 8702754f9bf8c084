"""Fits the rhythm model to the records in TORSOSCOPE_DATA, and rewrites the one that is shipped.

python -m tests.fitting.rhythm.fit
"""

import os
import sys
from pathlib import Path

import numpy as np

from tests.fitting.rhythm import degrading, descent, examples, folds, records
from torsoscope.engine.rhythm import model

FITTED_ON = (
    "PhysioNet cudb, vfdb, mitdb, qtdb, ludb, nstdb and Challenge 2015 (ODC-By), PhysioZoo and a"
    " vitabel recording, by tests/fitting/rhythm/fit.py"
)
# Electrode motion looks most like VF, so it is drawn twice as often.
NOISES = ("em", "em", "ma", "bw")
# The clips are drawn once with each seed.
SEEDS = (1, 2)


def clips_of_fold(rng, members, noises):
    """No clip mixes records of two folds."""
    hosts = [record for record in members if record.database != "ludb" and not record.somewhere]
    clips = [clip for record in members for clip in examples.clips_of(rng, record, hosts, noises)]
    return clips + list(examples.clips_without_heart(rng, noises))


def save(networks, dealt):
    """`networks` are the members' arrays; member k has not seen the records of fold k."""
    np.savez(
        Path(model.__file__).with_name(model.MODEL_FILE),
        version=model.MODEL_VERSION,
        fitted_on=FITTED_ON,
        records=[folds.key(path) for path in dealt],
        folds=list(dealt.values()),
        **{name: np.float16([arrays[name] for arrays in networks]) for name in networks[0]},
    )


def main():
    if len(sys.argv) > 1 or "TORSOSCOPE_DATA" not in os.environ:
        sys.exit(__doc__)
    data = Path(os.environ["TORSOSCOPE_DATA"])
    noises = [records.load(data / "nstdb" / name) for name in NOISES]
    noises = [degrading.played(noise.mv, noise.fs) for noise in noises]
    dealt, numbers = folds.deal(data), range(folds.N_FOLDS)
    members = [[records.load(path) for path in dealt if dealt[path] == k] for k in numbers]
    drawn = [
        (k, clips_of_fold(np.random.default_rng([seed, k]), members[k], noises))
        for seed in SEEDS
        for k in numbers
    ]
    networks = [
        descent.fit([clip for k, clips in drawn if k != left_out for clip in clips], left_out)
        for left_out in numbers
    ]
    save([network.arrays() for network in networks], dealt)


if __name__ == "__main__":
    main()
