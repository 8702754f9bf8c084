"""A recording from named arrays, as MATLAB and NumPy files hold them."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from torsoscope.core.arrays import Floats
from torsoscope.core.errors import InputError
from torsoscope.core.labels import MAX_CHANNELS
from torsoscope.core.stream import StreamDescription
from torsoscope.sources.channels.labels import describe_channels
from torsoscope.sources.file_recording import FileRecording, Segment, block_rows
from torsoscope.sources.hints import Hints
from torsoscope.sources.text.numbers import parse_rate
from torsoscope.sources.text.time_column import TimeColumn, counts_on, names_time, rate_and_gaps

# Names are compared in lower case and without underscores.
_RATE_NAMES = re.compile(r"fs|fshz|sfreq|srate|fsample|sampl(e|ing)(frequency|freq|rate)")
_TIME_NAMES = re.compile(r"(t|times?)(s|sec)?")
_UNIT_NAMES = re.compile(r"units?")
_LABEL_NAMES = re.compile(r"(ch|chan|channel|lead)?(labels?|names)|channels|leads|titles")
_COUNT_NAMES = re.compile(r"(n|no|num|numberof)(chans?|channels|ch|leads)|channels?count|channels")
# Where each channel lies within one vector.
_PACKING_NAMES = re.compile(r"(data|ch|chan|channel)?(starts?|ends?|offsets)(idx|index|indices)?")
_BAD_NAMES = re.compile(r"bad(leads|channels)")
# Anything shorter is a parameter or a list of marks, not a signal.
_MIN_SAMPLES = 8
# With a longer side than any amplifier has leads, it is clear which side is time.
_MAX_LEADS = 1024
# Shorter parts of a vector are more likely beats than channels.
_MIN_PART = 100


@dataclass(frozen=True)
class Matrix:
    """Real numbers in two dimensions, read only as far as they are asked for."""

    shape: tuple[int, int]
    read: Callable[[slice, slice], NDArray[Any]]

    @classmethod
    def of(cls, array: NDArray[Any]) -> "Matrix":
        held = np.atleast_2d(array)
        return cls((held.shape[0], held.shape[1]), lambda rows, columns: held[rows, columns])

    def samples(self, start: int, stop: int, leads_in_rows: bool) -> Floats:
        span, every = slice(start, stop), slice(None)
        part = self.read(every, span).T if leads_in_rows else self.read(span, every)
        return np.array(part, np.float64, order="C")


# By name, with a dot before a structure's field. Text is a list of lines.
Variables = Mapping[str, Matrix | list[str]]


def matrix_recording(path: Path, variables: Variables, hints: Hints) -> FileRecording:
    name, matrix = _choose(path, variables, hints.stream)
    notes: list[str] = []
    # The Utah and EDGAR structure has a row per lead, however short the run.
    is_ts = _field(name) == "potvals"
    leads_in_rows = is_ts or matrix.shape[0] < matrix.shape[1]
    width, n_samples = matrix.shape if leads_in_rows else matrix.shape[::-1]
    if width > MAX_CHANNELS:
        raise InputError(
            f"{name} in {path.name} has {width} channels, and the limit is {MAX_CHANNELS}. "
            "Pick another with --stream."
        )
    if width == 1 and (count := _channels_described(variables, name, n_samples)) > 1:
        raise InputError(
            f"{name} in {path.name} is one vector, but the file describes {count} channels, and "
            "how they are packed is unknown. Save a matrix with a column per channel."
        )
    if not is_ts and width > 1 and n_samples <= _MAX_LEADS:
        notes.append(f"{name} is taken as {width} channels of {n_samples} samples.")
    rows = block_rows(width)
    head = matrix.samples(0, min(rows, n_samples), leads_in_rows)
    # The number of leading columns that hold the time.
    skip = int(not is_ts and width > 1 and counts_on(head[:, 0]))
    times = TimeColumn(path, None)
    if clock := matrix if skip else _time_vector(variables, name, n_samples):
        for start in range(0, n_samples, rows):
            times.feed(clock.samples(start, start + rows, clock.shape[0] < clock.shape[1])[:, 0])
    fs, gaps = rate_and_gaps(path, [times], _stated_rate(variables, name), hints, notes)
    listed = _beside(variables, name, _LABEL_NAMES)
    labels = _per_channel(listed, width, skip)
    if isinstance(listed, list) and not any(labels):
        notes.append(f"The file's {len(listed)} labels do not fit {width - skip} channels.")
    units = _beside(variables, name, _UNIT_NAMES)
    if isinstance(units, list) and len(units) == 1:
        units = units * width
    channels = describe_channels(path, labels, _per_channel(units, width, skip), hints, notes)
    bad = tuple(channels[at].label for at in _bad_leads(variables, name, len(channels), notes))
    description = StreamDescription(
        path.stem, fs, channels, path.name, bad_labels=bad, notes=tuple(notes)
    )

    def read(start: int, stop: int) -> Floats:
        return matrix.samples(start, stop, leads_in_rows)[:, skip:]

    return FileRecording(Segment.sliced(description, n_samples, read, gaps, rows))


def _field(name: str) -> str:
    return name.rpartition(".")[2].lower().replace("_", "")


def _is_time(name: str) -> bool:
    return names_time(_field(name)) or bool(_TIME_NAMES.fullmatch(_field(name)))


def _choose(path: Path, variables: Variables, wanted: str | None) -> tuple[str, Matrix]:
    signals = {
        name: value
        for name, value in variables.items()
        if isinstance(value, Matrix) and max(value.shape) >= _MIN_SAMPLES and min(value.shape)
    }
    if not signals:
        raise InputError(f"{path.name} holds no matrix of real samples. Save one with two axes.")
    if wanted is None:
        found = {n: m for n, m in signals.items() if min(m.shape) > 1 or not _is_time(n)}
    else:
        found = {
            name: matrix
            for name, matrix in signals.items()
            if f"{name}.".lower().startswith(f"{wanted}.".lower())
        }
    found = {name: matrix for name, matrix in found.items() if _field(name) == "potvals"} or {
        name: matrix
        for name, matrix in found.items()
        # Templates and marks are far shorter than the signal that they come from.
        if 2 * max(matrix.shape) > max(max(other.shape) for other in found.values())
    }
    if len(found) == 1:
        return found.popitem()
    listed = ", ".join(f"{n} ({m.shape[0]} x {m.shape[1]})" for n, m in (found or signals).items())
    problem = "several signals" if found else f"no signal {wanted!r}" if wanted else "only times"
    raise InputError(f"{path.name} holds {problem}. Pick one with --stream: {listed}.")


def _beside(variables: Variables, name: str, pattern: re.Pattern[str]) -> Matrix | list[str] | None:
    """The variable of such a name in the signal's own structure, or else at the top."""
    for owner in (name.rpartition(".")[0], ""):
        for other, value in variables.items():
            if other != name and other.rpartition(".")[0] == owner:
                filled = min(value.shape) if isinstance(value, Matrix) else any(value)
                if filled and pattern.fullmatch(_field(other)):
                    return value
    return None


