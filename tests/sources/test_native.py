"""Formats that libraries read. All but the BIOPAC files are written here, by their layouts."""

import datetime
import json
import shutil
import sys

import bioread
import mne
import numpy as np
import openpyxl
import pytest

from tests.sources.reading import labels, notes, placed, samples, types
from tests.sources.writing import write_continuous, write_intan, write_spike2
from torsoscope import InputError, read_montage
from torsoscope.core.stream import Annotation, Gap
from torsoscope.core.units import mv_per_unit
from torsoscope.sources import open_recording
from torsoscope.sources.text.table import read_table

N = 1280
COUNTS = np.random.default_rng(0).integers(-9000, 9000, (N, 2)).astype("<i2")


@pytest.mark.parametrize(("name", "lead"), [("physio-3.8.1-c.acq", 1), ("r42_test.acq", 0)])
def test_real_biopac_files_give_their_ecg(data, name, lead):
    recording = open_recording(data / "biopac" / name)
    ecg = bioread.read(str(data / "biopac" / name)).channels[lead]
    assert (labels(recording)[0], recording.description.fs) == (ecg.name, ecg.samples_per_second)
    np.testing.assert_allclose(samples(recording)[:, 0], ecg.data)
    np.testing.assert_allclose(samples(recording, 5, 6)[:, 0], ecg.data[5000:6000])


def test_brainvision(tmp_path):
    (tmp_path / "a.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        "DataFile=a.eeg\nMarkerFile=a.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        "NumberOfChannels=2\nSamplingInterval=1000\n[Binary Infos]\nBinaryFormat=INT_16\n"
        "[Channel Infos]\nCh1=II,,0.1,µV\nCh2=V1,,0.5,µV\n",
        "utf-8",
    )
    (tmp_path / "a.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]\nDataFile=a.eeg\n"
        "[Marker Infos]\nMk1=New Segment,,1,1,0\nMk2=Comment,drug on,500,1,0\n"
        "Mk3=Stimulus,S  1,700,1,0\n"
    )
    COUNTS.tofile(tmp_path / "a.eeg")
    for name in ("a.vhdr", "a.eeg"):
        recording = open_recording(tmp_path / name)
        assert (labels(recording), recording.description.fs) == (["II", "V1"], 1000)
        np.testing.assert_allclose(samples(recording), COUNTS * [0.1, 0.5])
    note, trigger = placed(recording.items())
    assert note == (499, Annotation("drug on", "note"))
    assert trigger == (699, Annotation("Stimulus S  1"))


def test_open_ephys_by_its_folder_or_its_header(tmp_path):
    folder = tmp_path / "heart" / "Record Node 101" / "experiment1" / "recording1"
    stream = folder / "continuous" / "Board-100.Rhythm"
    stream.mkdir(parents=True)
    channels = [
        {"channel_name": name, "bit_volts": step, "units": ""}
        for name, step in (("CH1", 0.195), ("CH2", 0.195), ("ADC1", 0.00015))
    ]
    described = {"folder_name": f"{stream.name}/", "sample_rate": 30000.0, "num_channels": 3}
    header = {"GUI version": "0.6.7", "events": [], "spikes": []}
    header["continuous"] = [described | {"stream_name": "Rhythm", "channels": channels}]
    (folder / "structure.oebin").write_text(json.dumps(header))
    COUNTS[:, [0, 1, 1]].copy().tofile(stream / "continuous.dat")
    np.save(stream / "sample_numbers.npy", 9000 + np.arange(N))
    np.save(stream / "timestamps.npy", 0.3 + np.arange(N) / 30000)
    for path in (tmp_path / "heart", folder / "structure.oebin"):
        recording = open_recording(path)
        assert (labels(recording), recording.description.fs) == (["CH1", "CH2"], 30000)
        assert recording.description.channels[0].unit == "uV"
        np.testing.assert_allclose(samples(recording), 0.195 * COUNTS)
        assert "Left out" in notes(recording)


def test_intan(tmp_path):
    write_intan(tmp_path / "heart.rhd", COUNTS, np.arange(N))
    recording = open_recording(tmp_path / "heart.rhd")
    assert (labels(recording), recording.description.fs) == (["A-000", "A-001"], 20000)
    np.testing.assert_allclose(samples(recording, 0.01), 0.195 * COUNTS[200:], atol=1e-6)


