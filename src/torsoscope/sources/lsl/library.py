"""Loads liblsl only when it is needed, so that files work without it."""

import functools
import time
from typing import Any

from torsoscope.core.errors import InputError
from torsoscope.core.loopback import loopback_config


def load_pylsl() -> Any:
    try:
        import pylsl
    except (ImportError, OSError, RuntimeError) as error:
        raise InputError(
            "liblsl could not be loaded, and live streams need it; "
            "install it and set PYLSL_LIB to its path"
        ) from error
    return pylsl


def confine_to_loopback(session_id: str) -> None:
    """Override any LSL configuration of the user's. Must come before all other use of liblsl."""
    try:
        load_pylsl().set_config_content(loopback_config(session_id))
    except NotImplementedError as error:
        raise InputError(
            "this liblsl cannot be kept to this machine; use version 1.17.7 or later"
        ) from error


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
