"""A thresholds file: TOML, with one table per marker column."""

import math
from pathlib import Path

import msgspec
import tomli_w

from torsoscope.core.errors import InputError, as_path
from torsoscope.core.plain_words import convert_table
from torsoscope.core.thresholds import THRESHOLDS_VERSION, Threshold, Thresholds
from torsoscope.runs.toml_file import read_toml


def read_thresholds(path: Path | str) -> Thresholds:
    """Keys that only `calibrate` knows, such as its intervals, are passed over."""
    path, thresholds = as_path(path, "a thresholds file"), {}
    for column, table in read_toml(path, THRESHOLDS_VERSION).items():
        if not isinstance(table, dict):
            continue
        used = {key: table[key] for key in Threshold.__struct_fields__ if key in table}
        where = f"{path}, table [{column}]"
        threshold = convert_table({"origin": f"from {path.name}"} | used, Threshold, where)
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
