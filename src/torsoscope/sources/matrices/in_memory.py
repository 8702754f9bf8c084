"""A recording from an array that a program already holds."""

from collections.abc import Collection, Sequence, Set
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from torsoscope.core.errors import InputError
from torsoscope.sources.file_recording import FileRecording
from torsoscope.sources.hints import Hints
from torsoscope.sources.matrices.arrays import Matrix, matrix_recording


def array_recording(samples: Any, hints: Hints, labels: Sequence[str] | None) -> FileRecording:
    """The longer side is time. A DataFrame's column names are its labels."""
    if labels is None and hasattr(samples, "columns"):
        labels = [str(name) for name in samples.columns]
    try:
        array = _with_missing_as_nan(samples)
    except (ValueError, TypeError):  # rows of unlike lengths, or columns of text
        array = np.empty(())
    if array.dtype.kind not in "iuf" or array.ndim not in (1, 2):
        raise InputError(
            f"cannot analyse this {type(samples).__name__}; give a file's path, an opened "
            "recording, or an array of real numbers shaped (samples, channels)"
        )
    if hints.fs is None or hints.unit is None:
        raise InputError("an array needs its rate and unit; give them as fs=1000, unit='mV'")
    matrix = Matrix.of(array)
    variables: dict[str, Matrix | list[str]] = {"The array": matrix}
    if labels is not None:
        listed = isinstance(labels, Collection) and not isinstance(labels, str | Set)
        if not listed or len(labels) != min(matrix.shape):
            raise InputError(f"the array has {min(matrix.shape)} channels; list as many labels")
        variables["labels"] = [str(label) for label in labels]
    return matrix_recording(Path("array"), variables, hints)


def _with_missing_as_nan(samples: Any) -> NDArray[Any]:
    """`asarray` drops a mask, and makes objects of pandas' numbers that may be missing."""
    array = np.asarray(samples)
    if np.ma.isMaskedArray(samples) and array.dtype.kind in "iuf":
        return np.where(np.ma.getmaskarray(samples), np.nan, array)
    if array.dtype == object and hasattr(samples, "to_numpy"):
        return samples.astype("Float64").to_numpy(np.float64, na_value=np.nan)
    return array
