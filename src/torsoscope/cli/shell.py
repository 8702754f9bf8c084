"""What cmd and PowerShell leave undone, and what they do to a program's output."""

import glob
import io
import os
import sys
from collections.abc import Iterable
from pathlib import Path

from torsoscope.core.errors import InputError


def print_any_text() -> None:
    """Output that goes to a file or a pipe is cp1252 on Windows, which has no Δ."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def as_meant(argument: str) -> str:
    """With ~ expanded, and without the quote that `"D:\\my runs\\"` arrives with."""
    if argument.endswith('"') and argument.count('"') == 1 and "\\" in argument:
        argument = argument[:-1]
    if argument == "~" or argument.startswith(("~/", "~\\")):
        return str(Path.home() / argument[2:])
    return argument


def expanded(paths: Iterable[Path]) -> list[Path]:
    """Each pattern with * or ? gives way to what it matches. Brackets are part of a name."""
    found: list[Path] = []
    for path in paths:
        if os.path.lexists(path) or not {"*", "?"} & set(str(path)):
            found.append(path)
        elif matches := glob.glob(str(path).replace("[", "[[]")):  # noqa: PTH207 (it may be absolute)
            found += sorted(map(Path, matches))
        else:
            raise InputError(f"nothing matches {path}; check the path")
    return found
