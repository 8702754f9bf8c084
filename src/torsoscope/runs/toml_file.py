"""Reads a TOML file that a user may have edited."""

import codecs
import tomllib
from pathlib import Path
from typing import Any

from torsoscope.core.errors import InputError


def encoding_of(content: bytes) -> str:
    """Notepad and PowerShell add a byte-order mark, or save UTF-16."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    return "utf-8-sig" if content.startswith(codecs.BOM_UTF8) else "utf-8"


def read_toml(path: Path, version: int) -> dict[str, Any]:
    """The file's tables, without its `version`, which may not be newer than the one given."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from error
    try:
        tables = tomllib.loads(content.decode(encoding_of(content)))
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is not Unicode text; save it as UTF-8") from error
    except tomllib.TOMLDecodeError as error:
        escaped = "\\" in str(error) or "hex" in str(error)
        remedy = "write paths with /" if escaped else "correct that line, with text in quotes"
        raise InputError(f"{path} is not valid TOML: {error}; {remedy}") from error
    found = tables.pop("version", version)
    if not isinstance(found, int):
        raise InputError(f"{path} has the version {found!r}; write it as `version = {version}`")
    if found not in range(1, version + 1):
        raise InputError(f"{path} has format version {found!r}; upgrade Torsoscope to read it")
    return tables
