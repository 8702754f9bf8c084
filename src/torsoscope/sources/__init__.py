"""Where samples come from: files of many formats, and LSL."""

import importlib
from pathlib import Path

from torsoscope.core.errors import InputError, as_path
from torsoscope.core.stream import Recording
from torsoscope.sources.hints import Hints

# Each module has `open_file(path, hints)`. They are imported on use, as some libraries are slow.
_READERS = {
    "xdf.reader": (".xdf", ".xdfz", ".xdf.gz"),
    "edf.reader": (".edf", ".bdf"),
    "wfdb_record": (".hea", ".dat"),
    "matrices.matlab_file": (".mat",),
    "matrices.numpy_file": (".npy", ".npz"),
    "text.reader": (".csv", ".tsv", ".txt", ".inf"),
}


def open_recording(
    path: str | Path,
    *,
    fs: float | None = None,
    unit: str | None = None,
    stream: str | None = None,
) -> Recording:
    """Open a recording, choosing the format by its name's ending.

    `fs` (Hz) and `unit` ("mV", "5 uV") stand in for what the file does not state. `stream` picks
    one stream or variable of several. Raises InputError, with the reason, if it cannot be read.
    """
    hints = Hints.checked(fs, unit, stream)
    file = _existing_file(as_path(path, "a recording"))
    for module, endings in _READERS.items():
        if file.name.lower().endswith(endings):
            reader = importlib.import_module(f"{__name__}.{module}")
            recording = reader.open_file(file, hints)
            recording.path, recording.hints = file, hints
            return recording
    known = ", ".join(ending for endings in _READERS.values() for ending in endings)
    raise InputError(f"{file.name} is not a known kind of recording. Give one of {known}.")


def _existing_file(path: Path) -> Path:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a recording inside it.")
    if not path.exists():
        # WFDB records are customarily named without an ending.
        header = path.with_name(f"{path.name}.hea")
        if not header.is_file():
            raise InputError(f"{path} does not exist. Check the path.")
        return header
    if path.stat().st_size == 0:
        raise InputError(f"{path.name} is empty. Copy or export it again.")
    return path
