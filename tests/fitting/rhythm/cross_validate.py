"""Scores each record in TORSOSCOPE_DATA with the member of the shipped model that never saw it.

    python -m tests.fitting.rhythm.cross_validate [DATABASE ...]

A record that no member has seen is scored with the whole model.
"""

import csv
import json
import os
import sys
import tempfile
from pathlib import Path

from tests.fitting.rhythm import folds, records
from tests.validation import scoring
from torsoscope.core.settings import Settings
from torsoscope.engine.beats import BeatDetector
from torsoscope.engine.rhythm import RhythmClassifier

SCORERS = {"cudb": ["vf"], "vfdb": ["vf", "vt"], "cinc2015": ["alarms"], "mitdb": ["vf"]}


def classified(path, model=None):
    """The record's (t_s, rhythm, morphology) at each hop, by default with a model new to it."""
    settings, classifier, rows = Settings(), None, []
    for signals, block in records.conditioned(records.opened(path)):
        if classifier is None:
            detector = BeatDetector(signals, settings)
            classifier = RhythmClassifier(signals, settings, model or folds.model_new_to(path))
        rows.append(
            (block.t_s, classifier.step(block, detector.step(block)), classifier.morphology)
        )
    return rows[1::2]


def figures(database, paths, out, model=None):
    for path in paths:
        (out / path.name).mkdir()
        with (out / path.name / "windows.csv").open("w", newline="") as file:
            csv.writer(file).writerows([("t_s", "rhythm", "morphology"), *classified(path, model)])
    return {
        k: v for kind in SCORERS[database] for k, v in scoring.SCORERS[kind](paths, out).items()
    }


def main():
    databases = sys.argv[1:] or list(SCORERS)
    if set(databases) - set(SCORERS) or "TORSOSCOPE_DATA" not in os.environ:
        sys.exit(__doc__)
    for database in databases:
        paths = scoring.records_in(Path(os.environ["TORSOSCOPE_DATA"]) / database)
        with tempfile.TemporaryDirectory() as out:
            print(database, json.dumps(figures(database, paths, Path(out))), flush=True)


if __name__ == "__main__":
    main()
