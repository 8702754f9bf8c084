"""Files written to their makers' layouts."""

import struct

import numpy as np


def write_intan(path, counts, numbers, fs=20000):
    def text(words):
        return struct.pack("<I", 2 * len(words)) + words.encode("utf-16-le")

    header = struct.pack("<Ihhfh6fh2f", 0xC6912702, 3, 0, fs, 0, *[1] * 6, 0, 1000, 1000)
    header += 3 * text("") + struct.pack("<hh", 0, 0) + text("n/a") + struct.pack("<h", 1)
    header += text("Port A") + text("A") + struct.pack("<3h", 1, *[counts.shape[1]] * 2)
    for n in range(counts.shape[1]):
        header += 2 * text(f"A-{n:03}") + struct.pack("<10h2f", n, n, 0, 1, n, *[0] * 7)
    blocks = b"".join(
        numbers[first : first + 128].astype("<i4").tobytes()
        + (counts[first : first + 128].T.astype(int) + 32768).astype("<u2").tobytes()
        for first in range(0, len(counts) - 127, 128)
    )
    path.write_bytes(header + blocks)


def write_continuous(path, counts, numbers, fs):
    """Open Ephys's older format; `numbers` are those of each record's first sample."""
    layout = [("t", "<i8"), ("n", "<u2"), ("rec", "<u2"), ("x", ">i2", 1024), ("end", "u1", 10)]
    records = np.zeros(len(numbers), layout)
    records["t"], records["n"] = numbers, 1024
    records["x"] = counts[: 1024 * len(numbers)].reshape(-1, 1024)
    header = f"header.version = 0.4;\nheader.sampleRate = {fs};\nheader.bitVolts = 0.195;\n"
    header += "header.date_created = '1-Jan-2020 120000';\n"
    path.write_bytes(header.encode().ljust(1024) + records.tobytes())
