"""Fits the rhythm model to the records in TORSOSCOPE_DATA, and rewrites the one that is shipped.

python -m tests.fitting.rhythm.fit [--out FILE.npz] [--steps N] [--draws N]
"""

import argparse
import os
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
# The clips are drawn this many times, each with its own seed.
DRAWS = 2
SHIPPED = Path(model.__file__).with_name(model.MODEL_FILE)


def clips_of_fold(rng, members, noises):
    """No clip mixes records of two folds."""
    hosts = [record for record in members if record.database != "ludb" and not record.somewhere]
    clips = [clip for record in members for clip in examples.clips_of(rng, record, hosts, noises)]
    return clips + list(examples.clips_without_heart(rng, noises))


def save(out, networks, dealt):
    """`networks` are the members' arrays; member k has not seen the records of fold k."""
    np.savez(
        out,
        version=model.MODEL_VERSION,
        fitted_on=FITTED_ON,
        records=[folds.key(path) for path in dealt],
        folds=list(dealt.values()),
        **{name: np.float16([arrays[name] for arrays in networks]) for name in networks[0]},
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=SHIPPED)
    parser.add_argument("--steps", type=int, default=descent.STEPS, help="of each network")
    parser.add_argument("--draws", type=int, default=DRAWS)
    options = parser.parse_args()
    if "TORSOSCOPE_DATA" not in os.environ:
        parser.error("set TORSOSCOPE_DATA to the folder of public recordings")
    data = Path(os.environ["TORSOSCOPE_DATA"])
    noises = [records.load(data / "nstdb" / name) for name in NOISES]
    noises = [degrading.played(noise.mv, noise.fs) for noise in noises]
    dealt, numbers = folds.deal(data), range(folds.N_FOLDS)
    members = [[records.load(path) for path in dealt if dealt[path] == k] for k in numbers]
    drawn = [
        (k, clips_of_fold(np.random.default_rng([seed, k]), members[k], noises))
        for seed in range(1, options.draws + 1)
        for k in numbers
    ]
    networks = []
    for left_out in numbers:
        seen = [clip for k, clips in drawn if k != left_out for clip in clips]
        print(f"fitting network {left_out + 1} to {len(seen)} clips", flush=True)
        networks.append(descent.fit(seen, left_out, options.steps).arrays())
    save(options.out, networks, dealt)


if __name__ == "__main__":
    main()
