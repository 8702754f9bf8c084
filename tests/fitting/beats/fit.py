"""Fits engine/beats/own_waves.json: `python -m tests.fitting.beats.fit DATA_FOLDER`.

The detector runs with the true answers in place of the network, and each question that it asks
becomes an example. The errors that are printed are cross-validated by record.
"""

import sys
import zlib
from itertools import chain
from pathlib import Path
from unittest import mock

import msgspec
import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from tests.fitting.beats import examples
from torsoscope.core.species import SPECIES
from torsoscope.engine.beats import own_waves

UNITS, DECAY, FOLDS = 24, 3.0, 4
# A peak this near a beat, in QRS widths, is that beat; one beyond the second is none.
NEAR, FAR = 0.8, 1.4
# Most questions are easy ones about low T waves; one in this many of those is kept.
THINNING = 4


def questions(example):
    """Rows of features, each ending in 1 for a beat or 0."""
    rows, qrs_s = {}, SPECIES[example.preset].qrs_ms / 1000

    def distance(peak):
        return np.abs(example.beats_s - peak.t_s).min() / qrs_s

    def answer(peak, beat, *context):
        away = distance(peak)
        skipped = any(start <= peak.t_s <= stop for start, stop in example.skipped_s)
        easy = away > FAR and peak.height < 0.3 and peak.frame % THINNING
        if not (NEAR < away < FAR or skipped or easy or distance(beat) > FAR):
            rows[peak.t_s] = [*own_waves.describe(peak, beat, *context), away <= NEAR]
        return away > FAR

    with mock.patch.object(own_waves, "is_own_wave", answer):
        examples.detect(example)
    return list(rows.values())


def train(x, y):
    mean, sd = x.mean(axis=0), x.std(axis=0)
    z = np.column_stack([(x - mean) / sd, np.ones(len(x))])

    def split(flat):
        return flat[: -UNITS - 1].reshape(-1, UNITS), flat[-UNITS - 1 :]

    def loss(flat):
        hidden, output = split(flat)
        active = np.maximum(z @ hidden, 0)
        odds = active @ output[:-1] + output[-1]
        error = expit(odds) - y
        slopes = z.T @ ((active > 0) * error[:, None]) * output[:-1]
        gradient = np.r_[slopes.ravel(), error @ active, error.sum()]
        value = np.sum(np.logaddexp(0, odds) - y * odds)
        return value + DECAY * flat @ flat / 2, gradient + DECAY * flat

    start = np.random.default_rng(0).normal(0, 0.3, (z.shape[1] + 1) * UNITS + 1)
    hidden, output = split(
        minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": 300}).x
    )
    weights = hidden[:-1] / sd[:, None]
    return np.vstack([weights, hidden[-1] - mean @ weights]), output


def predict(network, x):
    hidden, output = network
    return np.maximum(x @ hidden[:-1] + hidden[-1], 0) @ output[:-1] + output[-1]


def collect(data):
    records, rows = [], []
    for example in chain(examples.recorded(data), examples.assembled(data)):
        asked = questions(example)
        records += [example.record] * len(asked)
        rows += asked
    return np.array(records), np.array(rows)[:, :-1], np.array(rows)[:, -1]


def fit(records, x, y):
    """Write the network; return each fold's own, which has not seen the records of that fold."""
    folds = np.array([fold_of(record) for record in records])
    networks = [train(x[folds != fold], y[folds != fold]) for fold in range(FOLDS)]
    odds = np.choose(folds, [predict(network, x) for network in networks])
    kinds = np.array(["mitdb" if record.isdigit() else record[:3] for record in records])
    for kind in np.unique(kinds):
        beats, waves = odds[(kinds == kind) & (y == 1)], odds[(kinds == kind) & (y == 0)]
        print(
            f"{kind}: {np.sum(beats < 0)} of {len(beats)} beats refused, "
            f"{np.sum(waves >= 0)} of {len(waves)} other waves let through"
        )
    hidden, output = train(x, y)
    network = own_waves.Network(1, hidden.round(4).tolist(), output.round(4).tolist())
    path = Path(own_waves.__file__).with_name(own_waves.MODEL_FILE)
    path.write_bytes(msgspec.json.encode(network) + b"\n")
    return networks


def fold_of(record):
    return zlib.crc32(record.encode()) % FOLDS


if __name__ == "__main__":
    fit(*collect(Path(sys.argv[1])))
