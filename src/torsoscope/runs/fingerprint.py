"""Tells whether a recording is still the one that was analysed. A copy of it is."""

import zlib
from pathlib import Path

from torsoscope.runs.reader import Run

# A file up to this many blocks long is read whole, and a longer one at evenly spaced places.
_BLOCKS, _BLOCK_BYTES = 32, 2**17
# Headers whose samples lie in files beside them.
_WFDB, _BRAINVISION = (".hea", ".dat"), (".vhdr", ".vmrk", ".eeg")


def fingerprint(recording: Path) -> str:
    """Empty if it cannot be read."""
    size = check = 0
    try:
        for path in _files(recording):
            size += (length := path.stat().st_size)
            with path.open("rb") as file:
                for offset in range(0, length, max(_BLOCK_BYTES, length // _BLOCKS)):
                    file.seek(offset)
                    check = zlib.crc32(file.read(_BLOCK_BYTES), check)
    except OSError:
        return ""
    return f"{size}-{check:08x}" if size else ""


def has_changed(run: Run, recording: Path) -> bool:
    """False if the run does not say what its recording was like."""
    known = run.info.get("recording_fingerprint")
    return bool(known) and fingerprint(recording) not in (known, "")


def _files(recording: Path) -> list[Path]:
    if recording.is_dir():  # Open Ephys
        return sorted(recording.rglob("continuous.dat"))
    if not recording.exists():  # a WFDB record, by its name
        recording = recording.with_name(f"{recording.name}.hea")
    endings = next((e for e in (_WFDB, _BRAINVISION) if recording.suffix in e), None)
    files = [recording.with_suffix(ending) for ending in endings] if endings else [recording]
    return [path for path in files if path.exists()]
