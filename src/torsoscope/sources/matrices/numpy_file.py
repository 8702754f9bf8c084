"""NumPy files. An `.npy` is read in pieces, an `.npz` whole; pickled objects never."""

import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from torsoscope.sources.file_recording import FileRecording, library_errors
from torsoscope.sources.hints import Hints
from torsoscope.sources.matrices.arrays import Matrix, matrix_recording

_KIND = "NumPy file of numbers"


def open_file(path: Path, hints: Hints) -> FileRecording:
    with library_errors(path, _KIND):
        variables = dict(_archived(path) if path.suffix.lower() == ".npz" else _single(path))
    return matrix_recording(path, variables, hints)


def _archived(path: Path) -> Iterator[tuple[str, Matrix | list[str]]]:
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            # A pickled extra, such as a dictionary of settings, need not stop the signal.
            with archive.open(member) as file, suppress(ValueError):
                array, name = np.lib.format.read_array(file), member.removesuffix(".npy")
                if array.dtype.kind in "US":
                    yield name, [str(text) for text in array.astype(str).flat]
                elif _is_real(array):
                    yield name, Matrix.of(array)


def _single(path: Path) -> Iterator[tuple[str, Matrix]]:
    mapped = np.lib.format.open_memmap(path, "r")
    if not _is_real(mapped):
        return
    dtype, offset, by_column = mapped.dtype, mapped.offset, np.isfortran(mapped)
    shape = np.atleast_2d(mapped).shape
    n_lines, length = shape[::-1] if by_column else shape

    def read(rows: slice, columns: slice) -> NDArray[Any]:
        # Plain reads, because the pages of a memory map would count as ours.
        outer, inner = (columns, rows) if by_column else (rows, columns)
        lines, span = range(n_lines)[outer], range(length)[inner]
        with library_errors(path, _KIND), path.open("rb") as file:
            if len(span) == length:
                file.seek(offset + lines.start * length * dtype.itemsize)
                pieces = [file.read(len(lines) * length * dtype.itemsize)]
            else:
                pieces = []
                for line in lines:
                    file.seek(offset + (line * length + span.start) * dtype.itemsize)
                    pieces.append(file.read(len(span) * dtype.itemsize))
            part = np.frombuffer(b"".join(pieces), dtype).reshape(len(lines), len(span))
        return part.T if by_column else part

    yield "The array", Matrix((shape[0], shape[1]), read)


def _is_real(array: NDArray[Any]) -> bool:
    return array.dtype.kind in "iuf" and array.ndim <= 2
