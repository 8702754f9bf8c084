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

from tests.fitting.delineation.descent import fit_network, fit_scorer, fit_second_opinion
from tests.fitting.delineation.examples import delineated, plain_examples, training_examples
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
from torsoscope.engine.delineation.network import Networks
from torsoscope.engine.delineation.t_wave import find_t_wave
from torsoscope.engine.delineation.weights import Weights

N_FOLDS = 3
EPOCHS, OPINION_EPOCHS, LEAD_EPOCHS = 3, 3, 2
# The lead scorer sees this many beats of each kind, and of each at most this many leads. Readers'
# marks scatter between leads for no reason in the signal, which teaches it to lean on the all-lead
# end; invented leads, whose dispersion is real, count this often against that.
LEAD_BEATS, LEADS_PER_BEAT = {"varied": 3600, "rebuilt": 1200, "invented": 2000}, 8
INVENTED_REPEATS = 3
TOLERANCE_S = 0.15
CONFIDENCES = (0, 0.5, 0.7, 0.9, 1.001)


def folds_of(records):
    """The fold of each record. Invented ones are in none."""
    names = sorted({(record.source, record.name) for record in records})
    return {name: index % N_FOLDS for index, name in enumerate(names)}


def together(networks):
    entry, blocks, *rest = (np.array(matrices) for matrices in zip(*networks, strict=True))
    return Networks(entry, blocks.swapaxes(0, 1).copy(), *rest)


def without(examples, folds, fold):
    return [e for e in examples if fold is None or folds.get(e.record) != fold]


def lead_examples(examples, count, fitted, folds):
    """(fold, features, marks) of single leads, as seen by the weights that lack their record."""
    rng = np.random.default_rng(0)
    marked = [e for e in examples if np.isfinite(e.per_lead[:, T_END]).any()]
    for index in rng.permutation(len(marked))[:count]:
        example = marked[index]
        fold, family = folds.get(example.record), replace(example.family)
        seen = chances(fitted[index % N_FOLDS if fold is None else fold], example.outline, family)
        marks = read_marks(seen, family, example.qrs_on)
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
    invented = [lead[1:] for lead in leads if lead[0] is None]
    return fit_scorer(real + INVENTED_REPEATS * invented, LEAD_EPOCHS)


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


def save(fitted):
    parts = {
        f"{part}_{name}": matrix.astype("f2" if part == "networks" else "f4")
        for part, matrices in asdict(fitted).items()
        for name, matrix in asdict(matrices).items()
    }
    path = Path(weights.__file__).with_name(weights.WEIGHTS_FILE)
    np.savez_compressed(path, version=weights.WEIGHTS_VERSION, **parts)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds ludb, qtdb, cudb and nstdb")
    data = parser.parse_args().data

    records = [*t_wave_records(data / "ludb"), *t_wave_records(data / "qtdb")]
    records += vf_records(data / "cudb")
    folds = folds_of(records)
    noise = real_noise(data / "nstdb")
    kinds, plain = training_examples(records, noise), list(plain_examples(records, noise))
    examples = [example for kind in kinds.values() for example in kind]
    networks = [fit_network(without(examples, folds, k), EPOCHS, seed=k) for k in range(N_FOLDS)]
    *opinions, opinion = (
        fit_second_opinion(without(plain, folds, k), OPINION_EPOCHS)
        for k in (*range(N_FOLDS), None)
    )
    fitted = [Weights(together([n]), o, None) for n, o in zip(networks, opinions, strict=True)]
    leads = [x for k, n in LEAD_BEATS.items() for x in lead_examples(kinds[k], n, fitted, folds)]
    save(Weights(together(networks), opinion, scorer_without(leads, None)))
    fitted = [replace(part, lead=scorer_without(leads, k)) for k, part in enumerate(fitted)]
    cross_validate(records, folds, fitted)


if __name__ == "__main__":
    main()
