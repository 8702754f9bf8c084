"""Statistics across runs. `calibrate` needs no extra; `study` needs the one named study."""

import importlib

from torsoscope.core.errors import InputError


def require_extra() -> None:
    """Call this before importing `study_report`, or any other module that uses statsmodels."""
    for library in ("pandas", "statsmodels"):
        try:
            importlib.import_module(library)
        except ImportError as error:
            raise InputError(
                f'study needs {library}; run `pip install ".[study]"` in the Torsoscope checkout, '
                "or `pip install pandas statsmodels`"
            ) from error
