"""A WFDB header, put in order before the library parses it."""

import tempfile
from pathlib import Path
from typing import Any

import wfdb

# The record's name, signals, rate and length. Its time and date may be spelled in any way.
_RECORD_FIELDS = 4


def header_lines(path: Path) -> list[str]:
    """The library drops what is not ASCII, and so would read µV as V."""
    content = path.read_bytes()
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    text = text.replace("\N{MICRO SIGN}", "u").replace("\N{GREEK SMALL LETTER MU}", "u")
    first, *signals = (
        line.strip() for line in text.splitlines() if line.strip() and line.lstrip()[0] != "#"
    )
    fields = [field for field in first.split()[:_RECORD_FIELDS] if ":" not in field]
    return [" ".join(fields), *signals]


def read_header(path: Path) -> Any:
    """`uncalibrated` lists the signals of gain 0 or none, which the library reads as 200."""
    lines = header_lines(path)
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "record.hea").write_text("\n".join(lines) + "\n", encoding="utf-8")
        header = wfdb.rdheader(str(Path(folder) / "record"))
    if not isinstance(header, wfdb.MultiRecord):
        gains = [[*line.split(), "0"][2].split("/")[0].split("(")[0] for line in lines[1:]]
        header.uncalibrated = [at for at, gain in enumerate(gains) if not float(gain or 0)]
    return header
