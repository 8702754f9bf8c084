"""Fits the rhythm model, or cross-validates it by record.

    python -m tests.fitting.rhythm.fit fit              rewrites the model that is shipped
    python -m tests.fitting.rhythm.fit cross-validate   prints figures for unseen records

Both read the folder named by TORSOSCOPE_DATA.
"""

import csv
import json
import os
import sys
import tempfile
import zlib
from pathlib import Path

import msgspec
import numpy as np

from tests.fitting.rhythm import examples, records
from tests.fitting.rhythm.descent import fit
from tests.validation import scoring
from torsoscope.core.settings import Settings
from torsoscope.engine.rhythm import RhythmClassifier, model

FOLDS = 6
FITTED_ON = (
    "PhysioNet cudb, vfdb, mitdb, qtdb, ludb and nstdb (ODC-By), by tests/fitting/rhythm/fit.py"
)


def collect(recorded, noises):
    """Features, labels and the record of each example; noise alone belongs to no record."""
    rows = [(*e, "") for e in examples.examples_without_heart(np.random.default_rng(0), noises)]
    for record in recorded:
        key = f"{record.database}/{record.name}"
        rng = np.random.default_rng(zlib.crc32(key.encode()))
        rows += [(*example, key) for example in examples.examples(rng, record, noises)]
    return tuple(np.array(column) for column in zip(*rows, strict=True))


def deal(recorded):
    """The annotated records' keys in folds, those with VF spread evenly."""
    annotated = [record for record in recorded if record.database in records.ANNOTATED]
    annotated.sort(key=lambda record: records.VF not in record.rhythms)
    return [[f"{r.database}/{r.name}" for r in annotated[fold::FOLDS]] for fold in range(FOLDS)]


def classify(path, fitted, out):
    """Write the record's `windows.csv`. Beats are left out: they have no say in VF."""
    classifier, rows = None, [("t_s", "rhythm")]
    for signals, block in records.conditioned(path):
        classifier = classifier or RhythmClassifier(signals, Settings(), fitted)
        rows.append((block.t_s, classifier.step(block, [])))
    (out / path.name).mkdir()
    with (out / path.name / "windows.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows[::2])


def cross_validate(data, folds, features, labels, keys):
    with tempfile.TemporaryDirectory() as folder:
        for held_out in folds:
            kept = ~np.isin(keys, held_out)
            fitted = model.Model(fit(features[kept], labels[kept], FITTED_ON))
            for key in held_out:
                classify(data / key, fitted, Path(folder))
        for databases in (["cudb"], ["vfdb"], ["cudb", "vfdb"], ["mitdb"]):
            paths = [path for name in databases for path in scoring.records_in(data / name)]
            print("+".join(databases), json.dumps(scoring.score_vf(paths, Path(folder))))


def save(weights):
    """One feature or class to a line, so that the file can be read and compared."""
    sections = []
    for name, value in msgspec.to_builtins(weights).items():
        text = json.dumps(value)
        if isinstance(value, dict):
            lines = (f'  "{key}": {json.dumps(entry)}' for key, entry in value.items())
            text = "{\n" + ",\n".join(lines) + "\n }"
        sections.append(f' "{name}": {text}')
    path = Path(model.__file__).with_name(model.MODEL_FILE)
    path.write_text("{\n" + ",\n".join(sections) + "\n}\n")


def main():
    if sys.argv[1:] not in (["fit"], ["cross-validate"]) or "TORSOSCOPE_DATA" not in os.environ:
        sys.exit(__doc__)
    data = Path(os.environ["TORSOSCOPE_DATA"])
    noises = [records.load(data / "nstdb" / name) for name in examples.NOISES]
    databases = (*records.ANNOTATED, *records.WITHOUT_VF)
    recorded = [records.load(p) for name in databases for p in scoring.records_in(data / name)]
    features, labels, keys = collect(recorded, noises)
    if sys.argv[1] == "fit":
        save(fit(features, labels, FITTED_ON))
    else:
        cross_validate(data, deal(recorded), features, labels, keys)


if __name__ == "__main__":
    main()
