"""A WFDB header, put in order and parsed into the library's record."""

import tempfile
from pathlib import Path
from typing import Any

import wfdb
from wfdb.io.header import rx_signal

# The record's name, signals, rate and length. Its time and date may be spelled in any way.
_RECORD_FIELDS = 4
# The type and the default of each field of a signal's line that is no plain text.
_SIGNAL_FIELDS: dict[str, tuple[type, Any]] = {
    **dict.fromkeys(("skew", "byte_offset", "adc_res", "adc_zero"), (int, None)),
    **dict.fromkeys(("init_value", "checksum", "block_size"), (int, None)),
    "samps_per_frame": (int, 1),
    "adc_gain": (float, None),
    "baseline": (int, None),
    "units": (str, "mV"),
}
_DEFAULT_GAIN = 200.0


def header_lines(path: Path) -> list[str]:
    """The library drops what is not ASCII, and so would read µV as V."""
    content = path.read_bytes()
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    text = text.replace("\N{MICRO SIGN}", "u").replace("\N{GREEK SMALL LETTER MU}", "u")
    first, *signals = (
        line.strip() for line in text.splitlines() if line.strip() and line.lstrip()[0] != "#"
    )
    fields = [field for field in first.split()[:_RECORD_FIELDS] if ":" not in field]
    return [" ".join(fields), *signals]


def read_header(path: Path) -> Any:
    """`uncalibrated` lists the signals of gain 0 or none, which get WFDB's default."""
    first, *rest = header_lines(path)
    has_segments = "/" in first.split()[0]
    with tempfile.TemporaryDirectory() as folder:
        lines = [first, *rest] if has_segments else [first]
        (Path(folder) / "record.hea").write_text("\n".join(lines) + "\n", encoding="utf-8")
        header = wfdb.rdheader(str(Path(folder) / "record"))
    if not has_segments:
        # The library takes a millisecond for each of these lines, of which a map has hundreds.
        signals = [_signal(line) for line in rest]
        header.uncalibrated = [at for at, signal in enumerate(signals) if not signal["adc_gain"]]
        for field in rx_signal.groupindex:
            setattr(header, field, [signal[field] for signal in signals])
        header.adc_gain = [gain or _DEFAULT_GAIN for gain in header.adc_gain]
    return header


def _signal(line: str) -> dict[str, Any]:
    found = rx_signal.match(line.encode("ascii", "ignore").decode())
    if found is None:
        raise ValueError("a signal's line is malformed")
    signal = {}
    for field, text in found.groupdict().items():
        kind, default = _SIGNAL_FIELDS.get(field, (str, None))
        signal[field] = kind(text) if text else default
    if signal["baseline"] is None:
        signal["baseline"] = signal["adc_zero"] or 0
    return signal
