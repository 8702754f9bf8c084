"""The libraries of the extra `formats`."""

import importlib
from pathlib import Path
from typing import Any

from torsoscope.core.errors import InputError


def library(name: str, path: Path) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        package = name.partition(".")[0]
        raise InputError(
            f'{path.name} needs {package}. Run `pip install ".[formats]"` in the Torsoscope '
            f"checkout, or `pip install {package}`."
        ) from error
