"""The detector on MIT-BIH, each record with a network that was fitted without it.

python -m tests.fitting.beats.cross_validate DATA_FOLDER
"""

import sys
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np

import torsoscope
from tests.fitting.beats.fit import FOLDS, collect, fold_of, train
from tests.validation import scoring
from torsoscope.engine.beats import own_waves


def main(data):
    records, x, y = collect(data)
    folds = np.array([fold_of(record) for record in records])
    networks = [train(x[folds != fold], y[folds != fold]) for fold in range(FOLDS)]
    paths = scoring.records_in(data / "mitdb")
    with tempfile.TemporaryDirectory() as out:
        for path in paths:
            with mock.patch.object(
                own_waves, "_weights", return_value=networks[fold_of(path.name)]
            ):
                torsoscope.analyze_into(Path(out, path.name), path.with_suffix(".hea"))
        print("mitdb", scoring.score_qrs(paths, Path(out)))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
