"""A span as a MATLAB, NumPy or CSV file. A missing sample is NaN, or an empty cell."""

import csv
import io
from typing import IO, Any

import numpy as np
import scipy.io

from torsoscope.core.cells import to_cell
from torsoscope.core.errors import InputError
from torsoscope.runs.export.span import Span

EXPORT_VERSION = 1
# MATLAB reads no larger variable from a file that is not HDF5.
MOST_MAT_BYTES = 2**31 - 1024


def check_mat_size(n_values: int) -> None:
    if 4 * n_values > MOST_MAT_BYTES:
        raise InputError(
            f"the span holds {4 * n_values / 1e9:.1f} GB, and a .mat file at most 2.1 GB; "
            "export a shorter span, or as .bdf or .npz"
        )


def write_mat(file: IO[bytes], span: Span) -> list[str]:
    # Arrays of objects become cell arrays; those of strings would be padded with spaces.
    scipy.io.savemat(file, _variables(span, object), oned_as="column")
    return []


def write_npz(file: IO[bytes], span: Span) -> list[str]:
    np.savez(file, **_variables(span, str))
    return []


def write_csv(file: IO[bytes], span: Span) -> list[str]:
    header = io.StringIO()
    labels = [to_cell("", f"{label} (mV)") for label in span.labels]
    csv.writer(header, lineterminator="\n").writerow(["t_s", *labels])
    file.write(header.getvalue().encode())
    for first, mv in span.blocks():
        t_s = span.start_s + np.arange(first, first + len(mv)) / span.fs
        text = io.BytesIO()
        np.savetxt(text, np.column_stack((t_s, mv)), ["%.7f", *["%.8g"] * mv.shape[1]], ",")
        file.write(text.getvalue().replace(b"nan", b""))
    return []


def _variables(span: Span, text: type) -> dict[str, Any]:
    return {
        "version": EXPORT_VERSION,
        "signal": span.mv,
        "unit": "mV",
        "fs": float(span.fs),
        "t_s": span.start_s + np.arange(len(span.mv)) / span.fs,
        "labels": np.array(span.labels, text),
        "kinds": np.array(span.kinds, text),
        "positions_mm": span.positions_mm,
        "left_out": np.isin(span.labels, span.bad_labels),
        "conditioned": span.conditioned,
        "event_t_s": np.array([note.t_s for note in span.notes], np.float64),
        "event_duration_s": np.array([note.duration_s for note in span.notes], np.float64),
        "event_text": np.array([note.text for note in span.notes], text),
    }
