"""The text and MATLAB exports of BIOPAC, CARTO and data loggers."""

import json

import numpy as np
import pytest
import scipy.io

from tests.sources.reading import labels, notes, placed, samples, types
from tests.study.commands import command
from torsoscope import InputError
from torsoscope.sources import open_recording

N = 1200
VALUES = np.random.default_rng(0).normal(size=(N, 3)).round(4)
COUNTS = np.rint(100 * VALUES).astype(int)
INDEX = np.arange(N)


def written(tmp_path, header, columns, delimiter="\t", end="\n"):
    rows = (delimiter.join(map(str, row)) + end for row in zip(*columns))
    (tmp_path / "export.txt").write_text(header + "".join(rows), "utf-8")
    return tmp_path / "export.txt"


BIOPAC = "heart.acq\n2 msec/sample\n3 channels\nECG A\nmV\nECG B\nmV\nLVP\nmmHg\n"
MINUTES = [f"{n / 30000:.6g}" for n in INDEX]


@pytest.mark.parametrize(
    ("below", "times", "delimiter"),
    [
        (f"min\tCH1\tCH2\tCH3\t\n\t{N}\t{N}\t{N}\t\n", [MINUTES], "\t"),
        (f"CH1\tCH2\tCH3\t\n{N}\t{N}\t{N}\t\n", [], "\t"),
        (f"sec,CH1,CH2,CH40,\n,{N} samples,{N} samples,{N} samples,\n", [INDEX / 500], ","),
        ("", [], "\t"),
    ],
)
def test_biopac_text(tmp_path, below, times, delimiter):
    path = written(tmp_path, BIOPAC + below, [*times, *VALUES.T], delimiter, f"{delimiter}\n")
    recording = open_recording(path)
    assert (labels(recording), types(recording)) == (["ECG A", "ECG B", "LVP"], ["", "", "AUX"])
    assert recording.description.fs == 500
    np.testing.assert_array_equal(samples(recording), VALUES)


def test_a_biopac_interval_that_is_no_number_asks_for_the_rate(tmp_path):
    with pytest.raises(InputError, match="--fs"):
        open_recording(written(tmp_path, BIOPAC.replace("2 msec", "1.000,0 usec"), VALUES.T))


def test_biopac_matlab_states_its_rate_as_an_interval(tmp_path):
    variables = {"data": VALUES, "isi": 0.5, "isi_units": "ms", "start_sample": 0}
    variables |= {"labels": ["ECG A", "ECG B", "LVP"], "units": ["mV", "mV", "mmHg"]}
    scipy.io.savemat(tmp_path / "acq.mat", variables)
    recording = open_recording(tmp_path / "acq.mat")
    assert (recording.description.fs, types(recording)) == (2000, ["", "", "AUX"])
    np.testing.assert_array_equal(samples(recording), VALUES)


def test_carto_tells_catheters_from_the_ecg_and_applies_its_gain(tmp_path):
    header = (
        "ECG_Export_4.0\nRaw ECG to MV (gain) = 0.003000\n"
        "Unipolar Mapping Channel=M1 Bipolar Mapping Channel=M1-M2 Reference Channel=V1\n"
        "M1-M2(4)      20A_1(31)     V1(22)        \n"
    )
    recording = open_recording(written(tmp_path, header, COUNTS.T, " " * 9, "   \n"))
    assert labels(recording) == ["M1-M2", "20A_1", "V1"]
    assert types(recording) == ["catheter", "catheter", "ECG"]
    assert "1000 Hz is assumed" in notes(recording)
    np.testing.assert_allclose(samples(recording), 0.003 * COUNTS)


def arrivals(burst):
    return [f"{946728000 + (n // burst + 1) * burst / 250 + n % burst * 1e-5:.6f}" for n in INDEX]


@pytest.mark.parametrize(
    "names", ["", "Sample Index, EXG Channel 0, EXG Channel 1, Accel Channel 0, Timestamp\n"]
)
def test_openbci_is_in_microvolts_at_its_stated_rate(tmp_path, names):
    header = f"%OpenBCI Raw EEG Data\n%Number of channels = 2\n%Sample Rate = 250.0 Hz\n{names}"
    recording = open_recording(
        written(tmp_path, header, [INDEX % 256, *VALUES.T, arrivals(10)], ", ")
    )
    assert (recording.description.fs, recording.description.channels[0].unit) == (250, "uV")
    np.testing.assert_array_equal(samples(recording), VALUES[:, :2])
    assert placed(recording.items()) == []


