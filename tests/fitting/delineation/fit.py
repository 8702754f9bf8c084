"""Fit the T-wave scorers, or cross-validate them by record.

python -m tests.fitting.delineation.fit DATA_FOLDER [--folds 4]
"""

import argparse
import json
import math
from functools import partial
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from tests.engine.delineation.driving import delineate
from tests.fitting.delineation.descent import Example, fit_scorer
from tests.fitting.delineation.invented import invented_record
from tests.fitting.delineation.recordings import (
    low_passed,
    real_noise,
    t_wave_records,
    vf_records,
)
from torsoscope.engine.delineation import reasons, scorer, t_wave
from torsoscope.engine.delineation.features import ALL_LEAD_NAMES, LEAD_NAMES
from torsoscope.engine.delineation.scorer import Scorers
from torsoscope.engine.delineation.woody import GRID_S, first_candidate

N_INVENTED = 2200
ALL_LEAD_UNITS, ALL_LEAD_EPOCHS, ALL_LEAD_STARTS = 32, 7, 3
LEAD_UNITS, LEAD_EPOCHS = 24, 8
# Each record is also seen faster and slower, so that no scorer learns a normal QT.
STRETCHES = (0.45, 1.6)
EXCERPT_BEATS = 8
# Marks are uncertain by about this much.
ALL_LEAD_BLUR_SHARE = 0.03
LEAD_BLUR_STEPS = 0.8
TOLERANCE_S = 0.15


def variants(record, noise, rng):
    """The record's marked beats at other speeds, on fewer leads, and less well recorded."""
    marked = np.flatnonzero(~np.isnan(record.all_lead[:, 1]))
    n_leads = record.mv.shape[1]
    counts = {
        "ludb": (12, 12, 12, 12, 3, 2, 2, 2, 2, 1),
        "qtdb": (2,) * 17 + (1,) * 3,
        "cudb": (1,) * 16,
    }
    for index, count in enumerate(counts[record.source] if len(marked) else ()):
        first = max(0, min(rng.choice(marked), marked[-1] + 2 - EXCERPT_BEATS))
        variant = record.excerpt(first, first + EXCERPT_BEATS)
        variant = variant.of_leads(rng.permutation(n_leads)[:count])
        variant = variant.worn(noise, rng) if index > 1 else variant
        limits = STRETCHES if index % 4 == 1 and record.source != "cudb" else (0.9, 1.1)
        yield variant.stretched(math.exp(rng.uniform(*np.log(limits))))


def marked_beats(record):
    """Each marked beat as the scorers meet it: (record, cut, family, all-lead rows, lead rows)."""
    found = []

    def collect(cut, family):
        beat = record.beats.index(cut.qrs)
        all_lead = (record.all_lead[beat] - cut.qrs.t_s) / GRID_S
        if np.isfinite(all_lead).all():
            family.t_rows = (max(0.0, 2.5 * all_lead[0] - 1.5 * all_lead[1]), all_lead[1])
        if np.isinf(all_lead[1]) or all_lead[1] < len(family.average):
            light = replace(cut, wave=replace(cut.wave, mv=np.empty((len(cut.wave.mv), 0))))
            per_lead = (record.per_lead[beat] - cut.qrs.t_s) / GRID_S
            found.append(((record.source, record.name), light, family, all_lead, per_lead))
        return reasons.UNCLEAR

    delineate(low_passed(record.mv, record.fs), record.fs, record.beats, find=collect)
    return found


def all_lead_examples(beats):
    for record, cut, family, marks, _ in beats:
        features = t_wave.all_lead_view(cut, family)
        if features is not None:
            blur = ALL_LEAD_BLUR_SHARE * min(marks[1], len(family.average))
            yield Example(record, features, marks - first_candidate(cut), blur)


def lead_examples(beats, all_lead):
    for record, cut, family, _, marks in beats:
        if not np.isfinite(marks).any():
            continue
        found = t_wave.all_lead_marks(cut, replace(family), Scorers(all_lead, all_lead))
        if found is None:
            continue
        view = t_wave.lead_view(cut, family, *found)
        for lead, steps in enumerate((marks - view.first) / view.step):
            if steps[1] < len(view.mv):
                yield Example(
                    record, view.features(slice(lead, lead + 1))[:, :, 0], steps, LEAD_BLUR_STEPS
                )


