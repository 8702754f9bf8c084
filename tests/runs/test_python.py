import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import torsoscope
from torsoscope import Analysis, Engine, InputError, Settings

STREAM = Path(__file__).parents[2] / "streams" / "induction-ecg12.xdf"
SPAN = {"end_s": 8}


@pytest.fixture(scope="module")
def recording():
    return torsoscope.open_recording(STREAM)


@pytest.fixture(scope="module")
def samples(recording):
    return np.vstack([i.data for i in recording.items(0, 8) if isinstance(i, torsoscope.Chunk)])


@pytest.fixture(scope="module")
def tables():
    return torsoscope.analyze(str(STREAM), **SPAN)


def test_an_array_gives_what_its_file_gives(recording, samples, tables):
    labels = [channel.label for channel in recording.description.channels]
    for given, options in (
        (samples, {"unit": "mV", "labels": labels}),
        (1000.0 * samples.T, {"unit": "uV", "labels": np.array(labels)}),
        (pd.DataFrame(samples, columns=labels), {"unit": "mV"}),
    ):
        found = torsoscope.analyze(given, fs=np.int64(1000), **options)
        pd.testing.assert_frame_equal(found.windows, tables.windows, rtol=1e-3)
        np.testing.assert_allclose(found.beats.t_s, tables.beats.t_s, atol=1e-4)


def test_tables_are_still_rows_by_name_and_give_frames(tables):
    assert isinstance(tables, dict)
    assert tables["beats"][0]["rr_ms"] is None
    assert np.isnan(tables.beats.rr_ms[0])
    assert tables.frame("beats").qt_ms.tolist()[2] == tables["beats"][2]["qt_ms"]
    assert (len(tables.episodes), tables.episodes.onset_s.dtype) == (0, float)
    assert tables.frames().keys() == tables.keys()
    assert pickle.loads(pickle.dumps(tables)).beats.equals(tables.beats)


def test_a_run_folder_reads_back_as_it_was_analysed(tmp_path, tables):
    torsoscope.analyze_into(tmp_path, STREAM, **SPAN)
    run = torsoscope.open_run(str(tmp_path))
    assert set(run) == set(tables)
    assert run.info["leads"][:2] == ["I", "II"]
    for name in ("windows", "beats"):
        pd.testing.assert_frame_equal(run.frame(name), tables.frame(name), rtol=1e-5)


def test_a_montage_and_thresholds_may_be_paths(tmp_path, samples):
    montage, thresholds = tmp_path / "montage.csv", tmp_path / "thresholds.toml"
    montage.write_text("label,group\n1..5,ignore\n")
    thresholds.write_text('[ndi_pct]\nthreshold = 7.0\ndirection = "above"\n')
    for arguments in (
        {"montage": montage, "thresholds": str(thresholds), "preset": "Pig"},
        {"analysis": Analysis(Settings(preset="pig"), str(montage), thresholds)},
    ):
        torsoscope.analyze_into(tmp_path / "run", samples[:1000], fs=1000, unit="mV", **arguments)
        info = torsoscope.open_run(tmp_path / "run").info
        assert info["leads"] == [str(number) for number in range(6, 13)]
        assert info["thresholds"]["ndi_pct"]["threshold"] == 7
        assert info["settings"]["preset"] == "pig"


ZEROS = np.zeros((2000, 2))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: torsoscope.analyze(ZEROS), "rate and unit"),
        (lambda: torsoscope.analyze(None), "cannot analyse"),
        (lambda: torsoscope.analyze([[1, 2], [3]], fs=500, unit="mV"), "cannot analyse"),
        (lambda: torsoscope.analyze(ZEROS[None], fs=500, unit="mV"), "cannot analyse"),
        (lambda: torsoscope.analyze(ZEROS, fs="fast", unit="mV"), "no sampling rate"),
        (lambda: torsoscope.analyze(ZEROS, fs=500, unit="mmHg"), "mmHg"),
        (lambda: torsoscope.analyze(ZEROS, fs=500, unit="mV", labels=["I"]), "2 channels"),
        (lambda: torsoscope.analyze(STREAM, "pig"), "no analysis"),
        (lambda: torsoscope.analyze(STREAM, Settings()), "no analysis"),
        (lambda: torsoscope.analyze(STREAM, Analysis(Settings(preset="cat"))), "no preset"),
        (lambda: torsoscope.analyze(STREAM, Analysis(Settings(run_beats=0))), "run_beats"),
        (lambda: torsoscope.analyze(STREAM, montage=3), "no path"),
        (lambda: torsoscope.analyze(STREAM, thresholds={"ndi_pct": 1}), "read_thresholds"),
        (lambda: torsoscope.analyze(STREAM, start_s="1"), "seconds"),
        (lambda: torsoscope.analyze(STREAM, rate=500), "no option 'rate'"),
        (lambda: torsoscope.open_recording(None), "no path"),
        (lambda: torsoscope.open_run(STREAM.parent), "run.json"),
        (lambda: torsoscope.read_thresholds("absent.toml"), "cannot read"),
        (lambda: Engine(STREAM), "StreamDescription"),
        (lambda: Engine(torsoscope.open_recording(STREAM).description).feed([1]), "an array"),
    ],
)
def test_bad_arguments_name_their_cause(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_an_unknown_table_is_bad_input_and_a_missing_key(tables):
    with pytest.raises(InputError, match="no table 'beat'; use windows") as caught:
        tables["beat"]
    assert isinstance(caught.value, KeyError)