def test_spike2_joins_channels_that_differ_in_unit(tmp_path):
    write_spike2(tmp_path / "heart.smr", COUNTS, ["ECG", "LVP"], ["mV", "mmHg"])
    recording = open_recording(tmp_path / "heart.smr")
    assert (labels(recording), types(recording)) == (["ECG", "LVP"], ["", "AUX"])
    assert recording.description.fs == pytest.approx(1000)
    np.testing.assert_allclose(samples(recording), COUNTS * 2 / 6553.6, rtol=1e-6)


@pytest.mark.parametrize("name", ["a.acq", "a.rhd", "a.smr", "a.vhdr", "a.oebin"])
def test_a_damaged_file_is_bad_input(tmp_path, name):
    (tmp_path / name).write_bytes(bytes(range(256)) * 8)
    with pytest.raises(InputError, match=name):
        open_recording(tmp_path / name)


def test_a_montage_is_found_on_its_sheet_and_its_total_is_no_electrode(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Our tank"])
    sheet = book.create_sheet("Electrodes")
    for row in (["Label", "x", "y", "z"], [1, 1.234, 2, 3], ["A2", 4, 5, 6], ["Total", 5, 7, 9]):
        sheet.append(row)
    book.save(tmp_path / "tank.xlsx")
    montage = read_montage(tmp_path / "tank.xlsx")
    placed = [(e.label, e.position_mm) for e in montage.electrodes]
    assert placed == [("1", (1.234, 2, 3)), ("A2", (4, 5, 6))]


@pytest.mark.parametrize(
    ("module", "name", "read"),
    [
        ("bioread.reader", "a.acq", open_recording),
        ("neo.rawio", "a.rhd", open_recording),
        ("openpyxl", "a.xlsx", read_montage),
    ],
)
def test_without_the_extra_the_message_names_its_command(tmp_path, monkeypatch, module, name, read):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / name).write_bytes(b"x")
    with pytest.raises(InputError, match=r'pip install "\.\[formats\]"'):
        read(tmp_path / name)


def test_samples_that_intan_lost_are_a_gap(tmp_path):
    write_intan(tmp_path / "a.rhd", COUNTS, np.arange(N) + 200 * (np.arange(N) >= 256))
    recording = open_recording(tmp_path / "a.rhd")
    assert placed(recording.items()) == [(256, Gap(0.01, "samples are missing"))]


@pytest.mark.parametrize("orientation", ["MULTIPLEXED", "VECTORIZED"])
def test_brainvision_floats_and_odd_units_agree_with_mne(tmp_path, orientation):
    (tmp_path / "a.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=ANSI\n"
        f"DataFile=a.eeg\nMarkerFile=a.vmrk\nDataFormat=BINARY\nDataOrientation={orientation}\n"
        "NumberOfChannels=4\nSamplingInterval=1000\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        "[Channel Infos]\nCh1=A\\1B,,0.1,µV\nCh2=V1,,0.5\nCh3=V2,,,mV\nCh4=V3,,20,nV\n",
        "cp1252",
    )
    (tmp_path / "a.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
        "Mk1=New Segment,,1,1,0,20200101120000000000\n"
        "Mk2=New Segment,,501,1,0,20200101120010000000\n"
    )
    values = np.tile(COUNTS, 2).astype("<f4")
    (values.T if orientation == "VECTORIZED" else values).tofile(tmp_path / "a.eeg")
    recording = open_recording(tmp_path / "a.vhdr")
    assert labels(recording) == ["A,B", "V1", "V2", "V3"]
    mv = samples(recording) * [mv_per_unit(c.unit) for c in recording.description.channels]
    volts = mne.io.read_raw_brainvision(tmp_path / "a.vhdr", verbose="error").get_data()
    np.testing.assert_allclose(mv, 1000 * volts.T, rtol=1e-6)
    ((at, gap),) = placed(recording.items())
    assert (at, gap.duration_s) == (500, pytest.approx(9.5, abs=1e-3))


