"""What each release offered and stored still works. A folder here holds one release's files.

Never write those files again: they stand for what users have on their disks.
"""

import csv
import json
import shutil
import tomllib
from pathlib import Path

import msgspec
import numpy as np
import pytest

import torsoscope
from tests.live.harness import recorded, recording_in
from tests.released import surface
from tests.study.commands import command
from torsoscope.runs.choices import load_choices
from torsoscope.runs.reader import Run
from torsoscope.simulation import simulate

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture
def pinned(release):
    return json.loads((release / "surface.json").read_bytes())


def lost(then, now):
    missing = {name: set(items) - set(now.get(name, ())) for name, items in then.items()}
    return {name: items for name, items in missing.items() if items}


def test_every_public_name_can_be_called_as_before(pinned):
    now = surface.python_names()
    for name, then in pinned["python"].items():
        assert set(then["members"]) <= set(now[name]["members"]), name
        old, new = then["parameters"], now[name]["parameters"]
        in_order = [p[0] for p in old if p[1].startswith("POSITIONAL")]
        assert [p[0] for p in new if p[1].startswith("POSITIONAL")][: len(in_order)] == in_order
        assert {p[0] for p in old} <= {p[0] for p in new}, name
        assert {p[0] for p in new if p[2]} <= {p[0] for p in old if p[2]}, name


def test_every_command_keeps_its_flags_and_presets(pinned):
    assert lost(pinned["flags"], surface.flags()) == {}
    assert set(pinned["presets"]) <= set(surface.presets())


def test_messages_and_tables_keep_their_keys(release, pinned, tmp_path):
    now = surface.replayed(recording_in(release / "run"), tmp_path / "run")
    assert lost(pinned["keys"], now) == {}


def test_a_recording_opens_whole(release):
    recording = torsoscope.open_recording(recording_in(release / "run"))
    items = list(recording.items())
    samples = np.vstack([item.data for item in items if isinstance(item, torsoscope.Chunk)])
    (stream,) = recorded(release / "run", "Simulated")
    np.testing.assert_array_equal(samples, stream["time_series"])
    actions = [(item.kind, item.text) for item in items if isinstance(item, torsoscope.Action)]
    assert actions == [
        ("phase", "Baseline"), ("site", "RV"), ("note", "=5 µM, <b>"), ("exclude", "V6"),
        ("restore", "V6"), ("baseline", ""), ("phase", "Drug"),
    ]  # fmt: skip
    assert recording.description.analysis.settings.qtc == "fridericia"
    assert set(recording.description.analysis.thresholds) == {"ndi_pct", "amplitude_mv"}


def test_a_run_folder_opens_whole_and_gives_a_report(release, tmp_path):
    folder = shutil.copytree(release / "run", tmp_path / "run")
    for path in folder.glob("*.csv"):
        with path.open(encoding="utf-8", newline="") as file:
            stored = list(csv.DictReader(file))
        rows = Run(folder).table(path.stem)
        assert len(rows) == len(stored) > 0
        assert rows[0].keys() >= stored[0].keys()
    (folder / "report.html").unlink(missing_ok=True)
    command("report", folder)
    report = (folder / "report.html").read_text("utf-8")
    assert "shocked" in report
    assert "=5 µM, &lt;b&gt;" in report


def test_settings_and_thresholds_keep_their_values(release):
    choices = load_choices(config=release / "settings.toml", thresholds=release / "thresholds.toml")
    analysis = choices.resolve(torsoscope.StreamDescription("any", 500, ()))
    settings = json.loads(msgspec.json.encode(analysis.settings))
    assert tomllib.loads((release / "settings.toml").read_text("utf-8")).items() <= settings.items()
    stored = tomllib.loads((release / "thresholds.toml").read_text("utf-8"))
    for column in ("ndi_pct", "amplitude_mv"):
        assert analysis.thresholds[column].threshold == stored[column]["threshold"]
        assert analysis.thresholds[column].direction == stored[column]["direction"]


def test_a_scenario_still_plays(release):
    (episode,) = simulate(str(release / "scenario.toml"), seed=2).truth.episodes
    assert (episode.initiation, episode.termination) == ("induced", "shocked")
