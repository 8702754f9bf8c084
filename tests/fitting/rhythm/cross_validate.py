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
from torsoscope.core.marker import Measured
from torsoscope.core.results import Episode, Window
from torsoscope.core.settings import Settings
from torsoscope.engine.beats import BeatDetector
from torsoscope.engine.episodes.tracker import EpisodeTracker
from torsoscope.engine.rhythm import RhythmClassifier

SCORERS = {"cudb": ["vf", "endings"], "vfdb": ["vf", "vt"], "cinc2015": ["alarms"], "mitdb": ["vf"]}


def followed(description, data, model):
    """(t_s, rhythm, morphology) at each hop, and the episodes: the engine without its markers."""
    settings, tracker, classifier, rows, found = Settings(), EpisodeTracker({}), None, [], []
    ticks = records.ticks_of(description, data, lambda: tracker.under_way)
    for number, (signals, block) in enumerate(ticks):
        if classifier is None:
            detector = BeatDetector(signals, settings)
            classifier = RhythmClassifier(signals, settings, model)
        rhythm = classifier.step(block, detector.step(block))
        tracker.note(block)
        if number % 2:
            rate, shape = detector.heart_rate_bpm, classifier.morphology
            window = Window(block.t_s, 1, Measured(), rhythm, heart_rate_bpm=rate, morphology=shape)
            found += tracker.step(window, classifier, None)
            rows.append((block.t_s, rhythm, shape))
    found += tracker.interrupt(block.t_s)
    return rows, [row for row in found if isinstance(row, Episode) and row.end_s is not None]


def classified(path, model=None):
    """A record's windows and episodes, by default with a model new to it."""
    return followed(*records.samples_of(records.opened(path)), model or folds.model_new_to(path))


def write(path, rows):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(rows)


def figures(database, paths, out, model=None):
    for path in paths:
        (out / path.name).mkdir()
        windows, episodes = classified(path, model)
        write(out / path.name / "windows.csv", [("t_s", "rhythm", "morphology"), *windows])
        ends = [(episode.onset_s, episode.end_s, episode.termination) for episode in episodes]
        write(out / path.name / "episodes.csv", [("onset_s", "end_s", "termination"), *ends])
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
