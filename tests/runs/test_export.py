"""Exports are read back by MNE, edfio, SciPy, NumPy and pandas, never by our own readers."""

import shutil
from pathlib import Path

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
import scipy.io

import torsoscope
from tests.live.harness import recorded
from tests.study.commands import command
from torsoscope import InputError

RELEASED = Path(__file__).parents[1] / "released" / "544d602" / "run"
FS = 2048
LABELS = ["A1", "Offset", "Flat", "=Δ a very long label indeed"]
HOLE = slice(5 * FS, 5 * FS + 100)


def heart_mv(t_s):
    return np.sin(2 * np.pi * 7 * t_s)[:, None] * [1.0, 0.5, 0.0, -0.8]


def rig_mv(t_s):
    """As a DC amplifier gives it: offsets far larger than the heart, and mains."""
    mains = np.sin(2 * np.pi * 50 * t_s)[:, None] * [0.1, 0.1, 0, 0.1]
    return heart_mv(t_s) + mains + [0, 200, -25.0004, 3]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    uv = 1000 * rig_mv(np.arange(16 * FS) / FS)
    uv[HOLE, 0] = np.nan
    np.savez(folder / "rig.npz", signal=uv, labels=LABELS)
    command("analyze", folder / "rig.npz", "--out", folder, "--fs", FS, "--unit", "uV")
    return folder / "rig"


def read_back(path):
    """(samples, leads) in mV, the rate, and the labels."""
    if path.suffix in (".edf", ".bdf"):
        raw = mne.io.read_raw(path, verbose="error")
        return 1000 * raw.get_data().T, raw.info["sfreq"], raw.ch_names
    if path.suffix == ".csv":
        frame = pd.read_csv(path, index_col="t_s")
        return frame.to_numpy(), (len(frame) - 1) / np.ptp(frame.index), list(frame)
    held = scipy.io.loadmat(path, simplify_cells=True) if path.suffix == ".mat" else np.load(path)
    return held["signal"], held["fs"], list(held["labels"])


@pytest.mark.parametrize("ending", [".bdf", ".edf", ".mat", ".csv", ".npz"])
def test_every_lead_comes_back_at_full_rate_whatever_its_offset(run, tmp_path, ending):
    out = tmp_path / f"span{ending}"
    command("export", run, "--out", out, "--start", 1.5, "--end", 4.25)
    mv, fs, labels = read_back(out)
    assert fs == pytest.approx(FS)
    assert [label.split()[0] for label in labels[:3]] == LABELS[:3]
    np.testing.assert_allclose(mv, rig_mv(np.arange(1.5 * FS, 4.25 * FS) / FS), atol=3e-5, rtol=0)
    if ending == ".csv":
        assert labels[3].startswith("'=")


def test_conditioned_leads_keep_their_times_and_lose_offset_and_mains(run, tmp_path):
    command("export", run, "--out", tmp_path / "x.npz", "--start", 8, "--end", 14, "--conditioned")
    held = np.load(tmp_path / "x.npz")
    assert held["signal"].shape == (6 * FS, 4)
    assert held["left_out"].tolist() == [False, False, True, False]
    phase = 2 * np.pi * 7 * held["t_s"]
    waves = np.column_stack((np.sin(phase), np.cos(phase)))
    fitted = np.linalg.lstsq(waves, held["signal"], rcond=None)[0]
    np.testing.assert_allclose(np.hypot(*fitted), [1, 0.5, 0, 0.8], atol=0.02)
    # The high-pass leads by a few degrees; a delay left in would lag by 60.
    assert 0 < np.degrees(np.arctan2(fitted[1, 0], fitted[0, 0])) < 15
    assert np.abs(held["signal"] - waves @ fitted).max() < 0.01


def test_missing_samples_are_nan_or_annotated(run, tmp_path):
    for ending in (".npz", ".edf"):
        command("export", run, "--out", tmp_path / f"x{ending}", "--start", 4, "--end", 6.001)
    missing = np.isnan(np.load(tmp_path / "x.npz")["signal"])
    assert np.argwhere(missing).tolist() == [[FS + row, 0] for row in range(100)]
    notes = {note.text: note for note in edfio.read_edf(tmp_path / "x.edf").annotations}
    assert notes["BAD_missing"][:2] == pytest.approx((1, 100 / FS), abs=1e-6)
    assert notes["BAD_padding"].onset == pytest.approx(2.001, abs=1 / FS)


