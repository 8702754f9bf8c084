"""The samples of one WFDB header, and whether its gains can be trusted."""

import math
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from wfdb.io import _signal

from torsoscope.core.arrays import Floats
from torsoscope.core.errors import InputError
from torsoscope.core.units import mv_per_unit
from torsoscope.sources.file_recording import block_rows
from torsoscope.sources.hints import Hints

# Each sample is a difference from the one before, so reading cannot start in the middle.
_DIFFERENCE_FORMAT = "8"
# Formats whose samples are plain integers: their bytes, and their type once read.
_PLAIN = {"16": (2, "<i2"), "61": (2, ">i2"), "24": (3, "<i4"), "32": (4, "<i4")}
# Share of lead III's spread by which II - I may miss it while Einthoven's law still holds.
_EINTHOVEN_TOLERANCE = 0.05


def read_frames(path: Path, header: Any, start: int, stop: int, per_frame: int = 1) -> Floats:
    """Physical values (samples, signals) at `per_frame` samples a frame, NaN where missing."""
    if per_frame == 1 and _is_plain(header):
        return _read_plain(path, header, start, stop)
    first = 0 if _DIFFERENCE_FORMAT in header.fmt else start
    # `rdrecord` cannot read a part of a record whose header states no length.
    header.e_d_signal = _signal._rd_segment(
        header.file_name, str(path.parent), None, header.fmt, header.n_sig, header.sig_len,
        header.byte_offset, header.samps_per_frame, header.skew, header.init_value,
        first, stop, list(range(header.n_sig)), ignore_skew=False,
    )  # fmt: skip
    signals = [
        _at_rate(signal, own, per_frame)
        for signal, own in zip(header.dac(expanded=True), header.samps_per_frame, strict=True)
    ]
    return np.column_stack(signals)[(start - first) * per_frame :]


def _is_plain(header: Any) -> bool:
    """All signals lie side by side in one file, as a large map's do."""
    layouts = set(zip(header.file_name, header.fmt, header.samps_per_frame, strict=True))
    one_each = layouts == {(header.file_name[0], header.fmt[0], 1)}
    return one_each and header.fmt[0] in _PLAIN and not any(header.skew)


def _read_plain(path: Path, header: Any, start: int, stop: int) -> Floats:
    """What the library gives, but for all signals at once, which is several times faster."""
    (width, dtype), count = _PLAIN[header.fmt[0]], (stop - start) * header.n_sig
    # With a spare byte at the end, three bytes can be read as the lower ones of four.
    stored = np.empty(count * width + 1, np.uint8)
    with (path.parent / header.file_name[0]).open("rb") as file:
        file.seek((header.byte_offset[0] or 0) + start * header.n_sig * width)
        if file.readinto(stored[:-1].data) < count * width:
            raise EOFError
    if width == 3:
        counts = np.ndarray(count, dtype, stored, strides=(3,)) << 8 >> 8
    else:
        counts = stored[:-1].view(dtype)
    counts = counts.reshape(-1, header.n_sig)
    levels = counts - np.array(header.baseline, np.float64) if any(header.baseline) else counts
    gains = header.adc_gain  # a map's are all alike, and one number divides faster
    values: Floats = levels / (gains[0] if len(set(gains)) == 1 else np.array(gains))
    missing = -(1 << 8 * width - 1)
    if counts.min(initial=0) == missing:
        values[counts == missing] = np.nan
    return values


def _at_rate(signal: Floats, own: int, wanted: int) -> Floats:
    if own == wanted:
        return signal
    common = math.lcm(own, wanted)
    return signal.repeat(common // own).reshape(-1, common // wanted).mean(axis=1)


def length(path: Path, header: Any, notes: list[str]) -> int:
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
    return int(min(lengths))


def calibrate(path: Path, header: Any, hints: Hints, notes: list[str]) -> None:
    """Where the header's gains are absent or not true, say so, or put the user's step instead."""
    if doubtful := [at for at in header.uncalibrated if mv_per_unit(header.units[at])]:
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


def _scaled_per_lead(path: Path, header: Any) -> bool:
    names = [(name or "").lower() for name in header.sig_name]
    if not header.sig_len or not {"i", "ii", "iii"} <= set(names):
        return False
    limb = [names.index(name) for name in ("i", "ii", "iii")]
    gains = np.array(header.adc_gain)[limb]
    if len(set(gains)) == 1:
        return False
    physical = read_frames(path, header, 0, min(header.sig_len, block_rows(header.n_sig)))[:, limb]
    return _einthoven_error(physical * gains) < min(
        _EINTHOVEN_TOLERANCE, _einthoven_error(physical)
    )


def _einthoven_error(limb: Floats) -> float:
    limb = limb[np.isfinite(limb).all(axis=1)]
    spread = limb[:, 2].std() if len(limb) else 0.0
    return float((limb[:, 1] - limb[:, 0] - limb[:, 2]).std() / spread) if spread else np.inf
