"""Deals the records into folds. Each member of the model is fitted without one of them."""

from tests.fitting.rhythm.records import DATABASES, SAME_PATIENT, rows_of
from tests.validation import scoring
from torsoscope.engine.rhythm.model import shipped_model, stored_arrays

N_FOLDS = 4


def deal(data):
    """Each record's fold, by its path. Databases, VF and kinds of alarm are spread evenly."""
    alarms = {row["record"]: row for row in rows_of(data / "cinc2015" / "alarms.csv")}

    def kind(path):
        if path.parent.name == "vfdb":
            return str(scoring.VF in scoring.rhythm_changes(path)[1])
        return "".join(alarms.get(path.name, {}).get(column, "") for column in ("alarm", "true"))

    paths = [p for name in DATABASES for p in sorted(scoring.records_in(data / name), key=kind)]
    folds = {path: number % N_FOLDS for number, path in enumerate(paths)}
    by_name = {path.name: fold for path, fold in reversed(folds.items())}
    return {path: by_name.get(SAME_PATIENT.get(path.name), fold) for path, fold in folds.items()}


def key(path):
    return f"{path.parent.name}/{path.name}"


def model_new_to(path):
    """As much of the shipped model as was fitted without this record."""
    stored = stored_arrays()
    fold = dict(zip(stored["records"], stored["folds"], strict=True)).get(key(path))
    return shipped_model() if fold is None else shipped_model().member(fold)