def fit(beats):
    all_lead = fit_scorer(
        list(all_lead_examples(beats)), ALL_LEAD_UNITS, ALL_LEAD_EPOCHS, ALL_LEAD_STARTS
    )
    lead = fit_scorer(list(lead_examples(beats, all_lead)), LEAD_UNITS, LEAD_EPOCHS)
    return Scorers(all_lead, lead)


def errors_s(record, scorers):
    """Found minus marked, (marks, peak and end): per lead where the record has such marks."""
    find = partial(t_wave.find_t_wave, scorers=scorers, tangent=False)
    beats = delineate(low_passed(record.mv, record.fs), record.fs, record.beats, find=find)
    if record.source == "ludb":
        found = np.array([np.c_[b.marks.t_peak_s, b.marks.t_end_s] for b in beats])
        marks = record.per_lead
    else:
        found, marks = np.array([(b.t_peak_s, b.t_end_s) for b in beats], float), record.all_lead
    return (found - marks)[~np.isnan(marks[..., 1])]


def cross_validate(records, beats, n_folds):
    names = sorted({(record.source, record.name) for record in records})
    errors = {record.source: [] for record in records}
    for fold in range(n_folds):
        held_out = set(names[fold::n_folds])
        scorers = fit([beat for beat in beats if beat[0] not in held_out])
        for record in records:
            if (record.source, record.name) in held_out:
                errors[record.source].append(errors_s(record, scorers))
    return errors


def summarise(errors):
    given = ~np.isnan(np.vstack(errors["cudb"])[:, 1])
    print(f"cudb: a T wave on {100 * given.mean():.1f} % of {len(given)} 'beats' in VF")
    for source in ("ludb", "qtdb"):
        for mark, column in zip(("T peak", "T end"), np.vstack(errors[source]).T, strict=True):
            ms = 1000 * column[np.abs(column) <= TOLERANCE_S]
            share = 100 * len(ms) / len(column)
            print(f"{source} {mark}: {share:.1f} % found, {ms.mean():.1f} ± {ms.std():.1f} ms")


def save(scorers):
    """One line per feature, holding its weight in each hidden unit."""

    def section(fitted, names):
        rows = {
            **dict(zip(names, fitted.hidden.T, strict=True)),
            "bias": fitted.bias[:, 0],
            **dict(zip(("to peak", "to end"), fitted.output, strict=True)),
        }
        lines = (
            f'  "{k}": {json.dumps(row.astype(float).round(3).tolist())}' for k, row in rows.items()
        )
        return "{\n" + ",\n".join(lines) + "\n }"

    Path(scorer.__file__).with_name(scorer.WEIGHTS_FILE).write_text(
        f'{{\n "version": {scorer.WEIGHTS_VERSION},\n'
        f' "all_lead": {section(scorers.all_lead, ALL_LEAD_NAMES)},\n'
        f' "lead": {section(scorers.lead, LEAD_NAMES)}\n}}\n'
    )


def training_beats(records, noise):
    rng = np.random.default_rng(0)
    varied = [variant for record in records for variant in variants(record, noise, rng)]
    invented = map(invented_record, range(N_INVENTED))
    return [beat for record in (*varied, *invented) for beat in marked_beats(record)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds ludb, qtdb, cudb and nstdb")
    parser.add_argument("--folds", type=int, help="cross-validate, and leave the weights alone")
    arguments = parser.parse_args()
    records = [
        *t_wave_records(arguments.data / "ludb"),
        *t_wave_records(arguments.data / "qtdb"),
        *vf_records(arguments.data / "cudb"),
    ]
    beats = training_beats(records, real_noise(arguments.data / "nstdb"))
    if arguments.folds:
        summarise(cross_validate(records, beats, arguments.folds))
    else:
        save(fit(beats))


if __name__ == "__main__":
    main()