def test_brainvision_channels_in_turn_are_refused_when_cut_short_and_never_mixed(tmp_path):
    (tmp_path / "a.vhdr").write_text(
        f"DataFormat=BINARY\nDataOrientation=VECTORIZED\nDataPoints={N}\nNumberOfChannels=2\n"
        "SamplingInterval=1000\nBinaryFormat=INT_16\nCh1=II\nCh2=V1\n"
    )
    (tmp_path / "a.eeg").write_bytes(COUNTS.T.tobytes())
    np.testing.assert_array_equal(samples(open_recording(tmp_path / "a.vhdr"), 1), COUNTS[1000:])
    (tmp_path / "a.eeg").write_bytes(COUNTS.T.tobytes()[:-400])
    with pytest.raises(InputError, match=f"states {N} samples.*holds {N - 100}"):
        open_recording(tmp_path / "a.vhdr")


def test_brainvision_with_a_stated_length_of_zero_is_read_to_its_end(tmp_path):
    (tmp_path / "a.vhdr").write_text(
        "DataFormat=BINARY\nDataOrientation=VECTORIZED\nDataPoints=0\nNumberOfChannels=2\n"
        "SamplingInterval=1000\nBinaryFormat=INT_16\nCh1=II\nCh2=V1\n"
    )
    (tmp_path / "a.eeg").write_bytes(COUNTS.T.tobytes())
    np.testing.assert_array_equal(samples(open_recording(tmp_path / "a.vhdr")), COUNTS)


def test_open_ephys_recordings_are_joined_with_their_events_wherever_they_lie(data, tmp_path):
    header = json.loads((data / "open_ephys" / "structure.oebin").read_text())
    counts = np.tile(COUNTS, 8)
    for number, first in ((2, 1000), (10, 41000 + N)):
        folder = tmp_path / "heart" / "Record Node 101" / "experiment1" / f"recording{number}"
        stream = folder / "continuous" / header["continuous"][0]["folder_name"]
        ttl, _, messages = (folder / "events" / x["folder_name"] for x in header["events"])
        for inner, numbers in ((stream, np.arange(N)), (ttl, [5, 9, 700]), (messages, [300])):
            inner.mkdir(parents=True)
            np.save(inner / "sample_numbers.npy", first + np.array(numbers))
        np.save(ttl / "states.npy", np.array([1, -1, 2], np.int16))
        np.save(messages / "text.npy", np.array(["5 µM".encode()]))
        # With the start of a row that a crash cut short.
        (stream / "continuous.dat").write_bytes(counts.tobytes() + bytes(6))
        (folder / "structure.oebin").write_text(json.dumps(header))
    recording = open_recording(tmp_path / "heart")
    np.testing.assert_allclose(samples(recording), 0.05 * np.vstack([counts, counts]), rtol=1e-6)
    events = [
        (5, Annotation("All TTL events 1")),
        (300, Annotation("5 µM", "note")),
        (700, Annotation("All TTL events 2")),
    ]
    pause = (N, Gap(pytest.approx(1), "the recording was paused"))
    assert placed(recording.items()) == [*events, pause, *((N + at, x) for at, x in events)]
    assert placed(open_recording(shutil.move(folder, tmp_path / "pig 3")).items()) == events


def test_samples_that_the_older_open_ephys_lost_are_a_gap_not_zeros(tmp_path):
    counts = np.arange(4096)
    write_continuous(tmp_path / "100_CH1.continuous", counts, [0, 1024, 2048, 4096], 30000)
    recording = open_recording(tmp_path / "100_CH1.continuous")
    assert placed(recording.items()) == [(3072, Gap(1024 / 30000, "samples are missing"))]
    np.testing.assert_allclose(samples(recording), 0.195 * counts[:, None])


def test_a_sheet_gives_dates_and_doses_as_they_were_typed(tmp_path):
    book = openpyxl.Workbook()
    for row in (["subject", "folder", "phase"], [7, datetime.date(2026, 3, 2), 0.5]):
        book.active.append(row)
    book.save(tmp_path / "runs.xlsx")
    (row,) = read_table(tmp_path / "runs.xlsx").rows
    assert row.cells == {"subject": "7", "folder": "2026-03-02", "phase": "0.5"}