def _channels_described(variables: Variables, name: str, n_samples: int) -> int:
    """How many channels the variables beside a signal speak of."""
    patterns = (_LABEL_NAMES, _UNIT_NAMES, _RATE_NAMES, _PACKING_NAMES)
    listed = (_beside(variables, name, pattern) for pattern in patterns)
    counts = [len(v) if isinstance(v, list) else len(_numbers(v)) for v in listed]
    counts += [_parts(_numbers(v), n_samples) for other, v in variables.items() if other != name]
    stated = _numbers(_beside(variables, name, _COUNT_NAMES))
    return int(max(*counts, len(stated), *np.nan_to_num(stated, posinf=0)[: len(stated) == 1]))


def _parts(numbers: Floats, n_samples: int) -> int:
    """Their count, if whatever their name they are the lengths, starts or ends of its parts."""
    if not 1 < len(numbers) <= min(_MAX_LEADS, n_samples / _MIN_PART):
        return 0
    size = n_samples / len(numbers)
    starts = size * np.arange(len(numbers))
    placed = any(np.array_equal(numbers, starts + first) for first in (0, 1, size))
    return len(numbers) * bool(
        placed or (numbers.min() >= _MIN_PART and numbers.sum() == n_samples)
    )


def _numbers(value: Matrix | list[str] | None) -> Floats:
    if not isinstance(value, Matrix) or value.shape[0] * value.shape[1] > MAX_CHANNELS:
        return np.empty(0)
    return value.samples(0, value.shape[0], leads_in_rows=False).ravel()


def _stated_rate(variables: Variables, name: str) -> float | None:
    value = _beside(variables, name, _RATE_NAMES)
    if isinstance(value, list):
        return parse_rate(value[0])
    rates = np.unique(_numbers(value))
    return float(rates[0]) if len(rates) == 1 else None


def _time_vector(variables: Variables, name: str, n_samples: int) -> Matrix | None:
    value = _beside(variables, name, _TIME_NAMES)
    return value if isinstance(value, Matrix) and sorted(value.shape) == [1, n_samples] else None


def _per_channel(value: Matrix | list[str] | None, width: int, skip: int) -> list[str]:
    if isinstance(value, list) and len(value) in (width, width - skip):
        return [text.strip() for text in value[len(value) - width + skip :]]
    return [""] * (width - skip)


def _bad_leads(variables: Variables, name: str, count: int, notes: list[str]) -> list[int]:
    """Columns marked in `leadinfo`, whose lowest bit means bad, or listed from 1 in `badleads`."""
    listed = _numbers(_beside(variables, name, _BAD_NAMES))
    if len(listed) == count and set(listed) <= {0, 1}:
        listed = np.arange(1, count + 1, dtype=np.float64) * listed
    bad = np.isin(np.arange(1, count + 1), listed)
    flags = np.nan_to_num(_numbers(_beside(variables, name, re.compile("leadinfo"))))
    gains = _numbers(_beside(variables, name, re.compile("gain")))
    if flags.any():
        # Some converters leave the amplifier's gain codes in `leadinfo`.
        if len(flags) != count or (flags % 2 == 1).all() or np.array_equal(flags, gains):
            notes.append("The file's leadinfo does not look like bad-lead marks, and is not used.")
        else:
            bad |= flags % 2 == 1
    return [int(column) for column in np.flatnonzero(bad)]
