import numpy as np
import pytest
import wfdb
from wfdb.io.header import rx_signal

from tests.sources.reading import samples
from torsoscope.core.errors import InputError
from torsoscope.sources import open_recording
from torsoscope.sources.wfdb.header import read_header

BITS = {"16": 16, "61": 16, "24": 24, "32": 32}


def written(folder, fmt, offset=0):
    lowest = -(2 ** (BITS[fmt] - 1))
    counts = np.random.default_rng(0).integers(lowest + 1, -lowest, (500, 3))
    counts[260, 1] = lowest
    order = "big" if fmt == "61" else "little"
    stored = (int(count).to_bytes(BITS[fmt] // 8, order, signed=True) for count in counts.flat)
    (folder / "r.dat").write_bytes(bytes(offset) + b"".join(stored))
    lines = [
        f"r.dat {fmt}+{offset} {70 * n}({n - 2})/mV {BITS[fmt]} 0 0 0 0 E{n}" for n in (1, 2, 3)
    ]
    (folder / "r.hea").write_text("\n".join(["r 3 250 500", *lines, ""]))
    return folder / "r.hea"


@pytest.mark.parametrize("offset", [0, 24])
@pytest.mark.parametrize("fmt", BITS)
def test_plain_formats_read_as_the_library_reads_them(tmp_path, fmt, offset):
    path = written(tmp_path, fmt, offset)
    expected = wfdb.rdrecord(str(path.with_suffix(""))).p_signal
    assert np.isnan(expected).sum() == 1
    np.testing.assert_array_equal(samples(open_recording(path), 1.0), expected[250:])


def test_a_signal_file_that_shrinks_is_not_read_as_signal(tmp_path):
    recording = open_recording(written(tmp_path, "16"))
    (tmp_path / "r.dat").write_bytes(bytes(100))
    with pytest.raises(InputError, match="cut short"):
        samples(recording)


def assert_parsed_as_by_the_library(path):
    ours, theirs = vars(read_header(path)), vars(wfdb.rdheader(str(path.with_suffix(""))))
    for field in (*rx_signal.groupindex, "n_sig", "fs", "sig_len"):
        assert ours[field] == theirs[field], (path.name, field)


def test_a_header_is_parsed_as_by_the_library_whichever_fields_it_leaves_out(tmp_path):
    lines = [
        "r.dat 16", "r.dat 16 0", "r.dat 16 12.5e1/uV 12 -7",
        "r.dat 16x4:2+8 -3(0)/mmHg 12 5 1 2 0",
        "s.dat 212 100(-4) 12 1024 -3 -900 0 ECG lead II",
    ]  # fmt: skip
    (tmp_path / "r.hea").write_text("\n".join(["r 5 360 100", *lines, ""]))
    assert_parsed_as_by_the_library(tmp_path / "r.hea")
    assert read_header(tmp_path / "r.hea").uncalibrated == [0, 1]


@pytest.mark.parametrize("database", ["cinc2015", "cudb", "ludb", "mitdb", "ptb", "qtdb", "vfdb"])
def test_real_headers_are_parsed_as_by_the_library(data, database):
    paths = sorted((data / database).rglob("*.hea"))[:3]
    assert paths
    for path in paths:
        assert_parsed_as_by_the_library(path)
