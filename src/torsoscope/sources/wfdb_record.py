"""WFDB records, as on PhysioNet. Header comments may describe the patient and are never read."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import wfdb
from wfdb.io import _signal
from wfdb.io.header import parse_header_content

from torsoscope.core.arrays import Floats
from torsoscope.core.errors import InputError
from torsoscope.core.stream import StreamDescription
from torsoscope.core.units import mv_per_unit
from torsoscope.sources.channels.labels import describe_channels
from torsoscope.sources.file_recording import (
    FileRecording,
    Segment,
    block_rows,
    library_errors,
    sliced_blocks,
)
from torsoscope.sources.hints import Hints

_KIND = "WFDB record"
# Each sample is a difference from the one before, so reading cannot start in the middle.
_DIFFERENCE_FORMAT = "8"
# Share of lead III's spread by which II - I may miss it while Einthoven's law still holds.
_EINTHOVEN_TOLERANCE = 0.05


def open_file(path: Path, hints: Hints) -> FileRecording:
    path = path.absolute().with_suffix(".hea")
    if not path.is_file():
        raise InputError(f"The WFDB header {path.name} is missing. Put it beside the signal file.")
    notes: list[str] = []
    with library_errors(path, _KIND):
        header = wfdb.rdheader(str(path.with_suffix("")))
        if not header.n_sig:
            raise InputError(f"{path.name} lists no signals. Try another record.")
        if isinstance(header, wfdb.MultiRecord):
            n_samples = int(sum(header.seg_len))
            layout = _read_segments(path, 0, min(n_samples, block_rows(header.n_sig)))
        else:
            n_samples = header.sig_len = _length(path, header, notes)
            _calibrate(path, header, hints, notes)
            layout = header
        labels = [name or "" for name in layout.sig_name]
        units = [unit or "mV" for unit in layout.units]
    channels = describe_channels(path, labels, units, hints, notes)
    fs = hints.rate(path, float(header.fs), notes)

    def read(start: int, stop: int) -> Floats:
        with library_errors(path, _KIND):
            if isinstance(header, wfdb.MultiRecord):
                return _read_segments(path, start, stop).p_signal
            return _read(path, header, start, stop)

    description = StreamDescription(path.stem, fs, channels, path.name, notes=tuple(notes))
    blocks = sliced_blocks(read, n_samples, block_rows(len(channels)))
    return FileRecording(Segment(description, n_samples, blocks))


def _read_segments(path: Path, start: int, stop: int) -> Any:
    return wfdb.rdrecord(str(path.with_suffix("")), sampfrom=start, sampto=stop)


def _read(path: Path, header: Any, start: int, stop: int) -> Floats:
    """Physical values (samples, signals), NaN where missing."""
    first = 0 if _DIFFERENCE_FORMAT in header.fmt else start
    # `rdrecord` cannot read a part of a record whose header states no length.
    header.e_d_signal = _signal._rd_segment(
        header.file_name, str(path.parent), None, header.fmt, header.n_sig, header.sig_len,
        header.byte_offset, header.samps_per_frame, header.skew, header.init_value,
        first, stop, list(range(header.n_sig)), ignore_skew=False,
    )  # fmt: skip
    signals = [
        signal.reshape(-1, per_frame).mean(axis=1) if per_frame > 1 else signal
        for signal, per_frame in zip(header.dac(expanded=True), header.samps_per_frame, strict=True)
    ]
    return np.column_stack(signals)[start - first :]


def _length(path: Path, header: Any, notes: list[str]) -> int:
    """The stated length, or what the signal files hold if that is less or none is stated."""
    per_frame: Counter[str] = Counter()
    for name, count in zip(header.file_name, header.samps_per_frame, strict=True):
        per_frame[name] += count
    lengths = [header.sig_len] if header.sig_len else []
    for name, count in per_frame.items():
        file, signal = path.parent / name, header.file_name.index(name)
        if not file.is_file():
            raise InputError(f"{path.name} needs the signal file {name}. Put it beside the header.")
        # Compressed formats have no fixed size.
        if width := _signal.BYTES_PER_SAMPLE[header.fmt[signal]]:
            size = file.stat().st_size - (header.byte_offset[signal] or 0)
            lengths.append(max(0, int(size / (width * count))))
    if header.sig_len and min(lengths) < header.sig_len:
        notes.append(f"The record is cut short: {min(lengths)} of {header.sig_len} samples.")
    if max(header.samps_per_frame) > 1:
        notes.append(f"Faster signals are averaged down to the frame rate of {header.fs:g} Hz.")
    return int(min(lengths))


def _calibrate(path: Path, header: Any, hints: Hints, notes: list[str]) -> None:
    """Where the header's gains are absent or not true, say so, or put the user's step instead."""
    if doubtful := _uncalibrated(path, header):
        doubt = "The header states no gain, so WFDB's default of 200 counts per mV is assumed."
    elif _scaled_per_lead(path, header):
        doubtful = list(range(header.n_sig))
        doubt = (
            "The header's gains scale each lead separately (as in LUDB): III = II - I holds only "
            "for the stored counts, so amplitudes and markers across leads are distorted."
        )
    else:
        return
    step_mv = mv_per_unit(hints.unit or "")
    if step_mv is None:
        notes.append(f"{doubt} Give the step of one count with --unit to read true voltages.")
        return
    notes.append(f"The header's gains are replaced: one count is taken as {step_mv:g} mV.")
    for signal in doubtful:
        header.adc_gain[signal], header.units[signal] = 1.0, hints.unit


def _uncalibrated(path: Path, header: Any) -> list[int]:
    """Voltages of gain 0 or none, which the library silently reads as 200."""
    lines, _ = parse_header_content(path.read_text(encoding="ascii", errors="ignore"))
    gains = [[*line.split(), "0"][2].split("/")[0].split("(")[0] for line in lines[1:]]
    return [
        signal
        for signal, (gain, unit) in enumerate(zip(gains, header.units, strict=False))
        if not float(gain or 0) and mv_per_unit(unit or "mV")
    ]


def _scaled_per_lead(path: Path, header: Any) -> bool:
    names = [(name or "").lower() for name in header.sig_name]
    if not header.sig_len or not {"i", "ii", "iii"} <= set(names):
        return False
    limb = [names.index(name) for name in ("i", "ii", "iii")]
    gains = np.array(header.adc_gain)[limb]
    if len(set(gains)) == 1:
        return False
    physical = _read(path, header, 0, min(header.sig_len, block_rows(header.n_sig)))[:, limb]
    return _einthoven_error(physical * gains) < min(
        _EINTHOVEN_TOLERANCE, _einthoven_error(physical)
    )


def _einthoven_error(limb: Floats) -> float:
    limb = limb[np.isfinite(limb).all(axis=1)]
    spread = limb[:, 2].std() if len(limb) else 0.0
    return float((limb[:, 1] - limb[:, 0] - limb[:, 2]).std() / spread) if spread else np.inf
