"""AcqKnowledge's text and MATLAB exports."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from torsoscope.core.errors import InputError
from torsoscope.core.stream import StreamDescription
from torsoscope.sources.channels.labels import describe_channels
from torsoscope.sources.channels.rates import best_rate, rate_of
from torsoscope.sources.file_recording import FileRecording, Segment
from torsoscope.sources.hints import Hints
from torsoscope.sources.matrices.arrays import Matrix, Variables, matrix_recording
from torsoscope.sources.text.lines import PADDING, split_cells
from torsoscope.sources.text.numbers import header_number
from torsoscope.sources.text.sniff import find_rows
from torsoscope.sources.text.time_column import seconds_per_unit

_INTERVAL = re.compile(r'"?\s*(\d[\d.,]*(?:e[+-]?\d+)?) *([^\W\d]+)/sample', re.IGNORECASE)
_COUNT = re.compile(r'"?\s*(\d+) channels?\b', re.IGNORECASE)
_COLUMN = re.compile(r"CH\d+", re.IGNORECASE)


def recognises(head: list[str]) -> bool:
    return any(map(_INTERVAL.match, head)) and any(map(_COUNT.match, head))


def open_text(
    path: Path, encoding: str, head: list[str], hints: Hints, notes: list[str]
) -> FileRecording:
    """After the number of channels come a name and a unit for each, on lines of their own."""
    interval = next(filter(None, map(_INTERVAL.match, head)))
    interval_s = header_number(interval[1]) * (seconds_per_unit(interval[2]) or np.nan)
    at, count = next((n + 1, int(m[1])) for n, line in enumerate(head) if (m := _COUNT.match(line)))
    texts = [line.strip(PADDING) for line in head[at : at + 2 * count]]
    labels, units, skip = texts[::2], texts[1::2], at + 2 * count
    rows = find_rows(path, encoding, head[skip:], skip)
    columns = split_cells(head[skip], rows.delimiter) if skip < len(head) else []
    signals = [place for place, cell in enumerate(columns) if _COLUMN.fullmatch(cell)]
    lengths = [1.0] * count
    if signals:
        # Under the columns' names stand their lengths, which would pass for samples.
        if stated := _lengths("".join(head[skip + 1 : skip + 2]), count):
            lengths, rows = stated, replace(rows, skip=skip + 2)
    else:
        width = max(p + 1 for p, cell in enumerate(rows.cells(head[rows.skip])) if cell)
        signals = list(range(max(0, width - count), width))
    if len(signals) != count or len(units) != count or signals[-1] >= rows.width:
        raise InputError(
            f"{path.name} lists {count} channels, but has other columns. Export it again."
        )
    fs = hints.rate(path, rate_of(interval_s) if interval_s > 0 else None, notes)
    kept = [at for at in range(count) if lengths[at] >= max(lengths) - 1]
    if slower := [labels[at] for at in range(count) if at not in kept]:
        if best_rate(labels, units, lengths, Hints()) < max(lengths) - 1:
            raise InputError(
                f"{path.name} has its leads at a lower rate than other channels. "
                "Export only the leads, or open the .acq file."
            )
        notes.append(f"Left out, for their lower rate: {', '.join(slower)}.")
    signals = [signals[at] for at in kept]
    rows = rows.only(signals)
    n_samples = sum(map(len, rows.scan(notes)))
    labels, units = [labels[at] for at in kept], [units[at] for at in kept]
    channels = describe_channels(path, labels, units, hints, notes)
    description = StreamDescription(
        path.stem, fs, channels, path.name, referenced=True, notes=tuple(notes)
    )
    return FileRecording(Segment(description, n_samples, rows.blocks(signals, n_samples)))


def _lengths(line: str, count: int) -> list[float]:
    """Empty for a row of samples. Slower channels have a half, a quarter, … of the rate."""
    cells = re.findall(r'[^\s,;|"]+', line.replace("samples", ""))
    if len(cells) != count or not all(cell.isdecimal() and int(cell) for cell in cells):
        return []
    lengths = np.array(cells, np.float64)
    expected = lengths.max() / 2 ** np.rint(np.log2(lengths.max() / lengths))
    return lengths.tolist() if (np.abs(lengths - expected) <= 1).all() else []


def recognises_variables(variables: Variables) -> bool:
    return {"data", "isi", "isi_units"} <= variables.keys()


def open_variables(path: Path, variables: Variables, hints: Hints) -> FileRecording:
    """A plain matrix with its labels and units, whose rate is stated as an interval."""
    interval, unit = variables["isi"], variables["isi_units"]
    rate: dict[str, Matrix] = {}
    if isinstance(interval, Matrix) and isinstance(unit, list) and min(interval.shape) and unit:
        interval_s = interval.samples(0, 1, False)[0, 0] * (seconds_per_unit(unit[0]) or 0)
        rate = {"fs": Matrix.of(np.array(rate_of(interval_s)))} if interval_s > 0 else {}
    return matrix_recording(path, {**variables, **rate}, hints)
