import json
from importlib.metadata import version

import numpy as np
import pytest

from tests.feeding import describe, fibrillation
from tests.support import run_cli
from torsoscope import Analysis, Channel, InputError, Settings, StreamDescription
from torsoscope.core.channel_choices import ChannelChoices
from torsoscope.core.placing import build_grid, propose_ecg12, with_ecg12
from torsoscope.engine.leads.selection import select_leads
from torsoscope.runs.analyze import analyze_into
from torsoscope.runs.choices import load_choices
from torsoscope.runs.file_info import describe_recording
from torsoscope.runs.rig import Rig, read_rig, write_rig


def test_a_rig_reads_back_the_same_after_its_folder_has_moved(tmp_path):
    grid = build_grid([f"A{i}" for i in range(1, 65)], 8, 8)
    montage = with_ecg12(grid, propose_ecg12(grid) | {"RA": "EX1"})
    channels = ChannelChoices(ignore=("AUX1..AUX16",), unit="0.1 uV", units={"A 1": "mV"})
    settings = {"preset": "pig", "channels": channels}
    rig = Rig(settings=settings, stream="Bio", runs=tmp_path / "a" / "runs")
    assert write_rig(tmp_path / "a" / "tank.toml", rig, montage).runs == rig.runs
    moved = (tmp_path / "a").rename(tmp_path / "b")

    choices = load_choices(config=moved / "tank.toml")
    assert (choices.stream, choices.runs) == ("Bio", moved / "runs")
    assert choices.montage.electrodes == montage.electrodes
    assert choices.resolve(describe(2, 500)).settings == Settings(**settings)
    flagged = load_choices(config=moved / "tank.toml", unit="V", preset="dog")
    settings = flagged.resolve(describe(2, 500)).settings
    assert (settings.preset, settings.channels.unit) == ("dog", "V")


def test_one_label_needs_no_list(tmp_path):
    (tmp_path / "r.toml").write_text('[channels]\nignore = "Battery"\ntrigger = [9]')
    assert read_rig(tmp_path / "r.toml").settings["channels"] == {
        "ignore": ["Battery"],
        "trigger": ["9"],
    }


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("montag = 'a.csv'", "did you mean `montage`"),
        ("montage = 'a.csv'", "`montage` names .*a.csv"),
        ("stream = 3", "`stream` cannot be 3"),
        (r'runs = "D:\runs"', "write / instead"),
        (r'runs = "D:\data"', "write paths with /"),
        ("run_beats = 2", "a whole number from 3 to 60"),
        ("mains_hz = '50'", "`mains_hz` cannot be '50'; give .*50 or 60"),
        ("ignore = ['A1']", r"move it under a line \[channels\]"),
        ("[channels]\nstream = 'x'", r"move it above the line \[channels\]"),
        ("[channels]\ntriggers = ['A1']", "did you mean `trigger`"),
        ("[channels]\nunit = 'kg'", "'kg' is no unit"),
        ("[channels]\nignore = ['A1..A4']\nsock = ['a2']", "under both sock and ignore"),
        ("channels = 4", "a table"),
    ],
)
def test_a_fault_is_named_in_plain_words(tmp_path, text, cause):
    (tmp_path / "r.toml").write_text(text)
    with pytest.raises(InputError, match=cause) as error:
        load_choices(config=tmp_path / "r.toml")
    assert "$." not in str(error.value)


def test_the_unit_option_wins_over_a_sender_and_fills_in_among_several():
    def scales(analysis, *units, source="a.xdf", live=False):
        channels = tuple(Channel(f"E{i}", unit=unit) for i, unit in enumerate(units))
        description = StreamDescription("x", 500, channels, source)
        analysis = analysis or load_choices(unit="uV").resolve(description, live=live)
        return select_leads(description, analysis).surface.mv_per_unit

    assert scales(None, "V", "V") == (1e-3, 1e-3)
    assert scales(None, "mV", "") == (1, 1e-3)
    assert scales(None, "V", source="rig-pc", live=True) == (1e-3,)
    assert scales(None, "mV", source="a.edf") == (1,)
    stored = Analysis(Settings(unit="uV"))
    assert scales(stored, "mV", "mV") == (1, 1)


def test_info_and_run_json_list_every_decision(tmp_path):
    data = np.c_[fibrillation(1, 500, 3), np.arange(1500), np.ones(1500)]
    np.savetxt(tmp_path / "a.csv", data, delimiter=",", header="II,ch2,Battery", comments="")
    choices = load_choices(unit="mV")
    recording = choices.open(tmp_path / "a.csv", fs=500)
    analysis = choices.resolve(recording.description)
    lines = [" ".join(line.split()) for line in describe_recording(recording, analysis)]
    assert "2 ch2 left out mV a counter or ramp, by its first samples" in lines
    assert "3 Battery not analysed labelled as a sensor or counter" in lines

    analyze_into(tmp_path / "run", recording, analysis)
    lead, counter, battery = json.loads((tmp_path / "run" / "run.json").read_bytes())["channels"]
    assert (lead["role"], lead["unit"], battery["role"]) == ("surface", "mV", "ignore")
    assert counter["behaviour"] == "a counter or ramp"


def test_version():
    done = run_cli("--version")
    assert (done.returncode, done.stdout) == (0, f"torsoscope {version('torsoscope')}\n")