def test_opensignals_reads_its_ecg_sensor_in_counts(tmp_path):
    device = {"column": ["nSeq", "I1", "A1", "A2"], "sensor": ["EDA", "ECGBIT"]}
    device |= {"sampling rate": 1000, "resolution": [4, 1, 10, 10]}
    header = f"# OpenSignals Text File Format\n# {json.dumps({'id': device})}\n# EndOfHeader\n"
    path = written(tmp_path, header, [INDEX % 16, 0 * INDEX, *COUNTS.T[:2]], end="\t\n")
    recording = open_recording(path)
    assert (labels(recording), recording.description.fs) == (["A2"], 1000)
    assert recording.description.channels[0].unit == "2.92969 uV"
    assert "A1 (EDA)" in notes(recording)
    assert placed(recording.items()) == []
    np.testing.assert_array_equal(samples(recording)[:, 0], COUNTS[:, 1])
    assert open_recording(path, unit="3 uV").description.channels[0].unit == "3 uV"


@pytest.mark.parametrize("burst", [3, 10, 120, 400])
def test_any_loggers_stated_rate_wins_over_times_of_arrival(tmp_path, burst):
    columns = [arrivals(burst), *VALUES.T]
    for title, hints in (("Sample rate: 250 Hz\n", {}), ("", {"fs": 250})):
        path = written(tmp_path, f"{title}timestamp,I,II,V1\n", columns, ",")
        recording = open_recording(path, unit="mV", **hints)
        assert (recording.duration_s, labels(recording)) == (N / 250, ["I", "II", "V1"])
        assert placed(recording.items()) == []
    with pytest.raises(InputError, match="--fs"):
        open_recording(path, unit="mV")


@pytest.mark.parametrize(("modulus", "step"), [(16, 1), (200, 1), (256, 2), (1024, 1)])
def test_a_counter_that_wraps_shows_only_the_rows_that_were_lost(tmp_path, modulus, step):
    kept = np.delete(INDEX, [500, 501, 502])
    path = written(tmp_path, "seq,I\n", [step * kept % modulus, VALUES[kept, 0]], ",")
    ((at, gap),) = placed(open_recording(path, fs=250, unit="mV").items())
    assert (at, gap.duration_s) == (500, pytest.approx(3 / 250))


def test_an_unread_format_names_the_export_that_works(tmp_path):
    (tmp_path / "heart.adicht").write_bytes(b"\0" * 64)
    with pytest.raises(InputError, match=r"LabChart.*Export it as MATLAB or as text"):
        open_recording(tmp_path / "heart.adicht")


def test_info_says_what_was_understood(tmp_path, capsys):
    command("info", written(tmp_path, BIOPAC, VALUES.T), "--fs", 250)
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert {"Rate: 500 Hz", "Length: 2.400 s, 1200 samples", "1 ECG A surface mV"} <= set(lines)
    assert any(line.startswith("3 LVP not analysed") and "mmHg" in line for line in lines)
    assert "- --fs 250 was not used: the file states 500 Hz." in lines


@pytest.mark.parametrize("count", [4, 8, 16])
def test_an_old_openbci_file_shows_its_board_by_its_width(tmp_path, count):
    leads = np.tile(VALUES, 6)[:, :count]
    columns = [INDEX % 256, *leads.T, *VALUES.T, ["12:00:00.000"] * N]
    path = written(tmp_path, "%OpenBCI Raw EEG Data\n%Sample Rate = 125.0 Hz\n", columns, ", ")
    np.testing.assert_array_equal(samples(open_recording(path)), leads)


def test_biopacs_lengths_are_told_from_samples(tmp_path):
    spaced = written(
        tmp_path, f"{BIOPAC}sec CH1 CH2 CH3\n {N} {N} {N}\n", [MINUTES, *VALUES.T], " "
    )
    np.testing.assert_array_equal(samples(open_recording(spaced)), VALUES)
    counts = COUNTS + np.array([700, 1000, 1300])
    whole = written(tmp_path, f"{BIOPAC}CH1\tCH2\tCH3\n", counts.T)
    np.testing.assert_array_equal(samples(open_recording(whole)), counts)
