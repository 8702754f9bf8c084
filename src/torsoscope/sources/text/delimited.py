"""CSV and TSV signals: a row per sample and a column per channel."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from torsoscope.core.arrays import Floats
from torsoscope.core.errors import InputError
from torsoscope.core.stream import StreamDescription
from torsoscope.sources.channels.labels import describe_channels
from torsoscope.sources.file_recording import FileRecording, Mark, Segment
from torsoscope.sources.hints import Hints
from torsoscope.sources.text.headings import Headings, read_headings
from torsoscope.sources.text.numbers import is_number
from torsoscope.sources.text.rows import NumberRows
from torsoscope.sources.text.sniff import find_rows, may_be_decimal_commas
from torsoscope.sources.text.time_column import (
    TimeColumn,
    counts_on,
    names_time,
    rate_and_gaps,
    seconds_per_unit,
)

# With fewer rows than columns, and this many columns, the table is the wrong way round.
_MANY_COLUMNS = 100
_SURELY_DECIMAL = re.compile(r"-0,|,0\d")


def open_delimited(
    path: Path, encoding: str, head: list[str], hints: Hints, notes: list[str]
) -> FileRecording:
    rows, headings = read_headings(find_rows(path, encoding, head), head)
    if not all(headings.labels) and may_be_decimal_commas(rows, head[rows.skip :]):
        rows, headings = _as_one_column(rows, head)
    return table_recording(rows, headings, hints, notes)


def table_recording(
    rows: NumberRows,
    headings: Headings,
    hints: Hints,
    notes: list[str],
    wanted: list[bool] | None = None,
) -> FileRecording:
    """A format that knows its columns says which are `wanted`, its counter included."""
    path = rows.path
    if wanted:
        rows = rows.only(at for at, used in enumerate(wanted) if used)
    first = next(rows.scan([]), None)
    if first is None:
        raise InputError(f"{path.name} holds no rows of numbers. Is it the right file?")
    axes = _time_columns(rows, headings, first)
    # Columns with neither a name nor a value come from delimiters at the ends of the rows.
    void = {
        at for at, label in enumerate(headings.labels) if np.isnan(first[:, at]).all() and not label
    }
    signals = [at for at in range(rows.width) if at not in {*axes, *rows.ignored, *void}]
    if not signals:
        raise InputError(f"{path.name} has no column of samples. Is it the right file?")
    if rows.ignored and not wanted:
        numbers = ", ".join(str(column + 1) for column in sorted(rows.ignored))
        notes.append(f"Columns of text are left out: {numbers}.")
    rows = replace(rows, ignored=rows.ignored | void)
    comments: list[Mark] = []
    n_samples, times = _scan(rows, axes, notes, comments)
    if rows.width > max(n_samples, _MANY_COLUMNS):
        raise InputError(
            f"{path.name} has {rows.width} columns of {n_samples} rows. "
            "Save it with a row per sample, a column per channel."
        )
    fs, gaps = rate_and_gaps(path, times, headings.fs, hints, notes)
    labels, units = ([texts[at] for at in signals] for texts in (headings.labels, headings.units))
    channels = describe_channels(path, labels, units, hints, notes)
    description = StreamDescription(path.stem, fs, channels, path.name, notes=tuple(notes))
    blocks = rows.blocks(signals, n_samples)
    return FileRecording(Segment(description, n_samples, blocks, gaps + comments))


def _time_columns(rows: NumberRows, headings: Headings, first: Floats) -> dict[int, float | None]:
    """Time and index columns, each with its unit in seconds if that is stated."""
    axes: dict[int, float | None] = {}
    for at, (label, unit) in enumerate(zip(headings.labels, headings.units, strict=True)):
        stated = seconds_per_unit(unit) or seconds_per_unit(label)
        leading = at == len(axes) + sum(column < at for column in rows.ignored) < rows.width - 1
        if at in rows.clocks:
            axes[at] = 1.0
        elif at in rows.ignored:
            continue
        # One letter, such as N or T, may as well name an electrode.
        elif (len(label) > 1 and names_time(label)) or (
            (leading or stated or names_time(label)) and counts_on(first[:, at])
        ):
            axes[at] = stated
    return axes


def _scan(
    rows: NumberRows, axes: dict[int, float | None], notes: list[str], comments: list[Mark]
) -> tuple[int, list[TimeColumn]]:
    """Check and count every row."""
    times = {at: TimeColumn(rows.path, s_per_unit) for at, s_per_unit in axes.items()}
    count = 0
    for values in rows.scan(notes, comments):
        count += len(values)
        for at, column in times.items():
            column.feed(values[:, at])
    return count, list(times.values())


def _as_one_column(rows: NumberRows, head: list[str]) -> tuple[NumberRows, Headings]:
    """Rows such as "0,125" are one column only if some could not be two integers."""
    if not any(map(_SURELY_DECIMAL.search, head[rows.skip :])):
        raise InputError(
            f"{rows.path.name} may have two columns, or one with decimal commas. "
            "Name both columns in a first row, or use decimal points."
        )
    first = next(at for at, line in enumerate(head) if at == rows.skip or is_number(line))
    return read_headings(replace(rows, delimiter=";", width=1, decimal=",", skip=first), head)
