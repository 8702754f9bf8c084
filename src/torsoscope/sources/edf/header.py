"""The header of an EDF or BDF file. The patient and recording fields are never decoded."""

import math
from dataclasses import dataclass
from pathlib import Path

from torsoscope.core.errors import InputError
from torsoscope.sources.text.numbers import header_number

# A record is decoded whole. One second of 256 channels at 16 kHz takes 13 MB.
MAX_RECORD_BYTES = 2**26
_BLOCK = 256
# Each field is listed for all signals before the next field begins.
_FIELD_WIDTHS = {
    "label": 16, "transducer": 80, "unit": 8, "physical minimum": 8, "physical maximum": 8,
    "digital minimum": 8, "digital maximum": 8, "filters": 80, "samples per record": 8,
}  # fmt: skip
# No amplifier is this fast or slow; such a rate comes from a damaged record duration.
_RECORD_LIMITS_S = (1e-6, 1e6)


@dataclass(frozen=True)
class Signal:
    label: str
    unit: str
    # Its first sample's place in a record, and its samples per record.
    start: int
    count: int
    # physical = digital * gain + offset; NaN where the header's ranges are unusable.
    gain: float
    offset: float

    @property
    def holds_annotations(self) -> bool:
        return self.label in ("EDF Annotations", "BDF Annotations")


@dataclass(frozen=True)
class Header:
    signals: tuple[Signal, ...]
    sample_bytes: int
    record_s: float
    # -1 or 0 if the recorder never came to fill it in.
    stated_records: int
    # "24BIT" from BioSemi's recorder; "EDF+D" or "BDF+D" where records may have gaps between.
    variant: str

    @property
    def size(self) -> int:
        return _BLOCK * (1 + len(self.signals))

    @property
    def record_bytes(self) -> int:
        return self.sample_bytes * sum(signal.count for signal in self.signals)


def read_header(path: Path) -> Header:
    with path.open("rb") as file:
        main = file.read(_BLOCK)
        if main[:8].strip(b" \0") not in (b"0", b"\xffBIOSEMI"):
            raise InputError(f"{path.name} is not an EDF or BDF file. Check its name's ending.")
        n_signals = _count(path, main[252:256], "number of signals") if len(main) == _BLOCK else 0
        table = file.read(_BLOCK * n_signals)
    if len(main + table) < _BLOCK * (1 + n_signals):
        raise InputError(f"{path.name} ends inside its header. Copy it again.")
    if _number(main[184:192]) != _BLOCK * (1 + n_signals):
        raise _damaged(path, "header size")
    stated = _number(main[236:244])
    header = Header(
        signals=_signals(path, table, n_signals),
        sample_bytes=3 if main.startswith(b"\xff") else 2,
        record_s=_number(main[244:252]),
        stated_records=int(stated) if math.isfinite(stated) else -1,
        variant=_text(main[192:236]),
    )
    if all(signal.holds_annotations or not signal.count for signal in header.signals):
        raise InputError(f"{path.name} holds no signals. Open the file that has them.")
    if not _RECORD_LIMITS_S[0] <= header.record_s <= _RECORD_LIMITS_S[1]:
        raise _damaged(path, "record duration")
    if header.record_bytes > MAX_RECORD_BYTES:
        raise InputError(
            f"{path.name} has records of over {MAX_RECORD_BYTES >> 20} MB, or a damaged header. "
            "Export it with shorter records."
        )
    return header


def _signals(path: Path, table: bytes, n_signals: int) -> tuple[Signal, ...]:
    signals, start = [], 0
    for number in range(n_signals):
        fields, at = {}, 0
        for name, width in _FIELD_WIDTHS.items():
            fields[name] = table[at + number * width : at + (number + 1) * width]
            at += n_signals * width
        count = _count(path, fields["samples per record"], "number of samples per record")
        low, high = _number(fields["physical minimum"]), _number(fields["physical maximum"])
        least, most = _number(fields["digital minimum"]), _number(fields["digital maximum"])
        gain = (high - low) / (most - least) if most != least and high != low else math.nan
        label, unit = _text(fields["label"]), _text(fields["unit"])
        signals.append(Signal(label, unit, start, count, gain, low - least * gain))
        start += count
    return tuple(signals)


def _text(field: bytes) -> str:
    """ASCII by the standard, but writers put the micro sign in either of two encodings."""
    try:
        return field.decode().strip(" \0")
    except UnicodeDecodeError:
        return field.decode("latin-1").strip(" \0")


def _number(field: bytes) -> float:
    return header_number(_text(field))


def _count(path: Path, field: bytes, name: str) -> int:
    if not _text(field).isdecimal():
        raise _damaged(path, name)
    return int(_text(field))


def _damaged(path: Path, name: str) -> InputError:
    return InputError(f"{path.name} has a damaged header: its {name} is wrong. Export it again.")
