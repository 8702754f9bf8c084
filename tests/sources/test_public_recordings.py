"""Real files, against the values that other libraries read from them."""

import json

import edfio
import numpy as np
import pytest
import pyxdf
import scipy.io
import wfdb

from tests.sources.reading import labels, notes, placed, samples, types
from torsoscope.core.errors import InputError
from torsoscope.core.stream import Annotation, Chunk, Gap
from torsoscope.sources import open_recording
from torsoscope.sources.channels.montage_file import read_montage


@pytest.fixture(scope="module")
def expected(data):
    return json.loads((data / "formats/expected.json").read_text())


def test_xdf_files_give_the_expected_samples_stamps_and_markers(data, expected):
    for name in ("minimal.xdf", "clock_resets.xdf", "empty_streams.xdf"):
        streams = expected[name]["pyxdf"]
        (signal,) = (stream for stream in streams if stream["n"] and stream["fmt"] != "string")
        recording = open_recording(data / "formats" / name, unit="uV")
        items, read = list(recording.items()), samples(recording)
        stamps = np.concatenate([item.stamps for item in items if isinstance(item, Chunk)])
        assert read.shape == (signal["n"], signal["ch"])
        assert read[-1, :3] == pytest.approx(signal["last"])
        assert stamps[[0, -1]] == pytest.approx(signal["raw_t"])
        n_markers = sum(stream["n"] for stream in streams if stream["fmt"] == "string")
        assert sum(isinstance(item, Annotation) for item in items) == n_markers


def test_markers_across_a_real_clock_reset_fall_where_pyxdf_has_them(data):
    path = data / "formats/clock_resets.xdf"
    (markers, signal), _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    found = placed(open_recording(path, unit="uV").items())
    times = [signal["time_stamps"][at] + a.offset_s for at, a in found if isinstance(a, Annotation)]
    assert times == pytest.approx(markers["time_stamps"], abs=0.002)
    ((at, gap),) = ((at, g) for at, g in found if isinstance(g, Gap) and "reset" in g.text)
    assert at == 12876
    assert gap.duration_s == pytest.approx(np.diff(signal["time_stamps"])[at - 1], abs=0.05)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_edf_and_bdf_files_give_the_expected_values_on_every_signal(data, expected):
    names = [name for name in expected if name.endswith(("edf", "bdf"))]
    assert len(names) == 8
    for name in names:
        path, facts = data / "formats" / name, expected[name]
        recording = open_recording(path)
        assert samples(recording)[:3, 0] == pytest.approx(facts["edfio"]["ch0"])
        assert len(placed(recording.items())) == facts["edfio"]["annotations"]
        signals = (edfio.read_bdf if name.endswith("bdf") else edfio.read_edf)(path).signals
        for fs in {signal.sampling_frequency for signal in signals}:
            at_rate = [signal for signal in signals if signal.sampling_frequency == fs]
            theirs = [s.digital if s.label == "Status" else s.data for s in at_rate]
            ours = samples(open_recording(path, fs=fs))
            np.testing.assert_allclose(ours, np.column_stack(theirs), atol=1e-6)


@pytest.mark.parametrize(
    "folder", ["cudb", "vfdb", "mitdb", "nstdb", "ludb", "qtdb", "ptb", "twadb"]
)
def test_wfdb_records_equal_the_librarys_whole_read(data, folder):
    headers = sorted((data / folder).glob("*.hea"))
    assert headers
    for header in headers:
        recording = open_recording(header)
        whole = wfdb.rdrecord(str(header.with_suffix(""))).p_signal
        assert np.array_equal(samples(recording), whole, equal_nan=True)
        assert ("scale each lead" in notes(recording)) == (folder == "ludb")


@pytest.mark.parametrize(
    ("name", "asked", "options", "fs", "pick"),
    [
        ("utah_sock490/rsm10jan01-cs-0004.mat", None, {}, 1000, lambda m: m["ts"]["potvals"].T),
        ("utah_egm/Run0001.mat", "--unit", {"unit": "mV"}, 1000, lambda m: m["ts"]["potvals"].T),
        ("utah_egm/Run0002.mat", "--unit", {"unit": "mV"}, 1000, lambda m: m["ts"]["potvals"].T),
        (
            "utah_tank/cool1-atdr-run1.mat",
            "--fs",
            {"fs": 1000},
            1000,
            lambda m: m["onerun"]["potvals"].T,
        ),
        ("ptb/patient165_s0323lre.mat", "--unit", {"unit": "mV"}, 1000, lambda m: m["data"][:, 1:]),
        (
            "paced12/10000301.mat",
            "--stream",
            {"stream": "ECG12Lead", "unit": "uV"},
            500,
            lambda m: m["ECG12Lead"],
        ),
    ],
)
def test_matlab_files_open_once_told_what_they_lack(data, name, asked, options, fs, pick):
    if asked:
        with pytest.raises(InputError, match=asked):
            open_recording(data / name)
    recording = open_recording(data / name, **options)
    loaded = scipy.io.loadmat(data / name, simplify_cells=True)
    assert np.array_equal(samples(recording), pick(loaded))
    assert (recording.description.fs, recording.description.bad_labels) == (fs, ())


def test_challenge_tables_lose_only_their_index(data):
    paths = sorted((data / "cinc2011").glob("*.txt"))
    assert paths
    for path in paths:
        read = samples(open_recording(path, fs=500, unit="5 uV"))
        assert np.array_equal(read, np.loadtxt(path, delimiter=",")[:, 1:])


def test_ep_lab_exports_tell_surface_from_catheter(data):
    cardiolab = open_recording(data / "eplab/prucka.txt")
    assert np.array_equal(samples(cardiolab), np.loadtxt(data / "eplab/prucka.txt"))
    assert types(cardiolab) == ["ECG"] * 12 + ["catheter"] * 16
    assert "PATIENT" not in repr(cardiolab.description)
    labsystem = open_recording(data / "eplab/bard-avnrt.txt")
    rows = (data / "eplab/bard-avnrt.txt").read_text().partition("[Data]")[2].split()
    np.testing.assert_allclose(samples(labsystem), np.loadtxt(rows, delimiter=",") * 5 / 32768)
    assert types(labsystem) == ["ECG"] * 3 + ["catheter"] * 8
    assert labels(labsystem)[3] == "CS 1-2"


def test_utah_geometry_reads_as_numpy_reads_it(data):
    paths = sorted(data.glob("utah_*/*.pts"))
    assert paths
    for path in paths:
        positions = [electrode.position_mm for electrode in read_montage(path).electrodes]
        assert np.array_equal(positions, np.loadtxt(path))
