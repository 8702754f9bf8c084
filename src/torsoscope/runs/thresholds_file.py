"""A thresholds file: TOML, with one table per marker column."""

import math
from pathlib import Path

import msgspec
import tomli_w

from torsoscope.core.errors import InputError, as_path
from torsoscope.core.thresholds import THRESHOLDS_VERSION, Threshold, Thresholds
from torsoscope.runs.toml_file import read_toml


def read_thresholds(path: Path | str) -> Thresholds:
    """Keys that only `calibrate` knows, such as its intervals, are passed over."""
    path, thresholds = as_path(path, "a thresholds file"), {}
    for column, table in read_toml(path, THRESHOLDS_VERSION).items():
        if not isinstance(table, dict):
            continue
        try:
            threshold = msgspec.convert({"origin": f"from {path.name}"} | table, Threshold)
        except msgspec.ValidationError as error:
            raise InputError(f"{path}, table [{column}]: {error}; correct it") from error
        if not math.isfinite(threshold.threshold):
            raise InputError(f"{path}, table [{column}]: the threshold is no number; correct it")
        thresholds[column] = threshold
    if not thresholds:
        raise InputError(f"{path} holds no threshold; make one with `torsoscope calibrate`")
    return thresholds


def write_thresholds(
    path: Path, thresholds: Thresholds, details: dict[str, dict[str, object]] | None = None
) -> None:
    """`details` are further keys for each column's table."""
    tables: dict[str, object] = {"version": THRESHOLDS_VERSION}
    for column, threshold in thresholds.items():
        table = msgspec.structs.asdict(threshold) | (details or {}).get(column, {})
        tables[column] = {key: value for key, value in table.items() if value not in (None, "")}
    path.write_text(tomli_w.dumps(tables), encoding="utf-8")
