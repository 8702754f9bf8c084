"""How every numba kernel is compiled."""

import re
import sys
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numba

P = ParamSpec("P")
R = TypeVar("R")

# Sums may be reordered so that they vectorise; NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}
_OPTIONS: dict[str, Any] = {
    "fastmath": _FAST_MATH,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
_IMPORT = re.compile(r"^from ([\w.]+) import (\([^)]*|.*)", re.MULTILINE)


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile on first use, cache on disk, and release the GIL so acquisition keeps running."""
    return _compiled(function, cache=True, nogil=True, _nrt=True)


def lean_kernel(function: Callable[P, R]) -> Callable[P, R]:
    """A kernel that neither makes nor returns an array, and so need not count references.

    It is called in two thirds of the time. One that does make an array fails to compile.
    """
    return _compiled(function, cache=True, nogil=True, _nrt=False)


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """For a part of a kernel that Python never calls: it compiles faster without an entry."""
    return _compiled(function, forceinline=True, no_cpython_wrapper=True)


def _compiled(function: Callable[P, R], **options: Any) -> Callable[P, R]:
    compiled: Any = numba.njit(**_OPTIONS, **options)(function)
    # numba watches only the kernel's own file, so after an update it would go on running the old
    # callees and constants of other files. It has no public way to be told of them.
    if index := getattr(getattr(compiled, "_cache", None), "_cache_file", None):
        index._source_stamp = _stamp(function.__module__), index._source_stamp
    return cast("Callable[P, R]", compiled)


@cache
def _stamp(module: str) -> int:
    """Changes with the text of any module of its package that this one imports, however far."""
    reached, waiting = set(), {module}
    while waiting:
        reached |= waiting
        waiting = {name for one in waiting for name in _source(one)[1]} - reached
    return zlib.crc32(repr([_source(name)[0] for name in sorted(reached)]).encode())


@cache
def _source(module: str) -> tuple[int, list[str]]:
    """A checksum of its text, and what it imports of its package that may be a module."""
    package, *inside = module.split(".")
    for folder in getattr(sys.modules.get(package), "__path__", ()):
        place = Path(folder, *inside)
        for file in (place / "__init__.py", place.with_suffix(".py")):
            if file.is_file():
                text = file.read_text("utf-8")
                imported = [
                    name
                    for home, names in _IMPORT.findall(text)
                    if home.partition(".")[0] == package
                    for name in (home, *(f"{home}.{one}" for one in re.findall(r"[a-z]\w*", names)))
                ]
                return zlib.crc32(text.encode()), imported
    return 0, []
