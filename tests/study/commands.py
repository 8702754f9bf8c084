"""Runs a command in this process, which saves importing the statistics libraries each time."""

import csv

from torsoscope.cli import build_app


def command(*arguments):
    assert not build_app()([str(argument) for argument in arguments], standalone_mode=False)


def rows_of(path, **wanted):
    with path.open(encoding="utf-8", newline="") as file:
        return [row for row in csv.DictReader(file) if wanted.items() <= row.items()]
