"""Reads tables as a user's script would, without the product's reader."""

import csv

import numpy as np


def rows(folder, name):
    with (folder / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def column(table, name):
    return np.array([float(row[name] or "nan") for row in table])


def between(table, from_s, to_s):
    return [row for row in table if from_s <= float(row["t_s"]) <= to_s]


def nearest(table, t_s):
    return min(table, key=lambda row: abs(float(row["t_s"]) - t_s))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.csv")}


def write(folder, text):
    (folder / "corrections.toml").write_text(f"version = 1\n{text}", encoding="utf-8")


def assert_unmarked_rows_are_automatic(folder):
    for path in (folder / "automatic").glob("*.csv"):
        automatic = set(path.read_bytes().splitlines()[1:])
        for line in (folder / path.name).read_bytes().splitlines()[1:]:
            assert not line.endswith(b",") or line[:-1] in automatic, (path.name, line)
