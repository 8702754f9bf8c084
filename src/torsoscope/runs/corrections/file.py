"""Reads corrections.toml, and edits it as text, so that what a person wrote there stays."""

import re
import tomllib
from pathlib import Path
from typing import Any

import tomli_w

from torsoscope.core.errors import InputError
from torsoscope.runs.corrections.entries import KINDS, Entry, choose, name_of, values_of
from torsoscope.runs.toml_file import encoding_of, read_toml
from torsoscope.runs.transaction import write_whole

NAME = "corrections.toml"
VERSION = 1
_OPENING = (
    "# Corrections made by eye. After editing this file, run: torsoscope review FOLDER --apply\n"
    f"version = {VERSION}\n"
)
_HEADER = re.compile(r"""\s*\[\[\s*["']?(\w+)["']?\s*\]\]\s*(#.*)?$""")


def read_entries(folder: Path) -> list[Entry]:
    """Raises InputError, naming the entry, for a file with any fault."""
    path = folder / NAME
    if not path.exists():
        return []
    tables = read_toml(path, VERSION)
    lines = _lines(_text(path))
    entries = []
    for kind, listed in tables.items():
        if kind not in KINDS:
            raise InputError(
                f"{path}: there is no correction '{kind}'; {choose(kind, list(KINDS))}"
            )
        listed = listed if isinstance(listed, list) else [listed]
        starts = _starts(lines, kind)
        for index, table in enumerate(listed):
            line = starts[index] + 1 if len(starts) == len(listed) else None
            try:
                entries.append(Entry(kind, index, table, values_of(kind, table), line))
            except ValueError as error:
                raise InputError(f"{path}, {name_of(kind, index, line)}: {error}") from error
    return sorted(entries, key=lambda entry: entry.line or 0)


def insert(folder: Path, kind: str, index: int, table: dict[str, Any], block: str = "") -> None:
    """Make `table` entry `index` of its kind. `block` is its text, if it had one before."""
    text, wanted = _contents(folder)
    listed = wanted.setdefault(kind, [])
    lines = _lines(text)
    starts = _starts(lines, kind)
    block = block or _block(kind, table)
    if index < len(starts):
        lines.insert(_above_comments(lines, starts[index]), f"{block}\n")
    else:
        lines.append(f"\n{block}")
    listed.insert(index, table)
    _write(folder, text, "".join(lines), wanted)


def delete(folder: Path, kind: str, index: int) -> str:
    """Returns the entry's text. Comments above and below it stay."""
    text, wanted = _contents(folder)
    lines = _lines(text)
    starts, block = _starts(lines, kind), ""
    if len(starts) == len(wanted[kind]):
        start = starts[index]
        later = (n for n in range(start + 1, len(lines)) if lines[n].lstrip().startswith("["))
        stop = next(later, len(lines))
        while not lines[stop - 1].strip() or lines[stop - 1].lstrip().startswith("#"):
            stop -= 1
        block = "".join(lines[start:stop])
        del lines[start - (start > 0 and not lines[start - 1].strip()) : stop]
    del wanted[kind][index]
    _write(folder, text, "".join(lines), wanted)
    return block


def _contents(folder: Path) -> tuple[str, dict[str, list[Any]]]:
    path = folder / NAME
    text = _text(path) if path.exists() else ""
    text = text if text.strip() else _OPENING
    return text if text.endswith("\n") else f"{text}\n", _tables(text) or {}


def _tables(text: str) -> dict[str, list[Any]] | None:
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return None
    tables.pop("version", None)
    return {kind: v if isinstance(v, list) else [v] for kind, v in tables.items() if v != []}


def _write(folder: Path, before: str, text: str, wanted: dict[str, list[Any]]) -> None:
    wanted = {kind: listed for kind, listed in wanted.items() if listed}
    if _tables(text) != wanted:  # written in another style, such as inline tables
        comments = [line.rstrip() for line in _lines(before) if line.lstrip().startswith("#")]
        blocks = [_block(kind, table) for kind, listed in wanted.items() for table in listed]
        text = "\n".join([*comments, f"version = {VERSION}\n", *blocks])
    path = folder / NAME
    old = path.read_bytes() if path.exists() else b""
    encoding = encoding_of(old)
    if "\r\n" in old.decode(encoding):
        text = text.replace("\n", "\r\n")
    write_whole(path, text.encode(encoding))


def _block(kind: str, table: dict[str, Any]) -> str:
    return f"[[{kind}]]\n{tomli_w.dumps(table)}"


def _text(path: Path) -> str:
    content = path.read_bytes()
    return content.decode(encoding_of(content)).replace("\r\n", "\n")


def _lines(text: str) -> list[str]:
    """Split at line feeds alone, as TOML does."""
    return re.findall(r"[^\n]*\n|[^\n]+", text)


def _starts(lines: list[str], kind: str) -> list[int]:
    return [n for n, line in enumerate(lines) if (m := _HEADER.match(line)) and m[1] == kind]


def _above_comments(lines: list[str], start: int) -> int:
    while start and lines[start - 1].lstrip().startswith("#"):
        start -= 1
    return start
