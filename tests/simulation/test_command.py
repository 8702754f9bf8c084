import json
import subprocess
import uuid
from pathlib import Path

import numpy as np
import pytest
import pyxdf

from tests.support import TORSOSCOPE, run_cli
from torsoscope.cli.simulate import simulate as command
from torsoscope.core.errors import InputError
from torsoscope.simulation import simulate
from torsoscope.sources.channels.montage_file import read_montage
from torsoscope.sources.lsl.library import load_pylsl

STREAMS = Path(__file__).parents[2] / "streams"


def signal_in(path):
    streams, _ = pyxdf.load_xdf(path)
    (signal,) = (stream for stream in streams if float(stream["info"]["nominal_srate"][0]))
    return signal["time_series"]


def test_out_writes_the_signal_its_truth_and_its_montage(tmp_path):
    out = tmp_path / "new" / "a.xdf"
    done = run_cli("simulate", "sinus", "--out", out, "--seed", 3, "--duration", 2)
    assert done.returncode == 0, done.stderr
    expected = simulate("sinus", "tank", 3, duration_s=2)
    np.testing.assert_allclose(signal_in(out), expected.samples(), atol=0.1)
    truth = json.loads(out.with_suffix(".truth.json").read_text())
    assert (truth["version"], truth["seed"], truth["duration_s"]) == (1, 3, 2)
    assert [beat["t_s"] for beat in truth["beats"]] == [beat.t_s for beat in expected.truth.beats]
    montage = read_montage(out.with_suffix(".montage.csv"))
    assert montage.electrodes == expected.description.montage.electrodes


@pytest.mark.parametrize("name", ["a.xdf", "a.truth.json", "a.montage.csv"])
def test_nothing_is_overwritten(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="exists"):
        command("sinus", out=tmp_path / "a.xdf")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "mine")]


def test_one_sensible_destination_is_needed(tmp_path):
    out = tmp_path / "a.xdf"
    for options, cause in [
        ({}, "one destination"),
        ({"out": out, "lsl": "x"}, "one destination"),
        ({"out": out, "loop": True}, "cannot loop"),
        ({"out": tmp_path / "a.csv"}, "ending in .xdf"),
    ]:
        with pytest.raises(InputError, match=cause):
            command("sinus", **options)


def test_lsl_publishes_and_loops():
    pylsl, name = load_pylsl(), f"simulated-{uuid.uuid4().hex}"
    options = ["--lsl", name, "--rig", "ecg12", "--duration", "0.2", "--loop"]
    with subprocess.Popen([*TORSOSCOPE, "simulate", "sinus", *options]) as process:
        try:
            (info,) = pylsl.resolve_byprop("name", name, timeout=120)
            inlet = pylsl.StreamInlet(info, recover=False)
            received = np.array([inlet.pull_sample(timeout=60)[0] for _ in range(400)])
            inlet.close_stream()
        finally:
            process.terminate()
    expected = simulate("sinus", "ecg12", duration_s=0.2).samples()
    first = np.abs(expected - received[0]).sum(axis=1).argmin()
    np.testing.assert_allclose(received, expected[(first + np.arange(400)) % 200], atol=1e-4)


@pytest.mark.parametrize("path", sorted(STREAMS.glob("*.xdf")), ids=lambda path: path.stem)
def test_saved_streams_are_what_the_simulator_makes(path):
    truth = json.loads(path.with_suffix(".truth.json").read_text())
    made = simulate(truth["scenario"], truth["rig"], truth["seed"], duration_s=truth["duration_s"])
    np.testing.assert_allclose(signal_in(path), made.samples(), atol=0.005)
