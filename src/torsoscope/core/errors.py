"""The one error that users are meant to read."""

import os
from pathlib import Path


class InputError(ValueError):
    """Bad input or settings. The message is one line: what is wrong, then what to do."""


def as_path(path: object, what: str) -> Path:
    """For the arguments of public functions, which programs may get wrong."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{path!r:.60} is no path; give that of {what}")
    return Path(path)
