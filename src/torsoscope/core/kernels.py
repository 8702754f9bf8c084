"""How every numba kernel is compiled."""

from collections.abc import Callable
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
    return cast("Callable[P, R]", numba.njit(**_OPTIONS, **options)(function))
