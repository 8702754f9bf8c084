"""Fit the delineator's weights, and print their accuracy cross-validated by record.

python -m tests.fitting.delineation.fit DATA_FOLDER

Each of the networks is fitted without one fold of the records, and is scored on that fold.
"""

import argparse
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
from msgspec.structs import asdict, replace

from tests.fitting.delineation.descent import fit_network, fit_scorer
from tests.fitting.delineation.examples import delineated, training_examples
from tests.fitting.delineation.recordings import (
    QRS_END,
    QRS_ON,
    T_END,
    T_PEAK,
    real_noise,
    t_wave_records,
    vf_records,
)
from tests.validation.scoring import nearest_error
from torsoscope.core.settings import Settings
from torsoscope.engine.delineation import weights
from torsoscope.engine.delineation.all_lead import NEAR_SHARE, chances, read_marks
from torsoscope.engine.delineation.lead_view import lead_view
from torsoscope.engine.delineation.t_wave import find_t_wave
from torsoscope.engine.delineation.weights import Weights

N_FOLDS = 3
EPOCHS = 3
# The lead scorer sees this many beats, and of each at most this many leads.
LEAD_BEATS, LEADS_PER_BEAT = 6000, 6
# Readers' marks scatter between leads for no reason in the signal, which teaches the scorer to
# lean on the all-lead end. Invented leads, whose dispersion is real, count this often against that.
INVENTED_REPEATS = 6
TOLERANCE_S = 0.15
CONFIDENCES = (0, 0.5, 0.7, 0.9, 1.001)


def folds_of(records):
    """The fold of each record. Invented ones are in none."""
    names = sorted({(record.source, record.name) for record in records})
    return {name: index % N_FOLDS for index, name in enumerate(names)}


def lead_examples(examples, networks, folds):
    """(fold, features, marks) of single leads, as seen by the network that lacks their record."""
    rng = np.random.default_rng(0)
    marked = [e for e in examples if np.isfinite(e.per_lead[:, T_END]).any()]
    for index in rng.permutation(len(marked))[:LEAD_BEATS]:
        example = marked[index]
        fold, family = folds.get(example.record), replace(example.family)
        seen = chances([networks[index % N_FOLDS if fold is None else fold]], example.outline)
        marks = read_marks(seen, family, example.qrs_on, example.usual_end)
        if not marks.qrs_end < marks.peak < marks.end:
            continue
        family.average = family.average.astype(float)
        view = lead_view(family, marks, example.qrs_on)
        features = view.features(slice(None))
        steps = (example.per_lead[:, [T_PEAK, T_END]] - view.first) / view.step
        for lead in rng.permutation(np.flatnonzero(steps[:, 1] < len(view.mv)))[:LEADS_PER_BEAT]:
            yield fold, np.vstack([features[:, :, lead], view.shared]).T.astype("f2"), steps[lead]


def scorer_without(leads, fold):
    real = [lead[1:] for lead in leads if lead[0] not in (None, fold)]
    return fit_scorer(real + INVENTED_REPEATS * [lead[1:] for lead in leads if lead[0] is None])


def errors_s(record, fitted):
    """By name, found minus marked: as `tests.validation.scoring` does, to the nearest mark."""
    beats = delineated(record, partial(find_t_wave, weights=fitted, settings=Settings()))
    found = np.array([(b.qrs_on_s, b.qrs_end_s, b.t_peak_s, b.t_end_s) for b in beats], float)
    marks = record.all_lead
    if record.source == "cudb":
        return {"given": np.isfinite(found[np.isinf(marks[:, T_END]), T_END])}

    def error(found_s, marked_s):
        return nearest_error(found_s, marked_s[np.isfinite(marked_s)])

    names = {QRS_ON: "QRS onset", QRS_END: "QRS end", T_PEAK: "T peak", T_END: "T end"}
    errors = {name: error(found[:, mark], marks[:, mark]) for mark, name in names.items()}
    if record.source == "ludb":
        by_lead = np.array([(b.marks.t_peak_s, b.marks.t_end_s) for b in beats]).T
        for k, mark in enumerate((T_PEAK, T_END)):
            pairs = zip(by_lead[:, k], record.per_lead[:, :, mark].T, strict=True)
            errors[f"{names[mark]}, each lead"] = np.concatenate([error(*pair) for pair in pairs])
    confidences = np.array([beat.t_end_confidence for beat in beats], float)
    rows = np.c_[
        confidences, abs(found[:, T_END] - marks[:, T_END]), found[:, T_END] - found[:, QRS_ON]
    ]
    return {**errors, "confidence": rows[np.isfinite(rows).all(axis=1)]}


def cross_validate(records, folds, fitted):
    pooled = {}
    for record in records:
        if (fold := folds[record.source, record.name]) < len(fitted):
            for name, values in errors_s(record, fitted[fold]).items():
                pooled.setdefault(
                    name if name == "confidence" else (record.source, name), []
                ).extend(values)
    given = pooled.pop(("cudb", "given"))
    print(f"cudb: a T end on {np.mean(given):.1%} of {len(given)} 'beats' in VF")
    confidence, error_s, qt_s = np.array(pooled.pop("confidence")).T
    for (source, name), values in pooled.items():
        ms = 1000 * np.array([e for e in values if abs(e) <= TOLERANCE_S])
        found = len(ms) / len(values)
        print(f"{source} {name}: {found:.1%} found, {ms.mean():.1f} ± {ms.std():.1f} ms")
    for low, high in pairwise(CONFIDENCES):
        rows = (low <= confidence) & (confidence < high)
        print(
            f"confidence {low:.1f} to {high:.1f}: {rows.sum()} beats,"
            f" {np.mean(error_s[rows] <= NEAR_SHARE * qt_s[rows]):.0%} near,"
            f" median error {1000 * np.median(error_s[rows]):.0f} ms,"
            f" {np.sum(error_s[rows] > 0.06)} over 60 ms"
        )


def save(networks, scorer):
    fields = asdict(networks[0])
    np.savez(
        Path(weights.__file__).with_name(weights.WEIGHTS_FILE),
        version=weights.WEIGHTS_VERSION,
        **{f"network_{k}": np.array([getattr(n, k) for n in networks], "f2") for k in fields},
        **{f"lead_{name}": matrix for name, matrix in asdict(scorer).items()},
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds ludb, qtdb, cudb and nstdb")
    data = parser.parse_args().data

    records = [*t_wave_records(data / "ludb"), *t_wave_records(data / "qtdb")]
    records += vf_records(data / "cudb")
    folds = folds_of(records)
    examples = list(training_examples(records, real_noise(data / "nstdb")))
    networks = [
        fit_network([e for e in examples if folds.get(e.record) != fold], EPOCHS, seed=fold)
        for fold in range(N_FOLDS)
    ]
    leads = list(lead_examples(examples, networks, folds))
    save(networks, scorer_without(leads, None))
    fitted = [Weights((net,), scorer_without(leads, fold)) for fold, net in enumerate(networks)]
    cross_validate(records, folds, fitted)


if __name__ == "__main__":
    main()
