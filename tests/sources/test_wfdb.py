import numpy as np
import pytest
import scipy.io

from tests.sources.reading import labels, notes, placed, samples, types
from torsoscope.core.errors import InputError
from torsoscope.sources import open_recording

COUNTS = np.random.default_rng(0).integers(-2000, 2000, (600, 2)).astype("<i2")


def record(folder, first="r 2 250 600", gain="100(10)/mV", counts=COUNTS, lines=None):
    lines = lines or [f"r.dat 16 {gain} 16 0 0 0 0 ECG"] * 2
    (folder / "r.hea").write_text("\n".join([first, *lines, "# name: Secret Name\n"]))
    counts.astype("<i2").tofile(folder / "r.dat")
    return folder / "r.hea"


def test_values_are_physical_and_missing_samples_are_nan(tmp_path):
    counts, expected = COUNTS.copy(), (COUNTS - 10) / 100
    counts[300, 1], expected[300, 1] = -32768, np.nan
    recording = open_recording(record(tmp_path, counts=counts).with_suffix(""))
    np.testing.assert_allclose(samples(recording, 1.0, 2.0), expected[250:500])
    assert labels(recording) == ["ECG", "ECG (2)"]
    assert "Secret" not in repr(recording.description)


def test_gain_zero_is_a_visible_assumption_that_unit_replaces(tmp_path):
    assumed = open_recording(record(tmp_path, gain="0"))
    np.testing.assert_allclose(samples(assumed), COUNTS / 200)
    assert "no gain" in notes(assumed)
    told = open_recording(tmp_path / "r.hea", unit="2 uV")
    assert np.array_equal(samples(told), COUNTS)
    assert told.description.channels[0].unit == "2 uV"


@pytest.mark.parametrize(("first", "noted"), [("r 2 250", False), ("r 2 250 9000", True)])
def test_a_missing_or_excessive_length_is_taken_from_the_signal_file(tmp_path, first, noted):
    recording = open_recording(record(tmp_path, first))
    np.testing.assert_allclose(samples(recording, 2.0), (COUNTS[500:] - 10) / 100)
    assert ("cut short" in notes(recording)) == noted


def test_gains_that_scale_each_lead_separately_are_found_out(tmp_path):
    limb = np.column_stack([COUNTS, COUNTS[:, 1] - COUNTS[:, 0]])
    gains = {"i": 1700, "ii": 1200, "iii": 900}
    lines = [f"r.dat 16 {gain}/mV 16 0 0 0 0 {name}" for name, gain in gains.items()]
    path = record(tmp_path, "r 3 250 600", counts=limb, lines=lines)
    assert "scale each lead" in notes(open_recording(path))
    assert np.array_equal(samples(open_recording(path, unit="uV")), limb)
    honest = record(tmp_path, "r 3 250 600", counts=limb * [1.7, 1.2, 0.9], lines=lines)
    assert not notes(open_recording(honest))


def test_a_pressure_is_no_lead(tmp_path):
    lines = ["r.dat 16 100/mV 16 0 0 0 0 II", "r.dat 16 100/mmHg 16 0 0 0 0 LV"]
    assert types(open_recording(record(tmp_path, lines=lines))) == ["", "AUX"]


def test_a_record_of_several_segments_reads_as_one(tmp_path):
    record(tmp_path, lines=[f"r.dat 16 100/mV 16 0 0 0 0 {name}" for name in ("I", "II")])
    (tmp_path / "all.hea").write_text("all/2 2 250 1200\nr 600\nr 600\n")
    read = samples(open_recording(tmp_path / "all.hea"), 2.0)
    np.testing.assert_allclose(read, np.vstack([COUNTS, COUNTS])[500:] / 100)


def test_a_missing_signal_file_is_named(tmp_path):
    record(tmp_path).with_suffix(".dat").unlink()
    with pytest.raises(InputError, match=r"r\.dat"):
        open_recording(tmp_path / "r.hea")


TWO_LEADS = np.random.default_rng(1).integers(-900, 900, (400, 2)).astype("<i2")


def written(folder, name, header, counts=None, encoding="utf-8"):
    (folder / f"{name}.hea").write_text(header, encoding)
    if counts is not None:
        np.ascontiguousarray(counts).tofile(folder / f"{name}.dat")
    return folder / f"{name}.hea"


def test_several_samples_a_frame_keep_their_own_rate(tmp_path):
    frames = np.column_stack([TWO_LEADS[:, 0].reshape(100, 4), TWO_LEADS[:100, 1]])
    header = "r 2 125 100\nr.dat 16x4 1000/mV 16 0 0 0 0 II\nr.dat 16 10/mmHg 16 0 0 0 0 ABP\n"
    recording = open_recording(written(tmp_path, "r", header, frames))
    assert recording.description.fs == 500
    np.testing.assert_allclose(samples(recording, 0.006)[:, 0], TWO_LEADS[3:, 0] / 1000)


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_the_micro_sign_and_a_bare_year_are_understood(tmp_path, encoding):
    header = "r 1 500 400 10:00:00 2006\nr.dat 16 1/µV 16 0 0 0 0 II\n"
    recording = open_recording(written(tmp_path, "r", header, TWO_LEADS[:, 0], encoding))
    assert recording.description.channels[0].unit == "uV"


def test_a_variable_layout_keeps_each_signals_unit_and_its_gaps(tmp_path):
    line = "{}.dat 16 {} 16 0 0 0 0 {}\n".format
    written(tmp_path, "r_0", "r_0 2 500 0\n~ 0 1/mV 16 0 0 0 0 II\n~ 0 1/mV 16 0 0 0 0 V\n")
    written(tmp_path, "a", "a 1 500 400\n" + line("a", "1000/mV", "II"), TWO_LEADS[:, 0])
    written(
        tmp_path, "b", "b 2 500 400\n" + line("b", "1/uV", "V") + line("b", "1/uV", "II"), TWO_LEADS
    )
    recording = open_recording(
        written(tmp_path, "r", "r/4 2 500 1050\nr_0 0\na 400\n~ 250\nb 400\n")
    )
    assert [(c.label, c.unit) for c in recording.description.channels] == [
        ("II", "mV"),
        ("V", "uV"),
    ]
    ((at, gap),) = placed(recording.items())
    assert (at, gap.duration_s, recording.duration_s) == (400, 0.5, 2.1)
    assert np.isnan(samples(recording)[:400, 1]).all()
    np.testing.assert_allclose(samples(recording, 1.5), TWO_LEADS[100:, ::-1] * [1e-3, 1])


def test_a_matlab_file_is_read_by_the_header_beside_it(tmp_path):
    scipy.io.savemat(tmp_path / "r.mat", {"val": TWO_LEADS.T}, format="4")
    written(tmp_path, "r", "r 2 500 400\n" + 2 * "r.mat 16+24 1000/mV 16 0 0 0 0 II\n")
    np.testing.assert_allclose(samples(open_recording(tmp_path / "r.mat")), TWO_LEADS / 1000)
