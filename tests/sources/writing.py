"""Files written to their makers' layouts."""

import struct

import numpy as np
from neo.rawio import spike2rawio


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


def write_spike2(path, counts, titles, units):
    """At 1000 Hz. A count is 2 / 6553.6 of the unit."""

    def packed(layout, size, **fields):
        record = np.zeros(1, layout)
        for name, value in fields.items():
            record[name] = value
        return record.tobytes().ljust(size, b"\0")

    def text(words):
        return bytes([len(words)]) + words.encode()

    wave = [("scale", "f4"), ("offset", "f4"), ("unit", "S6"), ("interleave", "i2")]
    block_bytes, rows = 2048, 1000
    firsts = range(0, len(counts), rows)
    header_bytes = 512 * (2 + 140 * len(titles) // 512)
    header = packed(
        spike2rawio.headerDescription, 512, system_id=6, us_per_time=100, time_per_adc=1,
        channels=len(titles), dtime_base=1e-6,
    )  # fmt: skip
    blocks = []
    for lead, title, unit in zip(counts.T, titles, units, strict=True):
        places = [header_bytes + block_bytes * (len(blocks) + n) for n in range(len(firsts))]
        header += packed(
            [*spike2rawio.channelHeaderDesciption1, *wave], 140, firstblock=places[0],
            lastblock=places[-1], blocks=len(places), l_chan_dvd=10, title=text(title),
            ideal_rate=1000, kind=1, scale=2, unit=text(unit),
        )  # fmt: skip
        for first, before, after in zip(firsts, [-1, *places], [*places[1:], -1]):
            held = lead[first : first + rows].astype("<i2")
            head = packed(
                spike2rawio.blockHeaderDesciption, 20, pred_block=before, succ_block=after,
                start_time=10 * first, end_time=10 * (first + len(held) - 1), items=len(held),
            )  # fmt: skip
            blocks.append((head + held.tobytes()).ljust(block_bytes, b"\0"))
    path.write_bytes(header.ljust(header_bytes, b"\0") + b"".join(blocks))
