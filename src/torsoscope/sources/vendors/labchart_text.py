"""LabChart's text export: each block is a header of `Key=` lines, then a row per sample."""

import math
import re
from collections.abc import Generator
from dataclasses import dataclass, field, replace
from pathlib import Path

from torsoscope.core.errors import InputError
from torsoscope.core.stream import Chunk, StreamDescription
from torsoscope.sources.blocks import Block, join_blocks
from torsoscope.sources.channels.labels import describe_channels
from torsoscope.sources.channels.rates import rate_of
from torsoscope.sources.file_recording import FileRecording, Mark, Segment
from torsoscope.sources.hints import Hints
from torsoscope.sources.text.lines import Place, numbered_lines, split_cells
from torsoscope.sources.text.numbers import is_number, parse_number
from torsoscope.sources.text.rows import NumberRows, is_blank
from torsoscope.sources.text.sniff import find_rows
from torsoscope.sources.text.time_column import seconds_per_unit

_KEYS = (
    "Interval|ExcelDateTime|TimeFormat|DateFormat|ChannelTitle|Range|UnitName|TopValue|BottomValue"
)
_HEADER_LINE = re.compile(rf'"?\s*({_KEYS})=\s*?"?([\t;,|]?)(.*)', re.IGNORECASE | re.DOTALL)
_QUANTITY = re.compile(r"(?:[±+-]?[\d.,]+(?:e[+-]?\d+)?)?\s*(.*)", re.IGNORECASE)
_HEAD_ROWS = 80
_DAY_S = 86400


@dataclass
class _Part:
    header: dict[str, list[str]] = field(default_factory=dict)
    # Just after the header, and the number of the block's last line.
    place: Place = field(default_factory=Place)
    last_line: int | None = None
    head: list[str] = field(default_factory=list)


def recognises(head: list[str]) -> bool:
    return sum(bool(_HEADER_LINE.match(line)) for line in head) >= 2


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
            parts[-1].header[found[1].lower()] = split_cells(found[3], found[2] or "\t")
            parts[-1].place = place()
        elif parts and len(parts[-1].head) < _HEAD_ROWS and not is_blank(line):
            parts[-1].head.append(line)
    return parts


def _block(path: Path, encoding: str, part: _Part, hints: Hints, notes: list[str]) -> Block:
    titles, ranges, names = (
        _trimmed(part.header.get(key, [])) for key in ("channeltitle", "range", "unitname")
    )
    n_channels = max(len(titles), len(ranges))
    rows = replace(find_rows(path, encoding, part.head), skip=0)
    rows = replace(rows, place=part.place, last_line=part.last_line)
    # The date and the time come first, if they were exported.
    leading = _filled_width(rows, part.head) - n_channels
    if not n_channels or leading not in (0, 1, 2):
        raise InputError(
            f"{path.name}, line {part.place.lines + 1} has {leading + n_channels} cells for "
            f"{n_channels} channels. Export it again, with its header."
        )
    # A unit's name is given only where the range's unit was converted into it.
    units = [
        name if name not in ("", "*") else _split_quantity(scale)[1]
        for name, scale in zip(_padded(names, n_channels), _padded(ranges, n_channels), strict=True)
    ]
    others = frozenset({*range(leading), *range(leading + n_channels, rows.width)})
    rows = replace(rows, ignored=others, clocks=frozenset())
    comments: list[Mark] = []
    n_samples = sum(map(len, rows.scan(notes, comments)))

    def blocks(first: int) -> Generator[Chunk, None, None]:
        signals = slice(leading, leading + n_channels)
        return (Chunk(values[:, signals]) for values in rows.read(first, n_samples))

    fs = hints.rate(path, _rate(part.header.get("interval", [""])[0]), notes)
    channels = describe_channels(path, _padded(titles, n_channels), units, hints, notes)
    description = StreamDescription(path.stem, fs, channels, path.name, referenced=True)
    start_s = _DAY_S * _number(part.header.get("exceldatetime", [""])[0])
    if leading and part.header.get("timeformat", [""])[0].lower() == "startofblock":
        start_s += _number(split_cells(part.head[0], rows.delimiter)[leading - 1], 0.0)
    return Block(Segment(description, n_samples, blocks, comments), start_s)


def _filled_width(rows: NumberRows, head: list[str]) -> int:
    widths = [len(_trimmed(rows.cells(line))) for line in head]
    return min(rows.width, max(widths))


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


def _padded(cells: list[str], count: int) -> list[str]:
    return [*cells, *[""] * count][:count]
