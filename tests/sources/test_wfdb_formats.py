import numpy as np
import pytest
import wfdb

from tests.sources.reading import samples
from torsoscope.core.errors import InputError
from torsoscope.sources import open_recording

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
