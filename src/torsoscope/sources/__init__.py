"""Where samples come from: files of many formats, and LSL."""

import importlib
from pathlib import Path

from torsoscope.core.errors import InputError, as_path
from torsoscope.sources.file_recording import FileRecording
from torsoscope.sources.hints import Hints

# Each module has `open_file(path, hints)`. They are imported on use, as some libraries are slow.
_READERS = {
    "xdf.reader": (".xdf", ".xdfz", ".xdf.gz"),
    "edf.reader": (".edf", ".bdf"),
    "wfdb.reader": (".hea", ".dat"),
    "matrices.matlab_file": (".mat",),
    "matrices.numpy_file": (".npy", ".npz"),
    "text.reader": (".csv", ".tsv", ".txt", ".inf"),
    "vendors.biopac_acq": (".acq",),
    "vendors.brainvision": (".vhdr", ".vmrk", ".eeg"),
    "vendors.open_ephys": (".oebin",),
    "vendors.by_neo": (".continuous", ".rhd", ".rhs", ".smr"),
}
# Formats that are not read, and the export that is.
_EXPORTS = {
    (".adicht", ".adidat", ".adibin"): "LabChart's own format. Export it as MATLAB or as text",
    (".smrx",): "Spike2's 64-bit format. Export it as a 32-bit .smr file, or as EDF",
    (".xls", ".xlsx", ".xlsm", ".ods"): "a workbook. Save its sheet of samples as CSV",
    (".h5", ".hdf5", ".nwb"): "HDF5 of an unknown layout. Save the samples as .mat or .npz",
    (".fif", ".set", ".cnt"): "an EEG format. Export it as EDF or BrainVision, with MNE or EEGLAB",
    (".abf", ".wcp"): "a patch-clamp format. Export it as text, with a column of times",
    (".dcm", ".scp", ".xml"): "a clinical ECG format. Export it as CSV or EDF",
    (".tdms", ".lvm"): "LabVIEW's format. Export it as CSV, with a column of times",
    (".zip", ".7z", ".gz", ".rar", ".tar"): "an archive. Unpack it, and name the recording inside",
}


def open_recording(
    path: str | Path,
    *,
    fs: float | None = None,
    unit: str | None = None,
    stream: str | None = None,
) -> FileRecording:
    """Open a recording, choosing the format by its name's ending.

    `fs` (Hz) and `unit` ("mV", "5 uV") stand in for what the file does not state. `stream` picks
    one stream or variable of several. Raises InputError, with the reason, if it cannot be read.
    """
    hints = Hints.checked(fs, unit, stream)
    file = _existing_file(as_path(path, "a recording"))
    # Only an Open Ephys recording is a folder.
    name = ".oebin" if file.is_dir() else file.name.lower()
    module = next((module for module, ends in _READERS.items() if name.endswith(ends)), None)
    if module is None:
        raise InputError(_refusal(file))
    recording = importlib.import_module(f"{__name__}.{module}").open_file(file, hints)
    recording.path, recording.hints = file, hints
    return recording


def _refusal(file: Path) -> str:
    for endings, advice in _EXPORTS.items():
        if file.name.lower().endswith(endings):
            return f"{file.name} is {advice}."
    known = ", ".join(ending for endings in _READERS.values() for ending in endings)
    advice = f"Export it as EDF or CSV, or give one of {known}"
    return f"{file.name} is not a known kind of recording. {advice}."


def _existing_file(path: Path) -> Path:
    if path.is_dir():
        return path
    if not path.exists():
        # WFDB records are customarily named without an ending.
        header = path.with_name(f"{path.name}.hea")
        if not header.is_file():
            raise InputError(f"{path} does not exist. Check the path.")
        return header
    if path.stat().st_size == 0:
        raise InputError(f"{path.name} is empty. Copy or export it again.")
    # PhysioNet's challenges keep a record's samples in a MATLAB file, which says nothing of them.
    header = path.with_suffix(".hea")
    if path.suffix.lower() == ".mat" and header.is_file():
        return header if path.name.encode() in header.read_bytes() else path
    return path
