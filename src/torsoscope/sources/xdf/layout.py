"""The bytes of XDF 1.0: https://github.com/sccn/xdf/wiki/Specifications."""

import struct
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from torsoscope.core.arrays import Floats

MAGIC = b"XDF:"
BOUNDARY_BYTES = bytes.fromhex("43A546DCCBF5410FB30ED5467383CBE4")
# Opens a journal entry: a boundary chunk with text before its mark. Other programs pass over a
# boundary by its length, whereas they show every stream, and SigViewer stops at an unknown tag.
ENTRY_PREFIX = b"Torsoscope:"
# Narrowest first.
NUMERIC_FORMATS: dict[str, np.dtype[Any]] = {
    "int8": np.dtype("<i1"),
    "int16": np.dtype("<i2"),
    "int32": np.dtype("<i4"),
    "int64": np.dtype("<i8"),
    "float32": np.dtype("<f4"),
    "double64": np.dtype("<f8"),
}
STAMP_BYTES = 8
_VARINT_WIDTHS = (1, 4, 8)


class Tag(IntEnum):
    FILE_HEADER = 1
    STREAM_HEADER = 2
    SAMPLES = 3
    CLOCK_OFFSET = 4
    BOUNDARY = 5
    FOOTER = 6


class DamageError(Exception):
    """These bytes are not what the format prescribes."""


def pack_varint(value: int) -> bytes:
    width = next(width for width in _VARINT_WIDTHS if value < 256**width)
    return bytes([width]) + value.to_bytes(width, "little")


def unpack_varint(data: bytes, at: int) -> tuple[int, int]:
    """The value, and the offset after it."""
    if at >= len(data) or data[at] not in _VARINT_WIDTHS or at + 1 + data[at] > len(data):
        raise DamageError
    end = at + 1 + data[at]
    return int.from_bytes(data[at + 1 : end], "little"), end


def pack_chunk(tag: Tag, body: bytes, stream_id: int | None = None) -> bytes:
    head = struct.pack("<H", tag) + (b"" if stream_id is None else struct.pack("<I", stream_id))
    return pack_varint(len(head) + len(body)) + head + body


def pack_entry(text: str) -> bytes:
    return pack_chunk(Tag.BOUNDARY, ENTRY_PREFIX + text.encode() + BOUNDARY_BYTES)


def pack_numbers(stamps: Floats, values: NDArray[Any], dtype: np.dtype[Any]) -> bytes:
    """The body of a samples chunk, after its stream id, with every sample stamped."""
    rows = np.empty(len(values), _stamped_row(dtype, values.shape[1]))
    rows["flag"], rows["stamp"], rows["values"] = STAMP_BYTES, stamps, values
    return pack_varint(len(rows)) + rows.tobytes()


def pack_text(stamp: float, text: str) -> bytes:
    """The same for one sample of a one-channel string stream."""
    data = text.encode(errors="replace")
    return pack_varint(1) + struct.pack("<Bd", STAMP_BYTES, stamp) + pack_varint(len(data)) + data


def unpack_numbers(
    data: bytes, count: int, dtype: np.dtype[Any], n_channels: int
) -> tuple[Floats, NDArray[Any]]:
    """Stamps (NaN where left out) and values (samples, channels) of `count` samples."""
    row = _stamped_row(dtype, n_channels)
    if len(data) == count * row.itemsize:
        rows = np.frombuffer(data, row)
        if (rows["flag"] != STAMP_BYTES).any():
            raise DamageError
        return rows["stamp"].copy(), rows["values"].copy()
    width = dtype.itemsize * n_channels
    stamps, values, at = np.empty(count), bytearray(), 0
    for sample in range(count):
        stamps[sample], at = unpack_stamp(data, at)
        values += data[at : at + width]
        at += width
    if at != len(data):
        raise DamageError
    return stamps, np.frombuffer(values, dtype).reshape(count, n_channels)


def unpack_texts(data: bytes, count: int, n_channels: int) -> tuple[Floats, list[list[str]]]:
    """Stamps (NaN where left out) and each sample's strings."""
    stamps, samples, at = [], [], 0
    for _ in range(count):
        stamp, at = unpack_stamp(data, at)
        texts = []
        for _ in range(n_channels):
            length, at = unpack_varint(data, at)
            texts.append(data[at : at + length].decode(errors="replace"))
            at += length
        stamps.append(stamp)
        samples.append(texts)
    if at != len(data):
        raise DamageError
    return np.array(stamps), samples


def unpack_stamp(data: bytes, at: int) -> tuple[float, int]:
    """A sample's stamp (NaN if left out), and the offset of its values."""
    if at < len(data) and data[at] == 0:
        return np.nan, at + 1
    if at + STAMP_BYTES < len(data) and data[at] == STAMP_BYTES:
        return struct.unpack_from("<d", data, at + 1)[0], at + 1 + STAMP_BYTES
    raise DamageError


def fill_stamps(stamps: Floats, first: float, fs: float) -> Floats:
    """Count on at the nominal rate wherever a stamp is left out; `first` stands in at the start."""
    given = np.isfinite(stamps)
    if given.all():
        return stamps
    index = np.arange(len(stamps))
    anchor = np.maximum.accumulate(np.where(given, index, 0))
    return np.where(given, stamps, first)[anchor] + (index - anchor) * (1 / fs if fs else 0.0)


def _stamped_row(dtype: np.dtype[Any], n_channels: int) -> np.dtype[Any]:
    return np.dtype([("flag", "u1"), ("stamp", "<f8"), ("values", dtype, (n_channels,))])
