"""LabChart's text export: each block is a header of `Key=` lines, then a row per sample."""

import math
import re
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path
from statistics import mode

import numpy as np

from torsoscope.core.errors import InputError
from torsoscope.core.stream import StreamDescription
from torsoscope.sources.blocks import Block, join_blocks
from torsoscope.sources.channels.labels import describe_channels
from torsoscope.sources.channels.rates import rate_of
from torsoscope.sources.file_recording import FileRecording, Mark, Segment
from torsoscope.sources.hints import Hints
from torsoscope.sources.text.lines import Place, numbered_lines, padded, split_cells
from torsoscope.sources.text.numbers import Decimal, is_number, parse_number
from torsoscope.sources.text.rows import NumberRows, is_blank, split_comment
from torsoscope.sources.text.time_column import counts_on, seconds_per_unit

_KEYS = (
    "Interval|ExcelDateTime|TimeFormat|DateFormat|ChannelTitle|Range|UnitName|TopValue|BottomValue"
)
_HEADER_LINE = re.compile(rf'"?\s*({_KEYS})=\s*?"?([\t;,|]?)(.*)', re.IGNORECASE | re.DOTALL)
_QUANTITY = re.compile(r"(?:[±+-]?[\d.,]+(?:e[+-]?\d+)?)?\s*(.*)", re.IGNORECASE)
_DATE_OR_CLOCK = re.compile(r"\d+:\d|\d+[./-]\d+[./-]\d")
_HEAD_ROWS = 80
_DAY_S = 86400


@dataclass
class _Part:
    header: dict[str, list[str]] = field(default_factory=dict)
    # Just after the header, and the number of the block's last line.
    place: Place = field(default_factory=Place)
    last_line: int | None = None
    delimiter: str = "\t"
    head: list[str] = field(default_factory=list)


def recognises(head: list[str]) -> bool:
    alone = any(line.startswith("Interval=\t") for line in head[:1])
    return alone or sum(bool(_HEADER_LINE.match(line)) for line in head) >= 2


def open_text(
    path: Path, encoding: str, head: list[str], hints: Hints, notes: list[str]
) -> FileRecording:
    parts = [part for part in _parts(path, encoding) if part.head]
    if not parts:
        raise InputError(f"{path.name} holds LabChart's header but no samples. Export it again.")
    return join_blocks([_block(path, encoding, part, hints, notes) for part in parts], notes)


def _parts(path: Path, encoding: str) -> list[_Part]:
    parts: list[_Part] = []
    for line, place in numbered_lines(path, encoding):
        if "=" in line and (found := _HEADER_LINE.match(line)):
            if parts and parts[-1].head:
                parts[-1].last_line = place().lines - 1
            if not parts or parts[-1].head:
                parts.append(_Part())
            parts[-1].delimiter = found[2] or parts[-1].delimiter
            parts[-1].header[found[1].lower()] = split_cells(found[3], parts[-1].delimiter)
            parts[-1].place = place()
        elif parts and len(parts[-1].head) < _HEAD_ROWS and not is_blank(line):
            parts[-1].head.append(line)
    return parts


def _block(path: Path, encoding: str, part: _Part, hints: Hints, notes: list[str]) -> Block:
    titles, ranges, names = (
        _trimmed(part.header.get(key, [])) for key in ("channeltitle", "range", "unitname")
    )
    n_channels = max(len(titles), len(ranges))
    rows = _layout(path, encoding, part, n_channels)
    head = [cells for cells in map(rows.cells, part.head) if len(cells) == rows.width]
    # The date and the time come first, if they were exported. Empty cells at a row's end may be
    # padding or missing samples, so there the count of cells leaves it open.
    filled, leading = max(len(_trimmed(cells)) for cells in head), _time_columns(head)
    n_channels = n_channels or filled - leading
    leading = min(max(leading, filled - n_channels), rows.width - n_channels)
    if n_channels < 1 or leading not in (0, 1, 2):
        raise InputError(
            f"{path.name}, line {part.place.lines + 1} has {rows.width} cells for "
            f"{n_channels} channels. Export it again, with its header."
        )
    # A unit's name is given only where the range's unit was converted into it.
    units = [
        name if name not in ("", "*") else _split_quantity(scale)[1]
        for name, scale in zip(padded(names, n_channels), padded(ranges, n_channels), strict=True)
    ]
    signals = range(leading, leading + n_channels)
    rows = rows.only(signals)
    comments: list[Mark] = []
    n_samples = sum(map(len, rows.scan(notes, comments)))
    blocks = rows.blocks(signals, n_samples)
    fs = hints.rate(path, _rate(part.header.get("interval", [""])[0]), notes)
    channels = describe_channels(path, padded(titles, n_channels), units, hints, notes)
    description = StreamDescription(path.stem, fs, channels, path.name, referenced=True)
    start_s = _DAY_S * _number(part.header.get("exceldatetime", [""])[0])
    if leading and part.header.get("timeformat", [""])[0].lower() == "startofblock":
        start_s += _number(split_cells(part.head[0], rows.delimiter)[leading - 1], 0.0)
    return Block(Segment(description, n_samples, blocks, comments), start_s)


def _layout(path: Path, encoding: str, part: _Part, n_channels: int) -> NumberRows:
    """From the header, since rows alone are ambiguous: "0,125" could be two channels."""
    lines = [split_comment(line)[0] for line in part.head]
    delimiter: str | None = part.delimiter
    if not any(part.delimiter in line for line in lines):
        spaced = n_channels > 1 or all(map(is_number, lines[0].split()))
        delimiter = None if spaced and len(lines[0].split()) > 1 else delimiter
    width = mode(len(split_cells(line, delimiter)) for line in lines)
    written = "".join([*lines, *part.header.get("interval", []), *part.header.get("range", [])])
    decimal: Decimal = "," if delimiter != "," and "," in written else "."
    return NumberRows(
        path, encoding, 0, delimiter, width, decimal, place=part.place, last_line=part.last_line
    )


def _time_columns(head: list[list[str]]) -> int:
    def is_time(cells: tuple[str, ...]) -> bool:
        is_clock = all(_DATE_OR_CLOCK.match(cell) for cell in cells)
        return is_clock or counts_on(np.array([_number(cell) for cell in cells]))

    return len(list(takewhile(is_time, zip(*(cells[:2] for cells in head), strict=True))))


def _rate(interval: str) -> float | None:
    number, unit = _split_quantity(interval)
    interval_s = _number(number) * (seconds_per_unit(unit) or 1.0)
    return rate_of(interval_s) if interval_s > 0 else None


def _split_quantity(text: str) -> tuple[str, str]:
    found = _QUANTITY.fullmatch(text.strip())
    assert found
    return text.strip()[: found.start(1)].strip(), found[1]


def _number(text: str, default: float = math.nan) -> float:
    plain = text.replace(",", ".")
    return parse_number(plain) if is_number(plain) else default


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((at + 1 for at, cell in enumerate(cells) if cell), default=0)]
