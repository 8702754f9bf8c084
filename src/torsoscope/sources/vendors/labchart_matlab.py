"""LabChart's two MATLAB layouts: every channel and block in one vector, or a matrix a block."""

import math
import re
from pathlib import Path

import numpy as np

from torsoscope.core.arrays import Floats
from torsoscope.core.stream import StreamDescription
from torsoscope.sources.blocks import Block, join_blocks, note_at
from torsoscope.sources.channels.labels import describe_channels
from torsoscope.sources.channels.rates import at_one_rate
from torsoscope.sources.file_recording import FileRecording, Segment, library_errors
from torsoscope.sources.hints import Hints
from torsoscope.sources.matrices.arrays import Matrix, Variables
from torsoscope.sources.text.time_column import TimeColumn

_KIND = "LabChart export"
_DAY_S = 86400
_BLOCK_MATRIX = re.compile(r"data_block(\d+)")


def recognises(variables: Variables) -> bool:
    packed = {"data", "datastart", "dataend"} <= variables.keys()
    return packed or any(map(_BLOCK_MATRIX.fullmatch, variables))


def open_variables(path: Path, variables: Variables, hints: Hints) -> FileRecording:
    notes: list[str] = []
    with library_errors(path, _KIND):
        if "datastart" in variables:
            blocks = _packed(path, variables, hints, notes)
        else:
            numbers = sorted(
                int(m[1]) for name in variables if (m := _BLOCK_MATRIX.fullmatch(name))
            )
            blocks = [_simple(path, variables, f"_block{n}", hints, notes) for n in numbers]
        return join_blocks(blocks, notes)


def _packed(path: Path, variables: Variables, hints: Hints, notes: list[str]) -> list[Block]:
    data, titles = variables["data"], _texts(variables, "titles")
    assert isinstance(data, Matrix)
    n_channels = len(titles) or _numbers(variables, "datastart").size
    starts = _numbers(variables, "datastart").reshape(n_channels, -1)

    def per_channel(name: str, default: float) -> Floats:
        found = _numbers(variables, name)
        return found.reshape(starts.shape) if found.size else np.full(starts.shape, default)

    ends, rates = per_channel("dataend", 0), per_channel("samplerate", math.nan)
    # Only in an export of 16-bit integers.
    gains, offsets = per_channel("scaleunits", 1), per_channel("scaleoffset", 0)
    unit_texts, unit_numbers = _texts(variables, "unittext"), per_channel("unittextmap", 0)
    ticks, days = _numbers(variables, "tickrate").ravel(), _numbers(variables, "blocktimes").ravel()
    # A comment's row: its channel, block, tick, type, and the number of its text.
    comments, texts = _numbers(variables, "com").reshape(-1, 5), _texts(variables, "comtext")
    if ends.max() > max(data.shape) or min(data.shape) > 1:
        raise ValueError

    def block(number: int) -> Block:
        held = np.flatnonzero(starts[:, number] > 0)  # an empty channel starts at -1
        labels = [titles[at] if titles else "" for at in held]
        units = [unit_texts[int(n) - 1] if n > 0 else "" for n in unit_numbers[held, number]]
        own_rates = np.nan_to_num(rates[held, number]).tolist()
        kept = at_one_rate(labels, units, own_rates, hints, notes)
        chosen = held[kept]
        fs = hints.rate(path, own_rates[kept[0]], notes)
        firsts = starts[chosen, number].astype(int) - 1
        n_samples = int((ends[chosen, number] - firsts).min())

        def read(start: int, stop: int) -> Floats:
            parts = [data.samples(at + start, at + stop, data.shape[0] == 1) for at in firsts]
            return (np.hstack(parts) + offsets[chosen, number]) * gains[chosen, number]

        channels = describe_channels(
            path, [labels[at] for at in kept], [units[at] for at in kept], hints, notes
        )
        tick_fs = ticks[min(number, len(ticks) - 1)] if len(ticks) else max(own_rates) or fs
        marks = [
            note_at(tick / tick_fs * fs, texts[int(text) - 1], n_samples)
            for _, own, tick, _, text in comments
            if own == number + 1 and 0 < text <= len(texts)
        ]
        description = StreamDescription(path.stem, fs, channels, path.name, referenced=True)
        segment = Segment.sliced(description, n_samples, read, marks)
        return Block(segment, _DAY_S * days[number] if number < len(days) else math.nan)

    return [block(number) for number in range(starts.shape[1]) if (starts[:, number] > 0).any()]


def _simple(path: Path, variables: Variables, suffix: str, hints: Hints, notes: list[str]) -> Block:
    data = variables[f"data{suffix}"]
    assert isinstance(data, Matrix)
    in_rows = data.shape[0] <= data.shape[1]
    n_channels, n_samples = sorted(data.shape)
    times, ticks = TimeColumn(path, 1.0), _numbers(variables, f"ticktimes{suffix}").ravel()
    times.feed(ticks)
    fs = hints.rate(path, times.fs, notes)
    labels, units = (
        _texts(variables, f"{name}{suffix}") or [""] * n_channels for name in ("titles", "units")
    )
    channels = describe_channels(path, labels, units, hints, notes)
    comments = zip(
        _numbers(variables, f"comtick{suffix}").ravel(),
        _texts(variables, f"comtext{suffix}"),
        strict=False,
    )
    segment = Segment.sliced(
        StreamDescription(path.stem, fs, channels, path.name, referenced=True),
        n_samples,
        lambda start, stop: data.samples(start, stop, in_rows),
        [note_at(tick - 1, text, n_samples) for tick, text in comments],
    )
    return Block(segment, ticks[0] if len(ticks) else math.nan)


def _numbers(variables: Variables, name: str) -> Floats:
    value = variables.get(name)
    return value.samples(0, value.shape[0], False) if isinstance(value, Matrix) else np.empty(0)


def _texts(variables: Variables, name: str) -> list[str]:
    value = variables.get(name)
    return [text.strip(" \0") for text in value] if isinstance(value, list) else []