def test_an_episode_of_a_released_run_comes_with_its_events(tmp_path):
    (episode,) = torsoscope.open_run(RELEASED)["episodes"]
    command("export", RELEASED, "--out", tmp_path / "vf.bdf", "--episode", 1, "--margin", 1)
    mv, fs, _ = read_back(tmp_path / "vf.bdf")
    first, stop = (round(t_s * fs) for t_s in (episode["onset_s"] - 1, episode["end_s"] + 1))
    (stream,) = recorded(RELEASED, "Simulated")
    np.testing.assert_allclose(mv[: stop - first], stream["time_series"][first:stop], atol=1e-4)
    notes = mne.io.read_raw(tmp_path / "vf.bdf", verbose="error").annotations
    onsets = {note["description"].partition(":")[0]: note["onset"] for note in notes}
    assert onsets["VF"] == pytest.approx(1, abs=0.002)
    assert onsets["shock"] == pytest.approx(1 + episode["end_s"] - episode["onset_s"], abs=0.002)


def test_a_run_finds_its_recording_after_both_have_moved(run, tmp_path):
    moved = shutil.copytree(run.parent, tmp_path / "moved")
    (moved / "rig" / "run.json").write_text(
        (run / "run.json").read_text("utf-8").replace(run.parent.as_posix(), "/gone"), "utf-8"
    )
    command("export", moved / "rig", "--out", tmp_path / "x.npz", "--end", 1)
    (moved / "rig.npz").rename(tmp_path / "renamed.npz")
    options = ("export", moved / "rig", "--out", tmp_path / "y.npz", "--end", 1)
    with pytest.raises(InputError, match=r"rig\.npz.*--recording"):
        command(*options)
    with pytest.raises(InputError, match="is not the recording"):
        command(*options, "--recording", tmp_path / "x.npz")
    command(*options, "--recording", tmp_path / "renamed.npz")


@pytest.mark.parametrize(
    ("out", "options", "words"),
    [
        ("x.xlsx", (), "end --out in"),
        ("x.edf", ("--episode", 9), "no episode 9"),
        ("x.edf", ("--episode", 1, "--start", 2), "either"),
        ("x.edf", ("--start", 99), "nothing lies"),
        ("x.edf", ("--start", 3, "--end", 2), "nothing lies"),
        ("../rig.npz", ("--force",), "belongs to the run"),
        ("beats.csv", ("--force",), "belongs to the run"),
    ],
)
def test_a_bad_request_writes_nothing(run, out, options, words):
    before = {path: path.stat().st_mtime_ns for path in run.parent.rglob("*.*")}
    with pytest.raises(InputError, match=words):
        command("export", run, "--out", run / out, *options)
    assert before == {path: path.stat().st_mtime_ns for path in run.parent.rglob("*.*")}


def test_a_file_is_replaced_only_on_request(run, tmp_path):
    (out := tmp_path / "x.csv").write_text("mine")
    with pytest.raises(InputError, match="--force"):
        command("export", run, "--out", out, "--end", 1)
    command("export", run, "--out", out, "--end", 1, "--force")
    assert out.read_text("utf-8").startswith("t_s,")


def test_a_run_of_a_part_exports_that_part_and_says_what_is_not_conditioned(run, tmp_path, capsys):
    torsoscope.analyze_into(tmp_path, run.parent / "rig.npz", fs=FS, unit="uV", start_s=13)
    command("export", tmp_path, "--out", tmp_path / "all.npz")
    np.testing.assert_allclose(
        np.load(tmp_path / "all.npz")["t_s"], np.arange(13 * FS, 16 * FS) / FS
    )
    command("export", tmp_path, "--out", tmp_path / "x.npz", "--start", 12, "--conditioned")
    assert "were never conditioned" in capsys.readouterr().err
