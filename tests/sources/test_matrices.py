"""MATLAB and NumPy files."""

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io

from tests.sources.reading import labels, notes, placed, samples
from torsoscope.core.errors import InputError
from torsoscope.sources import open_recording
from torsoscope.sources.hints import Hints
from torsoscope.sources.matrices.in_memory import array_recording

SIGNAL = np.random.default_rng(0).normal(size=(1500, 3))


def save_v73(path, variables):
    """MATLAB's layout: axes reversed, text as 16-bit codes, cells as references."""

    def put(group, name, value):
        if isinstance(value, dict):
            inner = group.create_group(name)
            for field in value:
                put(inner, field, value[field])
        elif isinstance(value, str):
            group[name] = np.array([[ord(letter)] for letter in value], np.uint16)
            group[name].attrs["MATLAB_class"] = np.bytes_("char")
        elif np.asarray(value).dtype == object:
            held = group.file.require_group("#refs#")
            for text in value:
                put(held, text, text)
            group[name] = np.array([[held[text].ref] for text in value], h5py.ref_dtype)
        else:
            group.create_dataset(name, data=np.atleast_2d(value).T, compression="gzip")

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)


@pytest.fixture(params=[scipy.io.savemat, save_v73])
def mat(request, tmp_path):
    def open_saved(variables, **options):
        request.param(tmp_path / "a.mat", variables)
        return open_recording(tmp_path / "a.mat", **options)

    return open_saved


@pytest.mark.parametrize("rate", [2048, "2048", "2.048 kHz"])
def test_the_ts_structure_gives_rate_unit_and_bad_leads(mat, rate):
    ts = {"potvals": SIGNAL.T, "samplefrequency": rate, "unit": "uV", "leadinfo": [0, 1, 2]}
    recording = mat({"ts": ts, "other": np.zeros((4000, 2))})
    assert np.array_equal(samples(recording, 0.5), SIGNAL[1024:])
    description = recording.description
    assert (description.fs, description.channels[0].unit) == (2048, "uV")
    assert description.bad_labels == ("2",)


def test_potvals_has_a_row_per_lead_even_with_more_leads_than_samples(mat):
    assert samples(
        mat({"ts": {"potvals": SIGNAL[:20, :3] @ SIGNAL[:10].T}}, fs=500, unit="mV")
    ).shape == (10, 20)


def test_gain_codes_in_leadinfo_mark_no_lead_bad(mat):
    ts = {"potvals": SIGNAL.T, "leadinfo": [3, 2, 3], "gain": [3, 2, 3]}
    recording = mat({"ts": ts}, fs=500, unit="mV")
    assert recording.description.bad_labels == ()
    assert "leadinfo" in notes(recording)


@pytest.mark.parametrize("matrix", [SIGNAL, SIGNAL.T])
def test_a_plain_matrix_reads_either_way_round_with_its_labels(mat, matrix):
    names = np.array(["I", "II", "V1"], object)
    recording = mat({"ecg": matrix, "Fs": 500, "labels": names}, unit="mV")
    assert np.array_equal(samples(recording), SIGNAL)
    assert labels(recording) == ["I", "II", "V1"]


def test_a_time_column_or_vector_gives_the_rate_and_gaps(mat):
    times = np.r_[0:1000, 1250:1750] / 500
    for variables in ({"data": np.column_stack([times, SIGNAL])}, {"t": times, "data": SIGNAL}):
        recording = mat(variables, unit="mV")
        assert recording.description.fs == 500
        assert np.array_equal(samples(recording), SIGNAL)
        ((at, gap),) = placed(recording.items())
        assert (at, gap.duration_s) == (1000, pytest.approx(0.5))


def test_what_is_unknown_is_asked_for(mat):
    variables = {"raw": SIGNAL, "filtered": SIGNAL / 2}
    with pytest.raises(InputError, match=r"--stream.*raw \(1500 x 3\)"):
        mat(variables)
    with pytest.raises(InputError, match="--fs"):
        mat(variables, stream="filtered")
    with pytest.raises(InputError, match="--unit"):
        mat(variables, stream="filtered", fs=500)
    assert np.array_equal(samples(mat(variables, stream="filtered", fs=500, unit="V")), SIGNAL / 2)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("array", [SIGNAL, SIGNAL.T, SIGNAL[:, 0]])
def test_npy_reads_in_any_layout(tmp_path, array, order):
    np.save(tmp_path / "a.npy", array.astype(">f8", order=order))
    read = samples(open_recording(tmp_path / "a.npy", fs=500, unit="mV"), 1.0, 2.0)
    assert np.array_equal(read, SIGNAL[500:1000, : 3 if array.ndim == 2 else 1])


def test_npz_gives_rate_unit_and_labels_and_pickles_are_passed_over(tmp_path):
    extras = {"fs": 500, "unit": "uV", "labels": ["A", "B", "C"], "settings": {"gain": 2}}
    np.savez_compressed(tmp_path / "a.npz", signal=SIGNAL, **extras)
    recording = open_recording(tmp_path / "a.npz")
    assert np.array_equal(samples(recording), SIGNAL)
    assert (recording.description.fs, labels(recording)) == (500, ["A", "B", "C"])


@pytest.mark.parametrize("array", [SIGNAL * 1j, np.zeros((20, 20, 20)), SIGNAL.astype(object)])
def test_arrays_that_are_no_signal_are_refused(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(InputError, match=r"a\.npy"):
        open_recording(tmp_path / "a.npy", fs=500, unit="mV")


def test_masked_and_missing_values_of_an_array_are_missing_samples():
    values = np.arange(40.0).reshape(20, 2) % 7
    expected = np.where(values > 5, np.nan, values)
    for given in (np.ma.masked_greater(values, 5), pd.DataFrame(expected).astype("Int64")):
        recording = array_recording(given, Hints(500.0, "mV"), pd.Index(["I", "II"]))
        np.testing.assert_array_equal(samples(recording), expected)
