"""A span as EDF+ or BDF+, a few records at a time. edfio would hold it all in memory."""

import math
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from typing import IO

import numpy as np

from torsoscope.core.arrays import Floats
from torsoscope.runs.export.span import Note, Span
from torsoscope.sources.channels.labels import unique_labels

_NUMBER_WIDTH, _LABEL_WIDTH = 8, 16
_RECORD_S = (0.05, 10.0)
# A coarser step than this would show in a T wave.
_COARSE_UV = 1.0
# Room for a record's own time.
_STAMP_BYTES = 24


def write_edf(file: IO[bytes], span: Span) -> list[str]:
    return _write(file, span, 2)


def write_bdf(file: IO[bytes], span: Span) -> list[str]:
    return _write(file, span, 3)


def _write(file: IO[bytes], span: Span, sample_bytes: int) -> list[str]:
    per_record, record_s = _record_length(len(span.mv), span.fs)
    n_records = -(-len(span.mv) // per_record)
    low_uv, high_uv, missing = _survey(span)
    padding = n_records * per_record - len(span.mv)
    if padding:
        end_s = span.start_s + len(span.mv) / span.fs
        missing.append(Note(end_s, "BAD_padding", padding / span.fs))
    lists = _annotation_lists([*span.notes, *missing], span.start_s, record_s, n_records)
    list_samples = -(-(_STAMP_BYTES + max(map(len, lists.values()), default=0)) // sample_bytes)
    top = 2 ** (8 * sample_bytes - 1) - 1
    labels = _labels(span.labels)
    kind = "BDF" if sample_bytes == 3 else "EDF"
    filters = "conditioned by Torsoscope" if span.conditioned else ""
    signals: list[tuple[object, ...]] = [
        (label, lead, "uV", low, high, -top, top, filters * (lead == "surface"), per_record, "")
        for label, lead, low, high in zip(labels, span.kinds, low_uv, high_uv, strict=True)
    ]
    signals.append((f"{kind} Annotations", "", "", -1, 1, -top - 1, top, "", list_samples, ""))
    file.write(_header(kind, span, n_records, record_s, signals))

    low, high = np.array(low_uv, np.float64), np.array(high_uv, np.float64)
    step_uv = (high - low) / (2 * top)
    held = (low + high) / 2
    for first, mv in span.blocks(per_record):
        uv = np.pad(1000 * mv, ((0, -len(mv) % per_record), (0, 0)), constant_values=np.nan)
        uv = _held(uv, held)
        held = uv[-1]
        digital = (np.rint((uv - low) / step_uv) - top).clip(-top, top).astype("<i4")
        records = digital.reshape(-1, per_record, len(low)).transpose(0, 2, 1)
        for number, record in enumerate(records, first // per_record):
            file.write(record.copy().view(np.uint8).reshape(-1, 4)[:, :sample_bytes].tobytes())
            stamp = f"+{_plain(number * record_s)}\x14\x14\0".encode()
            file.write((stamp + lists.get(number, b"")).ljust(list_samples * sample_bytes, b"\0"))

    remarks = []
    if step_uv.max() > _COARSE_UV and kind == "EDF":
        remarks.append(
            f"16 bits give steps of up to {step_uv.max():.1f} µV here; .bdf is 256 times finer."
        )
    if len(missing) > bool(padding):
        remarks.append("Missing samples repeat the last value, and are annotated BAD_missing.")
    if tuple(labels) != span.labels:
        remarks.append("Some labels were changed, to fit 16 ASCII characters.")
    return remarks


def _record_length(n_samples: int, fs: float) -> tuple[int, float]:
    """Of the lengths whose duration 8 characters state best, the one that needs least padding."""

    def stated_s(count: int) -> float:
        return float(f"{count / fs:.6f}"[:_NUMBER_WIDTH])

    def demerit(count: int) -> tuple[float, bool, int, int]:
        error = abs(stated_s(count) * fs / count - 1)
        return round(error, 12), count > fs, -n_samples % count, -count

    best = min(range(math.ceil(_RECORD_S[0] * fs), int(_RECORD_S[1] * fs)), key=demerit)
    return best, stated_s(best)


def _survey(span: Span) -> tuple[list[str], list[str], list[Note]]:
    """Each lead's own range in µV, so that a DC offset costs no bits, and where samples lack."""
    low, high = np.full((2, len(span.labels)), np.nan)
    lacking = np.zeros(len(span.mv), np.bool_)
    absent = np.ones(len(span.labels), np.bool_)
    for _, mv in span.blocks():
        mv[~np.isfinite(mv)] = np.nan
        low, high = np.fmin(low, np.fmin.reduce(mv)), np.fmax(high, np.fmax.reduce(mv))
        absent &= np.isnan(mv).all(axis=0)
    for first, mv in span.blocks():
        lacking[first : first + len(mv)] = ~np.isfinite(mv[:, ~absent]).all(axis=1)
    edges = np.flatnonzero(np.diff(lacking, prepend=False, append=False)).reshape(-1, 2) / span.fs
    missing = [Note(span.start_s + begin, "BAD_missing", end - begin) for begin, end in edges]
    # A whole microvolt beyond each end gives a constant lead a range too.
    limit = 10 ** (_NUMBER_WIDTH - 1) - 1
    lowest = np.floor(1000 * np.nan_to_num(low) - 1).clip(-limit, limit - 1)
    highest = np.ceil(1000 * np.nan_to_num(high) + 1).clip(lowest + 1, limit)
    return [f"{x:.0f}" for x in lowest], [f"{x:.0f}" for x in highest], missing


def _held(values: Floats, before: Floats) -> Floats:
    """Each missing value replaced by the last one that was there."""
    values = np.vstack((before, values))
    rows = np.where(np.isfinite(values), np.arange(len(values))[:, None], 0)
    return np.take_along_axis(values, np.maximum.accumulate(rows), axis=0)[1:]


def _annotation_lists(
    notes: list[Note], start_s: float, record_s: float, n_records: int
) -> dict[int, bytes]:
    lists: defaultdict[int, bytes] = defaultdict(bytes)
    for note in notes:
        onset_s = max(0.0, note.t_s - start_s)
        duration = f"\x15{_plain(note.duration_s)}" if note.duration_s else ""
        text = "".join(c if c.isprintable() else " " for c in note.text)
        record = min(int(onset_s / record_s), n_records - 1)
        lists[record] += f"+{_plain(onset_s)}{duration}\x14{text}\x14\0".encode()
    return lists


def _plain(seconds: float) -> str:
    return f"{seconds:.6f}".rstrip("0").rstrip(".")


def _labels(labels: Iterable[str]) -> list[str]:
    plain = (unicodedata.normalize("NFKD", label).encode("ascii", "ignore") for label in labels)
    short = [label.decode()[:_LABEL_WIDTH] for label in plain]
    if len({label.casefold() for label in short}) < len(short):
        short = [label[: _LABEL_WIDTH - len(" (1000)")] for label in short]
    return unique_labels(short)


def _header(
    kind: str, span: Span, n_records: int, record_s: float, signals: list[tuple[object, ...]]
) -> bytes:
    """No patient and no date: the standard's X stands for both."""
    fields: list[tuple[object, int]] = [
        ("X X X X", 80),
        (f"Startdate X X X Torsoscope from_{span.start_s:.6f}_s", 80),
        ("01.01.85", 8),
        ("00.00.00", 8),
        (256 * (1 + len(signals)), 8),
        (f"{kind}+C", 44),
        (n_records, 8),
        (_plain(record_s), 8),
        (len(signals), 4),
    ]
    for at, width in enumerate((_LABEL_WIDTH, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        fields += [(signal[at], width) for signal in signals]
    text = "".join(str(value).ljust(width) for value, width in fields)
    return (b"\xffBIOSEMI" if kind == "BDF" else b"0".ljust(8)) + text.encode("ascii")
