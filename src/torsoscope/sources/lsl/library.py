"""Loads liblsl only when it is needed, so that files work without it."""

import functools
import time
from typing import Any

from torsoscope.core.errors import InputError


def load_pylsl() -> Any:
    try:
        import pylsl
    except (ImportError, OSError, RuntimeError) as error:
        raise InputError(
            "liblsl could not be loaded, and live streams need it; "
            "install it and set PYLSL_LIB to its path"
        ) from error
    return pylsl


def local_clock() -> float:
    """This machine's LSL clock in seconds; without liblsl, a clock of the same kind."""
    return time.perf_counter() + _clock_shift_s()


@functools.cache
def _clock_shift_s() -> float:
    try:
        pylsl = load_pylsl()
    except InputError:
        return 0.0
    # Each reading errs low by however long this thread was held up in between.
    return max(pylsl.local_clock() - time.perf_counter() for _ in range(5))
