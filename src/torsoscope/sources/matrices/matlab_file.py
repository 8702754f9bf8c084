"""MATLAB files. Version 7.3 (HDF5) is read in pieces; older ones can only be loaded whole."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import scipy.io
from numpy.typing import NDArray

from torsoscope.core.labels import MAX_CHANNELS
from torsoscope.sources.file_recording import FileRecording, library_errors
from torsoscope.sources.hints import Hints
from torsoscope.sources.matrices.arrays import Matrix, matrix_recording
from torsoscope.sources.vendors import biopac_exports, labchart_matlab

_KIND = "MATLAB file"
# Deep enough for a structure in a cell in a structure; HDF5 links may also form a loop.
_MAX_DEPTH = 4

_Named = Iterator[tuple[str, Matrix | list[str]]]


def open_file(path: Path, hints: Hints) -> FileRecording:
    with library_errors(path, _KIND):
        if h5py.is_hdf5(path):
            with h5py.File(path) as file:
                variables = dict(_from_hdf5(path, "", file))
        else:
            variables = dict(_from_loaded("", scipy.io.loadmat(path, simplify_cells=True)))
    if labchart_matlab.recognises(variables):
        return labchart_matlab.open_variables(path, variables, hints)
    if biopac_exports.recognises_variables(variables):
        return biopac_exports.open_variables(path, variables, hints)
    return matrix_recording(path, variables, hints)


def _from_loaded(name: str, value: Any) -> _Named:
    if isinstance(value, dict):
        for field, inner in value.items():
            if not field.startswith("__"):
                yield from _from_loaded(f"{name}.{field}".lstrip("."), inner)
        return
    if isinstance(value, list):
        for number, inner in enumerate(value, 1):
            yield from _from_loaded(f"{name}.{number}", inner)
        return
    array = np.asarray(value)
    if array.dtype.kind in "iuf":
        if array.ndim <= 2:
            yield name, Matrix.of(array)
    elif all(isinstance(cell, str) for cell in array.flat):
        yield name, [str(cell) for cell in array.flat]
    elif array.dtype == object and array.ndim:
        yield from _from_loaded(name, list(array.flat))


def _from_hdf5(path: Path, name: str, node: Any) -> _Named:
    if name.count(".") >= _MAX_DEPTH or node.attrs.get("MATLAB_empty"):
        return
    if isinstance(node, h5py.Group):
        for field in node:
            if not field.startswith("#") and isinstance(
                node.get(field, getlink=True), h5py.HardLink
            ):
                yield from _from_hdf5(path, f"{name}.{field}".lstrip("."), node[field])
    elif _is_text(node):
        yield name, _lines(node)
    elif h5py.check_ref_dtype(node.dtype) and node.size <= MAX_CHANNELS:
        cells = [node.file[reference] for reference in node[()].flat]
        if all(map(_is_text, cells)):
            yield name, ["".join(_lines(cell)) for cell in cells]
        else:
            for number, cell in enumerate(cells, 1):
                yield from _from_hdf5(path, f"{name}.{number}", cell)
    elif node.dtype.kind in "iuf" and node.ndim == 2:
        yield name, Matrix(node.shape[::-1], partial(_read_part, path, node.name))


def _is_text(node: Any) -> bool:
    return node.attrs.get("MATLAB_class") in (b"char", "char") and node.size <= MAX_CHANNELS


def _lines(node: Any) -> list[str]:
    if node.attrs.get("MATLAB_empty"):
        return []
    rows = np.atleast_2d(node[()].T).astype("<u2")
    return [row.tobytes().decode("utf-16-le", "replace") for row in rows]


def _read_part(path: Path, dataset: str, rows: slice, columns: slice) -> NDArray[Any]:
    # HDF5 holds MATLAB's axes in reverse.
    with library_errors(path, _KIND), h5py.File(path) as file:
        return file[dataset][columns, rows].T
